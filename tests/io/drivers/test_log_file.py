"""The driver `log-file`, on files that the tests append to."""

import os
from datetime import UTC, datetime, timedelta, timezone

import pytest
from support.wire_bench import rig_file

from heliotest.io.drivers.rig import SerialRig
from heliotest.io.host.clock import SimulatedClock
from heliotest.knowledge.errors import InputError

START = datetime(2024, 4, 3, 23, 59, 48, tzinfo=UTC)
TOA5 = '"TOA5","a","CR1000"\n"TIMESTAMP","RECORD","Tin","G"\n"TS","RN","Deg C","W/m^2"\n"","","Smp","Smp"\n'
LABVIEW = (
    "LabVIEW Measurement\t\nSeparator\tTab\nDate\t2024/04/03\nTime\t23:59:48\n***End_of_Header***\t\n\n"
    "X_Value\tTin\tG\tComment\n"
)
LAYOUTS = {
    "plain": ("time,Tin,G\n", "{t:%Y-%m-%dT%H:%M:%S}Z,{inlet},{sun}\n", "utf-8"),
    "german": ("Datum;Zeit;Tin [°C];G\r\n", "{t:%d.%m.%Y;%H:%M:%S};{comma};{sun}\r\n", "cp1252"),
    "american": ("Time\tTin\tG\r\n", "{t:%m/%d/%Y %I:%M:%S %p}\t{inlet}\t{sun}\r\n", "utf-16"),
    "campbell": (TOA5, '"{t:%Y-%m-%d %H:%M:%S}",{n},{inlet},{sun}\n', "utf-8-sig"),
    "labview": (LABVIEW, "{seconds}\t{inlet}\t{sun}\n", "utf-8"),
    "long": (
        "time,tag,value\n",
        "{t:%Y-%m-%d %X},Tin,{inlet}\n{t:%Y-%m-%d %X},G,{sun}\n",
        "utf-8",
    ),
    "time of day": ("Date: 2024-04-03\nTime,Tin,G\n", "{t:%H:%M:%S},{inlet},{sun}\n", "utf-8"),
    "no time": ("Tin,G\n", "{inlet},{sun}\n", "utf-8"),
}


class Logger:
    def __init__(self, stack, folder, layout="plain", path="live.csv", more=""):
        self.header, self.form, self.encoding = LAYOUTS[layout]
        self.clock, self.path, self.count = SimulatedClock(START.timestamp()), folder / path, 0
        text = f"""
            instruments: {{logger: {{driver: log-file, path: '{self.path}', {more}}}}}
            sensors:
              inlet: {{instrument: logger, column: Tin}}
              irradiance: {{instrument: logger, column: G}}
        """
        self.rig = SerialRig(rig_file(text), clock=self.clock)
        stack.callback(self.rig.close)

    def write(self, text):
        with self.path.open("a", encoding=self.encoding, newline="") as file:
            file.write(text)

    def row(self, late=0, zone=UTC):
        self.count += 1
        time, inlet = datetime.fromtimestamp(self.clock.now() - late, zone), f"{40 + self.count / 4:.2f}"
        seconds, comma = self.clock.now() - START.timestamp(), inlet.replace(".", ",")
        return self.form.format(t=time, n=self.count, inlet=inlet, comma=comma, sun=905, seconds=seconds)

    def read(self):
        reading = self.rig.read(patient=True)
        self.clock.wait_until(self.clock.now() + 4)
        return reading.problems.get("inlet") or (reading.values["inlet"], reading.values["irradiance"])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_row_counts_once_it_is_whole_and_until_it_is_old(stack, tmp_path, layout):
    logger = Logger(stack, tmp_path, layout)
    assert "no such file" in logger.read()
    logger.write(logger.header)
    assert isinstance(logger.read(), str)
    for _ in range(2):
        logger.write(logger.row())
        logger.read()
    for _ in range(35):
        row, before = logger.row(), (40 + (logger.count - 1) / 4, 905)
        logger.write(row[:-3])
        assert logger.rig.read(patient=True).values["irradiance"] == before[1]
        logger.write(row[-3:])
        assert logger.read() == (before[0] + 0.25, 905)
    *_, last = (logger.read() for _ in range(3))
    assert "no new row for 12 s" in last


@pytest.mark.parametrize("way", ["renamed", "emptied", "dated", "pattern"])
def test_a_new_day_begins_a_new_file(stack, tmp_path, way):
    logger = Logger(stack, tmp_path, path="day*.csv" if way == "pattern" else "day-2024-04-03.csv")
    logger.path = tmp_path / "day-2024-04-03.csv"
    logger.write(logger.header + logger.row())
    assert logger.read() == (40.25, 905)
    if way == "renamed":
        logger.path.rename(tmp_path / "old.csv")
    elif way == "emptied":
        logger.path.write_text("")
    else:
        logger.path = tmp_path / "day-2024-04-04.csv"
    logger.write("time,G,Tin\n")
    assert logger.read() == (40.25, 905)
    logger.write("2024-04-03T23:59:56Z,800,41.5\n")
    assert logger.read() == (41.5, 800)


def test_a_restarted_logger_may_change_its_columns(stack, tmp_path):
    logger = Logger(stack, tmp_path)
    logger.write(logger.header + "".join(logger.row(late) for late in range(400, 0, -4)) + "time,G,Tin\n")
    logger.write("2024-04-03T23:59:48Z,800,41.5\n" * 50)
    assert logger.read() == (41.5, 800)
    logger.write("2024-04-03T23:59:52Z,801,41.6\n")
    assert logger.read() == (41.6, 801)


def test_a_backlog_and_an_abandoned_file_give_no_readings(stack, tmp_path):
    logger = Logger(stack, tmp_path)
    logger.write(logger.header + logger.row(late=3600))
    assert "dated 60 min ago" in logger.read()
    untimed = Logger(stack, tmp_path, "no time", "other.csv")
    untimed.write(untimed.header + untimed.row())
    os.utime(untimed.path, (0, untimed.path.stat().st_mtime - 600))
    assert "no new row for 10 min" in untimed.read()


def test_a_slow_loggers_rows_are_not_repeated_as_steady_readings(stack, tmp_path):
    logger = Logger(stack, tmp_path)
    logger.write(logger.header + logger.row(late=60) + logger.row())
    *first, last = (logger.read() for _ in range(5))
    assert first[0] == (40.5, 905) and "only every 60 s" in last


def test_a_logger_in_another_zone_needs_it_stated(stack, tmp_path):
    for more, expected in (("", "time.zone"), ("time: {zone: '+13:45'}", 40.25)):
        logger = Logger(stack, tmp_path, "german", f"{len(more)}.csv", more)
        logger.write(logger.header + logger.row(zone=timezone(timedelta(hours=13.75))))
        assert expected in logger.read()


@pytest.mark.parametrize(
    ("header", "cell", "reason"),
    [
        ("Tin [°F]", "104.0", "would be read as C"),
        ("Tin", "-9999", "no number"),
        ("Tin", "", "no number"),
        ("Tout", "40.0", "Tin"),
    ],
)
def test_a_doubtful_cell_is_missing_with_its_reason(stack, tmp_path, header, cell, reason):
    logger = Logger(stack, tmp_path)
    logger.write(f"time,{header},G\n2024-04-03T23:59:44Z,40.0,900\n2024-04-03T23:59:48Z,{cell},905\n")
    reading = logger.rig.read()
    assert reason in reading.problems["inlet"] and reading.values["irradiance"] == 905


@pytest.mark.parametrize(
    ("instrument", "sensor", "message"),
    [
        ("driver: log-file", "column: G", "'path' is missing"),
        ("driver: log-file, port: COM3", "column: G", "has a 'path'"),
        ("driver: log-file, path: a.csv", "channel: 1", "no use for 'channel'"),
        ("driver: modbus, path: a.csv", "register: 1", "no use for 'path'"),
        ("driver: modbus, port: a", "register: 1, column: G", "no use for 'column'"),
    ],
)
def test_wrong_keys_are_refused(instrument, sensor, message):
    text = f"instruments: {{it: {{{instrument}}}}}\nsensors: {{irradiance: {{instrument: it, {sensor}}}}}"
    with pytest.raises(InputError, match=message):
        SerialRig(rig_file(text))
