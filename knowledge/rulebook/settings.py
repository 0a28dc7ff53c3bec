"""Applies `--set KEY=VALUE` to a rule file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from heliotest.knowledge.errors import InputError, Place, unknown
from heliotest.knowledge.expressions.parser import written_units
from heliotest.knowledge.rulebook.files import Change, RuleFile, from_branch, stored_rules
from heliotest.knowledge.rulebook.merging import Branch, as_definition, is_bare_number, own_unit, unconfirmed

_Path = tuple[str, ...]
_WINDOW_KEYS = ("data", "lead-in", "grid", "gap", "missing")


def _settable(test: Branch) -> Iterator[tuple[str, _Path]]:
    for section in ("criteria", "campaign"):
        for name, rule in test[section].keys.items():
            if "measure" in rule.keys:
                keys = ("min", "max", "over") if section == "criteria" else ("min", "max")
                yield from ((f"{name}.{key}", (section, name, key)) for key in keys)
    for name in test["definitions"].keys:
        yield from ((key, ("definitions", name, "value")) for key in (name, f"{name}.value"))
    if "windows" in test.keys:
        yield from ((f"windows.{key}", ("windows", key)) for key in _WINDOW_KEYS)


def _put(branch: Branch, path: _Path, value: Branch) -> Branch:
    if len(path) == 1 and value.value is None:
        return Branch(branch.without(path[0]).value, value.place)
    return branch.with_keys({path[0]: _put(branch[path[0]], path[1:], value) if path[1:] else value})


def _get(branch: Branch, path: _Path) -> Branch:
    return _get(branch[path[0]], path[1:]) if path else branch


def _set_in_test(test: Branch, path: _Path, text: str, place: Place) -> tuple[Branch, str]:
    rule = as_definition(_get(test, path[:-1]))
    old = rule[path[-1]].value or ("the default" if path[-1] not in ("min", "max") else "none")
    test = _put(test, path[:-1], unconfirmed(rule))
    if path[-1] in ("min", "max"):
        named = (as_definition(test["definitions"][word]) for word in sorted(rule[path[-1]].words))
        unit = own_unit(rule) or next(filter(None, map(own_unit, named)), None)
        if unit and written_units(text) != [unit] and not is_bare_number(text):
            test = _put(test, (*path[:-1], "unit"), Branch(unit, place))
    else:
        unit = next(reversed(written_units(old)), None)
    if is_bare_number(text) and unit not in (None, "1"):
        text = f"{text} {unit}"
    removal = text.lower() in ("null", "none")
    return _put(test, path, Branch(None if removal else text, place)), f"{text} in place of {old}"


def apply_settings(rules: RuleFile, settings: Sequence[str], *, checked: bool = True) -> RuleFile:
    """Each is `[TEST.]RULE.min=VALUE` (or `max`, `over`), `DEFINITION=VALUE` or `windows.KEY=VALUE`.

    Settings that a record holds were accepted once, and are applied without being `checked`.
    """
    if not settings:
        return rules
    root = Branch.of(rules.document)
    changes = list(rules.changes)
    for setting in settings:
        place = Place(f"--set {setting}")
        key, _, text = (part.strip() for part in setting.partition("="))
        if not text:
            raise place.error("write KEY=VALUE, such as wind.max=3")
        targets = [(name, *item) for name, test in root["tests"].keys.items() for item in _settable(test)]
        chosen = [target for target in targets if key in (target[1], f"{target[0]}.{target[1]}")]
        if not chosen:
            prefixed = key.count(".") > 1
            raise place.error(unknown("key", key, (f"{n}.{k}" if prefixed else k for n, k, _ in targets)))
        for name, short_key, path in chosen:
            test, effect = _set_in_test(root["tests"][name], path, text, place)
            root = _put(root, ("tests", name), test)
            changes.append(Change(name, short_key.partition(".")[0], f"{short_key} was set to {effect}"))
    if not checked or (rules.stored and not _passes_checks(rules)):
        return replace(stored_rules(rules.name, root.document(), tuple(changes)), departures=rules.departures)
    changed = from_branch(rules.name, root, tuple(changes))
    return replace(changed, own=rules.own, stored=rules.stored, departures=rules.departures)


def _passes_checks(rules: RuleFile) -> bool:
    try:
        from_branch(rules.name, Branch.of(rules.document))
    except InputError:
        return False
    return True


def refuse_idle_settings(rules: RuleFile, settings: Sequence[str], tests: Sequence[str]) -> None:
    """Raise InputError for a setting that would change none of the `tests` being judged."""
    written = Branch.of(rules.document)["tests"].keys if settings else {}
    for setting in settings:
        key = setting.partition("=")[0].strip()
        owners = [name for name, test in written.items() if key in dict(_settable(test))]
        if owners and set(owners).isdisjoint(tests):
            raise Place(f"--set {setting}").error(
                f"only {' and '.join(owners)} has '{key}'; it would change nothing in {', '.join(tests)}"
            )
