from pathlib import Path
from typing import Annotated, Any

import typer

import heliotest
from heliotest.cli.common import Folder, JsonFlag, Sets, note, print_json, print_table

app = typer.Typer()
commands = typer.Typer(help="List, show, check, compare and tune rule files.", rich_markup_mode=None)
app.add_typer(commands, name="rules")

Rules = Annotated[str, typer.Argument(metavar="RULES", help="A shipped name or a file.")]
_CHANGES_SHOWN = 10


@commands.command("list")
def list_rules(json: JsonFlag = False) -> None:
    """List the shipped rule files and their tests."""
    files = heliotest.rules_list()
    if json:
        print_json(files)
    else:
        rows = [[rules["name"], rules["title"], ", ".join(rules["tests"])] for rules in files]
        print_table([["name", "title", "tests"], *rows], indent="")


@commands.command()
def show(rules: Rules, settings: Sets = None, json: JsonFlag = False) -> None:
    """Print a rule file with all that it inherits, ready to copy and edit."""
    from heliotest.rule_tools.reading import resolved

    if json:
        print_json(heliotest.rules_show(rules, settings=settings))
    else:
        print(resolved(rules, settings).text, end="")


@commands.command()
def save(
    folder: Folder,
    settings: Sets = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="What reports will call it.")] = None,
    json: JsonFlag = False,
) -> None:
    """Print a record's rules with changed limits, as a file that extends the standard."""
    text = heliotest.rules_save(folder, settings=settings, title=title)
    if json:
        print_json({"text": text})
    else:
        print(text, end="")


@commands.command()
def check(rules: Rules, json: JsonFlag = False) -> None:
    """Find wrong names and units, and limits that nothing can meet; run the examples."""
    checked = heliotest.rules_check(rules)
    if json:
        print_json(checked)
        return
    print(f"{checked['name']}: {checked['rules']} rules are sound, and {checked['examples']} examples pass")
    if unconfirmed := checked["unconfirmed"]:
        print(f"{len(unconfirmed)} limits are recalled, not read in a source: see 'rules show'")
    if left_out := checked["left_out"]:
        print(f"optional, and not in this file: {', '.join(left_out)}")
    for absence in checked["absent"]:
        print(f"warning: {absence}")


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
    found = heliotest.rules_diff(first, second, record=record)
    if json:
        print_json(found)
        return
    _print_differences(found)
    effects = found.get("record", {})
    for specimen, tests in effects.get("specimens", {"": effects}).items():
        for test, effect in tests.items():
            _print_effect(f"{specimen} {test}".strip(), effect, found["a"], found["b"])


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
    swept = heliotest.rules_sweep(folder, key, start, end, steps=steps, test=test, plot=plot, note=note)
    if json:
        print_json(swept)
        return
    _print_sweep(swept)
    if swept["plot"]:
        print(f"Plot: {swept['plot']}")


def _print_sweep(swept: dict[str, Any]) -> None:
    rows = [
        [_number(step["limit"]), str(step["accepted"]), "yes" if step["complete"] else "no"]
        + [_with_interval(step["values"].get(name)) for name in swept["headline"]]
        for step in swept["steps"]
    ]
    print(f"{swept['test']}, with 95 % intervals")
    limit = swept["key"] + ("" if swept["unit"] == "1" else f" ({swept['unit']})")
    print_table([[limit, "points", "complete", *swept["headline"]], *rows])
