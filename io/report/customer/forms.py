"""A job's leading results, in the form of the standard that was ordered."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from heliotest.engine.methods import TESTS, names_measuring
from heliotest.io.report import numbers
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.physics import efficiency
from heliotest.plans.setup import Specimen

Family = Literal["iso", "iso-2025", "en", "inlet"]
_FAMILIES: dict[str, Family] = {
    "9806.2025": "iso-2025",
    "9806": "iso",
    "12975": "en",
    "ashrae|huang|xu.2012": "inlet",
}
_LABELS = {
    "eta0": "peak efficiency",
    "eta0_hem": "peak efficiency, for hemispherical irradiance",
    "eta0_b": "peak efficiency, for beam irradiance",
    "kd": "incidence angle modifier for diffuse irradiance",
    "bu": "wind dependence of the peak efficiency",
    "b1": "heat loss coefficient in calm air",
    "b2": "wind dependence of the heat loss",
    "tau": "time constant",
    "peak_power": "peak power",
    "capacity": "effective thermal capacity, measured",
    "capacity_by_parts": "effective thermal capacity, from the parts",
    "t_stagnation": "standard stagnation temperature, measured",
    "t_stagnation_curve": "standard stagnation temperature, from the curve",
    "dp_linear": "pressure drop, linear coefficient",
    "dp_quadratic": "pressure drop, quadratic coefficient",
    **{
        f"{letter}{term}": label
        for letter in "ac"
        for term, label in enumerate(
            (
                "heat loss coefficient",
                "temperature dependence of the heat loss",
                "wind dependence of the heat loss",
                "sky temperature dependence of the heat loss",
                "effective thermal capacity per area",
                "wind dependence of the peak efficiency",
                "wind dependence of the long-wave exchange",
                "radiation loss",
            ),
            start=1,
        )
    },
}
_PLAIN_LABELS = {
    "b0": "incidence angle modifier coefficient",
    "fr_ta": "intercept, on inlet temperature",
    "fr_ul": "slope, on inlet temperature",
    "alpha0": "daily efficiency at X = 0",
    "u_s": "loss coefficient while collecting",
    "tau_c": "cooling time constant",
    "ua": "cooling loss coefficient",
    "tau_0": "time constant of the isolated tank",
}
"""In place of a test's own, which spell out the symbol."""
_TERMS = (
    "− {0}_1_ ΔT",
    "− {0}_2_ ΔT²",
    "− {0}_3_ {1} ΔT",
    "+ {0}_4_ (E_L_ − σT_a_⁴)",
    "− {0}_5_ dϑ_m_/dt",
    "− {0}_6_ {1} G",
    "− {0}_7_ {1} (E_L_ − σT_a_⁴)",
    "− {0}_8_ ΔT⁴",
)
_ON_INLET = "η = F_R_(τα) − F_R_U_L_ (t_i_ − t_a_) / G"
_INLET_WORDS = "t_i_ is the inlet temperature, t_a_ that of the air, and G the irradiance"
_MEAN_WORDS = "ΔT is the mean fluid temperature less that of the air, and G the irradiance"
_PRESSURE_DROP = "The pressure drop in Pa is k_1_ ṁ + k_2_ ṁ², with the mass flow ṁ in kg/s"
_OF_OTHER_TESTS = {
    "flow-resistance": ("", _PRESSURE_DROP),
    "field": (_ON_INLET, _INLET_WORDS),
    "daily-efficiency": (
        "η = α_0_ − U_s_ X",
        "η is the day's efficiency, and X the tank's initial temperature above the air's, "
        "over the day's irradiation",
    ),
}
"""By what a test measures, or else by its name."""


@dataclass(frozen=True)
class Row:
    """One value, rounded to what its uncertainty supports."""

    name: str
    label: str
    value: str
    u95: str
    unit: str
    note: str = ""


@dataclass(frozen=True)
class Form:
    """Values, with the equation that they belong to. In its text, `_x_` is a subscript."""

    title: str
    rows: list[Row]
    equation: str = ""
    legend: str = ""


def family_of(base_rules: str, title: str) -> Family:
    """By the shipped rule file that the job's is, or extends; or else by its title."""
    found = (f for text in (base_rules, title) for key, f in _FAMILIES.items() if re.search(key, text, re.I))
    return next(found, "iso")


def _half(entry: Json) -> float | None:
    """Without a stated calibration, release 0.1.0 has only the fit's interval: that is then the ±."""
    interval = entry.get("ci95")
    return entry.get("u95") or ((interval[1] - interval[0]) / 2 if interval else None)


def row(name: str, entry: Json, label: str = "") -> Row:
    value, half = entry["value"], _half(entry)
    if half and 100 <= half < math.inf:
        # Two digits of the uncertainty, also before the decimal point.
        digits = 1 - math.floor(math.log10(half))
        value, half = round(value, digits), round(half, digits)
    elif name == "t_stagnation_curve":
        value = round(value)
    texts = numbers.estimate({"value": value, "u95": half})
    note = "as rated, not measured" if entry.get("from") == "rated" else entry.get("note", "")
    label = _PLAIN_LABELS.get(name) or label or _LABELS.get(name, name.replace("_", " "))
    return Row(name, label, texts["value"], texts["u95"], entry["unit"], note)


def rows_of_test(test: Json, details: Json, headline: bool = False) -> list[Row]:
    """Without the terms that were not fitted. A value with a warning is never left out."""
    return [
        row(name, entry, details["labels"].get(name) or "")
        for name, entry in test["values"].items()
        if entry["value"] or (entry["value"] == 0 and not entry.get("note"))
        if not headline or name in details["headline"] or entry.get("note")
    ]


def iso_parameters(sheet: Json, family: Family) -> dict[str, Json]:
    """The data sheet's parameters. The edition of 2025 has no a7, and counts the wind from calm."""
    given: dict[str, Json] = dict(sheet["parameters"])
    if family != "iso-2025":
        return given
    return {name: entry for name, entry in (given | sheet["from_calm"]).items() if name != "a7"}


def _values(entries: Mapping[str, Json]) -> dict[str, float]:
    return {name: entry["value"] for name, entry in entries.items()}


def _rows(entries: Mapping[str, Json]) -> list[Row]:
    return [row(name, entry) for name, entry in entries.items()]


def _on_mean(entries: Mapping[str, Json], gain: str, letter: str, from_calm: bool) -> Form:
    terms = [
        term.format(letter, "u" if from_calm else "u′")
        for number, term in enumerate(_TERMS, start=1)
        if f"{letter}{number}" in entries
    ]
    equation, legend = " ".join(["Q / A =", gain, *terms]), _MEAN_WORDS
    legend += " (G_b_ beam, G_d_ diffuse); K_b_ is the beam's incidence angle modifier" * ("G_b_" in gain)
    legend += "; E_L_ is the long-wave irradiance" * ("E_L_" in equation)
    if " u" in equation:
        legend += "; u is the wind speed" if from_calm else "; u′ is the wind speed less 3 m/s"
    return Form("Thermal performance", _rows(entries), equation, legend)


def _curve(sheet: Json, family: Family, specimen: Specimen) -> Form:
    measures = TESTS[sheet["test"]].measures
    if sheet["inlet_form"] and (family == "inlet" or measures == "efficiency-line"):
        legend = f"{_INLET_WORDS}; the flow is {numbers.number(sheet['flow'], 3)} kg/s"
        return Form("Thermal performance", _rows(sheet["inlet_form"]), _ON_INLET, legend)
    given = {name: one for name, one in iso_parameters(sheet, family).items() if name not in ("tau", "b0")}
    if family == "en" and sheet["en_form"]:
        bounds = _bounds(efficiency.en_form, given)
        entries = {name: one | {"u95": one["u95"] or bounds[name]} for name, one in sheet["en_form"].items()}
        return _on_mean(entries, "η_0_ (K_b_ G_b_ + K_d_ G_d_)", "c", from_calm=True)
    if family == "en" and {"a3", "a6"} <= given.keys():
        units = {"eta0": "1", "bu": "s/m", "b1": given["a1"]["unit"], "b2": given["a3"]["unit"]}
        calm = efficiency.unglazed_en_form(_values(given)).items()
        bounds = _bounds(efficiency.unglazed_en_form, given)
        entries = {name: {"value": value, "unit": units[name], "u95": bounds[name]} for name, value in calm}
        legend = f"{_MEAN_WORDS}; G″ includes the net long-wave irradiance, and u is the wind speed"
        legend += ". The uncertainties are upper bounds"
        equation = "Q / A = η_0_ (1 − b_u_ u) G″ − (b_1_ + b_2_ u) ΔT"
        return Form("Thermal performance", _rows(entries), equation, legend)
    if sheet["test"] in names_measuring("collector-equation") or specimen.beam_only:
        return _on_mean(given, "η_0,b_ (K_b_ G_b_ + K_d_ G_d_)", "a", family == "iso-2025")
    peak = "eta0" if family == "en" else "eta0_hem"
    steady = {peak: given["eta0_hem"]} | {n: e for n, e in given.items() if n[0] == "a" and n != "a5"}
    return _on_mean(steady, "η_0_ G" if family == "en" else "η_0,hem_ G", "a", family == "iso-2025")


def _bounds(
    convert: Callable[[Mapping[str, float]], Mapping[str, float]], given: Mapping[str, Json]
) -> dict[str, float | None]:
    """Each converted value's ± at most, however the errors of those `given` are correlated."""
    values = _values(given)
    moved = [convert(values | {n: values[n] + half}) for n, one in given.items() if (half := _half(one))]
    return {n: sum(abs(one[n] - value) for one in moved) or None for n, value in convert(values).items()}


def noted(entries: Mapping[str, Json], results: Json) -> dict[str, Json]:
    """With the warning that each value has in its own test."""
    return {
        name: entry
        | {"note": results["tests"].get(entry["from"], {}).get("values", {}).get(name, {}).get("note", "")}
        for name, entry in entries.items()
    }


def leading(
    results: Json, details: Json, sheet: Json | None, family: Family, specimen: Specimen
) -> Iterator[Form]:
    """The curve first; then the other items of a collector's job, or each test of a heater or a field."""
    if sheet and sheet["test"]:
        sheet = sheet | {form: noted(sheet[form], results) for form in ("parameters", "inlet_form", "items")}
        curve = _curve(sheet, family, specimen)
        yield curve
        shown = {one.name for one in curve.rows}
        more = {
            n: e for n, e in sheet["parameters"].items() if n in ("kd", "b0", "a5", "tau") and n not in shown
        }
        if "c5" in shown:
            more.pop("a5", None)
        if more := more | sheet["items"]:
            yield Form("Further results", _rows(more), legend=_PRESSURE_DROP if "dp_linear" in more else "")
        return
    for name, test in results["tests"].items():
        if rows := rows_of_test(test, details["tests"][name], headline=True):
            yield Form(
                details["tests"][name]["title"], rows, *_OF_OTHER_TESTS.get(TESTS[name].measures or name, ())
            )
