"""What an operator wants to know of a field, with the heat that each thing cost. Campaign rules judge it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Finding, Series, Table
from heliotest.engine.judging.reads import Read
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.engine.methods.field import history
from heliotest.engine.methods.field.extras import Operation, RatioStep, RatioTrend, Standstill
from heliotest.knowledge import times
from heliotest.knowledge.arrays import Array

_DEFINITIONS = (
    "least-step", "usual-drift", "step-certainty", "idle-power", "worth-running", "long-stop",
    "stagnation-temperature",
)  # fmt: skip
READS = tuple(
    Read("definitions", name, "trend, steps and standstills are not looked for", optional=True)
    for name in _DEFINITIONS
)
FACTS = dict.fromkeys(("trend", "trend_margin", "falls", "rises", "stagnation_days", "no_flow_days"), "1")
_JOULES_PER_KWH = 3.6e6
_LISTED = 5


class Operator:
    """Reads a field's valid `hours` and the `overview` of all its hours."""

    def __init__(
        self, window_rules: WindowRules, hours: Points, overview: Points, loss: Callable[[Array], Array]
    ) -> None:
        self._rules, self._context = window_rules, window_rules.context
        self._hours, self._overview, self._loss = hours, overview, loss
        book, facts = window_rules.book, window_rules.facts
        self._limits = {name: book.definition(name, facts, default=math.nan) for name in _DEFINITIONS}
        self._to_kwh = (overview.end - overview.start) / _JOULES_PER_KWH
        self._heat = np.nan_to_num(np.maximum(overview["power"], 0) * (1 - overview["power_missing"]))
        self._heat *= self._to_kwh
        self._days = history.Days.of(hours)
        self._steps = history.find_steps(self._days, *(self._limits[name] for name in _DEFINITIONS[:3]))
        self._trend = history.find_trend(self._days, self._steps)

    @property
    def has_rules(self) -> bool:
        return not any(map(math.isnan, self._limits.values()))

    def operation(self) -> Operation:
        stagnation, no_flow = self._standstills()
        return {
            "trend": self._ratio_trend(),
            "steps": self._ratio_steps() if len(self._days) >= history.FEWEST_FOR_STEP else None,
            "stagnation": stagnation,
            "no_flow": no_flow,
        }

    def series(self) -> list[Series]:
        label = "Trend and steps" if self._steps else "Trend"
        return [Series(label, self._days.end, self._trend.fitted, "line")] if self._trend else []

    def _date(self, time: float) -> str:
        return f"{times.local(time, self._context.zone):%Y-%m-%d}"

    def _between(self, start: float, end: float) -> NDArray[np.bool_]:
        return (self._overview.end > start) & (self._overview.end <= end)

    def _ratio_trend(self) -> RatioTrend | None:
        trend, days = self._trend, self._days
        if trend is None:
            return None
        inside = self._between(days.start[0], days.end[-1])
        time = self._overview.end[inside]
        fallen = -trend.slope * (time - days.end[0]) / history.MONTH
        return {
            "per_month": trend.slope,
            "ci95": (trend.slope - trend.margin, trend.slope + trend.margin),
            "first": self._date(days.end[0]),
            "last": self._date(days.end[-1]),
            "days": len(days),
            "heat_lost": float(self._heat[inside] @ (fallen / np.interp(time, days.end, trend.fitted))),
        }

    def _ratio_steps(self) -> list[RatioStep]:
        days, found = self._days, list[RatioStep]()
        edges = [*(days.start[step.day] for step in self._steps), math.inf]
        for step, start, end in zip(self._steps, edges, edges[1:], strict=False):
            change, heat = step.after - step.before, float(self._heat[self._between(start, end)].sum())
            found.append(
                {
                    "last_before": self._date(days.end[step.day - 1]),
                    "first_after": self._date(days.end[step.day]),
                    "before": step.before,
                    "after": step.after,
                    "ci95": (change - step.margin, change + step.margin),
                    "heat_lost": -heat * change / step.after,
                }
            )
        return found

    def _standstills(self) -> tuple[Standstill | None, Standstill | None]:
        """Unshaded hours without heat, in sun that would have given some at the usual temperature."""
        every, valid, area = self._overview, self._hours, self._context.specimen.area
        idle = every["power"] / area < self._limits["idle-power"]
        working = valid["mean"] if len(valid) else every["mean"][~idle & (every["power"] > 0)]
        if not np.isfinite(working).any():
            return None, None
        ratio = float(np.median(self._days.ratio)) if len(self._days) else 1.0
        possible = ratio * (every["gain"] - self._loss(np.nanmedian(working) - every["ambient"]))
        wasted = idle & (every["shaded"] == 0) & (possible >= self._limits["worth-running"])
        rows = wasted.nonzero()[0]
        days = self._rules.days(every.start)
        day = np.unique(days[rows], return_inverse=True)[1]
        seconds, hottest = every.end - every.start, np.fmax(every["hottest_outlet"], every["hottest_mean"])
        hot = np.bincount(day, hottest[rows] >= self._limits["stagnation-temperature"])[day] > 0
        # A coarse counter stands still for a while, though heat flows.
        unseen = 2 * self._rules.sampling.slow.get("power", 0.0)
        long = np.bincount(day, seconds[rows])[day] >= max(self._limits["long-stop"], unseen)
        # On such a day the weaker sun is lost too, and so is the rest of the hour in which the field stopped.
        lacking = np.maximum(possible * area - np.maximum(every["power"], 0), 0) * (1 - every["shaded"])
        stopped = idle | np.append(idle[1:], False) | np.append(False, idle[:-1])
        lost = np.nan_to_num(stopped * lacking * self._to_kwh * (1 - every["power_missing"]))

        def summed(chosen: NDArray[np.intp]) -> Standstill:
            peak = float(np.fmax.reduce(hottest[chosen], initial=-np.inf))
            return {
                "days": list(dict.fromkeys(map(self._date, every.end[chosen]))),
                "hours": float(seconds[chosen].sum()) / 3600,
                "hottest": peak if math.isfinite(peak) else None,
                "heat_lost": float(lost[np.isin(days, days[chosen])].sum()),
            }

        return summed(rows[hot]), summed(rows[long & ~hot])


def facts_of(operation: Operation) -> dict[str, float]:
    """What the log cannot show is left out, so that its rule is unknown."""
    facts: dict[str, float] = {}
    if trend := operation["trend"]:
        facts |= {"trend": trend["per_month"], "trend_margin": (trend["ci95"][1] - trend["ci95"][0]) / 2}
    if (steps := operation["steps"]) is not None:
        falls = sum(step["after"] < step["before"] for step in steps)
        facts |= {"falls": falls, "rises": len(steps) - falls}
    stops = {"stagnation_days": operation["stagnation"], "no_flow_days": operation["no_flow"]}
    return facts | {name: len(stop["days"]) for name, stop in stops.items() if stop}


def _cost(heat: float) -> str:
    return f"about {float(f'{abs(heat):.2g}'):,.0f} kWh {'lost' if heat >= 0 else 'gained'}"


def _trend_text(trend: RatioTrend) -> str:
    low, high = trend["ci95"]
    cost = f": {_cost(trend['heat_lost'])}" if low * high > 0 else ", which may be none"
    return (
        f"{trend['per_month']:+.4f} a month (95 %: {low:+.4f} to {high:+.4f}) on {trend['days']} days "
        f"from {trend['first']} to {trend['last']}{cost}"
    )


def _step_text(step: RatioStep) -> str:
    return (
        f"from {step['before']:.3f} to {step['after']:.3f} (95 % of the change: {step['ci95'][0]:+.3f} to "
        f"{step['ci95'][1]:+.3f}) between {step['last_before']} and {step['first_after']}: "
        f"{_cost(step['heat_lost'])} until the next step or the log's end"
    )


def _standstill_text(stop: Standstill) -> str:
    days = stop["days"]
    more = f" and {len(days) - _LISTED} more days" if len(days) > _LISTED else ""
    peak = "" if stop["hottest"] is None else f", at up to {stop['hottest']:.0f} C"
    return f"{stop['hours']:g} h on {', '.join(days[:_LISTED])}{more}{peak}: {_cost(stop['heat_lost'])}"


def _evidence(operation: Operation) -> Mapping[str, tuple[str, float]]:
    """The words and the heat lost for each finding's id, where there is something to tell."""
    found = {}
    if trend := operation["trend"]:
        found["ratio-trend"] = _trend_text(trend), trend["heat_lost"]
    for name, falls in (("ratio-fell", True), ("ratio-rose", False)):
        if steps := [s for s in operation["steps"] or () if (s["after"] < s["before"]) == falls]:
            found[name] = "; ".join(map(_step_text, steps)), sum(step["heat_lost"] for step in steps)
    for name, stop in (("stagnation", operation["stagnation"]), ("sun-without-flow", operation["no_flow"])):
        if stop and stop["days"]:
            found[name] = _standstill_text(stop), stop["heat_lost"]
    return found


def with_evidence(finding: Finding, operation: Operation) -> Finding:
    if (evidence := _evidence(operation).get(finding.id)) is None:
        return finding
    return replace(
        finding,
        message=f"{finding.message.rstrip('.')}: {evidence[0]}.",
        details={**finding.details, "evidence": evidence[0], "heat_lost": evidence[1]},
    )


def _unknowns(operation: Operation) -> dict[str, str]:
    needs = "needs valid hours on {} days".format
    reasons = {
        ("ratio-trend",): (operation["trend"], needs(history.FEWEST_FOR_TREND)),
        ("ratio-fell", "ratio-rose"): (operation["steps"], needs(history.FEWEST_FOR_STEP)),
        ("stagnation", "sun-without-flow"): (operation["no_flow"], "needs an hour in which the field works"),
    }
    return {name: why for names, (found, why) in reasons.items() if found is None for name in names}


def table(operation: Operation) -> Table:
    evidence, unknowns = _evidence(operation), _unknowns(operation)
    titles = {
        "ratio-trend": "Trend of the ratio",
        "ratio-fell": "Steps down",
        "ratio-rose": "Steps up",
        "stagnation": "Stagnation",
        "sun-without-flow": "Sun without flow",
    }
    texts = {name: f"this log cannot show it: it {why}" for name, why in unknowns.items()}
    texts |= {name: text for name, (text, _) in evidence.items()}
    return Table(
        "How the field ran",
        ("What", "Evidence"),
        [[title, texts.get(name, "none found")] for name, title in titles.items()],
        "The heat is an estimate. Within one year, a trend may be the season's as well as soiling's.",
    )
