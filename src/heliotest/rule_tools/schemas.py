"""JSON Schemas of the YAML files, for editors."""

from typing import Any

from heliotest.knowledge.rulebook.schema import RuleFileSpec
from heliotest.knowledge.schema import Model
from heliotest.plans.plan import Plan
from heliotest.plans.rig_file.rig import RigFile
from heliotest.plans.setup import Setup

MODELS: dict[str, type[Model]] = {"rules": RuleFileSpec, "plan": Plan, "rig": RigFile, "setup": Setup}
_SCALAR = {"type": ["string", "number"]}


def _tidied(node: Any) -> Any:
    """Without generated titles and base-unit defaults, which would mislead in an editor."""
    if isinstance(node, list):
        return [_tidied(item) for item in node]
    if not isinstance(node, dict):
        return node
    noise = {"default", "title"} - {key for key, value in node.items() if isinstance(value, dict) and value}
    return {key: _tidied(value) for key, value in node.items() if key not in noise}


def _or(schema: dict[str, Any], *others: dict[str, Any]) -> dict[str, Any]:
    return {"anyOf": [schema, *others]}


def json_schema(kind: str) -> dict[str, Any]:
    schema: dict[str, Any] = _tidied(MODELS[kind].model_json_schema())
    parts = schema.get("$defs", {})
    schema["properties"] = {"format": {"const": 1}} | schema["properties"]
    if kind == "rules":
        # With `extends`, anything may be partial, or null to remove it.
        del schema["required"], parts["DefinitionSpec"]["required"]
        for name in ("TestSpec", "RuleSpec", "DefinitionSpec"):
            parts[name]["properties"] = {
                k: _or(v, {"type": "null"}) for k, v in parts[name]["properties"].items()
            }
            parts[name] = _or(parts[name], {"type": "null"}, *([_SCALAR] if name == "DefinitionSpec" else []))
    if kind == "plan":
        parts["PlannedTest"] = _or(parts["PlannedTest"], {"type": "null"})
    if kind == "setup":
        parts["FluidSpec"] = _or(parts["FluidSpec"], {"enum": ["water", "air"]})
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"heliotest {kind} file",
    } | schema
