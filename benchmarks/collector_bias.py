"""The `collector` plan on the simulated rigs under the Graz weather: each value against the true one.

The simulator's physics is not the equation that is fitted, so what remains on average is the methods' bias.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import sunpeek_exampledata

from heliotest.knowledge.physics import efficiency
from heliotest.runs.in_memory import simulate
from heliotest.runs.inputs import load_weather, read_inputs

GRAZ = Path(__file__).resolve().parents[2] / "shared/data/fhw/setup.yaml"
MOUNTS = {"tracking": ("simulated-tracking", "flat-plate"), "fixed": ("simulated-fixed", "flat-plate-fixed")}
START, DAYS_APART = "2017-05-01", 12


def with_power(values):
    """Under the blue sky, 50 K above ambient."""
    if any(values.get(name) is None for name in ("eta0_hem", "a1", "a2")):
        return values
    return values | {"power_50": float(efficiency.power(values, *efficiency.SKIES["blue"], 50))}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--quick", action="store_const", const=2, dest="runs")
    parser.add_argument("--rules", default="huang-1990")
    options = parser.parse_args()
    weather = load_weather(GRAZ, sunpeek_exampledata.DEMO_DATA_PATH_1YEAR)
    for mount, (rig, setup) in MOUNTS.items():
        inputs = read_inputs(
            "collector", rules=options.rules, rig=rig, setup=setup, weather=weather, start=START
        )
        errors, truths, complete = {}, {}, 0
        for run in range(options.runs):
            done = simulate(replace(inputs, seed=run, first_day=inputs.first_day + DAYS_APART * run), days=30)
            complete += done.complete
            for test, truth in done.truth()[""].items():
                if test in done.campaigns[""].tests:
                    fitted = done.campaigns[""].estimate(test).values
                    found = with_power({name: value.value for name, value in fitted.items()})
                    for name, truths[name] in with_power(truth).items():
                        error = np.nan if found.get(name) is None else found[name] - truths[name]
                        errors.setdefault(name, []).append(error)
        print(f"{mount} mount, {options.rules}: {complete} of {options.runs} campaigns complete")
        for name, error in errors.items():
            bias, worst, true = np.mean(error), np.max(np.abs(error)), truths[name]
            target = {"b0": "   (target: within 0.02)", "power_50": "   (target: within 1 %)"}.get(name, "")
            print(
                f"  {name:12} true {true:8.4g}   bias {bias:+9.3g} ({bias / true:+6.1%})"
                f"   worst {worst:8.3g} ({worst / true:5.1%}){target}"
            )


if __name__ == "__main__":
    main()
