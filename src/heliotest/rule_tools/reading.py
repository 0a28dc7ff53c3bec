"""Lists, shows and checks rule files, and gives the schema of each kind of file."""

from heliotest import arguments
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json, finite
from heliotest.knowledge.rulebook.files import RuleFile, load_rules, load_shipped_rules, shipped_rules
from heliotest.knowledge.rulebook.settings import apply_settings


def rules_list() -> list[Json]:
    """List the shipped rule files.

    Returns:
        What `rules list --json` prints: the `name`, `title` and `tests` of each.
    """
    files = [load_shipped_rules(name) for name in shipped_rules()]
    return [{"name": rules.name, "title": rules.title, "tests": list(rules.tests)} for rules in files]


def resolved(rules: arguments.Yaml, settings: arguments.Settings = ()) -> RuleFile:
    """The rule file with all that it inherits and the settings. Raises InputError at its first mistake."""
    from heliotest.rule_tools.check import compiled

    changes = arguments.settings(settings)
    return compiled(apply_settings(load_rules(arguments.document(rules, "rules")), changes))


def rules_show(rules: arguments.Yaml, *, settings: arguments.Settings = ()) -> Json:
    """A rule file with all that it inherits.

    Args:
        rules: A shipped name, a path, a dict or an open file.
        settings: Changed limits, like `{"wind.max": 3}`. A bare number is in its rule's unit.

    Returns:
        What `rules show --json` prints: a dict that can be edited, and passed on as `rules`.

    Raises:
        InputError: An argument or the rule file is wrong.
    """
    return finite(resolved(rules, settings).document.data | {"format": 1})


def rules_check(rules: arguments.Yaml) -> Json:
    """Find wrong names and units in a rule file, and limits that nothing can meet; run its examples.

    Args:
        rules: A shipped name, a path, a dict or an open file.

    Returns:
        What `rules check --json` prints: `ok`, `name`, `tests`, how many `rules` and `examples` there are,
        the limits that are `unconfirmed`, a warning for each id that the program reads and that is `absent`,
        and the optional ids that are `left_out`.

    Raises:
        InputError: With every problem that was found, at the place of the first.
    """
    from heliotest.rule_tools.check import check

    loaded = load_rules(arguments.document(rules, "rules"))
    checked = check(loaded)
    if checked.problems:
        first, *others = checked.problems
        message = "\n".join([first.message, *(f"and {other}" for other in others)])
        raise InputError(message, first.file, first.line)
    return {"ok": True, "name": loaded.name, "tests": list(loaded.tests), **vars(checked)}


def schema(kind: str) -> Json:
    """The JSON Schema of a kind of file, for an editor to complete and check it.

    Args:
        kind: "rules", "plan", "rig", "profile" or "setup"; or "results", for results.json.

    Returns:
        What `schema` prints.

    Raises:
        InputError: There is no such kind.
    """
    from heliotest.rule_tools.schemas import KINDS, json_schema

    return json_schema(arguments.choice(kind, "kind", KINDS))
