import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliotest.engine.data.events import Event, Mask
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.verdicts import Verdicts
from heliotest.io.record import RECORD_FILE, DamagedRecord, NoRecord, Record, blocks, is_locked
from heliotest.knowledge.errors import HardwareError, InputError
from heliotest.knowledge.rulebook.decisions import Decision

CALM = Decision(("wind",), ("pass",), True, (), ("wind passes",))
WINDY = Decision(("wind",), ("fail",), False, ("wind",))


def window(end, decision):
    ends = np.array([end], float)
    return Verdicts(ends - 60, ends, np.zeros(1, np.int32), (decision,), np.array([decision.accepted]))


@settings(max_examples=40)
@given(st.lists(st.floats(), min_size=1, max_size=50))
def test_packing_keeps_every_bit(numbers):
    column = np.array(numbers)
    back = blocks.unpack(["a", "b"], len(column), blocks.pack({"a": column, "b": column[::-1]}))
    assert back["a"].tobytes() == column.tobytes()
    assert back["b"].tobytes() == column[::-1].tobytes()


def test_rows_and_blocks_read_back_in_order_for_any_span(tmp_path):
    time = np.arange(30_000.0)
    with Record.create(tmp_path, {"zone": "UTC"}) as record:
        for second in time[:1500]:
            record.add_row(second, {"inlet": second / 7})
            record.samples(second - 1)
        record.add_samples(Samples(time[1500:20_000], {"inlet": time[1500:20_000] / 7}))
        for second in time[20_000:]:
            record.add_row(second, {"inlet": second / 7, "wind": 1.0})
        assert np.array_equal(record.samples().time, time)
    with Record.open(tmp_path) as record:
        assert record.header == {"zone": "UTC"}
        assert record.span() == (0, 29_999)
        assert record.channels() == ["inlet", "wind"]
        assert np.array_equal(Samples.join(record.sample_blocks())["inlet"], time / 7)
        part = record.samples(19_998, 20_000)
        assert part.time.tolist() == [19_999, 20_000]
        assert np.array_equal(part["wind"], [np.nan, 1], equal_nan=True)
        assert len(record.samples(40_000)) == 0


def test_the_last_rows_read_the_same_before_and_after_they_are_stored(tmp_path):
    spans = [(4990, 4995), (4990.5, np.inf), (2047, 2050), (2048, 2050), (10, 4000), (4999, np.inf)]
    with Record.create(tmp_path, {}) as record:
        for second in range(5000):
            record.add_row(second, {"inlet": second / 7, "wind": np.nan})
        written = [record.samples(*span) for span in spans]
    with Record.open(tmp_path) as record:
        for early, span in zip(written, spans, strict=True):
            stored = record.samples(*span)
            np.testing.assert_equal((early.time, early.channels), (stored.time, stored.channels))


def test_a_mask_begins_a_new_generation_and_deletes_nothing(tmp_path):
    with Record.create(tmp_path, {}) as record:
        record.add_row(60, {"wind": 1})
        record.add_verdicts("A", "t", window(60, CALM))
        record.add_verdicts("A", "t", window(120, WINDY))
        record.add_points("A", "t", Points(np.zeros(1), np.full(1, 60.0), {"wind": np.ones(1)}))
        record.add_assessment({"n": np.int64(1)})
        verdicts = record.verdicts("A", "t")
        assert [verdicts.decision(0), verdicts.decision(1)] == [CALM, WINDY]
        assert verdicts.decision(0).fired == ("wind passes",)
        assert verdicts.point.tolist() == [True, False]
        assert record.points("A", "t")["wind"].tolist() == [1]
        assert len(record.verdicts("B", "t")) == 0
        assert record.assessment() == {"n": 1}
        mask = Mask(0, 60, "bird on the dome", "operator", kind="exclusion")
        record.add_mask(mask)
        assert record.masks() == [mask]
        assert (len(record.points("A", "t")), record.assessment()) == (0, None)
        assert record.store.query("SELECT count(*) FROM entries WHERE kind = 'points'") == [(1,)]


def test_a_reader_sees_whole_commits_and_never_blocks_the_writer(tmp_path):
    with Record.create(tmp_path, {}) as writer:
        writer.add_row(1, {"inlet": 20})
        writer.commit()
        with Record.open(tmp_path) as early:
            writer.add_row(2, {"inlet": 21})
            writer.add_event(Event(2, "state", "measure"))
            writer.commit()
            assert (len(early.samples()), early.events()) == (1, [])
        with Record.open(tmp_path) as late:
            assert (len(late.samples()), late.events()) == (2, [Event(2, "state", "measure")])
        assert is_locked(tmp_path)
        with pytest.raises(InputError, match="another heliotest process"):
            Record.open(tmp_path, write=True)
    assert not is_locked(tmp_path)


def test_a_killed_writer_keeps_its_commits_and_frees_the_record(tmp_path):
    script = """
import os, pathlib, sys
from heliotest.io.record import Record
record = Record.create(pathlib.Path(sys.argv[1]), {})
for second in (1, 2, 3):
    record.commit()
    record.add_row(second, {"inlet": 20})
    record.save_snapshot({"at": second})
record.samples()
os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == 9
    with Record.open(tmp_path, write=True) as record:
        assert record.samples().time.tolist() == [1, 2]
        assert record.snapshot() == {"at": 2}


def test_a_full_disk_is_a_hardware_fault_that_keeps_what_was_committed(tmp_path):
    record = Record.create(tmp_path, {})
    record.add_row(0, {"inlet": 20})
    record.commit()
    record.store.query("PRAGMA max_page_count = 12")
    with pytest.raises(HardwareError, match="disk is full"):
        record.add_samples(Samples(np.arange(1.0, 9000), {"inlet": np.random.default_rng(0).random(8999)}))
    with pytest.raises(HardwareError):
        record.commit()
    record.close()
    with Record.open(tmp_path) as record:
        assert record.samples().time.tolist() == [0]


def test_a_record_exists_from_its_first_commit(tmp_path):
    Record.create(tmp_path, {"first": True}).close()
    with pytest.raises(NoRecord):
        Record.open(tmp_path)
    with Record.create(tmp_path, {}):
        pass
    with pytest.raises(InputError, match="a record here already"):
        Record.create(tmp_path, {})


def test_a_newer_format_and_a_foreign_file_are_refused(tmp_path):
    folder = tmp_path / "50% #1?"
    with Record.create(folder, {}):
        pass
    with closing(sqlite3.connect(folder / RECORD_FILE)) as db:
        db.execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match=r"format 3.*upgrade heliotest"):
        Record.open(folder)
    (folder / RECORD_FILE).write_text("time,inlet\n" * 100)
    with pytest.raises(DamagedRecord, match="not a database"):
        Record.open(folder)


def test_a_long_table_lacks_a_channel_only_where_it_was_absent(tmp_path):
    time = np.arange(50_000.0)
    with Record.create(tmp_path, {}) as record:
        record.add_samples(Samples(time[:20_000], {"a": time[:20_000]}))
        record.add_samples(Samples(time[20_000:], {"a": time[20_000:], "b": -time[20_000:]}))
        found = record.stored_before(Samples(time[-5:], {"b": time[-5:]}), 9.0, 49_994.0)
    time = time[10:]
    np.testing.assert_array_equal(found.time, time)
    np.testing.assert_array_equal(found["a"], np.where(time < 49_995, time, np.nan))
    np.testing.assert_array_equal(
        found["b"], np.select([time < 20_000, time < 49_995], [np.nan, -time], time)
    )
