"""Results in words and rounded numbers, the same in the report, on the live page and in the terminal."""

import shlex
from typing import Any

from heliotest.engine.methods.shared.budget import BLUE_SKY
from heliotest.engine.results.caveats import CONDITIONS, standard_of
from heliotest.engine.results.items import LABELS
from heliotest.engine.results.types import own_tests
from heliotest.io.report import numbers
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.rulebook.decisions import range_text, shown_unit
from heliotest.knowledge.times import local


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def period(start: float, end: float, zone: str, timed: bool = True) -> str:
    """A data period in local time, or a table's row."""
    if not timed:
        return f"row {end:.0f}"
    first, last = local(start, zone), local(end, zone)
    clock = "%H:%M:%S" if 0 < end - start < 120 else "%H:%M"
    return f"{first:%Y-%m-%d {clock}}" + (f" to {last:{clock}}" if end > start else "")


def values(test: Json, details: Json, truth: Json) -> list[dict[str, Any]]:
    """One test's values, each rounded to what its interval supports."""
    rows = []
    for name, value in test["values"].items():
        texts = numbers.estimate(value)
        true = numbers.number(truth[name]) if name in truth else ""
        rows.append(
            texts
            | {
                "name": name,
                "label": details["labels"].get(name) or "",
                "unit": value["unit"],
                "note": value.get("note", ""),
                "known": value["value"] is not None,
                "headline": name in details["headline"],
                "truth": true,
            }
        )
    return rows


def items(results: Json) -> list[dict[str, Any]]:
    """The job's other items, rounded as `values` are. One that rests on an unfinished test says so."""
    tests, found = results["tests"], results.get("items", {})
    rows = values({"values": found}, {"labels": LABELS, "headline": ()}, {})
    return [
        row
        | {key: item[key] for key in ("source", "method")}
        | {"note": "" if tests.get(item["source"], {}).get("complete", True) else "provisional"}
        for row, item in zip(rows, found.values(), strict=True)
    ]


def before_and_after(row: Json) -> tuple[str, str]:
    """A value that a correction moved, with its expanded uncertainty and enough digits to show the move."""

    def texts(digits: int) -> tuple[str, str]:
        before, after = (
            numbers.number(row[side], digits)
            + (f" ±{numbers.number(row['u95_' + side], digits - 2)}" if row["u95_" + side] else "")
            for side in ("before", "after")
        )
        return before, after

    return next((pair for pair in map(texts, (4, 5, 6)) if pair[0] != pair[1]), texts(4))


def conditions(test: Json) -> str:
    """How a test's values hold, as at which wind. Its other caveats show in the verdict and the title."""
    return " ".join(caveat["message"] for caveat in test.get("caveats", ()) if caveat["id"] in CONDITIONS)


def powers(test: Json) -> str:
    """A test's curve in a line, with the expanded uncertainties."""
    shown = [
        f"{row['difference']:g} K {BLUE_SKY * row['value']:.0f} ±{BLUE_SKY * row['u95']:.0f}"
        for row in test.get("curve") or ()
        if numbers.is_known(row["value"]) and numbers.is_known(row["u95"])
    ]
    return f"Curve, in W/m2 under the blue sky: {', '.join(shown)}" if shown else ""


def limits(check: Json) -> str:
    """A check's allowed range, with its unit."""
    low, high = (
        numbers.number(check[side]) if numbers.is_known(check.get(side)) else None for side in ("min", "max")
    )
    return range_text(low, high, numbers.unit_text(check["unit"]))


def measured(check: Json) -> str:
    """A check's measured value, with its unit."""
    if not numbers.is_known(check["measured"]):
        return numbers.UNKNOWN
    text = numbers.number(check["measured"])
    # Rounding must not put a failed value on its limit.
    if any(text == numbers.number(check.get(side)) for side in ("min", "max")):
        text = numbers.number(check["measured"], 7)
    return f"{text} {numbers.unit_text(shown_unit(check['id'], check['unit']))}".rstrip()


def objection(check: Json) -> str:
    """Why a criterion rejected a window."""
    if not numbers.is_known(check["measured"]):
        return f"{check['id']}: unknown"
    return f"{check['id']}: {measured(check)} (allowed: {limits(check)})"


def remark(item: Json) -> str:
    """The message of a need, deviation or finding, to stand after its id."""
    return str(item["message"]).removeprefix(f"{item['id']} ")


def options(miss: Json) -> str:
    """The command-line options that would admit a near miss."""
    return " ".join(f"--set {shlex.quote(setting)}" for setting in miss["settings"])


def plant_totals(results: Json) -> list[str]:
    """A sentence for each test that has a total over the specimens."""
    lines = []
    for test, total in results.get("plant", {}).items():
        text = "no ratio, for an array has no valid hour"
        if total["ratio"] is not None:
            verdict = {True: "passed", False: "failed", None: "too few hours for a verdict"}[total["passed"]]
            text = f"ratio {total['ratio']:.3f}"
            text += " (95 %: {:.3f} to {:.3f})".format(*total["ratio_ci95"]) if total["ratio_ci95"] else ""
            text += " from estimated light" if total["estimated_light"] else ""
            # A narrow failure must not read as 1.000.
            safe = min(total["ratio_safe"], 0.999) if total["ratio_safe"] < 1 else total["ratio_safe"]
            text += f", {safe:.3f} with the safety factor: {verdict}"
        heat = "" if total["heat"] is None else f" Heat: {total['heat']:,.0f} kWh."
        lines.append(f"The whole plant ({total['area']:g} m2), {test}: {text}.{heat}")
    return lines


def standing(results: Json) -> tuple[bool, str]:
    """Whether all is well, and the verdict in a line."""
    tests = own_tests(results)
    rules = " and ".join(dict.fromkeys(map(standard_of, tests.values())))
    no_standard = any(deviation["id"] == "no-standard" for deviation in results["deviations"])
    met = "its own rules, which are no standard" if no_standard else rules
    if not any(test["points"]["accepted"] for test in tests.values()):
        return False, f"No result: {rules} accepted no point"
    if any(need["id"].startswith("impossible-") for need in results["missing"]):
        return False, "Incomplete: the result cannot be true; the findings name the likely slip"
    if not results["complete"] and all(test["complete"] for test in tests.values()):
        return False, f"Incomplete: the test meets {met}, but not the plan's precision"
    if not results["complete"]:
        return False, f"Incomplete: {rules} is not yet met"
    deviations = len({(d["id"], d["message"]) for d in results["deviations"] if d["id"] != "no-standard"})
    but = f", with {counted(deviations, 'deviation')}" if deviations else ""
    for passed, word in ((False, "Failed"), (True, "Passed")):
        for name, test in tests.items():
            if test.get("passed") is passed:
                return passed, f"{word}: {name} under {rules}{but}"
    return True, f"Complete: the test meets {met}{but}"
