"""Capacity and pressure drop of drawn collectors, as a simulated run finds them, against their true values.

    python benchmarks/job_items.py [FIRST_DRAW [COUNT]]

Each draw has its own construction, resistance and weather. The true capacity is the balance over two hours;
"over the trial" compares with the same balance, ended when the trial was.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import drawn

from heliotest.engine.results.assessment import assess
from heliotest.io.sim.hydraulics import pressure_drop
from heliotest.io.sim.truth import step_capacity
from heliotest.plans.rig_file.liquid_simulation import Resistance
from heliotest.runs.assembly import true_values
from heliotest.runs.inputs import read_inputs

FLUX = 0.02  # kg/(s m2)
TESTS = {name: {"flow": f"{FLUX} kg/(s m2)"} for name in ("time-constant", "pressure-drop")}
PLAN = {"format": 1, "rules": "iso-9806-2025", "hours": {"from": "07:00", "to": "17:00"}, "tests": TESTS}
COMPARED = ("capacity", "dp_linear", "dp_quadratic")


def errors(kind, draw):
    """In percent; `drop` is the curve's worst, against the simulator's own drop over the tested flows."""
    causes = np.exp(np.random.default_rng(draw).uniform(np.log(30), np.log(1000), 3)).round().tolist()
    stated = {name: f"{pa} Pa" for name, pa in zip(Resistance.model_fields, causes, strict=True)}
    simulation = {"kind": "liquid", "construction": {"draw": draw}, "pressure_drop": stated}
    rig = {"format": 1, "period": "4 s", "idle_period": "60 s", "simulation": simulation}
    inputs = read_inputs(PLAN, rig=rig, setup=drawn.setup_of(kind), seed=draw)
    run = drawn.simulate(inputs, days=20)
    results, truth = assess(run.campaigns)["results"], true_values(run.station)[""]
    assert results["complete"], (kind, draw, results["missing"])
    items, true = results["items"], truth["time-constant"] | truth["pressure-drop"]
    found = {name: items[name]["value"] / true[name] - 1 for name in COMPARED}
    trial = float(run.campaigns[""].points("time-constant")["duration"].mean())
    found["over the trial"] = items["capacity"]["value"] / step_capacity(drawn.bench(kind, draw), trial) - 1
    fluxes, area = FLUX * np.linspace(0.5, 1.5, 11), inputs.setup.specimen.area
    fitted = np.polyval([items["dp_quadratic"]["value"], items["dp_linear"]["value"], 0], area * fluxes)
    off = fitted / [pressure_drop(inputs.rig.simulation.pressure_drop, flux, 20) for flux in fluxes] - 1
    covered = abs(items["capacity"]["value"] - true["capacity"]) <= items["capacity"]["u95"]
    return {name: 100 * e for name, e in (found | {"drop": max(off, key=abs)}).items()}, covered


if __name__ == "__main__":
    first, count = [*map(int, sys.argv[1:]), *(101, 4)[len(sys.argv) - 1 :]]
    for kind in ("flat-plate", "tubes", "unglazed"):
        rows, covered = zip(*(errors(kind, draw) for draw in range(first, first + count)), strict=True)
        print(f"{kind}: u95 covers the capacity in {sum(covered)} of {count}")
        for name in rows[0]:
            print(f"  {name:15}", *(f"{row[name]:+6.1f}" for row in rows), "%", flush=True)
