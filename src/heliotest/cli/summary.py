"""The results as the terminal shows them."""

from typing import TYPE_CHECKING

from heliotest.cli.common import from_here, print_json, print_table
from heliotest.knowledge.json_types import Json

if TYPE_CHECKING:
    from heliotest.records.result import Result

_MOST_LINES = 8


def show(result: "Result", json: bool = False) -> None:
    """With `json`, print results.json and nothing else."""
    if json:
        print_json(result.results)
        return
    from heliotest.engine.results.caveats import titled
    from heliotest.io.record import Record
    from heliotest.io.report import wording
    from heliotest.records.result import truth_of

    with Record.open(result._root) as record:
        header, truth = record.header, truth_of(record)
    for one in result.specimens.values() or [result]:
        name = one._specimen or ""
        results = titled(one.results, one._details[name])
        _specimen(name, results, one._details[name]["tests"], truth.get(name, {}), header)
        print()
    for line in wording.plant_totals(result.results):
        print(line, end="\n\n")
    if result.report.exists():
        print(f"Report: {from_here(result.report)}")


def _specimen(name: str, results: Json, details: Json, truth: Json, header: Json) -> None:
    from heliotest.engine.results.caveats import is_simulated
    from heliotest.io.report import wording

    specimen = results["specimen"]
    names = ": ".join(filter(None, dict.fromkeys((name, specimen["name"]))))
    about = [f"{specimen['area']:g} m2 {specimen['area_basis']}"]
    about += ["simulated"] if is_simulated(results) else []
    about += [wording.counted(results["days"], "day")] if results["days"] else []
    print(f"{names or 'Specimen'} ({', '.join(about)})")
    for test in results["tests"]:
        _test(test, results["tests"][test], details[test], truth.get(test, {}), header)
    shown = {value for test in results["tests"].values() for value in test["values"]}
    if derived := [item for item in wording.items(results) if item["name"] not in shown]:
        print("\nDerived:")
        print_table([[item[key] for key in ("label", "value", "u95", "unit", "note")] for item in derived])
    several = len(results["tests"]) > 1
    for title, key in (("Findings", "findings"), ("Deviations", "deviations"), ("Still lacking", "missing")):
        lines = [
            item["id"]
            + (f" ({item['test']})" if several and item.get("test") else "")
            + f": {wording.remark(item)}"
            + (f" Fix: {item['fix']}" if item.get("fix") else "")
            for item in results[key]
        ]
        if len(lines) > _MOST_LINES + 1:
            lines[_MOST_LINES:] = [f"and {len(lines) - _MOST_LINES} more, in the report"]
        if lines:
            print(f"\n{title}:", *lines, sep="\n  ")
    print(f"\n{wording.standing(results)[1]}.")


def _test(name: str, test: Json, details: Json, truth: Json, header: Json) -> None:
    from heliotest.io.report import wording

    counts = test["points"]
    judged = wording.counted(counts["judged"], "row" if header["rows"] else "window")
    name += ", beside the standard" if test.get("beside") else ""
    print(f"\n{name}: {wording.counted(counts['accepted'], 'point')} from {judged}")
    values = wording.values(test, details, truth)
    if any(value["known"] for value in values):
        titles = {"name": "", "value": "value", "u95": "± in all", "unit": "unit"}
        titles |= {"ci95": "the fit's 95 % interval", "truth": "true", "note": ""}
        cells = [value | {"unit": "" if value["unit"] == "1" else value["unit"]} for value in values]
        keys = [key for key in titles if any(cell[key] for cell in cells)]
        print_table([[titles[key] for key in keys], *([cell[key] for key in keys] for cell in cells)])
    made = test.get("normalised_for", ())
    scope = f" {'only ' if len(made) == 1 else ''}for {', '.join(made)}" if made else ""
    _other_form(f"Normalised{scope}", test.get("normalised"), details)
    _other_form("In the form of 2025, with the wind from calm", test.get("from_calm"), details, whole=True)
    _plain_regression(test)
    if "covariance" in test and (powers := wording.powers(test)):
        print(f"  {powers}")
    _modifiers(test)
    if conditions := wording.conditions(test):
        print(f"  {conditions}")
    for note in test["notes"]:
        print(f"  Note: {note}")
    if not test["complete"] and (costly := list(counts["rejected_by"].items())[:4]):
        print(f"  Rejected most by: {', '.join(f'{rule} ({windows:,})' for rule, windows in costly)}")
    for miss in details["nearest"]:
        when = wording.period(miss["start"], miss["end"], header["zone"], header["timed"])
        blockers = ", ".join(check["id"] for check in miss["checks"])
        print(
            f"  Nearest, {when}: "
            + (f"admitted by {wording.options(miss)}" if miss["settings"] else f"blocked by {blockers}")
        )


def _other_form(title: str, entries: Json | None, details: Json, whole: bool = False) -> None:
    """The values again, on one line: those of the headline, unless `whole`."""
    from heliotest.io.report import wording

    values = wording.values({"values": entries or {}}, details, {})
    wanted = (v for v in values if v["known"] and (whole or v["headline"]))
    if shown := [f"{v['name']} {v['value']} {v['u95']}".strip() for v in wanted]:
        print(f"  {title}: {', '.join(shown)}")


def _plain_regression(test: Json) -> None:
    """The standard's own values, where the results are corrected."""
    from heliotest.engine.fit import CORRECTED
    from heliotest.io.report import numbers

    if any(caveat["id"] == CORRECTED for caveat in test.get("caveats", ())):
        plain = test["plain_regression"].items()
        shown = (f"{name} {numbers.number(value)}" for name, value in plain if value)
        print(f"  The standard's plain regression: {', '.join(shown)}")


def _modifiers(test: Json) -> None:
    """The measured table, where no b0 stands for it."""
    from heliotest.io.report import numbers

    b0 = test["values"].get("b0", {})
    if b0.get("value") is not None and not b0.get("note"):
        return
    planes: dict[str, list[str]] = {}
    for plane, halves in test.get("iam_u95", {}).items():
        table = test["iam"][plane]
        texts = {a: numbers.estimate({"value": table.get(a), "u95": half}) for a, half in halves.items()}
        shown = (f"{angle} deg {text['value']} {text['u95']}".strip() for angle, text in texts.items())
        planes.setdefault(", ".join(shown), []).append(plane)
    for line, names in planes.items():
        print(f"  Modifier, {' and '.join(names)}: {line}")
