"""Days to finish a test: the planned order against the fixed one and hindsight, and by standard.

Campaigns start every two weeks from March to September of the Graz year. The whole benchmark takes about two
hours of processor time; with --cache it can be stopped, and goes on where it was.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import sunpeek_exampledata
from hindsight import Hindsight

from heliotest.engine.data.samples import Samples
from heliotest.io.sim.weather import ReplayedWeather
from heliotest.knowledge.physics import efficiency, sun
from heliotest.runs.forecast import from_day, try_out
from heliotest.runs.in_memory import prepare
from heliotest.runs.inputs import MeasuredWeather, date_of, load_weather, read_inputs

GRAZ = Path(__file__).resolve().parents[2] / "shared/data/fhw/setup.yaml"
MOUNTS = {"tracking": ("simulated-tracking", "flat-plate"), "fixed": ("simulated-fixed", "flat-plate-fixed")}
METHODS = {
    "ASHRAE 93-2003": ("efficiency", "ashrae-93-2003"),
    "Huang and Hsieh": ("efficiency", "huang-1990"),
    "quasi-dynamic": ("quasi-dynamic", "iso-9806-2017"),
}
WEATHERS = {"graz": "Graz, 1 min", "generated": "generated, 4 s", "averaged": "generated, 1 min"}
FIRST_DAY, DAYS_APART, STARTS, QUICK_STARTS, MOST_DAYS = 17226, 14, range(16), (6, 7), 150
PARTS = (*MOUNTS, "standards")


@cache
def graz():
    return load_weather(GRAZ, sunpeek_exampledata.DEMO_DATA_PATH_1YEAR)


def inputs_of(plan, rules, mount, order="planned"):
    rig, setup = MOUNTS[mount]
    inputs = read_inputs(plan, rules=rules, rig=rig, setup=setup, weather=graz(), order=order)
    # The standard's minimum, and no more.
    return replace(inputs, plan=inputs.plan.model_copy(update={"precision": {}}))


def averaged(inputs):
    """The generated weather as a logger of 1-minute means would have kept it."""
    means = []
    for day in range(inputs.first_day, inputs.first_day + 45):
        sky = inputs.weather.at(sun.day_start(day, inputs.site.longitude) + np.arange(0, 86400, 4.0))
        names = ("time", "dni", "ghi", "ambient", "wind", "humidity")
        columns = {name: getattr(sky, name).reshape(-1, 15).mean(axis=1) for name in names}
        means.append(Samples(columns.pop("time"), columns))
    return MeasuredWeather(ReplayedWeather(inputs.site, Samples.join(means)), inputs.site, "averaged")


def campaign(plan, rules, mount, order, weather, start):
    inputs = replace(inputs_of(plan, rules, mount, order), seed=start)
    inputs = from_day(inputs, FIRST_DAY + DAYS_APART * start, MOST_DAYS)
    if weather != "graz":
        inputs = replace(inputs, measured=None)
    if weather == "averaged":
        inputs = replace(inputs, measured=averaged(inputs))
    return asdict(try_out(inputs, MOST_DAYS))


@cache
def hindsight(mount):
    return Hindsight(replace(inputs_of("collector", "ashrae-93-2003", mount), first_day=FIRST_DAY))


def bound(mount, start):
    return hindsight(mount).fewest_days(FIRST_DAY + DAYS_APART * start, MOST_DAYS)


def solve(folder, case):
    function, *arguments = case
    file = folder and folder / f"{'_'.join(map(str, [function.__name__, *arguments]))}.json"
    if file and file.exists():
        return json.loads(file.read_text())
    result = function(*arguments)
    if file:
        file.write_text(json.dumps(result))
    return result


def with_power(values):
    """With the power under the blue sky, 50 K above ambient, by the curve for hemispherical light."""
    if any(values.get(name) is None for name in ("eta0_hem", "a1", "a2")):
        return values
    curve = {name: values[name] for name in ("eta0_hem", "a1", "a2")}
    return values | {"power_50": float(efficiency.power(curve, *efficiency.SKIES["blue"], 50))}


def scatter(trials, truth, test, name):
    found = [with_power(t["values"][test]).get(name) for t in trials if t["complete"]]
    errors = np.array([value for value in found if value is not None]) - with_power(truth[test])[name]
    digits = 1 if name in ("power_50", "tau") else 4
    return f"{name} {errors.mean():+.{digits}f} sd {errors.std(ddof=1):.{digits}f}" if len(errors) > 1 else ""


def days(trial):
    return "refused" if trial["days"] is None else f"{'' if trial['complete'] else '>'}{trial['days']}"


def orders(mount, starts, run):
    cases = [
        (campaign, "collector", "ashrae-93-2003", mount, order, "graz") for order in ("planned", "fixed")
    ]
    planned, fixed, bounds = (run([(*case, start) for start in starts]) for case in (*cases, (bound, mount)))
    print(f"\n`collector` under ashrae-93-2003, {mount} mount: days\n{'start':12}planned    fixed  hindsight")
    for start, one, other, least in zip(starts, planned, fixed, bounds, strict=True):
        print(
            f"{date_of(FIRST_DAY + DAYS_APART * start)}  {days(one):>7}  {days(other):>7}  {least or '-':>9}"
        )
    totals = [sum(trial["days"] or 0 for trial in trials) for trials in (planned, fixed)]
    complete = [sum(trial["complete"] for trial in trials) for trials in (planned, fixed)]
    print(f"complete: planned {complete[0]}, fixed {complete[1]}, of {len(starts)} (target: all)")
    target = " (target: 0.6 at most)" if mount == "tracking" else ""
    print(f"planned / fixed: {totals[0]} / {totals[1]} = {totals[0] / totals[1]:.2f}{target}")
    if min(complete) < len(starts):
        both = [
            (a["days"], b["days"])
            for a, b in zip(planned, fixed, strict=True)
            if a["complete"] and b["complete"]
        ]
        ours, theirs = np.sum(both, axis=0)
        print(f"  without the campaigns that did not finish: {ours} / {theirs} = {ours / theirs:.2f}")
    ours, least = np.sum(
        [(a["days"], b) for a, b in zip(planned, bounds, strict=True) if b and a["days"]], axis=0
    )
    print(f"planned / hindsight: {ours} / {least} = {ours / least:.2f} (target: 1.25 at most)")
    truth = prepare(inputs_of("collector", "ashrae-93-2003", mount)).truth()[""]
    values = [
        ("steady-state", "fr_ta"),
        ("steady-state", "fr_ul"),
        ("angle-modifier", "b0"),
        ("time-constant", "tau"),
    ]
    for order, trials in (("planned", planned), ("fixed", fixed)):
        print(f"error, {order:7}: {'; '.join(scatter(trials, truth, *value) for value in values)}")


def standards(starts, weathers, run):
    print("\nStandard by standard, tracking mount, planned order: days, and errors of the complete campaigns")
    for weather in weathers:
        print(WEATHERS[weather])
        for name, (plan, rules) in METHODS.items():
            trials = run([(campaign, plan, rules, "tracking", "planned", weather, start) for start in starts])
            inputs = inputs_of(plan, rules, "tracking")
            truth, test = prepare(inputs).truth()[""], next(iter(inputs.plan.tests))
            taken = [trial["days"] for trial in trials]
            complete = sum(trial["complete"] for trial in trials)
            print(
                f"  {name:16} mean {np.mean(taken):4.1f}, median {np.median(taken):4.1f}, "
                f"longest {max(taken):3}; {complete} of {len(trials)} complete; "
                + "; ".join(scatter(trials, truth, test, value) for value in ("eta0_hem", "power_50"))
            )
    print("Means over a minute hide the edges of clouds, and so flatter every method.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, nargs="+", choices=STARTS, default=STARTS, help="0 is 1 March")
    parser.add_argument("--quick", action="store_const", const=QUICK_STARTS, dest="starts", help="two starts")
    parser.add_argument("--weather", choices=WEATHERS, action="append", help="for the part `standards`")
    parser.add_argument("--part", choices=PARTS, action="append")
    parser.add_argument("--cache", type=Path, help="a folder for results; empty it when the code has changed")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)
    starts = options.starts
    with ProcessPoolExecutor(options.workers) as pool:

        def run(cases):
            return list(pool.map(partial(solve, options.cache), cases))

        for part in options.part or PARTS:
            if part in MOUNTS:
                orders(part, starts, run)
            else:
                standards(starts, options.weather or WEATHERS, run)


if __name__ == "__main__":
    main()
