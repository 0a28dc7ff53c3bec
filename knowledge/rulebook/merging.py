"""Lays one rule file, or one test, over another. Every value remembers where it was written."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import takewhile
from typing import Any

from heliotest.knowledge import units
from heliotest.knowledge.documents import Document, KeyPath
from heliotest.knowledge.errors import Place, unknown
from heliotest.knowledge.expressions.parser import written_units

RULE_SECTIONS = ("criteria", "conclusions", "campaign")
_FORMS = ("measure", "all", "any", "not")
_QUANTITIES = ("min", "max", "value")


@dataclass(frozen=True)
class Branch:
    """A YAML value with its place; `value` is text, None, or a dict or list of branches."""

    value: Any
    place: Place

    @classmethod
    def of(cls, document: Document) -> "Branch":
        def grow(value: Any, path: KeyPath) -> Branch:
            if isinstance(value, dict):
                value = {key: grow(item, (*path, key)) for key, item in value.items()}
            elif isinstance(value, list):
                value = [grow(item, (*path, index)) for index, item in enumerate(value)]
            return cls(value, document.place(*path))

        return grow(document.data, ())

    def document(self) -> Document:
        places: dict[KeyPath, Place] = {}

        def strip(branch: Branch, path: KeyPath) -> Any:
            places[path] = branch.place
            if isinstance(branch.value, dict):
                return {key: strip(item, (*path, key)) for key, item in branch.value.items()}
            if isinstance(branch.value, list):
                return [strip(item, (*path, index)) for index, item in enumerate(branch.value)]
            return branch.value

        return Document(self.place.file or "", "", strip(self, ()), places)

    @property
    def keys(self) -> dict[str, "Branch"]:
        return self.value if isinstance(self.value, dict) else {}

    def __getitem__(self, key: str) -> "Branch":
        return self.keys.get(key) or Branch({}, self.place)

    @property
    def words(self) -> set[str]:
        """The names in all values below."""
        if isinstance(self.value, str):
            return set(re.findall(r"[\w-]+", self.value.replace("_", "-")))
        parts = self.value if isinstance(self.value, list) else self.keys.values()
        return {word for part in parts for word in part.words}

    def with_keys(self, changed: dict[str, "Branch"]) -> "Branch":
        return Branch(self.keys | changed, self.place)

    def without(self, *keys: str) -> "Branch":
        if not isinstance(self.value, dict):
            return self
        return Branch({key: item for key, item in self.keys.items() if key not in keys}, self.place)


def is_bare_number(text: Any) -> bool:
    return isinstance(text, str) and re.fullmatch(rf"\s*[-+]?{units.NUMBER}\s*", text) is not None


def own_unit(rule: Branch) -> str | None:
    """The unit that a rule's limits are written in."""
    if isinstance(rule["unit"].value, str):
        return rule["unit"].value
    texts = [rule[key].value for key in _QUANTITIES if isinstance(rule[key].value, str)]
    return next((written[-1] for text in texts if (written := written_units(text))), None)


def as_definition(definition: Branch) -> Branch:
    """`name: 5 min` is short for `name: {value: 5 min}`."""
    return (
        Branch({"value": definition}, definition.place) if isinstance(definition.value, str) else definition
    )


def unconfirmed(rule: Branch) -> Branch:
    """Mark a rule whose limit was changed as no longer confirmed by its source."""
    if isinstance(source := rule["source"].value, str) and not source.endswith("(changed)"):
        rule = rule.with_keys({"source": replace(rule["source"], value=f"{source} (changed)")})
    return rule.without("confirmed")


def _merge_rule(base: Branch, over: Branch) -> Branch:
    if base.value is None and isinstance(over.value, dict) and not over.keys.keys() & set(_FORMS):
        return base
    if not isinstance(base.value, dict) or not isinstance(over.value, dict):
        return over
    changes = over.keys.keys()
    if changes & set(_FORMS):
        base = base.without(*_FORMS, "unit")
    if changes & {*_FORMS, *_QUANTITIES, "over", "data", "lead-in"}:
        base = unconfirmed(base)
    unit = own_unit(over.without(*_QUANTITIES)) or own_unit(base)
    bare = {key: over[key] for key in _QUANTITIES if unit and is_bare_number(over[key].value)}
    with_unit = {key: replace(limit, value=f"{limit.value} {unit}") for key, limit in bare.items()}
    return Branch(base.keys | over.keys | (with_unit if unit != "1" else {}), over.place)


def _merge_section(section: str, base: Branch, over: Branch, check_ids: bool) -> Branch:
    if over.value is None:
        return Branch(dict.fromkeys(base.keys, over), over.place)
    if not isinstance(over.value, dict):
        raise over.place.error(f"{section}: expected keys with values")
    merged = dict(base.keys)
    for name, rule in over.keys.items():
        partial = isinstance(rule.value, dict) and not rule.keys.keys() & {*_FORMS, "value"}
        if name not in merged and check_ids and (rule.value is None or (partial and merged)):
            hint = " A new rule needs its 'measure'." if partial else ""
            raise rule.place.error(unknown("inherited rule", name, merged) + hint)
        if section == "definitions" and name in merged:
            merged[name], rule = as_definition(merged[name]), as_definition(rule)
        merged[name] = _merge_rule(merged[name], rule) if name in merged else rule
    return Branch(merged, over.place)


def _merge_test(base: Branch, over: Branch, check_ids: bool) -> Branch:
    if not isinstance(over.value, dict):
        return over
    # Examples show one file's own limits, and so are not inherited.
    merged = base.without("examples").keys | over.keys
    for section in ("definitions", *RULE_SECTIONS):
        if section in over.keys:
            merged[section] = _merge_section(section, base[section], over[section], check_ids)
    if "windows" in over.keys and "windows" in base.keys:
        merged["windows"] = _merge_rule(base["windows"], over["windows"])
    return Branch(merged, over.place)


def _refuse_misspelt_definitions(parent: Branch, child: Branch) -> None:
    """A new definition that nothing reads, and that resembles an inherited one, would change nothing."""
    inherited = {name for test in parent["tests"].keys.values() for name in test["definitions"].keys}
    # A method may read a whole numbered family, as optional-a2 and optional-a3.
    families = {name.rstrip("0123456789") for name in inherited}
    for test in child["tests"].keys.values():
        for name, definition in test["definitions"].keys.items():
            unread = name.rstrip("0123456789") not in families and name.replace("_", "-") not in child.words
            if unread and get_close_matches(name, inherited, cutoff=0.8):
                raise definition.place.error(unknown("inherited definition", name, inherited))


def _as_recalled(branch: Branch) -> Branch:
    """What a source confirms for one edition is only assumed for the next."""
    if branch["confirmed"].value in ("primary", "secondary", "recalled"):
        source = f"{branch['source'].value or 'the extended file'}; assumed for this edition"
        changed = {"confirmed": "recalled", "source": source}
        return branch.with_keys({key: Branch(text, branch.place) for key, text in changed.items()})
    return (
        branch.with_keys({k: _as_recalled(item) for k, item in branch.keys.items()})
        if branch.keys
        else branch
    )


def extend(parent: Branch, child: Branch) -> Branch:
    _refuse_misspelt_definitions(parent, child)
    if child["inherited"].value == "recalled":
        parent = _as_recalled(parent)
    tests = {name: test.without("examples") for name, test in parent["tests"].keys.items()}
    for name, test in child["tests"].keys.items():
        if name not in tests and not test.keys.keys() & {"like", "windows"}:
            raise test.place.error(unknown("inherited test", name, tests) + " A new test needs 'windows'.")
        base = tests.get(name, Branch({}, test.place))
        # Ids that come through `like` are checked once that is resolved.
        tests[name] = _merge_test(base, test, check_ids="like" not in base.keys | test.keys)
    if not isinstance(child["tests"].value, dict | None):
        raise child["tests"].place.error("tests: expected keys with values")
    # The first test is the default, so new ones that are written first stay first.
    leading = takewhile(lambda name: name not in parent["tests"].keys, child["tests"].keys)
    tests = {name: tests[name] for name in leading} | tests
    return child.without("extends").with_keys({"tests": Branch(tests, child["tests"].place)})


def resolve_likes(root: Branch) -> Branch:
    tests = root["tests"].keys

    def resolved(name: str, chain: tuple[str, ...]) -> Branch:
        like = tests[name]["like"]
        if not isinstance(like.value, str):
            return tests[name]
        if like.value in chain:
            raise like.place.error(f"'like' goes in a circle: {' -> '.join((*chain, like.value))}")
        if like.value not in tests:
            raise like.place.error(unknown("test", like.value, tests))
        if not tests[like.value].keys:
            raise tests[like.value].place.error(f"{like.value}: its rules are needed, as '{name}' is like it")
        model = resolved(like.value, (*chain, like.value)).without("campaign")
        return _merge_test(model, tests[name].without("like"), check_ids=True)

    if not tests:
        return root
    return root.with_keys({"tests": root["tests"].with_keys({n: resolved(n, (n,)) for n in tests})})


def _pruned(formula: Branch, removed: Collection[str]) -> Branch | None:
    """A conclusion without the removed rules; None if nothing is left of it."""
    if isinstance(formula.value, str):
        return None if formula.value in removed else formula
    for operator in ("all", "any", "not"):
        inner = formula[operator]
        if isinstance(inner.value, list) and inner.value:
            kept = [part for item in inner.value if (part := _pruned(item, removed))]
            return formula.with_keys({operator: Branch(kept, inner.place)}) if kept else None
        if inner.value and not isinstance(inner.value, list):
            part = _pruned(inner, removed)
            return formula.with_keys({operator: part}) if part else None
    return formula


def _without_nulls(branch: Branch, depth: int) -> Branch:
    if not depth or not isinstance(branch.value, dict):
        return branch
    kept = {key: item for key, item in branch.keys.items() if item.value is not None}
    return Branch({key: _without_nulls(item, depth - 1) for key, item in kept.items()}, branch.place)


def _drop_from_test(test: Branch) -> Branch:
    sections = {name: test[name] for name in RULE_SECTIONS if test[name].keys}
    while True:
        rules = [rule for section in sections.values() for rule in section.keys.items()]
        removed = {name for name, rule in rules if rule.value is None}
        if not removed:
            break
        pruned = {
            name: section.with_keys(
                {
                    id_: _pruned(rule, removed) or Branch(None, rule.place)
                    for id_, rule in section.keys.items()
                }
            )
            for name, section in sections.items()
        }
        if pruned == sections:
            break
        sections = pruned
    return _without_nulls(test.with_keys(sections), 3) if test.keys else test


def drop_removed(root: Branch) -> Branch:
    """`null` takes a test, rule or key out, and a rule out of the conclusions that name it."""
    tests = {
        name: _drop_from_test(test) for name, test in root["tests"].keys.items() if test.value is not None
    }
    return root.with_keys({"tests": Branch(tests, root["tests"].place)}) if root["tests"].keys else root
