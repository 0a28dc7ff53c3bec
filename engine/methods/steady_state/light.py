"""The light that each kind of collector can use, on which its efficiency is stated."""

from dataclasses import dataclass

import numpy as np

from heliotest.engine.statistics.calibration import Columns
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import efficiency
from heliotest.knowledge.physics.sky import black_body


@dataclass(frozen=True, eq=False)
class Light:
    """As it stands by default, it is the global irradiance."""

    kd: float = 1.0
    """What diffuse light is worth. With 0, efficiency is stated on the beam."""
    sky: float = 0.0
    """What net long-wave irradiance is worth: emittance over absorptance, for an unglazed absorber."""
    usual_longwave: float = efficiency.REFERENCE_LONGWAVE
    """W/m2, net. It stands in where none was measured."""
    modifier: Array | float = 1.0
    """Each point's modifier for the beam."""
    stored: Array | float = 0.0
    """W/m2 to add to each point's power."""

    @property
    def name(self) -> str:
        return "net irradiance" if self.sky else "irradiance" if self.kd else "beam irradiance"

    def of(self, columns: Columns) -> Array:
        """In W/m2. Under the blue sky at normal incidence, the sunlight in it is the global irradiance."""
        if not self.kd:
            return np.asarray(self.modifier * columns["beam"])
        scattered = diffuse_of(columns)
        sunlight = self.modifier * (columns["irradiance"] - scattered) + self.kd * scattered
        sunlight = sunlight / efficiency.hemispherical(1, self.kd)
        return np.asarray(sunlight + self.sky * self.net_longwave(columns) if self.sky else sunlight)

    def efficiency(self, columns: Columns) -> Array:
        return np.asarray((columns["efficiency"] * columns["irradiance"] + self.stored) / self.of(columns))

    def net_longwave(self, columns: Columns) -> Array:
        net = columns.get("longwave", np.nan) - black_body(columns["ambient"])
        return np.where(np.isfinite(net), net, self.usual_longwave)

    @property
    def blue(self) -> float:
        """Under the blue reporting sky."""
        beam, diffuse = efficiency.SKIES["blue"]
        return beam + diffuse + self.sky * efficiency.REFERENCE_LONGWAVE if self.kd else beam


def diffuse_of(columns: Columns) -> Array:
    """As measured, else the blue sky's share."""
    total = columns["irradiance"]
    measured = columns.get("diffuse", np.nan)
    return np.where(
        np.isfinite(measured), np.clip(measured, 0, total), efficiency.BLUE_DIFFUSE_FRACTION * total
    )
