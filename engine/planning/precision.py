"""Measuring on beyond the standard's minimum, until the plan's precision is reached."""

from collections.abc import Mapping, Sequence

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.precision import Shortfall, too_wide
from heliotest.knowledge.arrays import Array

_TERMS = {"fr_ta": (0, 2), "fr_ul": (1, 2), "eta0_linear": (0, 2), "a1_linear": (1, 2)}
_TERMS |= {"eta0_hem": (0, 3), "a1": (1, 3), "a2": (2, 3)}
"""Each value of the efficiency curve: its place among the coefficients of its fit, and their number."""


def shortfalls(campaign: Campaign, test: str, wanted: Mapping[str, float]) -> list[Shortfall]:
    """The test's values whose interval is still too wide. Nothing is fitted unless the plan names one."""
    method = campaign.window_rules(test).method
    return too_wide(method, campaign.estimate(test), wanted) if wanted.keys() & method.values else []


def narrowing(points: Points, names: Sequence[str], inlet: float, ambient: float, more: int) -> float:
    """The share of those values' variance that `more` points at this inlet would remove, on average."""
    light = points["irradiance"]
    taken = _design(points["inlet"] - points["ambient"], light)
    added = _design(np.full(more, inlet - ambient), np.full(more, np.median(light)))
    shares = []
    for place, count in (_TERMS.get(name, (1, 2)) for name in names):
        before, after = (_variance(rows[:, :count], place) for rows in (taken, np.vstack([taken, added])))
        shares.append(1 - after / before)
    return float(np.mean(shares))


def _design(excess: Array, light: Array) -> Array:
    return np.column_stack([np.ones_like(excess), 20 * excess / light, excess**2 / light / 2])


def _variance(design: Array, place: int) -> float:
    information = design.T @ design + 1e-9 * np.eye(design.shape[1])
    return float(np.linalg.inv(information)[place, place])
