"""The time constant, from steps of sunshine."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from heliotest.engine.data.learned_parameters import LearnedParameters
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.windows import Windows
from heliotest.engine.fit import Effect, Finding, Fit, Value
from heliotest.engine.judging.method import FitInput, Method
from heliotest.engine.judging.reads import definitions, plausible_ranges
from heliotest.engine.methods.shared.budget import in_proportion
from heliotest.engine.methods.time_constant import capacity, exhibits
from heliotest.engine.methods.time_constant.crossing import SHARES, crossing, value_of
from heliotest.engine.methods.time_constant.extras import TimeConstantExtras
from heliotest.engine.methods.time_constant.fit import StepFit, Trial, fit_steps, intervals
from heliotest.engine.methods.time_constant.steps import Step, Timing, find_steps
from heliotest.engine.statistics.calibration import expanded
from heliotest.engine.statistics.method_budget import with_method95
from heliotest.knowledge.arrays import Array

_LABELS = {
    "tau": "time constant: the time to 63.2 % of a step",
    "tau95": "settling time: the time to 95 %",
    "tau1": "longer lag of the second-order model",
    "tau2": "shorter lag",
    "delay": "delay",
    "tau_e": "effective time constant",
    "damping": "damping ratio",
    "gain": "rise per irradiance",
}
_UNITS = {**dict.fromkeys(_LABELS, "s"), "damping": "1", "gain": "m2 K/W"}
_FEWEST_SAMPLES = 6
_CHORD = 0.001, 0.04  # the least and the most, as shares of the step
# A rise with this share left, and falling by this share in the trial's last fifth, has not shown its end.
# With the inlet this near ambient, in K, that end is 0 to about 1 % of the step.
_CUT_SHORT = 0.1  # share of the first rise
_STILL_FALLING = 0.05  # share of the first rise
_NEAR_AMBIENT = 1.5  # K


class TimeConstant(Method):
    name = "time-constant"
    title = "Time constant"
    extras = TimeConstantExtras
    reads = definitions(
        "steady-time",
        "cover-travel",
        "shortest-trial",
        "longest-trial",
        "trial-time-constants",
        "shade-level",
        "same-flow",
    ) + plausible_ranges("range-slow-share", "range-weather", "range-order", "heat-beyond-trial")
    channels = ("temperature_rise", "irradiance", "flow")
    own_channels: ClassVar[Mapping[str, str]] = {"sunshine": "W/m2"}
    window_facts: ClassVar[Mapping[str, str]] = {
        **{"shading": "1", "trial_tau": "s", "trial_tau95": "s", "run_up": "s"},
        **{"slope_noise": "K/s", "response": "K", "completion": "1", "misfit": "1"},
    }
    spans = frozenset({"before", "sunlit"})
    values: ClassVar[Mapping[str, str]] = {**_UNITS, "capacity": capacity.BLANK.unit}
    provides_parameters = True

    @cached_property
    def timing(self) -> Timing:
        names = ("steady-time", "cover-travel", "shortest-trial", "longest-trial", "trial-time-constants")
        timing = Timing(
            *(self.rules.definition(name, self.context.facts) for name in (*names, "shade-level"))
        )
        if not 0 < timing.travel < timing.steady or not timing.steady + timing.longest < self.memory:
            raise self.rules.file.place("tests", self.name, "definitions").error(
                "steady-time must exceed cover-travel, and with longest-trial stay under 3 h"
            )
        return timing

    @cached_property
    def _flagged(self) -> bool:
        return bool({"shaded", f"{self.context.specimen_id}.shaded"} & set(self.context.keys))

    def add_channels(self, samples: Samples) -> Mapping[str, Array]:
        shaded = samples["shaded"]
        return {"sunshine": np.where(shaded >= 1, 0.0, samples.get("irradiance") * (1 - shaded))}

    def events(self, samples: Samples, after: float, final: bool) -> Windows:
        timing = self.timing
        steps = list(find_steps(samples, timing, self._flagged, after, final))
        if not steps:
            return Windows()
        facts = [self._measured(samples, step) for step in steps]
        names = ("time", "end", "known", "shading", "run_up")
        start, end, known, shading, run_up = (np.array([getattr(s, name) for s in steps]) for name in names)
        before = (start - run_up, start - np.minimum(timing.travel, run_up / 3))
        sunlit = (np.where(shading, before[0], start + timing.travel), np.where(shading, before[1], end))
        columns = {name: np.array([fact.get(name, math.nan) for fact in facts]) for name in self.window_facts}
        return Windows(start, end, columns, {"before": before, "sunlit": sunlit}, known)

    def _trial(self, samples: Samples, start: float, end: float) -> Trial | None:
        own = samples.between(start - self.timing.steady, end)
        elapsed, sunshine, rise = own.time - start, own["sunshine"], own["temperature_rise"]
        # A rule file may let a few readings be missing.
        usable = np.isfinite(sunshine + rise)
        trial = Trial(elapsed[usable], sunshine[usable], rise[usable])
        before = trial.elapsed < 0
        if before.sum() < 2 or (~before).sum() < _FEWEST_SAMPLES or not np.ptp(trial.sunshine) > 0:
            return None
        at_ambient = abs(np.mean(own.get("inlet") - own.get("ambient"))) <= _NEAR_AMBIENT
        shading = trial.sunshine[-1] < trial.sunshine[0]
        start, (*_, late, last) = (
            trial.rise[before].mean(),
            map(np.mean, np.array_split(trial.rise[~before], 5)),
        )
        # A rise that has levelled off above 0 is no short trial: the cover leaks.
        cut_short = start > 0 and last > _CUT_SHORT * start and late - last > _STILL_FALLING * start
        return replace(trial, fades_to_zero=bool(shading and at_ambient and cut_short))

    def _measured(self, samples: Samples, step: Step) -> dict[str, float]:
        facts = {"shading": float(step.shading), "run_up": step.run_up}
        # A field's rows shade each other daily, mostly with the pump off: such a step is not worth a fit.
        stagnant = np.any(samples.between(step.time - self.timing.steady, step.end)["flow"] <= 0)
        if stagnant or (trial := self._trial(samples, step.time, step.end)) is None:
            return facts
        fit = fit_steps([trial])
        facts["response"] = fit.step(0) * (-1 if step.shading else 1)
        if not facts["response"]:
            return facts
        return facts | {
            **{f"trial_{name}": crossing(fit, share).seconds for name, share in SHARES.items()},
            "slope_noise": fit.slope_noise(0, -min(self.timing.travel, step.run_up / 3)),
            "completion": float(fit.model.response(trial.elapsed[-1])),
            "misfit": float(np.sqrt(np.mean(np.square(fit.residuals(0))))) / abs(facts["response"]),
        }

    def _by_flow(self, points: Points) -> list[Points]:
        """Trials at one flow each: the most tried first, and of equals the highest flow."""
        tolerance, groups = self.rules.definition("same-flow"), []
        while len(points):
            alike = ~(points["flow"] < (1 - tolerance) * points["flow"].max())
            groups.append(points.take(alike))
            points = points.take(~alike)
        return sorted(groups, key=len, reverse=True)

    def parameters(self, points: Points, complete: bool) -> LearnedParameters | None:
        if not complete:
            return None
        trials, tolerance = self._by_flow(points)[0], self.rules.definition("same-flow")
        flow = float(trials["flow"].mean())
        facts = {name: float(trials[f"trial_{name}"].mean()) for name in ("tau", "tau95")}
        return LearnedParameters(facts, {"flow": (flow * (1 - tolerance), flow * (1 + tolerance))})

    def fit(self, fit_input: FitInput) -> Fit:
        groups = []
        for points in self._by_flow(fit_input.points):
            spans = zip(points.start.tolist(), points.end.tolist(), strict=True)
            trials = [self._trial(fit_input.samples(a - self.timing.steady, b), a, b) for a, b in spans]
            usable = np.array([trial is not None for trial in trials])
            if found := [trial for trial in trials if trial]:
                singles = [fit_steps([trial]) for trial in found]
                joint = fit_steps(found) if len(found) > 1 else singles[0]
                groups.append(exhibits.Group(points.take(usable), joint, singles))
        if not groups:
            unknown = {name: Value(None, unit, label=_LABELS[name]) for name, unit in _UNITS.items()}
            unknown["capacity"] = capacity.BLANK
            return Fit(unknown, findings=self._advice(), headline=("tau", "tau95"))
        main = groups[0]
        note = f"at {main.flow:.3g} kg/s; the other flows are in the table" if len(groups) > 1 else ""
        ci95 = intervals(main.fit, main.singles)
        balance = capacity.Balance.of(self.context, fit_input, main.points, main.fit.model.mean_lag)
        values = self._values(main.fit, ci95, note)
        values["capacity"] = balance.value(self.context, ci95.get("mean_lag"))
        by_flow = [{"flow": g.flow, **{name: value_of(g.fit, name) for name in _LABELS}} for g in groups]
        shown = [] if fit_input.rules_only else exhibits.of(groups, self.context)
        shown = [*shown, balance.table()] if shown and values["capacity"].value else shown
        extras = TimeConstantExtras(flow=main.flow, by_flow=by_flow)
        effects = self._budget(main.fit, values) + self._capacity_budget(balance, values)
        return Fit(
            with_method95(values, effects), extras, exhibits=shown, headline=("tau", "tau95"), effects=effects
        )

    def _budget(self, fit: StepFit, values: Mapping[str, Value]) -> list[Effect]:
        plausible = partial(self.rules.plausible, facts=self.context.facts)
        # The response is far from straight near its end, so the slope is that of a chord.
        chord = float(np.clip(plausible("range-slow-share"), *_CHORD))
        later = {
            name: (fit.model.time_to(share / (1 - chord)) - fit.model.time_to(share)) / chord
            for name, share in SHARES.items()
        }
        says = "the share of the step that glass and casing hold back beyond the trial"
        remedy = "Lengthen the trials, by trial-time-constants."
        lags = [name for name in values if name not in (*SHARES, "gain", "capacity")]
        return [
            Effect(
                "slow-share", says, plausible("range-slow-share"), "%", later | {"gain": fit.gain}, remedy
            ),
            in_proportion(
                "weather",
                "the heat loss's change with wind and warmth",
                plausible("range-weather"),
                values,
                values,
                "Repeat the trial on another day.",
            ),
            in_proportion(
                "order",
                "the model's two lags, for many",
                plausible("range-order"),
                values,
                lags,
                "None: it is the paper's model.",
            ),
        ]

    def _capacity_budget(self, balance: capacity.Balance, values: Mapping[str, Value]) -> list[Effect]:
        return [
            in_proportion(
                "slow-heat",
                "the heat that glass and casing take up beyond the trial",
                self.rules.plausible("heat-beyond-trial", self.context.facts),
                values,
                ["capacity"],
                "Lengthen the trials, by trial-time-constants.",
            ),
            Effect(
                "heat-loss",
                "the heat lost during the step",
                balance.loss.half_width,
                "W/(m2 K)",
                {"capacity": balance.area * balance.lag},
                "Measure the efficiency curve in the same job.",
            ),
        ]

    def _values(self, fit: StepFit, ci95: Mapping[str, tuple[float, float]], note: str) -> dict[str, Value]:
        values = {}
        for name, unit in _UNITS.items():
            value, interval = value_of(fit, name), ci95.get(name)
            if name in SHARES and interval and value is not None:
                modelled, noise = getattr(fit.model, name), crossing(fit, SHARES[name]).noise95
                below, above = (math.hypot(edge - modelled, noise) for edge in interval)
                interval = max(value - below, 0.0), value + above
            u95 = None if value is None else expanded(interval, self._effects(name, value))
            unseen = name == "tau95" and fit.model.tau95 > max(trial.elapsed[-1] for trial in fit.trials)
            remark = (
                "extrapolated: no trial lasted this long" if unseen else note * (name in ("tau", "tau95"))
            )
            values[name] = Value(value, unit, interval, u95, _LABELS[name], remark)
        return values

    def _effects(self, name: str, value: float) -> dict[str, float]:
        """Offsets drop out of a step. A wrong scale changes the gain, and the flow that the times are for."""
        scales = {channel: tolerance.relative for channel, tolerance in self.context.tolerances.items()}
        felt = {"gain": ("irradiance", "temperature_rise", "flow"), "damping": ()}.get(name, ("flow",))
        return {channel: value * scale * (channel in felt) for channel, scale in scales.items()}

    def _advice(self) -> list[Finding]:
        if self.context.step > self.timing.steady / 3:
            message = f"samples {self.context.step:g} s apart cannot follow a step: log every 10 s or faster"
            return [Finding("no-step", message)]
        if self._flagged:
            return []
        message = (
            "the setup has no 'shaded' channel, so steps were sought in the irradiance. If the pyranometer "
            "stayed in the sun, map a column that is 1 while the collector is covered"
        )
        return [Finding("no-step", message, "shaded")]
