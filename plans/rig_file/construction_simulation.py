"""How a simulated collector is built, when it is modelled from first principles."""

import random
from typing import Annotated, Literal

from pydantic import Field

from heliotest.knowledge.schema import In, KeyProblem, Model

Design = Literal["flat-plate", "tubes", "unglazed", "trough", "cpc", "air-heater"]
Length = Annotated[float, Field(gt=0, le=1), In("m")]
Fraction = Annotated[float, Field(gt=0, le=1), In("1")]
Coefficient = Annotated[float, Field(gt=0), In("W/(m2 K)")]
Conductivity = Annotated[float, Field(gt=0)]
"""W/(m K)."""


class Construction(Model):
    """What is left out is typical of the specimen's kind, or is drawn at random if `draw` is given.

    Amounts per square metre are of the specimen's area.
    """

    draw: Annotated[int, Field(ge=0)] | None = None
    aperture: Fraction | None = None
    """The share of the area that takes in light."""
    absorptance: Fraction | None = None
    emittance: Fraction | None = None
    """The absorber's, at 100 C."""
    glass: Length | None = None
    """Its thickness."""
    extinction: Annotated[float, Field(ge=0, le=100)] | None = None
    """Per metre of glass: 4 without iron, 32 for a window."""
    reflection: Fraction | None = None
    """The share of Fresnel's reflection that a coating leaves."""
    gap: Length | None = None
    """Between absorber and glass."""
    vacuum: Coefficient | None = None
    """Conduction through the gas that is left, per m2 of absorber."""
    tube_spacing: Annotated[float, Field(ge=0.06, le=0.2), In("m")] | None = None
    reflectance: Fraction | None = None
    """Of the mirror, or of what lies behind tubes."""
    rim_loss: Annotated[float, Field(ge=0, le=0.5), In("1")] | None = None
    """A trough's mean focal distance over its length: what a slanting sun carries past the receiver."""
    back_loss: Coefficient | None = None
    """Through insulation, edges, manifold and supports."""
    fin_width: Length | None = None
    """From one fluid channel to the next."""
    fin_thickness: Length | None = None
    fin_conductivity: Conductivity | None = None
    bond: Conductivity | None = None
    film: Coefficient | None = None
    """From wall to fluid; for air, per m2 of absorber at 0.02 kg/(s m2)."""
    exposure: Annotated[float, Field(gt=0, le=5), In("1")] | None = None
    """Scales the wind's convection."""
    absorber_capacity: Annotated[float, Field(ge=100), In("J/(m2 K)")] | None = None
    casing_capacity: Annotated[float, Field(ge=100), In("J/(m2 K)")] | None = None
    content: Annotated[float, Field(gt=0), In("kg/m2")] | None = None
    """The fluid in the absorber."""
    header: Annotated[float, Field(ge=0), In("kg/m2")] | None = None
    """The fluid between the absorber and the outlet sensor, which makes the delay."""

    def sizes(self, design: Design) -> dict[str, float]:
        """Every quantity that the design has. Raises KeyProblem at a stated one that it has not."""
        ranges, stated = RANGES[design], self.model_dump(exclude_none=True, exclude={"draw"})
        for key in stated:
            if key not in ranges:
                raise KeyProblem(f"the design '{design}' has no '{key}', only {', '.join(ranges)}", key)
        return {
            key: low + (high - low) * self._luck(design, key) for key, (low, high) in ranges.items()
        } | stated

    def _luck(self, design: Design, key: str) -> float:
        # Seeded by name, so that a quantity added later leaves the others of a draw as they were.
        return 0.5 if self.draw is None else random.Random(f"{design} {self.draw} {key}").random()


_GLASS = {
    "glass": (0.003, 0.004),
    "extinction": (4.0, 12.0),
    "reflection": (0.5, 1.0),
    "exposure": (0.7, 1.3),
}
_FIN = {"fin_width": (0.09, 0.13), "fin_thickness": (3e-4, 5e-4), "fin_conductivity": (200.0, 240.0)}
_PIPE = {"bond": (30.0, 100.0), "film": (350.0, 900.0), "header": (0.1, 0.4)}
_FLAT = {
    **_GLASS,
    **{"aperture": (0.88, 0.95), "absorptance": (0.93, 0.96), "emittance": (0.04, 0.15)},
    **{"gap": (0.02, 0.04), "back_loss": (0.7, 1.3), "casing_capacity": (1500.0, 4000.0)},
}
_LIQUID_PLATE = _FLAT | _FIN | _PIPE | {"absorber_capacity": (1200.0, 2200.0), "content": (0.4, 1.0)}

RANGES: dict[Design, dict[str, tuple[float, float]]] = {
    "flat-plate": _LIQUID_PLATE,
    "cpc": _LIQUID_PLATE | {"reflectance": (0.85, 0.94), "back_loss": (0.5, 0.9), "gap": (0.04, 0.08)},
    "air-heater": {
        **_FLAT,
        **{"film": (20.0, 45.0), "absorber_capacity": (1500.0, 4000.0), "back_loss": (0.8, 1.5)},
    },
    "tubes": {
        **_GLASS,
        **_PIPE,
        **{"aperture": (0.82, 0.9), "absorptance": (0.92, 0.95), "emittance": (0.05, 0.08)},
        **{"glass": (0.0016, 0.0022), "reflection": (0.9, 1.0), "vacuum": (0.01, 0.1)},
        **{"tube_spacing": (0.068, 0.082), "reflectance": (0.2, 0.6), "back_loss": (0.25, 0.6)},
        **{"fin_width": (0.06, 0.075), "fin_thickness": (2e-4, 3e-4), "fin_conductivity": (200.0, 240.0)},
        **{"bond": (4.0, 12.0), "absorber_capacity": (5000.0, 8000.0), "content": (0.3, 0.8)},
        "casing_capacity": (500.0, 1500.0),
    },
    "unglazed": {
        **{"aperture": (0.92, 1.0), "absorptance": (0.9, 0.96), "emittance": (0.85, 0.95)},
        **{"exposure": (0.7, 1.3), "back_loss": (1.0, 4.0), "casing_capacity": (1000.0, 3000.0)},
        **{"fin_width": (0.01, 0.016), "fin_thickness": (0.0015, 0.003), "fin_conductivity": (0.2, 0.4)},
        **{"bond": (3.0, 8.0), "film": (350.0, 600.0), "header": (0.2, 0.6)},
        **{"absorber_capacity": (3500.0, 7000.0), "content": (2.0, 5.0)},
    },
    "trough": {
        **_GLASS,
        **{"aperture": (0.88, 0.96), "absorptance": (0.93, 0.96), "emittance": (0.07, 0.2)},
        **{"glass": (0.002, 0.003), "vacuum": (0.05, 5.0), "reflectance": (0.82, 0.93)},
        **{"rim_loss": (0.04, 0.15), "back_loss": (0.08, 0.3), "film": (800.0, 2500.0)},
        **{"absorber_capacity": (300.0, 700.0), "casing_capacity": (100.0, 300.0)},
        **{"content": (0.25, 0.6), "header": (0.05, 0.2)},
    },
}
"""The least and the most of each quantity, in SI units."""
