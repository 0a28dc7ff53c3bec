"""Judges a log, or a record again, into a folder of results."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from heliotest import arguments
from heliotest.engine.data.corrections import corrected
from heliotest.engine.data.events import Event, Mask
from heliotest.engine.data.samples import Samples
from heliotest.engine.results.assessment import assess
from heliotest.io.record import Record
from heliotest.io.record.chain import refuse_broken
from heliotest.knowledge.documents import Named
from heliotest.knowledge.errors import InputError, unknown
from heliotest.knowledge.rulebook.files import RuleFile, load_rules
from heliotest.knowledge.rulebook.settings import refuse_idle_settings
from heliotest.plans.setup import load_setup
from heliotest.records import outputs
from heliotest.records.folders import locate, temporary_result
from heliotest.records.header import RecordHeader
from heliotest.records.replacing import move_in, replacing
from heliotest.records.replay import diagnosis, findings_of, into, judge_all
from heliotest.records.result import Result

if TYPE_CHECKING:
    from heliotest.io.logs.load import LogSource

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


def _chosen_tests(rules: RuleFile, asked: Sequence[str], before: Sequence[str] = ()) -> list[str]:
    tests = list(dict.fromkeys(asked))
    for test in tests:
        if test not in rules.tests:
            raise InputError(f"{rules.name}: {unknown('test', test, rules.tests)}")
    return tests or [test for test in before if test in rules.tests] or [next(iter(rules.tests))]


def _files(sources: "Sequence[LogSource]") -> list[Path]:
    """The paths given, and those of open files."""
    from heliotest.io.logs.source import HeldFile, path_of

    return [path_of(source) for source in sources if isinstance(source, Path | HeldFile)]


def _from_log(
    setup_name: Named,
    sources: "Sequence[LogSource]",
    rules: RuleFile,
    tests: list[str],
    settings: list[str],
) -> _Material:
    from heliotest.io.logs.load import load_log

    setup = load_setup(setup_name)
    log = load_log(setup, sources)
    setup = setup.model_copy(update={"origin": log.origin})
    samples, rows = log.samples, setup.has_point_rows
    awake = samples.time[samples["idle"] != 1] if "idle" in samples else samples.time
    names = [path.name for path in _files(sources)]
    definition = RecordHeader(
        "log", setup, rules, tests, list(samples.channels), 1.0 if rows else _longest_usual_wait(awake),
        settings, log.zone, rows, log.timed, log.averaging, notes=log.notes, more={"logs": names},
        repairs=log.repairs, steps=log.steps,
    )  # fmt: skip
    return _Material(definition, samples)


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
    if not material.diagnosed:
        events, bad_readings = diagnosis(samples, campaigns)
        masks = [(mask, 0.0) for mask in bad_readings]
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

    def published_in(folder: Path) -> Result:
        _judge(material, folder)
        return outputs.publish(folder)

    if out is None:
        return temporary_result(published_in)
    with tempfile.TemporaryDirectory(prefix="heliotest-", ignore_cleanup_errors=True) as scratch:
        _judge(material, Path(scratch))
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
    if log is None:
        root, specimen = _stored_record(setup, folder)
        material = _from_record(root, standard, asked, changes)
    elif standard is None:
        raise InputError("say which rules to judge by, with --rules; 'heliotest rules list' shows them")
    else:
        sources = arguments.logs(log)
        if folder is not None:
            outputs.check_spared(_files(sources), folder)
        chosen = _chosen_tests(standard, asked)
        material = _from_log(arguments.document(setup, "setup"), sources, standard, chosen, changes)
    refuse_idle_settings(material.definition.standard, changes, material.definition.tests)
    result = _write(material, folder, force)
    return result.specimens[specimen] if specimen else result
