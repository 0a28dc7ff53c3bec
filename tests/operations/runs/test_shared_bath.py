"""Two specimens that one circulator feeds."""

from dataclasses import replace

import pytest
from support.run_bench import advance, clear_day, messages, write_plan

from heliotest.runs import in_memory

RIG = "period: 10 s\nidle_period: 10 min\nsimulation: {bath: {circulator: true}}\n"


class OneCirculator:
    """The simulator gives each specimen a bath. Here one set point goes to both."""

    def __init__(self, rig):
        self._rig, self.set_point, self.forced = rig, None, {}
        self.safe_outputs = {key: v for key, v in rig.safe_outputs.items() if "circulator" not in key}
        self.safe_outputs["circulator"] = 20.0
        self.actuators = list(self.safe_outputs)

    def __getattr__(self, name):
        return getattr(self._rig, name)

    def read(self):
        reading = self._rig.read()
        return replace(reading, values=reading.values | self.forced)

    def apply(self, outputs):
        own = dict(outputs)
        self.set_point = own.pop("circulator")
        self._rig.apply(own | {"A.circulator": self.set_point, "B.circulator": self.set_point})


@pytest.fixture
def simulation(tmp_path, monkeypatch):
    build = in_memory.simulated_rig
    monkeypatch.setattr(in_memory, "simulated_rig", lambda *given: OneCirculator(build(*given)))
    return clear_day(write_plan(tmp_path, "30 C, 45 C, 60 C", "two-collectors", RIG))


def test_both_specimens_get_their_points_and_their_true_values(simulation):
    advance(simulation, 4 * 3600)
    assert simulation.complete and not messages(simulation.events, "alarm")
    for name, campaign in simulation.campaigns.items():
        assert {round(inlet / 15) for inlet in campaign.points("steady-state")["inlet"]} == {2, 3, 4}
        truth = simulation.truth()[name]["steady-state"]["fr_ta"]
        assert campaign.estimate("steady-state").values["fr_ta"].value == pytest.approx(truth, abs=0.02)


@pytest.mark.parametrize("forced", [{"B.outlet": 120.0}, {"B.flow": 0.0}, {"A.inlet": float("nan")}])
def test_a_fault_of_either_specimen_takes_the_heat_from_both(simulation, forced):
    rig = simulation.station.rig
    advance(simulation, 120)
    assert rig.set_point > 29
    rig.forced = forced
    advance(simulation, 10)
    assert rig.set_point == 20
    advance(simulation, 60)
    assert rig.set_point == 20 and all(loop.trips for loop in simulation.station.loops)
