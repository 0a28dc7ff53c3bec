"""What particular loggers and dashboards write."""

import numpy as np
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter
from support.log_helpers import load, utc, write

from heliotest.knowledge import documents
from heliotest.knowledge.errors import InputError


def column(name, cells):
    return f"time;{name}\n" + "".join(f"2024-06-10 12:0{n}:00;{cell}\n" for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("key", "unit", "cells", "expected"),
    [
        ("power", "W", ["940 W", "1.05 kW", "1.2 MW", "500 mW"], [940, 1050, 1.2e6, 0.5]),
        ("power", "kW", ["940 W", "1.05 kW"], [940, 1050]),
        ("irradiance", "W/m2", ["980 W/m²", "1.01 kW/m²"], [980, 1010]),
        ("inlet", "C", ["20 °C", "77 °F"], [20, 25]),
        (
            "inlet",
            "C",
            ["+  15.49", "-   1.50", "BURNOUT", "+++++++", "+ 3.00"],
            [15.49, -1.5, np.nan, np.nan, 3],
        ),
    ],
)
def test_a_cells_unit_and_sign_count(tmp_path, key, unit, cells, expected):
    log = load(tmp_path, column("x", cells), channels=f"{key}: {{column: x, unit: {unit}}}")
    assert log.samples[key] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("form", ["%y.%m.%d", "%y/%m/%d", "%y-%m-%d", "%d.%m.%y", "%m/%d/%y", "%d/%m/%y"])
@pytest.mark.parametrize("first", ["2024-06-28", "2024-07-20", "2024-03-03"])
def test_five_days_stay_five_days(tmp_path, form, first):
    stamps = pd.date_range(first, periods=20, freq="6h")
    log = load(tmp_path, "time,inlet\n" + "".join(f"{t:{form} %H:%M},20\n" for t in stamps))
    assert list(log.samples.time) == [t.timestamp() for t in stamps]


def test_two_orders_that_both_run_on_are_asked_for(tmp_path):
    with pytest.raises(InputError, match=r"log\.time\.format"):
        load(tmp_path, "time,inlet\n03/04/24 10:00,20\n03/04/24 10:01,21\n")


def test_a_campbell_array_keeps_both_rows_of_a_minute(cli, tmp_path):
    text = "".join(f"101,2024,162,{hhmm},{20 + n}.5\n" for n, hhmm in enumerate([2358, 2358, 2359, 2359]))
    log = load(tmp_path, text, channels="inlet: {column: 5, unit: C}")
    assert list(log.samples.time - utc("2024-06-10T23:58:00")) == [0, 30, 60, 90]
    assert list(log.samples["inlet"]) == [20.5, 21.5, 22.5, 23.5]
    assert "column: [2, 3, 4]" in cli("init", write(tmp_path, text)).out


def test_a_toa5_table_is_timed_by_its_timestamp(tmp_path):
    head = '"TOA5","x"\n"G_TMx","TIMESTAMP","RECORD","inlet"\n"TS","TS","RN","C"\n"TMx","","","Avg"\n'
    rows = [f'"2024-06-10 11:0{n}:13","2024-06-10 12:0{n}:00",{n},20\n' for n in range(4)]
    assert load(tmp_path, head + "".join(rows)).samples.time[0] == utc("2024-06-10T12:00:00")


def test_labviews_unit_row_is_read(cli, tmp_path):
    head = "Date\t2024/06/10\nTime\t12:00:00\nY_Unit_Label\tdeg F\tkg/h\nDelta_X\t1\t1\n"
    path = write(tmp_path, head + "***End_of_Header***\nX_Value\tinlet\tflow\n0\t70\t120\n1\t71\t121\n")
    channels = documents.parse(cli("init", path).out, "draft").data["log"]["channels"]
    assert (channels["inlet"]["unit"], channels["flow"]["unit"]) == ("F", "kg/h")


def test_a_tdms_waveform_has_its_times(tmp_path):
    timing = {"wf_start_time": np.datetime64("2024-06-10T12:00:00"), "wf_increment": 2.0}
    with TdmsWriter(tmp_path / "log.tdms") as writer:
        writer.write_segment([ChannelObject("rig", "inlet", np.array([25.0, 25.1, 25.2]), timing)])
    samples = load(tmp_path, (tmp_path / "log.tdms").read_bytes()).samples
    assert list(samples["inlet"]) == [25.0, 25.1, 25.2]
    assert list(samples.time - utc("2024-06-10T12:00:00")) == [0, 2, 4]


def test_parquet_is_read_and_a_cut_one_refused(tmp_path):
    stamps = pd.date_range("2024-06-10 14:00", periods=3, freq="min", tz="Europe/Vienna")
    content = pd.DataFrame({"time": stamps, "inlet": [25.0, 25.1, 25.2]}).to_parquet()
    samples = load(tmp_path, content).samples
    assert (samples.time[0], samples["inlet"][2]) == (utc("2024-06-10T12:00:00"), 25.2)
    with pytest.raises(InputError, match="damaged Parquet"):
        load(tmp_path, content[:-20])


@pytest.mark.parametrize(
    "header",
    ["T_RL_A;T_VL_A;Vpkt_A;T_RL_B;T_VL_B;Vpkt_B (l/min)", "T_in1;T_out1;flow1;T_in2;T_out2;flow2 (kg/h)"],
)
def test_init_keeps_a_loop_together_and_names_the_other(cli, tmp_path, header):
    text = cli("init", write(tmp_path, column(header, ["25;45;1;25;41;1.2", "26;46;1.1;26;42;1.3"]))).out
    channels = documents.parse(text, "draft").data["log"]["channels"]
    names = [name.split()[0] for name in header.split(";")]
    chosen = [channels[key]["column"].split()[0] for key in ("inlet", "outlet", "flow")]
    assert chosen in (names[:3], names[3:])
    assert all(f"rivals: {name}" in text for name in names if name not in chosen)


def test_control_characters_do_not_reach_the_terminal(cli, tmp_path):
    path = write(tmp_path, column("in\x1b[2Jlet\x9b", [20, 21, 22]))
    shown = "".join(done.out + done.err for done in (cli("read", path), cli("read", "no\x1b[2J.csv")))
    assert "[2Jlet" in shown
    assert not {"\x1b", "\x9b"} & set(shown)


def test_each_has_a_limit(cli, tmp_path):
    values = list(range(100))
    rule = f"{{each: {{a: {values}, b: {values}}}, measure: count(), min: 1}}"
    text = f"format: 1\nextends: ashrae-93-1977\ntests: {{steady-state: {{campaign: {{x: {rule}}}}}}}\n"
    assert "10,000 rules, and the limit is 200" in cli("rules", "check", write(tmp_path, text, "r.yaml")).err
