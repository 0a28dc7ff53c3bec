"""The all-weather plan beside three standards: days to finish, and the error of the power curve.

Flat plates are built at random from first principles, and stand on a fixed mount under the Graz weather of
2017. Even draws and starts in odd months are for tuning. Odd draws and starts in even months are unseen:
choose nothing by them.
"""

import argparse
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from collector_kinds import numbers, power
from support import drawn

from heliotest.engine.judging.precision import doubt
from heliotest.engine.results.assessment import assess
from heliotest.io.sim.truth import BEAM, DIFFUSE
from heliotest.runs.forecast import from_day

MONTHS = {"tuning": (3, 5, 7, 9), "unseen": (4, 6, 8, 10)}
DATES = (1, 13, 25, 7, 19)
EXCESSES = (0, 30, 50)  # K
ALL_WEATHER = "all-weather"
METHODS = {
    ALL_WEATHER: ("all-weather", "all-weather", "10 s"),
    "ISO 9806, quasi-dynamic": ("quasi-dynamic", "iso-9806-2017", "6 s"),
    "Huang and Hsieh": ("efficiency", "huang-1990", "10 s"),
    "ASHRAE 93-2003": ("efficiency", "ashrae-93-2003", "10 s"),
}
"""The plan, the rules and the rig's period, which is long to save time."""


@dataclass(frozen=True)
class Run:
    start: str
    days: int
    lacking: list
    errors: np.ndarray
    """Of the power at each of EXCESSES, in %."""
    doubts: np.ndarray
    """`ci95` and `method95` together, in %. The simulated sensors are calibrated."""
    seconds: float


def curve_of(result):
    """Power and doubt at each of EXCESSES, in W/m2. A test with no curve has its equation's, and no doubt."""
    rows = {row["difference"]: row for row in result.get("curve") or () if row["value"] is not None}
    values = numbers(result["values"])
    for excess in EXCESSES:
        if excess in rows:
            yield rows[excess]["value"] * (BEAM + DIFFUSE), doubt(rows[excess]) * (BEAM + DIFFUSE)
        else:
            yield power(values, excess) if {"eta0_hem", "a1"} <= values.keys() else math.nan, math.nan


def run(case):
    method, draw, start, most_days = case
    (plan, rules, period), began = METHODS[method], time.process_time()
    rig = drawn.rig_of("flat-plate", draw) | {"period": period}
    inputs = drawn.inputs(
        "flat-plate", draw, plan, "fixed", start, rig=rig, rules=rules, weather=drawn.graz()
    )
    if method != ALL_WEATHER:
        # The standard's minimum, and no more.
        inputs = replace(inputs, plan=inputs.plan.model_copy(update={"precision": {}}))
    done = drawn.simulate(from_day(inputs, inputs.first_day, most_days), most_days)
    results, bench = assess(done.campaigns)["results"], drawn.bench("flat-plate", draw, "fixed")
    [result] = results["tests"].values()
    powers, doubts = np.array(list(curve_of(result))).T
    true = np.array([bench.power_at(excess) for excess in EXCESSES])
    lacking = list(dict.fromkeys(need["id"] for need in results["missing"]))
    seconds = time.process_time() - began
    return Run(start, done.days, lacking, 100 * (powers / true - 1), 100 * doubts / true, seconds)


def against(figure, target, digits=2, least=False):
    met = figure >= target if least else figure <= target
    return f"{figure:.{digits}f} (target {target}){'' if met else ' MISSED'}"


def show_row(name, runs):
    days, errors = [one.days for one in runs], np.abs([one.errors for one in runs if not one.lacking])
    line = f"{name:28} {len(errors):3} of {len(runs):2}"
    line += f" {np.median(days):7.1f} {np.mean(days):5.1f} {max(days):8}"
    if len(errors):
        line += "".join(f"{error:7.2f}" for error in np.median(errors, axis=0)) + f"{errors.max():7.2f}"
    print(f"{line} {sum(one.seconds for one in runs):6.0f}", flush=True)


def show_targets(runs):
    """A run with no curve counts as a miss of every target."""
    days = [one.days for one in runs]
    errors, doubts = (
        np.nan_to_num(np.abs([getattr(one, name) for one in runs]), nan=1e3) for name in ("errors", "doubts")
    )
    worst, held = errors.max(axis=1), (errors <= doubts) & (doubts < 1e3)
    print(f"\nThe all-weather runs; {sum(not one.lacking for one in runs)} of {len(runs)} are complete")
    print(f"  days: median {against(np.median(days), 3, 1)}, mean {against(np.mean(days), 4, 1)}")
    print(f"  each run's largest error, %: median {against(np.median(worst), 1)}", end=", ")
    print(f"nine in ten within {against(np.quantile(worst, 0.9, method='inverted_cdf'), 1.8)}")
    print(f"  powers within their doubt, %: {against(100 * held.mean(), 90, 0, least=True)}", end="; ")
    print(f"runs with all three, {held.all(axis=1).sum()}")
    print(f"  each run's widest doubt, %: median {against(np.median(doubts.max(axis=1)), 2.5)}")


def show_each(runs):
    for one in runs:
        cells = (f"{error:+.2f} ±{half:.2f}" for error, half in zip(one.errors, one.doubts, strict=True))
        print(f"    {one.start} {one.days:3} days  {'  '.join(cells)}  {', '.join(one.lacking)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", choices=MONTHS, default="tuning")
    parser.add_argument("--runs", type=int, default=20, choices=range(1, 21), metavar="N")
    parser.add_argument(
        "--standards", type=int, default=20, metavar="N", help="how many of those starts they get"
    )
    parser.add_argument("--days", type=int, default=30, help="after which a run is given up, and counted so")
    parser.add_argument("--each", action="store_true", help="print every run")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    starts = [f"2017-{month:02}-{date:02}" for date in DATES for month in MONTHS[options.half]]
    cases = [(2 * n + (options.half == "unseen"), start, options.days) for n, start in enumerate(starts)]
    cases = cases[: options.runs]
    drawn.graz()
    print(
        f"{'':28} complete  days: median, mean, longest; median error at 0, 30, 50 K and the worst, %; CPU s"
    )
    with ProcessPoolExecutor(options.workers) as pool:
        found = {}
        for method in METHODS if options.standards else [ALL_WEATHER]:
            own = cases if method == ALL_WEATHER else cases[: options.standards]
            found[method] = runs = list(pool.map(run, [(method, *case) for case in own]))
            show_row(method, runs)
            show_each(runs if options.each else ())
            if method == ALL_WEATHER and 0 < options.standards < len(runs):
                show_row("  on the standards' starts", runs[: options.standards])
    show_targets(found[ALL_WEATHER])


if __name__ == "__main__":
    main()
