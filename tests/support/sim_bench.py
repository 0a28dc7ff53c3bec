"""A simulated rig under its controller, with no sequencer."""

import numpy as np

from heliotest.engine.station.control import Controller
from heliotest.io.sim.build import simulated_rig
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.knowledge.physics import sun
from heliotest.plans.rig_file.rig import RigFile
from heliotest.plans.setup import load_setup

NOON = sun.solar_noon(17270, 121.54) // 4 * 4


class Loop:
    def __init__(
        self,
        simulation=None,
        setup="flat-plate",
        control=None,
        cloudiness=0,
        start=NOON,
        hide=(),
        weather=None,
    ):
        self.time, self.hide, self.setup = start, hide, load_setup(setup)
        rig_file = RigFile.model_validate({"simulation": simulation or {}, "control": control or {}})
        weather = weather or GeneratedWeather(self.setup.site, 3, cloudiness)
        self.rig = simulated_rig(rig_file, self.setup, weather, self, 3)
        self.controller = Controller(rig_file.control, self.rig.actuators, next(iter(self.setup.by_id)))

    def now(self):
        return self.time

    def run(self, demand, minutes, period=4):
        rows = []
        for _ in range(round(minutes * 60 / period)):
            rows.append(self.rig.read().values)
            seen = {key: value for key, value in rows[-1].items() if key not in self.hide}
            self.rig.apply(self.controller.outputs(demand, seen, period))
            self.time += period
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}
