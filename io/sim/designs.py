"""From a collector's construction to its optics, and to the surfaces and masses that exchange its heat."""

import math
from dataclasses import dataclass

from heliotest.io.sim import ray_optics
from heliotest.io.sim.ray_optics import TUBE_ABSORBER, TUBE_GLASS, RayOptics, Sizes
from heliotest.plans.rig_file.construction_simulation import Construction, Design
from heliotest.plans.setup import Specimen

_GLASS_CAPACITY = 2500.0 * 800.0  # J/(m3 K)
_CHANNEL = 0.008  # m, the bore of a fluid channel
_ENVELOPE = 1.7  # a trough's glass over its receiver, in diameter
_TROUGH_FROM = 8.0
_USUAL_RATIO = 25.0
_USUAL_TILT = 45.0
_DESIGNS: dict[str, Design] = {
    "glazed": "flat-plate",
    "evacuated-tube": "tubes",
    "unglazed": "unglazed",
    "concentrating": "trough",
    "air": "air-heater",
}


@dataclass(frozen=True)
class Built:
    """Surfaces are per square metre of the specimen's area."""

    design: Design
    sizes: Sizes
    optics: RayOptics
    absorber_surface: float
    outer_surface: float
    """What the wind touches: the glass, or a bare absorber."""
    sky_view: float
    """The share of the outer surface that faces forwards; the rest sees things as warm as the air."""
    transfer: float
    """W/(m2 K) from the absorber's mean temperature to the fluid."""
    tilt: float

    @property
    def glass_capacity(self) -> float:
        return self.outer_surface * self.sizes["glass"] * _GLASS_CAPACITY

    @property
    def glass_gain(self) -> float:
        """The light absorbed in the glass over that absorbed in the absorber."""
        return math.expm1(self.sizes["extinction"] * self.sizes["glass"]) / self.sizes["absorptance"]


def build(construction: Construction, specimen: Specimen) -> Built:
    design, ratio = _DESIGNS[specimen.kind], specimen.concentration_ratio or _USUAL_RATIO
    if design == "trough" and ratio < _TROUGH_FROM:
        design = "cpc"
    sizes = construction.sizes(design)
    absorber = outer = aperture = sizes["aperture"]
    sky_view = 1.0
    if design == "tubes":
        optics = ray_optics.tubes(sizes)
        absorber, outer = (
            aperture * math.pi * d / sizes["tube_spacing"] for d in (TUBE_ABSORBER, TUBE_GLASS)
        )
        sky_view = 0.5
    elif design == "trough":
        optics, absorber = ray_optics.trough(sizes, ratio), aperture / ratio
        outer, sky_view = _ENVELOPE * absorber, 0.8
    elif design == "cpc":
        optics, absorber = ray_optics.cpc(sizes, ratio), aperture / ratio
    else:
        optics = ray_optics.bare_plate(sizes) if design == "unglazed" else ray_optics.glazed_plate(sizes)
    transfer = absorber * (_fin_transfer(sizes) if "fin_width" in sizes else sizes["film"])
    tilt = _USUAL_TILT if specimen.tilt is None or specimen.tracking else specimen.tilt
    return Built(design, sizes, optics, absorber, outer, sky_view, transfer, tilt)


def _fin_transfer(sizes: Sizes) -> float:
    """Per m2 of fin. An evenly heated fin's temperature is a parabola; bond and film follow in series."""
    width = sizes["fin_width"]
    fin = max(width - _CHANNEL, 0.0) ** 3 / (12 * sizes["fin_conductivity"] * sizes["fin_thickness"] * width)
    return 1 / (fin + width / sizes["bond"] + width / (math.pi * _CHANNEL * sizes["film"]))
