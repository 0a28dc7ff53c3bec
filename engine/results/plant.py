"""The power check of a whole plant, from those of its separately metered arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.results.types import PlantTotal

_RESAMPLINGS = 1000
_FEWEST_DAYS = 5


def plant_totals(campaigns: Mapping[str, Campaign], specimens: Mapping[str, Any]) -> dict[str, PlantTotal]:
    """By test, for those that set a measured power against an estimate."""
    tests = next(iter(specimens.values()))["tests"]
    return {
        test: _total(test, campaigns, [results["tests"][test] for results in specimens.values()])
        for test, results in tests.items()
        if "safety_factor" in results
    }


def _total(test: str, campaigns: Mapping[str, Campaign], checks: list[Mapping[str, Any]]) -> PlantTotal:
    """Each array counts by its area, with the mean of its own valid hours."""
    areas = np.array([campaign.context.specimen.area for campaign in campaigns.values()])
    shares = areas / areas.sum()
    measured, estimated = (
        np.array([check["values"][name]["value"] for check in checks], float) * shares
        for name in ("measured", "estimated")
    )
    safe = float(measured.sum() / (estimated @ [check["safety_factor"] for check in checks]))
    least = next(iter(campaigns.values())).window_rules(test).campaign_book.limits("power-met")[0]
    yields = np.array([check.get("total", {}).get("yield") for check in checks], float)
    return {
        "area": float(areas.sum()),
        "measured": float(measured.sum()),
        "estimated": float(estimated.sum()),
        "ratio": float(measured.sum() / estimated.sum()),
        "ratio_ci95": _interval(test, campaigns),
        "ratio_safe": safe,
        "passed": None if any(check["passed"] is None for check in checks) else bool(safe >= least),
        "heat": float(yields @ areas),
        "estimated_light": any(check["estimated_light"] for check in checks),
    }


def _interval(test: str, campaigns: Mapping[str, Campaign]) -> tuple[float, float] | None:
    """The same days are drawn for all arrays, for they share the weather."""
    arrays = [(campaign.context.specimen.area, campaign.points(test)) for campaign in campaigns.values()]
    if min(len(np.unique(hours["day"])) for _, hours in arrays) < _FEWEST_DAYS:
        return None
    days = np.unique(np.concatenate([hours["day"] for _, hours in arrays]))
    draws = np.random.default_rng(0).integers(len(days), size=(_RESAMPLINGS, len(days)))
    powers = np.zeros((2, _RESAMPLINGS))
    for area, hours in arrays:
        count, *sums = (
            np.bincount(days.searchsorted(hours["day"]), weights, len(days))[draws].sum(axis=1)
            for weights in (None, hours["measured"], hours["estimated"])
        )
        powers += area * np.array(sums) / np.where(count > 0, count, np.nan)
    low, high = np.nanpercentile(powers[0] / powers[1], (2.5, 97.5))
    return float(low), float(high)
