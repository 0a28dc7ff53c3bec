import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.run_bench import NOON, advance, clear_day, messages, write_plan

from heliotest.engine.protocols import Reading
from heliotest.engine.station.decision_cache import DecisionCache
from heliotest.engine.station.safety import VOCABULARY, Safety
from heliotest.knowledge.errors import HardwareError, InputError
from heliotest.knowledge.rulebook.files import load_shipped_rules
from heliotest.knowledge.rulebook.rulebook import Rulebook
from heliotest.plans.rig_file.safety import SafetyLimits

PERIOD = 4
NAN = math.nan


class Tampered:
    """Changes what a station reads, and sees what it sets."""

    def __init__(self, simulation):
        self.rig, self.readings, self.outputs, self.refusal = simulation.station.rig, {}, {}, None
        read, apply = self.rig.read, self.rig.apply

        def tampered_read():
            problems = {key: "no answer" for key, value in self.readings.items() if math.isnan(value)}
            return Reading(read().values | self.readings, problems)

        def watched_apply(outputs):
            self.outputs = dict(outputs)
            apply(outputs)
            if self.refusal:
                raise HardwareError(self.refusal)

        self.rig.read, self.rig.apply = tampered_read, watched_apply


def heating(tmp_path, **options):
    simulation = clear_day(write_plan(tmp_path, inlets="80 C", **options))
    rig = Tampered(simulation)
    advance(simulation, 60)
    assert all(value == 1 for key, value in rig.outputs.items() if key.endswith("heater"))
    return simulation, rig


def alarms(simulation):
    return [event.data["id"] for event in simulation.events if event.kind == "alarm"]


@pytest.mark.parametrize(
    ("readings", "after", "rule", "stops"),
    [
        ({"outlet": 98.1}, 0, "over-temperature", True),
        ({"bath": 120.0}, 0, "over-temperature", True),
        ({"flow": 0.0}, 0, "heating-without-flow", False),
        ({"ambient": 1.0}, 0, "frost", False),
        ({"wind": 25.0}, 0, "storm", False),
        ({"inlet": 850.0}, 0, "implausible-reading", False),
        ({"inlet": -200.0}, 0, "implausible-reading", False),
        ({"outlet": NAN}, 30, "stale-reading", False),
        ({"flow": NAN}, 30, "stale-reading", False),
        ({"bath": 31.0}, 304, "frozen-reading", True),
        ({"wind": NAN}, 600, "stale-wind", False),
    ],
)
def test_each_condition_leads_to_the_safe_state_within_two_periods(tmp_path, readings, after, rule, stops):
    simulation, rig = heating(tmp_path)
    rig.readings = readings
    advance(simulation, after + 2 * PERIOD + (PERIOD if after else 0))
    assert rule in alarms(simulation)
    assert rig.outputs == rig.rig.safe_outputs
    assert (rig.outputs["heater"], rig.outputs["pump"]) == (0, 1)
    assert simulation.station.done == stops


def test_a_reading_on_the_limit_is_safe(tmp_path):
    simulation, rig = heating(tmp_path)
    rig.readings = {"outlet": 98.0, "wind": 20.0, "ambient": 2.0}
    advance(simulation, 20)
    assert not alarms(simulation)


def test_one_missing_reading_cuts_the_heater_and_raises_no_alarm(tmp_path):
    simulation, rig = heating(tmp_path)
    rig.readings = {"outlet": NAN}
    advance(simulation, PERIOD)
    assert rig.outputs["heater"] == 0
    rig.readings = {}
    advance(simulation, PERIOD)
    assert rig.outputs["heater"] == 1
    assert not alarms(simulation)
    assert messages(simulation.events, "sensor") == ["outlet: no answer"]


def test_the_heater_waits_for_flow(tmp_path):
    simulation = clear_day(write_plan(tmp_path, inlets="80 C"))
    rig = Tampered(simulation)
    rig.readings = {"flow": 0.0}
    while not simulation.station.done:
        advance(simulation, PERIOD)
        assert rig.outputs["heater"] == 0
    assert alarms(simulation) == ["no-flow"]


def test_testing_goes_on_when_a_storm_has_been_gone_for_long_enough(tmp_path):
    simulation, rig = heating(tmp_path)
    for readings, seconds in (({"wind": 25.0}, 20), ({}, 280), ({"wind": 25.0}, 4), ({}, 280)):
        rig.readings = readings
        advance(simulation, seconds)
        assert rig.outputs["heater"] == 0
    advance(simulation, 40)
    assert rig.outputs["heater"] == 1
    assert messages(simulation.events, "alarm") == [
        "storm: the wind is too strong for the mount (25 m/s, and the limit is 20 m/s)"
    ]


def test_an_actuator_that_does_not_follow_is_waited_out_but_not_for_ever(tmp_path):
    rig_text = "simulation: {kind: liquid}\nsafety: {give_up_after: 10 min, clear_after: 20 s}"
    simulation, rig = heating(tmp_path, rig=rig_text)
    rig.refusal = "the port has gone"
    advance(simulation, 2 * PERIOD)
    assert rig.outputs["heater"] == 0
    rig.refusal = None
    advance(simulation, 60)
    assert rig.outputs["heater"] == 1
    rig.refusal = "the port has gone"
    advance(simulation, 620)
    assert simulation.station.done
    assert alarms(simulation) == ["actuator-fault", "actuator-fault", "lasting-fault"]


def test_a_sensor_that_is_dead_from_the_start_stops_the_run_at_once(tmp_path):
    simulation = clear_day(write_plan(tmp_path))
    Tampered(simulation).readings = {"bath": NAN}
    advance(simulation, 60)
    assert simulation.station.done
    assert "(bath)" in messages(simulation.events, "alarm")[0]


def test_a_dead_flow_meter_is_not_taken_for_a_dead_pump():
    safety = Safety(SafetyLimits(), ["inlet", "flow"], ["heater", "pump"])
    assert not safety.check(0, {"inlet": 20, "flow": 0.0}, {"pump": 0})
    for time in range(4, 600, 4):
        trips = safety.check(time, {"inlet": 20, "flow": NAN}, {"pump": 1})
    assert [(trip.id, trip.stops) for trip in trips] == [("stale-reading", False)]


def test_stagnation_after_a_power_cut_is_waited_out_for_a_while():
    safety = Safety(SafetyLimits(), ["outlet", "flow"], ["heater"])
    safety.restore(safety.snapshot(), restarted=1000)
    hot = {"outlet": 140, "flow": 0.04}
    assert [trip.stops for trip in safety.check(1004, hot, {})] == [False]
    assert [trip.stops for trip in safety.check(2000, hot, {})] == [True]


def test_a_circulator_counts_as_heat_and_a_volume_flow_as_flow():
    safety = Safety(SafetyLimits(), ["inlet", "volume_flow"], ["circulator"])
    assert not safety.check(0, {"inlet": 20, "volume_flow": 4e-5}, {"circulator": 60})
    assert not safety.check(4, {"inlet": 20, "volume_flow": 1e-6}, {"circulator": 20})
    assert (
        safety.check(8, {"inlet": 20, "volume_flow": 1e-6}, {"circulator": 60})[0].id
        == "heating-without-flow"
    )


def test_a_stop_of_one_specimen_leaves_the_other_running(tmp_path):
    simulation, rig = heating(tmp_path, setup="two-collectors")
    rig.readings = {"A.outlet": 110.0}
    advance(simulation, PERIOD)
    assert (rig.outputs["A.heater"], rig.outputs["A.cover"], rig.outputs["B.heater"]) == (0, 1, 1)
    advance(simulation, 3600)
    assert [len(campaign.points("steady-state")) > 0 for campaign in simulation.campaigns.values()] == [0, 1]


def test_a_failure_in_one_sequence_leaves_the_other_running(tmp_path):
    simulation, rig = heating(tmp_path, setup="two-collectors")
    simulation.station.loops[1].sequencer.tick = lambda: 1 / 0
    advance(simulation, PERIOD)
    assert (rig.outputs["A.heater"], rig.outputs["B.heater"]) == (1, 0)
    assert "ZeroDivisionError" in messages(simulation.events, "alarm")[0]


def test_set_and_waivers_do_not_reach_safety(tmp_path):
    with pytest.raises(InputError, match="temperature"):
        clear_day(write_plan(tmp_path), settings=["temperature.max=200 C"])


def test_a_rig_that_heats_needs_the_sensors_that_guard_it():
    limits = SafetyLimits()
    assert len(Safety(limits, ["ambient"], ["heater"]).problems()) == 2
    assert not Safety(limits, ["tank:1"], ["mixer"]).problems()
    assert not Safety(limits.model_copy(update={"min_flow": 0.0}), ["inlet"], ["heater"]).problems()


BOOK = Rulebook(load_shipped_rules("safety"), "safety", VOCABULARY)
LIMITS = {"max_temperature": 98, "frost": 2, "min_flow": 0.002, "max_wind": math.inf, "stale_after": 30}
LIMITS |= {"no_flow_after": 120, "frozen_after": 300, "give_up_after": 3600}
ON_AND_NEAR = [
    edge + off for edge in (0, 0.002, 0.5, 2, 30, 98, 400) for off in (-1e-3, -4e-7, 0, 4e-7, 2e-6)
]


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["hottest", "coldest", "wildest", "flow", "wind", "missing", "missing_for"]),
            st.sampled_from([*ON_AND_NEAR, NAN, math.inf]),
        ),
        max_size=40,
    )
)
def test_a_standing_decision_is_always_the_rulebooks(changes):
    standing, facts = DecisionCache(BOOK, LIMITS), dict.fromkeys(VOCABULARY.facts, 1.25) | LIMITS
    for name, value in changes:
        facts[name] = value
        assert standing.decide(facts) == BOOK.decide(facts)


def test_a_trip_keeps_its_first_numbers():
    safety = Safety(SafetyLimits(), ["inlet"], [])
    (first,) = safety.check(0, {"inlet": 99.0}, {})
    assert safety.check(4, {"inlet": 105.0}, {}) == (first,)
    assert "99 C, and the limit is 98 C" in first.message


def test_actuators_on_one_dead_port_share_one_reason():
    safety = Safety(SafetyLimits(), [], ["pump"])
    safety.check(0, {}, {})
    (trip,) = safety.check(4, {}, {}, ["heater: port gone", "cover: stuck", "pump: port gone"])
    assert trip.message == "an actuator does not follow (heater, pump: port gone; cover: stuck)"


_TEMPERATURES = [20.0, 20.5, 1.9, 2.0, 97.9, 98.1, -70.0, 500.0, NAN]
_CHANGES = {
    **dict.fromkeys(("inlet", "outlet", "ambient"), _TEMPERATURES),
    **{"flow": [0.04, 0.0021, 0.0019, NAN], "wind": [3.0, 30.0, NAN]},
    **{"heater": [0.0, 0.0009, 0.5, 1.0], "pump": [0.0, 1.0], "flow_valve": [0.0, 0.5]},
    "unconfirmed": [(), ("pump: stuck",)],
}


@given(
    st.lists(
        st.tuples(
            st.sampled_from([(key, value) for key, values in _CHANGES.items() for value in values]),
            st.sampled_from([1.0, 4.0, 50.0, 400.0]),
        ),
        max_size=8,
    )
)
def test_a_calm_spell_hides_nothing_from_the_rules(changes):
    """Against a watch that is made to ask the rules at every sample."""
    channels, actuators = (
        ["inlet", "outlet", "ambient", "flow", "wind"],
        ["heater", "pump", "flow_valve", "tracker"],
    )
    usual, wary = (Safety(SafetyLimits(), channels, actuators) for _ in range(2))
    now, time = {key: values[0] for key, values in _CHANGES.items()} | {"pump": 1.0, "flow_valve": 0.5}, 0.0
    for (key, value), period in [(("heater", 0.5), 4.0), *changes]:
        now[key] = value
        for _ in range(5):
            time, wary._calm = time + period, None
            trips = [[t.id for t in one.check(time, now, now, now["unconfirmed"])] for one in (usual, wary)]
            assert trips[0] == trips[1]
            assert (usual.may_heat, usual.snapshot()) == (wary.may_heat, wary.snapshot())


def test_coasting_gives_the_run_of_single_steps_and_trips_on_the_same_sample():
    def morning(coasts):
        simulation = clear_day("quasi-dynamic")
        station, end = simulation.station, simulation.station.clock.now() + 1500
        read, hot = station.rig.read, end - 333
        station.rig.read = lambda: Reading(
            read().values | ({"outlet": 99.0} if station.clock.now() > hot else {})
        )
        steps = 0
        while not station.done:
            station.clock.wait_until(station.due)
            station.step()
            steps += 1
            if coasts:
                station.coast(end)
        station.commit()
        samples = simulation.journal.samples()
        return steps, simulation.events, {key: values.tolist() for key, values in samples.channels.items()}

    (few, *coasted), (many, *stepped) = morning(True), morning(False)
    assert coasted == stepped and few < many / 10
    assert stepped[0][-2].data["id"] == "over-temperature"


def test_a_long_night_is_coasted_in_parts_so_that_ctrl_c_is_heard():
    rig = {"period": "1 s", "idle_period": "1 s", "simulation": {"kind": "liquid", "mount": "fixed"}}
    station = clear_day("quasi-dynamic", start=NOON - 11 * 3600, rig=rig).station
    station.clock.wait_until(began := station.due)
    station.step()
    station.coast(NOON)
    assert 600 < station.time - began < 3600
