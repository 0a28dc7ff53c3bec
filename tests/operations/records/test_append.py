"""A log that is appended piece by piece gives what all its files give at once."""

import io
import json
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import heliotest
from heliotest.cli import invoke
from heliotest.io.record import Record
from heliotest.records import outputs, replay
from heliotest.records.differences import unequal

RATED = {"eta0_hem": 0.8, "a1": 3, "a5": 8000}
FIELD = {"area": "100 m2", "tilt": 30, "azimuth": 180, "rated": RATED}
UNITS = {"power": "W", "irradiance": "W/m2", "wind": "m/s", "inlet": "C", "outlet": "C", "ambient": "C"}
WEATHER = ["time", "wind", "ambient"]


def plant(days, minutes=10):
    time = pd.date_range("2024-06-01", periods=days * 1440 // minutes, freq=f"{minutes}min", tz="UTC")
    noise = np.random.default_rng(1).normal(size=(5, len(time)))
    sun = np.maximum(np.cos((time.hour + time.minute / 60 - 11).to_numpy() * np.pi / 12), 0)
    light = 1000 * sun + 3 * noise[0] * (sun > 0)
    columns = {
        "time": time, "irradiance": light, "power": 95 * np.maximum(0.8 * light - 120, 0),
        "inlet": 55 + 0.1 * noise[1], "outlet": 55 + 10 * sun + 0.1 * noise[2],
        "ambient": 15 + 6 * sun + 0.1 * noise[3], "wind": 2 + 0.3 * noise[4],
    }  # fmt: skip
    return pd.DataFrame(columns)


def setup_for(log, units=(), **specimens):
    units = UNITS | dict(units)
    channels = {key: {"column": key, "unit": units[key.rpartition(".")[2]]} for key in log if key != "time"}
    site = {"latitude": 47, "longitude": 15}
    return {"site": site, "log": {"time": {"column": "time"}, "channels": channels}} | (
        specimens or {"specimen": FIELD}
    )


def hours(log, first, last):
    elapsed = (log["time"] - pd.Timestamp("2024-06-01", tz="UTC")).dt.total_seconds() / 3600
    return log[(elapsed >= first) & (elapsed < last)]


def analyse(setup, log, **more):
    return heliotest.analyze(setup, log, rules="iso-24194", **more)


def assert_same(appended, whole):
    assert len(whole.points())
    for one, other in ((appended, whole), (whole, appended)):
        assert list(unequal(one.results, other.results, 1e-9)) == []
    pd.testing.assert_frame_equal(appended.points(), whole.points())
    pd.testing.assert_frame_equal(appended.samples(), whole.samples())
    audit = heliotest.verify(appended)
    assert (audit.intact, audit.reproduced, audit.differences) == (True, True, [])


def test_pieces_that_overlap_or_come_late_equal_the_whole():
    log, tests = plant(8), ["power-check", "rolling-power-check"]
    result = analyse(setup_for(log), hours(log, 0, 35.2), tests=tests)
    pieces = [(30, 59.4), (59.4, 83), (110, 192), (83, 110), (0, 192)]
    added = [heliotest.append(result, hours(log, *piece)).added for piece in pieces]
    assert added == [145, 141, 492, 162, 0]
    assert_same(heliotest.load(result), analyse(setup_for(log), log, tests=tests))


def test_a_coarse_counter_and_a_second_clock_reach_across_the_files():
    log = plant(6, minutes=5)
    log["power"] = np.floor(log["power"].cumsum() / 12_000 / 10) * 10 % 1000
    setup = setup_for(log, {"power": "kWh"})
    weather = log[WEATHER][::3].assign(time=lambda rows: rows["time"] + pd.Timedelta("70s"))

    def files(first, last):
        return [hours(table, first, last) for table in (log.drop(columns=WEATHER[1:]), weather)]

    result = analyse(setup, files(0, 83.1))
    for piece in ((83.1, 103), (100, 144)):
        result = heliotest.append(result, files(*piece))
    assert [heliotest.append(result, files(*piece)).added for piece in ((24, 48), (34.3, 61))] == [0, 0]
    log["power"] *= 1.5
    with pytest.raises(heliotest.InputError, match=r"contradicts the record.*power"):
        heliotest.append(result, files(24, 48))
    log["power"] /= 1.5
    assert_same(result, analyse(setup, files(0, 144)))


def two_loggers(days):
    """A heat meter's counter, and a weather station with a clock and a time column of its own."""
    log = plant(days, minutes=20)
    log["power"] = log["power"].cumsum() / 3000
    weather = log[WEATHER][::3].assign(time=lambda rows: rows["time"] + pd.Timedelta("70s"))

    def files(first, last):
        station = hours(weather, first, last).rename(columns={"time": "Timestamp"})
        return [hours(log.drop(columns=WEATHER[1:]), first, last), station]

    return setup_for(log, {"power": "kWh"}), files


def test_late_files_are_read_with_their_neighbours():
    setup, files = two_loggers(14)
    result = analyse(setup, files(35, 131))
    # Each ends at noon, when the counter runs.
    for piece in ((155, 336), (131, 155), (0, 35)):
        result = heliotest.append(result, files(*piece))
    assert_same(result, analyse(setup, files(0, 336)))


def test_each_loggers_file_may_come_alone():
    setup, files = two_loggers(6)
    result = analyse(setup, files(0, 35))
    meter, station = files(35, 107)
    result = heliotest.append(result, meter)
    assert "there is no ambient, wind" in str(result.results["findings"])
    for file in (station, *reversed(files(107, 144))):
        result = heliotest.append(result, file)
    assert_same(result, analyse(setup, files(0, 144)))
    with pytest.raises(heliotest.InputError, match="no column 'wind'"):
        heliotest.append(result, station.drop(columns="wind"))


def test_a_loggers_old_file_is_known_again_by_its_own_rows(tmp_path):
    setup, files = two_loggers(8)
    copy = heliotest.analyze(analyse(setup, files(0, 192)), out=tmp_path / "copy")
    before = heliotest.verify(copy).hash
    meter, station = files(35, 59)
    assert [heliotest.append(copy, file).added for file in (station, meter)] == [0, 0]
    for wrong in (station.assign(ambient=3.0), meter[:1].assign(inlet=3.0)):
        with pytest.raises(heliotest.InputError, match=r"contradicts the record.* is 3 where"):
            heliotest.append(copy, wrong)
    assert heliotest.verify(copy).hash == before


@pytest.mark.parametrize("span", [(30, 40), (130, 140)], ids=["long ago", "yesterday"])
def test_each_of_two_rows_with_one_stamp_is_known_again(span):
    log = plant(6, minutes=20)
    schedules = pd.concat([log.drop(columns=WEATHER[1:]), log[WEATHER][::3]]).sort_index(kind="stable")
    result = analyse(setup_for(log), schedules)
    before, again = heliotest.verify(result).hash, hours(schedules, *span)
    heliotest.append(result, again)
    with pytest.raises(heliotest.InputError, match="wind is 9 where"):
        heliotest.append(result, again.assign(wind=again["wind"] * 0 + 9))
    assert heliotest.verify(result).hash == before


def test_a_clock_that_is_set_back_in_a_growing_file_is_told():
    log = plant(2)
    grown = pd.concat([log[:200], log[194:].assign(wind=3.0)])
    result = heliotest.append(analyse(setup_for(log), log[:200]), grown)
    assert "6 of them had other values" in str(result.results["findings"])


def test_a_reading_that_was_filled_in_late_cannot_be_contradicted():
    setup, files = two_loggers(6)
    meter, station = files(0, 144)
    result = analyse(setup, [meter.assign(inlet=meter["inlet"].mask(meter.index == 100)), station])
    assert heliotest.append(result, meter[90:110]).readings == 1
    with pytest.raises(heliotest.InputError, match="inlet is 70 where"):
        heliotest.append(result, meter[100:101].assign(inlet=70.0))


def test_a_short_file_cannot_contradict_samples_whose_rows_were_not_kept():
    log = plant(6, minutes=20)
    result = analyse(setup_for(log), log[:400])
    heliotest.append(result, [log[400:].drop(columns=WEATHER[1:]), log[WEATHER][400:]])
    assert heliotest.append(result, log[WEATHER][30:33]).readings == 0
    with pytest.raises(heliotest.InputError, match="wind is 9 where"):
        heliotest.append(result, log[WEATHER][30:33].assign(wind=9.0))


def test_a_logger_may_be_weeks_behind():
    setup, files = two_loggers(20)
    meter, station = files(35, 480)
    result = analyse(setup, [*files(0, 35), station])
    assert_same(heliotest.append(result, meter), analyse(setup, files(0, 480)))


def test_a_second_logger_adds_readings_to_the_samples():
    log = plant(2)
    result = analyse(setup_for(log), [log.drop(columns=WEATHER[1:]), log[WEATHER][:250]])
    result = heliotest.append(result, log[WEATHER][240:])
    assert (result.added, result.readings) == (0, 2 * 38)


def test_a_counter_that_comes_row_by_row_begins_again_after_a_gap():
    log = plant(2, minutes=20)
    log["power"] = 30.0 * np.arange(len(log))
    meter = log[["time", "power"]]
    result = analyse(setup_for(log, {"power": "kWh"}), [meter[:100], log.drop(columns="power")])
    for row in (110, 111):
        result = heliotest.append(result, meter[row : row + 1])
    assert heliotest.export(result, "samples", raw=True)[111]["power"] == pytest.approx(90_000)


def test_a_row_or_two_may_come_weeks_late():
    log = plant(14, minutes=30)
    result = analyse(setup_for(log), log.drop(index=[70, 71])[:-48])
    with pytest.raises(heliotest.InputError, match="inlet is 70 where"):
        heliotest.append(result, log[69:71].assign(inlet=70.0))
    assert heliotest.append(result, log[70:71]).added == 1
    assert_same(heliotest.append(result, [log[71:72], log[-48:]]), analyse(setup_for(log), log))


def test_a_late_row_is_no_stray_days_from_its_loggers_others():
    setup, files = two_loggers(18)
    meter, station = files(0, 432)
    result = analyse(setup, [meter, station[:24], station[-24:]])
    # It gives its two readings to the one sample that is near it.
    assert heliotest.append(result, station[120:121]).readings == 2


def test_rows_of_a_wrong_clock_are_refused_or_told(tmp_path, capsys):
    log = plant(2)
    result = analyse(setup_for(log), log, out=tmp_path / "out")
    strays = log[:2].assign(time=log["time"] - pd.Timedelta(days=30))
    with pytest.raises(heliotest.InputError, match=r"2024-05-02T00:00.*wrong clock"):
        heliotest.append(result, strays)
    pd.concat([log, strays]).to_csv(tmp_path / "again.csv", index=False)
    invoke(["append", str(tmp_path / "out"), str(tmp_path / "again.csv")])
    assert "as strays, weeks from all others: 2." in capsys.readouterr().err
    assert len(result.samples()) == len(log)


def test_exclusions_and_corrections_hold_for_each_array():
    log = plant(4).rename(columns={"power": "A.power"})
    log["B.power"] = 0.9 * log["A.power"]
    setup = setup_for(log, specimens={"A": FIELD, "B": FIELD})
    part, whole = analyse(setup, hours(log, 0, 60)), analyse(setup, log)
    for result in (part, whole):
        heliotest.exclude(result.specimens["A"], "2024-06-02T11:00Z", "2024-06-02T11:30Z", "lab", "cleaning")
        heliotest.correct(result, "irradiance", scale=1.02, by="lab", reason="calibration")
    appended, whole = heliotest.append(part, hours(log, 40, 96)), heliotest.load(whole)
    for name in "AB":
        ours, theirs = (one.specimens[name].results["tests"] for one in (appended, whole))
        assert list(unequal(theirs, ours, 1e-9)) == []
    assert appended.results["plant"] == whole.results["plant"]
    assert heliotest.verify(appended).reproduced


def test_a_long_log_keeps_its_earlier_years_faults(monkeypatch):
    monkeypatch.setattr(replay, "_YEAR", 14 * 86400.0)
    log = plant(38, minutes=20)
    for first, last in ((50, 100), (780, 850)):
        log.loc[hours(log, first, last).index, "ambient"] = 21.5
    result = analyse(setup_for(log), hours(log, 0, 785))
    for piece in ((785, 830), (830, 912)):
        result = heliotest.append(result, hours(log, *piece))
    assert [finding["id"] for finding in result.results["findings"]].count("stuck-sensor") >= 2
    assert "Only the last 31 days" in result.report.read_text(encoding="utf-8")
    assert_same(result, analyse(setup_for(log), log))


@pytest.mark.parametrize("row", [20, 560], ids=["long ago", "yesterday"])
def test_a_contradiction_is_refused_whole(row):
    log = plant(5)
    result = analyse(setup_for(log), hours(log, 0, 96))
    before = heliotest.verify(result).hash
    log.loc[row, "inlet"] = 70
    with pytest.raises(
        heliotest.InputError, match=rf"{log['time'][row]:%d}T{log['time'][row]:%H:%M}.*inlet is 70"
    ):
        heliotest.append(result, log)
    assert heliotest.verify(result).hash == before


def test_an_interrupted_append_loses_nothing(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    log = plant(3)
    result = analyse(setup_for(log), hours(log, 0, 40))
    for owner, step, samples in ((Record, "add_assessment", 240), (outputs, "publish", 432)):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(owner, step, interrupt) or heliotest.append(result, hours(log, 40, 72))
        assert len(result.samples()) == samples
        assert heliotest.verify(result).verified
    assert_same(heliotest.append(result, hours(log, 40, 72)), analyse(setup_for(log), log))


def test_the_command_knows_the_order_of_the_dates_from_the_record(tmp_path, capsys):
    log = plant(3)
    setup = setup_for(log)
    setup["log"]["time"]["zone"] = "UTC"
    for name, piece in (("first", (0, 48)), ("next", (48, 72))):
        hours(log, *piece).to_csv(tmp_path / f"{name}.csv", index=False, date_format="%d/%m/%Y %H:%M")
    analyse(setup, tmp_path / "first.csv", out=tmp_path / "out")
    assert invoke(["append", str(tmp_path / "out"), str(tmp_path / "next.csv"), "--json"]) in (0, 3)
    assert json.loads(capsys.readouterr().out)["source"] == "log"
    assert heliotest.load(tmp_path / "out").samples()["time"].iloc[-1] == log["time"].iloc[-1]


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_a_date_that_reads_both_ways_runs_on_from_the_record(tmp_path, pattern):
    log = plant(7)
    setup = setup_for(log)
    setup["log"]["time"]["zone"] = "UTC"
    for name, piece in (("6-june", (120, 144)), ("7-june", (144, 168))):
        hours(log, *piece).to_csv(tmp_path / f"{name}.csv", index=False, date_format=pattern)
    result = heliotest.append(
        analyse(setup, tmp_path / "6-june.csv", out=tmp_path / "out"), tmp_path / "7-june.csv"
    )
    assert result.samples()["time"].iloc[-1] == log["time"].iloc[-1]


def test_a_record_of_the_first_release_takes_a_log(tmp_path):
    with tarfile.open(Path(__file__).with_name("release-0.1.0") / "power-check.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    folder = next(tmp_path.rglob("record.sqlite")).parent
    with Record.open(folder) as record:
        samples, setup = record.stored_samples(), record.header["setup"]["text"]
    old = pd.DataFrame({"time": pd.to_datetime(samples.time, unit="s", utc=True), **samples.channels})
    both = pd.concat([old, old.assign(time=old["time"] + pd.Timedelta(days=3))])
    assert [heliotest.append(folder, both[rows]).added for rows in (slice(100), slice(1000, 1900))] == [
        0,
        460,
    ]
    appended, whole = heliotest.append(folder, both[1900:]), analyse(io.StringIO(setup), both)
    # Its stored rules are that release's, and look for less.
    assert appended.values() == pytest.approx(whole.values(), rel=1e-9)
    assert (appended.added, len(appended.points())) == (980, len(whole.points()))
    assert heliotest.verify(folder).differences == []


def test_a_table_of_points_takes_new_rows_only():
    inlet = np.linspace(20, 80, 8)
    time = pd.date_range("2024-06-01 11:00", periods=8, freq="D", tz="UTC")
    table = pd.DataFrame({"time": time, "inlet": inlet, "outlet": inlet + 8, "power": 1500 - 8 * inlet})
    table = table.assign(irradiance=950.0, diffuse=90.0, ambient=20.0, wind=2.0)
    table["flow"] = 0.04
    setup = setup_for(table, {"flow": "kg/s", "diffuse": "W/m2"}, specimen=FIELD, fluid="water")
    setup["log"]["rows"] = "points"
    result = heliotest.append(heliotest.analyze(setup, table[:5], rules="huang-1990"), table[3:])
    assert (result.added, len(result.samples())) == (3, 8)
    with pytest.raises(heliotest.InputError, match="wind is 3 where the record has 2"):
        heliotest.append(result, table.assign(wind=3.0))
