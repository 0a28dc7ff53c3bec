"""Parquet and LabVIEW's TDMS files, read through a DataFrame."""

import logging
from collections import Counter
from io import BytesIO
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from heliotest.io.logs import limits
from heliotest.io.logs.frames import Frame
from heliotest.io.logs.source import HeldFile, path_of
from heliotest.knowledge.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def binary_frame(source: Path | HeldFile, decimal: str | None) -> Frame | None:
    """None for any other kind of file."""
    path = path_of(source)
    if isinstance(source, Path) and not source.is_file():
        return None
    try:
        with BytesIO(source.content) if isinstance(source, HeldFile) else path.open("rb") as file:
            kind = {b"PAR1": "Parquet", b"TDSm": "TDMS"}.get(file.read(4))
            if kind is None:
                return None
            file.seek(0)
            notes: list[str] = []
            try:
                table = _parquet(file, path) if kind == "Parquet" else _tdms(file, path, notes)
            except InputError:
                raise
            except Exception as error:  # both libraries pass on whatever their parsers raise
                raise InputError(f"is a damaged {kind} file: {error}", path) from None
    except OSError:
        return None  # the reader of text says why
    frame = Frame(table, decimal, str(path))
    frame.form, frame.notes = [f"a {kind} file"], notes
    return frame


def _check_size(rows: int, columns: int, path: Path) -> None:
    if columns > limits.COLUMNS:
        raise limits.too_wide(path, None)
    if 8 * rows * columns > limits.UNPACKED_BYTES:
        raise limits.too_large(path)


def _parquet(file: IO[bytes], path: Path) -> "DataFrame":
    from pyarrow import parquet

    stored = parquet.ParquetFile(file)
    _check_size(stored.metadata.num_rows, stored.metadata.num_columns, path)
    frame: DataFrame = stored.read(use_threads=False).to_pandas()
    return frame


class _Remarks(logging.Handler):
    def __init__(self, notes: list[str]) -> None:
        super().__init__(logging.WARNING)
        self._notes = notes

    def emit(self, record: logging.LogRecord) -> None:
        self._notes.append(record.getMessage())


def _tdms(file: IO[bytes], path: Path, notes: list[str]) -> "DataFrame":
    import pandas as pd

    try:
        from nptdms import TdmsFile
    except ImportError:
        raise InputError("is a TDMS file: to read it, pip install 'heliotest[tdms]'", path) from None
    logger, remarks = logging.getLogger("nptdms"), _Remarks(notes)
    logger.addHandler(remarks)  # it tells of a file that was cut short
    try:
        with TdmsFile.open(file) as stored:
            groups = [[channel for channel in group.channels() if len(channel)] for group in stored.groups()]
            everyone = [channel for group in groups for channel in group]
            _check_size(max(map(len, everyone), default=0), len(everyone), path)
            shared = Counter(channel.name for channel in everyone)
            series = [one for group in groups for one in _timed_series(group, shared)]
    finally:
        logger.removeHandler(remarks)
    if len({one.index.name for one in series}) > 1:
        timed = [one for one in series if one.index.name]
        notes.append(
            f"left out, for lack of times: {', '.join(one.name for one in series if not one.index.name)}"
        )
        series = timed
    return pd.concat(series, axis=1, sort=True) if series else pd.DataFrame()


def _timed_series(group: list[Any], shared: Counter[str]) -> list[Any]:
    """A channel's times are its group's channel of stamps, or else follow from its waveform's properties."""
    import pandas as pd

    clock = next((channel for channel in group if channel.dtype.kind == "M"), None)
    series = []
    for channel in (channel for channel in group if channel is not clock):
        name = channel.name if shared[channel.name] == 1 else f"{channel.group_name}/{channel.name}"
        unit, index = channel.properties.get("unit_string"), None
        step, start = (channel.properties.get(key) for key in ("wf_increment", "wf_start_time"))
        values = channel[:]
        if clock is not None:
            values = values[: len(clock)]
            index = pd.Index(pd.to_datetime(clock[: len(values)], utc=True), name="Time")
        elif step:
            seconds = pd.RangeIndex(len(values)) * step + channel.properties.get("wf_start_offset", 0.0)
            index = pd.Index(seconds, name="Time [s]")
            if start is not None and pd.Timestamp(start).year > 1904:  # LabVIEW's zero means no start
                stamps = pd.Timestamp(start, tz="UTC") + pd.to_timedelta(seconds, unit="s").round("us")
                index = pd.Index(stamps, name="Time")
        series.append(pd.Series(values, index, name=f"{name} [{unit}]" if unit else name))
    return series
