"""Judges a log, or a record again, into a folder of results."""

import shutil
import tempfile
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from heliotest import outputs
from heliotest.definition import Definition
from heliotest.engine.assessment import assess
from heliotest.engine.diagnosis import diagnose
from heliotest.engine.protocols import Event, Mask
from heliotest.engine.samples import Samples
from heliotest.io.record import Record
from heliotest.knowledge.errors import InputError, unknown
from heliotest.knowledge.rule_files import RuleFile, load_rules
from heliotest.knowledge.rule_settings import Settings, settings_list
from heliotest.plans.setup import load_setup
from heliotest.replay import finding_event, findings_of, into, judge_all
from heliotest.result import Result

if TYPE_CHECKING:
    from pandas import DataFrame

Location = str | PathLike[str]


@dataclass(frozen=True)
class _Material:
    """What goes into a new record."""

    definition: Definition
    samples: Samples
    events: Sequence[Event] = ()
    masks: Sequence[Mask] = ()
    diagnosed: bool = False


def usual_step(time: np.ndarray[tuple[int, ...], np.dtype[np.float64]]) -> float:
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
    definition = Definition(
        "log", setup, rules, tests, list(samples.channels), 1.0 if rows else usual_step(awake),
        settings, log.zone, rows, log.timed, log.averaging, notes=log.notes, more={"logs": names},
    )  # fmt: skip
    return _Material(definition, samples)


def _from_record(
    folder: Path, rules: RuleFile | None, tests: str | Sequence[str] | None, settings: list[str]
) -> _Material:
    with Record.open(folder) as record:
        old = Definition.from_header(record.header)
        definition = replace(
            old,
            standard=rules or old.standard,
            tests=_chosen_tests(rules or old.standard, tests, old.tests),
            settings=settings if rules else [*old.settings, *settings],
            more={**old.more, "judged_again": record.hash},
        )
        return _Material(definition, record.samples(), record.events(), record.masks(), diagnosed=True)


def _write(material: _Material, folder: Path, force: bool) -> Result:
    definition, samples = material.definition, material.samples
    campaigns = definition.campaigns(samples.between)
    events, masks = list(material.events), list(material.masks)
    for specimen, campaign in {} if material.diagnosed else campaigns.items():
        findings, bad_readings = diagnose(samples, campaign)
        events += [finding_event(float(samples.time[0]), specimen, finding) for finding in findings]
        masks += bad_readings
    outputs.claim(folder, force)
    with Record.create(folder, definition.header()) as record:
        record.add_samples(samples)
        for event in events:
            record.add_event(event)
        for mask in masks:
            record.add_mask(mask)
        for campaign in campaigns.values():
            campaign.masks += masks
        judge_all(campaigns, [samples], into(record))
        record.add_assessment(assess(campaigns, findings_of(record)))
    return outputs.publish(folder)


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
    if out is not None:
        outputs.check_free(Path(out), force)
    standard = None if rules is None else load_rules(Path(rules) if isinstance(rules, PathLike) else rules)
    if log is None:
        if not Path(setup).is_dir():
            raise InputError("give a setup file and a log, or the folder of a record", setup)
        if out is not None and Path(out).resolve() == Path(setup).resolve():
            raise InputError("a record is judged again into another folder: change --out", setup)
        material = _from_record(Path(setup), standard, tests, changes)
    elif standard is None:
        raise InputError("say which rules to judge by, with --rules; 'heliotest rules list' shows them")
    else:
        paths = [log] if isinstance(log, str | PathLike) else log
        source = [Path(path) for path in paths] if isinstance(paths, Sequence) else paths
        material = _from_log(setup, source, standard, _chosen_tests(standard, tests), changes)
    if out is not None:
        return _write(material, Path(out), force)
    scratch = tempfile.mkdtemp(prefix="heliotest-")
    try:
        result = _write(material, Path(scratch), force)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(result, shutil.rmtree, scratch, ignore_errors=True)
    return result
