"""JSON Schemas of the YAML files, for editors, and of results.json, for programs."""

from types import GenericAlias
from typing import Any

from pydantic import ConfigDict, TypeAdapter

from heliotest.engine.judging.vocabulary import method_for
from heliotest.engine.methods import TESTS
from heliotest.engine.results.types import SeveralResults, SpecimenResults
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.rulebook.schema import RuleFileSpec
from heliotest.knowledge.schema import Model
from heliotest.plans.plan import Plan
from heliotest.plans.rig_file.profile import Profile
from heliotest.plans.rig_file.rig import RigFile
from heliotest.plans.setup import Setup

MODELS: dict[str, type[Model]] = {
    "rules": RuleFileSpec,
    "plan": Plan,
    "rig": RigFile,
    "profile": Profile,
    "setup": Setup,
}
KINDS = (*MODELS, "results")
_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_SCALAR = {"type": ["string", "number"]}


def _tidied(node: Any) -> Any:
    """Without generated titles and base-unit defaults, which would mislead in an editor."""
    if isinstance(node, list):
        return [_tidied(item) for item in node]
    if not isinstance(node, dict):
        return node
    noise = {"default", "title"} - {key for key, value in node.items() if isinstance(value, dict) and value}
    return {key: _tidied(value) for key, value in node.items() if key not in noise}


def _or(schema: Json, *others: Json) -> Json:
    return {"anyOf": [schema, *others]}


def _results_schema() -> Json:
    """It allows keys that it does not name, since a later release may add some."""
    extras = {test: kind for test in TESTS if (kind := method_for(test).extras)}
    # A TypedDict takes its configuration from what holds it.
    together: Any = GenericAlias(tuple, (SpecimenResults, SeveralResults, *extras.values()))
    adapter: TypeAdapter[Any] = TypeAdapter(together, config=ConfigDict(use_attribute_docstrings=True))
    schema = _tidied(adapter.json_schema())
    parts, (one, several, *own) = schema["$defs"], schema["prefixItems"]
    tests = parts["SpecimenResults"]["properties"]["tests"]
    tests["properties"] = {
        test: {"allOf": [tests["additionalProperties"], added]}
        for test, added in zip(extras, own, strict=True)
    }
    return {"$schema": _DIALECT, "title": "heliotest results.json", "oneOf": [one, several], "$defs": parts}


def json_schema(kind: str) -> Json:
    if kind == "results":
        return _results_schema()
    schema: Json = _tidied(MODELS[kind].model_json_schema())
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
        names = parts["FluidSpec"]["properties"]["name"]["anyOf"][0]["enum"]
        parts["FluidSpec"] = _or(parts["FluidSpec"], {"enum": names})
    return {
        "$schema": _DIALECT,
        "title": f"heliotest {kind} file",
    } | schema
