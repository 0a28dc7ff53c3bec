import numpy as np
import pytest
import yaml
from support.synthetic_logs import lab_log

import heliotest
from heliotest.workbench.opened_job import open_job
from heliotest.workbench.tuning import limits
from heliotest.workbench.why import why
from heliotest.workbench.workspace import Job


def test_each_rule_draws_the_logs_own_samples_on_its_limits_scale(workbench):
    with open_job(Job("lab", workbench.folder / "lab")) as job:
        rules = why(job, "2024-06-03T11:22:30", None)["rules"]
    drawn = {rule["id"]: rule["plot"].figure.series[0].y for rule in rules if rule["plot"]}
    log = lab_log.frame().query("time <= '2024-06-03 11:24'")  # the end of the point that holds the moment
    assert drawn["wind"] == pytest.approx(log.wind.to_numpy()[-30:])
    assert drawn["diffuse-fraction"].mean() == pytest.approx(10, abs=0.01)
    sun = log.sun.to_numpy()[-len(drawn["irradiance-steady"]) :]
    assert drawn["irradiance-steady"] == pytest.approx(100 * np.abs(sun / sun.mean() - 1))
    assert set(drawn["sampling"]) == {10}


def test_a_saved_file_keeps_what_the_record_had_already_changed(workbench, tmp_path, cli):
    own = {"tests": {"steady-state": {"criteria": {"sampling": None, "wind": {"max": 8}}}}}
    first = heliotest.analyze(
        workbench.folder / "lab", rules={"extends": "huang-1990", **own}, settings={"inlet-steady.max": 0.5}
    )
    printed = cli("rules", "save", first.folder, "--set", "flow-steady.max=2", "--title", "no: #1", "--json")
    saved = yaml.safe_load(printed.json["text"])
    assert (saved["extends"], saved["title"]) == ("huang-1990", "no: #1")
    assert saved["tests"]["steady-state"] == {
        "criteria": {
            "sampling": None,
            "wind": {"max": "8 m/s"},
            "inlet-steady": {"max": "0.5 K"},
            "flow-steady": {"max": "2 %"},
        }
    }


def test_a_formula_that_the_setup_settles_gets_a_slider(workbench):
    result = heliotest.analyze(workbench.folder / "lab", rules="iso-9806-2017")
    with open_job(Job("iso", result.folder)) as job:
        found = {limit["key"]: limit for limit in limits(job)}
    # The standard's limits for a glazed collector.
    for key, text in (("irradiance-floor.min", "700 W/m2"), ("wind.min", "2 m/s")):
        assert found[key]["text"] == text and found[key]["slider"] and "unglazed" in found[key]["formula"]
    assert not found["warmed-up.max"]["slider"]
