from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pytest
import yaml
from support import drawn

import heliotest
from heliotest import arguments
from heliotest.engine.data.points import Points
from heliotest.engine.fit import Fit
from heliotest.engine.judging.precision import doubt, too_wide
from heliotest.engine.methods.all_weather.design import Design
from heliotest.engine.results.assessment import assess
from heliotest.engine.sequencing import rig_state
from heliotest.io.record import Record
from heliotest.io.report.wording import standing
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.knowledge.rulebook.files import load_rules
from heliotest.plans.plan import load_plan
from heliotest.plans.setup import load_setup
from heliotest.records.header import RecordHeader
from heliotest.records.replay import replay
from heliotest.runs.in_memory import prepare
from heliotest.runs.inputs import read_inputs
from heliotest.runs.side_fits import SideFits

TEST = "all-weather"
RIG = drawn.rig_of("flat-plate", None) | {"period": "30 s"}


def plan(**changes):
    return yaml.safe_load(load_plan(TEST).document.text) | changes


def planning(**definitions):
    """Rules that let a test end on its first day, to save time."""
    own = {"least-measured": "3 h"} | {name.replace("_", "-"): text for name, text in definitions.items()}
    lab = {"extends": "planning", "tests": {"experiment": {"definitions": own}}}
    return load_rules(arguments.document(lab, "planning"))


def prepared(mount="fixed", order="planned", fit_aside=None, rules=None, **changes):
    setup = drawn.setup_of("flat-plate", mount)
    inputs = replace(
        read_inputs(plan(**changes), rig=RIG, setup=setup, order=order), planning=rules or planning()
    )
    run = prepare(inputs, GeneratedWeather(inputs.site, 1, cloudiness=0))
    if fit_aside:
        run.station.loops[0].state._fit_aside = fit_aside
    return run


def until_hour(run, hour):
    run.run_until(run.station.loops[0].state.mounting.noon(run.first_day) + (hour - 12) * 3600)
    return run


def spells(run):
    return [event.data["task"] for event in run.events if event.data.get("task", {}).get("test")]


def test_a_clear_day_steps_the_inlet_and_stops_at_the_precision_after_few_fits():
    fits = []

    def counted(campaign, test):
        fits.append(len(campaign.points(test)))
        return rig_state.fit_at_once(campaign, test)

    run = until_hour(prepared(fit_aside=counted, precision={"curve": "4 %"}), 24)
    results, bench = assess(run.campaigns)["results"], drawn.bench("flat-plate", None, "fixed")
    assert run.station.done and results["complete"] and len(fits) <= 4
    assert standing(results) == (True, "Complete: the test meets its own rules, which are no standard")
    assert {spell["details"]["level"] for spell in spells(run)[:3]} == {0, 1, 2}
    for row in results["tests"][TEST]["curve"][:6]:
        assert doubt(row) <= 0.04 * row["value"]
        assert 1000 * row["value"] == pytest.approx(bench.power_at(row["difference"]), rel=0.02)


def test_the_precision_counts_method95_and_is_given_up_as_missing():
    run = until_hour(prepared(rules=planning(most_sunshine="5 h"), precision={"eta0_hem": "0.9 %"}), 24)
    results = assess(run.campaigns)["results"]
    peak = results["tests"][TEST]["values"]["eta0_hem"]
    assert doubt(peak, with_method95=False) < 0.009 * peak["value"] < doubt(peak)
    assert run.station.done and not results["complete"]
    assert [need["id"] for need in results["missing"]] == ["precision"]


@pytest.mark.parametrize(("setup", "lacks"), [("unglazed-45", []), ("flat-plate-45", ["curve"])])
def test_the_shipped_plan_asks_less_of_an_unglazed_collector(setup, lacks):
    method = prepare(read_inputs(TEST, setup=setup)).campaigns[""].window_rules(TEST).method
    row = {"difference": 0, "value": 0.7, "ci95": (0.679, 0.721), "method95": 0.028}  # 5 % in all
    short = too_wide(method, Fit({}, {"curve": [row]}), load_plan(TEST).precision)
    assert [one.name for one in short] == lacks


def test_a_quick_estimate_rests_on_every_point_and_a_failed_fit_does_not_end_the_run():
    def failing(campaign, test):
        future = Future()
        future.set_exception(MemoryError("no room"))
        return future

    run = until_hour(prepared(fit_aside=failing), 12.1)
    assert run.station.loops[0].at_work and any("no room" in event.message for event in run.events)
    campaign = run.campaigns[""]
    assert campaign.estimate(TEST).values["a1"].value == campaign.conclude(TEST)[0].values["a1"].value


def test_a_tracker_and_the_fan_are_put_to_use_and_the_sun_is_not_covered():
    taken = spells(until_hour(prepared("tracking", rules=planning(least_measured="16 h")), 16))
    assert {0, 60} <= {spell["angle"] for spell in taken}
    assert {spell["details"]["fan"] for spell in taken} == {0, 1}
    assert not any(spell["details"]["covered"] for spell in taken)


def test_the_fixed_order_takes_the_plans_inlets_in_turn():
    tests = {TEST: {"flow": "0.02 kg/(s m2)", "inlets": ["60 C", "25 C"]}}
    taken = spells(until_hour(prepared(order="fixed", tests=tests), 10))
    assert [spell["inlet"] for spell in taken] == [60, 25, 60]


def test_the_rig_works_on_during_a_fit_and_ends_only_on_one_of_all_its_points():
    asked = []

    def slow(campaign, test):
        asked.append((Future(), campaign.conclude(test)))
        return asked[-1][0]

    run = until_hour(prepared(fit_aside=slow, precision={}), 15)
    [(future, (fit, verdict))] = asked
    assert verdict.complete and run.station.loops[0].at_work and len(spells(run)) > 6
    future.set_result((fit, verdict))
    until_hour(run, 15.01)
    assert len(asked) == 2 and not run.station.done
    asked[1][0].set_result(asked[1][1])
    assert until_hour(run, 15.02).station.done


def test_a_resumed_run_equals_an_unbroken_one_and_a_fit_in_a_thread_equals_both(tmp_path):
    short = plan(hours={"from": "11:00", "to": "13:00"}, precision={})
    whole = heliotest.run(short, rig=RIG, out=tmp_path / "whole", days=2)
    heliotest.run(short, rig=RIG, out=tmp_path / "parts", days=1)
    parts = heliotest.run(short, rig=RIG, out=tmp_path / "parts", days=2)
    assert whole.results["days"] == 2 and whole.samples().equals(parts.samples())
    assert parts.values()["eta0_hem"] == pytest.approx(whole.values()["eta0_hem"], rel=1e-4)
    with Record.open(parts.folder) as record:
        fits = SideFits(RecordHeader.from_header(record.header), parts.folder)
        future = fits.ask(replay(record)[""], TEST)
    fits.begin_next()
    assert future.result(60)[0].values["eta0_hem"].value == pytest.approx(whole.values()["eta0_hem"])


def test_after_cold_hours_a_hot_spell_narrows_most_and_a_sunny_one_more_than_a_dark_one():
    sun = {"beam": 800.0, "diffuse": 100.0, "incidence": 10.0, "wind": 3.0}
    columns = {"beam_light": 800, "diffuse_light": 100, "incidence": 10, "wind": 3, "mean": 20, "ambient": 20}
    ends = 300.0 * np.arange(1, 25)
    points = Points(ends - 300, ends, {name: np.full(24, float(size)) for name, size in columns.items()})
    design = Design(load_setup("flat-plate").specimen, points, 60.0)
    cold, hot = (design.narrowing(sun | {"excess": excess}, 2400) for excess in (0.0, 55.0))
    dark = design.narrowing(sun | {"beam": 0.0, "diffuse": 0.0, "excess": 55.0}, 2400)
    assert cold < 0.01 < dark < hot < 1
