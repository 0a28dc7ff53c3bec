"""What the tests with the inlet near ambient share."""

import math

from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import Procedure, Situation

# A new set point costs minutes of settling, so the old one is kept while the air is this near it, in K.
_KEPT_WITHIN = 5.0
_COLDEST = 5.0
_MINUTE = 60.0


class NearAmbient(Procedure):
    def inlet(self, now: Situation) -> float | None:
        """The plan's inlet, else one near the air's temperature. An air collector draws the air as it is."""
        if self.planned.inlets:
            return self.planned.inlets[0]
        if self.bench.specimen.kind == "air":
            return None
        held, air = self.memory.get("inlet", math.nan), max(now["ambient"], _COLDEST)
        if math.isnan(air):
            return float(self.memory.get("inlet", 20.0))
        near = (inlet for inlet in (held, now["inlet"]) if abs(inlet - air) <= _KEPT_WITHIN)
        return float(round(next(near, air + 1)))

    def hold_inlet(self, now: Situation) -> None:
        if now.task.inlet is not None:
            self.memory["inlet"] = now.task.inlet

    def air_has_moved(self, now: Situation) -> bool:
        return now.task.inlet is not None and self.inlet(now) != now.task.inlet

    def running(self, now: Situation) -> Demand:
        return Demand(inlet=now.task.inlet, flow=self.flow, fan=True)


def next_minute(now: Situation) -> float:
    """Verdicts come no sooner."""
    return (now.time // _MINUTE + 1) * _MINUTE
