"""Running the product on a made-up log."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

from heliotest.engine.diagnosis import diagnose
from heliotest.engine.results.assessment import assess
from heliotest.knowledge import documents
from heliotest.knowledge.rulebook.files import load_rules
from heliotest.plans.setup import Setup
from heliotest.records.header import RecordHeader
from support.synthetic_logs.dynamic import dynamic_setup
from support.synthetic_logs.files import setup_text, write_log
from support.synthetic_logs.parts import AREA, as_samples
from support.synthetic_logs.sky import CLEAR_SITE
from support.synthetic_logs.steady import SETUP
from support.synthetic_logs.stepped import plate_setup


def campaign_for(
    samples, rules="huang-1990", settings=(), setup=SETUP, step=4.0, masks=(), tests="steady-state", beside=()
):
    """A campaign that has been fed nothing yet. With `step=None`, the samples' own step is taken."""
    setup, keys = documents.parse(setup, "setup.yaml").validate(Setup), list(samples.channels)
    step = step or float(np.median(np.diff(samples.time)))
    header = RecordHeader("log", setup, load_rules(rules), tests.split(), keys, step, settings)
    header = replace(header, beside={name: load_rules(name).text for name in beside})
    return header.campaign("", samples.between, masks)


def judged(samples, *arguments, **options):
    campaign = campaign_for(samples, *arguments, **options)
    campaign.feed(samples)
    return campaign


def last_judgement(samples, *arguments, **options):
    return judged(samples, *arguments, **options).judges["steady-state"].explain_latest()


def campaign_of(log, tests, rules="huang-1990", specimen=None, block=None, settings=(), **more):
    """A campaign that has judged a `stepped` log to its end, `block` samples at a time."""
    samples, block = as_samples(log), block or len(log)
    campaign = campaign_for(samples, rules, settings, plate_setup(specimen, **more), None, tests=tests)
    for first in range(0, len(samples), block):
        campaign.feed(samples.take(slice(first, first + block)), final=first + block >= len(samples))
    return campaign


def results_of(*arguments, **options):
    return assess({"": campaign_of(*arguments, **options)})["results"]


def values_of(results, test):
    return {name: entry["value"] for name, entry in results["tests"][test]["values"].items()}


def analysed(samples, rules, specimen="tilt: 35, azimuth: 180", more="", settings=(), area=AREA, test=None):
    """Diagnoses and judges an `outdoor` log. Returns the results, the report's details, and the points."""
    setup = setup_text(yaml.safe_load(f"{{area: {area} m2, {specimen}}}"), site=CLEAR_SITE) + more
    test = test or next(iter(load_rules(rules).tests))
    campaign = campaign_for(samples, rules, settings, setup, None, tests=test)
    findings, campaign.masks = diagnose(samples, campaign)
    campaign.feed(samples, final=True)
    found = assess({"": campaign}, {"": findings})
    return found["results"], found["details"][""]["tests"][test], campaign.points(test)


@pytest.fixture(scope="session")
def analysed_dynamic(cli, tmp_path_factory):
    """Gives a function that runs `heliotest analyze` on a `dynamic` log."""

    def analyse(log, kind, rules, *flags, **more):
        folder = tmp_path_factory.mktemp("dynamic")
        files = write_log(folder, log, dynamic_setup(log, kind, **more), "%.4f")
        test = "air-dynamic" if kind == "air" else "quasi-dynamic"
        options = ("--rules", rules, "--test", test, "--out", folder / "out", "--json", *flags)
        done = cli("analyze", *files, *options)
        assert done.status in (0, 3), done.out + done.err
        done.folder, done.test = folder / "out", done.json["tests"][test]
        done.values = values_of(done.json, test)
        done.missing = {need["id"]: need["message"] for need in done.json["missing"]}
        return done

    return analyse
