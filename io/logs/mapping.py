"""From columns to channels, in the program's units."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.io.logs.cells import blank_codes
from heliotest.io.logs.headings import Heading, NoSuchColumn, SeveralColumns, find_column, known_unit
from heliotest.io.logs.table import Source, Table, Texts, counted
from heliotest.knowledge import channels, units
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError, unknown
from heliotest.plans.log_format import LogChannel, LogFormat
from heliotest.plans.setup import HEADER_UNIT, Setup

_THERMOCOUPLE = re.compile(r"couple|thermoel|(?<![a-z])(?:tc|probe|type?)(?![a-z])", re.IGNORECASE)
_COLDEST_KELVIN = 200.0


@dataclass(frozen=True)
class _Probe:
    key: str
    """The channel's key in the samples."""
    setup_key: str
    column: str
    channel: LogChannel


def note_codes(source: Source, column: int, values: Array, own_codes: tuple[float, ...] = ()) -> None:
    for code, count in blank_codes(values, own_codes).items():
        name = source.headings[column].name
        source.notes.append(f"{code:g} in '{name}' means no reading ({counted(count, 'row')})")


class ColumnMap:
    """Maps columns to channels as the setup says.

    A column may be absent from some files, but not from all, unless its whole file is: `apart` has the
    channels of each kind of file that an earlier log came in.
    """

    def __init__(
        self, setup: Setup, log: LogFormat, sources: Sequence[Source], apart: Collection[Collection[str]] = ()
    ) -> None:
        self._setup, self._log = setup, log
        self._found: dict[str, list[tuple[_Probe, int]]] = {source.name: [] for source in sources}
        self._headed_kelvin: set[tuple[str, str]] = set()
        """By source and key. The readings will tell whether the letter is a unit."""
        lacking: dict[str, InputError] = {}
        for key, channel in log.channels.items():
            if (owner := channels.owner_of(key)) and owner not in setup.by_id:
                raise self._error(key, unknown("specimen", owner, filter(None, setup.by_id)))
            for probe in _probes(key, channel):
                if error := self._locate(probe, sources):
                    lacking[probe.key] = error
        spared = {key for keys in apart if all(key in lacking for key in keys) for key in keys}
        for key, error in lacking.items():
            if key not in spared or len(lacking) == len(self.specs):
                raise error
        if lacking:
            sources[0].notes.append(f"came without the file that gives {', '.join(lacking)}")
        for source in sources:
            if not self._found[source.name]:
                raise InputError(
                    "has none of the columns that the setup names: is it the same log?", source.name
                )

    def _error(self, key: str, message: str, *below: str) -> InputError:
        return self._setup.place("log", "channels", key, *below).error(f"log.channels.{key}: {message}")

    def _locate(self, probe: _Probe, sources: Sequence[Source]) -> InputError | None:
        """Returns the error to raise if no source has the column."""
        absent: list[tuple[Source, NoSuchColumn]] = []
        stated: dict[str, str] = {}
        contradicted: list[tuple[Source, Heading]] = []
        for source in sources:
            try:
                column = find_column(source.headings, probe.column)
            except SeveralColumns as error:
                raise self._error(probe.setup_key, f"in {source.name}, {error}", "column") from None
            except NoSuchColumn as error:
                absent.append((source, error))
                continue
            self._found[source.name].append((probe, column))
            heading = source.headings[column]
            if heading.unit and heading.unit_is_stated:
                stated.setdefault(heading.unit, source.name)
            if _contradicts(heading, probe) and not _is_label(heading, source.headings):
                contradicted.append((source, heading))
        if len(absent) == len(sources):
            return self._error(probe.setup_key, f"{absent[0][0].name} has {absent[0][1]}", "column")
        if len({(units.unit(unit).scale, units.unit(unit).zero) for unit in stated}) > 1:
            clash = " but ".join(f"in {unit} in {name}" for unit, name in stated.items())
            raise self._error(probe.setup_key, f"'{probe.column}' is {clash}: analyse them apart", "unit")
        for source, heading in contradicted:
            if heading.unit == "K" and channels.UNITS[channels.name_of(probe.key)] == "C":
                self._headed_kelvin.add((source.name, probe.key))
            else:
                self._overrule_header(probe, source, heading)
        for source, _ in absent:
            source.notes.append(f"has no column '{probe.column}', so it gives no {probe.setup_key}")
        return None

    def _overrule_header(self, probe: _Probe, source: Source, heading: Heading) -> None:
        """Either may be the wrong one, so a header that names another unit of the channel needs a waiver."""
        given = probe.channel.unit or "1"
        if _is_rival(heading.unit or "1", given, probe) and HEADER_UNIT not in self._setup.waive:
            raise self._error(
                probe.setup_key,
                f"the header of '{heading.name}' in {source.name} says {heading.unit}, but the setup says "
                f"{given}. Correct the setup's unit. If the header is the wrong one, add to the setup:\n"
                f"waive:\n  {HEADER_UNIT}: the reason",
                "unit",
            )
        source.notes.append(
            f"'{heading.name}' is headed {heading.unit}, but is read as {given}, as the setup says"
        )

    @property
    def specs(self) -> dict[str, LogChannel]:
        """What the setup says of each key of the samples."""
        return {p.key: channel for key, channel in self._log.channels.items() for p in _probes(key, channel)}

    def columns(self, source: Source) -> dict[str, int]:
        return {probe.key: column for probe, column in self._found[source.name]}

    def wanted(self, source: Source) -> set[int]:
        return {column for _, column in self._found[source.name]}

    def channels(self, source: Source, table: Table) -> dict[str, Array]:
        """The table's own arrays are converted in place, unless two channels share one.

        A counter keeps its cells' numbers, since they show where it rolls over.
        """
        found = self._found[source.name]
        uses = [column for _, column in found]
        for column in dict.fromkeys(uses):
            note_codes(source, column, table.numbers[column], self._log.missing)
        converted = {}
        for probe, column in found:
            values = table.numbers[column]
            if table.words.get(column) and np.isnan(values).all():
                example = "".join(source.first_cells(column)[:1])
                message = (
                    f"column '{probe.column}' of {source.name} holds text such as '{example}', not numbers"
                )
                raise self._error(probe.setup_key, message, "column")
            if (source.name, probe.key) in self._headed_kelvin and _could_be_kelvin(values):
                self._overrule_header(probe, source, source.headings[column])
            values = values.copy() if uses.count(column) > 1 else values
            try:
                converted[probe.key] = _in_own_unit(values, probe, table.units.get(column))
            except units.UnitError as error:
                message = f"the cells of '{probe.column}' in {source.name} name their unit, and {error}"
                raise self._error(probe.setup_key, message, "unit") from None
        return converted


def _probes(key: str, channel: LogChannel) -> list[_Probe]:
    own = key
    if channels.name_of(key) == "flow" and channel.is_volume_flow:
        before, _, after = key.rpartition("flow")
        own = f"{before}volume_flow{'_outlet' if channel.at == 'outlet' else ''}{after}"
    if len(channel.column) == 1:
        return [_Probe(own, key, channel.column[0], channel)]
    return [
        _Probe(f"{own}:{number}", key, name, channel) for number, name in enumerate(channel.column, start=1)
    ]


def _is_rival(headed: str, given: str, probe: _Probe) -> bool:
    """Whether the channel could be in the header's unit. `T (A)` names a loop, and no current."""
    alike = (given, "kg/s", "m3/s") if "flow" in channels.name_of(probe.key) else (given,)
    return any(units.unit(headed).dimension == units.unit(unit).dimension for unit in alike)


def _contradicts(heading: Heading, probe: _Probe) -> bool:
    channel = probe.channel
    if not heading.unit or not channel.unit or (channel.scale, channel.offset) != (1, 0):
        return False
    headed, given = units.unit(heading.unit), units.unit(channel.unit)
    same = np.isclose(headed.scale, given.scale, atol=0) and headed.dimension == given.dimension
    if channels.UNITS[channels.name_of(probe.key)] == "C":
        same = same and units.convert(0.0, heading.unit, "C") == units.convert(0.0, channel.unit, "C")
    is_certain = heading.unit_is_stated or "/" in heading.unit
    return not same and (is_certain or _is_rival(heading.unit, channel.unit, probe))


def _is_label(heading: Heading, others: Sequence[Heading]) -> bool:
    """Whether a letter is no unit, but a thermocouple's type or one of a series, as `T_C` beside `T_B`."""
    if heading.unit == "K" and _THERMOCOUPLE.search(heading.text):
        return True
    if heading.unit_is_stated or not re.fullmatch(r".+[_ ][A-Z]", heading.name):
        return False
    return any(
        one.name[:-1] == heading.name[:-1] and one.name[-1].isupper() and not one.unit for one in others
    )


def _could_be_kelvin(values: Array) -> bool:
    """`T_K` is also a collector's temperature, and `CH1 (K)` a thermocouple's."""
    return bool(np.sum(values >= _COLDEST_KELVIN) > np.sum(values < _COLDEST_KELVIN))


def _in_own_unit(values: Array, probe: _Probe, written: Texts | None) -> Array:
    channel, name = probe.channel, channels.name_of(probe.key)
    given = channel.unit or "1"
    is_scaled = (channel.scale, channel.offset) != (1, 0)
    if written is not None:
        convert_cells(values, written, None if is_scaled else given, channels.UNITS[name] == "C")
    if channel.is_counter:
        return values
    if is_scaled:
        values[:] = values * channel.scale + channel.offset
    if given != channels.UNITS[name]:
        values[:] = units.convert(values, given, channels.UNITS[name])
    return values


def convert_cells(values: Array, written: Texts, target: str | None, is_temperature: bool) -> None:
    """Bring cells that name their unit into `target`, in place; without one, into the commonest of theirs."""
    spellings, counts = np.unique(written, return_counts=True)
    for spelling in spellings[np.argsort(-counts, kind="stable")]:
        unit = known_unit(spelling.decode(errors="replace"))
        if unit is None or unit == "deg":  # a bare degree sign may be any scale's
            continue
        target, rows = target or unit, written == spelling
        if unit == target:
            continue
        if units.unit(unit).dimension != units.TEMPERATURE:
            values[rows] = units.convert(values[rows], unit, target)
        elif is_temperature:
            zero = units.convert(0.0, target, "C")
            values[rows] = (units.convert(values[rows], unit, "C") - zero) / units.unit(target).scale
        else:
            values[rows] = units.convert(values[rows], unit, "K") / units.convert(1.0, target, "K")
