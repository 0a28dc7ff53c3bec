"""Density and heat capacity of the heat transfer fluids, by temperature in C."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from heliotest.knowledge.arrays import Array

STANDARD_PRESSURE = 101325.0  # Pa
_GAS_CONSTANT_OF_AIR = 287.05  # J/(kg K)
_MOST_GLYCOL = 0.6  # the end of Melinder's data
_VAPOUR_OVER_AIR = 0.622  # in molar mass
_HOT_WATER = {  # C: kg/m3 and J/(kg K) of the saturated liquid, by IAPWS-95
    **{110: (950.9, 4228.3), 120: (943.1, 4243.5), 130: (934.8, 4261.5), 140: (926.1, 4282.6)},
    **{150: (917.0, 4307.1), 160: (907.4, 4335.4), 170: (897.5, 4367.8), 180: (887.0, 4405.0)},
    **{190: (876.1, 4447.4), 200: (864.7, 4495.8), 210: (852.7, 4551.2), 220: (840.2, 4614.6)},
    **{230: (827.1, 4687.6), 240: (813.4, 4771.9), 250: (798.9, 4870.1)},
}
OILS = {  # the range in C, then polynomials in C for density and heat capacity, after the makers' tables
    "therminol-66": ((0, 345), (1020.62, -0.614254, -3.21e-4), (1496.005, 3.313, 8.970785e-4)),
    "therminol-vp1": (
        (15, 350),
        (1083.25, -0.90797, 7.8116e-4, -2.367e-6),
        (1498.0, 2.414, 5.9591e-3, -2.9879e-5, 4.4172e-8),
    ),
    "syltherm-800": ((-35, 380), (954.1, -0.9164, 4.21e-4, -1.67e-6), (1574.0, 1.708)),
}


class Fluid(Protocol):
    """A heat transfer fluid. Properties are extrapolated beyond `range`, and NaN gives NaN."""

    @property
    def name(self) -> str: ...

    @property
    def range(self) -> tuple[float, float]:
        """The temperatures, in C, between which both properties rest on data."""

    def density(self, celsius: ArrayLike, pressure: ArrayLike | None = None) -> Array:
        """Density in kg/m3. `pressure` (Pa) matters only for a gas, and defaults to that at sea level."""

    def heat_capacity(self, celsius: ArrayLike) -> Array:
        """J/(kg K), at constant pressure."""


class _Curve:
    """Straight lines between a table's rows, continued past its ends. One row is a constant."""

    def __init__(self, table: Mapping[float, float]) -> None:
        rows = sorted(table.items()) if len(table) > 1 else [(t, *table.values()) for t in (-273.15, 1000.0)]
        self.span = (float(rows[0][0]), float(rows[-1][0]))
        far = 1000.0
        below = (rows[0][0] - far, rows[0][1] - far * self._slope(rows[0], rows[1]))
        above = (rows[-1][0] + far, rows[-1][1] + far * self._slope(rows[-2], rows[-1]))
        self._celsius, self._values = np.array([below, *rows, above], dtype=np.float64).T.copy()

    @staticmethod
    def _slope(low: tuple[float, ...], high: tuple[float, ...]) -> float:
        return (high[1] - low[1]) / (high[0] - low[0])

    def __call__(self, celsius: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(celsius, dtype=np.float64), self._celsius, self._values))


@dataclass(frozen=True)
class _Liquid:
    name: str
    _density: _Curve
    _heat_capacity: _Curve

    @property
    def range(self) -> tuple[float, float]:
        lows, highs = zip(self._density.span, self._heat_capacity.span, strict=True)
        return max(lows), min(highs)

    def density(self, celsius: ArrayLike, pressure: ArrayLike | None = None) -> Array:
        return self._density(celsius)

    def heat_capacity(self, celsius: ArrayLike) -> Array:
        return self._heat_capacity(celsius)


@dataclass(frozen=True)
class _DryAir:
    name: str = "air"
    range: tuple[float, float] = (-50.0, 250.0)

    def density(self, celsius: ArrayLike, pressure: ArrayLike | None = None) -> Array:
        pascals = STANDARD_PRESSURE if pressure is None else np.asarray(pressure, dtype=np.float64)
        return np.asarray(pascals / (_GAS_CONSTANT_OF_AIR * (np.asarray(celsius, dtype=np.float64) + 273.15)))

    def heat_capacity(self, celsius: ArrayLike) -> Array:
        # A parabola through the reference equation of state, within 0.05 % over the range.
        t = np.asarray(celsius, dtype=np.float64)
        return np.asarray(1005.65 + t * (0.0145 + 4.1e-4 * t))


@dataclass(frozen=True)
class _MoistAir:
    vapour: Array
    name: str = "moist air"
    range: tuple[float, float] = _DryAir.range

    def density(self, celsius: ArrayLike, pressure: ArrayLike | None = None) -> Array:
        return np.asarray(air().density(celsius, pressure) / (1 + self.vapour * (1 / _VAPOUR_OVER_AIR - 1)))

    def heat_capacity(self, celsius: ArrayLike) -> Array:
        of_vapour = 1856.0 + 0.38 * np.asarray(celsius, dtype=np.float64)
        return np.asarray((1 - self.vapour) * air().heat_capacity(celsius) + self.vapour * of_vapour)


@cache
def water() -> Fluid:
    """Liquid water: the CRC Handbook's equations to 100 C, and under enough pressure to 250 C."""
    from scp.water import Water

    return _sampled("water", Water(), _HOT_WATER)


def air(dried: bool = False) -> Fluid:
    """Dry air as an ideal gas. Unless it is `dried`, a test's air holds the ambient vapour: see `moist`."""
    return _DryAir("dry air" if dried else "air")


def vapour_share(celsius: ArrayLike, humidity: ArrayLike, pressure: ArrayLike | None = None) -> Array:
    """The share of moist air's mass that is water, at a relative `humidity` in %."""
    t, share = np.clip(celsius, -80.0, 80.0), np.clip(humidity, 0.0, 100.0) / 100
    vapour = share * 611.21 * np.exp((18.678 - t / 234.5) * t / (257.14 + t))  # Buck (1996)
    total = STANDARD_PRESSURE if pressure is None else np.asarray(pressure, dtype=np.float64)
    return np.asarray(_VAPOUR_OVER_AIR * vapour / (total - (1 - _VAPOUR_OVER_AIR) * vapour))


def moist(vapour: ArrayLike) -> Fluid:
    """Air of whose mass the share `vapour` is water. Properties are per kg of the mixture."""
    return _MoistAir(np.asarray(vapour, dtype=np.float64))


@cache
def oil(name: str) -> Fluid:
    """One of `OILS`."""
    (coldest, hottest), *polynomials = OILS[name]
    nodes = np.arange(coldest, hottest + 1.0, 5.0)
    density, heat_capacity = (
        dict(zip(nodes.tolist(), np.polyval(terms[::-1], nodes).tolist(), strict=True))
        for terms in polynomials
    )
    return tabulated(density, heat_capacity, name.replace("-", " ").title().replace("Vp", "VP-"))


@cache
def glycol(kind: Literal["propylene", "ethylene"], mass_fraction: float) -> Fluid:
    """Glycol in water, from Melinder (2010). `mass_fraction` runs from 0 to 0.6."""
    from scp.ethylene_glycol import EthyleneGlycol
    from scp.propylene_glycol import PropyleneGlycol

    name = f"{mass_fraction * 100:g} % {kind} glycol"
    if not 0 <= mass_fraction <= _MOST_GLYCOL:
        raise ValueError(
            f"no data for {name}: give 0 to {_MOST_GLYCOL * 100:g} %, or density and heat_capacity tables"
        )
    mixture = {"propylene": PropyleneGlycol, "ethylene": EthyleneGlycol}[kind]
    return _sampled(name, mixture(mass_fraction))


def tabulated(
    density: Mapping[float, float], heat_capacity: Mapping[float, float], name: str = "tabulated fluid"
) -> Fluid:
    """A liquid from its maker's tables: `density` in kg/m3 and `heat_capacity` in J/(kg K), keyed by C."""
    for what, table in (("density", density), ("heat_capacity", heat_capacity)):
        if not table:
            raise ValueError(f"the {what} table is empty")
        for celsius, value in table.items():
            if not (math.isfinite(celsius) and 0 < value < math.inf):
                raise ValueError(f"{what} at {celsius:g} C must be a positive number, not {value:g}")
    return _Liquid(name, _Curve(density), _Curve(heat_capacity))


def pressure_at(elevation: float) -> float:
    """The standard atmosphere's pressure in Pa, `elevation` metres above the sea."""
    return STANDARD_PRESSURE * math.pow(1 - 2.25577e-5 * elevation, 5.25588)


def _sampled(name: str, source: Any, hotter: Mapping[int, tuple[float, float]] | None = None) -> Fluid:
    # The library takes one temperature at a time, and clamps at 100 C where fields run hotter.
    nodes = [float(t) for t in range(math.ceil(source.t_min), math.floor(source.t_max) + 1)]
    rows = {t: (source.density(t), source.specific_heat(t)) for t in nodes}
    rows |= {float(t): row for t, row in (hotter or {}).items()}
    return tabulated({t: row[0] for t, row in rows.items()}, {t: row[1] for t, row in rows.items()}, name)
