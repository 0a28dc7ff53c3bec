"""From the blocks of rows that files give to one table of samples."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.alignment import align, nearest
from heliotest.io.logs.changes import held, written_on_change
from heliotest.io.logs.counters import as_rate
from heliotest.io.logs.ordering import Stored, in_order, usual_step, without_strays
from heliotest.io.logs.table import Repair
from heliotest.io.logs.tracks import Track, only, schedules
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.plans.log_format import LogChannel, LogFormat


@dataclass(frozen=True, eq=False)
class Block:
    """A file's rows, or in a file with one reading a row, one sensor's."""

    samples: Samples
    is_sensor: bool = False
    on_change: bool = False
    """Whether the file itself says that it holds only changes."""


def merge(
    blocks: Sequence[Block],
    log: LogFormat,
    specs: Mapping[str, LogChannel],
    zone: str,
    notes: list[str],
    stored: Stored | None = None,
) -> tuple[Samples, float, dict[str, float], str | None]:
    """The samples, the seconds that each averages, the step of each slower channel, and of several clocks
    the channel whose clock was kept."""
    clocks: dict[tuple[int, ...], list[str]] = {}
    for key in specs:
        if holders := tuple(place for place, block in enumerate(blocks) if key in block.samples):
            clocks.setdefault(holders, []).append(key)
    tables, sensors = list[Samples](), list[Samples]()
    for holders, keys in clocks.items():
        is_sensor = all(blocks[place].is_sensor for place in holders)
        joined = Samples.join(only(blocks[place].samples, keys) for place in holders)
        if is_sensor:
            sensors.append(in_order(joined, zone, notes))
        else:
            _note_namesakes([blocks[place].samples for place in holders], keys, notes)
            tables.append(without_strays(in_order(joined, zone, notes), zone, notes, stored))
    counters = [key for key, spec in specs.items() if spec.is_counter]
    tracks = [Track(table) for table in tables]
    if log.hold and not sensors:
        sensors, tracks = [_present(table, key) for table in tables for key in table.channels], []
    sensors = [only(sensor, [key]) for sensor in sensors for key in sensor.channels if len(sensor)]
    stated = any(block.on_change for block in blocks)
    if sensors and (log.hold or (log.hold is None and (stated or written_on_change(sensors)))):
        witnesses = [table.time for table in tables if len(sensors) < 3]
        tracks.append(held(sensors, witnesses, counters, log.hold, notes))
    else:
        tracks += map(Track, sensors)
    tracks = [part for track in tracks for part in schedules(track)]
    tracks = [part for track in tracks for part in _as_stated(track, log, specs)]
    for key in counters:
        tracks = [as_rate(t, key, specs[key], zone, notes) if key in t.samples else t for t in tracks]
    if not any(len(track.samples) for track in tracks):
        raise InputError("the log's columns hold no numbers")
    if len(tracks) == 1 and not tracks[0].steps:
        samples, steps, lead = tracks[0].samples, dict[str, float](), None
    else:
        samples, steps, lead = align(tracks, notes)
    averaging = 0.0 if log.time.marks == "instant" else usual_step(samples.time)
    keys = [key for key in specs if any(key in block.samples for block in blocks)]
    return Samples(samples.time, {key: samples.get(key) for key in keys}), averaging, steps, lead


def _note_namesakes(tables: Sequence[Samples], keys: list[str], notes: list[str]) -> None:
    """Two loggers that run side by side may head different sensors alike."""
    loggers: dict[frozenset[str], list[Array]] = {}
    for table in tables:
        loggers.setdefault(frozenset(table.channels), []).append(table.time)
    if len(loggers) < 2:
        return
    for one, other in combinations((np.sort(np.concatenate(own)) for own in loggers.values()), 2):
        apart = np.abs(one[nearest(one, other)] - other)
        count = int(np.sum((apart > 0) & (apart <= usual_step(one) / 2)))
        if 2 * count > min(len(one), len(other)):
            text = f"two files that cover the same time both give {', '.join(keys)}, and are mixed"
            notes.append(Repair(f"{text}: rename the column in one of them", count))


def _present(table: Samples, key: str) -> Samples:
    return only(table, [key]).take(table[key] == table[key])


def _as_stated(track: Track, log: LogFormat, specs: Mapping[str, LogChannel]) -> Iterator[Track]:
    """With what the setup says of its stamps and its sensors' steps."""
    by_marks: dict[str, list[str]] = {}
    for key in track.samples.channels:
        by_marks.setdefault(specs[key].marks or log.time.marks, []).append(key)
    for marks, keys in by_marks.items():
        samples = only(track.samples, keys)
        steps = {key: step for key in keys if (step := specs[key].step or track.steps.get(key))}
        if marks == "start":
            samples = Samples(samples.time + usual_step(samples.time), samples.channels)
        yield replace(
            track, samples=samples, averaged=frozenset(() if marks == "instant" else keys), steps=steps
        )
