"""An offset between the inlet's and the outlet's thermometers, in a field whose pump rests at night.

It adds heat in step with the flow, which sun and losses do not. So a pump of varying speed shows it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Finding
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.engine.methods.field.extras import PairOffset
from heliotest.engine.methods.field.history import quick_student_t
from heliotest.engine.statistics.regression import least_squares
from heliotest.knowledge.arrays import Array

FACTS = {"pair_offset": "K", "pair_margin": "K"}
_DARK = 5.0  # W/m2
_RUNNING = 0.2
"""The share of the valid hours' flow."""
_FEWEST_DAYS = 15
_LEAST_FLOW_RANGE = 1.3
_GRAZING = 80.0  # deg


def is_unseen_at_night(hours: Points, overview: Points) -> bool:
    """The diagnosis needs flow in the dark: at rest, the pipes cool apart."""
    if not len(hours) or not hours["temperature_rise"].mean() > 0:
        return False
    return not np.any((overview["irradiance"] < _DARK) & _running(hours, overview))


def _running(hours: Points, overview: Points) -> NDArray[np.bool_]:
    return np.asarray(overview["least_flow"] > _RUNNING * hours["flow"].mean())


def find_offset(
    rules: WindowRules, hours: Points, overview: Points, loss: Callable[[Array], Array]
) -> PairOffset | None:
    """From the heat balance of all unshaded hours with flow. None if they cannot show it.

    The data sheet is not trusted: each day has an optical efficiency of its own, and the losses,
    the stored heat, the angle modifier and a constant are all fitted.
    """
    area, gain = rules.context.specimen.area, overview["gain"]
    slant = 1 / np.cos(np.radians(np.minimum(np.nan_to_num(overview["incidence"]), _GRAZING)))
    table = np.column_stack(
        [
            overview["power"] / area,
            overview["capacity_flow"] / area,
            loss(overview["mean"] - overview["ambient"]),
            overview["warming"],
            gain * slant,
            np.ones(len(gain)),
        ]
    )
    used = _running(hours, overview) & (overview["shaded"] == 0) & (overview["missing"] == 0)
    used &= (gain > _DARK) & np.isfinite(table).all(axis=1)
    table, gain = table[used], gain[used]
    _, day, counts = np.unique(rules.days(overview.start[used]), return_inverse=True, return_counts=True)
    days = int(np.sum(counts > 1))
    if days < _FEWEST_DAYS or np.quantile(table[:, 1], 0.9) < _LEAST_FLOW_RANGE * np.quantile(
        table[:, 1], 0.1
    ):
        return None
    for column in table.T:
        column -= gain * (np.bincount(day, gain * column) / np.bincount(day, gain * gain))[day]
    # The days' own efficiencies leave only rounding of a term that is in step with the gain.
    power, terms = table[:, 0], table[:, 1:][:, np.abs(table[:, 1:]).max(axis=0) > 1e-9]
    coefficients, covariance = least_squares(terms, power)
    if not np.isfinite(covariance).all():
        return None
    # A day's hours share their errors.
    pulls = np.bincount(day, terms @ covariance[0] * (power - terms @ coefficients))
    freedom = days - terms.shape[1]
    offset, margin = (
        float(coefficients[0]),
        quick_student_t(freedom) * float(np.sqrt(pulls @ pulls * days / freedom)),
    )
    return {"offset": offset, "ci95": (offset - margin, offset + margin), "days": days}


def facts_of(found: PairOffset | None) -> dict[str, float]:
    return (
        {"pair_offset": found["offset"], "pair_margin": found["ci95"][1] - found["offset"]} if found else {}
    )


def _text(found: PairOffset) -> str:
    low, high = found["ci95"]
    return f"{found['offset']:+.1f} K (95 %: {low:+.1f} to {high:+.1f}) on {found['days']} days"


def note(hours: Points, found: PairOffset | None) -> str:
    effect = f"each 1 K would move the measured power by {100 / hours['temperature_rise'].mean():.1f} %"
    if found:
        return (
            "the pump never runs for a dark hour, so only its changing flow shows an offset between inlet "
            f"and outlet, as {_text(found)}: {effect}"
        )
    cause = "the pump never runs for a dark hour" if "flow" in hours else "the flow is not logged"
    return f"{cause}, so this log cannot show an offset between inlet and outlet: {effect}"


def with_evidence(finding: Finding, found: PairOffset | None) -> Finding:
    if finding.id != "sensor-offset" or not found:
        return finding
    return replace(
        finding,
        message=f"{finding.message.rstrip('.')}: the outlet reads {_text(found)}.",
        channel="outlet",
        details={**finding.details, "evidence": _text(found)},
    )
