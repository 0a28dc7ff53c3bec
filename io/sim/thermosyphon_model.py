"""A thermosyphon water heater: a layered tank, and a loop that only buoyancy drives.

The loop is a chain of nodes (downcomer, collector strips, riser). Each step weighs its water against the
tank's, sets the flow at which laminar friction balances the difference, and carries the heat round. Reverse
flow is no separate effect: it is what that balance gives once the riser has cooled.
"""

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

from heliotest.plans.rig_file.thermosyphon_simulation import SystemDesign

HEAT_CAPACITY = 4184.0  # J/(kg K)
PROBES = 4
_LAYERS = 2 * PROBES
_STRIPS = 4
_GRAVITY = 9.81  # m/s2
_LONGEST_STEP = 60.0  # s
_PIPE_CAPACITY = 5000.0  # J/K
_LAYER_CONDUCTANCE = 5.0
"""W/K between neighbouring layers, through the water and the wall."""
_MIXER_LOSS = 5.0
"""W/K of the mixing pump's pipes while it runs."""
_DIFFUSE_INCIDENCE = 58.0  # deg


class Surroundings(NamedTuple):
    beam: float
    diffuse: float
    incidence: float
    ambient: float
    wind: float


class Thermosyphon:
    def __init__(self, design: SystemDesign, area: float, water_mass: float, mains: float) -> None:
        self.layers = [mains] * _LAYERS
        """Tank temperatures, from the bottom up."""
        self.loop = [mains] * (_STRIPS + 2)
        """Downcomer, collector strips from the foot up, riser."""
        self.flow = 0.0
        """kg/s; negative when the loop runs backwards."""
        self.mixing = self.filling = self.isolated = self.covered = False
        self.area, self.heat_capacity = area, water_mass * HEAT_CAPACITY
        self._design = design
        self._mains = mains
        self._strip_area = area / _STRIPS
        self._strip_capacity = design.collector_capacity * self._strip_area
        self._layer_mass = water_mass / _LAYERS
        self._port = min(int(design.port * _LAYERS), _LAYERS - 1)
        self._port_depth = design.port * design.tank_height
        self._rises = (
            -design.tank_bottom,
            *[design.collector_top / _STRIPS] * _STRIPS,
            design.tank_bottom + self._port_depth - design.collector_top,
        )
        self._diffuse_modifier = self._modifier(_DIFFUSE_INCIDENCE)

    @property
    def mean(self) -> float:
        return sum(self.layers) / _LAYERS

    def probes(self) -> list[float]:
        """At the middle of each quarter of the tank, from the bottom up."""
        return [(low + high) / 2 for low, high in zip(self.layers[::2], self.layers[1::2], strict=True)]

    def start_at(self, temperature: float) -> None:
        self.layers, self.loop = [temperature] * _LAYERS, [temperature] * len(self.loop)

    def state(self) -> list[float]:
        return [*self.layers, *self.loop, self.flow]

    def restore(self, state: Sequence[float]) -> None:
        self.layers, self.loop, self.flow = list(state[:_LAYERS]), list(state[_LAYERS:-1]), state[-1]

    def advance(self, seconds: float, around: Surroundings) -> None:
        absorbed = 0.0
        if not self.covered:
            absorbed = around.diffuse * self._diffuse_modifier
            if around.beam > 0:
                absorbed += around.beam * self._modifier(around.incidence)
            absorbed *= self._design.absorptance * self._strip_area
        steps = math.ceil(seconds / _LONGEST_STEP)
        for _ in range(steps):
            step = seconds / steps
            self.flow = 0.0 if self.isolated else self._balanced_flow(step)
            self._circulate(step, absorbed, around.ambient, around.wind)
            if self.filling:
                self._fill(self._design.makeup_flow * step)
            self._settle(step, around.ambient)

    def _modifier(self, incidence: float) -> float:
        cosine = math.cos(math.radians(incidence))
        return max(0.0, 1 - self._design.b0 * (1 / cosine - 1)) if cosine > 0 else 0.0

    def _balanced_flow(self, step: float) -> float:
        layers, loop = self.layers, self.loop
        below_port = sum(layers[: self._port + 1]) / (self._port + 1)
        lift = sum(map(mul, self._rises, loop)) - self._port_depth * below_port
        if self._design.check_valve and lift <= 0 and self.flow == 0:
            return 0.0
        water = min(max((loop[0] + loop[-1]) / 2, 10.0), 100.0)
        # Water's fall in density per kelvin, and its viscosity over that at 40 C, to a few per cent.
        weight = _GRAVITY * (0.02 + water * (0.0106 - 3.7e-5 * water))
        friction = self._design.loop_resistance * 68.0 / (water + 28.0)
        # A change of flow moves the pipes' temperatures within the step. Allowing for that keeps long steps
        # stable, and drops out of the steady state.
        fronts = abs(loop[-1] - below_port) * self._rises[-1] - abs(loop[0] - layers[0]) * self._rises[0]
        inertia = weight * fronts * step * HEAT_CAPACITY / _PIPE_CAPACITY
        flow = (weight * lift + inertia * self.flow) / (friction + inertia)
        most = self._layer_mass / step
        return min(max(flow, 0.0 if self._design.check_valve else -most), most)

    def _circulate(self, step: float, absorbed: float, ambient: float, wind: float) -> None:
        design, layers, loop = self._design, self.layers, self.loop
        carried = abs(self.flow) * HEAT_CAPACITY
        forward = self.flow >= 0
        strip_loss = (design.collector_loss + design.wind_loss * wind) * self._strip_area
        pipe = (_PIPE_CAPACITY / step, design.pipe_loss, 0.0)
        strip = (self._strip_capacity / step, strip_loss, absorbed)
        arriving = layers[0 if forward else self._port]
        last = _STRIPS + 1
        for node in range(last + 1) if forward else range(last, -1, -1):
            held, loss, gain = strip if 0 < node < last else pipe
            arriving = (held * loop[node] + gain + loss * ambient + carried * arriving) / (
                held + loss + carried
            )
            loop[node] = arriving
        if carried:
            path = range(self._port, -1, -1) if forward else range(self._port + 1)
            self._displace(path, arriving, abs(self.flow) * step / self._layer_mass)

    def _fill(self, mass: float) -> None:
        portions = math.ceil(mass / self._layer_mass)
        for _ in range(portions):
            self._displace(range(_LAYERS), self._mains, mass / portions / self._layer_mass)

    def _displace(self, path: range, arriving: float, share: float) -> None:
        layers = self.layers
        for layer in path:
            leaving = layers[layer]
            layers[layer] += share * (arriving - leaving)
            arriving = leaving

    def _settle(self, step: float, ambient: float) -> None:
        """Heat loss, conduction, the mixing pump, and warm water rising."""
        per_layer = step / (self._layer_mass * HEAT_CAPACITY)
        loss = self._design.tank_loss + (_MIXER_LOSS if self.mixing else 0.0)
        lost = -math.expm1(-loss / _LAYERS * per_layer)
        conducted = min(_LAYER_CONDUCTANCE * per_layer, 0.25)
        old = self.layers
        layers = [
            own + conducted * (below + above - 2 * own) - lost * (own - ambient)
            for below, own, above in zip([old[0], *old], old, [*old[1:], old[-1]], strict=False)
        ]
        if self.mixing:
            mean, kept = sum(layers) / _LAYERS, math.exp(-step / self._design.mixing_time)
            layers = [mean + kept * (layer - mean) for layer in layers]
        self.layers = layers if layers == sorted(layers) else _overturned(layers)


def _overturned(layers: list[float]) -> list[float]:
    """Wherever warm water lies under cold, the two mix."""
    pools: list[tuple[float, int]] = []
    for temperature in layers:
        count = 1
        while pools and pools[-1][0] > temperature:
            below, size = pools.pop()
            temperature = (below * size + temperature * count) / (size + count)
            count += size
        pools.append((temperature, count))
    return [temperature for temperature, count in pools for _ in range(count)]
