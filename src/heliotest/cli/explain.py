import math
from typing import Annotated, Any

import typer

import heliotest
from heliotest.cli.common import Folder, JsonFlag, print_json, print_table

app = typer.Typer()
_POINTS_SHOWN = 20


@app.command()
def explain(
    folder: Folder,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="Explain the window at this time.")] = None,
    test: Annotated[str | None, typer.Option("--test", metavar="TEST", help="Only this test.")] = None,
    json: JsonFlag = False,
) -> None:
    """Say why a window was accepted or rejected, or what each rule cost."""
    found = heliotest.explain(folder, at, test=test)
    if json:
        print_json(found)
        return
    answers = found.get("specimens", {"": found})
    for specimen, answer in answers.items():
        if len(answers) > 1:
            print(f"== {specimen} ==")
        if at is None:
            for name, summary in answer["tests"].items():
                _print_summary(name, summary)
            _print_items(answer)
        elif answer and answer["judged"]:
            _print_window(answer)
        elif answer:
            print(f"N{answer['message'][1:]}.")
            _print_circumstances(answer)
        else:
            print("No window was judged then.\n")


def _print_items(answer: dict[str, Any]) -> None:
    from heliotest.io.report import wording

    for item in wording.items(answer):
        figure = " ".join(filter(None, (item["value"], item["u95"], item["unit"], item["note"])))
        print(f"{item['label'].capitalize()}: {figure} ({item['source']})\n  {item['method']}\n")


def _check_cells(rule: dict[str, Any]) -> list[str]:
    """Measured, limit and margin."""
    from heliotest.knowledge.rulebook.decisions import Check, limits_text, measured_text, quantity_text

    measured = math.nan if rule["measured"] is None else rule["measured"]
    check = Check(rule["id"], rule["outcome"], measured, rule["min"], rule["max"], rule["unit"], "")
    judged = rule["outcome"] in ("pass", "fail")
    margin = (
        quantity_text(round(check.margin, 6), {"C": "K", "F": "R"}.get(check.unit, check.unit))
        if judged
        else ""
    )
    return [measured_text(check), limits_text(check), margin]


def _print_window(window: dict[str, Any]) -> None:
    span = f"row {window['row']}" if "row" in window else f"{window['start']} to {window['end']}"
    if window["point"]:
        verdict = "ACCEPTED as a point"
    elif window["accepted"]:
        verdict = "PASSED every rule, but overlaps an earlier point"
    else:
        verdict = f"REJECTED by {', '.join(window['rejected_by'])}"
    print(f"{window['test']}, {span}\n{verdict}\n")
    rows = [["rule", "outcome", "measured", "limit", "margin", "source"]]
    for rule in window["rules"]:
        outcome = rule["outcome"]
        if not rule["required"]:
            outcome = {"pass": "(yes)", "fail": "(no)"}.get(outcome, f"({outcome})")
        source = rule["source"] + (" (recalled)" if rule["confirmed"] == "recalled" else "")
        rows.append(
            [
                rule["id"],
                outcome.upper() if outcome in ("fail", "unknown") else outcome,
                *_check_cells(rule),
                source,
            ]
        )
    print_table(rows)
    print("\nConclusions")
    print_table([[c["id"], c["outcome"], c["formula"]] for c in window["conclusions"]])
    print(f"\nFired, in order: {', '.join(window['fired'])}")
    if lacking := window["missing_readings"]:
        print(f"Missing readings: {', '.join(f'{channel} ({count})' for channel, count in lacking.items())}")
    _print_circumstances(window)


def _print_circumstances(window: dict[str, Any]) -> None:
    for mask in window["masks"]:
        print(f"Masked: {mask['channel'] or 'every channel'}, by {mask['by']}: {mask['reason']}")
    for kind, title in (("state", "The rig"), ("decision", "Why")):
        if kind in window:
            print(f"{title} (since {window[kind]['time']}): {window[kind]['message']}")
    print()


def _print_summary(test: str, summary: dict[str, Any]) -> None:
    from heliotest.io.report.wording import counted, options
    from heliotest.knowledge.times import duration_text

    state = "complete" if summary["complete"] else "not complete"
    print(f"{test} under {summary['rules']}: {state}")
    accepted, judged = counted(summary["accepted"], "point"), counted(summary["judged"], "window")
    print(f"{accepted} accepted, of {judged} judged\n")
    if points := summary["points"]:
        formats = {"inlet": "{:.1f} C", "irradiance": "{:.0f} W/m2", "efficiency": "{:.3f}"}
        formats |= {
            "ambient": "{:.1f} C",
            "absorber": "{:.1f} C",
            "flow": "{:.4g} kg/s",
            "pressure_drop": "{:.4g} Pa",
        }
        keys = [key for key in points[0] if key != "start" or points[0]["start"] != points[0]["end"]]
        cells = [["" if p[k] is None else formats.get(k, "{}").format(p[k]) for k in keys] for p in points]
        print_table([keys, *cells[:_POINTS_SHOWN]])
        if len(points) > _POINTS_SHOWN:
            print(f"  and {len(points) - _POINTS_SHOWN:,} more, in points.csv")
        print()

    def cost(windows: int) -> str:
        return (
            duration_text(windows * summary["window_seconds"])
            if summary["window_seconds"]
            else f"{windows:,}"
        )

    if rejected := summary["rejected_by"]:
        alone = summary["rejected_alone"]
        print("What each rule cost (the first column overlaps; 'alone' is where no other rule objected)")
        rows = [
            [rule, cost(count), cost(alone[rule]) if rule in alone else ""]
            for rule, count in rejected.items()
        ]
        print_table([["rule", "rejected", "alone"], *rows])
        if alone:
            print(f"  Alone, {next(iter(alone))} blocked the most.")
        print()
    if summary["nearest"]:
        print("The nearest windows")
    for miss in summary["nearest"]:
        print(f"  {miss['start']} to {miss['end']}")
        print_table([[check["id"], *_check_cells(check)[:2]] for check in miss["checks"]], "    ")
        admit = options(miss)
        print(f"    {'admitted by ' + admit if admit else 'no change of a limit would admit it'}\n")
    if summary["missing"]:
        print("Still lacking", *summary["missing"], sep="\n  ", end="\n\n")
