"""Real results of every test fit docs/schemas/results.json, and hold no key that it lacks."""

import json

import jsonschema
import pytest
from support.checkout import ROOT
from support.synthetic_logs import dynamic, items
from support.synthetic_logs.analysis import analysed, campaign_for, results_of
from support.synthetic_logs.outdoor import collector_log
from support.synthetic_logs.parts import as_samples
from support.synthetic_logs.stepped import angle_log, steady_log, step_log

from heliotest.engine.methods import TESTS
from heliotest.engine.results.assessment import assess
from heliotest.runs.in_memory import simulate
from heliotest.runs.inputs import read_inputs

PUBLISHED = (ROOT / "docs/schemas/results.json").read_text(encoding="utf-8")
FIELD = "tilt: 35, azimuth: 180, rated: {eta0_b: 0.8, kd: 0.9, a1: 3, a2: 0.01, a5: 8000}"


def of_dynamic_log(log, kind, rules, test):
    samples = as_samples(log)
    campaign = campaign_for(samples, rules, (), dynamic.dynamic_setup(log, kind), None, tests=test)
    campaign.feed(samples, final=True)
    return assess({"": campaign})["results"]


def of_heaters():
    return assess(simulate(read_inputs("thermosyphon"), days=3).campaigns)["results"]


RESULTS = {
    "time-constant": lambda: results_of(step_log(), "time-constant"),
    "angle-modifier": lambda: results_of(angle_log(), "angle-modifier", specimen={"tracking": "two-axis"}),
    "steady-state": lambda: results_of(steady_log(), "steady-state"),
    "quasi-dynamic": lambda: of_dynamic_log(
        dynamic.liquid_log(1), "glazed", "iso-9806-2017", "quasi-dynamic"
    ),
    "all-weather": lambda: of_dynamic_log(dynamic.liquid_log(1), "glazed", "all-weather", "all-weather"),
    "air-dynamic": lambda: of_dynamic_log(dynamic.air_log(1), "air", "xu-2012", "air-dynamic"),
    "pressure-drop": lambda: items.analysed(items.drop_log(), "pressure-drop").results,
    "stagnation": lambda: items.analysed(items.dry_log(), "stagnation").results,
    "field": lambda: analysed(collector_log(1), "mccumber-1978", FIELD)[0],
    "power-check": lambda: analysed(collector_log(1), "iso-24194", FIELD)[0],
    "rolling-power-check": lambda: analysed(collector_log(1), "iso-24194", FIELD, test="rolling-power-check")[
        0
    ],
    "collecting cooling": of_heaters,
}


def closed_schema():
    """The published one allows further keys, for later releases. Only a finding's are free today."""
    schema = json.loads(PUBLISHED)
    parts, shared = schema["$defs"], {"FindingResult"}
    for test in parts["SpecimenResults"]["properties"]["tests"]["properties"].values():
        test["unevaluatedProperties"] = False
        shared |= {part["$ref"].rpartition("/")[2] for part in test["allOf"]}
    for name in parts.keys() - shared:
        parts[name]["additionalProperties"] = False
    return schema


def complaints(results):
    errors = jsonschema.Draft202012Validator(closed_schema()).iter_errors(results)
    return [f"{e.json_path}: {e.message[-200:]}" for error in errors for e in error.context or [error]]


def test_the_published_schema_is_current(cli):
    assert json.loads(PUBLISHED) == cli("schema", "results").json, "run 'make schemas'"


def test_every_test_is_tried():
    assert set(" ".join(RESULTS).split()) == set(TESTS)


@pytest.mark.parametrize("tests", RESULTS)
def test_real_results_fit(tests):
    results = RESULTS[tests]()
    assert complaints(results) == []
    specimen = next(iter(results.get("specimens", {"": results}).values()))
    for test in tests.split():
        assert specimen["tests"][test]["points"]["accepted"] > 0
    specimen["tests"][test]["misspelt"] = 1
    assert complaints(results)
