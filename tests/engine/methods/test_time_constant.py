import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.synthetic_logs.analysis import campaign_of, results_of, values_of
from support.synthetic_logs.stepped import START, step_log, write

from heliotest.records.watch import Watcher

TEST = "time-constant"


def rejections(results):
    return results["tests"][TEST]["points"]["rejected_by"]


@pytest.mark.parametrize(("lags", "tau95"), [((80, 22, 16), 281.4), ((128, 128, 24), 631.2)])
def test_the_papers_collectors_come_back_from_a_log(lags, tau95):
    results = results_of(step_log(lags=lags, length=2400, noise=0.003), TEST)
    values = values_of(results, TEST)
    assert results["complete"]
    assert values["tau95"] == pytest.approx(tau95, rel=0.01)
    assert [values["tau1"], values["tau2"], values["delay"]] == pytest.approx(lags, rel=0.08)
    assert values["gain"] == pytest.approx(7 / 900, rel=0.005)


def test_a_single_lag_gives_its_own_time_constant():
    values = values_of(results_of(step_log(lags=(150, 1e-3, 0), length=1800), TEST), TEST)
    assert values["tau"] == pytest.approx(150, abs=2)


def test_a_response_that_ends_sooner_than_two_lags_keeps_its_times():
    """Eight equal lags in a row, as along an absorber at a low flow."""
    log, lags = step_log(length=2400, noise=0.003), stats.gamma(8, scale=30)
    log["outlet"] = (
        log.inlet + 7 * lags.sf(log.time - START - 602) + np.random.default_rng(0).normal(0, 0.005, len(log))
    )
    values = values_of(results_of(log, TEST), TEST)
    assert [values["tau"], values["tau95"]] == pytest.approx(lags.ppf([0.632, 0.95]), rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_noise_that_persists_is_not_taken_for_the_curves_shape(seed):
    values = values_of(results_of(step_log(seed=seed), TEST), TEST)
    assert values["tau95"] == pytest.approx(281.4, rel=0.015)


def test_steps_are_found_where_the_pyranometer_is_covered_too():
    log = step_log(moves=(602, 1502), length=2400)
    log = log.assign(irradiance=log.irradiance * (1 - log.shaded)).drop(columns="shaded")
    results = results_of(log, TEST)
    assert results["tests"][TEST]["points"]["accepted"] == 2
    assert values_of(results, TEST)["tau"] == pytest.approx(121, abs=1.5)


def test_a_log_that_shows_no_step_says_which_channel_would():
    results = results_of(step_log().drop(columns="shaded"), TEST)
    assert values_of(results, TEST)["tau"] is None
    assert [finding["channel"] for finding in results["findings"]] == ["shaded"]


def test_a_trial_stopped_as_ashrae_allows_still_gives_tau():
    log = step_log(moves=(602, 770), length=1000)
    results = results_of(log, TEST, "ashrae-93-2003")
    assert values_of(results, TEST)["tau"] == pytest.approx(121, abs=2)
    assert "extrapolated" in results["tests"][TEST]["values"]["tau95"]["note"]
    assert "settled" in rejections(results_of(log, TEST, "huang-1990"))


def test_a_cover_that_leaks_does_not_lengthen_tau():
    log = step_log()
    log["outlet"] = 27 - 0.85 * (27 - log.outlet)
    assert values_of(results_of(log, TEST), TEST)["tau"] == pytest.approx(121, abs=2)


def test_the_european_standards_want_the_cover_taken_off():
    assert not results_of(step_log(), TEST, "iso-9806-2017")["complete"]
    assert results_of(step_log(covered=True), TEST, "iso-9806-2017")["complete"]


@pytest.mark.parametrize(
    ("channel", "span", "change", "rule"),
    [
        ("irradiance", (500, 540), -400, "irradiance-steady"),
        ("outlet", (700, 704), np.nan, "data-complete"),
        ("flow", (650, 900), 0.01, "flow-steady"),
        ("outlet", (700, 800), 2, "model-fits"),
    ],
)
def test_a_spoiled_trial_is_rejected_with_its_reason(channel, span, change, rule):
    log = step_log()
    log.loc[(log.time - START).between(*span), channel] += change
    results = results_of(log, TEST)
    assert rule in rejections(results)
    assert values_of(results, TEST)["tau"] is None


def test_a_step_before_the_last_has_faded_is_rejected():
    assert "outlet-steady" in rejections(results_of(step_log(moves=(10, 260), covered=True), TEST))


@pytest.mark.parametrize("rules", ["huang-1990", "iso-9806-2017"])
def test_a_log_that_begins_a_minute_before_the_step_gives_tau(rules):
    assert values_of(results_of(step_log(moves=(62,)), TEST, rules), TEST)["tau"] == pytest.approx(121, abs=2)
    assert "data-complete" in rejections(results_of(step_log(moves=(22,)), TEST, rules))


def test_noise_is_not_taken_for_a_slow_collectors_drift():
    for seed in range(4):
        log = step_log(moves=(605,), lags=(600, 1e-3, 0), length=4000, step=10.0, noise=0)
        log["outlet"] += np.random.default_rng(seed).normal(0, 0.1, len(log))
        assert values_of(results_of(log, TEST), TEST)["tau"] == pytest.approx(600, rel=0.03)


def test_the_interval_holds_a_step_made_right_at_a_sample():
    delay = results_of(step_log(moves=(599.99,), step=10.0, noise=0), TEST)["tests"][TEST]["values"]["delay"]
    assert delay["ci95"][0] <= 16 <= delay["ci95"][1]


def test_shade_that_changes_nothing_is_no_trial():
    assert "temperature-rise" in rejections(results_of(step_log().assign(outlet=27.0), TEST))


@pytest.mark.parametrize("block", [15, 173])
def test_trials_do_not_depend_on_how_samples_arrive(block):
    log = step_log(moves=(602, 1400, 1500, 2500), length=3000)
    log = log[~(log.time - START).between(1600, 2000)]
    whole, split = (campaign_of(log, TEST, "en-12975-2", block=size) for size in (None, block))
    assert split.judges[TEST].tally == whole.judges[TEST].tally
    assert whole.judges[TEST].tally.total() == 4
    assert split.points(TEST).end.tolist() == whole.points(TEST).end.tolist()
    assert split.learned_parameters == whole.learned_parameters


def test_each_flow_keeps_its_own_time_constant():
    slow = step_log(lags=(128, 128, 24), length=2400)
    log = pd.concat([step_log(), slow.assign(time=slow.time + 3000, flow=0.01)])
    test = results_of(log, TEST)["tests"][TEST]
    assert [row["tau95"] for row in test["by_flow"]] == pytest.approx([281, 631], rel=0.03)
    assert "0.04 kg/s" in test["values"]["tau"]["note"]


@pytest.mark.parametrize(("flow", "period"), [(0.04, 4 * 121), (0.06, 600)])
def test_the_result_sets_later_periods_at_its_own_flow(flow, period):
    log = step_log(covered=True, length=5000, noise=0.003)
    log.loc[log.time > START + 1300, "flow"] = flow
    points = campaign_of(log, f"{TEST} steady-state", "en-12975-2").points("steady-state")
    assert points.end[-1] - points.start[-1] == pytest.approx(period, abs=3)


def test_analyze_explains_and_reports_a_trial(cli, tmp_path):
    done = cli(
        "analyze",
        *write(tmp_path, step_log()),
        "--rules",
        "huang-1990",
        "--test",
        TEST,
        "--out",
        tmp_path / "o",
    )
    explained = cli("explain", tmp_path / "o", "--at", "2024-06-21 09:12", "--json").json
    assert done.status == 0
    assert explained["accepted"]
    # The live page fits again, which for this test reads stored samples.
    assert "1 point" in Watcher(tmp_path / "o").page()
    assert {"settled", "irradiance-steady"} <= {rule["id"] for rule in explained["rules"]}
    assert "Response to a step" in (tmp_path / "o/report.html").read_text(encoding="utf-8")


def test_a_slow_logger_gives_a_wide_interval_or_says_why_it_gives_none():
    coarse = results_of(step_log(step=30.0), TEST)["tests"][TEST]["values"]["tau"]
    assert coarse["ci95"][0] < 121 < coarse["ci95"][1]
    assert "log every 10 s" in str(results_of(step_log(step=300.0, length=6000), TEST)["findings"])
