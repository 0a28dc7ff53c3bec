"""A solution's values in the ISO form, with their intervals and the budget of `method95`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliotest.engine.fit import Effect, Value
from heliotest.engine.methods.all_weather.estimation import NUDGE, Solution
from heliotest.engine.methods.all_weather.iso_form import Bench
from heliotest.engine.methods.all_weather.priors import parameters_at
from heliotest.engine.statistics.regression import student_t
from heliotest.knowledge.arrays import Array

RANGES = ("range-shape", "range-peak", "range-loss", "range-order", "range-angle-form")
_FREEDOM = 20  # of the scatter: between the jackknife's and the noise model's
_COVERAGE = 2.0  # standard deviations in a plausible range
_SPLIT = 3.0
_LEFT_OPEN = {
    "open": ("what the data leave open of gain and loss", "Measure in sunshine, at a cold and a hot inlet."),
    "diffuse": ("how diffuse light acts", "Measure under a clear and under an overcast sky."),
    "curvature": ("the loss's curvature", "Measure at three inlet temperatures, far apart."),
    "ambient": ("the loss's growth with the air's temperature", "Measure in air near 20 C."),
    "wind": ("the wind's effect", "Log the wind, and measure near 3 m/s."),
    "sky": ("the loss to the sky", "Log a pyrgeometer, under clear and under cloudy skies."),
    "capacity": ("where the heat is stored", "Step the inlet, and measure under passing clouds."),
    "angle": ("the shape of the angle modifier", "Measure in sunshine from the normal to 60 deg or more."),
    "longitudinal": ("the modifier along the tubes", "Measure with the sun in the plane across the tubes."),
    "cover": (
        "the light that passes the cover",
        "Measure under the cover both in sunshine and under clouds.",
    ),
}


@dataclass(frozen=True, eq=False)
class Estimate:
    """What one fit says of the collector. `plausible` gives the rule file's ranges by their ids."""

    solution: Solution
    bench: Bench
    plausible: Callable[[str], float]

    @cached_property
    def numbers(self) -> dict[str, float]:
        """As `Bench.values`."""
        with np.errstate(all="ignore"):
            return self.bench.values(self.solution.parameters)

    @cached_property
    def slopes(self) -> Array:
        """How each of `numbers` (rows) moves with the solution's position (columns)."""
        priors, position = self.solution.priors, self.solution.position
        with np.errstate(all="ignore"):
            moved = [
                list(self.bench.values(parameters_at(priors, position + nudge)).values())
                for nudge in NUDGE * np.eye(len(position))
            ]
        return np.asarray((np.array(moved) - list(self.numbers.values())).T / NUDGE)

    def slopes_of(self, names: Sequence[str]) -> Array:
        return self.slopes[[list(self.numbers).index(name) for name in names]]

    def by_name(self, sizes: Array) -> dict[str, float]:
        return dict(zip(self.numbers, sizes.tolist(), strict=True))

    def values(self, blanks: Mapping[str, Value]) -> dict[str, Value]:
        """Each of `numbers` with its `ci95`, and the unit and label of its blank."""
        halves = self.by_name(student_t(_FREEDOM) * self._deviations(self.solution.scatter))
        found = {}
        for name, number in self.numbers.items():
            blank, half = blanks.get(name, Value(None)), halves[name]
            known = np.isfinite(number + half)
            found[name] = (
                Value(number, blank.unit, (number - half, number + half), None, blank.label)
                if known
                else blank
            )
        return found

    def covariance(self, names: Sequence[str]) -> Array:
        """Of those values, from the scatter and from what the data leave open of the priors."""
        slopes, whole = self.slopes_of(names), self.solution.covariance
        return np.asarray(slopes @ (self.solution.scatter + whole @ whole) @ slopes.T)

    def _deviations(self, covariance: Array) -> Array:
        return np.asarray(np.sqrt(np.maximum(np.sum(self.slopes @ covariance * self.slopes, axis=1), 0)))

    @cached_property
    def effects(self) -> list[Effect]:
        """What still rests on the priors, and what the model itself leaves out."""
        solution, numbers = self.solution, self.numbers
        # A true value that is one spread from its prior moves the results by a column of this.
        leaning = self.slopes @ solution.covariance
        found = []
        for name, (says, remedy) in _LEFT_OPEN.items():
            if any(own := [prior.effect == name for prior in solution.priors.values()]):
                sizes = self.by_name(np.linalg.norm(leaning[:, own], axis=1))
                found.append(Effect(name, says, _COVERAGE, "spreads", sizes, remedy))

        def effect(name: str, says: str, unit: str, moved: Mapping[str, float], remedy: str) -> Effect:
            sizes = dict.fromkeys(numbers, 0.0) | dict(moved)
            return Effect(name, says, self.plausible(f"range-{name}"), unit, sizes, remedy)

        blocks = solution.errors.count
        pull = leaning @ (solution.design[:blocks] * solution.weights[:blocks, None]).T
        worst = self.by_name(np.linalg.norm(pull, axis=1) * np.sqrt(blocks))
        peak, powers = numbers["power_0"], [name for name in numbers if name.startswith("power_")]
        gains = {name: numbers[name] for name in ("eta0_b", "eta0_hem")} | dict.fromkeys(powers, peak)
        losses = {name: peak - numbers[name] for name in powers}
        # A real loss is no parabola, so its split between a1 and a2 is less sure than their sum.
        losses |= {"a1": _SPLIT * numbers["a1"], "a2": _SPLIT * numbers["a1"] / self.bench.span}
        lags = {
            name: numbers[name] * (1 + self.bench.step / numbers["tau"]) for name in ("tau", "tau95", "a5")
        }
        lags |= {"tau95": 2 * lags["tau95"], "a5": 2.5 * lags["a5"]}
        angles = {name: min(int(name[4:]) / 60, 1.5) ** 2 for name in numbers if name.startswith("iam_")}
        weather = "Measure in more kinds of weather."
        return [
            *found,
            effect("shape", "any other error of the model, in its worst shape", "W/m2", worst, weather),
            effect("peak", "an error of the model that follows the light", "%", gains, "None."),
            effect("loss", "an error of the model that follows the loss", "%", losses, "None."),
            effect("order", "the model's order and time step", "%", lags, "Run the time-constant test."),
            effect("angle-form", "the modifier between its nodes", "1", angles | {"b0": 1.0}, "None."),
        ]
