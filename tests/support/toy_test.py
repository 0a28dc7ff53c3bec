"""A whole test, as small as one can be: the walk-through in docs/architecture.md follows it."""

from typing import ClassVar

from typing_extensions import TypedDict

from heliotest.engine.fit import Fit, Value
from heliotest.engine.judging.method import Method
from heliotest.engine.methods import Entry
from heliotest.engine.methods.shared.near_ambient import NearAmbient, next_minute
from heliotest.engine.sequencing.procedure import DONE, Exit, State, Task

NAME = "peak"
ENTRY = Entry(f"{__name__}:Peak", f"{__name__}:PeakProcedure")
OWN = "source: this project, confirmed: own"
RULES = f"""
format: 1
tests:
  peak:
    windows: {{kind: sliding, data: 5 min, lead-in: 10 min, {OWN}}}
    criteria:
      irradiance-floor: {{measure: min(irradiance), min: 700 W/m2, {OWN}}}
      irradiance-steady: {{measure: range(irradiance), over: data + lead-in, max: 100 W/m2, {OWN}}}
      incidence: {{measure: max(incidence), max: 30 deg, {OWN}}}
      inlet-steady: {{measure: range(inlet), over: data + lead-in, max: 0.5 K, {OWN}}}
    campaign:
      enough-points: {{measure: count(), min: 2, {OWN}}}
"""


class PeakExtras(TypedDict):
    periods: int


class Peak(Method):
    name = NAME
    title = "Efficiency near ambient"
    extras = PeakExtras
    channels = ("irradiance", "power")
    values: ClassVar = {"peak": "1"}

    def fit(self, fit_input):
        points = fit_input.points
        efficiency = points["power"] / points["irradiance"] / self.context.specimen.area
        peak = Value(float(efficiency.mean()) if len(points) else None, label="Peak efficiency")
        return Fit({"peak": peak}, PeakExtras(periods=len(points)), headline=("peak",))


class PeakProcedure(NearAmbient):
    name = NAME

    def tasks(self, state):
        return [Task(NAME, "peak", inlet=self.inlet(state))] if state.campaign.needs(NAME) else []

    def states(self):
        done = Exit("enough measured", DONE, lambda state: state.campaign.complete(NAME))
        return [State("measuring", self.running, [done], self.hold_inlet, wake=next_minute)]
