"""ISO 24194's power check: a field's measured power against its data sheet, hour by hour."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.derive import available_channels
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Deviation, Figure, Fit, Series, Table, Value
from heliotest.engine.judging.method import Column, FitInput, Method
from heliotest.engine.judging.reads import Read, definitions
from heliotest.engine.methods.field.extras import Period, PowerCheckExtras
from heliotest.engine.methods.field.rating import LIGHT, Rating
from heliotest.engine.methods.field.totals import months, totals
from heliotest.engine.statistics.calibration import Columns, calibration_effects, expanded
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.rulebook import Judgement, Rulebook
from heliotest.plans.setup import SINGLE, Rated

_LABELS = {
    "measured": "measured power",
    "estimated": "power estimated from the data sheet",
    "ratio": "measured over estimated",
    "ratio_safe": "measured over estimated with the safety factor",
}
_RESAMPLINGS = 1000
_FEWEST_DAYS = 5
_SLIVER = 14 * 3600
"""Seconds by which a month's log in another time zone may reach into the next or previous month."""


class PowerCheck(Method):
    name = "power-check"
    title = "Power check"
    extras = PowerCheckExtras
    reads = (
        *definitions("formula", "safety-factor"),
        Read("definitions", "accuracy-level", "no level is claimed", optional=True),
        Read("campaign", "enough-hours", "a month gets its ratio from a single hour"),
        Read("campaign", "passed", "the check can never pass"),
        Read("campaign", "failed", "the check can never fail"),
    )
    own_channels: ClassVar[Mapping[str, str]] = {"formula_irradiance": "W/m2", "rated_power": "W/m2"}
    own_facts: ClassVar[Mapping[str, str]] = {"beam_known": "1", "a5": "J/(m2 K)"}
    columns: ClassVar[Mapping[str, Column]] = {
        "measured": Column("mean(power) / area", "W/m2"),
        "estimated": Column("mean(rated_power) - a5 * rate(mean, over=max(data, 2 * step))", "W/m2"),
    }
    overview: ClassVar[Mapping[str, Column]] = {
        "power": Column("mean(power)", "W"),
        "irradiance": Column("mean(max(irradiance, 0))", "W/m2"),
        "power_missing": Column("missing(power)", "1"),
        "irradiance_missing": Column("missing(irradiance)", "1"),
        "missing": Column("missing()", "1"),
    }
    values: ClassVar[Mapping[str, str]] = {
        "measured": "W/m2",
        "estimated": "W/m2",
        "ratio": "1",
        "ratio_safe": "1",
    }

    def __init__(self, context: Context, rules: Rulebook) -> None:
        super().__init__(context, rules)
        self._rated = context.specimen.rated or Rated()
        facts = {**context.facts, **self.facts()}
        formula, self.safety_factor = (rules.definition(name, facts) for name in ("formula", "safety-factor"))
        if rules.definition("accuracy-level", facts, default=0) not in range(4):
            place = rules.file.place("tests", self.name, "definitions", "accuracy-level")
            raise place.error("the accuracy level is 1, 2 or 3, or 0 if none is claimed")
        if formula not in LIGHT:
            raise rules.file.place("tests", self.name, "definitions", "formula").error("formula is 1, 2 or 3")
        if not 0 < self.safety_factor <= 1:
            place = rules.file.place("tests", self.name, "definitions", "safety-factor")
            raise place.error(f"the safety factor is {self.safety_factor:g}, and must lie between 0 and 1")
        self.rating = Rating(self._rated, int(formula))
        if self.rating.lacks:
            path = ("specimen",) if context.specimen_id == SINGLE else ("specimens", context.specimen_id)
            raise context.setup.place(*path, "rated").error(
                f"formula {formula:g} of the power check needs the data sheet's "
                f"{', '.join(self.rating.lacks)} under {'.'.join(path)}.rated, in SI units on the same area"
            )

    def facts(self) -> Mapping[str, float]:
        beam_known = set(LIGHT[2]) <= available_channels(self.context) and self._rated.kd is not None
        return {"beam_known": float(beam_known), "a5": self._rated.a5 or 0.0}

    def needed_channels(self) -> tuple[str, ...]:
        return ("power", *self.rating.channels)

    def add_channels(self, samples: Samples) -> Mapping[str, Array]:
        channels = {name: samples.get(name) for name in self.rating.channels}
        return {
            "formula_irradiance": channels[LIGHT[self.rating.formula][0]],
            "rated_power": self.rating.steady_power(channels),
        }

    def fit(self, fit_input: FitInput) -> Fit:
        hours = fit_input.points
        values = self._values(hours, fit_input.rules_only)
        if fit_input.rules_only:
            return Fit(values)
        extras: PowerCheckExtras = {"formula": self.rating.formula, "safety_factor": self.safety_factor}
        exhibits: list[Figure | Table] = self._figures(hours) if len(hours) else []
        if len(overview := fit_input.overview().points):
            fewest = max(1, fit_input.window_rules.campaign_book.limits("enough-hours", fit_input.facts)[0])
            start, end = float(overview.start[0]), float(overview.end[-1])
            by_month = {
                month: self._period(hours, overview, first, last, fewest)
                for month, first, last in months(start, end, self.context.zone)
                if last - first > min(_SLIVER, (end - start) / 4)
            }
            whole = self._period(hours, overview, start, end, fewest)
            extras |= {"total": whole, "months": [{"month": name, **row} for name, row in by_month.items()]}
            exhibits.append(_month_table({**by_month, "All": whole}, fewest))
        unrated = Deviation("angle-modifier", "The data sheet gives no angle modifier, so it is taken as 1.")
        deviations = [] if self.rating.has_modifier else [unrated]
        return Fit(values, extras, deviations=deviations, exhibits=exhibits, headline=tuple(_LABELS))

    def conclude(self, fit: Fit, review: Judgement) -> Fit:
        """With too few hours the check has neither passed nor failed."""
        passed = (
            True if review.decision.holds("passed") else False if review.decision.holds("failed") else None
        )
        note = {True: "passed", False: "failed", None: "too few hours for a verdict"}[passed]
        safe = replace(fit.values["ratio_safe"], note=f"{note}, with a factor of {self.safety_factor:.2f}")
        return replace(
            fit,
            values={**fit.values, "ratio_safe": safe},
            extras={**PowerCheckExtras(passed=passed), **fit.extras},
        )

    def _summary(self, measured: Any, estimated: Any) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            ratio = np.where(estimated > 0, measured / estimated, np.nan)
        return {
            "measured": measured,
            "estimated": estimated,
            "ratio": ratio,
            "ratio_safe": ratio / self.safety_factor,
        }

    def _values(self, hours: Points, rules_only: bool) -> dict[str, Value]:
        if not len(hours):
            return {name: Value(None, self.values[name], label=label) for name, label in _LABELS.items()}
        summary = self._summary(hours["measured"].mean(), hours["estimated"].mean())
        intervals = self._intervals(hours)
        effects = calibration_effects(
            self._from_means, hours.columns, {} if rules_only else self.context.tolerances
        )
        return {
            name: Value(
                float(summary[name]),
                self.values[name],
                intervals.get(name),
                expanded(intervals.get(name), effects[name]),
                label,
            )
            for name, label in _LABELS.items()
        }

    def _from_means(self, hours: Columns) -> Mapping[str, float]:
        """Near enough to the sum over samples to show how far a sensor's error moves it."""
        measured = hours["power"].mean() / self.context.specimen.area
        return {
            k: float(v) for k, v in self._summary(measured, self.rating.steady_power(hours).mean()).items()
        }

    def _intervals(self, hours: Points) -> dict[str, tuple[float, float]]:
        """Whole days are resampled, for the hours of one day share their errors."""
        days, day = np.unique(hours["day"], return_inverse=True)
        if len(days) < _FEWEST_DAYS:
            return {}
        draws = np.random.default_rng(0).integers(len(days), size=(_RESAMPLINGS, len(days)))
        count, measured, estimated = (
            np.bincount(day, weights)[draws].sum(axis=1)
            for weights in (None, hours["measured"], hours["estimated"])
        )
        summary = self._summary(measured / count, estimated / count)
        edges = {name: np.percentile(values, (2.5, 97.5)) for name, values in summary.items()}
        return {name: (float(low), float(high)) for name, (low, high) in edges.items()}

    def _period(self, hours: Points, overview: Points, start: float, end: float, fewest: float) -> Period:
        valid = hours.take((hours.end > start) & (hours.end <= end))
        whole = totals(overview, start, end, self.context.specimen.area)
        ratio = valid["measured"].sum() / valid["estimated"].sum() if len(valid) >= fewest else math.nan
        return {
            "hours": len(valid),
            "ratio": _known(float(ratio)),
            "yield": _known(whole.heat),
            "irradiation": _known(whole.irradiation),
            "coverage": _known(whole.coverage),
        }

    def _figures(self, hours: Points) -> list[Figure | Table]:
        measured, estimated = hours["measured"], hours["estimated"]
        power, period = np.array([estimated.min(), estimated.max()]), hours.end[[0, -1]]
        limit = f"With the safety factor, {self.safety_factor:.2f}"
        return [
            Figure(
                "Measured against estimated power",
                "Estimated, W/m²",
                "Measured, W/m²",
                [
                    Series("Valid hours", estimated, measured),
                    Series("As the data sheet promises", power, power, "line"),
                    Series(limit, power, self.safety_factor * power, "dashed"),
                ],
                f"By formula {self.rating.formula}. The check is on the mean of all valid hours.",
            ),
            Figure(
                "The ratio over time",
                "Time",
                "Measured / estimated",
                [
                    Series("Valid hours", hours.end, measured / estimated),
                    Series("As the data sheet promises", period, np.ones(2), "line"),
                    Series(limit, period, np.full(2, self.safety_factor), "dashed"),
                ],
                "A ratio that sinks over the weeks points to soiling or ageing.",
                axes="time",
            ),
        ]


class RollingPowerCheck(PowerCheck):
    name = "rolling-power-check"
    title = "Rolling power check"
    overview_by_clock = True


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _month_table(periods: Mapping[str, Mapping[str, Any]], fewest: float) -> Table:
    def shown(value: float | None, form: str) -> str | None:
        return None if value is None else format(value, form)

    return Table(
        "Yield, coverage and ratio by month",
        ("Month", "Yield, kWh/m²", "Irradiation, kWh/m²", "Data coverage", "Valid hours", "Ratio"),
        [
            [
                name,
                *(
                    shown(row[key], form)
                    for key, form in (("yield", ".1f"), ("irradiation", ".1f"), ("coverage", ".0%"))
                ),
                row["hours"],
                shown(row["ratio"], ".3f"),
            ]
            for name, row in periods.items()
        ],
        f"A ratio needs {fewest:g} valid hours. Yield and irradiation count only the time that has readings.",
    )
