"""Single readings that nothing on a rig can cause, as from a loose contact."""

import numpy as np

from heliotest.engine.diagnosis.case import Case, Periods, quantile
from heliotest.engine.diagnosis.scale import KINDS
from heliotest.knowledge import channels

FACTS = dict.fromkeys(("reading", "nearly_highest"), "1")
_KINDS = KINDS | {"is_flow_meter": ("flow", "volume_flow", "volume_flow_outlet", "power")}


def check(case: Case) -> None:
    time = case.logged.time
    for key, values in case.logged.channels.items():
        name = channels.name_of(key)
        facts = {kind: float(name in names) for kind, names in _KINDS.items()}
        if not any(facts.values()) or case.is_blank(name):
            continue
        if facts["is_flow_meter"]:
            facts["nearly_highest"] = quantile(np.abs(case.samples[name]), 0.999)
        low, high = case.book("spikes").limits("possible", case.context.facts | facts)
        if len(rows := np.flatnonzero((values < low) | (values > high))):
            case.judge("spikes", Periods(time[rows], time[rows], {**facts, "reading": values[rows]}), key)
