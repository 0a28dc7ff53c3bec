import gzip
import io
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.log_helpers import load, write

from heliotest.io.logs.draft import draft_setup
from heliotest.io.logs.survey import survey_log
from heliotest.knowledge import documents
from heliotest.knowledge.errors import InputError

START = datetime(2024, 6, 23, 23, 58, tzinfo=UTC)
CHANNELS = "inlet: {column: T_in, unit: C}, irradiance: {column: G, unit: W/m2}"
PATTERNS = (
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%SZ",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%y %I:%M:%S %p",
    "%d/%m/%Y|%H:%M:%S",
)


@st.composite
def logs(draw, sizes=(2, 5, 40, 40, 1500)):
    """A table, and its bytes in one of the ways that loggers write. The longest take the bulk reader."""
    count, random = draw(st.sampled_from(sizes)), np.random.default_rng(draw(st.integers(0, 99)))
    values = np.round(random.uniform((-20, 0), (80, 850), (count, 2)), 2)
    values[1:][random.random((count - 1, 2)) < 0.05] = np.nan
    moments = [START + timedelta(seconds=30 * row) for row in range(count)]
    separator, pattern = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(PATTERNS))
    mark = "." if separator == "," else draw(st.sampled_from(".,"))
    missing = draw(st.sampled_from(["", "NAN", "-7999", "-9999", f"9{mark}9E+37", "---"]))
    names = draw(st.sampled_from([["T_in", "G"], ["t in [°C]", "G (W/m²)"], [" T_IN ", "g"]]))
    header = [[*(["Date", "Time"] if "|" in pattern else ["Time"]), *names]]
    if draw(st.booleans()):
        header.append([*[""] * (len(header[0]) - 2), "°C", "W/m2"])
    rows = [
        [
            *moment.strftime(pattern).split("|"),
            *(missing if np.isnan(v) else f"{v:.2f}".replace(".", mark) for v in row),
        ]
        for moment, row in zip(moments, values, strict=True)
    ][:: draw(st.sampled_from([1, -1]))]
    if draw(st.booleans()):
        rows[count // 2 : count // 2] = header
    rows = [*draw(st.sampled_from([[], [["Roof rig"], []], [["Serial:", "4711"]]])), *header, *rows]
    packing = draw(st.sampled_from(["plain", "plain", "gzip", "xlsx"]))
    if packing == "xlsx" and count < 100:
        book, stream = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(stream)
        return moments, values, stream.getvalue()
    quote, end = draw(st.sampled_from(["", '"'])), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = "".join(separator.join(quote + cell + quote for cell in row) + end for row in rows)
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])))
    return moments, values, gzip.compress(content, mtime=0) if packing == "gzip" else content


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("logs")


@settings(max_examples=100)
@given(logs())
def test_a_table_written_in_any_way_reads_back_the_same(folder, log):
    moments, values, content = log
    with patch("heliotest.io.logs.file._FEW_LINES", 100):
        samples = load(folder, content, channels=CHANNELS).samples
    assert list(samples.time) == [moment.timestamp() for moment in moments]
    assert np.array_equal(np.column_stack([samples["inlet"], samples["irradiance"]]), values, equal_nan=True)


DAMAGE = st.tuples(
    st.floats(0, 1),
    st.integers(0, 30),
    st.binary(max_size=6) | st.sampled_from([b'"', b"\n", b"\0\0", b";", b",", b"9999", b"e999", b" ", b":"]),
)


@settings(max_examples=200)
@given(logs(sizes=(2, 2, 5, 5, 20)), st.lists(DAMAGE, min_size=1, max_size=4))
def test_damaged_bytes_give_rows_or_a_clear_error(folder, log, damages):
    content = log[2]
    for share, lost, inserted in damages:
        place = int(share * len(content))
        content = content[:place] + inserted + content[place + lost :]
    try:
        survey = survey_log(write(folder, content))
        assert survey.to_json()["rows"] > 0
        assert "log" in documents.parse(draft_setup(survey, {}), "draft").data
    except InputError as error:
        assert error.file.endswith("log.csv")
    try:
        time = load(folder, content, time="zone: Europe/Vienna", channels=CHANNELS).samples.time
        assert (np.diff(time) > 0).all()
    except InputError as error:
        assert error.file


@pytest.mark.parametrize(
    "odd",
    ['#{n},{time},"a",7,99', 'Total,{time},"a",7,99', '{n},="{time}","a",7,21', '{n}, "{time}", "a", 7, 21'],
)
def test_a_long_file_is_read_as_a_short_one_is(folder, odd):
    def line(n):
        form = odd if n == 1200 else '{n},{time},"a",7,21'
        return form.format(n=n, time=f"{START + timedelta(minutes=n):%Y-%m-%d %H:%M}") + "\n"

    log = load(folder, "n,time,note,flag,inlet\n" + "".join(map(line, range(2400))))
    assert list(log.samples["inlet"]) == [21] * (2399 if "99" in odd else 2400)


def test_a_quoted_separator_behind_a_space_shifts_no_column(folder):
    rows = (f'{START + timedelta(minutes=n):%Y-%m-%d %H:%M}, "a, b", 7, 21\n' for n in range(2400))
    assert set(load(folder, "time, note, flag, inlet\n" + "".join(rows)).samples["inlet"]) == {21}


@pytest.mark.parametrize("padded", ["\xa0{}", " \u202f{}", "\t{}", "{}\u3000", "\xa0{}" + " " * 60])
@pytest.mark.parametrize("every", [1, 1201])
def test_any_space_around_a_stamp_is_ignored_in_a_long_file(folder, padded, every):
    stamps = (f"{START + timedelta(minutes=n):%Y-%m-%d %H:%M}" for n in range(2400))
    rows = (f"{stamp if (n + 1) % every else padded.format(stamp)},21\n" for n, stamp in enumerate(stamps))
    assert list(np.diff(load(folder, "time,inlet\n" + "".join(rows)).samples.time)) == [60] * 2399
