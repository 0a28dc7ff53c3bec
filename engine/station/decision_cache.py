"""Keeps a rulebook's decision for as long as no fact has crossed a limit."""

import math
from collections.abc import Collection, Mapping

from heliotest.knowledge.expressions.tree import Node
from heliotest.knowledge.rulebook.decisions import Decision
from heliotest.knowledge.rulebook.rulebook import Rulebook

_CLEARANCE = 1e-5
"""A fact this close to a limit always goes to the rulebook, because rounding decides the outcome."""


class DecisionCache:
    """Spares `Safety` a run of its rules at every sample. Each rule must compare one fact with constants."""

    def __init__(self, book: Rulebook, constants: Mapping[str, float]) -> None:
        self._book = book
        self._limits: list[tuple[str, float, float]] = []
        for criterion in book.criteria:
            measure = criterion.measure
            if measure.role != "fact" or measure.value != 1 or not _made_of(criterion.nodes[1:], constants):
                raise ValueError(f"'{criterion.id}' does not hold a bare fact against constant limits")
            self._limits.append((measure.name, *book.limits(criterion.id, constants)))
        self._bands: list[tuple[str, float, float]] = []
        self._unknown: list[str] = []
        self._decision: Decision | None = None

    def band(self, *names: str) -> tuple[float, float]:
        """The open range in which any of these facts may lie, without changing the last decision."""
        low, high = -math.inf, math.inf
        for name, start, end in self._bands:
            if name in names:
                low, high = max(low, start), min(high, end)
        return (0.0, 0.0) if any(name in self._unknown for name in names) else (low, high)

    def decide(self, facts: Mapping[str, float]) -> Decision:
        """Every fact must be there; NaN is unknown."""
        if self._decision is not None:
            for name, low, high in self._bands:
                if not low < facts[name] < high:
                    break
            else:
                if not self._unknown or all(math.isnan(facts[name]) for name in self._unknown):
                    return self._decision
        self._unknown = [name for name, _, _ in self._limits if math.isnan(facts[name])]
        bands: dict[str, tuple[float, float]] = {}
        for name, low, high in self._limits:
            if name not in self._unknown:
                start, end = _band(facts[name], low, high)
                others = bands.get(name, (start, end))
                bands[name] = max(start, others[0]), min(end, others[1])
        self._bands = [(name, *band) for name, band in bands.items()]
        self._decision = self._book.decide(facts)
        return self._decision


def _made_of(limits: Collection[Node], constants: Collection[str]) -> bool:
    return all(node.name in constants for limit in limits for node in limit.walk() if node.role == "fact")


def _band(value: float, low: float, high: float) -> tuple[float, float]:
    """The open range about the value in which the criterion's outcome cannot change."""
    start, end = (-math.inf, low) if value < low else (high, math.inf) if value > high else (low, high)
    inner = start + _CLEARANCE, end - _CLEARANCE
    return inner if inner[0] < value < inner[1] else (0.0, 0.0)
