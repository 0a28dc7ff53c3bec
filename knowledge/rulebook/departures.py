"""Where a lab's rule file may ask less than the standard that it extends."""

from collections.abc import Iterator

from heliotest.knowledge import units
from heliotest.knowledge.rulebook.schema import Formula, RuleSpec, TestSpec, WindowsSpec

_PROSE = {"says", "source", "confirmed", "unit"}
_COMPARED_BY_MEANING = {"min", "max", "required", "all", "any", "not_"}
_SECTIONS = ("criteria", "conclusions", "campaign")


def departures(standard: TestSpec, variant: TestSpec) -> Iterator[tuple[str, str]]:
    """Each rule's id, and what became of it. What is plainly stricter, or only added, is no departure."""
    if standard.windows and variant.windows:
        yield from (("windows", text) for text in _windows(standard.windows, variant.windows))
    for name, definition in standard.definitions.items():
        if (own := variant.definitions.get(name)) is None:
            yield name, "removed"
        elif own.value != definition.value:
            yield name, f"changed to {own.value} in place of {definition.value}"
    before, after = _rules(standard), _rules(variant)
    for name, rule in before.items():
        if name not in after:
            yield name, "removed"
        elif changes := list(_changes(rule, after[name], set(before) - set(after))):
            yield name, "; ".join(changes)
    for name, rule in after.items():
        if name not in before and rule.required:
            optional = (
                read for read in _alternatives(rule, after) if read in before and before[read].required
            )
            yield from ((read, f"made one alternative of '{name}'") for read in dict.fromkeys(optional))


def _rules(test: TestSpec) -> dict[str, RuleSpec]:
    return {name: rule for section in _SECTIONS for name, rule in getattr(test, section).items()}


def _rise(old: str, new: str) -> float | None:
    """New less old; None unless both are plain quantities."""
    try:
        number, unit = units.split(old)
        return units.quantity(new, unit or "1") - number
    except ValueError:
        return None


def _windows(old: WindowsSpec, new: WindowsSpec) -> Iterator[str]:
    before, after = (spec.model_dump(by_alias=True, exclude=_PROSE) for spec in (old, new))
    for key in (key for key in before if before[key] != after[key]):
        rise = (
            _rise(before[key], after[key])
            if key in ("data", "lead-in") and before[key] and after[key]
            else None
        )
        if rise is None or rise < 0:
            yield f"{key} changed to {after[key]} in place of {before[key]}"


def _changes(old: RuleSpec, new: RuleSpec, removed: set[str]) -> Iterator[str]:
    for key, stricter in (("min", 1), ("max", -1)):
        before, after = getattr(old, key), getattr(new, key)
        if before is None or before == after:
            continue
        if after is None:
            yield f"{key} of {before} removed"
        elif (rise := _rise(before, after)) is None or not old.required:
            yield f"{key} changed to {after} in place of {before}"
        elif rise * stricter < 0:
            yield f"{key} eased to {after} in place of {before}"
    if old.required and not new.required:
        yield "no longer required"
    for key in (key for key in RuleSpec.model_fields if key not in _PROSE | _COMPARED_BY_MEANING):
        if getattr(old, key) != getattr(new, key):
            yield f"{key} changed to {getattr(new, key) or 'none'} in place of {getattr(old, key) or 'none'}"
    # A removed rule leaves the conclusions that read it, and is listed by itself.
    if not _demands(old, removed) <= _demands(new, removed):
        yield "its logic changed"


def _demands(formula: Formula | str, removed: set[str]) -> frozenset[object]:
    """All that must hold for the formula to hold."""
    if isinstance(formula, str):
        return frozenset({formula} - removed)
    found: set[object] = set()
    for operator, parts in formula.operators:
        inner = frozenset(filter(None, (_demands(part, removed) for part in parts)))
        found.update(*(inner if operator == "all" else [[(operator, inner)]] if inner else []))
    return frozenset(found)


def _alternatives(formula: Formula | str, rules: dict[str, RuleSpec], free: bool = False) -> Iterator[str]:
    """The rules that a conclusion names under `any` or `not`, and so need no longer pass."""
    if isinstance(formula, str):
        yield from [formula] if free else []
        return
    for operator, parts in formula.operators:
        for part in parts:
            # Each name is followed once: circles are refused only when the rules are compiled.
            if isinstance(part, str) and part in rules and rules[part].operators:
                others = {name: rule for name, rule in rules.items() if name != part}
                yield from _alternatives(rules[part], others, free or operator != "all")
            yield from _alternatives(part, rules, free or operator != "all")
