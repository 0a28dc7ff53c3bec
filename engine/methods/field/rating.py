"""The power that a data sheet promises, by the three formulas of ISO 24194."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import iam
from heliotest.plans.setup import Rated

BEAM_SHARE = 0.85
"""Of the sky under which ISO 9806 converts between the beam and the hemispherical peak efficiency."""

LIGHT = {1: ("irradiance",), 2: ("beam", "diffuse"), 3: ("beam",)}
"""The channels that each formula reads; the first has the irradiance floor."""


@dataclass(frozen=True)
class Rating:
    rated: Rated
    formula: int

    @property
    def lacks(self) -> list[str]:
        """The keys of `rated` without which the formula cannot be worked."""
        own = {1: ("a1",), 2: ("kd", "a1"), 3: ("a1",)}[self.formula]
        absent = [name for name in (*own, "a5") if getattr(self.rated, name) is None]
        return absent if self._peak is not None else ["eta0_hem" if self.formula == 1 else "eta0_b", *absent]

    @property
    def is_biaxial(self) -> bool:
        return bool(self.rated.iam_longitudinal and self.rated.iam_transversal and not self.rated.iam)

    @property
    def has_modifier(self) -> bool:
        return self.is_biaxial or bool(self.rated.iam) or self.rated.b0 is not None

    @property
    def angles(self) -> tuple[str, ...]:
        return ("longitudinal", "transversal") if self.is_biaxial else ("incidence",) * self.has_modifier

    @property
    def channels(self) -> tuple[str, ...]:
        return (*LIGHT[self.formula], *self.angles, "mean", "ambient")

    @property
    def _peak(self) -> float | None:
        rated = self.rated
        given, other = (rated.eta0_hem, rated.eta0_b) if self.formula == 1 else (rated.eta0_b, rated.eta0_hem)
        if given is not None or other is None or rated.kd is None:
            return given
        share = BEAM_SHARE + (1 - BEAM_SHARE) * rated.kd
        return other * share if self.formula == 1 else other / share

    def beam_modifier(self, channels: Mapping[str, Array]) -> Array | float:
        rated = self.rated
        if rated.iam:
            return iam.tabulated(channels["incidence"], rated.iam)
        if rated.iam_longitudinal and rated.iam_transversal:
            along, across = (
                partial(iam.tabulated, table=t) for t in (rated.iam_longitudinal, rated.iam_transversal)
            )
            return iam.biaxial(channels["longitudinal"], channels["transversal"], along, across)
        return 1.0 if rated.b0 is None else iam.b0_form(channels["incidence"], rated.b0)

    @property
    def used(self) -> dict[str, Any]:
        """The values of `rated` that the formula reads."""
        rated = self.rated
        own, other = ("eta0_hem", "eta0_b") if self.formula == 1 else ("eta0_b", "eta0_hem")
        peak = own if getattr(rated, own) is not None else other
        tables = ("iam_longitudinal", "iam_transversal")
        names = (
            peak,
            *["kd"] * (self.formula != 3 or peak == other),
            *("a1", "a8" if self.formula == 3 else "a2", "a5"),
            *(tables if self.is_biaxial else ("iam" if rated.iam else "b0",)),
        )
        return {name: getattr(rated, name) for name in names if getattr(rated, name) is not None}

    def gain(self, channels: Mapping[str, Array]) -> Array:
        """W/m2, with the fluid as warm as the air."""
        rated, modifier = self.rated, self.beam_modifier(channels)
        if self.formula == 1:
            diffuse = (1 - BEAM_SHARE) * (rated.kd or 0.0)
            light = channels["irradiance"] * (BEAM_SHARE * modifier + diffuse) / (BEAM_SHARE + diffuse)
        elif self.formula == 2:
            light = modifier * channels["beam"] + (rated.kd or 0.0) * channels["diffuse"]
        else:
            light = modifier * channels["beam"]
        return np.asarray((self._peak or 0.0) * light)

    def loss(self, excess: Array) -> Array:
        """W/m2, with the fluid `excess` kelvins above the air."""
        rated = self.rated
        curvature = (rated.a8 or 0.0) * excess**4 if self.formula == 3 else (rated.a2 or 0.0) * excess**2
        return np.asarray((rated.a1 or 0.0) * excess + curvature)
