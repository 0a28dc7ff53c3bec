"""Real results of every test fit docs/schemas/results.json, and hold no key that it lacks."""

import json

import jsonschema
import pytest
from support.checkout import ROOT
from support.synthetic_logs import dynamic
from support.synthetic_logs.analysis import analysed, campaign_for, results_of
from support.synthetic_logs.outdoor import collector_log
from support.synthetic_logs.parts import as_samples
from support.synthetic_logs.stepped import angle_log, steady_log, step_log

import heliotest
from heliotest.engine.methods import TESTS
from heliotest.engine.results.assessment import assess

PUBLISHED = (ROOT / "docs/schemas/results.json").read_text(encoding="utf-8")
HEATERS = """format: 1
log: {rows: points}
"""
