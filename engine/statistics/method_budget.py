"""`method95`: the doubt from what a test neither measures nor corrects (GUM's type B).

Each effect has a plausible range, which the rule file gives, and each value a sensitivity to it. Their
products add in quadrature. An effect that was measured or corrected is left out, or keeps a smaller range.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from heliotest.engine.fit import Effect, Table, Value

_LEAST_LISTED = 0.02
"""An effect that gives less than this share of a value's `method95` is not worth a figure."""


def method95(name: str, effects: Sequence[Effect]) -> float | None:
    """The half-width for one value. None if no effect names it, or a sensitivity is unknown."""
    named = [effect for effect in effects if name in effect.sensitivity]
    total = math.hypot(*(effect.shift(name) for effect in named if not effect.known))
    total += sum(effect.shift(name) for effect in named if effect.known)
    return total if named and math.isfinite(total) else None


def with_method95(values: Mapping[str, Value], effects: Sequence[Effect]) -> dict[str, Value]:
    """The values with `method95`, and with it added to `u95`. Call it once, after the calibration's part."""
    return {name: _widened(value, method95(name, effects)) for name, value in values.items()}


def _widened(value: Value, method: float | None) -> Value:
    if method is None or value.value is None:
        return value
    rest = value.u95
    if rest is None and value.ci95 is not None:
        rest = (value.ci95[1] - value.ci95[0]) / 2
    # Without the scatter's part, the method's alone would pass for the whole.
    whole = math.hypot(rest, method) if rest is not None and math.isfinite(rest) else None
    return replace(value, method95=method, u95=whole)


def budget_table(values: Mapping[str, Value], shown: Sequence[str], effects: Sequence[Effect]) -> Table:
    """What each effect adds to the `shown` values, the largest first."""
    totals = {name: total for name in shown if name in values and (total := values[name].method95)}

    def weight(effect: Effect) -> float:
        return max((effect.shift(name) / total for name, total in totals.items()), default=0.0)

    def cell(effect: Effect, name: str) -> str:
        return _half(effect.shift(name)) if effect.shift(name) >= _LEAST_LISTED * totals[name] else ""

    rows: list[list[str | float | None]] = [
        [effect.says, _range_text(effect), *(cell(effect, name) for name in totals), effect.remedy]
        for effect in sorted(effects, key=weight, reverse=True)
        if weight(effect) >= _LEAST_LISTED
    ]
    if rows:
        rows.append(["together: method95", "", *map(_half, totals.values()), ""])
    caption = "Each figure is the plausible range times the value's sensitivity, in the value's unit."
    caption += " They add in quadrature; what is left uncorrected adds in full."
    return Table("What the method leaves out", ("Effect", "Range", *totals, "To remove it"), rows, caption)


def _range_text(effect: Effect) -> str:
    if effect.known:
        return "known"
    if effect.unit == "%":
        return f"±{100 * effect.range:.3g} %"
    return f"±{float(f'{effect.range:.3g}'):g} {'' if effect.unit == '1' else effect.unit}".strip()


def _half(shift: float) -> str:
    if shift < 1e-14:
        return ""
    if shift < 1e-6:
        return f"±{shift:.1e}"
    return f"±{shift:.{max(0, 1 - math.floor(math.log10(shift)))}f}"
