"""A collector's parameters for SAM, EnergyPlus, TRNSYS, Modelica, oemof and SunPeek, and what each loses."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliotest.engine.results.annual import MEAN_TEMPERATURES, above_ambient, collector_heat, gathered
from heliotest.engine.results.design_basis import DesignBasis, secant_form
from heliotest.engine.results.weather_year import Exposure
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import efficiency, iam

_ANGLES = np.arange(0.0, 91, 10)
_KJ_PER_HOUR = 3.6  # in a watt
_WATER_DENSITY = 1000.0  # kg/m3, with which EnergyPlus turns the test's flow back into a mass
_GLYCOL = 3000.0  # J/(kg K), from which a fluid counts as SAM's glycol
_SLIGHT = 0.05  # of the year's light: a smaller yield makes a percentage meaningless
_FLOW = "the flow at which fr_ta and fr_ul hold: give --flow"
_MODIFIER = "an angle modifier: test it, or state it in specimen.rated"
_CAPACITY = "the thermal capacity: a time-constant or quasi-dynamic test, or specimen.rated.a5"


@dataclass(frozen=True)
class Field:
    name: str
    value: Any
    """None where the job lacks it."""
    unit: str = ""
    needs: str = ""
    """What would give the value."""


@dataclass(frozen=True)
class Held:
    """The collector as a target's parameters describe it, on the specimen's own area."""

    peak: float
    a1: float
    a2: float
    modifier: Callable[[Array], Array] | None = None
    """Of incidence. Without it, the collector's own if `all_optics`, and else 1."""
    kd: float | None = None
    """Without it, the modifier at the sky's effective angle (Brandemuehl and Beckman 1980)."""
    capacity_rate: float = math.inf
    """Finite for a curve on inlet temperature."""
    all_optics: bool = False
    a8: float = 0.0


Export = tuple[list[Field], Held]


def _on_gross(basis: DesignBasis) -> tuple[float, float]:
    """The area to state, and the factor for values per square metre."""
    specimen = basis.collector.specimen
    if specimen.area_basis != "gross" and "gross" not in specimen.areas:
        basis.notes.append(
            f"The gross area is not known (specimen.areas), so the {specimen.area_basis} area stands for it."
        )
    area = specimen.area if specimen.area_basis == "gross" else specimen.areas.get("gross", specimen.area)
    return area, specimen.area / area


def _liquid_only(basis: DesignBasis) -> None:
    if basis.collector.specimen.kind == "air":
        basis.notes.append("This is an air collector, and the target models a liquid one.")


def _water_flow(basis: DesignBasis) -> float | None:
    if not basis.stream.is_water:
        basis.notes.append("The flow is that of water which carries as much heat as the test's fluid.")
    return basis.stream.as_water if basis.knows_flow else None


def _sam(basis: DesignBasis) -> Export:
    _liquid_only(basis)
    (area, factor), (peak, loss, _), terms = _on_gross(basis), basis.on_inlet(1), basis.modifier_terms(1)
    glycol = not basis.stream.is_water and basis.stream.heat_capacity > _GLYCOL
    fields = [
        Field("FRta", peak * factor),
        Field("FRUL", loss * factor, "W/(m2 K)"),
        Field("iam", terms and terms[0], needs=_MODIFIER),
        Field("area_coll", area, "m2"),
        Field("test_flow", basis.stream.flow if glycol else _water_flow(basis), "kg/s", _FLOW),
        Field("test_fluid", int(glycol), "0 water, 1 glycol"),
    ]
    modifier = secant_form(*terms, cut_off=False) if terms else None
    return fields, Held(peak, loss, 0, modifier, capacity_rate=basis.capacity_rate)


def _energyplus(basis: DesignBasis) -> Export:
    _liquid_only(basis)
    (area, factor), (peak, a1, a2), terms = _on_gross(basis), basis.on_inlet(2), basis.modifier_terms(2)
    flow = _water_flow(basis)
    fields = [
        Field("Name", basis.collector.specimen.name or "Collector"),
        Field("Gross Area", area, "m2"),
        Field("Test Fluid", "Water"),
        Field("Test Flow Rate", flow and flow / _WATER_DENSITY, "m3/s", _FLOW),
        Field("Test Correlation Type", "Inlet"),
        Field("Coefficient 1 of Efficiency Equation", peak * factor, "dimensionless"),
        Field("Coefficient 2 of Efficiency Equation", -a1 * factor, "W/m2-K"),
        Field("Coefficient 3 of Efficiency Equation", -a2 * factor, "W/m2-K2"),
        Field("Coefficient 2 of Incident Angle Modifier", terms and -terms[0], needs=_MODIFIER),
        Field("Coefficient 3 of Incident Angle Modifier", terms and -terms[1], needs=_MODIFIER),
    ]
    basis.notes.append("EnergyPlus counts no beam beyond 60° of incidence.")
    modifier = secant_form(*terms, cut_off=True) if terms else secant_form(0, 0, cut_off=True)
    return fields, Held(peak, a1, a2, modifier, capacity_rate=basis.capacity_rate)


def _trnsys(basis: DesignBasis) -> Export:
    (area, factor), terms, stream = _on_gross(basis), basis.modifier_terms(2), basis.stream
    peak, a1, a2 = (basis.numbers.get(name, 0.0) for name in ("eta0_hem", "a1", "a2"))
    on_inlet = basis.inlet_line is not None and not a2
    if on_inlet:
        peak, a1, a2 = basis.on_inlet(1)
    fields = [
        Field("Number in series", 1),
        Field("Collector area", area, "m2"),
        Field("Fluid specific heat", stream.heat_capacity / 1000, "kJ/(kg K)"),
        Field("Efficiency mode", 1 if on_inlet else 2, "1 inlet, 2 mean temperature"),
        Field(
            "Tested flow rate", 3600 * stream.flow / area if basis.knows_flow else None, "kg/(h m2)", _FLOW
        ),
        Field("Intercept efficiency", peak * factor),
        Field("Efficiency slope", _KJ_PER_HOUR * a1 * factor, "kJ/(h m2 K)"),
        Field("Efficiency curvature", _KJ_PER_HOUR * a2 * factor, "kJ/(h m2 K2)"),
        Field("Optical mode", 2),
        Field("1st-order IAM", terms and terms[0], needs=_MODIFIER),
        Field("2nd-order IAM", terms and terms[1], needs=_MODIFIER),
    ]
    modifier = secant_form(*terms, cut_off=False) if terms else None
    return fields, Held(peak, a1, a2, modifier, capacity_rate=basis.capacity_rate if on_inlet else math.inf)


def _modelica(basis: DesignBasis) -> Export:
    _liquid_only(basis)
    specimen, numbers, (area, factor) = basis.collector.specimen, basis.numbers, _on_gross(basis)
    beam, kd = basis.beam_and_diffuse
    peak, a1, a2 = beam or numbers["eta0_hem"], numbers["a1"], numbers.get("a2", 0.0)
    table = basis.collector.mean_modifier(_ANGLES).tolist() if basis.collector.angles else None
    capacity = numbers["a5"] * specimen.area if numbers.get("a5") else None
    by_mass = capacity is None and None not in (specimen.mass, specimen.fluid_volume)
    if kd is not None and kd > 1:
        basis.notes.append(f"IAMDiff may not exceed 1, so it stands for a kd of {kd:.3f}.")
        kd = 1.0
    kind = "DryMass" if by_mass else "TotalCapacity"
    fields = [
        Field("A", area, "m2"),
        Field("CTyp", f"Buildings.Fluid.SolarCollectors.Types.HeatCapacity.{kind}"),
        Field("C", 0.0, "J/K; not read with DryMass") if by_mass else Field("C", capacity, "J/K", _CAPACITY),
        Field("V", specimen.fluid_volume, "m3", "specimen.fluid_volume"),
        Field("mDry", specimen.mass, "kg", "specimen.mass"),
        Field("mperA_flow_nominal", basis.stream.flow / area, "kg/(s m2)"),
        Field("dp_nominal", basis.pressure_drop(), "Pa", "a pressure-drop test"),
        Field("incAngDat", np.radians(_ANGLES).tolist(), "rad"),
        Field("incAngModDat", table, needs=_MODIFIER),
        Field("eta0", peak * factor),
        Field("IAMDiff", kd, needs=_MODIFIER),
        Field("a1", a1 * factor, "W/(m2 K)"),
        Field("a2", a2 * factor, "W/(m2 K2)"),
    ]
    points = dict(zip(_ANGLES.tolist(), table or (), strict=False))
    return fields, Held(peak, a1, a2, (lambda angle: iam.tabulated(angle, points)) if table else None, kd)


def _oemof(basis: DesignBasis) -> Export:
    specimen = basis.collector.specimen
    peak, a1, a2 = (basis.numbers.get(name, 0.0) for name in ("eta0_hem", "a1", "a2"))
    basis.notes.append(
        f"The heat is per m2 of {specimen.area_basis} area; one collector has {specimen.area:g} m2."
    )
    return [Field("eta_0", peak), Field("a_1", a1, "W/(m2 K)"), Field("a_2", a2, "W/(m2 K2)")], Held(
        peak, a1, a2
    )


def _sunpeek_modifier(basis: DesignBasis) -> dict[str, Any] | None:
    optics = basis.collector.optics
    if optics.b0 is not None:
        return {"method_type": "IAM_ASHRAE", "b": {"magnitude": optics.b0, "units": ""}}
    if not basis.collector.angles:
        return None
    tables = [optics.iam] if optics.iam else [optics.iam_transversal or {}, optics.iam_longitudinal or {}]
    angles = sorted({0.0, 90.0}.union(*tables))
    rows = [iam.tabulated(angles, table).tolist() for table in tables]
    return {
        "method_type": "IAM_Interpolated",
        "aoi_reference": {"magnitude": angles if optics.iam else [angles, angles], "units": "deg"},
        "iam_reference": {"magnitude": rows[0] if optics.iam else rows, "units": ""},
    }


def _sunpeek(basis: DesignBasis) -> Export:
    specimen, numbers, (area, factor) = basis.collector.specimen, basis.numbers, _on_gross(basis)
    beam, kd = basis.beam_and_diffuse
    a1, a2, a5, a8 = (numbers.get(name, 0.0) for name in ("a1", "a2", "a5", "a8"))
    kind = {"concentrating": "concentrating", "unglazed": "WISC"}.get(specimen.kind, "flat_plate")
    length = specimen.dimensions.length if specimen.dimensions else None
    fields = [
        Field("name", specimen.name or "Collector"),
        Field("collector_type", kind),
        Field("test_reference_area", "gross"),
        Field("area_gr", area, "m**2"),
        Field("gross_length", length or specimen.slant_length, "m", "specimen.dimensions.length"),
        Field("eta0b", beam and beam * factor, needs=_MODIFIER),
        Field("kd", kd, needs=_MODIFIER),
        Field("a1", a1 * factor, "W m**-2 K**-1"),
        Field("a2", a2 * factor, "W m**-2 K**-2"),
        Field("a5", a5 * factor or None, "J m**-2 K**-1", _CAPACITY),
        *[Field("a8", a8 * factor, "W m**-2 K**-4")] * (bool(a8) or specimen.kind == "concentrating"),
        *[Field("concentration_ratio", specimen.concentration_ratio)] * bool(specimen.concentration_ratio),
        Field("iam_method", _sunpeek_modifier(basis), needs=_MODIFIER),
    ]
    return fields, Held(beam or numbers["eta0_hem"], a1, a2, kd=kd, all_optics=True, a8=a8)


TARGETS: Mapping[str, Callable[[DesignBasis], Export]] = {
    "sam": _sam,
    "energyplus": _energyplus,
    "trnsys": _trnsys,
    "modelica": _modelica,
    "oemof": _oemof,
    "sunpeek": _sunpeek,
}


def _held_heat(basis: DesignBasis, held: Held, exposure: Exposure) -> Array:
    modifier, kd, tilt = held.modifier, held.kd, exposure.angles["tilt"]
    own = basis.collector.modifier(exposure.angles) if held.all_optics else 1.0
    beam = exposure.beam * (modifier(exposure.angles["incidence"]) if modifier else own)
    sky = modifier(59.7 - 0.1388 * tilt + 0.001497 * tilt**2) if modifier else 1.0
    diffuse = exposure.diffuse * (sky if kd is None else kd)
    numbers = {"eta0_hem": held.peak, "a1": held.a1, "a2": held.a2, "a8": held.a8}
    mean = above_ambient(exposure, MEAN_TEMPERATURES)
    power = np.zeros(mean.shape)
    for _ in range(1 if math.isinf(held.capacity_rate) else 25):  # the inlet follows from the power
        power = efficiency.power(
            numbers, beam, diffuse, mean - np.maximum(power, 0) / (2 * held.capacity_rate)
        )
    return gathered(power, exposure)


def yield_changes(basis: DesignBasis, held: Held, exposure: Exposure) -> dict[str, float]:
    """By mean temperature, the percent by which the exported parameters' year exceeds the collector's."""
    whole = collector_heat(basis.collector.with_kd(), exposure, MEAN_TEMPERATURES)[:, -1]
    kept, least = _held_heat(basis, held, exposure)[:, -1], _SLIGHT * exposure.total.sum() / 1000
    rows = zip(MEAN_TEMPERATURES, kept, whole, strict=True)
    return {f"{t:g}": float(100 * (part / full - 1)) for t, part, full in rows if full > least}


def not_held(basis: DesignBasis, held: Held) -> Iterator[str]:
    """What of the collector has no place in the target."""
    collector, numbers = basis.collector, basis.collector.numbers
    if collector.angles and not (held.modifier or held.all_optics):
        yield "the angle modifier"
    elif len(collector.angles) == 2 and not held.all_optics:
        yield "the two modifiers, which become their mean over all directions"
    if "kd" in numbers and held.kd is None:
        yield "kd, so it counts diffuse light that this collector cannot use" if not numbers["kd"] else "kd"
    kept: Sequence[str] = [name for name in ("a2", "a8") if getattr(held, name)]
    yield from (n for n in ("a2", "a3", "a4", "a6", "a7", "a8") if numbers.get(n) and n not in kept)
