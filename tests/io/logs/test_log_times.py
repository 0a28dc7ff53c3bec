import numpy as np
import pytest
from support.log_helpers import load, utc

from heliotest.knowledge.errors import InputError


def table(*stamps, heading="time"):
    return f"{heading};inlet\n" + "".join(f"{stamp};{20 + row}\n" for row, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2024-06-23T13:05:07", "2024-06-23T13:05:07"),
        ("2024/6/23 13:05", "2024-06-23T13:05"),
        ("23.06.2024 13:05:07,25", "2024-06-23T13:05:07.25"),
        ("03.04.24 13:05", "2024-04-03T13:05"),
        ("23/06/2024 13.05.07", "2024-06-23T13:05:07"),
        ("6/23/2024 1:05:07 PM", "2024-06-23T13:05:07"),
        ("6/23/2024 1:05:07\u202fp.m.", "2024-06-23T13:05:07"),
        ("06/23/24 12:05:07 AM", "2024-06-23T00:05:07"),
        ("6/23/2024 12:05:07:250 PM", "2024-06-23T12:05:07.25"),
        ("2024-06-23 24:00:00", "2024-06-24T00:00"),
        ("23-Jun-2024 13:05:07", "2024-06-23T13:05:07"),
        ("3. März 2024 13:05 Uhr", "2024-03-03T13:05"),
        ("Sun, June 23, 2024 1:05 PM", "2024-06-23T13:05"),
        ("20240623130507", "2024-06-23T13:05:07"),
        ("20240623T1305", "2024-06-23T13:05"),
        ("2024-06-23 13:05:07+02:00", "2024-06-23T11:05:07"),
        ("2024-06-23T13:05:07.5-0330", "2024-06-23T16:35:07.5"),
        ("2024-06-23 13:05 CEST", "2024-06-23T11:05"),
        ("06/23/24 1:05 PM EDT", "2024-06-23T17:05"),
        ("2024-06-23 13:05:07 PST", "2024-06-23T21:05:07"),
        ("2024-06-23 13:05 IST", "2024-06-23T13:05"),
        ("13:05:07 23.06.2024", "2024-06-23T13:05:07"),
        ("Sun Jun 23 13:05:07 2024", "2024-06-23T13:05:07"),
        ("2024/6/23 下午 01:05:07", "2024-06-23T13:05:07"),
        ("2024-06-23 오전 12:05:07", "2024-06-23T00:05:07"),
        ("1719147907", "2024-06-23T13:05:07"),
        ("1719147907250", "2024-06-23T13:05:07.25"),
        ("45466.5", "2024-06-23T12:00"),
    ],
)
def test_spellings_of_a_time(tmp_path, written, meant):
    assert load(tmp_path, table(written)).samples.time == pytest.approx([utc(meant)], abs=1e-3, rel=0)


@pytest.mark.parametrize(
    ("content", "time"),
    [
        ("date;time;inlet\n23.06.2024;23:59;1\n23.06.2024;24:00;2\n", "zone: UTC"),
        ("time;date;inlet\n11:59 PM;6/23/2024;1\n12:00 AM;6/24/2024;2\n", "zone: UTC"),
        ("time;date;inlet\n23:59;2024-06-23;1\n0:00;2024-06-24;2\n", "zone: UTC, column: [time, date]"),
        ("Year;Month;Day;Hour;Minute;inlet\n2024;6;23;23;59;1\n2024;6;24;0;0;2\n", "zone: UTC"),
        ("Date;Hour;Minute;inlet\n2024-06-23;23;59;1\n2024-06-24;0;0;2\n", "zone: UTC"),
        ("Date;Heure;inlet\n23/06/2024;23h59;1\n24/06/2024;00h00;2\n", "zone: UTC"),
        ("date;time;half;inlet\n6/23/2024;11:59;PM;1\n6/24/2024;12:00;AM;2\n", "zone: UTC"),
        ("d;t;half;inlet\n6/23/2024;11:59;PM;1\n6/24/2024;12:00;AM;2\n", "zone: UTC, column: [d, t]"),
        ("time;inlet\n2024-06-23 23:59;1\n2024-06-24;2\n", "zone: UTC"),
        ("Datum:;23.06.2024\ntime;inlet\n23:59:00;1\n00:00:00;2\n", "zone: UTC"),
        ("Start time:;6/23/2024 23:59\nt (s);inlet\n0;1\n60;2\n", "zone: UTC"),
        ("time;inlet\n1;2024-06-23 23:59;1\n2;2024-06-24 00:00;2\n", "zone: UTC"),
        ("time;inlet\n2024-06-23;23:59;1\n2024-06-24;00:00;2\n", "zone: UTC"),
        ("time;inlet\n23:59:00;1\n00:00:00;2\n", "zone: UTC, origin: 2024-06-23"),
        ("time;inlet\n25:00:00;1\n25:01:00;2\n", "zone: UTC, origin: 2024-06-22T22:59"),
        ("time;inlet\n0;1\n1;2\n", "zone: Europe/Vienna, unit: min, origin: 2024-06-24T01:59"),
        ("Time (s);inlet\n60;1\n120;2\n", "zone: UTC, origin: 2024-06-23T23:58"),
        (
            "y;d;t;inlet\n2024;175;2359;1\n2024;176;0000;2\n",
            "zone: UTC, column: [y, d, t], format: '%Y %j %H%M'",
        ),
        ("Date Time, GMT-05:00;inlet\n2024-06-23 18:59;1\n2024-06-23 19:00;2\n", ""),
        ("time;inlet\n2024-06-23 23:58;1\n2024-06-23 23:59;2\n", "zone: UTC, marks: start"),
    ],
)
def test_layouts_of_time(tmp_path, content, time):
    samples = load(tmp_path, content, time=time).samples
    assert list(samples.time) == [utc("2024-06-23T23:59"), utc("2024-06-24T00:00")]
    assert list(samples["inlet"]) == [1, 2]


def test_day_or_month_stops_and_names_the_key(tmp_path):
    content = table("03/04/2024 10:00", "03/04/2024 10:01")
    with pytest.raises(InputError, match=r"3 April 2024.*4 March 2024.*log\.time\.format") as caught:
        load(tmp_path, content)
    assert caught.value.line == 2
    for key, day in (("day-first", "04-03"), ("'%m/%d/%Y %H:%M'", "03-04"), ("'%d/%m/%Y'", "04-03")):
        assert load(tmp_path, content, time=f"zone: UTC, format: {key}").samples.time[0] == utc(
            f"2024-{day}T10:00"
        )


@pytest.mark.parametrize(
    "contents",
    [
        [table("03/04/2024 10:00", "03/04/2024 23:59", "04/04/2024 00:00")],
        [table("03/04/2024 10:00", "03/04/2024 10:01"), table("13/04/2024 10:00")],
        [table("03/04/2024 10:00", heading="time (DD/MM/YYYY)")],
    ],
)
def test_day_or_month_settled_by_evidence(tmp_path, contents):
    assert load(tmp_path, *contents).samples.time[0] == utc("2024-04-03T10:00")


@pytest.mark.parametrize(
    ("content", "time", "key"),
    [
        (table("2024-06-03 10:00"), "", "log.time.zone"),
        (table("10:00", "10:01"), "zone: UTC", "log.time.origin"),
        (table("0", "60"), "zone: UTC", "log.time.unit"),
        (table("2024-03-31 01:30", "2024-03-31 02:30"), "zone: Europe/Vienna", "log.time.zone to '+01:00'"),
        (table(*(f"2024-10-27 02:{m}" for m in ("00", "30", "00", "30"))), "zone: '+01:00'", "log.time.zone"),
        (table("week 1", "week 2"), "zone: UTC, column: time", "log.time.format"),
    ],
)
def test_open_questions_name_their_key(tmp_path, content, time, key):
    with pytest.raises(InputError) as caught:
        load(tmp_path, content, time=time)
    assert key in str(caught.value)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("zone", "day", "clock", "first"),
    [
        ("Europe/Vienna", "2024-10-27", "01:30 02:00 02:30 02:00 02:30 03:00", "2024-10-26T23:30"),
        ("Europe/Vienna", "2024-03-31", "01:00 01:30 03:00 03:30", "2024-03-31T00:00"),
        ("America/Denver", "2024-11-03", "00:30 01:00 01:30 01:00 01:30 02:00", "2024-11-03T06:30"),
        ("Australia/Sydney", "2024-04-07", "01:30 02:00 02:30 02:00 02:30 03:00", "2024-04-06T14:30"),
        ("Europe/Vienna", "2024-10-27", "02:30 03:00 03:30", "2024-10-27T01:30"),
    ],
)
def test_daylight_saving_both_ways(tmp_path, zone, day, clock, first, direction):
    rows = [f"{day} {reading};{row}\n" for row, reading in enumerate(clock.split())]
    samples = load(tmp_path, "time;inlet\n" + "".join(rows[::direction]), time=f"zone: {zone}").samples
    assert list(samples.time) == [utc(first) + 1800 * row for row in range(len(rows))]
    assert list(samples["inlet"]) == list(range(len(rows)))


def test_overlapping_files_merge_and_tell_of_differences(tmp_path):
    early = "time;inlet\n2024-06-03 10:00;1\n2024-06-03 10:01;\n2024-06-03 10:02;3\n"
    late = "INLET;Time\n2;2024-06-03 10:01\n9;2024-06-03 10:02\n4;2024-06-03 10:03\n"
    log = load(tmp_path, early, late)
    assert list(log.samples["inlet"]) == [1, 2, 3, 4]
    assert "1 of them had other values" in log.notes[-1]


@pytest.mark.parametrize(
    "stray", ["1970-01-01 00:00", "2099-01-01 00:00", "2024-06-03 10:08", "2024-13-45 1:00"]
)
def test_a_stray_row_changes_nothing(tmp_path, stray):
    rows = [f"2024-06-03 10:{minute:02};{minute}\n" for minute in range(10)]
    log = load(tmp_path, "time;inlet\n" + "".join([*rows[:3], f"{stray};77\n", *rows[3:]]))
    assert np.array_equal(log.samples["inlet"], np.arange(10))
    assert log.notes


def test_a_date_needs_its_time_of_day(tmp_path):
    hourly = "Date;Hour;inlet\n2024-06-23;9;1\n2024-06-23;10;2\n"
    assert list(load(tmp_path, hourly).samples.time) == [utc("2024-06-23T09:00"), utc("2024-06-23T10:00")]
    with pytest.raises(InputError, match=r"bare dates.*log\.time\.column"):
        load(tmp_path, hourly, time="zone: UTC, column: Date")
