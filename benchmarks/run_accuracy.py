"""Holds the efficiency curve of simulated runs against the simulated collector's own, over many seeds."""

import argparse
from dataclasses import replace

import numpy as np

from heliotest.runs.in_memory import simulate
from heliotest.runs.inputs import ORDERS, read_inputs

TEST = "steady-state"


def errors(simulation):
    """The largest error in efficiency across the tested range, of the line and of the parabola."""
    campaign, truth = simulation.campaigns[""], simulation.truth()[""][TEST]
    off = {name: value.value - truth[name] for name, value in campaign.estimate(TEST).values.items()}
    points = campaign.points(TEST)
    on_inlet, on_mean = (
        (points[name] - points["ambient"]) / points["irradiance"] for name in ("inlet", "mean")
    )
    line = off["fr_ta"] - off["fr_ul"] * on_inlet
    parabola = off["eta0_hem"] - off["a1"] * on_mean - off["a2"] * points["irradiance"] * on_mean**2
    return np.abs(line).max(), np.abs(parabola).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--order", choices=ORDERS, action="append")
    options = parser.parse_args()
    for order in options.order or ORDERS:
        inputs, found, days = read_inputs("efficiency", order=order), [], []
        for seed in range(options.seeds):
            simulation = simulate(replace(inputs, seed=seed))
            assert simulation.complete, f"seed {seed} did not complete"
            found.append(errors(simulation))
            days.append(simulation.days)
        print(f"{order} order, {options.seeds} seeds, {np.mean(days):.1f} days on average")
        for name, column in zip(("fr_ta, fr_ul", "eta0_hem, a1, a2"), np.transpose(found), strict=True):
            spread = f"worst {column.max():.4f}, median {np.median(column):.4f}"
            print(f"  {name}: {spread}; {np.sum(column <= 0.01)} within the target of 0.01")


if __name__ == "__main__":
    main()
