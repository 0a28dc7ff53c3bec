"""Code that looks up a rule by its id declares it, and users hear when their rule file lacks it."""

import ast
import re
from functools import cache

import pytest
from support.checkout import ROOT

from heliotest.engine.methods import TESTS
from heliotest.engine.methods.angle_modifier.angles import admitting
from heliotest.engine.methods.steady_state.inlets import Inlets
from heliotest.engine.methods.thermosyphon.procedure import _period
from heliotest.engine.planning.reads import PLANNING_READS, reads_of
from heliotest.engine.results.assessment import assess
from heliotest.engine.sequencing.procedure import procedures_for
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.rulebook.files import load_rules, load_shipped_rules, shipped_rules
from heliotest.rule_tools.check import check
from heliotest.runs.in_memory import prepare
from heliotest.runs.inputs import read_inputs

LOOKUPS = ("definition", "plausible", "limits", "holds", "check", "defined", "_limits")
HOLDERS_OF_IDS = (".blockers", ".waived", ".specs", ".decision")
NAMING = ("Finding", "Deviation", "Read", "definitions")


@cache
def shipped_ids(test):
    specs = [load_shipped_rules(name).tests.get(test) for name in shipped_rules()]
    sections = ("definitions", "criteria", "conclusions", "campaign")
    return {name for spec in specs if spec for section in sections for name in getattr(spec, section)}


def texts(node):
    return {n.value for n in ast.walk(node) if isinstance(n, ast.Constant) and isinstance(n.value, str)}


def ids_in(node, known):
    """What is handed to a lookup, and any other text that spells a known id of several words."""
    if isinstance(node, ast.Call):
        name = ast.unparse(node.func).rpartition(".")[2]
        if name in NAMING:
            return set()
        if name in LOOKUPS and (plain := [arg for arg in node.args[:2] if isinstance(arg, ast.Constant)]):
            return texts(plain[0])
    if isinstance(node, ast.Compare) and ast.unparse(node.comparators[0]).endswith(HOLDERS_OF_IDS):
        return texts(node.left)
    if isinstance(node, ast.JoinedStr) and any(re.fullmatch(r"-[a-z-]+|[a-z-]+-", t) for t in texts(node)):
        parts = (re.escape(p.value) if isinstance(p, ast.Constant) else r"\w+" for p in node.values)
        return set(filter(re.compile("".join(parts)).fullmatch, known))
    if isinstance(node, ast.Constant):
        return {node.value} & {name for name in known if "-" in name} - set(TESTS)
    return set().union(*(ids_in(child, known) for child in ast.iter_child_nodes(node)))


@pytest.mark.parametrize(
    "folder", [*sorted(p.parent for p in ROOT.glob("engine/methods/*/__init__.py")), ROOT / "engine/planning"]
)
def test_no_id_is_read_without_being_declared(folder):
    tests = [name for name, entry in TESTS.items() if entry.method.startswith(f".{folder.name}.")] or TESTS
    known = set().union(*map(shipped_ids, tests))
    declared = {read.id for test in tests for read in reads_of(test)}
    if folder.name == "planning":
        declared |= {read.id for reads in PLANNING_READS.values() for read in reads}
    for path in folder.glob("*.py"):
        read = ids_in(ast.parse(path.read_text(encoding="utf-8")), known)
        assert read <= declared, f"{path} reads {read - declared}: add it to the class's 'reads'"


def test_that_search_finds_each_way_of_reading():
    code = 'book.limits("a"); "b" in latest.decision.blockers; get("c-d"); f"{kind}-f"; Finding("g-h")'
    assert ids_in(ast.parse(code), {"c-d", "e-f", "g-h"}) == {"a", "b", "c-d", "e-f"}


def test_no_shipped_standard_lacks_an_id():
    for name in shipped_rules():
        for test, spec in load_shipped_rules(name).tests.items():
            reads = reads_of(test) if test in TESTS else PLANNING_READS.get(test, ())
            assert not [read.id for read in reads if read.is_missed_in(spec)], name


def renamed(tmp_path, standard, old):
    path = tmp_path / "lab.yaml"
    path.write_text(load_rules(standard).text.replace(old, "our-own"), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "rule", ["irradiance-floor", "irradiance-steady", "diffuse-fraction", "ambient-range"]
)
def test_a_renamed_rule_is_told_by_the_check_and_before_a_run(tmp_path, cli, rule):
    path, said = (
        renamed(tmp_path, "ashrae-93-1986", rule),
        f"steady-state: the rule file has no rule '{rule}'",
    )
    checked = cli("rules", "check", path, "--json").json
    assert checked["ok"]
    assert any(text.startswith(said) for text in checked["absent"])
    assert any(text.startswith(said) for text in read_inputs("efficiency", rules=path).cautions())


def test_an_optional_id_is_listed_without_a_warning():
    checked = check(load_rules("ashrae-93-1977"))
    assert (checked.absent, "steady-state.diffuse-fraction" in checked.left_out) == ([], True)


@pytest.mark.parametrize("name", ["proctor", "aranovitch", "my-lab"])
def test_the_examples_give_no_warning(name):
    assert check(load_rules(ROOT / f"examples/{name}.yaml")).absent == []


def test_levels_without_their_tolerance_give_a_warning(tmp_path):
    [warning] = check(load_rules(renamed(tmp_path, "ashrae-93-1986", "level-tolerance"))).absent
    assert "no definition 'level-tolerance'" in warning


@pytest.mark.parametrize(("lacking", "hours"), [("collecting", 9), ("cooling", 3)])
def test_a_phase_that_the_rules_lack_lasts_as_in_the_standard(tmp_path, lacking, hours):
    path = tmp_path / "lab.yaml"
    path.write_text(f"extends: cns-b7277\ntests: {{{lacking}: null}}")
    assert _period(load_rules(path), {}, lacking) == hours * 3600


def test_an_analysis_tells_what_it_could_not_read(tmp_path):
    rules = renamed(tmp_path, "cns-b7277", "severe-reverse-flow")
    heater = assess(prepare(read_inputs("thermosyphon", rules=rules)).campaigns)["results"]
    notes = next(iter(heater["specimens"].values()))["tests"]["cooling"]["notes"]
    assert any("no rule 'severe-reverse-flow'" in note for note in notes)


@pytest.mark.parametrize(
    ("own", "planned", "expected"),
    [
        ("nearest(mean(angle), 0 deg, 20 deg, 40 deg)", [20], None),
        ("nearest(mean(angle), 0 deg, 20 deg)", [30], "nearest(mean(angle), 0 deg, 20 deg, 30 deg)"),
        ("nearest(max(angle), 0 deg, 60 deg)", [50], "nearest(max(angle), 0 deg, 50 deg, 60 deg)"),
        ("2 * 30 deg", [50], "nearest(mean(angle), 2 * 30 deg, 50 deg)"),
    ],
)
def test_a_plan_adds_its_angles_to_those_of_the_lab(tmp_path, own, planned, expected):
    path = tmp_path / "lab.yaml"
    test = f"  angle-modifier:\n    definitions:\n      test-angle: {own}"
    path.write_text(f"format: 1\nextends: ashrae-93-1986\ntests:\n{test}")
    settings = admitting(planned, load_rules(path), "angle-modifier")
    assert settings == ([f"angle-modifier.test-angle={expected}"] if expected else [])


def test_a_plan_cannot_add_angles_to_rules_that_list_none(tmp_path):
    rules = load_rules(renamed(tmp_path, "ashrae-93-1986", "test-angle"))
    assert admitting([0, 45], rules, "angle-modifier") == []
    with pytest.raises(InputError, match="needs the definition 'test-angle'"):
        admitting([50], rules, "angle-modifier")


def test_a_run_aims_within_the_limits_of_the_lab():
    settings = ["quasi-dynamic.incidence.max=40 deg", "quasi-dynamic.wind.max=2 m/s"]
    run = prepare(
        read_inputs("quasi-dynamic", rig="simulated-tracking", setup="flat-plate", settings=settings)
    )
    state = run.station.loops[0].state
    procedure = procedures_for(state.mounting)["quasi-dynamic"]
    procedure.memory["fan"] = 1.0
    procedure._trim_fan(state, 3.0)
    assert 1 <= 3.0 * procedure.memory["fan"] <= 2
    state.time = state.noon + 5 * 3600
    procedure._open_period(state)
    assert 30 < procedure.memory["off"] < 40


def test_a_run_takes_as_many_inlet_levels_as_the_lab_asks():
    run = prepare(read_inputs("efficiency", rules="ashrae-93-1977", settings=["inlet-levels.min=3"]))
    inlets = Inlets(run.station.loops[0].state.mounting, "steady-state")
    assert len(inlets.wanted(run.campaigns[""], ambient=20.0)) == 3
