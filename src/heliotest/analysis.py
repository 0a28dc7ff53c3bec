"""Judges a log, or a record again, into a folder of results."""

import shutil
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from heliotest.engine.data.corrections import corrected
from heliotest.engine.data.events import Event, Mask
from heliotest.engine.data.samples import Samples
from heliotest.engine.diagnosis import diagnose
from heliotest.engine.results.assessment import assess
from heliotest.io.record import Record
from heliotest.io.record.chain import refuse_broken
from heliotest.knowledge.errors import InputError, unknown
from heliotest.knowledge.rulebook.files import RuleFile, load_rules
from heliotest.knowledge.rulebook.settings import Settings, refuse_idle_settings, settings_list
from heliotest.plans.setup import load_setup
from heliotest.records import outputs
from heliotest.records.folders import locate
from heliotest.records.header import RecordHeader
from heliotest.records.replacing import move_in, replacing
from heliotest.records.replay import finding_event, findings_of, into, judge_all
from heliotest.records.result import Result

if TYPE_CHECKING:
    from pandas import DataFrame

Location = str | PathLike[str]
_STORED_SETUP = (
    "'heliotest correct DIR --setup' mends area, fluid and uncertainties. For anything else, "
    "save 'heliotest export DIR setup' and 'heliotest export DIR samples', "
    "edit that setup, and analyze the two."
)


@dataclass(frozen=True)
class _Material:
    """What goes into a new record."""

    definition: RecordHeader
    samples: Samples
    """Without the corrections, which the header lists."""
    events: Sequence[Event] = ()
    masks: Sequence[tuple[Mask, float]] = ()
    """Each with the time at which it was added."""
    diagnosed: bool = False


def _longest_usual_wait(time: np.ndarray[tuple[int, ...], np.dtype[np.float64]]) -> float:
    """Nine in ten waits are this short. A median would call half of an unevenly sampled log gaps."""
    return round(float(np.quantile(np.diff(time), 0.9, method="lower")), 3) if len(time) > 1 else 1.0


def _chosen_tests(
    rules: RuleFile, asked: str | Sequence[str] | None, before: Sequence[str] = ()
) -> list[str]:
    tests = list(dict.fromkeys([asked] if isinstance(asked, str) else asked or ()))
    for test in tests:
        if test not in rules.tests:
            raise InputError(f"{rules.name}: {unknown('test', test, rules.tests)}")
    return tests or [test for test in before if test in rules.tests] or [next(iter(rules.tests))]


def _from_log(
    setup_name: Location,
    source: "Sequence[Path] | DataFrame",
    rules: RuleFile,
    tests: list[str],
    settings: list[str],
) -> _Material:
    from heliotest.io.logs.load import load_log

    setup = load_setup(Path(setup_name) if isinstance(setup_name, PathLike) else setup_name)
    log = load_log(setup, source)
    samples, rows = log.samples, setup.has_point_rows
    awake = samples.time[samples["idle"] != 1] if "idle" in samples else samples.time
    names = [path.name for path in source] if isinstance(source, Sequence) else []
    definition = RecordHeader(
        "log", setup, rules, tests, list(samples.channels), 1.0 if rows else _longest_usual_wait(awake),
        settings, log.zone, rows, log.timed, log.averaging, notes=log.notes, more={"logs": names},
    )  # fmt: skip
    return _Material(definition, samples)


def _from_record(
    folder: Path, rules: RuleFile | None, tests: str | Sequence[str] | None, settings: list[str]
) -> _Material:
    with Record.open(folder) as record:
        old = RecordHeader.from_header(record.header)
        refuse_broken(record.store, old.zone)
        definition = replace(
            old,
            standard=rules or old.standard,
            tests=_chosen_tests(rules or old.standard, tests, old.tests),
            settings=settings if rules else [*old.settings, *settings],
            more={**old.more, "judged_again": record.hash},
        )
        try:
            definition.campaigns(record.samples)
        except InputError as error:
            if error.file != old.setup.document.file:
                raise
            raise InputError(f"{error.message}\n{_STORED_SETUP}", folder) from None
        samples = Samples.join(record.stored_blocks())
        return _Material(definition, samples, record.events(), record.dated_masks(), diagnosed=True)


def _judge(material: _Material, folder: Path) -> None:
    definition = material.definition
    samples = corrected(material.samples, definition.corrections)
    campaigns = definition.campaigns(samples.between)
    events, masks = list(material.events), list(material.masks)
    for specimen, campaign in {} if material.diagnosed else campaigns.items():
        findings, bad_readings = diagnose(samples, campaign)
        events += [finding_event(float(samples.time[0]), specimen, finding) for finding in findings]
        masks += [(mask, 0.0) for mask in bad_readings]
    with Record.create(folder, definition.header()) as record:
        record.add_samples(material.samples)
        for correction in definition.corrections:
            record.add_correction(correction)
        for event in events:
            record.add_event(event)
        for mask, added in masks:
            record.add_mask(mask, added)
        for campaign in campaigns.values():
            campaign.masks += record.masks()
        judge_all(campaigns, [samples], into(record))
        record.add_assessment(assess(campaigns, findings_of(record)))


def _write(material: _Material, out: Path | None, force: bool) -> Result:
    """The record is made aside, so that earlier results go only once the new ones are whole."""
    scratch = Path(tempfile.mkdtemp(prefix="heliotest-"))
    with ExitStack() as cleaning:
        cleaning.callback(shutil.rmtree, scratch, ignore_errors=True)
        _judge(material, scratch)
        if out is not None:
            with replacing(out, force):
                move_in(scratch, out)
                return outputs.publish(out)
        result = outputs.publish(scratch)
        weakref.finalize(result, cleaning.pop_all().close)
        return result


def analyze(
    setup: Location,
    log: "Location | Sequence[Location] | DataFrame | None" = None,
    *,
    rules: Location | None = None,
    tests: str | Sequence[str] | None = None,
    settings: Settings = (),
    out: Location | None = None,
    force: bool = False,
) -> Result:
    """Judge a log (a path, several paths or a DataFrame) that a setup file describes.

    With a record's folder as `setup` and no log, its samples are judged again. `rules` is a shipped name or
    a path; `tests` defaults to its first test; `settings` are as `--set`, like `{"wind.max": 3}`. Without
    `out`, the files go to a temporary folder that lasts as long as the result.
    """
    changes = settings_list(settings)
    folder, specimen = None if out is None else Path(out), None
    if folder is not None:
        outputs.check_free(folder, force)
    standard = None if rules is None else load_rules(Path(rules) if isinstance(rules, PathLike) else rules)
    if log is None:
        root, specimen = (Path(setup), None) if Path(setup).is_file() else locate(setup)
        if not root.is_dir():
            raise InputError("give a setup file and a log, or the folder of a record", setup)
        if folder is not None and folder.resolve() == root.resolve():
            raise InputError("a record is judged again into another folder: change --out", setup)
        material = _from_record(root, standard, tests, changes)
    elif standard is None:
        raise InputError("say which rules to judge by, with --rules; 'heliotest rules list' shows them")
    else:
        paths = [log] if isinstance(log, str | PathLike) else log
        source = [Path(path) for path in paths] if isinstance(paths, Sequence) else paths
        if folder is not None and isinstance(source, list):
            outputs.check_spared(source, folder)
        material = _from_log(setup, source, standard, _chosen_tests(standard, tests), changes)
    refuse_idle_settings(material.definition.standard, changes, material.definition.tests)
    result = _write(material, folder, force)
    return result.specimens[specimen] if specimen else result
