"""Reads a weather year from a TMY3, EPW or PVGIS file, through pvlib."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heliotest.engine.results.weather_year import HOURS, WeatherYear
from heliotest.io.logs.source import HeldFile, path_of, read_blocks
from heliotest.io.logs.weather_hours import Stamps, laid_out, refuse_broken_year, refuse_gaps, slots_of
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import sky, sun
from heliotest.knowledge.pvlib_parts import pvlib_part
from heliotest.plans.setup import Site

_COLUMNS = {
    "ghi": ("ghi",),
    "dni": ("dni",),
    "dhi": ("dhi",),
    "ambient": ("temp_air",),
    "wind": ("wind_speed",),
    "dew": ("temp_dew",),
    "infrared": ("ghi_infrared", "IR(h)"),
    "cloud": ("opaque_sky_cover", "OpqCld (tenths)"),
}
_NEEDED = {
    "ghi": "global irradiance",
    "dni": "direct irradiance",
    "dhi": "diffuse irradiance",
    "ambient": "air temperature",
}
_WIND_AT_COLLECTOR = 0.5  # of that at 10 m
_SHIFTS = np.arange(-90, 91, 10)  # minutes
_WORST_CLOSURE = 0.1  # of the global irradiation; published years come within 0.01
_LARGEST = 16 << 20  # bytes; a year takes 2 MB
_EPW_FIELDS = 35
_HEAD = 40  # lines within which a format shows itself


class NotWeather(InputError):
    """The file is of none of the formats."""


@dataclass(frozen=True)
class _Table:
    data: Any
    """pvlib's DataFrame."""
    site: Site
    starts: Stamps
    """Of each row's hour, on the file's clock."""
    to_sun: float
    """The seconds from a start to the UTC moment that the row's light stands for."""


def _site(meta: dict[str, Any], name: str | None = None) -> Site:
    if not (abs(meta["latitude"]) <= 90 and abs(meta["longitude"]) <= 180):
        raise ValueError("its latitude or longitude is out of range")
    place = None if name is None or name == "unknown" else name.strip('" ')
    return Site.model_construct(latitude=meta["latitude"], longitude=meta["longitude"], name=place)


def _tmy3(text: str, file: str) -> _Table:
    import pandas as pd

    data, meta = pvlib_part("iotools.tmy").read_tmy3(io.StringIO(text))
    # pvlib's own index moves the last hour of February in a leap year.
    days = pd.to_datetime(data["Date (MM/DD/YYYY)"], format="%m/%d/%Y").to_numpy()
    ends = data["Time (HH:MM)"].str.split(":").str[0].astype(int).to_numpy()
    starts = days + (ends - 1) * np.timedelta64(1, "h")
    return _Table(data, _site(meta, meta["Name"]), starts, 1800 - 3600 * meta["TZ"])


def _epw(text: str, file: str) -> _Table:
    # Older files end their rows before the albedo and the rain, and pvlib wants all fields.
    rows = (row + "," * (_EPW_FIELDS - 1 - row.count(",")) * row[:1].isdigit() for row in text.split("\n"))
    data, meta = pvlib_part("iotools.epw").read_epw(io.StringIO("\n".join(rows)))
    starts = data.index.tz_localize(None).to_numpy()
    return _Table(data, _site(meta, meta["city"]), starts, 1800 - 3600 * meta["TZ"])


def _pvgis(text: str, file: str) -> _Table:
    is_json = text.startswith("{")
    if not is_json:
        # pvlib takes 8760 lines for granted.
        rows = re.findall(r"(?m)^(\d{4})(\d\d)(\d\d):(\d\d)", text)
        refuse_broken_year(
            slots_of(np.array(["{}-{}-{}T{}".format(*row) for row in rows], "datetime64[h]")), file
        )
    read = pvlib_part("iotools.pvgis").read_pvgis_tmy
    data, meta = read(io.BytesIO(text.encode()), "json" if is_json else "csv")
    inputs = meta["inputs"].get("location", meta["inputs"])
    offset = inputs.get("irradiance time offset", inputs.get("irradiance_time_offset", 0.0))
    return _Table(data, _site(inputs), data.index.tz_localize(None).to_numpy(), 3600 * offset)


def _plain_lines(lines: list[str]) -> list[str]:
    """As the format has them, also after a spreadsheet has saved them with its own separators and quotes."""
    sample = lines[len(lines) // 2]
    separator = max(",;\t", key=lambda mark: sample.count(mark) * (1 if mark == "," else 2))
    plain = []
    for line in lines:
        if '"' in line or " " in line:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            line = "\t".join(cell.strip() for cell in cells)
        else:
            line = line.replace(separator, "\t")
        # The commas that remain are decimal, or part of a name.
        plain.append(line.replace(",", ".").replace("\t", ",").rstrip(","))
    return [re.sub(r":,+", ": ", line) for line in plain[:_HEAD]] + plain[_HEAD:]


def _recognised(lines: list[str], file: str) -> tuple[str, Callable[[str, str], _Table], str]:
    """The format's name, its reader, and the text from its first line on."""
    if lines and lines[0].lstrip().startswith("{") and any('"tmy_hourly"' in line for line in lines):
        return "PVGIS", _pvgis, "\n".join(lines).strip()
    for number, line in enumerate(lines[:_HEAD]):
        start = line.lstrip('" ')
        if re.match(r'LOCATION"? *[,;\t]', start) and "DATA PERIODS" in "".join(lines[:_HEAD]):
            return "EPW", _epw, "\n".join(_plain_lines(lines[number:]))
        if start.startswith("Date (MM/DD/YYYY)") and number:
            return "TMY3", _tmy3, "\n".join(_plain_lines(lines[number - 1 :]))
        if start.startswith("Latitude (decimal degrees)") and "time(UTC)" in "".join(lines[:_HEAD]):
            return "PVGIS", _pvgis, "\n".join(_plain_lines(lines[number:]))
    raise NotWeather(
        "this is not a weather year: expected a TMY3 or EPW file, or PVGIS's typical year as CSV or JSON. "
        "For a site's own log, give '--weather SETUP LOG'",
        file,
    )


def _numbers(data: Any, names: tuple[str, ...]) -> Array:
    import pandas as pd

    column = next((data[name] for name in names if name in data), np.full(len(data), np.nan))
    return np.asarray(pd.to_numeric(column, errors="coerce"), dtype=float)


def _clock_shift(hours: dict[str, Array], site: Site, file: str) -> int:
    """The minutes to add so that global = diffuse + direct on the horizontal. PVGIS's EPW files need 40."""
    time, ghi, dni, dhi = (hours[name][::5] for name in ("time", "ghi", "dni", "dhi"))
    zenith = sun.position(time + 60 * _SHIFTS[:, None], site.latitude, site.longitude).zenith
    misfit = abs(ghi - dhi - dni * np.maximum(np.cos(np.radians(zenith)), 0)).sum(axis=1) / max(ghi.sum(), 1)
    best = int(misfit.argmin())
    clearly = misfit[best] < misfit[len(_SHIFTS) // 2] / 2
    if misfit[best] > _WORST_CLOSURE or not ghi.any() or (clearly and best in (0, len(_SHIFTS) - 1)):
        raise InputError(
            f"its global, direct and diffuse irradiance do not fit the sun at latitude {site.latitude:g}, "
            f"longitude {site.longitude:g}. Check its heading's place and time zone, and its columns",
            file,
        )
    return int(_SHIFTS[best]) if clearly else 0


def _text(source: Path | HeldFile) -> str:
    """Unpacked and decoded as a log is. PVGIS's JSON is one line, longer than a log's may be."""
    content = source.content if isinstance(source, HeldFile) else b""
    if isinstance(source, Path) and source.is_file() and source.stat().st_size < _LARGEST:
        with suppress(OSError):
            content = source.read_bytes()
    if not content.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{"):
        content = b""
        for _, block in read_blocks(source, []):
            content += block
            if len(content) > _LARGEST:
                break
    return content.decode("utf-8-sig", errors="replace")


def _cause(error: Exception) -> str:
    """What pvlib stumbled over, without Python's notation."""
    if isinstance(error, KeyError):
        return f"it lacks {error}"
    if cell := re.match(r"could not convert string to float: b?'(.*?)(\\n)?'$", str(error)):
        return f"'{cell[1]}' stands where a number should" if cell[1] else "a cell is empty"
    return re.split(r"\. |\n", str(error))[0]


def read_weather(source: Path | HeldFile) -> WeatherYear:
    """Raises InputError unless the file holds each hour of one year. A leap day is left out."""
    file = str(path_of(source))
    lines = [line for line in _text(source).splitlines() if line.strip(',;\t" ')]
    kind = "weather"
    try:
        kind, reader, text = _recognised(lines, file)
        with warnings.catch_warnings(action="ignore"):
            table = reader(text, file)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, csv.Error) as error:
        raise InputError(f"this {kind} file is damaged or was edited: {_cause(error)}", file) from None
    slots = slots_of(table.starts)
    refuse_broken_year(slots, file)
    columns = {name: _numbers(table.data, names) for name, names in _COLUMNS.items()}
    columns["time"] = table.starts.astype("datetime64[s]").astype(float) + table.to_sun
    hours = laid_out(slots, columns)
    for name, words in _NEEDED.items():
        refuse_gaps(np.isnan(hours[name]), f"a possible {words} is", file)
    notes = [
        "The wind at the collector is half the file's.",
        *["29 February is left out."] * (len(slots) > HOURS),
    ]
    if shift := _clock_shift(hours, table.site, file):
        notes.append(
            f"The sun is placed {shift:+} min from the file's times, where its three irradiances agree."
        )
    estimated = sky.sky_longwave(hours["ambient"], hours["dew"], np.nan_to_num(hours["cloud"]) / 10)
    infrared = np.where(np.isnan(hours["infrared"]), estimated, hours["infrared"])
    return WeatherYear(
        path_of(source).name,
        table.site,
        hours["time"] + 60 * shift,
        {name: np.maximum(hours[name], 0) for name in ("ghi", "dni", "dhi")},
        hours["ambient"],
        _WIND_AT_COLLECTOR * hours["wind"],
        infrared - sky.black_body(hours["ambient"]),
        notes=notes,
    )
