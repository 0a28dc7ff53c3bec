"""The all-weather fit on logs of two ordinary days, against the true values.

The collectors are built at random from first principles, and stand fixed under the Graz weather. The inlet is
ambient, hot and halfway for 70 minutes each. The sensors are calibrated, but noisy. Pairs of days with less
than 2 kWh/m2 of beam light are passed over. `textbook` is a flat plate from other people's equations.

Even draws and starts in odd months are for tuning. `--half unseen` takes the others: choose nothing by it.
"""

import argparse
import math
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from collector_kinds import half_width, numbers, power
from support import drawn
from support.stepped_days import fitted, stepped_log, textbook

from heliotest.io.sim.truth import TRUE_VALUES, true_curve

MONTHS = {"tuning": (3, 5, 7, 9), "unseen": (4, 6, 8, 10)}
CASES = {
    "flat-plate": ("flat-plate", ["longwave"], 20),
    "flat-plate-longwave": ("flat-plate", [], 10),
    "textbook": ("textbook", ["longwave"], 10),
    "tubes": ("tubes", ["longwave"], 10),
    "unglazed": ("unglazed", [], 10),
}
"""The kind, the channels that are not logged, and the number of logs."""
LEAST_BEAM = 2.0  # kWh/m2
STEP = 10  # s


def logs(kind, half, count):
    """Each with another collector, and spread over the months."""
    made = 0
    for turn in range(10 * count):
        draw = 2 * made + (half == "unseen")
        start = f"2017-{MONTHS[half][turn % 4]:02}-{1 + (11 * (turn // 4) + 3 * turn) % 28:02}"
        frame, setup = stepped_log(kind, draw, start, step=STEP)
        beam = (frame["irradiance"] - frame["diffuse"]).sum() * STEP / 3.6e6
        if beam >= LEAST_BEAM and frame.notna().all(axis=None):
            yield draw, start, frame, setup
            if (made := made + 1) == count:
                return


def compare(kind, draw, result):
    """By name: the error and the stated doubt, in % of the truth or (modifiers) in hundredths."""
    bench = textbook(draw) if kind == "textbook" else drawn.bench(kind, draw, "fixed")
    values = numbers(result["values"])
    curve, found = {row["difference"]: row for row in result["curve"]}, {}
    for excess in (0, 10) if kind == "unglazed" else (0, 30, 50):
        true = bench.power_at(excess)
        doubt = 1000 * half_width(curve[excess])
        found[f"power at {excess} K"] = 100 * (power(values, excess) / true - 1), 100 * doubt / true
    if kind == "textbook":
        return found
    truth = true_curve(bench, a4=values["a4"]) | {"kd": bench.optics.kd}
    truth |= TRUE_VALUES["step-response"](bench) | TRUE_VALUES["angle-response"](bench)
    truth["a5"] = TRUE_VALUES["collector-equation"](bench)["a5"]
    for name in ("eta0_b", "a1", "kd", "b0", "a5", "tau", "tau95"):
        if name in values and name in truth:
            scale = 100 if name == "b0" else 100 / truth[name]
            found[name] = scale * (values[name] - truth[name]), scale * half_width(result["values"][name])
    if doubt := result.get("iam_u95", {}).get("transversal", {}).get("50"):
        true = (bench.optics.across or bench.optics.along)(50) if kind == "tubes" else bench.optics.along(50)
        found["modifier at 50 deg"] = 100 * (result["iam"]["transversal"]["50"] - true), 100 * doubt
    return found


def measure(case, half, count, each):
    kind, unlogged, usual = CASES[case]
    rows, worst, seconds, complete = defaultdict(list), [], [], 0
    for draw, start, frame, setup in logs(kind, half, count or usual):
        began = time.process_time()
        results = fitted(frame, setup, without=unlogged)
        seconds.append(time.process_time() - began)
        result, lacking = results["tests"]["all-weather"], [need["id"] for need in results["missing"]]
        complete += result["complete"]
        found = compare(kind, draw, result) if result["curve"] else {}
        for name, pair in found.items():
            rows[name].append(pair)
        powers = [pair for name, pair in found.items() if name.startswith("power")]
        worst.append(max((abs(error) for error, _ in powers), default=math.inf))
        if each or lacking:
            print(f"  draw {draw} from {start}:", *(f"{e:+.2f} ±{d:.2f}" for e, d in powers), *lacking)
    print(f"{case}: {complete} of {len(worst)} complete, in {np.median(seconds):.1f} s each")
    ninth = np.quantile(worst, 0.9, method="inverted_cdf")
    print(
        f"  worst power: median {np.median(worst):.2f} %, nine in ten {ninth:.2f} %, most {max(worst):.2f} %"
    )
    for name, pairs in rows.items():
        error, doubt = np.array(pairs).T
        print(
            f"  {name:19} bias {error.mean():+6.2f}  median {np.median(np.abs(error)):5.2f}"
            f"  worst {np.abs(error).max():5.2f}  {np.sum(np.abs(error) <= doubt)} of {len(error)} held,"
            f" by a median of ±{np.median(doubt):.2f}",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", choices=MONTHS, default="tuning")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--runs", type=int, help="logs of each case")
    parser.add_argument("--quick", action="store_const", const=2, dest="runs")
    parser.add_argument("--each", action="store_true", help="list every log")
    options = parser.parse_args()
    print("Targets for power: 1 % in the median, 1.8 % in nine of ten; nine in ten held, by under ±2.5 %")
    for case in options.cases:
        measure(case, options.half, options.runs, options.each)
    print(f"{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main()
