from dataclasses import replace

import pytest

from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.results.assessment import assess
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.runs.in_memory import simulate
from heliotest.runs.inputs import read_inputs


def plan_file(folder, test, settings="", hours="{from: '09:00', to: '15:00'}"):
    path = folder / "plan.yaml"
    lines = ["rules: huang-1990", "rig: simulated-tracking", "setup: flat-plate", f"hours: {hours}"]
    path.write_text("\n".join([*lines, f"tests: {{{test}: {{flow: 0.04 kg/s, {settings}}}}}"]))
    return path


def under_a_clear_sky(plan, **options):
    inputs = read_inputs(plan, order="fixed", **options)
    return simulate(inputs, days=1, weather=GeneratedWeather(inputs.setup.site, 1, cloudiness=0))


@pytest.fixture(scope="module")
def in_graz(graz):
    return simulate(read_inputs("collector", weather=(graz.setup, graz.may), start="2017-05-28"), days=3)


def test_the_collector_plan_finds_the_true_values_under_the_graz_weather(in_graz):
    campaign, truth = in_graz.campaigns[""], in_graz.truth()[""]
    assert in_graz.complete
    for test, name, tolerance in (
        ("time-constant", "tau", 4),
        ("angle-modifier", "b0", 0.02),
        ("steady-state", "fr_ta", 0.01),
    ):
        assert campaign.estimate(test).values[name].value == pytest.approx(truth[test][name], abs=tolerance)


def test_the_measured_modifier_normalises_the_curve(in_graz):
    steady = assess(in_graz.campaigns)["results"]["tests"]["steady-state"]
    assert "the angle" in next(e["effect"] for e in steady["method_budget"] if e["id"] == "uncorrected")
    true = in_graz.truth()[""]["steady-state"]["fr_ta"]
    assert steady["normalised"]["fr_ta"]["value"] == pytest.approx(true, rel=0.008)


def test_its_samples_give_its_own_points_again(in_graz):
    live, samples = in_graz.campaigns[""], in_graz.journal.samples()
    again = Campaign(replace(live.context, source="log"), live.rules, live.tests, samples.between)
    again.feed(samples, final=True)
    for test in live.tests:
        assert again.points(test).end.tolist() == live.points(test).end.tolist()


def test_a_trial_that_a_cloud_spoiled_is_repeated(tmp_path):
    plan = plan_file(tmp_path, "time-constant", hours="{from: '07:00', to: '17:00'}")
    done = simulate(read_inputs(plan, rules="iso-9806-2017", order="fixed"), days=2)
    said = " ".join(event.message for event in done.events)
    assert said.index("a cloud spoiled the trial") < said.index("trial accepted")
    assert done.campaigns[""].facts["tau"] == pytest.approx(done.truth()[""]["time-constant"]["tau"], abs=4)


def test_tubes_are_turned_about_both_axes_and_to_the_plans_own_angle(tmp_path):
    done = under_a_clear_sky(
        plan_file(tmp_path, "angle-modifier", "angles: [20 deg]"), setup="evacuated-tubes"
    )
    points = done.campaigns[""].points("angle-modifier")
    assert done.complete
    assert set(zip(points["target"], points["along"].round(), strict=True)) >= {
        (angle, along) for angle in (20, 30, 45, 60) for along in (0, 1)
    }
    assert points["along"][points["target"] == 50].round().tolist() == [0], "their peak lies across them"


def test_a_fixed_mount_takes_every_angle_twice_in_one_clear_day(tmp_path):
    plan = plan_file(tmp_path, "angle-modifier", hours="{from: '07:30', to: '16:30'}")
    done = under_a_clear_sky(plan, rig="simulated-fixed", setup="flat-plate-fixed", start="2017-03-21")
    assert done.complete
    assert done.campaigns[""].estimate("angle-modifier").values["b0"].value == pytest.approx(0.13, abs=0.02)


def test_parking_is_no_trial(in_graz):
    assert not any(
        "flow-floor" in decision.blockers for decision in in_graz.campaigns[""].judges["time-constant"].tally
    )
