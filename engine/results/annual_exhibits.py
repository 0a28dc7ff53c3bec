"""Annual yields as JSON, tables and plots."""

from collections.abc import Sequence

from heliotest.engine.fit import Figure, Series, Table
from heliotest.engine.results.annual import AnnualYield
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.json_types import Json

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_OF_COLLECTORS = (
    "The collector equation is summed hour by hour at a constant mean fluid temperature. Hours in the dark "
    "or with a loss count as zero. There is no shade, dirt or stored heat, and no loss from pipes or a tank."
)
_OF_HEATERS = (
    "Each morning the whole tank is at the stated temperature, and each evening all its heat is drawn, so "
    "nothing is lost by night. A day gives alpha0 H - u_s (tank - ambient) over the nine hours about noon, "
    "or zero if that is negative. The line is taken to hold in every season, and the tank never to boil "
    "or freeze."
)
_OF_DOUBT = "± is the 95 % half-width from the parameters alone, without the weather's own."


def _at(one: AnnualYield, rows: Array | None, period: int) -> dict[str, float] | None:
    if rows is None:
        return None
    return {f"{t:g}": float(row[period]) for t, row in zip(one.temperatures, rows, strict=True)}


def _period(one: AnnualYield, period: int) -> Json:
    light = float(one.light[period])
    return {"irradiation": light, "yields": _at(one, one.heat, period), "u95": _at(one, one.u95, period)}


def _entry(one: AnnualYield) -> Json:
    mount, specimen = one.exposure.mount, one.specimen
    return {
        "label": one.label,
        "name": specimen.name,
        "area": specimen.area,
        "area_basis": specimen.area_basis,
        "mount": str(mount),
        "tilt": mount.tilt,
        "azimuth": mount.azimuth,
        "temperature": "tank at the start of each day" if one.heater else "mean fluid",
        **_period(one, -1),
        "per_collector": _at(one, one.heat * specimen.area, -1),
        "months": [{"month": month + 1, **_period(one, month)} for month in range(12)],
        "caveats": list(one.caveats),
    }


def _assumptions(yields: Sequence[AnnualYield], sky: str) -> list[str]:
    year, bases = yields[0].exposure.year, {one.specimen.area_basis for one in yields}
    return [
        _OF_HEATERS if yields[0].heater else _OF_COLLECTORS,
        *[sky] * (year.plane is None),
        *year.notes,
        *[_OF_DOUBT] * any(one.u95 is not None for one in yields),
        *["The areas are of different kinds, so compare the heat of whole collectors."] * (len(bases) > 1),
    ]


def summary(yields: Sequence[AnnualYield], sky: str) -> Json:
    """One specimen's keys at the top, or several under `collectors`. `sky` says which sky was used."""
    year, entries = yields[0].exposure.year, [_entry(one) for one in yields]
    weather = {"name": year.name, "latitude": year.site.latitude, "longitude": year.site.longitude}
    own = entries[0] if len(entries) == 1 else {"collectors": entries}
    return own | {"weather": weather, "assumptions": _assumptions(yields, sky)}


def _cells(one: AnnualYield, period: int, factor: float = 1.0, decimals: int = 0) -> list[str]:
    cells = [f"{heat * factor:.{decimals}f}" for heat in one.heat[:, period]]
    if one.u95 is None:
        return cells
    return [
        f"{cell} ± {half * factor:.{decimals}f}" for cell, half in zip(cells, one.u95[:, period], strict=True)
    ]


def exhibits(yields: Sequence[AnnualYield], sky: str) -> list[Figure | Table]:
    first, names = yields[0], [one.specimen.name or one.label for one in yields]
    if len(set(names)) < len(names):
        names = [one.label for one in yields]
    named, year = list(zip(names, yields, strict=True)), first.exposure.year
    levels = [f"{'from' if first.heater else 'at'} {t:g} °C" for t in first.temperatures]
    what = "Heater" if first.heater else "Collector"
    site = year.site
    place = f"{site.name or year.name} (latitude {site.latitude:g}°, longitude {site.longitude:g}°)"
    shown: list[Figure | Table] = [
        Table(
            "A year's heat, in kWh/m²",
            (what, "Mount", "Irradiation", *levels),
            [
                (name, str(one.exposure.mount), f"{one.light[-1]:.0f}", *_cells(one, -1))
                for name, one in named
            ],
            " ".join([f"Weather: {place}.", *_assumptions(yields, sky)]),
        ),
        Table(
            f"A year's heat, in kWh per {what.lower()}",
            (what, "Area", *levels),
            [
                (
                    name,
                    f"{one.specimen.area:g} m² {one.specimen.area_basis}",
                    *_cells(one, -1, one.specimen.area),
                )
                for name, one in named
            ],
            " ".join(f"{name}: {' '.join(one.caveats)}" for name, one in named if one.caveats),
        ),
    ]

    def bars(label: str, one: AnnualYield, row: int) -> Series:
        return Series(
            label, _MONTHS, one.heat[row, :12], "bars", None if one.u95 is None else one.u95[row, :12]
        )

    if len(yields) == 1:
        plots = {"Heat by month": [bars(level, first, row) for row, level in enumerate(levels)]}
    else:
        plots = {
            f"Heat by month, {level}": [bars(name, one, row) for name, one in named]
            for row, level in enumerate(levels)
        }
    shown += [Figure(title, "Month", "Heat (kWh/m²)", series) for title, series in plots.items()]
    for name, one in named:
        rows = [
            (month, f"{one.light[n]:.1f}", *_cells(one, n, decimals=1)) for n, month in enumerate(_MONTHS)
        ]
        shown.append(Table(f"{name}, by month, in kWh/m²", ("Month", "Irradiation", *levels), rows))
    return shown
