from pathlib import Path
from typing import Annotated, Any

import typer

from heliotest.cli.common import Folder, JsonFlag, Sets, note, print_json, print_table
from heliotest.knowledge.errors import InputError

app = typer.Typer()
commands = typer.Typer(help="List, show, check, compare and tune rule files.", rich_markup_mode=None)
app.add_typer(commands, name="rules")

Rules = Annotated[str, typer.Argument(metavar="RULES", help="A shipped name or a file.")]
_CHANGES_SHOWN = 10


@commands.command("list")
def list_rules(json: JsonFlag = False) -> None:
    """List the shipped rule files and their tests."""
    from heliotest.knowledge.rulebook.files import load_shipped_rules, shipped_rules

    files = [load_shipped_rules(name) for name in shipped_rules()]
    if json:
        print_json(
            [{"name": rules.name, "title": rules.title, "tests": list(rules.tests)} for rules in files]
        )
    else:
        rows = [[rules.name, rules.title, ", ".join(rules.tests)] for rules in files]
        print_table([["name", "title", "tests"], *rows], indent="")


@commands.command()
def show(rules: Rules, settings: Sets = None, json: JsonFlag = False) -> None:
    """Print a rule file with all that it inherits, ready to copy and edit."""
    from heliotest.knowledge.rulebook.files import load_rules
    from heliotest.knowledge.rulebook.settings import apply_settings
    from heliotest.rule_tools.check import compiled

    loaded = compiled(apply_settings(load_rules(rules), settings or ()))
    if json:
        print_json(loaded.document.data | {"format": 1})
    else:
        print(loaded.text, end="")


@commands.command()
def check(rules: Rules, json: JsonFlag = False) -> None:
    """Find wrong names and units, and limits that nothing can meet; run the examples."""
    from heliotest.knowledge.rulebook.files import load_rules
    from heliotest.rule_tools import check as rule_check

    loaded = load_rules(rules)
    checked = rule_check.check(loaded)
    if checked.problems:
        first, *others = checked.problems
        raise InputError(
            "\n".join([first.message, *(f"and {other}" for other in others)]), first.file, first.line
        )
    if json:
        print_json({"ok": True, "tests": list(loaded.tests), **vars(checked)})
        return
    print(f"{loaded.name}: {checked.rules} rules are sound, and {checked.examples} examples pass")
    if checked.unconfirmed:
        print(f"{len(checked.unconfirmed)} limits are recalled, not read in a source: see 'rules show'")


def _number(value: float | None, signed: bool = False) -> str:
    return "" if value is None else f"{value:{'+' if signed else ''}.4g}"


def _print_differences(found: dict[str, Any]) -> None:
    for test, parts in found["tests"].items():
        if parts["only_in"]:
            print(f"{test}: only in {found[parts['only_in']]}\n")
            continue
        print(f"{test}: {len(parts['different'])} differ, {len(parts['same'])} are the same")
        rows = []
        for rule in parts["different"]:
            a, b = rule["a"] or {}, rule["b"] or {}
            keys = [key for key in a | b if a.get(key) != b.get(key)]
            rows += [
                [rule["id"] if key == keys[0] else "", key, a.get(key, "-"), b.get(key, "-")] for key in keys
            ]
        if rows:
            print_table([["rule", "key", found["a"], found["b"]], *rows])
        print()


def _print_effect(title: str, effect: dict[str, Any], a: str, b: str) -> None:
    print(f"{title}: {effect['points']['a']} points under {a}, {effect['points']['b']} under {b}")
    for kind, rejecter in (("lost", b), ("gained", a)):
        if changed := effect[kind]:
            print(f"  {len(changed)} {kind}; {rejecter} rejects them by:")
            print_table(
                [[p["start"], p["end"], ", ".join(p["rejected_by"])] for p in changed[:_CHANGES_SHOWN]],
                "    ",
            )
            if len(changed) > _CHANGES_SHOWN:
                print(f"    and {len(changed) - _CHANGES_SHOWN} more, which --json lists")
    rows = [
        [k, _number(v["a"]), _number(v["b"]), _number(v["change"], True), v["unit"]]
        for k, v in effect["values"].items()
    ]
    print_table([["value", a, b, "change", "unit"], *rows])
    print()


@commands.command()
def diff(
    first: Rules,
    second: Rules,
    record: Annotated[Path | None, typer.Option(metavar="DIR", help="Judge this record by both.")] = None,
    json: JsonFlag = False,
) -> None:
    """Set two rule files side by side, and show what the difference does to a record."""
    from heliotest.knowledge.rulebook.files import load_rules
    from heliotest.records.folders import open_folder
    from heliotest.rule_tools.check import compiled
    from heliotest.rule_tools.diff import differences, effect_on

    a, b = compiled(load_rules(first)), compiled(load_rules(second))
    found, effects = differences(a, b), {}
    if record:
        with open_folder(record) as (stored, specimens):
            effects = {specimen: effect_on(stored, specimen, a, b) for specimen in specimens}
    if json:
        whole = {"specimens": effects} if len(effects) > 1 else next(iter(effects.values()), None)
        print_json(found | ({"record": whole} if record else {}))
        return
    _print_differences(found)
    for specimen, tests in effects.items():
        for test, effect in tests.items():
            _print_effect(f"{specimen} {test}".strip(), effect, a.name, b.name)


def _with_interval(value: dict[str, Any] | None) -> str:
    if not value or value["value"] is None:
        return "-"
    return _number(value["value"]) + (
        f" ± {(value['ci95'][1] - value['ci95'][0]) / 2:.2g}" if value["ci95"] else ""
    )


@commands.command(context_settings={"ignore_unknown_options": True})
def sweep(
    folder: Folder,
    key: Annotated[str, typer.Argument(metavar="KEY", help="As in --set, like wind.max.")],
    start: Annotated[str, typer.Argument(metavar="FROM")],
    end: Annotated[str, typer.Argument(metavar="TO")],
    steps: Annotated[int, typer.Option(min=2, max=1000, metavar="N", help="How many values.")] = 20,
    test: Annotated[str | None, typer.Option("--test", metavar="TEST", help="The test to show.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="By default DIR/sweep-KEY.html.")] = None,
    json: JsonFlag = False,
) -> None:
    """Vary one limit, and show points, values and intervals against it."""
    from heliotest.records.folders import open_folder
    from heliotest.records.outputs import write_exhibits
    from heliotest.rule_tools import sweep as rule_sweep

    if plot and (plot.suffix.lower() not in (".html", ".htm") or plot.name == "report.html"):
        raise InputError("the plot is a web page of its own: name it like sweep.html", plot)
    with open_folder(folder) as (record, specimens):
        if len(specimens) > 1:
            raise InputError(f"a sweep is of one specimen: name it, as in {folder / specimens[0]}")
        swept = rule_sweep.sweep(record, specimens[0], key, (start, end), steps, test)
    page, drawn = plot or folder / f"sweep-{key}.html", True
    try:
        write_exhibits(page, f"{swept['test']}: results against {key}", rule_sweep.figures(swept))
    except InputError as error:
        if plot:
            raise
        # An archived record is read-only; the table is still worth having.
        note(f"No plot: {error}. Choose a place with --plot.")
        drawn = False
    if json:
        print_json(swept | {"plot": str(page) if drawn else None})
        return
    _print_sweep(swept)
    if drawn:
        print(f"Plot: {page}")


def _print_sweep(swept: dict[str, Any]) -> None:
    rows = [
        [_number(step["limit"]), str(step["accepted"]), "yes" if step["complete"] else "no"]
        + [_with_interval(step["values"].get(name)) for name in swept["headline"]]
        for step in swept["steps"]
    ]
    print(f"{swept['test']}, with 95 % intervals")
    limit = swept["key"] + ("" if swept["unit"] == "1" else f" ({swept['unit']})")
    print_table([[limit, "points", "complete", *swept["headline"]], *rows])
