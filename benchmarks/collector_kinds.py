"""Every kind of collector by every test that admits it, under the Graz weather, against the true values.

The collectors are built at random from first principles. Even draws and starts in odd months are for tuning.
Odd draws from 21 on and starts in even months are unseen: choose nothing by them.
"""

import argparse
import math
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support import drawn

import heliotest
from heliotest.engine.results.assessment import assess
from heliotest.io.sim.truth import BEAM, DIFFUSE, LOSS_ORDERS, NET_LONGWAVE, TRUE_VALUES, WIND, true_curve
from heliotest.knowledge.physics import sun
from heliotest.knowledge.physics.sky import black_body

FIRST_DRAW = {"tuning": 0, "unseen": 21}
MONTHS = {"tuning": (5, 7, 9, 3), "unseen": (6, 8, 4, 10)}
FLOW = {"flow": "0.02 kg/(s m2)"}
STEADY = {
    "rules": "iso-9806-2017",
    "hours": {"from": "07:00", "to": "17:00"},
    "tests": {"steady-state": FLOW},
}
RATED = STEADY | {"rules": "huang-1990", "tests": {"time-constant": FLOW, "steady-state": FLOW}}
PLANS = {
    "tracker": (STEADY, "tracking"),
    "fixed": ("collector", "fixed"),
    "faced-fixed": ("collector", "fixed"),
    "rated-fixed": (RATED, "fixed"),
    "angles": ("collector", "tracking"),
    "quasi-dynamic": ("quasi-dynamic", None),
    "air-dynamic": ("air-collector", None),
    "air-steady": ("air-steady", None),
}
"""The plan and the mount of each way to test. `field` and `rated-field` analyse a log.

A fixed mount cannot show both axes of tubes, so the `rated` ways are given the true modifier.
`faced-fixed` is tilted to the first day's noon sun, and takes its efficiency points near the normal,
once the casing has warmed.
"""
WITH_CARE = ["steady-state.incidence.max=12 deg", "steady-state.windows.lead-in=20 min"]
PERIODS = {"quasi-dynamic": "6 s"}
"""As slow as the rules allow, to save time. The others take 10 s."""
CASES = {
    "flat-plate": ("tracker", "fixed", "quasi-dynamic", "faced-fixed"),
    "tubes": ("tracker", "angles", "rated-fixed", "quasi-dynamic", "field", "rated-field"),
    "unglazed": ("tracker", "quasi-dynamic"),
    "trough": ("tracker", "quasi-dynamic"),
    "cpc": ("tracker", "quasi-dynamic"),
    "air": ("air-dynamic", "air-steady"),
}
COVERED = ("eta0_hem", "eta0_b", "fr_ta", "fr_ul", "a1", "kd", "b0", "tau")
"""The values whose intervals are checked."""
WIDTHS = {("quasi-dynamic", "eta0_hem"): 2.5, ("fixed", "fr_ta"): 3.5, ("air-dynamic", "fr_ul"): 15}
WIDTHS |= {("air-steady", "fr_ul"): 15, ("rated-fixed", "fr_ta"): 3.5, ("faced-fixed", "fr_ta"): 3.5}
FIELD_DAYS = 20
EMITTANCE_RATIO = 0.85  # EN 12975-2, for an unglazed absorber


@dataclass
class Tally:
    """What one kind of collector gave in one way of testing."""

    errors: dict = field(default_factory=lambda: defaultdict(list))
    """By what was measured and its target."""
    held: dict = field(default_factory=lambda: defaultdict(list))
    """By test and value."""
    widths: dict = field(default_factory=lambda: defaultdict(list))
    days: list = field(default_factory=list)
    unfinished: list = field(default_factory=list)
    seconds: float = 0.0


def numbers(values):
    return {name: one["value"] for name, one in values.items() if one["value"] is not None}


def power(values, excess):
    """By the reported equation under the reference sky, where the terms in wind vanish."""
    if "eta0_b" in values and ("kd" in values or "eta0_hem" not in values):
        gain = values["eta0_b"] * (BEAM + values.get("kd", 0) * DIFFUSE)
    else:
        gain = values["eta0_hem"] * (BEAM + DIFFUSE)
    loss = sum(values.get(name, 0) * excess**order for name, order in LOSS_ORDERS.items())
    return gain + values.get("a4", 0) * NET_LONGWAVE - loss


def power_errors(kind, values, truth):
    """In %. An air collector's line is on its inlet temperature, and so is its true power."""
    for excess in (0, 10 if kind == "unglazed" else 50):
        if kind == "air":
            found, true = (one["fr_ta"] * (BEAM + DIFFUSE) - one["fr_ul"] * excess for one in (values, truth))
        else:
            found, true = power(values, excess), truth[f"power_{excess}"]
        yield excess, 100 * (found / true - 1)


def as_reported(bench, truth, values):
    """The true values of the equation that was reported: without `a2`, `a1` is a straight line's slope."""
    if "a1" not in values or bench.specimen.kind == "air":
        return truth
    losses = [name for name in LOSS_ORDERS if values.get(name)]
    return truth | true_curve(bench, losses, truth.get("a4", 0) if values.get("a4") else 0)


def half_width(value):
    low, high = value["ci95"] or (math.nan, math.nan)
    return math.hypot((high - low) / 2, value.get("method95") or 0)


def score(tally, kind, way, test, result, truth):
    values = numbers(result["values"])
    if "fr_ta" in values or "a1" in values:
        for excess, error in power_errors(kind, values, truth):
            what = "all-weather" if test == "all-weather" else "power"
            tally.errors[f"{what} at {excess} K, %", 1.5].append(error)
    if test == "steady-state":
        # Without normalised values, the standard's are all that the user has.
        best = result["normalised"] or result["values"]
        for excess, error in power_errors(kind, numbers(best), truth):
            tally.errors[f"normalised at {excess} K, %", 0.8 if way.endswith("fixed") else 1.5].append(error)
        for name in numbers(result["normalised"] or {}).keys() & truth.keys() & set(COVERED):
            tally.held["normalised", name].append(
                abs(best[name]["value"] - truth[name]) <= half_width(best[name])
            )
    if kind == "tubes" and test in ("angle-modifier", "quasi-dynamic"):
        curve = (result.get("iam") or {}).get("transversal") or {}
        errors = [(curve.get(str(at)) or math.nan) - truth[f"transversal_{at}"] for at in range(10, 70, 10)]
        tally.errors["transversal modifier to 60 deg", 0.05].append(errors[np.argmax(np.abs(errors))])
    for name in COVERED:
        if name in values and name in truth:
            half = half_width(result["values"][name])
            tally.held[test, name].append(abs(values[name] - truth[name]) <= half)
            tally.errors[f"{name}, %", None].append(100 * (values[name] / truth[name] - 1))
            tally.widths[name].append(100 * half / abs(truth[name]))


def at_rest(kind, bench, points, truth):
    """The errors of a plain fit to the collector's noiseless steady states, each under its point's own sky.

    They are what the standard's conditions cost a perfect rig that waits for ever.
    """
    modifier = bench.optics.modifier(points["incidence"], points["longitudinal"], points["transversal"])
    sun, ambient = points["irradiance"], points["ambient"]
    skies = {
        **{"beam": modifier * (sun - points["diffuse"]), "diffuse": points["diffuse"], "ambient": ambient},
        **{"wind": points["wind"], "net_longwave": points["longwave"] - black_body(ambient)},
    }
    states = [
        bench.steady(inlet, **{name: sky[row] for name, sky in skies.items()})
        for row, inlet in enumerate(points["inlet"])
    ]
    heat, mean = np.array(states).T
    excess, breeze = (points["inlet"] if kind == "air" else mean) - ambient, points["wind"] - WIND
    net = sun + EMITTANCE_RATIO * skies["net_longwave"]
    terms = {
        "air": {"fr_ta": sun, "fr_ul": -excess},
        "unglazed": {"eta0_hem": net, "a1": -excess, "a3": -breeze * excess, "a6": -breeze * net},
    }.get(kind, {"eta0_hem": sun, "a1": -excess, "a2": -(excess**2)})
    fitted = np.linalg.lstsq(np.column_stack(list(terms.values())), heat, rcond=None)[0]
    values = dict(zip(terms, fitted, strict=True))
    if kind == "unglazed":
        values["a4"] = EMITTANCE_RATIO * values["eta0_hem"]
    return power_errors(kind, values, truth)


def rated_optics(bench):
    curves = {"iam_longitudinal": bench.optics.along, "iam_transversal": bench.optics.across}
    tables = {key: {at: float(curve(at)) for at in range(10, 90, 10)} for key, curve in curves.items()}
    return tables | {"kd": bench.optics.kd}


def noon_zenith(date):
    """In Graz, in degrees."""
    day = np.datetime64(date, "s").astype(float) + np.arange(0, 86400, 600)
    return sun.position(day, 47.05, 15.44).zenith.min()


def run(tally, kind, way, draw, start, days):
    plan, mount = PLANS[way]
    rig = drawn.rig_of(kind, draw) | {"period": PERIODS.get(way, "10 s")}
    given = {"rig": rig, "weather": drawn.graz()}
    if way == "rated-fixed":
        given["setup"] = drawn.setup_of(kind, mount)
        given["setup"]["specimen"]["rated"] = rated_optics(drawn.bench(kind, draw, mount))
    if way == "faced-fixed":
        given |= {"setup": drawn.setup_of(kind, mount), "settings": WITH_CARE}
        given["setup"]["specimen"]["tilt"] = f"{noon_zenith(start):.0f} deg"
    inputs = drawn.inputs(kind, draw, plan, mount, start, **given)
    done = drawn.simulate(inputs, days)
    bench = drawn.bench_of(inputs.setup, draw)
    results, truths = assess(done.campaigns)["results"], done.truth()[""]
    tally.days.append(done.days)
    for test, result in results["tests"].items():
        if result["complete"]:
            truth = as_reported(bench, truths[test], numbers(result["values"]))
            score(tally, kind, way, test, result, truth)
            if test == "steady-state" and bench.specimen.kind != "concentrating":
                for excess, error in at_rest(kind, bench, done.campaigns[""].points(test), truth):
                    tally.errors[f"perfect rig at {excess} K, %", 1.5].append(error)
        else:
            lacking = dict.fromkeys(need["id"] for need in results["missing"] if need["test"] == test)
            tally.unfinished.append(f"draw {draw} from {start}, {test}: {', '.join(lacking)}")


def run_field(tally, kind, way, draw, start, days):
    """A field's inlet follows its store: some 20 K up through the day, from a level that wanders."""
    levels = np.random.default_rng(draw).uniform(45, 65, FIELD_DAYS)
    inlets = [lambda hour, level=level: level + 2 * (hour - 12) for level in levels]
    frame, setup = drawn.log(kind, draw, inlets, step=60, start=start, weather=drawn.graz())
    bench = drawn.bench(kind, draw, "fixed")
    setup["specimen"]["fluid_volume"] = "1 l"
    if way == "rated-field":
        setup["specimen"]["rated"] = rated_optics(bench)
    with tempfile.TemporaryDirectory() as folder:
        results = heliotest.analyze(setup, frame, rules="mccumber-1978", out=Path(folder) / "field").results
    result, truth = results["tests"]["field"], TRUE_VALUES["efficiency-curve"](bench)
    tally.days.append(FIELD_DAYS)
    if (found := result["values"]["fr_ul"]["value"]) is None:
        tally.unfinished.append(f"draw {draw} from {start}: fr_ul withheld")
        return
    tally.errors["fr_ul, W/(m2 K)", 0.5].append(found - truth["fr_ul"])
    for name, value in numbers(result["values"]).items():
        tally.held["field", name].append(abs(value - truth[name]) <= half_width(result["values"][name]))


def start_of(half, kind, way, number):
    turn = list(CASES).index(kind) + CASES[kind].index(way) + number  # so that a few runs see every month
    months = MONTHS[half]
    return f"2017-{months[turn % len(months)]:02}-{1 + (7 * turn + 6) % 23:02}"


def measure(options, case):
    tally, began = Tally(), time.process_time()
    for number in range(options.runs):
        draw, start = 2 * number + FIRST_DRAW[options.half], start_of(options.half, *case, number)
        (run if case[1] in PLANS else run_field)(tally, *case, draw, start, options.days)
    tally.seconds = time.process_time() - began
    return tally


def verdict(met):
    return "" if met else "  MISSED"


def show(kind, way, tally):
    print(f"{kind}, {way}: days {' '.join(map(str, tally.days))}; {tally.seconds:.0f} s")
    held = defaultdict(list)
    for (test, name), hits in tally.held.items():
        held[name] += hits if test != "normalised" else []
    for (what, target), errors in sorted(tally.errors.items(), key=lambda item: item[0][1] is None):
        worst = errors[np.argmax(np.abs(errors))]
        line = f"  {what:31} bias {np.mean(errors):+7.2f}"
        line += f"  median {np.median(np.abs(errors)):5.2f}  worst {worst:+7.2f}"
        if target:
            within = int(np.sum(np.abs(errors) <= target))
            line += f"  {within} of {len(errors)} within {target}{verdict(within == len(errors))}"
        else:
            hits = held[name := what.removesuffix(", %")]
            width = np.median(tally.widths[name])
            line += f"  {sum(hits)} of {len(hits)} held, by a median of ±{width:.1f}"
            if limit := WIDTHS.get((way, name)):
                line += f" (target {limit}){verdict(width < limit)}"
        print(line)
    for text in tally.unfinished:
        print(f"  not complete: {text}")
    sys.stdout.flush()


def show_coverage(tallies):
    print("Intervals (ci95 and method95 in quadrature) that hold the truth; the target is 90 %")
    by_test = defaultdict(lambda: defaultdict(list))
    for tally in tallies:
        for (test, name), hits in tally.held.items():
            by_test[test][name] += hits
    for test, by_name in by_test.items():
        share = np.mean(np.concatenate(list(by_name.values())))
        each = ", ".join(f"{name} {sum(hits)}/{len(hits)}" for name, hits in by_name.items())
        print(f"  {test:15} {share:4.0%}{verdict(share >= 0.9)}  ({each})")


def show_widths(cases, tallies):
    print("Median half-widths over all kinds, in %")
    for (way, name), limit in WIDTHS.items():
        own = (tally for (_, its_way), tally in zip(cases, tallies, strict=True) if its_way == way)
        if widths := [width for tally in own for width in tally.widths[name]]:
            median = np.median(widths)
            print(f"  {way:15} {name:9} ±{median:.1f} (target {limit}){verdict(median < limit)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", choices=MONTHS, default="tuning")
    parser.add_argument("--kinds", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--ways", nargs="+", choices=[*PLANS, "field", "rated-field"])
    parser.add_argument("--runs", type=int, default=8, help="collectors of each kind")
    parser.add_argument("--quick", action="store_const", const=1, dest="runs")
    parser.add_argument("--days", type=int, default=25, help="after which a run is given up")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    options = parser.parse_args()
    cases = [(kind, way) for kind in options.kinds for way in CASES[kind] if way in (options.ways or [way])]
    tallies = []
    with ProcessPoolExecutor(options.jobs) as pool:
        for case, tally in zip(cases, pool.map(partial(measure, options), cases), strict=True):
            show(*case, tally)
            tallies.append(tally)
    show_coverage(tallies)
    show_widths(cases, tallies)
    print(f"{sum(tally.seconds for tally in tallies):.0f} s of processor time")


if __name__ == "__main__":
    main()
