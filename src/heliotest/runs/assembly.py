"""Builds a run's station: for each specimen, its sequencer, controller and safety watch."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from heliotest.engine.data.events import Event
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.precision import precision_names
from heliotest.engine.planning.feasibility import obstacles
from heliotest.engine.planning.planned_order import planned_order
from heliotest.engine.protocols import Clock, Journal, Rig
from heliotest.engine.sequencing.order import FixedOrder, Planner
from heliotest.engine.sequencing.procedure import Procedure, procedures_for
from heliotest.engine.sequencing.rig_state import FitAside, Mounting, RigState, fit_at_once
from heliotest.engine.sequencing.sequencer import Sequencer
from heliotest.engine.station.alerts import safe_state_text
from heliotest.engine.station.control import Controller
from heliotest.engine.station.fault_events import FaultEvents
from heliotest.engine.station.feeder import Feeder
from heliotest.engine.station.guide import GUIDED, REGULATED, Guide
from heliotest.engine.station.loop import Station, recorded_keys
from heliotest.engine.station.safety import Safety
from heliotest.engine.station.specimen_loop import SpecimenLoop, View, own_names
from heliotest.io.drivers.operator import safety_duties
from heliotest.knowledge.errors import unknown
from heliotest.knowledge.physics import fluids, sun
from heliotest.knowledge.rulebook.files import load_shipped_rules
from heliotest.plans.plan import Flow
from heliotest.runs.inputs import RunInputs

_GAIN_WHEN_HOT = 650.0
"""W/m2 that a good collector still gives at its highest temperature."""
_BATH_OVER_INLET = 4.0
_USUAL_TEMPERATURE = 40.0


def _max_inlet(inputs: RunInputs, area: float, fluid: fluids.Fluid) -> float:
    """The hottest inlet (C) that keeps the outlet and the bath within the rig's limits."""
    flows = [Flow.read(test.flow).mass(area, fluid) for test in inputs.plan.tests.values() if test.flow]
    capacity = min(flows, default=math.inf) * float(fluid.heat_capacity(_USUAL_TEMPERATURE))
    rise = max(_GAIN_WHEN_HOT * area / capacity, 2 * _BATH_OVER_INLET)
    return min(inputs.rig.safety.max_temperature - rise, inputs.rig.control.inlet.max_bath - _BATH_OVER_INLET)


def _planner(inputs: RunInputs, mounting: Mounting, procedures: Mapping[str, Procedure]) -> Planner:
    if inputs.order == "fixed":
        return FixedOrder(mounting, procedures)
    return planned_order(mounting, procedures, inputs.planning or load_shipped_rules("planning"))


def _check_precision(inputs: RunInputs, campaign: Campaign) -> None:
    values = [name for test in campaign.tests for name in precision_names(campaign.window_rules(test).method)]
    for name in inputs.plan.precision:
        if name not in values:
            raise inputs.plan.place("precision", name).error(f"precision: {unknown('value', name, values)}")


def _loop(
    inputs: RunInputs,
    name: str,
    rig: Rig,
    feeder: Feeder,
    fault_events: FaultEvents,
    fit_aside: FitAside,
) -> SpecimenLoop:
    setup, limits = inputs.setup, inputs.rig.safety
    specimen, position = setup.by_id[name], list(setup.by_id).index(name)
    fluid = setup.fluid.properties() if setup.fluid else fluids.water()
    density = float(fluid.density(_USUAL_TEMPERATURE))
    view, actuators = View(rig.channels, name, density), own_names(rig.actuators, name)
    manual = frozenset(own_names(getattr(rig, "by_hand", ()), name))
    top = _max_inlet(inputs, specimen.area, fluid)
    mounting = Mounting(
        name, specimen, inputs.site, fluid, inputs.plan, view.names, frozenset(actuators), manual, top
    )

    def history(start: float) -> Samples:
        return feeder.recent(start).of_specimen(name, position)

    def note(kind: str, message: str, data: Mapping[str, Any]) -> None:
        fault_events.write(Event(state.time, kind, message, name, data))

    state = RigState(mounting, partial(feeder.up_to_date, name), history, note, fit_aside)
    procedures = procedures_for(mounting)
    safe_outputs = getattr(rig, "safe_outputs", {})
    resting = max(inputs.rig.control.inlet.rest, safe_outputs.get(actuators.get("circulator"), 0.0))
    safety = Safety(limits, rig.channels, rig.actuators, name, density, resting)
    whose = f"{name}: " if name else ""
    if problems := safety.problems():
        raise inputs.rig.place("sensors").error(whose + "; ".join(problems))
    for test, procedure in procedures.items():
        if problems := list(procedure.problems()):
            raise inputs.plan.place("tests", test).error(f"{whose}{test}: {'; '.join(problems)}")
    _check_precision(inputs, feeder.campaigns[name])
    sequencer = Sequencer(state, procedures, _planner(inputs, mounting, procedures))
    guided = manual.intersection(REGULATED)
    controlled = [key for own, key in actuators.items() if own not in guided]
    controller = Controller(inputs.rig.control, controlled, name, fluid)
    guide = Guide(state, sequencer, actuators, resting) if manual.intersection(GUIDED) else None
    duty = safe_state_text((), duties) if (duties := safety_duties(inputs.rig, name)) else ""
    return SpecimenLoop(
        state, view, sequencer, controller, safety, actuators, safe_outputs, limits.clear_after, guide, duty
    )


def assemble(
    inputs: RunInputs,
    rig: Rig,
    clock: Clock,
    journal: Journal,
    campaigns: Mapping[str, Campaign],
    write: Callable[[Event], None] | None = None,
    fit_aside: FitAside = fit_at_once,
) -> Station:
    """Nothing moves, and nothing is written. Raises InputError if plan, rig and setup do not fit together."""
    feeder = Feeder(campaigns, recorded_keys(rig, campaigns), journal)
    fault_events = FaultEvents(write or journal.add_event)
    loops = [_loop(inputs, name, rig, feeder, fault_events, fit_aside) for name in inputs.setup.by_id]
    return Station(rig, clock, journal, feeder, loops, fault_events)


def refuse_the_impossible(inputs: RunInputs, station: Station) -> None:
    """Raises InputError if no weather could give one of the tests a point in the month to come."""
    today = sun.solar_day(station.clock.now() + 1, inputs.site.longitude)
    for loop in station.loops:
        for test, reason in obstacles(loop.state.mounting, station.feeder.campaigns[loop.id], today).items():
            raise inputs.plan.place("tests", test).error(
                f"{loop.id + ': ' if loop.id else ''}{test}: {reason}"
            )


def true_values(station: Station) -> dict[str, Any]:
    """A simulated rig's, at the plan's flows; nothing for a real one."""
    if (truth := getattr(station.rig, "truth", None)) is None:
        return {}
    mountings = [loop.state.mounting for loop in station.loops]
    flows = {
        mounting.specimen_id: {test: flow for test in mounting.plan.tests if (flow := mounting.flow(test))}
        for mounting in mountings
    }
    return dict(truth(flows))
