"""What the tests with the inlet near ambient share."""

import math

from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import Procedure, RigState

# A new set point costs minutes of settling, so the old one is kept while the air is this near it, in K.
_KEPT_WITHIN = 5.0
_COLDEST = 5.0
_MINUTE = 60.0


class NearAmbient(Procedure):
    def inlet(self, state: RigState) -> float | None:
        """The plan's inlet, else one near the air's temperature. An air collector draws the air as it is."""
        if self.planned.inlets:
            return self.planned.inlets[0]
        if self.mounting.specimen.kind == "air":
            return None
        held, air = self.memory.get("inlet", math.nan), max(state["ambient"], _COLDEST)
        if math.isnan(air):
            return float(self.memory.get("inlet", 20.0))
        near = (inlet for inlet in (held, state["inlet"]) if abs(inlet - air) <= _KEPT_WITHIN)
        return float(round(next(near, air + 1)))

    def hold_inlet(self, state: RigState) -> None:
        if state.task.inlet is not None:
            self.memory["inlet"] = state.task.inlet

    def air_has_moved(self, state: RigState) -> bool:
        return state.task.inlet is not None and self.inlet(state) != state.task.inlet

    def running(self, state: RigState) -> Demand:
        return Demand(inlet=state.task.inlet, flow=self.flow, fan=True)


def next_minute(state: RigState) -> float:
    """The time of the next whole minute, which is the earliest that a new verdict can come."""
    return (state.time // _MINUTE + 1) * _MINUTE
