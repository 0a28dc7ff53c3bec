"""A new test needs one package and one entry."""

import ast
import re
from typing import get_args

import pytest
from support import toy_test
from support.checkout import ROOT
from support.synthetic_logs.stepped import steady_log, write

import heliotest
from heliotest.engine.judging.vocabulary import method_for
from heliotest.engine.methods import TESTS, Subject
from heliotest.engine.planning.planned_order import PlannedOrder
from heliotest.engine.sequencing.procedure import procedure_for


@pytest.fixture
def toy_rules(monkeypatch, tmp_path):
    monkeypatch.setitem(TESTS, toy_test.NAME, toy_test.ENTRY)
    path = tmp_path / "toy.yaml"
    path.write_text(toy_test.RULES)
    return path


def test_every_entry_names_its_classes():
    for name, entry in TESTS.items():
        assert method_for(name).name == name
        assert (procedure_for(name) is None) == (entry.procedure is None)


def test_a_new_test_is_checked_and_analysed(toy_rules, tmp_path):
    assert heliotest.rules_check(toy_rules)["absent"] == []
    assert "PeakExtras" in heliotest.schema("results")["$defs"]
    log = steady_log(inlets=(20,), eta0=0.7, a1=0, a2=0, noise=0)
    result = heliotest.analyze(*write(tmp_path, log), rules=toy_rules, out=tmp_path / "out")
    assert result.results["tests"]["peak"]["values"]["peak"]["value"] == pytest.approx(0.7, abs=0.002)


def test_a_new_test_is_run_in_planned_order_and_reported(toy_rules, tmp_path, monkeypatch):
    chosen, choose = [], PlannedOrder.choose
    monkeypatch.setattr(PlannedOrder, "choose", lambda *both: chosen.append(choose(*both)) or chosen[-1])
    plan = tmp_path / "plan.yaml"
    plan.write_text("format: 1\ntests: {peak: {flow: 0.02 kg/(s m2)}}\nhours: {from: '10:00', to: '15:00'}")
    result = heliotest.run(
        plan, rig="simulated-tracking", setup="flat-plate", rules=toy_rules, days=3, out=tmp_path / "out"
    )
    assert "peak" in {task.test for task in chosen if task}
    assert result.results["complete"]
    assert result.results["tests"]["peak"]["periods"] >= 2
    assert "Peak efficiency" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_no_source_file_outside_the_methods_names_a_test():
    names = set(TESTS) - set(get_args(Subject))
    quoted = re.compile(f"""["']({"|".join(names)})["']""")
    for folder in ("knowledge", "plans", "engine", "io", "src/heliotest"):
        for path in (ROOT / folder).rglob("*"):
            if path.suffix in (".html", ".js"):
                assert not quoted.findall(path.read_text(encoding="utf-8")), path
            elif path.suffix == ".py" and not path.is_relative_to(ROOT / "engine/methods"):
                text = path.read_text(encoding="utf-8")
                nodes = ast.walk(ast.parse(text)) if quoted.search(text) else ()
                assert not names & {node.value for node in nodes if isinstance(node, ast.Constant)}, path
