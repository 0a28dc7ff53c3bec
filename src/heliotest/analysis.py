"""Judges a log, or a record again, into a folder of results."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from heliotest import arguments
from heliotest.engine.data.corrections import corrected
from heliotest.engine.data.events import Event, Mask
from heliotest.engine.data.samples import Samples
from heliotest.engine.results.assessment import assess
from heliotest.io.logs.load import Log, LogSource, files_among, load_log, longest_usual_wait
from heliotest.io.logs.merging import Block
from heliotest.io.record import Record
from heliotest.io.record.chain import refuse_broken
from heliotest.io.record.reader import Picture
from heliotest.io.report.pictures import read_pictures
from heliotest.knowledge.errors import InputError, unknown
from heliotest.knowledge.rulebook.files import RuleFile, load_rules
from heliotest.knowledge.rulebook.settings import refuse_idle_settings
from heliotest.plans.setup import Setup, load_setup
from heliotest.records import outputs
from heliotest.records.folders import locate, temporary_result
from heliotest.records.header import RecordHeader
from heliotest.records.replacing import move_in, replacing
from heliotest.records.replay import diagnosis, findings_of, into, judge_all
from heliotest.records.result import Result
from heliotest.records.seams import keep_rows, older_rows, snapshot_of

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
    snapshot: Mapping[str, Any] | None = None
    """What `append` needs of the log's end."""
    pictures: Mapping[str, Picture] = field(default_factory=dict)
    older: Sequence[Block] = ()
    """What `append` needs of the log's other rows."""


def _chosen_tests(rules: RuleFile, asked: Sequence[str], before: Sequence[str] = ()) -> list[str]:
    tests = list(dict.fromkeys(asked))
    for test in tests:
        if test not in rules.tests:
            raise InputError(f"{rules.name}: {unknown('test', test, rules.tests)}")
    return tests or [test for test in before if test in rules.tests] or [next(iter(rules.tests))]


def log_header(
    setup: Setup,
    sources: Sequence[LogSource],
    rules: RuleFile,
    tests: list[str],
    settings: list[str],
) -> tuple[RecordHeader, Log]:
    """Read a log by its setup."""
    log = load_log(setup, sources)
    setup = setup.model_copy(update={"origin": log.origin})
    samples, rows = log.samples, setup.has_point_rows
    names = [path.name for path in files_among(sources)]
    definition = RecordHeader(
        "log", setup, rules, tests, list(samples.channels), 1.0 if rows else longest_usual_wait(samples),
        settings, log.zone, rows, log.timed, log.averaging, notes=log.notes, more={"logs": names},
        repairs=log.repairs, steps=log.steps,
    )  # fmt: skip
    return definition, log


def _from_record(
    folder: Path, rules: RuleFile | None, tests: Sequence[str], settings: list[str]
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
        if rules or list(definition.tests) != list(old.tests):
            # The plan asked these for other tests.
            definition = replace(definition, precision={}, beside={})
        try:
            definition.campaigns(record.samples)
        except InputError as error:
            if error.file != old.setup.document.file:
                raise
            raise InputError(f"{error.message}\n{_STORED_SETUP}", folder) from None
        samples = Samples.join(record.stored_blocks())
        snapshot = record.snapshot() if old.source == "log" else None
        events, masks, older = record.events(), record.dated_masks(), older_rows(record)
        return _Material(definition, samples, events, masks, True, snapshot, record.pictures(), older)


def _judge(material: _Material, folder: Path, progress: Callable[[str], object]) -> None:
    definition = material.definition
    samples = corrected(material.samples, definition.corrections)
    campaigns = definition.campaigns(samples.between)
    events, masks = list(material.events), list(material.masks)
    with Record.create(folder, definition.header(), draft=True) as record:
        record.add_pictures(material.pictures)
        # Compressing and hashing need no interpreter, so a second core can do them meanwhile.
        with ThreadPoolExecutor(1) as pool:
            stored = pool.submit(record.add_samples, material.samples)
            if not material.diagnosed:
                progress("Checking the sensors")
                events, bad_readings = diagnosis(samples, campaigns)
                masks = [(mask, 0.0) for mask in bad_readings]
            outputs.load_reporting()
            stored.result()
        keep_rows(record, material.older)
        for correction in definition.corrections:
            record.add_correction(correction)
        for event in events:
            record.add_event(event)
        for mask, added in masks:
            record.add_mask(mask, added)
        for campaign in campaigns.values():
            campaign.masks += record.masks()
        progress("Judging the windows")
        judge_all(campaigns, [samples], into(record))
        progress("Fitting the points")
        record.add_assessment(assess(campaigns, findings_of(record)))
        if material.snapshot:
            record.save_snapshot(material.snapshot)


def _write(material: _Material, out: Path | None, force: bool, progress: Callable[[str], object]) -> Result:
    """The record is made aside, so that earlier results go only once the new ones are whole."""

    def published_in(folder: Path) -> Result:
        _judge(material, folder, progress)
        progress("Writing the report")
        return outputs.publish(folder)

    if out is None:
        return temporary_result(published_in)
    with tempfile.TemporaryDirectory(prefix="heliotest-", ignore_cleanup_errors=True) as scratch:
        _judge(material, Path(scratch), progress)
        progress("Writing the report")
        with replacing(out, force):
            move_in(Path(scratch), out)
            return outputs.publish(out)


def _stored_record(setup: object, out: Path | None) -> tuple[Path, str | None]:
    """The folder and the specimen that `setup` means when there is no log."""
    advice = "give a setup file and a log, or the folder of a record"
    if isinstance(setup, Mapping) or hasattr(setup, "read"):
        raise InputError(advice)
    given = arguments.folder(setup, "setup")
    root, specimen = (given, None) if given.is_file() else locate(given)
    if not root.is_dir():
        raise InputError(advice, given)
    if out is not None and out.resolve() == root.resolve():
        raise InputError("a record is judged again into another folder: change --out", given)
    return root, specimen


def analyze(
    setup: arguments.Yaml | Result,
    log: arguments.Logs | None = None,
    *,
    rules: arguments.Yaml | None = None,
    tests: str | Sequence[str] | None = None,
    settings: arguments.Settings = (),
    out: arguments.Location | None = None,
    force: bool = False,
    progress: Callable[[str], object] | None = None,
) -> Result:
    """Judge a log by a standard's rules, or judge a stored record again.

    Args:
        setup: What was tested and how to read the log: a path, a shipped name, a dict or an open file.
            With no `log`, the folder or Result of the record to judge again.
        log: A path, a glob, an open file, a DataFrame, or a list of these, in the setup's units.
        rules: The rule file, in the same forms as `setup`. By default a record keeps its own.
        tests: A test's name, or several. By default the rule file's first, or the record's own.
        settings: Changed limits, like `{"wind.max": 3}`. A bare number is in its rule's unit.
        out: The folder for the record and the report. By default a temporary one, which lasts as long
            as the result.
        force: Whether earlier results in `out` may be replaced. A real rig's never are.
        progress: Called with a few words as each step begins.

    Returns:
        The Result. Its `complete` says whether the standard is met.

    Raises:
        InputError: An argument, a file or the log is wrong. Nothing has been written.
    """
    changes, force = arguments.settings(settings), arguments.flag(force, "force")
    asked = arguments.several(arguments.text, tests, "tests")
    folder, specimen = arguments.optional(arguments.path, out, "out"), None
    if folder is not None:
        outputs.check_free(folder, force)
    standard = None if rules is None else load_rules(arguments.document(rules, "rules"))
    progress = arguments.optional(arguments.callback, progress, "progress") or (lambda step: None)
    progress("Reading the samples")
    if log is None:
        root, specimen = _stored_record(setup, folder)
        material = _from_record(root, standard, asked, changes)
    elif standard is None:
        raise InputError("say which rules to judge by, with --rules; 'heliotest rules list' shows them")
    else:
        sources = arguments.logs(log)
        if folder is not None:
            outputs.check_spared(files_among(sources), folder)
        chosen = _chosen_tests(standard, asked)
        stated = load_setup(arguments.document(setup, "setup"))
        pictures = read_pictures(stated)
        header, read = log_header(stated, sources, standard, chosen, changes)
        material = _Material(
            header, read.samples, snapshot=snapshot_of(read.seam), pictures=pictures, older=read.older
        )
    refuse_idle_settings(material.definition.standard, changes, material.definition.tests)
    result = _write(material, folder, force, progress)
    return result.specimens[specimen] if specimen else result
