import random

import pytest
from support.checkout import ROOT
from support.synthetic_logs.analysis import last_judgement
from support.synthetic_logs.files import write_variant
from support.synthetic_logs.steady import steady

from heliotest.engine.methods import TESTS
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.rulebook.files import load_rules, rules_from_text, shipped_rules
from heliotest.knowledge.rulebook.inference import truth
from heliotest.knowledge.rulebook.settings import apply_settings
from heliotest.rule_tools.check import books_of, check

EXAMPLES = [ROOT / "examples" / f"{name}.yaml" for name in ("aranovitch", "proctor")]


@pytest.mark.parametrize("name", [*shipped_rules(), *EXAMPLES], ids=lambda name: getattr(name, "stem", name))
def test_a_shipped_file_is_sound_and_shown_whole(name):
    rules = load_rules(name)
    checked = check(rules)
    assert [str(problem) for problem in checked.problems] == []
    assert checked.examples > 0
    assert rules_from_text(rules.text, rules.name).document.data["tests"] == rules.document.data["tests"]


def concluded(book, outcomes):
    outcomes = dict(outcomes)
    for conclusion in book.conclusions:
        outcomes[conclusion.id] = truth(conclusion.logic, outcomes)
    return [outcomes[conclusion.id] for conclusion in book.conclusions]


@pytest.mark.parametrize("name", shipped_rules())
def test_every_criterion_moves_a_conclusion(name):
    rules, chance = load_rules(name), random.Random(1)
    for book in (book for test in rules.tests for book in books_of(rules, test)):
        ids = [criterion.id for criterion in book.criteria]
        read = {rule for conclusion in book.conclusions for rule in conclusion.logic.inputs}
        trials = [
            {rule: "fail" if chance.random() < share else "pass" for rule in ids}
            for share in [0, 1, *[0.1, 0.5, 0.9] * 200]
        ]
        # What no conclusion reads is a label, and so a conclusion in itself.
        assert not any(book.specs[rule].required for rule in set(ids) - read)
        for rule in read.intersection(ids):
            flipped = (
                concluded(book, t | {rule: "pass"}) != concluded(book, t | {rule: "fail"}) for t in trials
            )
            assert any(flipped), rule


@pytest.mark.parametrize("name", shipped_rules())
def test_every_limit_of_a_standard_has_a_source(name):
    tests = [test for key, test in load_rules(name).tests.items() if key in TESTS]
    limits = {
        rule: spec for test in tests for rule, spec in (test.criteria | test.campaign).items() if spec.measure
    }
    assert [rule for rule, spec in limits.items() if not (spec.source and spec.confirmed)] == []


@pytest.mark.parametrize(
    ("body", "line", "words"),
    [
        ("criteria:\n  wnd: {max: 3}", 5, "Did you mean 'wind'"),
        ("criteria:\n  wnd: null", 5, "Did you mean 'wind'"),
        ("criteria:\n  wind:\n    mx: 3", 6, "Did you mean 'max'"),
        ("criteria:\n  wind:\n    max: 3 K", 6, "the measure is in m/s"),
        ("criteria:\n  wind:\n    max: 3 mpg", 6, "Did you mean 'mph'"),
        ("criteria:\n  wind:\n    max: [3]", 6, "one value"),
        ("criteria:\n  wind:\n    over: 5", 6, "a period is a time"),
        ("criteria:\n  wind: {min: 5}", 5, "min .* is above max"),
        ("criteria:\n  inlet-steady:\n    max: 1 C", 6, "difference"),
        ("criteria:\n  inlet-steady: {max: -1}", 5, "never below 0 K"),
        ("criteria:\n  irradiance-floor: {min: 7900}", 5, "never above"),
        ("criteria:\n  new:\n    measure: mean(wnd)\n    max: 3 m/s", 6, "Did you mean 'wind'"),
        ("criteria:\n  new:\n    measure: mean(wind)\n    max: 3", 7, "needs a unit"),
        ("criteria:\n  new: {measure: mean(wind)}", 5, "'min' or 'max'"),
        ("criteria:\n  new: {measure: mean(wind), min: 5 m/s}", 5, "both 'wind' and 'new'"),
        ("criteria:\n  wind:", 5, "write null to remove it"),
        ("campaign:\n  # enough-points: {min: 4}", 4, "write null to remove it"),
        ("criteria:\n  - wind", 4, "expected keys with values"),
        ("criteria:\n  new: {measure: sd(flow) / mean(flow), max: 1}", 5, "such as '1 %'"),
        ("criteria:\n  new: {measure: mean(humidity), max: 80}", 5, "such as '80 %'"),
        ("definitions:\n  wind: 3 m/s", 5, "is a channel"),
        ("definitions:\n  level-tolerence: 5 %", 5, "Did you mean 'level-tolerance'"),
        ("campaign:\n  c: {measure: count(), over: 1 h, min: 1}", 5, "with 'where'"),
        ("critera: {}", 4, "Did you mean 'criteria'"),
        ("windows:\n  data: 5 mins", 5, "Did you mean 'min'"),
        ("windows:\n  data: -5 min", 5, "must lie between"),
        ("definitions:\n  a: b + 1\n  b: a", 6, "defined by itself"),
        ("definitions:\n  spare: 1 + wnd", 5, "Did you mean 'wind'"),
        ("conclusions:\n  c:\n    any:\n      - wind\n      - stedy", 8, "Did you mean 'steady'"),
        ("conclusions:\n  c: {all: [d]}\n  d: {not: c}", (5, 6), "circle"),
        ("conclusions:\n  c: {all: [steady, {not: inlet-steady}]}", 5, "can never hold"),
        ("campaign:\n  c: {measure: count(), where: inlet, min: 1}", 5, "comparison"),
        ("examples:\n  e:\n    given: {wind: 9 m/s}\n    expect: {wind: pass}", 7, "gives fail, not pass"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, cli, body, line, words):
    path = write_variant(tmp_path, body)
    finished = cli("rules", "check", path, "--json")
    assert finished.status == 2
    with pytest.raises(InputError, match=words):
        raise InputError(finished.json["error"]["message"])
    assert finished.json["error"]["file"] == str(path)
    assert finished.json["error"]["line"] in (line if isinstance(line, tuple) else [line])


def test_extends_goes_through_files_and_refuses_circles(tmp_path):
    write_variant(tmp_path, "criteria: {flow-steady: {max: 2}, inlet-steady: null}", name="huang-1990.yaml")
    top = write_variant(tmp_path, "criteria: {wind: {max: 8 mph}}", extends="huang-1990.yaml")
    test = load_rules(top).tests["steady-state"]
    assert (test.criteria["flow-steady"].max, test.criteria["wind"].max) == ("2 %", "8 mph")
    assert test.criteria["wind"].confirmed is None
    assert "inlet-steady" not in {*test.criteria, *test.conclusions["steady"].all}
    write_variant(tmp_path, "criteria: {}", extends="lab.yaml", name="huang-1990.yaml")
    with pytest.raises(InputError, match="in turn"):
        load_rules(top)


def test_a_bare_number_takes_the_unit_of_the_definition_it_replaces(tmp_path):
    body = "definitions: {level-tolerance: 5, haze: 20 %}\ncriteria: {diffuse-fraction: {max: haze}}"
    rules = apply_settings(load_rules(write_variant(tmp_path, body)), ["diffuse-fraction.max=25"])
    test = rules.tests["steady-state"]
    assert (test.definitions["level-tolerance"].value, test.criteria["diffuse-fraction"].max) == (
        "5 %",
        "25 %",
    )


def test_null_removes_a_whole_section(tmp_path):
    test = load_rules(write_variant(tmp_path, "criteria: null\ncampaign: null")).tests["steady-state"]
    assert test.criteria == test.conclusions == test.campaign == {}


def test_an_edited_copy_does_not_pass_for_the_standard(tmp_path, cli):
    copy = tmp_path / "huang-1990.yaml"
    copy.write_text(cli("rules", "show", "huang-1990", "--set", "wind.max=9").out, encoding="utf-8")
    rules = load_rules(copy)
    wind = rules.tests["steady-state"].criteria["wind"]
    assert (rules.name, wind.confirmed, wind.source.endswith("(changed)")) == ("huang-1990.yaml", None, True)


@pytest.mark.parametrize(
    ("setting", "rule", "limit", "unit"),
    [
        ("wind.max=3", "wind", 3, "m/s"),
        ("wind.max=8 mph", "wind", 3.57632, "m/s"),
        ("steady-state.flow-steady.max=3", "flow-steady", 3, "%"),
        ("wind.max=3 m s-1", "wind", 3, "m/s"),
        ("irradiance-steady.max=10 Btu/hr-ft2", "irradiance-steady", 31.545907, "W/m2"),
        ("incidence.max=25", "incidence", 25, "deg"),
        ("inlet-steady.max=0.9 R", "inlet-steady", 0.5, "K"),
    ],
)
def test_a_setting_is_in_the_rules_own_unit(setting, rule, limit, unit):
    found = last_judgement(steady(), "ashrae-93-2003", [setting]).check(rule)
    assert (found.max, found.unit) == (limit, unit)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("wnd.max=3", "'wind.max'"),
        ("wind=3", "'wind.m"),
        ("wind.max", "KEY=VALUE"),
        ("wind.max=null", "'min' or"),
    ],
)
def test_a_wrong_setting_is_named(setting, words):
    with pytest.raises(InputError, match=words) as caught:
        apply_settings(load_rules("huang-1990"), [setting])
    assert caught.value.file == f"--set {setting}"
