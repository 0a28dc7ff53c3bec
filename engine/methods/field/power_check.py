"""ISO 24194's power check: a field's measured power against its data sheet, hour by hour."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.derive import available_channels
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Deviation, Effect, Fit, Value
from heliotest.engine.judging.method import Column, FitInput, Method
from heliotest.engine.judging.reads import Read, definitions, plausible_ranges
from heliotest.engine.methods.field import budget, exhibits, operation, pair
from heliotest.engine.methods.field.exhibits import ESTIMATED
from heliotest.engine.methods.field.extras import Period, PowerCheckExtras
from heliotest.engine.methods.field.light import sources
from heliotest.engine.methods.field.promise import Promise, arrays_of
from heliotest.engine.methods.field.rating import LIGHT
from heliotest.engine.methods.field.setup_checks import check_arrays, check_own_meter
from heliotest.engine.methods.field.totals import months, totals
from heliotest.engine.statistics.calibration import Columns, calibration_effects, expanded
from heliotest.engine.statistics.method_budget import with_method95
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.rulebook import Judgement, Rulebook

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
        *operation.READS,
        *plausible_ranges(*budget.RANGES),
        Read("campaign", "enough-hours", "a month gets its ratio from a single hour"),
        Read("campaign", "passed", "the check can never pass"),
        Read("campaign", "failed", "the check can never fail"),
    )
    own_channels: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("formula_irradiance", "plane_irradiance", "rated_gain", "rated_power"), "W/m2"),
        **dict.fromkeys(("irradiance_estimate", "beam_estimate", "diffuse_estimate"), "W/m2"),
    }
    own_facts: ClassVar[Mapping[str, str]] = {
        "beam_known": "1",
        "a5": "J/(m2 K)",
        **operation.FACTS,
        **pair.FACTS,
    }
    columns: ClassVar[Mapping[str, Column]] = {
        "measured": Column("mean(power) / area", "W/m2"),
        "estimated": Column("mean(rated_power) - a5 * rate(mean, over=max(data, 2 * step))", "W/m2"),
    }
    overview: ClassVar[Mapping[str, Column]] = {
        "power": Column("mean(power)", "W"),
        "irradiance": Column("mean(max(plane_irradiance, 0))", "W/m2"),
        "power_missing": Column("missing(power)", "1"),
        "irradiance_missing": Column("missing(plane_irradiance)", "1"),
        "missing": Column("missing()", "1"),
        "gain": Column("mean(rated_gain)", "W/m2"),
        "shaded": Column("mean(shaded)", "1"),
        "least_flow": Column("min(flow)", "kg/s"),
        "capacity_flow": Column("mean(flow * heat_capacity)", "W/K"),
        "warming": Column("rate(mean, over=max(data, 2 * step))", "K/h"),
        "incidence": Column("mean(incidence)", "deg"),
        "ambient": Column("mean(ambient)", "C"),
        "mean": Column("mean(mean)", "C"),
        "hottest_mean": Column("max(mean)", "C"),
        "hottest_outlet": Column("max(outlet)", "C"),
    }
    values: ClassVar[Mapping[str, str]] = {
        "measured": "W/m2",
        "estimated": "W/m2",
        "ratio": "1",
        "ratio_safe": "1",
    }

    def __init__(self, context: Context, rules: Rulebook) -> None:
        super().__init__(context, rules)
        self._arrays = arrays_of(context.specimen, available_channels(context))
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
        self.promise = Promise(self._arrays, int(formula))
        self._estimated = [array.key(n) for array in self._arrays for n in self.promise.estimated(array)]
        check_arrays(context, self.promise)
        if not rules.file.stored:
            check_own_meter(context)

    def facts(self) -> Mapping[str, float]:
        return {
            "beam_known": float(all(array.suits_formula_2 for array in self._arrays)),
            "a5": sum(array.share * (array.rated.a5 or 0.0) for array in self._arrays),
        }

    def needed_channels(self) -> tuple[str, ...]:
        if self.context.specimen.arrays:
            return ("power", "rated_power", "mean", "ambient")
        return ("power", *self.promise.needs(*self.promise.parts[0]))

    def drawn_channels(self) -> tuple[str, ...]:
        return (
            () if self.promise.formula == 1 else ("beam_estimate" if "beam" in self._estimated else "beam",)
        )

    def add_channels(self, samples: Samples) -> Mapping[str, Array]:
        return self.promise.channels(samples.time, samples.channels)

    def fit(self, fit_input: FitInput) -> Fit:
        hours = fit_input.points
        values = self._values(hours, fit_input.rules_only)
        if fit_input.rules_only:
            return Fit(values)
        used = {array.id: rating.used for array, rating in self.promise.parts}
        extras: PowerCheckExtras = {
            "formula": self.promise.formula,
            "safety_factor": self.safety_factor,
            "rated": used.get("", used),
            "estimated_light": self._estimated,
        }
        tables, trend = [self.promise.table()], []
        if len(overview := fit_input.overview().points):
            fewest = max(1, fit_input.window_rules.campaign_book.limits("enough-hours", fit_input.facts)[0])
            extras |= self._periods(hours, overview, fewest)
            tables.insert(0, exhibits.month_table(extras, fewest))
            operator = operation.Operator(fit_input.window_rules, hours, overview, self.promise.loss)
            if operator.has_rules:
                extras["operation"], trend = operator.operation(), operator.series()
                extras |= self._pair(fit_input, overview)
                tables.insert(0, operation.table(extras["operation"]))
        figures = exhibits.figures(hours, extras, trend) if len(hours) else []
        effects = self._budget(hours, values)
        return Fit(
            with_method95(values, effects),
            extras,
            deviations=self._deviations(),
            exhibits=figures + tables,
            headline=tuple(_LABELS),
            effects=effects,
        )

    def _budget(self, hours: Points, values: Mapping[str, Value]) -> list[Effect]:
        known = {name: value.value for name, value in values.items() if value.value is not None}
        plausible = partial(self.rules.plausible, facts={**self.context.facts, **self.facts()})
        return budget.effects(hours, self.promise, known, plausible) if len(known) == len(values) else []

    def _pair(self, fit_input: FitInput, overview: Points) -> PowerCheckExtras:
        hours, found = fit_input.points, None
        if not pair.is_unseen_at_night(hours, overview):
            return {"notes": []}
        # Without a measured beam, the promise's errors follow the sun's strength, as the flow does.
        if self.promise.formula != 1 and not self._estimated:
            found = pair.find_offset(fit_input.window_rules, hours, overview, self.promise.loss)
        return {"pair_offset": found, "notes": [pair.note(hours, found)]}

    def _deviations(self) -> list[Deviation]:
        found = []
        if not all(rating.has_modifier for _, rating in self.promise.parts):
            message = "The data sheet gives no angle modifier, so it is taken as 1."
            found.append(Deviation("angle-modifier", message))
        if self._estimated:
            sensors = {n for a in self._arrays if self.promise.estimated(a) for n in sources(a.available)}
            message = (
                f"Estimated from {' and '.join(sorted(sensors))}, and not measured: "
                f"{', '.join(self._estimated)}. The sky model's error is not in the fit's interval."
            )
            found.append(Deviation("estimated-light", message))
        return found

    def facts_of(self, fit: Fit) -> Mapping[str, float]:
        ran = operation.facts_of(fit.extras["operation"]) if "operation" in fit.extras else {}
        return ran | pair.facts_of(fit.extras.get("pair_offset"))

    def conclude(self, fit: Fit, review: Judgement) -> Fit:
        """With too few hours the check has neither passed nor failed."""
        passed = (
            True if review.decision.holds("passed") else False if review.decision.holds("failed") else None
        )
        note = {True: "passed", False: "failed", None: "too few hours for a verdict"}[passed]
        notes = dict.fromkeys(("estimated", "ratio"), ESTIMATED) if self._estimated else {}
        notes["ratio_safe"] = f"{note}, with a factor of {self.safety_factor:.2f}"
        notes["ratio_safe"] += f", {ESTIMATED}" if self._estimated else ""
        ran = fit.extras.get("operation")
        findings = [pair.with_evidence(f, fit.extras.get("pair_offset")) for f in fit.findings]
        return replace(
            fit,
            values={name: replace(value, note=notes.get(name, "")) for name, value in fit.values.items()},
            extras={**PowerCheckExtras(passed=passed), **fit.extras},
            findings=[operation.with_evidence(f, ran) if ran else f for f in findings],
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
            k: float(v) for k, v in self._summary(measured, self.promise.power_of_means(hours).mean()).items()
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

    def _periods(self, hours: Points, overview: Points, fewest: float) -> PowerCheckExtras:
        start, end = float(overview.start[0]), float(overview.end[-1])
        by_month = {
            month: self._period(hours, overview, first, last, fewest)
            for month, first, last in months(start, end, self.context.zone)
            if last - first > min(_SLIVER, (end - start) / 4)
        }
        ratios = {name: row["ratio"] for name, row in by_month.items() if row["ratio"] is not None}
        return {
            "total": self._period(hours, overview, start, end, fewest),
            "months": [{"month": name, **row} for name, row in by_month.items()],
            "worst_month": min(ratios, key=ratios.__getitem__) if len(ratios) > 1 else None,
        }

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


class RollingPowerCheck(PowerCheck):
    name = "rolling-power-check"
    title = "Rolling power check"
    overview_by_clock = True


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
