"""Finds rules that nothing can meet."""

import itertools
import math
from collections.abc import Iterator

from heliotest.knowledge.errors import InputError
from heliotest.knowledge.expressions.evaluate import over_floats
from heliotest.knowledge.expressions.tree import Node
from heliotest.knowledge.rulebook.compiler import Criterion, Logic
from heliotest.knowledge.rulebook.decisions import ACCEPTED, Outcome, quantity_text
from heliotest.knowledge.rulebook.inference import truth
from heliotest.knowledge.rulebook.rulebook import Rulebook

Bounds = tuple[float, float]
_ANY: Bounds = (-math.inf, math.inf)
_POSITIVE: Bounds = (0, math.inf)
_SHARE: Bounds = (0, 1)
_CHANNELS: dict[str, Bounds] = {
    # Beside a cloud's bright edge the sun may pass the solar constant, but not by this much.
    **dict.fromkeys(("irradiance", "beam", "diffuse", "dni", "ghi"), (0, 2000)),
    **dict.fromkeys(("shaded", "mixing", "isolated", "humidity"), _SHARE),
    **dict.fromkeys(("incidence", "tilt"), (0, 180)),
    **dict.fromkeys(("flow", "volume_flow", "tank_spread"), _POSITIVE),
    "wind": (0, 115),
    "ambient": (-90, 60),
}
_NEVER_NEGATIVE = {"abs", "sqrt", "sd", "range", "deviation", "count", "interval", "pairs", "levels", "area"}
_KEEP_BOUNDS = {"mean", "median", "min", "max", "first", "last", "means", "otherwise"}
_MOST_INPUTS = 12


def _bounds(node: Node) -> Bounds:
    if node.role == "number":
        return node.value, node.value
    if node.role == "channel":
        return _CHANNELS.get(node.name, _ANY)
    if node.name in _NEVER_NEGATIVE or node.name == "missing":
        return _SHARE if node.name == "missing" else _POSITIVE
    parts = [_bounds(arg) for arg in node.args[: 1 if node.name == "means" else None]]
    if node.name in _KEEP_BOUNDS:
        return min(low for low, _ in parts), max(high for _, high in parts)
    return _POSITIVE if node.name in ("*", "/", "+") and all(low >= 0 for low, _ in parts) else _ANY


def _allowed(criterion: Criterion) -> Bounds:
    """Its limits, where they are fixed."""
    low, high = (
        over_floats(side)({})
        if side and all(n.role in ("number", "function") for n in side.walk())
        else math.nan
        for side in (criterion.low, criterion.high)
    )
    return (-math.inf if math.isnan(low) else low), (math.inf if math.isnan(high) else high)


def _impossible(criterion: Criterion) -> str | None:
    (low, high), (least, most) = _allowed(criterion), _bounds(criterion.measure)

    def shown(value: float) -> str:
        return quantity_text(criterion.unit.from_base(value), criterion.unit.text)

    if low > high:
        return f"min ({shown(low)}) is above max ({shown(high)})"
    if high < least:
        return f"max is {shown(high)}, but the measure is never below {shown(least)}"
    return f"min is {shown(low)}, but the measure is never above {shown(most)}" if low > most else None


def _spelled_out(logic: Logic | str, conclusions: dict[str, Logic], depth: int = 6) -> Logic | str:
    if isinstance(logic, str):
        return (
            _spelled_out(conclusions[logic], conclusions, depth - 1)
            if depth and logic in conclusions
            else logic
        )
    return Logic(logic.operator, tuple(_spelled_out(part, conclusions, depth) for part in logic.parts))


def _mentions(logic: Logic | str) -> list[str]:
    return [logic] if isinstance(logic, str) else [name for part in logic.parts for name in _mentions(part)]


def _can_be(wanted: Outcome, logic: Logic | str, fixed: dict[str, Outcome]) -> bool:
    """For a formula in which every rule but the fixed ones stands once."""
    if isinstance(logic, str):
        return fixed.get(logic, wanted) == wanted
    if not logic.parts or set(_mentions(logic)) <= fixed.keys():
        return truth(logic, fixed) == wanted
    negated = logic.operator in ("not", "unless")
    inner: Outcome = {"pass": "fail", "fail": "pass"}[wanted] if negated else wanted  # type: ignore[assignment]
    every = (logic.operator != "any") == (wanted == "pass")
    return (all if every else any)(_can_be(inner, part, fixed) for part in logic.parts)


def _contradicts_itself(logic: Logic | str) -> bool:
    names = _mentions(logic)
    repeated = sorted({name for name in names if names.count(name) > 1})
    if len(repeated) > _MOST_INPUTS:
        return False
    both: tuple[Outcome, ...] = ("pass", "fail")
    cases = itertools.product(both, repeat=len(repeated))
    return not any(_can_be("pass", logic, dict(zip(repeated, case, strict=True))) for case in cases)


def unmeetable(book: Rulebook, accepts: bool = True) -> Iterator[InputError]:
    """An error for each rule that cannot be met. With `accepts`, the rules must also hold all at once."""
    for criterion in book.criteria:
        if reason := _impossible(criterion):
            yield criterion.place.error(f"nothing can meet '{criterion.id}': {reason}")
    binding = [
        criterion
        for criterion in book.criteria
        if accepts and criterion.id in book.gates and not _impossible(criterion)
    ]
    for one, other in itertools.combinations(binding, 2):
        same = [(c.measure.key, c.where and c.where.key) for c in (one, other)]
        (low, high), (other_low, other_high) = _allowed(one), _allowed(other)
        if same[0] == same[1] and max(low, other_low) > min(high, other_high):
            yield other.place.error(f"nothing can meet both '{one.id}' and '{other.id}'")
    logics = {conclusion.id: conclusion.logic for conclusion in book.conclusions}
    for name, logic in logics.items():
        if (accepts or name != ACCEPTED) and _contradicts_itself(_spelled_out(logic, logics)):
            section = "campaign" if name in book.file.test(book.test).campaign else "conclusions"
            yield book.file.place("tests", book.test, section, name).error(f"'{name}' can never hold")
            return
