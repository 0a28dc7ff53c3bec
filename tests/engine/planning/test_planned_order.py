from dataclasses import replace

import numpy as np
import pytest

from heliotest.engine.protocols import Reading
from heliotest.engine.results.assessment import assess
from heliotest.io.report.wording import standing
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.knowledge.physics import sun
from heliotest.runs.in_memory import prepare
from heliotest.runs.inputs import read_inputs

STEADY, ANGLE, TAU = "steady-state", "angle-modifier", "time-constant"
EFFICIENCY = "tests: {steady-state: {flow: 0.02 kg/(s m2)}}\nrig: simulated-tracking\nsetup: flat-plate\n"


class Clouded:
    """A clear sky, but for thick cloud between some hours from the first solar noon."""

    def __init__(self, inputs, *spells):
        self._clear, self._spells = GeneratedWeather(inputs.site, 1, cloudiness=0), spells
        self.site, self.span = inputs.site, self._clear.span
        self.noon = sun.solar_noon(inputs.first_day, inputs.site.longitude)

    def at(self, time):
        sky, hours = self._clear.at(time), (time - self.noon) / 3600
        hidden = np.any([(first < hours) & (hours < last) for first, last in (*self._spells, (0, 0))], axis=0)
        return replace(sky, dni=np.where(hidden, 0.0, sky.dni))


class Day:
    def __init__(self, plan, *spells, until=12, **options):
        inputs = read_inputs(plan, **options)
        weather = Clouded(inputs, *spells)
        self.noon, self.run = weather.noon, prepare(inputs, weather)
        self.run.run_until(self.noon + until * 3600)
        self.campaign = self.run.campaigns[""]
        self.decisions = [event for event in self.run.events if "task" in event.data]

    def hour(self, time):
        return (time - self.noon) / 3600

    def middles(self, test):
        points = self.campaign.points(test)
        return self.hour((points.start + points.end) / 2)

    def between(self, first, last):
        return [event for event in self.decisions if first < self.hour(event.time) < last]


@pytest.fixture
def plan(tmp_path):
    def write(more, rules="huang-1990", hours=("08:00", "16:00")):
        text = f'{EFFICIENCY}rules: {rules}\nhours: {{from: "{hours[0]}", to: "{hours[1]}"}}\n{more}\n'
        (tmp_path / "plan.yaml").write_text(text)
        return tmp_path / "plan.yaml"

    return write


@pytest.fixture(scope="module")
def clear_day():
    return Day("collector", rules="ashrae-93-2003")


def test_one_clear_day_is_enough_for_all_of_ashrae_93(clear_day):
    assert clear_day.run.complete
    points, hours = clear_day.campaign.points(STEADY), clear_day.middles(STEADY)
    levels = (points["inlet"] - points["ambient"]) / (80 - points["ambient"])
    for level in (0, 0.3, 0.6, 0.9):
        own = hours[np.abs(levels - level) <= 0.1]
        mirrored = np.abs(own[own < 0, None] + own[None, own > 0]) <= 0.25
        assert min(mirrored.any(axis=0).sum(), mirrored.any(axis=1).sum()) >= 2


def test_the_hurry_costs_no_accuracy(clear_day):
    truth = clear_day.run.truth()[""]
    for test, name, tolerance in ((STEADY, "fr_ta", 0.01), (STEADY, "fr_ul", 0.15), (ANGLE, "b0", 0.02)):
        found = clear_day.campaign.estimate(test).values[name].value
        assert found == pytest.approx(truth[test][name], abs=tolerance)


def test_the_time_constant_comes_first_and_high_angles_keep_clear_of_noon(clear_day):
    assert clear_day.between(-6, 0)[0].data["task"]["test"] == TAU
    angled = clear_day.campaign.points(ANGLE)["incidence"] > 20
    assert angled.sum() >= 3
    assert np.abs(clear_day.middles(ANGLE)[angled]).min() > 1.5


def test_normal_incidence_is_taken_from_the_efficiency_tests_samples(clear_day):
    assert not [event for event in clear_day.decisions if event.data["task"]["angle"] == 0]
    angle = clear_day.campaign.points(ANGLE)
    assert set(angle.end[angle["incidence"] < 1]) & set(clear_day.campaign.points(STEADY).end)


def test_every_decision_names_its_reason_and_the_rules_that_fired(clear_day):
    working = [event for event in clear_day.decisions if event.data["task"]["test"]]
    assert all(event.data["task"]["reason"] and "possible" in event.data["fired"] for event in working)
    fired = {rule for event in working for rule in event.data["fired"]}
    assert {"keep-appointment", "finish-the-point", "use-the-flanks"} <= fired


def test_the_bath_is_hot_before_the_sun_is_high_enough_and_temperatures_go_one_way(plan):
    hot = plan("", hours=("04:00", "16:00"))
    hot.write_text(hot.read_text().replace("m2)}", "m2), inlets: [70 C, 50 C, 78 C, 60 C]}"))
    day = Day(hot, until=-3, settings=["points-per-inlet.min=0", "enough-points.min=4"])
    samples = day.run.journal.samples()
    assert samples["inlet"][np.argmax(samples["irradiance"] > 790)] > 49
    assert not samples["flow"][samples.time < day.noon - 7 * 3600].any()
    steps = np.diff(np.unique(day.campaign.points(STEADY)["inlet"].round(), return_index=True)[1])
    assert len(steps) == 3
    assert (steps > 0).all() or (steps < 0).all()


@pytest.fixture(scope="module")
def clouded_day(tmp_path_factory):
    plan = tmp_path_factory.mktemp("plan") / "plan.yaml"
    plan.write_text(f'{EFFICIENCY}rules: ashrae-93-2003\nhours: {{from: "10:00", to: "15:00"}}\n')
    return plan, Day(plan, (-1.8, -1.7), (0.4, 1.0), until=1.0)


def test_a_passing_cloud_is_waited_out(clouded_day):
    _, day = clouded_day
    assert len({event.data["task"]["details"]["level"] for event in day.between(-2.01, -1.5)}) == 1
    assert -1.7 < day.middles(STEADY)[0] < -1.4


def test_a_doomed_twin_is_dropped_before_its_time_is_up(clouded_day):
    _, day = clouded_day
    before, (after, *_) = day.between(-2, 0.4)[-1], day.between(0.4, 1.0)
    assert before.message.startswith("twin")
    assert after.data["task"]["details"]["level"] != before.data["task"]["details"]["level"]


def test_the_rig_rests_under_overcast_and_wakes_with_the_sun(plan):
    day = Day(plan(""), (-5, -1), until=-0.9)
    assert "rest-under-overcast" in day.between(-4, -3)[-1].data["fired"]
    assert not day.between(-3, -1)
    assert day.between(-1, -0.95)[0].data["task"]["test"] == STEADY


def test_a_rig_whose_cover_shades_the_pyranometer_does_not_sleep_through_the_sun(plan):
    day = Day(plan(""), (-5, -3), until=-4.1)
    rig = day.run.station.rig
    read = rig.read

    def under_the_cover():
        values = read().values
        light = 0.05 if values["shaded"] else 1.0
        return Reading(values | {name: light * values[name] for name in ("irradiance", "diffuse")})

    rig.read = under_the_cover
    day.run.run_until(day.noon - 2.6 * 3600)
    assert any("overcast" in event.message for event in day.run.events)
    assert len(day.campaign.points(STEADY))


def test_the_planner_sees_only_the_past(clouded_day):
    plan, day = clouded_day
    other = Day(plan, (-1.8, -1.7), until=1.0)
    assert other.between(-9, 0.4) == day.between(-9, 0.4)
    assert other.between(0.4, 1) != day.between(0.4, 1)


def half_width(day, name):
    value = day.campaign.estimate(STEADY).values[name]
    return (value.ci95[1] - value.ci95[0]) / 2 / value.value


def test_a_precision_is_pursued_at_the_ends_of_the_range_and_no_further(plan):
    least = Day(plan(""))
    wanted = 0.8 * half_width(least, "fr_ul")
    day = Day(plan(f"precision: {{fr_ul: {wanted:.4f}}}"))
    assert day.run.station.done
    assert 0.85 * wanted < half_width(day, "fr_ul") <= wanted + 1e-4
    inlets = day.campaign.points(STEADY)["inlet"]
    extra = inlets[len(least.campaign.points(STEADY)) :]
    assert (np.minimum(extra - inlets.min(), inlets.max() - extra) < 2).all()
    assert any("for fr_ul is reached" in event.message for event in day.run.events)


def test_a_precision_for_the_time_constant_repeats_its_trial(plan):
    file = plan("precision: {tau: 0.01 %}")
    file.write_text(file.read_text().replace(STEADY, TAU))
    day = Day(file, until=-2.8)
    assert len(day.campaign.points(TAU)) >= 2
    assert "the plan asks for 0.01 %" in day.decisions[-1].message


def test_an_unmet_precision_is_missing_though_the_standard_is_met(plan):
    day = Day(plan("precision: {fr_ul: 0.01 %, fr_ta: 20 %}"), order="fixed")
    results = assess(day.run.campaigns)["results"]
    assert results["tests"][STEADY]["complete"] and not results["complete"]
    [lacking] = results["missing"]
    assert (lacking["id"], lacking["test"]) == ("precision", STEADY)
    assert lacking["message"] == (
        f"fr_ul is known to {100 * half_width(day, 'fr_ul'):.2g} %, and the plan asks for 0.01 %"
    )
    standard = "ASHRAE 93-1986 as modified by Huang and Hsieh (1990)"
    assert standing(results) == (
        False,
        f"Incomplete: the test meets {standard}, but not the plan's precision",
    )


def test_a_labs_own_planning_rule_changes_the_order(plan, tmp_path):
    (tmp_path / "own.yaml").write_text(
        "extends: planning\ntests:\n  choosing:\n    conclusions:\n"
        "      keep-noon-for-efficiency: null\n"
        "      next-temperature: {says: the farthest first, then: {least: -change}}\n"
    )
    first = Day(plan("planning: own.yaml"), until=-3.9).between(-4.1, 0)[0]
    assert first.message.startswith("point at 80 C: the farthest first")
    assert Day(plan(""), until=-3.9).between(-4.1, 0)[0].data["task"]["inlet"] < 30


@pytest.mark.parametrize(
    ("site", "mount", "hours", "reason"),
    [
        (47, "tilt: 10 deg, azimuth: 180 deg", ("08:00", "16:00"), "no nearer than 59 deg"),
        (80, "tracking: two-axis", ("08:00", "16:00"), "the sun does not rise"),
        (63, "tracking: two-axis", ("08:00", "16:00"), "'irradiance-floor' asks for 790"),
        (25, "tracking: two-axis", ("08:00", "11:30"), "both sides of solar noon"),
    ],
)
def test_an_impossible_plan_is_refused_before_its_first_day(cli, plan, tmp_path, site, mount, hours, reason):
    (tmp_path / "setup.yaml").write_text(
        f"site: {{latitude: {site}, longitude: 15}}\nfluid: water\n"
        f"specimen: {{area: 2 m2, max_temperature: 80 C, {mount}}}\n"
    )
    (tmp_path / "rig.yaml").write_text("simulation: {kind: liquid}\n")
    files = ("--setup", tmp_path / "setup.yaml", "--rig", tmp_path / "rig.yaml", "--out", tmp_path / "out")
    done = cli("run", plan("", "ashrae-93-2003", hours), *files, "--start", "2024-12-01")
    assert (done.status, (tmp_path / "out").exists()) == (2, False)
    assert reason in done.err
