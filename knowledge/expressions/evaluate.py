"""Evaluates an expression's tree, over arrays or over plain floats. NaN is unknown, and spreads."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from heliotest.knowledge.units import ZERO_CELSIUS

if TYPE_CHECKING:
    from heliotest.knowledge.expressions.tree import Node

Leaves = Callable[["Node"], Any]
"""Gives the value of a channel, a fact, a statistic or `means`, in base units."""
ArrayFunction = Callable[[Leaves], Any]
FloatFunction = Callable[[Mapping[str, float]], float]

_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARE |= {"==": operator.eq, "!=": operator.ne}


def _folded(pair: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *values: reduce(pair, values)


def _array_comparison(compare: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _float_comparison(compare: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda a, b: math.nan if math.isnan(a) or math.isnan(b) else float(compare(a, b))


def _nearest(value: Any, *options: Any) -> Any:
    closest = reduce(
        lambda best, other: np.where(abs(other - value) < abs(best - value), other, best), options
    )
    return closest + 0 * value


_OVER_ARRAYS: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power},
    **{"negative": np.negative, "abs": np.abs, "sqrt": np.sqrt, "ln": np.log, "exp": np.exp},
    **{name: _array_comparison(compare) for name, compare in _COMPARE.items()},
    **{"max": _folded(np.maximum), "min": _folded(np.minimum)},
    **{"fmax": _folded(np.fmax), "fmin": _folded(np.fmin)},
    "and": _folded(lambda a, b: np.where((a == 0) | (b == 0), 0.0, np.sign(abs(a * b)))),
    "or": _folded(lambda a, b: np.where((abs(a) > 0) | (abs(b) > 0), 1.0, a * b)),
    "not": lambda a: 1 - np.sign(abs(a)),
    "round": lambda a: np.floor(a + 0.5),
    "cos": lambda a: np.cos(np.radians(a)),
    "sin": lambda a: np.sin(np.radians(a)),
    "kelvin": lambda a: a + ZERO_CELSIUS,
    "known": lambda a: np.isfinite(a) * 1.0,
    "otherwise": _folded(lambda a, b: np.where(np.isfinite(a), a, b)),
    "when": lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test, a, b)),
    "nearest": _nearest,
}
# Safety rules run on every sample, where numpy's call overhead would dominate.
_OVER_FLOATS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "negative": operator.neg, "abs": abs},
    **{name: _float_comparison(compare) for name, compare in _COMPARE.items()},
    "/": lambda a, b: a / b if b else a * math.inf,
    "max": _folded(lambda a, b: a if math.isnan(a) or a > b else b),
    "min": _folded(lambda a, b: a if math.isnan(a) or a < b else b),
    "known": lambda a: float(math.isfinite(a)),
    "otherwise": _folded(lambda a, b: a if math.isfinite(a) else b),
}


def _applied(function: Callable[..., Any], parts: list[Callable[[Any], Any]]) -> Callable[[Any], Any]:
    if len(parts) == 2:
        left, right = parts
        return lambda source: function(left(source), right(source))
    if len(parts) == 1:
        (only,) = parts
        return lambda source: function(only(source))
    return lambda source: function(*[part(source) for part in parts])


def over_arrays(node: Node, remember: bool = True) -> ArrayFunction:
    """Compile `node` to a function over arrays. Call that with numpy's floating-point warnings off."""
    if node.role == "number":
        value = node.value
        return lambda leaves: value
    if node.role != "function" or node.name == "means":
        return lambda leaves: leaves(node)
    if remember and (facts := _facts_alone(node)) is not None:
        return _remembered(over_arrays(node, remember=False), facts)
    return _applied(_OVER_ARRAYS[node.name], [over_arrays(arg, remember) for arg in node.args])


def _facts_alone(node: Node) -> list[Node] | None:
    """The facts of an expression that reads nothing else."""
    facts = {}
    for part in node.walk():
        if part.role == "fact":
            facts[part.key] = part
        elif part.role not in ("number", "function") or part.name == "means":
            return None
    return list(facts.values())


def _remembered(function: ArrayFunction, facts: list[Node]) -> ArrayFunction:
    """A specimen's facts seldom change, and numpy takes as long over one number as over a hundred."""
    last: tuple[list[float] | None, Any] = None, None

    def value(leaves: Leaves) -> Any:
        nonlocal last
        given, (before, result) = list(map(leaves, facts)), last
        if np.ndarray in map(type, given):
            return function(leaves)
        if given != before:
            last = given, (result := function(leaves))
        return result

    return value


def over_floats(node: Node) -> FloatFunction:
    """Compile an expression of facts alone, given in their own units. An absent fact is unknown."""
    name, value = node.name, node.value
    if node.role == "number":
        return lambda facts: value
    if node.role != "function":
        return lambda facts: facts.get(name, math.nan) * value

    def through_numpy(*values: float) -> float:
        with np.errstate(all="ignore"):
            return float(_OVER_ARRAYS[name](*values))

    function = _applied(_OVER_FLOATS.get(name, through_numpy), [over_floats(arg) for arg in node.args])
    if all(part.role in ("number", "function") for part in node.walk()):
        constant = function({})
        return lambda facts: constant
    return function
