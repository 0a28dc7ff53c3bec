"""A simulated rig with sensors alone: a logger appends its readings to a file, and a person works it."""

import random
import re
from datetime import UTC, datetime

from heliotest.engine.protocols import Demand
from heliotest.engine.station.control import Controller
from heliotest.io.host.clock import SimulatedClock
from heliotest.io.sim.build import simulated_rig
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.plans.rig_file.rig import load_rig
from heliotest.plans.setup import load_setup

COLUMNS = {"inlet": "Tin", "outlet": "Tout", "ambient": "Ta", "irradiance": "G", "wind": "u", "flow": "m"}
COLUMNS["diffuse"] = "Gd"
PERIOD = 10  # s
RIG = (
    f"period: {PERIOD} s\ninstruments:\n  logger: {{driver: log-file, path: live.csv}}\nsensors:\n"
    + "".join(f"  {name}: {{instrument: logger, column: {column}}}\n" for name, column in COLUMNS.items())
)
REACTION = 150  # s that the person takes to act


class ManualLab(SimulatedClock):
    """The run's clock. The person knows only the words that are shown, and never answers with `ack`."""

    def __init__(self, folder, start):
        super().__init__(start)
        setup, model = load_setup("flat-plate-fixed"), load_rig("simulated-fixed")
        self.plant = simulated_rig(model, setup, GeneratedWeather(setup.site, 0, cloudiness=0), self, 0)
        self._thermostat = Controller(model.control, self.plant.actuators)
        self.knobs, self.events, self._to_do = {"fan": 1.0}, [], []
        self._chance = random.Random(0)
        self.errors = {}
        """Added to the readings."""
        self.each_sample = lambda station: None
        self._log = folder / "live.csv"
        self._log.write_text(f"time,{','.join(COLUMNS.values())}\n")

    def wait_until(self, time):
        self._pass_until(time)
        # As a real computer does, it wakes a little late, and never equally so.
        super().wait_until(time + self._chance.uniform(0, 0.02))

    def _pass_until(self, time):
        while self.now() < time:
            super().wait_until(min(time, self.now() + 5))
            while self._to_do and self._to_do[0][0] <= self.now():
                self.knobs |= self._to_do.pop(0)[1]
            values = self.plant.read().values
            self.plant.apply(self._thermostat.outputs(Demand(**self.knobs), values, 5))
            cells = (f"{values[name] + self.errors.get(name, 0):.5f}" for name in COLUMNS)
            with self._log.open("a") as file:
                file.write(f"{datetime.fromtimestamp(self.now(), UTC):%Y-%m-%d %H:%M:%S},{','.join(cells)}\n")

    def event(self, event):
        self.events.append(event)
        if event.kind != "prompt" or event.data.get("done"):
            return
        if found := re.match(r"set the (inlet|flow) to ([\d.]+)", event.message):
            self._to_do.append((event.time + REACTION, {found[1]: float(found[2])}))
        elif "turn the heating off" in event.message:
            self._to_do.append((event.time + REACTION, {"inlet": 20.0}))

    def committed(self, station, day):
        self.each_sample(station)

    def said(self, kind):
        return [event.message for event in self.events if event.kind == kind and not event.data.get("done")]
