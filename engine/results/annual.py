"""A year's heat, by month: of a collector at constant temperatures, or of a thermosyphon heater."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.engine.methods import names_measuring
from heliotest.engine.methods.thermosyphon.models import EfficiencyLine
from heliotest.engine.results.collector import Collector
from heliotest.engine.results.performance import Parameter, Tested
from heliotest.engine.results.weather_year import MONTH, TRACKERS, Exposure, Mount, WeatherYear, by_month
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.physics import efficiency
from heliotest.plans.setup import Specimen

MEAN_TEMPERATURES = (25.0, 50.0, 75.0)
START_TEMPERATURES = (15.0, *MEAN_TEMPERATURES)
"""A heater's tank in the morning; the first stands for cold mains."""
_HALF_DAY = 4.5  # h on either side of noon, as the heater was tested
_MJ_PER_WH = 0.0036
_EXTRAPOLATION = 30.0  # K beyond the hottest point, up to which data sheets quote a curve


@dataclass(frozen=True)
class AnnualYield:
    """Heat and light are in kWh/m2 of the specimen's area."""

    label: str
    specimen: Specimen
    exposure: Exposure
    temperatures: Sequence[float]
    heat: Array
    """A row for each temperature, with the twelve months and then the year."""
    u95: Array | None
    """The half-widths that the parameters' uncertainty gives, in the same shape."""
    caveats: Sequence[str]
    heater: bool = False

    @property
    def light(self) -> Array:
        """The twelve months, and then the year."""
        return _with_year(by_month(self.exposure.total))


def _with_year(months: Array) -> Array:
    return np.concatenate([months, months.sum(axis=-1, keepdims=True)], axis=-1)


def mount_for(specimen: Specimen, year: WeatherYear, asked: Mount) -> tuple[Mount, list[str]]:
    """What is `asked` wins; its `tracking` may be 'fixed'. A test stand's mount is not the product's."""
    if asked.tracking and asked.tracking != "fixed":
        return Mount(tracking=asked.tracking), []
    if specimen.kind == "concentrating" and not asked.tracking:
        if specimen.tracking:
            note = "The tracker is the setup's. If the product follows one axis only, give --tracking."
            return Mount(tracking=specimen.tracking), [note] * (specimen.tracking == "two-axis")
        if specimen.beam_only and asked == Mount():
            note = (
                "The setup names no tracker, so a level north-south axis is assumed; --tracking changes it."
            )
            return Mount(tracking=TRACKERS["north-south"]), [note]
    usual = year.usual_mount
    built_in = specimen.tilt if specimen.kind == "thermosyphon" and not year.plane else None
    tilt = next(angle for angle in (asked.tilt, built_in, usual.tilt) if angle is not None)
    return Mount(tilt, usual.azimuth if asked.azimuth is None else asked.azimuth), []


def gathered(power: Array, exposure: Exposure) -> Array:
    """Months and year, from rows of hourly W/m2. The pump stands in the dark, and when heat would be lost."""
    gain = np.where(exposure.total > 0, np.maximum(power, 0), 0)
    return _with_year(np.array([by_month(row) for row in gain]))


def above_ambient(exposure: Exposure, temperatures: Sequence[float]) -> Array:
    return np.asarray(np.array(temperatures)[:, None] - exposure.year.ambient)


def collector_heat(collector: Collector, exposure: Exposure, temperatures: Sequence[float]) -> Array:
    """The steady collector equation, summed hour by hour at each mean fluid temperature in C."""
    wind = np.nan_to_num(exposure.year.wind, nan=efficiency.REFERENCE_WIND)
    above, longwave = above_ambient(exposure, temperatures), np.nan_to_num(exposure.longwave)
    power = collector.power(exposure.beam, exposure.diffuse, above, exposure.angles, wind, longwave)
    return gathered(power, exposure)


def collector_yield(collector: Collector, exposure: Exposure, temperatures: Sequence[float]) -> AnnualYield:
    def heat(varied: Collector) -> Array:
        return collector_heat(varied.with_kd(), exposure, temperatures)

    caveats = [*collector.with_kd().caveats, *_limits(collector, exposure, temperatures)]
    return AnnualYield(
        collector.label,
        collector.specimen,
        exposure,
        temperatures,
        heat(collector),
        collector.doubt(heat),
        caveats,
    )


def _limits(collector: Collector, exposure: Exposure, temperatures: Sequence[float]) -> Iterator[str]:
    lit, numbers = exposure.total > 0, collector.numbers
    air = float(exposure.total @ exposure.year.ambient / max(exposure.total.sum(), 1))
    hottest, highest = collector.performance.hottest, collector.specimen.max_temperature or math.inf
    if beyond := [f"{t:g}" for t in temperatures if t - air > hottest + _EXTRAPOLATION]:
        yield f"Extrapolated at {', '.join(beyond)} °C: the test reached {hottest:.0f} K above ambient."
    if max(temperatures) > highest:
        yield f"The collector's highest operating temperature is {highest:g} °C."
    if len(collector.doubts) > 1 and collector.correlation is None:
        yield "The results do not tell how the parameters are correlated, so they count as independent."
    for what, readings, terms, instead in (
        ("wind", exposure.year.wind, ("a3", "a6", "a7"), f"{efficiency.REFERENCE_WIND:g} m/s"),
        ("long-wave irradiance", exposure.longwave, ("a4", "a7"), "a sky as warm as the air"),
    ):
        if any(map(numbers.get, terms)) and (hours := np.isnan(readings[lit]).sum()):
            yield f"The weather lacks the {what} in {hours} hours of daylight, taken with {instead}."
    if collector.specimen.kind == "unglazed" and not any(map(numbers.get, ("a3", "a6"))):
        yield "The parameters have no wind terms, so the site's wind is not counted."


def heater_yield(tested: Tested, exposure: Exposure, temperatures: Sequence[float]) -> AnnualYield:
    """`alpha0 H - u_s (start - ambient)` for each day, with the tank at each temperature in the morning."""
    test = next((name for name in names_measuring("daily-efficiency") if name in tested.tests), "")
    own, values = tested.tests.get(test, {}), tested.parameters(test)
    if not (own.get("line") and {"alpha0", "u_s"} <= values.keys()):
        raise InputError("a heater's yield needs alpha0 and u_s, which these results lack", tested.label)
    if any(
        n["test"] == test and n["id"].startswith("impossible-") for n in tested.results.get("missing", ())
    ):
        raise InputError(f"the {test} result cannot be true; 'heliotest status' says why", tested.label)
    if not (0 < values["alpha0"].value <= 1 and values["u_s"].value >= 0):
        raise InputError(
            f"alpha0 = {values['alpha0'].value:.3g} and u_s = {values['u_s'].value:.3g} cannot hold for a "
            "year: alpha0 must lie between 0 and 1, and u_s be positive. "
            "'heliotest status' says what the test lacks",
            tested.label,
        )
    # Days are cut at solar midnight, which need not be the file's.
    solar_time = exposure.angles["solar_time"]
    share, light, air = (
        np.roll(hourly, -int(np.argmin(solar_time[:24]))).reshape(-1, 24)
        for hourly in (
            np.clip(_HALF_DAY + 0.5 - abs(solar_time), 0, 1),
            exposure.total,
            exposure.year.ambient,
        )
    )
    sun = (share * light).sum(axis=1) * _MJ_PER_WH
    above = np.array(temperatures)[:, None] - np.average(air, axis=1, weights=share)
    daily = values["alpha0"].value * sun - values["u_s"].value * above
    gains = (daily > 0) & (sun > 0)

    def summed(days: Array) -> Array:
        return _with_year(np.array([by_month(row / _MJ_PER_WH, MONTH[::24]) for row in days * gains]))

    kept: Json = {key: math.nan if number is None else number for key, number in own["line"].items()}
    line = EfficiencyLine(**kept)
    u95 = _line_doubt(line, values["alpha0"], values["u_s"], summed(sun), summed(above))
    low, high = own["x_range"]
    outside = summed(daily * ((above < low * sun) | (above > high * sun)))[:, -1]
    heat = summed(daily)
    caveats = tested.caveats(test) + [
        f"From {start:g} °C, {part / whole:.0%} of the heat comes on days outside the tested range of X."
        for start, part, whole in zip(temperatures, outside, heat[:, -1], strict=True)
        if part > 0.25 * whole
    ]
    return AnnualYield(tested.label, tested.specimen, exposure, temperatures, heat, u95, caveats, heater=True)


def _line_doubt(
    line: EfficiencyLine, alpha0: Parameter, u_s: Parameter, sun: Array, above: Array
) -> Array | None:
    """The line's confidence band at the mean X, with what `u95` adds to each parameter's fit."""
    if u_s.fit is None or alpha0.fit is None:
        return None
    band = u_s.fit**2 * (sun**2 * line.x_squares / line.days + (above - line.x_mean * sun) ** 2)
    more = [max((p.u95 or 0.0) ** 2 - (p.fit or 0.0) ** 2, 0.0) for p in (alpha0, u_s)]
    return np.asarray(np.sqrt(band + more[0] * sun**2 + more[1] * above**2))
