"""A flat plate from the textbook's equations, which shares no physics with the simulator or the fit.

Klein's correlation gives the top loss (Duffie and Beckman, equation 6.4.9), and pvlib the angle modifier.
Twelve plate and fluid nodes lie along the flow. It has no frame, no sky and no slow mass.
"""

import numpy as np
import pandas as pd
from pvlib import iam, irradiance, solarposition

NODES = 12
TILT = 45


class TextbookCollector:
    def __init__(self, draw, rate):
        """`rate` gives flow times heat capacity over area, in W/(m2 K), by the fluid's temperature."""
        between = np.random.default_rng(draw).uniform
        self.optical, self.kd, self.emittance = between(0.78, 0.87), between(0.85, 0.95), between(0.05, 0.2)
        self.back, self.transfer = between(0.6, 1.2), between(40, 120)
        self.plate_mass, self.fluid_mass = between(1500, 4000), between(2000, 5000)
        b0 = between(0.08, 0.2)
        self.modifier = iam.physical if draw % 4 < 2 else lambda angle: iam.ashrae(angle, b0)
        self.rate = rate
        self.plate, self.fluid = np.full(NODES, 20.0), np.full(NODES, 20.0)

    def loss(self, ambient, wind):
        plate, air, outside = self.plate + 273.15, ambient + 273.15, 2.8 + 3 * wind
        f = (1 + 0.089 * outside - 0.1166 * outside * self.emittance) * 1.07866
        rise = np.maximum(np.abs(plate - air), 0.01) / (1 + f)
        inside = 520 * (1 - 0.000051 * TILT**2) / plate * rise ** (0.43 * (1 - 100 / plate))
        resistance = 1 / (self.emittance + 0.00591 * outside) + (1 + f + 0.133 * self.emittance) / 0.88 - 1
        radiated = 5.670374e-8 * (plate + air) * (plate**2 + air**2) / resistance
        return 1 / (1 / inside + 1 / outside) + radiated + self.back

    def step(self, dt, light, ambient, wind, inlet):
        loss, carried = self.loss(ambient, wind), NODES * self.rate((inlet + self.fluid[-1]) / 2)
        stored, held, h = self.plate_mass / dt, self.fluid_mass / dt, self.transfer
        total = stored + loss + h
        alone = (stored * self.plate + self.optical * light + loss * ambient) / total
        kept, fluid = (held * self.fluid + h * alone).tolist(), []
        for own, whole in zip(kept, (held + carried + h - h * h / total).tolist(), strict=True):
            inlet = (own + carried * inlet) / whole
            fluid.append(inlet)
        self.fluid = np.array(fluid)
        self.plate = alone + h * self.fluid / total
        return inlet

    def power_at(self, excess):
        """W/m2 under the blue sky, with the fluid's mean `excess` K above air of 20 C."""
        inlet = 20.0 + excess
        for _ in range(40):
            rise = self.step(1e9, 850 + 150 * self.kd, 20.0, 3.0, inlet) - inlet
            inlet = 20 + excess - rise / 2
        return self.rate(20 + excess) * rise

    def outlet(self, frame, site):
        """For the weather and the inlet of a log that faces south."""
        sun = solarposition.get_solarposition(
            pd.DatetimeIndex(frame["time"]), site["latitude"], site["longitude"]
        )
        kept = self.modifier(irradiance.aoi(TILT, 180, sun["apparent_zenith"], sun["azimuth"]).to_numpy())
        light = kept * (frame["irradiance"] - frame["diffuse"]) + self.kd * frame["diffuse"]
        steps = frame["time"].diff().dt.total_seconds().fillna(1e9)
        rows = np.column_stack([steps, light, frame["ambient"], frame["wind"], frame["inlet"]])
        return np.array([self.step(*row) for row in rows.tolist()])
