"""Several clocks, one reading a row, and counters."""

import numpy as np
import pandas as pd
import pytest
from support.log_helpers import load, utc

from heliotest.knowledge.errors import InputError

NOON = utc("2024-06-10T12:00:00")
PAIR = "inlet: {column: a, unit: C}, irradiance: {column: b, unit: W/m2}"
METER = "power: {column: a, unit: kWh}"


def stamp(seconds):
    return str(np.datetime64(round(1000 * (NOON + seconds)), "ms"))


def table(name, seconds, values):
    rows = zip(seconds, np.broadcast_to(values, len(seconds)), strict=True)
    return f"time,{name}\n" + "".join(f"{stamp(t)},{value}\n" for t, value in rows)


def readings(header, rows):
    """Each row is a time in seconds, and its other cells."""
    return f"{header}\n" + "".join(",".join(map(str, (stamp(t), *rest))) + "\n" for t, *rest in rows)


@pytest.mark.parametrize(("offset", "step"), [(0, 900), (17, 60), (29, 60), (45, 300)])
def test_another_clock_is_interpolated_onto_the_heats(tmp_path, offset, step):
    own, other = np.arange(0, 3601, 60), np.arange(offset - step, 3601 + step, step)
    log = load(tmp_path, table("a", own, 20), table("b", other, 500 + other / 10), channels=PAIR)
    both = log.samples.take(np.isfinite(log.samples["inlet"]))
    assert both.time - NOON == pytest.approx(own)
    assert both["irradiance"] == pytest.approx(500 + own / 10)
    assert log.steps == ({"irradiance": step} if step > 60 else {})


def test_a_gap_is_never_bridged(tmp_path):
    other = np.array([0, 300, 600, 900, 1500, 1800, 2100])
    log = load(tmp_path, table("a", np.arange(0, 2101, 60), 20), table("b", other, 800), channels=PAIR)
    assert list(log.samples.time[np.isnan(log.samples["irradiance"])] - NOON) == list(range(960, 1500, 60))


def test_each_logger_has_its_own_marks(tmp_path):
    files = table("a", np.arange(60, 901, 60), 20), table("b", [0, 300, 600], [100, 900, 250])
    channels = "inlet: {column: a, unit: C}, irradiance: {column: b, unit: W/m2, marks: start}"
    samples = load(tmp_path, *files, channels=channels, time="zone: UTC, marks: end").samples
    assert list(samples.time - NOON) == list(range(60, 901, 60))
    assert list(samples["irradiance"]) == [100] * 5 + [900] * 5 + [250] * 5


def test_means_keep_their_energy(tmp_path):
    light = [100, 900, 250, 700, 30, 810]
    files = table("a", np.arange(60, 2401, 60), 20), table("b", 317 + 300 * np.arange(6), light)
    samples = load(tmp_path, *files, channels=PAIR, time="zone: UTC, marks: end").samples
    covered = samples["irradiance"][np.isfinite(samples["irradiance"])]
    # The minutes run from 0 to 1800 s, and the means from 17 to 1817 s.
    assert 60 * covered.sum() == pytest.approx(300 * sum(light) + 17 * (light[0] - light[-1]))


def test_two_schedules_in_one_file_meet(tmp_path):
    rows = [row for n in range(9) for row in ((60 * n, 20 + n, ""), (60 * n + 0.013, "", 800 + n))]
    samples = load(tmp_path, readings("time,a,b", rows), channels=PAIR).samples
    assert list(samples["irradiance"] - samples["inlet"]) == [780] * 9


@pytest.mark.parametrize(("good", "bad"), [("Good", "Bad"), (192, 0), ("0x00000000", "0x80000000")])
def test_a_historians_bad_readings_are_missing(tmp_path, good, bad):
    rows = [(60 * n, tag, 20 + n, bad if (tag, n) == ("b", 3) else good) for n in range(8) for tag in "ab"]
    log = load(tmp_path, readings("Time,Tag,Value,Quality", rows), channels=PAIR)
    assert list(log.samples["inlet"]) == list(range(20, 28))
    np.testing.assert_array_equal(log.samples["irradiance"], [20, 21, 22, np.nan, 24, 25, 26, 27])
    assert "bad quality" in log.repairs[0]


def test_influx_annotations_are_skipped(tmp_path):
    rows = [f",,0,{stamp(60 * n)}Z,{n + k},{tag},solar\n" for k, tag in enumerate("ab") for n in range(6)]
    head = "#group,false,false,false,false,true,true\n,result,table,_time,_value,_field,_measurement\n"
    samples = load(tmp_path, head + "".join(rows), channels=PAIR).samples
    assert list(samples["irradiance"]) == [1, 2, 3, 4, 5, 6]


def test_a_change_holds_until_the_next_but_not_through_an_outage(tmp_path):
    alive = [*range(0, 1200, 60), *range(7200, 7800, 60)]
    changes = [(0, "a", 20), (300, "a", "unavailable"), (600, "a", 22), (7200, "a", 30)]
    rows = [*changes, *((t, "b", 500 + t / 60) for t in alive)]
    samples = load(tmp_path, readings("last_changed,entity_id,state", rows), channels=PAIR).samples
    assert list(samples.time - NOON) == alive
    np.testing.assert_array_equal(samples["inlet"], [20] * 5 + [np.nan] * 5 + [22] * 10 + [30] * 10)


def test_changes_that_are_written_late_keep_their_values(tmp_path):
    rng = np.random.default_rng(3)
    inlets = 20 + np.arange(30) // 4 / 10
    rows = [(300 * n + rng.uniform(0, 40), "a", inlets[n]) for n in range(0, 30, 4)]
    rows += [(300 * n + rng.uniform(0, 20), "b", 500 + n) for n in range(30)]
    samples = load(tmp_path, readings("last_changed,entity_id,state", rows), channels=PAIR).samples
    assert list(samples["inlet"]) == list(inlets)
    assert list(samples["irradiance"]) == list(range(500, 530))


def metered(folder, totals, channels=METER, seconds=None):
    seconds = 60 * np.arange(len(totals)) if seconds is None else seconds
    return load(folder, table("a", seconds, totals), channels=channels)


@pytest.mark.parametrize(
    ("key", "unit", "rate"),
    [("power", "kWh", 120e3), ("power", "MJ", 2e6 / 60), ("flow", "kg", 2 / 60), ("flow", "l", 0.002 / 60)],
)
def test_a_counter_gives_its_rate(tmp_path, key, unit, rate):
    log = metered(tmp_path, 500 + 2 * np.arange(9), f"{key}: {{column: a, unit: {unit}}}")
    (values,) = log.samples.channels.values()
    assert np.isnan(values[0])
    assert values[1:] == pytest.approx(rate)


@pytest.mark.parametrize("full", [100_000, 65_536])
def test_a_rollover_loses_nothing(tmp_path, full):
    power = metered(tmp_path, (full - 7 + 2 * np.arange(9)) % full).samples["power"]
    assert power[1:] == pytest.approx(120e3)


def test_a_reset_is_unknown_and_told(tmp_path):
    log = metered(tmp_path, [4810, 4812, 4814, 4816, 0, 2, 4, 6])
    assert list(np.flatnonzero(np.isnan(log.samples["power"]))) == [0, 4]
    assert "reset" in log.repairs[0]


@pytest.mark.parametrize("stray", [0, 48_190, 48_240, 99_999])
def test_one_stray_reading_of_a_counter_makes_no_heat(tmp_path, stray):
    totals = 48_200 + 2 * np.arange(20)
    totals[10] = stray
    power = metered(tmp_path, totals).samples["power"]
    assert list(np.flatnonzero(np.isnan(power))) == [0, 10, 11]
    assert np.nanmax(power) == pytest.approx(120e3)


@pytest.mark.parametrize(("rows", "shown"), [(3, 0), (30, 48_218)])
def test_a_counter_that_is_not_read_for_a_while_shows_no_standstill(tmp_path, rows, shown):
    totals = 48_200 + 2 * np.arange(60)
    totals[10 : 10 + rows] = shown
    power = metered(tmp_path, totals).samples["power"]
    assert list(np.flatnonzero(np.isnan(power))) == [0, *range(10, 11 + rows)]


def test_a_counter_that_hangs_briefly_keeps_its_heat_in_place(tmp_path):
    totals = 48_200 + 2 * np.arange(60)
    totals[10:16] = totals[9]
    assert metered(tmp_path, totals).samples["power"][1:] == pytest.approx(120e3)


def test_one_heading_in_two_loggers_files_is_told(tmp_path):
    both = readings("time,a,b", [(60 * n + 17, 30, 800) for n in range(20)])
    log = load(tmp_path, table("a", 60 * np.arange(20), 20), both, channels=PAIR)
    assert "both give inlet" in log.repairs[0]


def test_a_meter_that_is_read_less_often_than_logged_is_spread(tmp_path):
    rises = [3, 6, 9, 12, 9, 6]
    power = metered(tmp_path, np.repeat(np.cumsum([100, *rises]), 3)[:-2]).samples["power"]
    assert power[1:] == pytest.approx(np.repeat(rises, 3) * 20e3)


def test_coarse_steps_are_spread_and_count_as_slow(tmp_path):
    log = metered(tmp_path, 100 + np.arange(41) // 5)
    assert log.samples["power"][1:] == pytest.approx(12e3)
    assert log.steps == {"power": 300}


def test_a_counter_does_not_bridge_a_gap(tmp_path):
    minutes = np.array([0, 1, 2, 3, 30, 31, 32, 33])
    power = metered(tmp_path, 100 + minutes, seconds=60 * minutes).samples["power"]
    assert list(np.flatnonzero(np.isnan(power))) == [0, 4]


def test_amounts_per_row_are_no_counter(tmp_path):
    with pytest.raises(InputError, match="running total"):
        metered(tmp_path, [3, 5, 2, 6, 1, 4, 2, 7, 3, 5, 1])


UNITS = {"inlet": "C", "outlet": "C", "flow": "kg/s", "irradiance": "W/m2", "wind": "m/s"}


def scattered(frame, rng):
    """The frame's text as files: its columns in groups, each with its own clock, layout and cuts."""
    for names in np.array_split(rng.permutation(list(UNITS)), rng.integers(1, 4)):
        late, hours, layout = rng.choice([0, 0.004, 0.3]), rng.integers(-8, 9), rng.integers(3)
        part = frame[list(names)].copy()
        part["time"] = [f"{stamp(t + late + 3600 * hours)}{hours:+03d}:00" for t in frame.index]
        cut, overlap = rng.integers(10, len(part) - 10), rng.integers(4)
        for rows in (part.iloc[: cut + overlap], part.iloc[cut:]):
            if layout == 0:
                rows = rows.melt("time", var_name="tag").sample(frac=1, random_state=rng)
            elif layout == 1:
                rows = rows.iloc[::-1]
            sep, decimal = [(",", "."), (";", ","), ("\t", ".")][rng.integers(3)]
            yield rows.to_csv(index=False, sep=sep, decimal=decimal)


@pytest.mark.parametrize("seed", range(25))
def test_one_table_reads_the_same_however_it_is_scattered(tmp_path, seed):
    rng = np.random.default_rng(seed)
    seconds = np.delete(rng.choice([30, 60, 300]) * np.arange(60), slice(20, 20 + rng.integers(12)))
    frame = pd.DataFrame(rng.uniform(1, 80, (len(seconds), 5)).round(2), seconds, list(UNITS))
    files = list(scattered(frame, rng))
    rng.shuffle(files)
    channels = ", ".join(f"{name}: {{column: {name}, unit: {unit}}}" for name, unit in UNITS.items())
    log = load(tmp_path, *files, channels=channels)
    assert log.samples.time - NOON == pytest.approx(seconds, abs=0.31)
    assert not log.steps
    for name in UNITS:
        assert log.samples[name] == pytest.approx(frame[name].to_numpy())
