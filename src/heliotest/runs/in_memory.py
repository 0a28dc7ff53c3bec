"""A simulated campaign in memory, with no record and no report: for forecasts, benchmarks and tests."""

from dataclasses import dataclass
from typing import Any

from heliotest.engine.data.events import Event
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.station.loop import Station
from heliotest.engine.station.memory_journal import MemoryJournal
from heliotest.io.host.clock import SimulatedClock
from heliotest.io.sim.build import simulated_rig
from heliotest.io.sim.weather import Weather
from heliotest.knowledge.physics import sun
from heliotest.runs.assembly import assemble, true_values
from heliotest.runs.inputs import RunInputs


@dataclass(frozen=True)
class Simulation:
    station: Station
    journal: MemoryJournal
    first_day: int

    @property
    def campaigns(self) -> dict[str, Campaign]:
        return dict(self.station.feeder.campaigns)

    @property
    def events(self) -> list[Event]:
        return self.journal.events

    @property
    def complete(self) -> bool:
        return all(campaign.complete() for campaign in self.campaigns.values())

    @property
    def days(self) -> int:
        return (
            sun.solar_day(self.station.time, self.station.loops[0].state.mounting.site.longitude)
            - self.first_day
            + 1
        )

    def truth(self) -> dict[str, Any]:
        """By specimen and test."""
        return true_values(self.station)

    def run_until(self, end: float) -> None:
        """Or until every specimen is done."""
        station = self.station
        while not station.done and (due := station.due) < end:
            station.clock.wait_until(due)
            station.step()
            station.coast(end)
        station.feeder.flush()
        station.feeder.settle()


def prepare(inputs: RunInputs, weather: Weather | None = None) -> Simulation:
    """At the start of the first day. `weather` takes the place of the inputs' own."""
    if inputs.first_day is None:
        raise inputs.rig.place().error("this rig has instruments; only a simulated one can be run in memory")
    clock = SimulatedClock(inputs.beginning(inputs.first_day))
    rig = simulated_rig(inputs.rig, inputs.setup, weather or inputs.weather, clock, inputs.seed)
    journal = MemoryJournal()
    campaigns = inputs.definition(rig).campaigns(journal.samples)
    return Simulation(assemble(inputs, rig, clock, journal, campaigns), journal, inputs.first_day)


def simulate(inputs: RunInputs, days: int | None = None, weather: Weather | None = None) -> Simulation:
    simulation = prepare(inputs, weather)
    simulation.run_until(inputs.end(simulation.first_day, days))
    return simulation
