import numpy as np
import pytest
from support.synthetic_logs.analysis import analysed
from support.synthetic_logs.outdoor import collector_log

from heliotest.engine.data.samples import Samples
from heliotest.knowledge.errors import InputError

RULES = "ashrae-93-1977"


@pytest.fixture(scope="module")
def log():
    return collector_log()


def named(results):
    return [(finding["id"], finding["channel"]) for finding in results["findings"] if "fix" in finding]


def held(values, first, last):
    values = values.copy()
    values[first:last] = values[first]
    return values


def test_a_sound_log_raises_nothing(log):
    results, _, points = analysed(log, RULES)
    assert named(results) == []
    assert len(points) > 100


def test_a_log_of_round_constants_raises_nothing():
    steady = {"inlet": 40, "outlet": 47, "ambient": 20, "flow": 0.04, "irradiance": 900, "wind": 2}
    time = 1718006400 + np.arange(0, 8 * 3600, 60.0)
    assert named(analysed(Samples(time, {k: v + 0 * time for k, v in steady.items()}), RULES)[0]) == []


@pytest.mark.parametrize(
    ("spoil", "finding"),
    [
        (lambda s: {"inlet": s["outlet"], "outlet": s["inlet"]}, ("swapped-sensors", "inlet")),
        (lambda s: {"outlet": s["inlet"] + 0.01}, ("no-gain", "outlet")),
        (lambda s: {"ambient": s["ambient"] * 1.8 + 32}, ("wrong-unit", "ambient")),
        (lambda s: {"inlet": s["inlet"] + 273.15}, ("wrong-unit", "inlet")),
        (lambda s: {"flow": s["flow"] * 60}, ("wrong-unit", "flow")),
        (lambda s: {"flow": s["flow"] / 60 * (s["irradiance"] > 50)}, ("wrong-unit", "flow")),
        (lambda s: {"irradiance": s["irradiance"] / 1000}, ("wrong-unit", "irradiance")),
        (lambda s: {"ambient": s["ambient"] * 0 + 15}, ("stuck-sensor", "ambient")),
        (lambda s: {"outlet": s["ambient"], "ambient": s["outlet"]}, ("swapped-sensors", "ambient")),
        (lambda s: {"flow": s["flow"] * 0}, ("stuck-sensor", "flow")),
        (lambda s: {"irradiance": s["irradiance"] * 0 + 812.3}, ("stuck-sensor", "irradiance")),
        (lambda s: {"irradiance": s["irradiance"] * 0.85}, ("irradiance-closure", "irradiance")),
    ],
)
def test_one_fault_gives_one_finding_and_rejects_its_points(log, spoil, finding):
    results, _, points = analysed(log.with_channels(spoil(log)), RULES)
    assert named(results) == [finding]
    assert results["findings"][0]["evidence"]
    assert len(points) == 0


@pytest.mark.parametrize(("minutes", "is_found"), [(-120, True), (45, True), (600, True), (30, False)])
def test_a_clock_offset_is_measured(log, minutes, is_found):
    results, _, points = analysed(Samples(log.time + 60 * minutes, log.channels), RULES)
    assert named(results) == [("clock-offset", None)] * is_found
    assert bool(len(points)) != is_found
    if is_found:
        assert results["findings"][0]["measures"]["offset"] == pytest.approx(minutes, abs=3)


def test_a_collector_that_faces_west_is_no_clock_offset():
    assert named(analysed(collector_log(2, azimuth=250), RULES, "tilt: 35, azimuth: 250")[0]) == []


@pytest.mark.parametrize("channel", ["ambient", "outlet", "irradiance"])
def test_a_sensor_stuck_for_a_while_costs_that_while_only(log, channel):
    first, last = 1440 + 540, 1440 + 900
    results, _, points = analysed(log.with_channels({channel: held(log[channel], first, last)}), RULES)
    assert ("stuck-sensor", channel) in named(results)
    assert not np.any((points.end > log.time[first]) & (points.start < log.time[last - 1]))
    assert len(np.unique(points["day"])) == 2


def test_sensors_swapped_on_one_day_cost_that_day_only(log):
    day = (np.arange(len(log)) // 1440) == 1
    swapped = {
        "inlet": np.where(day, log["outlet"], log["inlet"]),
        "outlet": np.where(day, log["inlet"], log["outlet"]),
    }
    results, _, points = analysed(log.with_channels(swapped), RULES)
    assert named(results) == [("swapped-sensors", "inlet")]
    assert set(points["inlet"].round(-1)) == {20, 60}


def test_an_offset_of_the_pair_is_found_by_night(log):
    first_day = log.take(slice(1440))
    results = analysed(first_day.with_channels({"outlet": first_day["outlet"] + 0.6}), RULES)[0]
    assert named(results) == [("sensor-offset", "outlet")]
    assert 0.3 < results["findings"][0]["measures"]["pair_offset"] <= 0.6


def test_a_sensor_is_too_noisy_for_one_standard_and_not_for_another(log):
    noisy = log.with_channels({"inlet": log["inlet"] + np.random.default_rng(2).normal(0, 0.2, len(log))})
    results = analysed(noisy, "iso-9806-2017")[0]
    assert named(results) == [("noisy-sensor", "inlet")]
    assert "inlet-steady" in results["findings"][0]["message"]
    assert named(analysed(noisy, RULES)[0]) == []


def test_a_waiver_keeps_the_finding_and_the_points(log):
    spoiled = log.with_channels({"ambient": log["ambient"] * 0 + 15})
    results, _, points = analysed(spoiled, RULES, more="waive: {stuck-sensor: a climate chamber}")
    assert "a climate chamber" in results["findings"][0]["message"]
    assert len(points) > 100


@pytest.mark.parametrize("minutes", [0, 60, -720])
def test_a_cloudy_log_shows_its_clock_by_dawn_and_dusk(log, minutes):
    beam = log["beam"] * (np.arange(len(log)) // 50 % 3 == 0)
    cloudy = log.with_channels({"beam": beam, "irradiance": beam + log["diffuse"]})
    findings = analysed(Samples(log.time + 60 * minutes, cloudy.channels), RULES)[0]["findings"]
    offsets = [abs(finding["measures"]["offset"]) for finding in findings if finding["id"] == "clock-offset"]
    assert offsets == pytest.approx([abs(minutes)] * bool(minutes), abs=10)


def test_a_spike_costs_its_own_point_only(log):
    outlet, row = log["outlet"].copy(), 1440 + 700
    outlet[row] = 850
    results, _, points = analysed(log.with_channels({"outlet": outlet}), RULES)
    assert named(results) == [("impossible-reading", "outlet")]
    assert points["outlet"].max() < 70
    assert len(points) >= len(analysed(log, RULES)[2]) - 2


@pytest.mark.parametrize("offset", [0.4, -0.6])
def test_an_offset_does_not_hide_behind_the_heat_loss_of_warm_nights(log, offset):
    results = analysed(log.with_channels({"outlet": log["outlet"] + offset}), RULES)[0]
    assert named(results) == [("sensor-offset", "outlet")]
    assert 0.3 < results["findings"][0]["measures"]["pair_offset"] / offset <= 1


def test_a_days_constant_air_is_reported_and_kept_but_a_constant_outlet_is_not(log):
    day = log.take(slice(420, 960))
    for channel, is_kept in (("ambient", True), ("outlet", False)):
        results, _, points = analysed(day.with_channels({channel: day[channel] * 0 + 26.3}), RULES)
        assert named(results) == [("stuck-sensor", channel)]
        assert bool(len(points)) == is_kept


def test_the_setup_file_tunes_a_limit(log):
    late = Samples(log.time + 3600, log.channels)
    results = analysed(late, RULES, more="diagnosis: {on-time.max: 90 min}")[0]
    assert named(results) == []
    assert "on-time.max" in results["deviations"][0]["message"]
    assert named(analysed(late, RULES)[0]) == [("clock-offset", None)]
    with pytest.raises(InputError, match=r"setup\.yaml:4: .*Did you mean 'on-time\.max'"):
        analysed(late, RULES, more="diagnosis: {ontime.max: 90 min}")
