"""What a rulebook concludes."""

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
    """One criterion held against one measure, in the rule's own unit. NaN is unknown, None no limit."""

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
        return float("nan") if below != below or above != above else min(below, above)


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


def quantity_text(value: float, unit: str) -> str:
    if value != value:
        return "unknown"
    digits = f"{value + 0.0:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value + 0.0:.4g}"
    return digits if unit == "1" else f"{digits} {unit}"


def limits_text(check: Check) -> str:
    if check.min is not None and check.max is not None:
        return f"{quantity_text(check.min, '1')} to {quantity_text(check.max, check.unit)}"
    if check.min is not None:
        return f"at least {quantity_text(check.min, check.unit)}"
    return "" if check.max is None else f"at most {quantity_text(check.max, check.unit)}"
