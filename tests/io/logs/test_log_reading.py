import gzip
import json
import zipfile
from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.log_helpers import load, setup_with, utc, write

from heliotest.io.logs import limits
from heliotest.io.logs.load import load_log
from heliotest.knowledge.errors import InputError
from heliotest.plans.setup import load_setup

A, B = "2024-06-23 10:00:00", "2024-06-23 10:01:00"
LABVIEW = """LabVIEW Measurement\t
Decimal_Separator\t,
Date\t2024/06/23
Time\t10:00:00,0000001
***End_of_Header***\t
\t
Channels\t1\t
Delta_X\t60,000000\t
***End_of_Header***\t\t
X_Value\tinlet\tComment
{}\t21,500000\tstart
{}\t22,250000
"""


def column(*cells):
    rows = (f"2024-06-23 10:{row // 60:02}:{row % 60:02};{cell}\n" for row, cell in enumerate(cells))
    return "time;inlet\n" + "".join(rows)


@pytest.mark.parametrize(
    "content",
    [
        f'"TOA5","Roof","CR1000"\n"TIMESTAMP","RECORD","inlet"\n"TS","RN","Deg C"\n"","","Avg"\n'
        f'"{A}",0,21.5\n"{B}",1,22.25\n',
        f"Name:,Roof\nDate:,{A}\nChannel,Name,Function\n101,inlet,Temp\nScan,Time,101 <inlet> (C),Alarm 101\n"
        f"1,{A}:000,21.5,0\n2,{B}:000,22.25,0\n".encode("utf-16"),
        f'"Plot Title: a"\n"#","Date Time, GMT+00:00","Inlet, °C (LGR S/N: 1)","End"\n'
        f"1,{A},21.5,\n2,{B},22.25,Logged",
        LABVIEW.format("0,000000", "60,000000"),
        LABVIEW.format("", ""),
        f"Datum & Uhrzeit\tInlet [ °C]\n{A}\t21,5\t\n{B}\t22,25\t\n".encode("cp850"),
        f"# a comment\n# time  inlet\n{A}   21.5\n{B}   22.25\n",
        f"Time stamp           Inlet    Tank top\n{A}  21.5     1\n{B}  22.25    2\n",
        f'time,"inlet\n(C)",note\n{A},"21,5","two\nlines"\n{B},"22,25",5" pipe\n',
        f"sep=;\ntime;inlet;x\n{A};21.5;1\ntime;x;inlet\n{B};1;22.25\nMean;22;1\n",
        f"time;inlet\n{A};21.5 °C\n\n;\n{B};22.25 °C\n2024-06-23 10:02:00;2",
        f"time,inlet,x\n{A},21.5,1\n2024-06-23 10:00:30,2\0\0\0\0{B},22.25,1\n2024-06-23 10:0",
        f"time,inlet\n{A},21.5\n2024-06-23 10:00:30,22024-06-23 10:00:40,22\n{B},22.25\n",
        f"时间,inlet,集热器出口温度\n{A},21.5,1\n{B},22.25,1\n".encode("gb18030"),
    ],
)
def test_loggers_layouts(tmp_path, content):
    samples = load(tmp_path, content).samples
    assert samples.time == pytest.approx([utc(A), utc(B)], abs=1e-3, rel=0)
    assert list(samples["inlet"]) == [21.5, 22.25]


def test_the_reference_logs(cli, shared):
    folder = shared / "data/logs"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        found = cli("read", folder / name, "--json").json
        if "rows" not in expected:
            assert found["start"] is None
            assert "log.time.format" in " ".join(found["notes"])
            continue
        found |= next(column for column in found["columns"] if column["name"] == expected["column"])
        for key in expected.keys() - {"column", "note"}:
            assert found[key] == expected[key], (name, key)


def test_the_reference_setups(shared):
    folder = shared / "data/thermosyphon"
    table = load_log(load_setup(folder / "setup.yaml"), [folder / "huang-du-table-2.csv"]).samples
    assert sorted(table.of_specimen("C", 1)["tank_end"]) == [40.8, 68.3]
    folder = shared / "data/pvt-quasi-dynamic"
    samples = load_log(load_setup(folder / "setup.yaml"), sorted(folder.glob("PVT*"))).samples
    assert samples.between(0, utc("2018-01-01T00:00") + 18871322)["irradiance"][-1] == 743.4343815


@pytest.mark.parametrize(
    "code", ["NAN", "-7999", "-9999", "9.9E+37", "-9.9E+37", "888,8", "-999,9", "---", "#N/A"]
)
def test_sentinels_are_missing(tmp_path, code):
    inlet = load(tmp_path, column("21,5", code, "22,5")).samples["inlet"]
    assert np.array_equal(inlet, [21.5, np.nan, 22.5], equal_nan=True)


def test_a_reading_that_equals_a_code_is_kept_unless_it_is_held(tmp_path):
    inlet = load(tmp_path, column(880, 888.8, 890, 0, *[888.8] * 20, 5)).samples["inlet"]
    assert inlet[1] == 888.8
    assert np.isnan(inlet[4:24]).all()
    assert np.isnan(load(tmp_path, column(20, 888.8, 999.9)).samples["inlet"][1:]).all()
    assert np.isnan(load(tmp_path, column(20, 85), more="missing: 85").samples["inlet"][1])


def test_thousands_marks(tmp_path):
    assert list(load(tmp_path, column("987,5", "1.013,5", "1.020")).samples["inlet"]) == [987.5, 1013.5, 1020]
    assert list(load(tmp_path, column("40,102", "40,105")).samples["inlet"]) == [40.102, 40.105]
    with pytest.raises(InputError, match=r"log\.decimal"):
        load(tmp_path, column("987", "1,013"))
    assert list(load(tmp_path, column("987", "1,013"), more="decimal: point").samples["inlet"]) == [987, 1013]


def test_units_scale_probes_and_column_numbers(tmp_path):
    samples = load(
        tmp_path,
        f"time,T In,a,b,mV,V\n{A},212,50,52,8,120\n",
        channels="inlet: {column: t_in, unit: F}, tank: {column: [a, 4], unit: C}, "
        "irradiance: {column: mV, unit: W/m2, scale: 100, offset: 5}, "
        "flow: {column: V, unit: l/h, at: outlet}",
    ).samples
    expected = {
        "inlet": 100,
        "tank:1": 50,
        "tank:2": 52,
        "irradiance": 805,
        "volume_flow_outlet": 0.12 / 3600,
    }
    assert {key: values[0] for key, values in samples.channels.items()} == pytest.approx(expected)


def test_files_may_hold_different_channels(tmp_path):
    channels = "inlet: {column: inlet, unit: C}, wind: {column: wind, unit: m/s}"
    samples = load(tmp_path, f"time,inlet\n{A},20\n", f"time,wind\n{A},3\n", channels=channels).samples
    assert (len(samples), samples["inlet"][0], samples["wind"][0]) == (1, 20, 3)


@pytest.mark.parametrize(
    ("contents", "channels", "words"),
    [
        ([f"time,inlet\n{A},1\n"], "inlet: {column: inlte, unit: C}", "Did you mean 'inlet'"),
        ([f"time,inlet\n{A},1\n"], "inlte: {column: inlet, unit: C}", "Did you mean 'inlet'"),
        ([f"time,inlet\n{A},1\n"], "flow: {column: inlet, unit: l/mn}", "Did you mean 'min'"),
        ([f"time,inlet\n{A},1\n"], "inlet: {column: inlet, unit: m/s}", "cannot be converted"),
        ([f"time,inlet\n{A},1\n"], "inlet: {column: inlet}", "fill in the column's unit"),
        ([f"time,inlet\n{A},1\n"], "inlet: {column: 3, unit: C}", "from 1 to 2"),
        ([f"time,T (a),T (b)\n{A},1,2\n"], "inlet: {column: T, unit: C}", "fits columns 2"),
        ([f"time,inlet,x\n{A},warm,1\n"], "inlet: {column: inlet, unit: C}", "holds text such as 'warm'"),
        ([f"time,T [C]\n{A},1\n", f"time,T [F]\n{B},1\n"], "inlet: {column: T, unit: C}", "but in F"),
    ],
)
def test_a_wrong_channel_is_placed_in_the_setup_file(tmp_path, contents, channels, words):
    with pytest.raises(InputError) as caught:
        load(tmp_path, *contents, channels=channels)
    assert (caught.value.file, caught.value.line) == ("setup.yaml", 5)
    assert words in caught.value.message


def test_commas_as_both_marks_are_refused(tmp_path):
    with pytest.raises(InputError, match="semicolons"):
        load(tmp_path, f"time,inlet,outlet\n{A},21,5,30,5\n{B},21,6,30,7\n")


def test_a_workbook_with_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in (["Roof"], [], ["Date", "Time", "inlet"], [datetime(2024, 6, 23), time(10), 21.125]):
        sheet.append(row)
    sheet.append([datetime(2024, 6, 23), time(10, 1), "22,25"])
    book.save(tmp_path / "book.xlsx")
    samples = load(tmp_path, (tmp_path / "book.xlsx").read_bytes()).samples
    assert (list(samples.time), list(samples["inlet"])) == ([utc(A), utc(B)], [21.125, 22.25])


def test_a_cut_gzip_file_is_read_as_far_as_it_goes(tmp_path):
    packed = gzip.compress(column(*np.arange(3000) / 8).encode())
    log = load(tmp_path, packed[: len(packed) * 3 // 4])
    assert 1500 < len(log.samples) < 3000
    assert np.array_equal(log.samples["inlet"][:-1], np.arange(len(log.samples) - 1) / 8)
    assert "cut short" in log.notes[0]


@pytest.mark.parametrize("shape", ["column", "text", "index", "aware"])
def test_a_dataframe_is_read_and_left_unchanged(shape):
    frame = pd.DataFrame({"when": pd.to_datetime([A, B]), "Inlet": [294.65, -9999.0]})
    if shape == "text":
        frame["when"] = [A, B]
    if shape == "aware":
        frame["when"] = frame["when"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    if shape == "index":
        frame = frame.set_index("when").rename_axis(None)
    setup = setup_with("time: {column: when, zone: UTC}\nchannels: {inlet: {column: inlet, unit: K}}")
    samples = load_log(setup, frame).samples
    assert list(samples.time) == [utc(A), utc(B)]
    assert samples["inlet"] == pytest.approx([21.5, np.nan], nan_ok=True)
    assert list(frame["Inlet"]) == [294.65, -9999.0]


def test_a_table_of_points_drops_its_totals_and_checks_its_ids(tmp_path):
    setup = setup_with(
        "rows: points\nspecimen: id\nchannels: {wind: {column: wind, unit: m/s}}",
        "specimens: {East: {area: 1 m2}, West: {area: 1 m2}}",
    )
    log = load_log(setup, [write(tmp_path, "id,wind\nwest,1.5\nEast,2.5\nMean,2\n")])
    assert (log.timed, list(log.samples["specimen"]), list(log.samples["wind"])) == (
        False,
        [1, 0],
        [1.5, 2.5],
    )
    with pytest.raises(InputError, match="Did you mean 'West'") as caught:
        load_log(setup, [write(tmp_path, "id,wind\nEast,1.5\nWets,2.5\n")])
    assert caught.value.line == 3


def _zipped(tmp_path, name, content):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return (tmp_path / "a.zip").read_bytes()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda _: b"1" * (limits.LINE_BYTES + 1), "longer than the limit of 100,000"),
        (lambda _: b"1.5," * 3000 + b"1\n", "limit of 2,000 columns"),
        (lambda _: gzip.compress(f"{A}{',1' * 50}\n".encode() * 180_000, 6), "200 times its size"),
        (lambda folder: _zipped(folder, "xl/workbook.xml", b" " * 21_000_000), "200 times its size"),
        (lambda _: b"\xd0\xcf\x11\xe0" + bytes(100), "save it as .xlsx"),
        (lambda _: b"", "holds nothing"),
        (lambda _: b"time,inlet\n", "no rows of numbers"),
    ],
)
def test_limits_and_foreign_files(cli, tmp_path, make, words):
    finished = cli("read", write(tmp_path, make(tmp_path)))
    assert finished.status == 2
    assert words in finished.err
