"""Sensors that lag, scatter and err, for every simulated rig."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

_BLOCK = 1024


@dataclass(frozen=True)
class Sensor:
    """`noise` is a standard deviation in the channel's unit and `scatter` one as a share of the reading.

    `lag` is a time constant in s. `offset` and `gain` are errors of calibration.
    """

    noise: float = 0.0
    scatter: float = 0.0
    lag: float = 0.0
    offset: float = 0.0
    gain: float = 1.0


_IMMERSED = Sensor(noise=0.01, lag=3.0)
_PYRANOMETER = Sensor(noise=0.5, scatter=0.001, lag=2.0)
USUAL_SENSORS: Mapping[str, Sensor] = {
    **dict.fromkeys(("inlet", "outlet", "bath", "tank"), _IMMERSED),
    **dict.fromkeys(("irradiance", "beam", "diffuse", "dni", "ghi"), _PYRANOMETER),
    "ambient": Sensor(noise=0.03, lag=20.0),
    "flow": Sensor(scatter=0.0015, lag=1.0),
    "pressure_drop": Sensor(noise=1.0, scatter=0.005, lag=1.0),
    "longwave": Sensor(noise=1.0, lag=6.0),
    "wind": Sensor(scatter=0.03, lag=2.0),
    "humidity": Sensor(noise=0.3, lag=15.0),
}


def usual_sensor(key: str) -> Sensor:
    """A good laboratory's sensor for a channel key such as `A.tank:2`; a perfect one for flags and angles."""
    return USUAL_SENSORS.get(key.rpartition(".")[2].partition(":")[0], Sensor())


class Sensors:
    """A bank of sensors. Noise depends only on seed and tick, so a resumed run gets the same noise."""

    def __init__(self, sensors: Mapping[str, Sensor], seed: int, step: float) -> None:
        self._keys, self._sensors = tuple(sensors), tuple(sensors.values())
        self._seed, self._step = seed % 2**64, step
        self._tick: int | None = None
        self._felt: list[float] = []
        self._passed, self._weights = 1, self._weights_over(step)
        self._blank = dict.fromkeys(self._keys, 0.0)
        self._block: int | None = None
        self._errors = np.empty((0, 2, len(sensors)))
        """Gains and offsets, for each tick of the block."""

    def read(self, tick: int, true: Sequence[float]) -> dict[str, float]:
        """The readings at the time `tick * step`, given the true values in the sensors' order."""
        block, row = divmod(tick, _BLOCK)
        if block != self._block:
            self._draw(block)
        if self._tick is None:
            self._felt, self._tick = list(true), tick
        if (passed := tick - self._tick) != self._passed:
            self._passed, self._weights = passed, self._weights_over(passed * self._step)
        if passed <= 0:
            true = [
                old if s.lag else new for s, old, new in zip(self._sensors, self._felt, true, strict=True)
            ]
        self._tick, felt, readings = tick, self._felt, self._blank.copy()
        gains, offsets = self._errors[row].tolist()
        for n, key, weight in self._weights:
            value = true[n]
            felt[n] = value = value + (felt[n] - value) * weight
            readings[key] = value * gains[n] + offsets[n]
        return readings

    def snapshot(self) -> dict[str, Any]:
        return {"tick": self._tick, "felt": list(self._felt)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._tick, self._felt = snapshot["tick"], list(snapshot["felt"])

    def _weights_over(self, dt: float) -> list[tuple[int, str, float]]:
        """Each sensor's place, its key, and how much of the last value it keeps.

        This form delays a ramp by exactly the lag.
        """
        kept = (sensor.lag / (sensor.lag + dt) if dt > 0 else 0.0 for sensor in self._sensors)
        return list(zip(range(len(self._keys)), self._keys, kept, strict=True))

    def _draw(self, block: int) -> None:
        normal = np.random.default_rng([self._seed, block % 2**64]).standard_normal(
            (2, _BLOCK, len(self._keys))
        )
        gain, scatter, offset, noise = np.array(
            [(s.gain, s.scatter, s.offset, s.noise) for s in self._sensors]
        ).T
        normal *= np.array([[scatter], [noise]])
        normal += np.array([[gain], [offset]])
        self._errors = normal.swapaxes(0, 1)
        self._block = block
