"""What the campaign or the rated values tell of the points' angle, diffuse light and stored heat."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.points import Points
from heliotest.engine.fit import Departures, Fit
from heliotest.engine.judging.method import FitInput
from heliotest.engine.methods import names_measuring
from heliotest.engine.methods.angle_modifier.heat_loss import outlet_capacity
from heliotest.engine.methods.steady_state.casing import casing_drift
from heliotest.engine.methods.steady_state.light import Light
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import iam
from heliotest.plans.setup import Rated

_NORMAL = 3.0
"""Degrees within which no modifier is needed."""
_USUAL_B0 = 0.1
_PLANES = ("longitudinal", "transversal")


@dataclass(frozen=True, eq=False)
class Corrections:
    """Each is None if it is unknown."""

    modifier: Array | None
    kd: float | None
    stored: Array | None
    """W/m2 that each point's collector took up by warming."""
    at_normal: bool
    casing_drift: Array
    """K/s at which the casing follows the inlet. No other test gives its capacity."""
    modelled: Departures | None = None
    """Where the all-weather fit of the same samples gave the corrections, the casing's heat included."""
    kd_doubt: float = 0.0
    capacity_doubt: float = 0.0
    """J/(m2 K). Both are 95 % half-widths, where the points' own scatter gave the correction."""
    air: Array | None = None
    """W/m2 that each point lost beyond what it would in air at 20 C. None too where that is negligible."""

    @property
    def made(self) -> list[str]:
        known = {"the angle": self.modifier, "diffuse light": self.kd, "stored heat": self.stored}
        known["the air's temperature"] = self.air
        return [name for name, value in known.items() if value is not None]

    @property
    def suffice(self) -> bool:
        """Whether the corrected points can be said to lie at normal incidence."""
        return self.modifier is not None or (self.at_normal and bool(self.made))

    def applied(self, light: Light) -> Light:
        given = {"modifier": self.modifier, "kd": self.kd, "stored": self.stored}
        light = replace(light, **{name: value for name, value in given.items() if value is not None})  # type: ignore[arg-type]
        return light if self.air is None else replace(light, stored=light.stored + self.air)


def corrections_for(context: Context, fit_input: FitInput, points: Points) -> Corrections:
    """By the all-weather fit, else the campaign's other tests, else the rated values."""
    at_normal = bool(np.all(np.abs(points["incidence"]) <= _NORMAL))
    diffuse_logged, following = not np.isnan(points["diffuse"]).all(), np.zeros(len(points))
    if context.timed and not context.rows:
        lead_in = fit_input.window_rules.lead_in(fit_input.facts)
        following = casing_drift(points.start, points.end, points["inlet"], lead_in)
    if fit_input.departures and (modelled := fit_input.departures(points.start, points.end)):
        kd = modelled.kd if diffuse_logged else None
        return Corrections(modelled.modifier, kd, modelled.stored, at_normal, following, modelled)
    specimen, rated = context.specimen, context.specimen.rated or Rated()
    fits = list(filter(None, map(fit_input.fit_of, names_measuring("angle-response", "collector-equation"))))
    along, across = _curves(fits, rated, specimen.kind == "evacuated-tube")
    kd = _measured(fits, "kd") or rated.kd
    if kd is None and along and rated.iam and not across and specimen.kind != "evacuated-tube":
        kd = iam.diffuse_of_table(along)
    if kd is None and along and (across or specimen.kind != "evacuated-tube"):
        kd = iam.diffuse_modifier(along, across)
    if specimen.kind == "concentrating" or not diffuse_logged:
        kd = None
    stored = outlet_capacity(context, points, fit_input.points_of("time-constant")) * points["outlet_drift"]
    if not stored.any():
        stored = (_measured(fits, "a5") or rated.a5 or np.nan) * points["mean_drift"]
    return Corrections(
        _modifier(points, along, across, specimen.kind == "evacuated-tube"),
        kd,
        stored / 3600 if np.isfinite(stored).all() else None,
        at_normal,
        following,
    )


def _measured(fits: list[Fit], name: str) -> float | None:
    values = (fit.values[name].value for fit in fits if name in fit.values)
    return next((value for value in values if value and np.isfinite(value)), None)


def _curves(fits: list[Fit], rated: Rated, tubes: bool) -> tuple[iam.Curve | None, iam.Curve | None]:
    """The modifier along and across; the second is None where one curve serves every direction."""
    tables: dict[str, Mapping[float, float] | None] = {
        "longitudinal": rated.iam_longitudinal or rated.iam,
        "transversal": rated.iam_transversal,
    }
    # Where a curve was fitted together with the peak efficiency, b0 only comes near it.
    by_b0 = [fit for fit in fits if not ("eta0_b" in fit.values and "iam_tested_to" in fit.extras)]
    if not tubes and (b0 := _measured(by_b0, "b0")) is not None:
        return partial(iam.b0_form, b0=b0), None
    for fit in reversed(fits):
        for plane, table in (fit.extras.get("iam") or {}).items():
            tables[plane] = {float(angle): value for angle, value in table.items() if value is not None}
    along, across = (partial(iam.tabulated, table=table) if (table := tables[p]) else None for p in _PLANES)
    if not tubes and tables["longitudinal"] == tables["transversal"]:
        across = None  # a plate's one curve is over incidence, not a factor for each plane
    if along is None and rated.b0 is not None:
        return partial(iam.b0_form, b0=rated.b0), across
    return along, across


def _modifier(points: Points, along: iam.Curve | None, across: iam.Curve | None, tubes: bool) -> Array | None:
    if across and np.isfinite(points["transversal"] + points["longitudinal"]).all():
        # A fixed mount seldom shows the modifier along tubes, where their glass acts as a plate's does.
        along = along or partial(iam.b0_form, b0=_USUAL_B0)
        return iam.biaxial(points["longitudinal"], points["transversal"], along, across)
    if along is None or tubes or np.isnan(points["incidence"]).any():
        return None
    return along(points["incidence"])
