"""A collector's results as a data sheet gives them, on any of its areas and in SI or inch-pound units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from heliotest.engine.fit import CORRECTED, Table
from heliotest.engine.methods import names_measuring
from heliotest.engine.results.caveats import caveats_of
from heliotest.engine.results.collector import Collector
from heliotest.engine.results.items import items_of
from heliotest.engine.results.performance import (
    LOSS,
    Parameter,
    Performance,
    Tested,
    angle_sources,
    measured_performance,
    rated_performance,
)
from heliotest.engine.statistics.regression import straight_line
from heliotest.knowledge import units
from heliotest.knowledge.physics import efficiency, iam
from heliotest.plans.setup import Rated

System = Literal["si", "ip"]

_INCH_POUND = {
    "K": "F",
    "m2": "ft2",
    "W": "Btu/h",
    "kg/s": "lb/h",
    "J/K": "Btu/F",
    "s/m": "1/mph",
    "W/m2": "Btu/(h ft2)",
    "W/(m2 K)": "Btu/(h ft2 F)",
    "W/(m2 K2)": "Btu/(h ft2 F2)",
    "W/(m2 K4)": "Btu/(h ft2 F4)",
    "J/(m2 K)": "Btu/(ft2 F)",
    "J/(m3 K)": "Btu/(h ft2 F mph)",
}
# In K. The inch-pound rows are SRCC's rating categories: 9, 36, 90 and 144 F.
_DIFFERENCES = {"si": (0, 10, 30, 50, 70, 90), "ip": (0, 5, 20, 50, 80)}
_HOT_STEP = 50
"""K between the further rows of a collector that was tested hotter."""
_BEYOND_TESTED = 30.0
"""K beyond the hottest point that the power table may reach, as on Solar Keymark sheets."""
_WINDS = (0.0, 1.5, 3.0)  # m/s at which an unglazed collector is presented
ITEMS = "Other items"
PLAIN = "The standard's plain regression"
_ABOUT_PLAIN = "Uncorrected, with the b0 form and the wind from 3 m/s. The other tables do not rest on it."
_NEAREST_B0 = "The peak efficiency goes with the angle table; b0 is only the nearest to that."
_RATED_ANGLES = "The angle modifiers are the rated ones, and were not measured."
_BLUE = sum(efficiency.SKIES["blue"])


@dataclass(frozen=True)
class DataSheet:
    summary: dict[str, Any]
    tables: list[Table]


@dataclass(frozen=True)
class _Units:
    system: System

    def name(self, si: str) -> str:
        return _INCH_POUND.get(si, si) if self.system == "ip" else si

    def scale(self, si: str) -> float:
        """A ratio of sizes, so that F is a difference here."""
        return 1.0 if self.name(si) == si else units.unit(si).scale / units.unit(self.name(si)).scale

    def of(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        return {name: self._converted(parameter) for name, parameter in parameters.items()}

    def _converted(self, parameter: Parameter) -> Parameter:
        if parameter.unit == "C" and self.system == "ip":
            return replace(
                parameter.scaled(self.scale("K")), value=32 + parameter.value * self.scale("K"), unit="F"
            )
        return replace(parameter.scaled(self.scale(parameter.unit)), unit=self.name(parameter.unit))


def data_sheet(
    tested: Tested,
    basis: str | None = None,
    system: System = "si",
    flow: float | None = None,
    test: str | None = None,
) -> DataSheet | None:
    """None if the results hold neither a curve nor an angle modifier.

    `flow` (kg/s) is the inlet form's. `test` names the one whose curve is wanted: by default a finished one.
    """
    basis = basis or tested.specimen.area_basis
    factor, shown = tested.factor(basis), _Units(system)
    area, performance = tested.specimen.area / factor, measured_performance(tested, factor, test)
    if not performance.has_curve and not performance.angles:
        return None
    if not performance.angles and (rated := rated_performance(tested.specimen).angles):
        performance = replace(performance, angles=rated, notes=[*performance.notes, _RATED_ANGLES])
    if "b0" in performance.parameters and _has_own_table(tested, performance.parameters["b0"].source):
        performance = replace(performance, notes=[*performance.notes, _NEAREST_B0])
    flow, inlet_form = _inlet_form(tested, performance, factor, flow)
    forms = {
        "parameters": performance.parameters,
        "inlet_form": inlet_form,
        "en_form": _en_form(tested, performance),
    }
    forms |= {"from_calm": _from_calm(tested, performance, factor), "items": items_of(tested, test)}
    forms |= {"plain_regression": plain} if (plain := _plain(tested, performance, factor)) else {}
    forms = {name: shown.of(parameters) for name, parameters in forms.items()}
    power = _power(performance, area, shown, tested.specimen.kind == "unglazed")
    sources = [performance.test or "", *(p.source for form in forms.values() for p in form.values())]
    caveats = tested.caveats(*dict.fromkeys(sources))
    summary = {
        "specimen": tested.specimen.name,
        "test": performance.test,
        "complete": tested.results["complete"],
        "units": system,
        "area": area * shown.scale("m2"),
        "area_basis": basis,
        **{form: {name: _entry(p) for name, p in parameters.items()} for form, parameters in forms.items()},
        "flow": flow * shown.scale("kg/s") if inlet_form else None,
        "power": power,
        "iam": {
            plane: {f"{a:g}": k for a, k in table.items()} for plane, table in performance.angles.items()
        },
        "notes": list(performance.notes),
        "caveats": caveats,
    }
    about = f"On mean temperature and the {basis} area of {summary['area']:.4g} {shown.name('m2')}."
    warning = [] if tested.results["complete"] else ["Provisional: the standard is not yet met."]
    warning = [*warning, *(text for text in caveats if not text.startswith("Provisional"))]
    at_flow = f"At {flow * shown.scale('kg/s'):.4g} {shown.name('kg/s')}."
    at_flow += _light_of_line(tested, performance)
    powers = _power_table(power, performance, shown)
    tables = [
        *_parameter_tables(forms, " ".join([*warning, about, *performance.notes])),
        _parameters(PLAIN, forms.get("plain_regression", {}), _ABOUT_PLAIN),
        _parameters(ITEMS, forms["items"], " ".join(_item_notes(tested, forms["items"]))),
        replace(powers, caption=powers.caption + _at_wind(tested, performance)),
        _angle_table(tested, performance),
        _wind_table(power, shown),
        _parameters("On inlet temperature (ASHRAE 93)", forms["inlet_form"], at_flow),
        _parameters("In EN 12975-2's form", forms["en_form"], _en_caption(tested, performance)),
    ]
    return DataSheet(summary, [table for table in tables if table.rows])


def _parameter_tables(forms: Mapping[str, Mapping[str, Parameter]], caption: str) -> list[Table]:
    """The standard's own form leads, since the first table is the one that people copy."""
    fitted, calm = forms["parameters"], forms["from_calm"]
    if not calm:
        return [_parameters("Parameters", fitted, caption)]
    own = {name: parameter for name, parameter in {**fitted, **calm}.items() if name != "a7"}
    return [
        _parameters("Parameters", own, f"{caption} The wind counts from calm, as in ISO 9806:2025."),
        _parameters(
            "In ISO 9806:2017's form", fitted, "The wind counts from 3 m/s, as in a setup's rated values."
        ),
    ]


def _entry(parameter: Parameter) -> dict[str, Any]:
    value, half = parameter.value, parameter.fit
    interval = None if half is None else [value - half, value + half]
    return {
        "value": value,
        "unit": parameter.unit,
        "ci95": interval,
        "method95": parameter.method95,
        "u95": parameter.u95,
        "from": parameter.source,
    }


def _inlet_form(
    tested: Tested, performance: Performance, factor: float, flow: float | None
) -> tuple[float, dict[str, Parameter]]:
    if performance.test is None:
        return math.nan, {}
    own, tested_flow = tested.parameters(performance.test, factor), tested.mean(performance.test, "flow")
    if flow is None and {"fr_ta", "fr_ul"} <= set(own) and tested_flow > 0:
        return tested_flow, {name: own[name] for name in ("fr_ta", "fr_ul")}
    flow = flow or tested_flow
    rate = flow * tested.mean(performance.test, "heat_capacity") / tested.specimen.area * factor
    if not rate > 0:
        return flow, {}
    if "a1_linear" in own:
        line = own["eta0_linear"].value, own["a1_linear"].value
    else:
        above = np.linspace(0, max(performance.hottest, 10), 20)
        power = efficiency.power(performance.numbers, *efficiency.SKIES["blue"], above)
        peak, slope = straight_line(above, power)
        line = peak / _BLUE, -slope
    fr_ta, fr_ul = efficiency.on_inlet_temperature(*line, rate)
    return flow, {
        "fr_ta": Parameter(fr_ta, source="converted"),
        "fr_ul": Parameter(fr_ul, LOSS, source="converted"),
    }


def _from_calm(tested: Tested, performance: Performance, factor: float) -> dict[str, Parameter]:
    """Empty unless the rule file counts the wind so, and the curve has terms for it."""
    test = performance.test or ""
    return {
        name: Parameter.read(entry, test).scaled(factor if name in efficiency.PER_AREA else 1)
        for name, entry in (tested.tests.get(test, {}).get("from_calm") or {}).items()
        if name in performance.parameters and entry["value"] is not None
    }


def _has_own_table(tested: Tested, test: str) -> bool:
    """Whether that test fitted a curve of the modifier together with its efficiency."""
    return test in names_measuring("collector-equation") and "iam_tested_to" in tested.tests[test]


def _plain(tested: Tested, performance: Performance, factor: float) -> dict[str, Parameter]:
    """The standard's own values, where the quoted ones are corrected."""
    test = performance.test or ""
    if not any((one["id"], one["test"]) == (CORRECTED, test) for one in tested.results.get("deviations", ())):
        return {}
    plain = tested.tests[test]["plain_regression"]
    return {
        name: Parameter(plain[name], quoted.unit, source=test).scaled(
            factor if name in efficiency.PER_AREA else 1
        )
        for name, quoted in performance.parameters.items()
        if plain.get(name) is not None
    }


def _item_notes(tested: Tested, items: Mapping[str, Parameter]) -> list[str]:
    notes = {
        "capacity_by_parts": "capacity_by_parts is calculated, with weights that are recalled.",
        "t_stagnation_curve": "t_stagnation_curve is extrapolated, by a formula that is recalled.",
        "dp_linear": "The drop in Pa is dp_linear × flow + dp_quadratic × flow², with the flow in kg/s.",
    }
    own = {name: tested.tests.get(p.source, {}).get("values", {}).get(name, {}) for name, p in items.items()}
    warnings = [f"{name}: {entry['note']}." for name, entry in own.items() if entry.get("note")]
    return ["For the whole collector.", *(text for name, text in notes.items() if name in items), *warnings]


def _light_of_line(tested: Tested, performance: Performance) -> str:
    """What a steady-state line is stated on, where that is not the global irradiance."""
    if performance.test in names_measuring("collector-equation"):
        return ""
    if tested.specimen.kind == "unglazed" and "a4" in performance.parameters:
        return f" On the net irradiance, with the long-wave, at {efficiency.REFERENCE_WIND:g} m/s."
    return " On the beam irradiance." if performance.numbers.get("kd") == 0 else ""


def _en_form(tested: Tested, performance: Performance) -> dict[str, Parameter]:
    """A steady-state curve reads the same in both standards."""
    dynamic = performance.test in names_measuring("collector-equation")
    if not dynamic or not {"eta0_b", "kd"} <= set(performance.parameters):
        return {}
    unit_of = {name.replace("a", "c"): parameter.unit for name, parameter in performance.parameters.items()}
    converted, halves = efficiency.en_form(performance.numbers), None
    if tested.tests[performance.test or ""].get("correlation"):
        collector = Collector(tested.label, tested.specimen, performance, Rated(), tested=tested)
        halves = collector.doubt(lambda moved: [*efficiency.en_form(moved.numbers).values()])
    u95 = {} if halves is None else dict(zip(converted, halves.tolist(), strict=True))
    return {
        name: Parameter(value, unit_of.get(name, "1"), u95=u95.get(name), source="converted")
        for name, value in converted.items()
        if value
    }


def _at_wind(tested: Tested, performance: Performance) -> str:
    """For a table that may be read by itself: the wind, if the equation has no term for it."""
    test = performance.test
    caveats = caveats_of(tested.results, test, tested.points_of(test), tested.specimen) if test else []
    return "".join(f" {caveat['message']}" for caveat in caveats if caveat["id"] == "wind")


def _en_caption(tested: Tested, performance: Performance) -> str:
    lost = " It has no place for a7 and a8." if {"a7", "a8"} & set(performance.parameters) else ""
    if not {"a3", "a6"} & set(performance.parameters):
        held = _at_wind(tested, performance)
        return f"No term for the wind was fitted, so these are not the values for calm.{held}{lost}"
    return f"Wind counts from calm, where ISO 9806 counts it from 3 m/s.{lost}"


def _power(performance: Performance, area: float, shown: _Units, unglazed: bool) -> list[dict[str, Any]]:
    if not performance.has_curve:
        return []
    longwave = efficiency.REFERENCE_LONGWAVE if unglazed and "a4" in performance.parameters else 0.0
    windy = unglazed and "a3" in performance.parameters
    usual = _DIFFERENCES[shown.system]
    hotter = range(
        usual[-1] + _HOT_STEP, round(np.nan_to_num(performance.hottest) + _BEYOND_TESTED), _HOT_STEP
    )
    return [
        {
            "difference": round(difference * shown.scale("K"), 6),
            "extrapolated": bool(difference > performance.hottest + 5),
            "per_area": {sky: power * shown.scale("W/m2") for sky, power in by_sky.items()},
            "per_collector": {sky: power * area * shown.scale("W") for sky, power in by_sky.items()},
            **({"longwave": longwave * shown.scale("W/m2")} if longwave else {}),
            **({"by_wind": _in_winds(performance, difference, longwave, shown)} if windy else {}),
        }
        for difference in (*usual, *hotter)
        if not difference > performance.hottest + _BEYOND_TESTED
        for by_sky in [_under_skies(performance, difference, longwave)]
    ]


def _in_winds(
    performance: Performance, difference: float, longwave: float, shown: _Units
) -> dict[str, float]:
    powers = efficiency.power(performance.numbers, *efficiency.SKIES["blue"], difference, _WINDS, longwave)
    return {f"{u:g}": max(float(p), 0.0) * shown.scale("W/m2") for u, p in zip(_WINDS, powers, strict=True)}


def _wind_table(power: list[dict[str, Any]], shown: _Units) -> Table:
    header = [f"Mean − ambient, {shown.name('K')}", *(f"{wind:g} m/s" for wind in _WINDS)]
    rows = [
        [
            f"{row['difference']:.0f}{' *' * row['extrapolated']}",
            *(f"{p:.0f}" for p in row["by_wind"].values()),
        ]
        for row in power
        if "by_wind" in row
    ]
    return Table("Power by wind speed", header, rows, f"In {shown.name('W/m2')}, under the blue sky.")


def _under_skies(performance: Performance, difference: float, longwave: float) -> dict[str, float]:
    """The power under each reporting sky. It is never negative, since the pump would be off."""
    powers = {
        sky: efficiency.power(performance.numbers, *light, difference, longwave=longwave)
        for sky, light in efficiency.SKIES.items()
    }
    return {sky: max(float(power), 0.0) for sky, power in powers.items()}


def _parameters(title: str, parameters: Mapping[str, Parameter], caption: str) -> Table:
    def plus_minus(half: float | None) -> str:
        return "" if half is None else _digits(half, 2)

    rows = [
        [
            name,
            _digits(p.value, 4),
            plus_minus(p.u95),
            "" if p.unit == "1" else p.unit,
            plus_minus(p.fit),
            p.source,
        ]
        for name, p in parameters.items()
    ]
    header = ("Parameter", "Value", "± in all", "Unit", "± fit alone", "From")
    # Results without method95 keep the order in which they were signed, so that their reports verify.
    order = (
        range(len(header)) if any(p.method95 is not None for p in parameters.values()) else (0, 1, 3, 4, 2, 5)
    )
    kept = [column for column in order if any(row[column] for row in rows)]
    return Table(title, [header[c] for c in kept], [[row[c] for c in kept] for row in rows], caption)


def _digits(value: float, count: int) -> str:
    return np.format_float_positional(value, count, unique=False, fractional=False, trim="k").rstrip(".")


def _power_table(power: list[dict[str, Any]], performance: Performance, shown: _Units) -> Table:
    kinds = {"per_area": shown.name("W/m2"), "per_collector": shown.name("W")}
    header = [f"Mean − ambient, {shown.name('K')}"]
    header += [f"{sky.capitalize()}, {unit}" for unit in kinds.values() for sky in efficiency.SKIES]
    rows = [
        [f"{row['difference']:.0f}{' *' * row['extrapolated']}"]
        + [f"{row[kind][sky]:.0f}" for kind in kinds for sky in efficiency.SKIES]
        for row in power
    ]
    scale = shown.scale("W/m2")
    skies = ", ".join(
        f"{sky} {b * scale:.0f} and {d * scale:.0f}" for sky, (b, d) in efficiency.SKIES.items()
    )
    caption = f"At normal incidence. Beam and diffuse, in {shown.name('W/m2')}: {skies}."
    if power and "longwave" in power[0]:
        caption += f" The net long-wave irradiance is {power[0]['longwave']:.0f}."
    if power and "by_wind" in power[0]:
        caption += f" The wind is {efficiency.REFERENCE_WIND:g} m/s."
    if "kd" not in performance.parameters:
        caption += " With kd unknown, diffuse light counts as in the test, which flatters the grey sky."
    if any(row["extrapolated"] for row in power):
        caption += " * Beyond the tested range."
    return Table("Power under three skies", header, rows, caption)


def _angle_table(tested: Tested, performance: Performance) -> Table:
    sources = angle_sources(tested.tests)
    reach = {p: widest for p, own in sources.items() if (widest := own.get("iam_tested_to", {}).get(p))}
    rows = [
        [plane.capitalize(), *(f"{iam.tabulated(angle, table):.2f}" for angle in iam.TABLE_ANGLES)]
        for plane, table in performance.angles.items()
    ]
    caption = (
        f"Extrapolated beyond {min(reach.values()):g} degrees."
        if reach
        else "From the b0 form, which is rough beyond 60 degrees."
        if "b0" in performance.parameters
        else "As rated."
    )
    if (origin := sources.get("longitudinal", {}).get("iam_longitudinal")) in ("assumed", "rated"):
        caption += f" The longitudinal curve was not measured: it is {origin}."
    return Table("Angle modifier", ("Plane", *(f"{angle}°" for angle in iam.TABLE_ANGLES)), rows, caption)
