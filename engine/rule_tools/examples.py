"""Runs the examples that a rule file carries."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from heliotest.engine.data.context import FACT_UNITS, Context
from heliotest.engine.data.derive import derive
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.windows import Windows
from heliotest.engine.judging.point_measures import PointMeasures
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.knowledge import units
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError, unknown
from heliotest.knowledge.rulebook.compiler import blaming
from heliotest.knowledge.rulebook.decisions import ACCEPTED, limits_text, measured_text
from heliotest.knowledge.rulebook.rulebook import Judgement, Rulebook
from heliotest.plans.setup import FluidSpec, Rated, Setup, Specimen

_STEP = 5.0
_EVENT = 3600.0
_END = 1_718_971_200.0
_DEFAULTS = {"area": 2.0, "max_temperature": 90.0, "water_mass": 150.0, "fluid_volume": 0.002}
_RATED = Rated(eta0_b=0.75, eta0_hem=0.74, kd=0.9, a1=3.5, a2=0.015, a5=7000, a8=0)
_MOST_SAMPLES = 200_000


def _given(
    book: Rulebook, name: str, known: Mapping[str, str], seen: tuple[str, ...] = ()
) -> dict[str, Array]:
    examples = book.file.test(book.test).examples
    example, path = examples[name], ("tests", book.test, "examples", name)
    given: dict[str, Array] = {}
    if example.like is not None:
        if example.like not in examples.keys() - {name, *seen}:
            raise book.file.place(*path, "like").error(
                unknown("example", example.like, examples.keys() - {name, *seen})
            )
        given = _given(book, example.like, known, (*seen, name))
    for written, texts in example.given.items():
        key, place = written.replace("-", "_"), book.file.place(*path, "given", written)
        if key not in known:
            raise place.error(unknown("name", written, known))
        with blaming(place, written):
            listed = (texts or [None]) if isinstance(texts, list) else [texts]
            given[key] = np.array([math.nan if t is None else units.quantity(t, known[key]) for t in listed])
    return given


def trial_rules(book: Rulebook, given: Mapping[str, Array], channels: list[str]) -> WindowRules:
    """The rules, bound to a made-up specimen that has whatever is not given."""
    first = {name: float(values[0]) for name, values in given.items()}
    stated: dict[str, Any] = {name: first.get(name, value) for name, value in _DEFAULTS.items()}
    stated |= {name: first[name] for name in ("tau", "tau95") if name in first}
    specimen = Specimen.model_construct(rated=_RATED, **stated)
    setup = Setup.model_construct(specimen=specimen, fluid=FluidSpec(name="water"))
    context = Context(setup, tuple(channels), first.get("step", _STEP))
    context.facts.update({name: value for name, value in first.items() if name in FACT_UNITS})
    window_rules = WindowRules(context, book.file, book.test)
    window_rules.facts.update({name: value for name, value in first.items() if name not in channels})
    return window_rules


def _judge_window(book: Rulebook, given: Mapping[str, Array]) -> Judgement:
    channels = [name for name in given if name in book.parser.vocabulary.channels]
    window_rules = trial_rules(book, given, channels)
    step = window_rules.context.step
    length = float(given["data"][0]) if "data" in given else _EVENT
    count = min(int((window_rules.reach(()) + length) / step) + 2, _MOST_SAMPLES)
    end = _END // window_rules.grid * window_rules.grid
    raw = Samples(
        end - step * np.arange(count)[::-1], {name: np.resize(given[name], count) for name in channels}
    )
    samples = window_rules.prepare(derive(raw, window_rules.context)).with_channels(raw.channels)
    start, ends = np.array([end - length]), np.array([end])
    event = Windows(start, ends, spans=dict.fromkeys(window_rules.method.spans, (start, ends)))
    window = window_rules.completed(event, samples, ())
    return window_rules.judgement(window_rules.read(samples, window), 0)


def _judge_points(book: Rulebook, given: Mapping[str, Array]) -> Judgement:
    columns = {name: values for name, values in given.items() if name in book.parser.vocabulary.channels}
    count = max(map(len, columns.values()), default=0)
    ends = np.arange(count, dtype=np.float64) * _EVENT
    points = Points(ends, ends, {name: np.resize(values, count) for name, values in columns.items()})
    facts = _DEFAULTS | {name: float(values[0]) for name, values in given.items()}
    return book.judge(book.read(lambda c: PointMeasures(points, facts, c.where), 1)[:, :, 0].T.tolist())


def _outcome(judgement: Judgement, book: Rulebook, rule: str) -> tuple[str, str]:
    """A rule's outcome, and the numbers behind it. With `each`, its worst."""
    ids = {c.id for c in book.criteria if rule in (c.id, c.rule)}
    checks = [check for check in judgement.checks if check.id in ids]
    if ids and not checks:
        return "waived", " (it is only for other specimens)"
    if not checks:
        blockers = judgement.decision.blockers if rule == ACCEPTED else ()
        return judgement.decision[rule], f" (by {', '.join(blockers)})" if blockers else ""
    check = min(checks, key=lambda check: ("fail", "unknown", "pass", "waived").index(check.outcome))
    return check.outcome, f" ({measured_text(check)}; the limit is {limits_text(check)})"


def failed_examples(book: Rulebook, campaign: Rulebook | None = None) -> Iterator[InputError]:
    """Without campaign rules, `book` reads plain facts, as the safety rules do."""
    books = [book, campaign] if campaign else [book]
    vocabularies = [each.parser.vocabulary for each in books]
    known = {
        k: v
        for words in vocabularies
        for k, v in {**words.facts, **words.window_facts, **words.channels}.items()
    }
    owners = {
        rule: each
        for each in reversed(books)
        for rule in (*each.specs, *(c.rule for c in each.criteria), ACCEPTED)
    }
    for name, example in book.file.test(book.test).examples.items():
        given = _given(book, name, known)
        judgements: dict[Rulebook, Judgement] = {}
        for rule, expected in example.expect.items():
            place = book.file.place("tests", book.test, "examples", name, "expect", rule)
            if rule not in owners:
                raise place.error(unknown("rule", rule, owners))
            if (owner := owners[rule]) not in judgements:
                if campaign is None:
                    judgements[owner] = book.explain({key: float(values[0]) for key, values in given.items()})
                else:
                    judgements[owner] = (_judge_window if owner is book else _judge_points)(owner, given)
            outcome, numbers = _outcome(judgements[owner], owner, rule)
            if outcome != expected:
                yield place.error(f"example '{name}': {rule} gives {outcome}, not {expected}{numbers}")
