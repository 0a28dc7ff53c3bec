"""A weather year from a site's own log."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.context import Context
from heliotest.engine.data.derive import derive
from heliotest.engine.methods.field import light
from heliotest.engine.results.weather_year import HOURS, Mount, WeatherYear
from heliotest.io.logs.load import LogSource, files_among, load_log
from heliotest.io.logs.weather_hours import laid_out, possible, refuse_gaps, slots_of
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import sky, sun
from heliotest.plans.setup import Setup

_HOUR = 3600.0
_ENOUGH = 0.5  # of an hour's usual count of readings
_MOST_FILLED = 0.15  # of the year
_MOST_AT_NIGHT = 0.02  # of the light, with the sun well below the horizon


def _hourly(time: Array, channels: Mapping[str, Array], offset: float) -> dict[str, Array]:
    """Means of the last year's hours, and their `time`. `offset` is local time less UTC, in s."""
    hour = np.floor((time + offset) / _HOUR).astype(np.int64)
    span = hour.max() - np.arange(HOURS + 24)[::-1]
    slots = slots_of(span.astype("datetime64[h]"))
    slots[np.flatnonzero(slots >= 0)[:-HOURS]] = -1
    recent = hour >= span[0]
    index = hour[recent] - span[0]
    counts = np.bincount(index, minlength=len(span))
    usual = np.median(counts[counts > 0])
    means = {}
    for name, values in {**channels, "time": time}.items():
        readings = possible(name, values[recent])
        known = np.isfinite(readings)
        count = np.bincount(index[known], minlength=len(span))
        total = np.bincount(index[known], readings[known], minlength=len(span))
        # A slow channel, such as a weather station's air temperature, has its own usual count.
        enough = _ENOUGH * min(usual, np.median(count[count > 0]) if known.any() else 1)
        means[name] = np.where(count >= enough, total / np.maximum(count, 1), np.nan)
    means["time"] = np.where(np.isnan(means["time"]), (span + 0.5) * _HOUR - offset, means["time"])
    return laid_out(slots, means)


def _nearest_day(missing: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each hour, itself; or, if it is missing, that hour of the nearest day that has it."""
    source = np.arange(HOURS)
    for days in range(1, 183):
        for step in (-24 * days, 24 * days):
            lacking = np.flatnonzero(missing[source])
            other = (lacking + step) % HOURS
            source[lacking] = np.where(missing[other], lacking, other)
    return source


def weather_of_log(setup: Setup, sources: Sequence[LogSource], fill_gaps: bool) -> WeatherYear:
    """The log's last twelve months. It needs `ambient`, and `ghi` or else `irradiance` in a fixed plane."""
    if (site := setup.site) is None:
        raise setup.place().error("a log's weather needs the 'site', with its latitude and longitude")
    log, name = load_log(setup, sources), next((path.name for path in files_among(sources)), "the log")
    if setup.has_point_rows or not log.timed:
        raise InputError("this is a table of points, and a yield needs a year of weather", name)
    samples = log.samples
    context = Context(setup, tuple(samples.channels), _HOUR, next(iter(setup.by_id)), averaging=log.averaging)
    samples, specimen = derive(samples, context), context.specimen
    found, time, plane = dict(samples.channels), samples.time - log.averaging / 2, None
    notes = [f"The weather is the last twelve months of {name}, which need not be typical.", *log.repairs]
    lights: list[str] = [channel for channel in ("ghi", "dni") if channel in found]
    if "ghi" not in found and "irradiance" in found and "incidence" in found and not specimen.tracking:
        plane = Mount(specimen.tilt, specimen.azimuth)
        lights = [channel for channel in ("irradiance", "beam") if channel in found]
    if "ambient" not in found or not ("ghi" in found or (plane and None not in (plane.tilt, plane.azimuth))):
        raise setup.place("log").error(
            "a yield needs the channels 'ambient', and 'ghi' or else 'irradiance' at a fixed tilt and azimuth"
        )
    wanted = (*lights, "ambient", "wind", "longwave")
    hours = _hourly(time, {c: samples.get(c) for c in wanted}, _HOUR * round(site.longitude / 15))
    position = sun.position(hours["time"], site.latitude, site.longitude)
    seen = np.maximum(np.nan_to_num(hours[lights[0]]), 0)
    if seen[position.zenith > 95].sum() > _MOST_AT_NIGHT * seen.sum():
        raise InputError(
            "this log has sunshine at night: check its time zone, and the site's longitude", name
        )
    night = position.zenith > 90
    for channel in lights:
        hours[channel] = np.maximum(np.where(night, np.nan_to_num(hours[channel]), hours[channel]), 0)
    missing = np.isnan([hours[channel] for channel in (*lights, "ambient")]).any(axis=0) & ~night
    fillable = missing.sum() <= _MOST_FILLED * (~night).sum()
    if not (fill_gaps and fillable):
        remedy = "; --fill-gaps takes them from the nearest days" if fillable else ""
        refuse_gaps(missing, "daylight readings are", name, remedy)
    if missing.any():
        source = _nearest_day(missing)
        hours |= {channel: hours[channel][source] for channel in wanted}
        notes.append(f"{missing.sum()} missing hours of daylight are copied from the nearest days.")
    known = np.flatnonzero(np.isfinite(hours["ambient"]))
    ambient = np.interp(np.arange(HOURS), known, hours["ambient"][known])
    if len(lights) == 1:
        notes.append("The log has no beam irradiance, so it is estimated by Erbs's correlation.")
    sky_view = (1 + np.cos(np.radians(specimen.tilt or 0))) / 2
    longwave = (hours["longwave"] - sky.black_body(ambient)) / sky_view
    parts = _in_plane(hours, position, plane) if plane else _on_horizontal(hours, position)
    return WeatherYear(name, site, hours["time"], parts, ambient, hours["wind"], longwave, plane, notes)


def _in_plane(hours: Mapping[str, Array], position: sun.SunPosition, plane: Mount) -> dict[str, Array]:
    total, beam = hours["irradiance"], hours.get("beam")
    if beam is None:
        geometry = {
            "sun_elevation": 90 - position.zenith,
            "incidence": sun.incidence(position, plane.tilt or 0.0, plane.azimuth or 0.0),
            "tilt": np.full(HOURS, plane.tilt),
        }
        beam = light.estimate(hours["time"], {**hours, **geometry}, ("irradiance",))["beam"]
    beam = np.minimum(beam, total)
    return {"beam": beam, "diffuse": total - beam}


def _on_horizontal(hours: Mapping[str, Array], position: sun.SunPosition) -> dict[str, Array]:
    from pvlib.irradiance import erbs

    ghi = hours["ghi"]
    dni = hours["dni"] if "dni" in hours else erbs(ghi, position.zenith, 1 + np.arange(HOURS) // 24)["dni"]
    direct = dni * np.maximum(np.cos(np.radians(position.zenith)), 0)
    return {"ghi": ghi, "dni": dni, "dhi": np.maximum(ghi - direct, 0)}
