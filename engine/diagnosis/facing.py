"""The light on the collector against the most that its stated plane can get: conventions of angles."""

from functools import cache

import numpy as np

from heliotest.engine.data.geometry import orientation
from heliotest.engine.diagnosis.case import Case
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import sky, sun

FACTS = dict.fromkeys(("unexplained", "if_turned", "if_other_hemisphere", "if_other_longitude"), "1")
FACTS |= dict.fromkeys(("stated_azimuth", "turned_azimuth", "stated_latitude", "stated_longitude"), "deg")
FACTS |= {"sunny_time": "h"}
_CLEANEST_AIR = 2.0  # Linke's turbidity


def check(case: Case) -> None:
    context, samples = case.context, case.samples
    site, specimen = context.site, context.specimen
    bright = samples.get("irradiance") > case.setting("facing", "bright")
    if site is None or not context.timed or case.is_logged("incidence") or not bright.any():
        return
    time, measured = samples.time[bright] - context.averaging / 2, samples["irradiance"][bright]
    margin = case.setting("facing", "margin")

    @cache
    def clearest_sky(latitude: float, longitude: float) -> tuple[sun.SunPosition, Array, Array]:
        position = sun.position(time, latitude, longitude)
        return position, *sky.clear_sky(time, position.zenith, _CLEANEST_AIR, site.elevation)

    def too_bright(latitude: float, longitude: float, turn: float = 0.0) -> float:
        """The share of the bright samples that exceed what the clearest sky gives that plane."""
        position, dni, diffuse = clearest_sky(latitude, longitude)
        if (plane := orientation(specimen, position)) is None:
            return np.nan
        facing = np.maximum(np.cos(np.radians(sun.incidence(position, plane[0], plane[1] + turn))), 0)
        return float(np.mean(measured > np.nan_to_num(dni * facing + diffuse) + margin))

    azimuth = np.nan if specimen.azimuth is None or specimen.tracking else specimen.azimuth
    facts = {
        "sunny_time": bright.sum() * case.step / 3600,
        "unexplained": too_bright(site.latitude, site.longitude),
        "if_turned": 1.0 if specimen.tracking else too_bright(site.latitude, site.longitude, 180),
        "if_other_hemisphere": too_bright(-site.latitude, site.longitude),
        "if_other_longitude": too_bright(site.latitude, -site.longitude),
        "stated_azimuth": azimuth,
        "turned_azimuth": (azimuth + 180) % 360,
        "stated_latitude": site.latitude,
        "stated_longitude": site.longitude,
    }
    case.judge_whole("facing", facts, "incidence")
