"""Bias of the quasi-dynamic and air tests on the simulated rigs, whose physics is not the fitted equation.

Campaigns start through the Graz year. Each one's reported values then predict the heat of every day of the
next campaign, which it has not seen. The air test is also set beside ASHRAE 93-2003 on the same rig.
"""

import argparse
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import sunpeek_exampledata

from heliotest.engine.methods.air_dynamic import model as air
from heliotest.engine.methods.quasi_dynamic.regression import period_means
from heliotest.engine.methods.shared.outlet_fit import check_day, trace
from heliotest.knowledge.physics import efficiency
from heliotest.runs.in_memory import simulate
from heliotest.runs.inputs import load_weather, read_inputs

GRAZ = Path(__file__).resolve().parents[2] / "shared/data/fhw/setup.yaml"
SHORTEST_DAY = 2 * 3600.0
TARGETS = {"eta0_b": "0.006", "b0": "0.02", "power at 50 K, %": "1", "fr_ta": "0.008", "fr_ul, %": "5"}


class Campaign:
    """One simulated run of a plan."""

    def __init__(self, inputs, test):
        simulation = simulate(inputs, days=60)
        self.days, self.complete = simulation.days, simulation.complete
        campaign = simulation.campaigns[""]
        self.fit = campaign.conclude(test)[0]
        self.values = {name: v.value for name, v in self.fit.values.items() if v.value is not None}
        self.truth = simulation.truth()[""][test]
        self.points, self.area = campaign.points(test), campaign.context.specimen.area
        self.samples = campaign.derived(simulation.journal.samples())
        self.sample_days = campaign.window_rules(test).days(self.samples.time)

    def long_days(self):
        day = self.points["day"]
        return [
            int(one) for one in np.unique(day) if self.points["duration"][day == one].sum() >= SHORTEST_DAY
        ]


def liquid_errors(values, truth):
    errors = {
        name: values[name] - truth[name] for name in ("eta0_b", "b0", "kd", "a1", "a2", "a3", "a4", "a6")
    }
    errors["a5, %"] = 100 * (values["a5"] / truth["a5"] - 1)
    kelvin = 50 if truth["a1"] < 8 else 10
    fitted, true = (efficiency.power(one, *efficiency.SKIES["blue"], kelvin) for one in (values, truth))
    return errors | {f"power at {kelvin} K, %": 100 * float(fitted / true - 1)}


def liquid_days(values, unseen):
    points, samples = unseen.points, unseen.samples
    periods = period_means(samples.time, samples.channels, points.start, points.end, unseen.area)
    terms = {name: value for name, value in values.items() if name in periods.terms}
    terms |= {"angle": values["eta0_b"] * values["b0"], "diffuse": values["eta0_b"] * values["kd"]}
    days = [periods.where(points["day"] == day) for day in unseen.long_days()]
    return [day.predicted(terms).sum() / day.heat.sum() - 1 for day in days]


def air_errors(values, truth):
    return {
        "fr_ta": values["fr_ta"] - truth["fr_ta"],
        "fr_ul, %": 100 * (values["fr_ul"] / truth["fr_ul"] - 1),
    }


def air_days(values, unseen):
    samples, kd = unseen.samples, values.get("kd", 1.0)
    columns = {name: samples[name] for name in ("inlet", "outlet", "ambient")}
    columns |= {name: samples[name] * (1 - samples["shaded"]) for name in ("beam", "diffuse")}
    columns["capacity_rate"] = samples["flow"] * samples["heat_capacity"] / unseen.area
    periods = unseen.points.start, unseen.points.end
    measured = trace(samples.time, columns, periods, samples["segment"], unseen.sample_days, 10.0)
    parameters = {"beam_gain": values["fr_ta"] / (0.85 + 0.15 * kd), "kd": kd, "fr_ul": values["fr_ul"]}
    parameters |= {"slow": values["tau1"], "fast": values["tau2"], "passing": values["c"] * values["tau2"]}
    outlet = air.simulate_outlet(parameters, measured)
    return [check_day(outlet, measured, day).error for day in unseen.long_days()]


def show_errors(title, errors):
    print(f"  {title}")
    for name in errors[0]:
        column = np.array([one[name] for one in errors])
        target = f"   (target {TARGETS[name]})" if name in TARGETS else ""
        print(f"    {name:17} bias {column.mean():+9.4f}   worst {np.abs(column).max():8.4f}{target}")


def show_days(campaigns, values_of, predict):
    pairs = zip(campaigns, [*campaigns[1:], campaigns[0]], strict=True)
    errors = 100 * np.abs([error for seen, unseen in pairs for error in predict(values_of(seen), unseen)])
    print(
        f"    heat on {len(errors)} unseen days: rms {np.sqrt(np.mean(errors**2)):.2f} %, "
        f"worst {errors.max():.2f} %, {np.sum(errors <= 1)} within the target of 1 %"
    )


def run_all(plan, test, weather, starts, **options):
    inputs = read_inputs(plan, weather=weather, start=starts[0], **options)
    campaigns = [
        Campaign(replace(inputs, first_day=inputs.first_day + (start - starts[0]).days, seed=seed), test)
        for seed, start in enumerate(starts)
    ]
    finished = [campaign for campaign in campaigns if campaign.complete]
    days = [campaign.days for campaign in campaigns]
    print(plan, *options.values(), f"- {len(finished)} of {len(campaigns)} complete, in {days} days")
    return finished


def reported(campaign):
    return campaign.values


def unweighted(campaign):
    return campaign.fit.extras["plain_regression"]


def by_simulation(campaign):
    return {name: one["value"] for name, one in campaign.fit.extras["dynamic_fit"]["values"].items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--starts", type=int, default=8, help="campaigns of each kind, from March to September"
    )
    parser.add_argument("--quick", action="store_const", const=2, dest="starts")
    parser.add_argument("--only", choices=("glazed", "unglazed", "air"))
    options = parser.parse_args()
    weather = load_weather(GRAZ, sunpeek_exampledata.DEMO_DATA_PATH_1YEAR)
    starts = [date(2017, 3, 20) + timedelta(days=int(day)) for day in np.linspace(0, 170, options.starts)]
    for kind, setup in (("glazed", "flat-plate-45"), ("unglazed", "unglazed-45")):
        if options.only in (None, kind):
            campaigns = run_all("quasi-dynamic", "quasi-dynamic", weather, starts, setup=setup)
            fits = {"regression": reported, "plain regression": unweighted, "dynamic fit": by_simulation}
            for title, values_of in fits.items():
                show_errors(title, [liquid_errors(values_of(one), one.truth) for one in campaigns])
                show_days(campaigns, values_of, liquid_days)
    if options.only in (None, "air"):
        campaigns = run_all("air-collector", "air-dynamic", weather, starts)
        show_errors("simulation fit", [air_errors(one.values, one.truth) for one in campaigns])
        show_days(campaigns, reported, air_days)
        show_errors(
            "the paper's regression",
            [air_errors(c.fit.extras["paper_regression"], c.truth) for c in campaigns],
        )
        steady = run_all("air-steady", "steady-state", weather, starts)
        show_errors("ASHRAE 93-2003", [air_errors(one.values, one.truth) for one in steady])


if __name__ == "__main__":
    main()
