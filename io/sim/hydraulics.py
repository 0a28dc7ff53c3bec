"""The pressure drop across a simulated collector. It is not the equation that the test fits."""

import math

import numpy as np

from heliotest.plans.rig_file.liquid_simulation import Resistance

_USUAL_FLUX = 0.02  # kg/(s m2)
_TESTED_SHARES = np.linspace(0.5, 1.5, 5)


def pressure_drop(resistance: Resistance, flux: float, celsius: float) -> float:
    """In Pa, at `flux` kg/(s m2). Every fluid thins with warmth as water does, by Vogel's equation."""
    viscosity = math.exp(578.9 / (max(celsius, -30.0) + 135.6) - 578.9 / 155.6)
    share = flux / _USUAL_FLUX
    turbulent = resistance.turbulent * math.pow(viscosity, 0.25) * math.pow(share, 1.75)
    return resistance.laminar * viscosity * share + turbulent + resistance.bends * share**2


def true_drop(resistance: Resistance, area: float, flow: float | None) -> dict[str, float]:
    """The coefficients of least relative error at 20 C, from 0.5 to 1.5 times `flow` kg/s."""
    flows = _TESTED_SHARES * (flow or _USUAL_FLUX * area)
    drops = np.array([pressure_drop(resistance, one / area, 20.0) for one in flows.tolist()])
    shares = np.column_stack([flows, flows**2]) / np.maximum(drops, 1e-9)[:, None]
    linear, quadratic = np.linalg.lstsq(shares, np.sign(drops), rcond=None)[0].tolist()
    return {"dp_linear": linear, "dp_quadratic": quadratic}
