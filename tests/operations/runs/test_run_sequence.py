from dataclasses import replace

import numpy as np
import pytest
from support.run_bench import NOON, RIG, RULES, advance, clear_day, messages, write_plan

from heliotest.engine.judging.point_measures import mirrored_pairs
from heliotest.knowledge import documents
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import fluids
from heliotest.plans.plan import Flow, Plan
from heliotest.runs.in_memory import simulate
from heliotest.runs.inputs import check_tests, read_inputs

TEST = "steady-state"


def points(simulation):
    return simulation.campaigns[""].points(TEST)


def test_the_fixed_order_takes_the_plans_list_as_it_stands(tmp_path):
    simulation = clear_day(write_plan(tmp_path, inlets="50 C, 30 C, 30 C, 104 F"))
    advance(simulation, 4 * 3600)
    assert simulation.complete
    np.testing.assert_allclose(points(simulation)["inlet"], [50, 30, 30, 40], atol=0.3)
    steps = ["conditioning", "waiting for sun", "settling", "measuring", "conditioning"]
    states = messages(simulation.events, "state")
    assert states[:5] == [f"{TEST}: {step}" for step in steps]
    assert states[-1] == "finished"


def test_it_parks_outside_the_plans_hours_and_goes_on_next_day(tmp_path):
    simulation = clear_day(write_plan(tmp_path, first="10:00", last="10:40"))
    advance(simulation, 2 * 86400)
    assert (simulation.complete, simulation.days) == (True, 2)
    assert np.all((points(simulation)["solar_time"] > -2) & (points(simulation)["solar_time"] < -4 / 3))
    night = simulation.journal.samples(NOON, NOON + 20 * 3600)
    assert set(np.diff(night.time)) == {600}
    assert night["idle"].all()
    assert night["shaded"].all()


def test_after_the_list_it_takes_what_the_rules_still_ask_with_noon_pairs(tmp_path):
    plan = write_plan(tmp_path, inlets="60 C")
    (tmp_path / "rules.yaml").write_text(
        "extends: ashrae-93-1986\ntests:\n  steady-state:\n    campaign:\n"
        "      points-per-inlet: {each: {level: [30 %]}}\n      noon-pairs: {each: {level: [30 %]}}\n"
    )
    simulation = clear_day(plan, start=NOON - 6000)
    advance(simulation, 3 * 3600)
    taken = points(simulation)
    assert simulation.complete
    assert taken["inlet"][0] == pytest.approx(60, abs=0.3)
    level = (taken["inlet"] - taken["ambient"]) / (80 - taken["ambient"])
    np.testing.assert_allclose(level[1:], 0.3, atol=0.1)
    assert len(mirrored_pairs(taken["solar_time"][1:], 0.25)) == 2


def test_a_standard_that_names_no_temperatures_gets_an_even_spread(tmp_path):
    simulation = clear_day(write_plan(tmp_path, inlets=""), rules="en-12975-2", start=NOON - 3.5 * 3600)
    advance(simulation, 7 * 3600)
    assert simulation.complete
    groups = points(simulation)["inlet"].reshape(4, 4)
    assert np.ptp(groups, axis=1).max() < 3
    np.testing.assert_allclose(np.diff(groups.mean(axis=1)), (80 - groups[0].mean()) / 3, atol=1.5)


def test_a_temperature_out_of_reach_is_put_off_and_the_others_are_taken(tmp_path):
    simulation = clear_day(write_plan(tmp_path, inlets="1 C, 40 C"))
    advance(simulation, 4 * 3600)
    assert points(simulation)["inlet"][-1] == pytest.approx(40, abs=0.3)
    assert ["not at 1.0 C" in text for text in messages(simulation.events, "alarm")] == [True] * 3
    assert "must wait for another day" in messages(simulation.events, "decision")[-1]


def test_a_flow_out_of_reach_raises_an_alarm(tmp_path):
    plan = write_plan(tmp_path, inlets="30 C")
    plan.write_text(plan.read_text().replace("0.02 kg", "0.2 kg"))
    simulation = clear_day(plan)
    advance(simulation, 1800)
    assert "not the plan's 0.4" in messages(simulation.events, "alarm")[0]


def test_a_campaign_that_no_point_can_complete_ends(tmp_path):
    plan = write_plan(tmp_path, inlets="", setup="setup.yaml")
    (tmp_path / "rules.yaml").write_text(RULES.replace("      points-per-inlet: null\n", ""))
    site = "site: {latitude: 25.02, longitude: 121.54}\nfluid: water\n"
    (tmp_path / "setup.yaml").write_text(site + "specimen: {area: 2 m2, tracking: two-axis}")
    simulation = clear_day(plan)
    advance(simulation, 4 * 3600)
    assert simulation.station.done
    assert len(points(simulation)) == 3
    assert {need.lacks for need in simulation.campaigns[""].needs(TEST)} == {("specimen.max_temperature",)}


@pytest.mark.parametrize("seed", [1, 6])
def test_the_efficiency_curve_comes_back_within_a_hundredth(seed):
    simulation = simulate(replace(read_inputs("efficiency"), seed=seed))
    assert simulation.complete
    taken, truth = points(simulation), simulation.truth()[""][TEST]
    found = simulation.campaigns[""].estimate(TEST).values
    reduced = (taken["inlet"] - taken["ambient"]) / taken["irradiance"]
    error = found["fr_ta"].value - truth["fr_ta"] - (found["fr_ul"].value - truth["fr_ul"]) * reduced
    assert np.abs(error).max() < 0.01


def test_the_machine_draws_itself(tmp_path):
    diagram = clear_day(write_plan(tmp_path)).station.loops[0].sequencer.diagram()
    assert "stateDiagram-v2" in diagram
    assert "SteadyState_Measuring --> choosing: point_accepted" in diagram


@pytest.mark.parametrize(
    ("written", "mass"),
    [("0.04 kg/s", 0.04), ("0.02 kg/(s m2)", 0.04), ("72 kg/(h m2)", 0.04), ("2.4 l/min", 0.03993)],
)
def test_a_flow_by_mass_or_volume_in_all_or_per_area(written, mass):
    assert Flow.read(written).mass(2.0, fluids.water()) == pytest.approx(mass, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "line", "said"),
    [
        ("tests:\n  steady-stat: {flow: 1 kg/s}", 2, "Did you mean 'steady-state'"),
        ("tests:\n  steady-state:", 2, "'flow' is missing"),
        ("tests:\n  steady-state:\n    flow: 0.02", 3, "not a flow"),
        ("tests:\n  steady-state:\n    flow: 3 m/s", 3, "not a flow"),
        ("tests:\n  steady-state:\n    flow: 1 kg/s\n    inlets: [30]", 4, "needs a unit"),
        ("tests:\n  steady-state:\n    flow: 1 kg/s\n    inlet: [30 C]", 4, "Did you mean 'inlets'"),
        ("tests:\n  cooling: {flow: 1 kg/s}", 2, "sets its own flow"),
        ("tests: {cooling: }\nhours: {from: 16:00, to: 8:00}", 2, "later than 16:00"),
        ("tests: {cooling: }\nhours: {from: 8 am, to: 16:00}", 2, "like 08:30"),
    ],
)
def test_a_wrong_plan_names_its_line(text, line, said):
    with pytest.raises(InputError, match=said) as caught:
        check_tests(documents.parse(text, "plan.yaml").validate(Plan))
    assert (caught.value.file, caught.value.line) == ("plan.yaml", line)


def test_day_types_that_the_rig_cannot_cool_to_are_given_up_with_the_reason(tmp_path):
    rig = RIG.replace("kind: liquid", "kind: liquid, bath: {mains: 35 C}")
    plan = write_plan(tmp_path, inlets="", rig=rig)
    plan.write_text(plan.read_text().replace(TEST, "quasi-dynamic"))
    others = "lower-intermediate upper-intermediate hottest-level clear-intermediate clear-hottest"
    removed = ", ".join(f"{rule}: null" for rule in others.split())
    (tmp_path / "rules.yaml").write_text(
        f"extends: iso-9806-2017\ntests:\n  quasi-dynamic:\n    campaign: {{{removed}}}\n"
    )
    simulation = clear_day(plan, start=NOON - 3 * 3600)
    advance(simulation, 7 * 3600)
    assert "does not cool the inlet" in messages(simulation.events, "alarm")[0]
    assert messages(simulation.events, "state")[-1] == "finished"
    needs = {need.id: need.message for need in simulation.campaigns[""].needs("quasi-dynamic")}
    assert "needs a chiller" in needs["clear-near-ambient"]
