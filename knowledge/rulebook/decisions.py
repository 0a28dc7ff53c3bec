"""What a rulebook concludes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Outcome = Literal["pass", "fail", "unknown", "waived"]
ACCEPTED = "accepted"


@dataclass(frozen=True)
class Decision:
    """Every rule's outcome for one set of readings."""

    rules: tuple[str, ...]
    """The criteria, then the conclusions."""
    outcomes: tuple[Outcome, ...]
    accepted: bool
    blockers: tuple[str, ...]
    """The rules that stand in the way of acceptance, failed or unknown."""
    fired: tuple[str, ...] = field(default=(), compare=False)
    """experta's trace."""

    def __getitem__(self, rule: str) -> Outcome:
        return self.outcomes[self.rules.index(rule)]

    def holds(self, rule: str) -> bool:
        """Whether a rule passed or is waived. One that the rule file lacks does not hold."""
        return rule in self.rules and self[rule] in ("pass", "waived")


@dataclass(frozen=True)
class Check:
    """One criterion's measure and limits, in the rule's own unit. NaN is unknown, and None is no limit."""

    id: str
    outcome: Outcome
    measured: float
    min: float | None
    max: float | None
    unit: str
    source: str

    @property
    def margin(self) -> float:
        """The distance to the nearer limit; negative outside."""
        below = float("inf") if self.min is None else self.measured - self.min
        above = float("inf") if self.max is None else self.max - self.measured
        return float("nan") if math.isnan(below) or math.isnan(above) else min(below, above)


@dataclass(frozen=True)
class Need:
    """Something that the standard still lacks: a campaign rule that does not hold."""

    id: str
    """The rule's id in its file."""
    test: str
    message: str
    check: Check
    about: Mapping[str, float] = field(default_factory=dict)
    """The values of the rule's `each`, in base units: `{"level": 0.3}`."""
    then: Mapping[str, str] = field(default_factory=dict)
    lacks: tuple[str, ...] = ()
    """Setup values without which no measurement can meet it."""
    inlet: float | None = None
    """The inlet temperature that would meet it, in C, where its rule names one."""


def shown_unit(rule: str, unit: str) -> str:
    """The unit to print. `data-complete` measures what is missing, so a bare "94 %" would mislead."""
    return "% missing" if (rule, unit) == ("data-complete", "%") else unit


def quantity_text(value: float, unit: str, digits: int = 4) -> str:
    if math.isnan(value):
        return "unknown"
    text = f"{value:z.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:z.{digits}g}"
    return text if unit == "1" else f"{text} {unit}"


def range_text(low: str | None, high: str | None, unit: str = "") -> str:
    if not (low or high):
        return ""
    text = f"{low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"
    return text if unit in ("", "1") else f"{text} {unit}"


def limits_text(check: Check) -> str:
    low, high = (None if limit is None else quantity_text(limit, "1") for limit in (check.min, check.max))
    return range_text(low, high, check.unit)


def measured_text(check: Check) -> str:
    """The measure as text, with more digits where rounding would make it equal its limit."""
    limits = [quantity_text(limit, "1") for limit in (check.min, check.max) if limit is not None]
    digits = 10 if quantity_text(check.measured, "1") in limits else 4
    return quantity_text(check.measured, shown_unit(check.id, check.unit), digits)
