"""Channels that are read less often than the samples come, and so must not pass for steady ones."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.derive import available_channels
from heliotest.engine.data.samples import Samples
from heliotest.knowledge import channels
from heliotest.knowledge.expressions.tree import Node

READINGS_NEEDED = dict.fromkeys(("range", "deviation", "sd", "change", "rate", "slope"), 2)
READINGS_NEEDED |= dict.fromkeys(("min", "max", "means"), 1)
"""How many of a channel's own steps must fit into the time that a statistic covers."""
MEANS = ("mean", "median", "integral")


def slow_channels(context: Context, prepare: Callable[[Samples], Samples]) -> dict[str, float]:
    """The seconds between true readings of each slow channel, and of all that follow from one.

    `prepare` adds a method's own channels.
    """
    own = {k: s for k, s in context.steps.items() if channels.owner_of(k) in (None, context.specimen_id)}
    if not own:
        return {}
    everything = available_channels(context)

    def unknown_without(names: set[str]) -> set[str]:
        trial = {name: np.full(2, np.nan if name in names else 1.0) for name in everything}
        prepared = prepare(Samples(np.array([0.0, context.step]), trial))
        return {name for name, values in prepared.channels.items() if np.isnan(values[-1])}

    steps: dict[str, float] = {}
    for step in sorted(set(own.values())):
        slow = {key for key in own if own[key] >= step}
        others = replace(context, keys=tuple(key for key in context.keys if key not in slow))
        names = {*(everything - available_channels(others)), *map(channels.name_of, slow)}
        steps |= dict.fromkeys(names | (unknown_without(names) - unknown_without(set())), step)
    return steps


def fickle_channels(steps: Mapping[str, float], own_units: Mapping[str, str]) -> dict[str, float]:
    """The slow channels of light and heat. Unlike the air's temperature, they cannot be guessed for long."""
    units = {**channels.UNITS, **own_units}
    return {name: step for name, step in steps.items() if units.get(name) in ("W", "W/m2")}


def slowest_in(node: Node, steps: Mapping[str, float]) -> float:
    """The longest step, in seconds, of the slow channels that the expression reads; 0 if it reads none."""
    return max((steps.get(part.name, 0.0) for part in node.walk() if part.role == "channel"), default=0.0)
