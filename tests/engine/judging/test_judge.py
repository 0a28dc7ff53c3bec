from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.checkout import ROOT
from support.synthetic_logs.analysis import campaign_for, judged, last_judgement
from support.synthetic_logs.files import write_variant
from support.synthetic_logs.steady import CLEAR, NOON, SETUP, steady

from heliotest.engine.data.events import Mask
from heliotest.engine.data.learned_parameters import LearnedParameters
from heliotest.engine.data.points import Points
from heliotest.engine.data.verdicts import Verdicts
from heliotest.knowledge.rulebook.files import load_rules

STANDARDS = [
    "ashrae-93-1977",
    "ashrae-93-1986",
    "ashrae-93-2003",
    "huang-1990",
    "en-12975-2",
    "iso-9806-2017",
]


def wave(mean, size):
    return lambda seconds: mean + size * np.sign(np.sin(2 * np.pi * (seconds - 1) / 120))


# Each breaks one rule of every standard, and no other.
SPOILERS = {
    "data-complete": {"outlet": lambda t: np.where(t == 1700, np.nan, 46)},
    "unshaded": {"shaded": 1.0},
    "flow-floor": {"flow": 1e-4},
    "temperature-rise": {"outlet": 40.5},
    "irradiance-floor": {"irradiance": 600.0},
    "diffuse-fraction": {"diffuse": 400.0},
    "incidence": {"incidence": 35.0},
    "wind": {"wind": 5.0},
    "irradiance-steady": {"irradiance": wave(900, 70)},
    "inlet-steady": {"inlet": lambda t: np.where((t > 1620) & (t <= 1650), 41.4, 40)},
    "outlet-steady": {"outlet": wave(46, 0.6)},
    "flow-steady": {"flow": wave(0.04, 0.003)},
    "ambient-steady": {"ambient": wave(20, 2)},
    "sampling": {"step": 12.0},
    "wind-steady": {"wind": wave(3, 1.2)},
    "warmed-up": {"outlet": lambda t: 46 + 0.4 * np.clip((t - 1500) / 300, 0, 1)},
}

# The kind that each holds for, a log that suits that kind, and what breaks the rule alone.
TUBES, POOL = {"longitudinal": 2.0, "transversal": 2.0}, {"longwave": 350.0}
OF_ONE_KIND = {
    "along-tubes": ("evacuated-tube", TUBES, {"longitudinal": 40.0}),
    "across-tubes": ("evacuated-tube", TUBES, {"transversal": 40.0}),
    "net-irradiance": ("unglazed", POOL, {"irradiance": 720.0, "longwave": 300.0}),
    "longwave-steady": ("unglazed", POOL, {"longwave": wave(350, 40)}),
}
INDOORS = ("light-even", "outlet-drift")  # test_job_items.py breaks these


@pytest.mark.parametrize("rule", OF_ONE_KIND)
def test_a_kinds_own_rule_rejects_that_kind_alone(rule):
    kind, suitable, spoiler = OF_ONE_KIND[rule]
    setup = SETUP.replace("area:", f"kind: {kind}, area:")
    spoiled = steady(**suitable | spoiler)
    assert last_judgement(steady(**suitable), "en-12975-2", setup=setup).decision.accepted
    assert last_judgement(spoiled, "en-12975-2", setup=setup).decision.blockers == (rule,)
    assert last_judgement(spoiled, "en-12975-2").decision.accepted


@pytest.mark.parametrize("standard", STANDARDS)
def test_removing_any_rule_changes_a_verdict(standard, tmp_path):
    assert last_judgement(steady(), standard).decision.accepted
    for rule in load_rules(standard).tests["steady-state"].criteria:
        if rule in (*OF_ONE_KIND, *INDOORS):
            continue
        spoiler = SPOILERS[rule]
        if (standard, rule) == ("iso-9806-2017", "data-complete"):
            continue  # Every channel has a rule of its own here, which missing data also fails.
        samples, step = steady(**spoiler), spoiler.get("step", 4.0)
        blockers = last_judgement(samples, standard, step=step).decision.blockers
        assert rule in blockers
        without = write_variant(
            tmp_path, "criteria:\n" + "".join(f"  {r}: null\n" for r in blockers), standard
        )
        left = last_judgement(samples, without, step=step).decision.blockers
        assert left == (("values-known",) if rule == "data-complete" else ())
        assert blockers == (rule,) or (standard, rule) == ("en-12975-2", "data-complete")


@pytest.mark.parametrize(
    ("wind", "accepted"), [(wave(2, 0.2), True), (wave(2, 1.5), False), (wave(0.5, 0.4), True)]
)
def test_a_rule_written_only_in_yaml_decides(wind, accepted):
    samples = steady(wind=wind)
    assert last_judgement(samples).decision.accepted
    decision = last_judgement(samples, ROOT / "examples/my-lab.yaml").decision
    assert (decision.accepted, decision.blockers) == (accepted, () if accepted else ("wind-is-fit",))


@pytest.mark.parametrize(("kelvin_per_hour", "accepted"), [(11.9, True), (12.1, False), (-12.1, False)])
def test_aranovitchs_steadiness(kelvin_per_hour, accepted):
    samples = steady(outlet=lambda t: 50 + kelvin_per_hour * t / 3600)
    judgement = last_judgement(samples, ROOT / "examples/aranovitch.yaml")
    assert judgement.check("outlet-steady").measured == pytest.approx(abs(kelvin_per_hour))
    assert judgement.decision.accepted == accepted


@pytest.mark.parametrize(("litres", "seconds"), [(2.4, 180), (16, 1100)])
def test_proctors_steadiness_covers_three_residence_times_or_two_and_five_minutes(litres, seconds):
    setup = SETUP.replace("area:", f"fluid_volume: {litres} l, area:")
    for age, accepted in ((seconds - 8, False), (seconds + 8, True)):
        samples = steady(outlet=lambda t, age=age: np.where(t > 1800 - age, 46, 44))
        assert (
            last_judgement(samples, ROOT / "examples/proctor.yaml", setup=setup).decision.accepted == accepted
        )


@pytest.mark.parametrize(
    ("standard", "tau", "first", "length"),
    [
        ("ashrae-93-1977", "", 5, 5),
        ("huang-1990", "", 10, 5),
        ("huang-1990", "tau95: 8 min,", 13, 5),
        ("ashrae-93-2003", "", 25, 5),
        ("ashrae-93-2003", "tau: 7 min,", 35, 7),
        ("en-12975-2", "", 25, 10),
        ("iso-9806-2017", "", 30, 15),
        ("iso-9806-2017", "tau: 90 s,", 12, 6),
    ],
)
def test_points_come_as_early_as_the_periods_allow_and_never_overlap(standard, tau, first, length):
    points = judged(steady(60), standard, setup=SETUP.replace("area:", f"{tau} area:")).points("steady-state")
    assert ((points.end - NOON) / 60).tolist() == list(range(first, 61, length))
    assert set(points.end - points.start) == {length * 60}
    assert points["efficiency"] == pytest.approx(0.04 * 4000 * 6 / (900 * 2))


def test_a_lead_in_may_be_kept_off_earlier_points(tmp_path):
    rules = write_variant(tmp_path, "windows: {lead-in-overlaps: false}")
    assert (judged(steady(), rules).points("steady-state").end - NOON).tolist() == [600, 1200, 1800]


def test_a_lesson_sets_later_periods_only_at_its_flow():
    for flow, lengths in ((0.04, {300, 420}), (0.06, {300})):
        samples = steady(90, flow=flow)
        campaign = campaign_for(samples, "ashrae-93-2003")
        campaign.learned_parameters.append(
            LearnedParameters({"tau": 420.0}, {"flow": (0.036, 0.044)}, NOON + 2400)
        )
        campaign.feed(samples)
        points = campaign.points("steady-state")
        assert set(points.end - points.start) == lengths


@pytest.mark.parametrize(
    ("rated", "limit"), [("{b0: 0.1}", 33.557), ("{iam: {20: 0.99, 30: 0.97}}", 25), ("{}", 30)]
)
def test_the_angle_limit_follows_the_modifier(rated, limit):
    setup = SETUP.replace("area:", f"rated: {rated}, area:")
    assert last_judgement(steady(), setup=setup).check("incidence").max == pytest.approx(limit, abs=1e-3)


def test_limits_are_inclusive():
    assert last_judgement(steady(wind=4.5, irradiance=790.0, diffuse=158.0, incidence=30.0)).decision.accepted
    assert last_judgement(steady(wind=4.50001)).decision.blockers == ("wind",)


@pytest.mark.parametrize("channel", CLEAR)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_one_bad_reading_rejects(channel, bad):
    samples = steady(**{channel: lambda t: np.where(t == 1700, bad, CLEAR[channel])})
    with np.errstate(all="ignore"):
        assert "data-complete" in last_judgement(samples).decision.blockers


def test_no_point_holds_a_hole_a_restart_or_a_mask():
    whole = steady(60)
    seconds = whole.time - NOON
    spoiled = [
        (whole.take((seconds <= 1500) | (seconds > 1530)), ()),
        (whole.with_channels({"segment": (seconds > 1510) * 1.0}), ()),
        (whole, [Mask(NOON + 1505, NOON + 1530, "bird", "A. Operator", "irradiance")]),
    ]
    for samples, masks in spoiled:
        ends = judged(samples, "ashrae-93-1977", masks=masks).points("steady-state").end - NOON
        assert (ends / 60).tolist() == [5, 10, 15, 20, 25, 31, 36, 41, 46, 51, 56]


def test_uneven_samples_are_weighted_by_time():
    seconds = np.append(np.arange(10, 1651, 10), np.arange(1652, 1801, 2))
    samples = steady(time=seconds, wind=lambda t: np.where(t > 1650, 6.0, 2.0))
    judgement = last_judgement(samples, step=10.0)
    assert (judgement.check("wind").measured, judgement.check("sampling").measured) == (4, 10)
    assert judgement.decision.accepted


def test_one_sample_shows_no_steadiness():
    decision = last_judgement(steady(step=300.0), "ashrae-93-1977", step=300.0).decision
    assert (decision["irradiance-steady"], decision["wind"], decision.accepted) == ("unknown", "pass", False)


def test_efficiency_is_a_ratio_of_integrals():
    samples = steady(5, irradiance=wave(900, 30), flow=wave(0.04, 0.001), outlet=wave(46, 2))
    power = samples["flow"] * 4000 * (samples["outlet"] - 40)
    [efficiency] = judged(samples, "ashrae-93-1977").points("steady-state")["efficiency"]
    assert efficiency == pytest.approx(power.sum() / (2 * samples["irradiance"].sum()))


def test_every_statistic_agrees_with_numpy(tmp_path):
    wind = np.random.default_rng(1).uniform(1, 5, 450)
    last = wind[-75:]
    expected = {
        "mean(wind)": last.mean(),
        "median(wind)": np.median(last),
        "sd(wind)": last.std(ddof=1),
        "range(wind)": np.ptp(last),
        "deviation(wind)": np.abs(last - last.mean()).max(),
        "first(wind) + 2 * last(wind)": last[0] + 2 * last[-1],
        "change(wind)": last[-1] - last[0],
        "rate(wind) * 1 h": (last[-1] - last[0]) / 296 * 3600,
        "slope(wind) * 1 h": np.polyfit(np.arange(75) * 4, last, 1)[0] * 3600,
        "integral(wind) / 1 s": last.sum() * 4,
        "count(wind > 3 m/s) / count() * 1 m/s": (last > 3).mean(),
        "max(means(wind, 1 min))": last.reshape(5, 15).mean(axis=1).max(),
        "min(wind, over=20 min)": wind[-300:].min(),
    }
    body = "".join(f"  m{i}: {{measure: '{text}', max: 9 m/s}}\n" for i, text in enumerate(expected))
    judgement = last_judgement(steady(wind=wind), write_variant(tmp_path, "criteria:\n" + body))
    measured = [judgement.check(f"m{i}").measured for i in range(len(expected))]
    assert measured == pytest.approx(list(expected.values()), abs=1e-6)


def test_a_rule_file_may_use_what_there_is(tmp_path):
    rules = write_variant(tmp_path, "windows: {missing: skip}\ncriteria: {data-complete: {max: 10 %}}")
    for lost, accepted in ((28, True), (32, False)):
        judgement = last_judgement(
            steady(wind=lambda t, lost=lost: np.where(t > 1800 - lost, np.nan, 3)), rules
        )
        assert judgement.check("data-complete").measured == pytest.approx(lost / 3)
        assert (judgement.check("wind").measured, judgement.decision.accepted) == (3, accepted)


def rough_log(seed):
    """Uneven times, holes, missing readings, and stretches that sit exactly on a limit."""
    chance = np.random.default_rng(seed)
    seconds = np.cumsum(chance.choice([4, 2, 9, 200], 1500, p=[0.9, 0.05, 0.0493, 0.0007]))

    def stretches(*levels):
        values = np.repeat(chance.choice(levels, 4), 375)
        return np.where(chance.random(1500) < 0.0002, np.nan, values)

    return steady(
        time=seconds,
        wind=stretches(2.2, 4, 4, 4.5, 4.5000004, 4.500001),
        irradiance=stretches(790, 900, 900, 700) + chance.normal(0, chance.choice([0, 5, 21]), 1500),
        diffuse=stretches(100, 158),
        incidence=stretches(10, 20, 20, 30),
    )


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from(STANDARDS))
def test_the_fast_judge_agrees_with_plain_experta(seed, standard):
    samples = rough_log(seed)
    campaign = campaign_for(samples, standard)
    [block] = campaign.feed(samples)
    window_rules = campaign.window_rules("steady-state")
    assert len(block.verdicts) > 50
    for window in range(0, len(block.verdicts), 2):
        assert window_rules.judgement(block.readings, window).decision == block.verdicts.decision(window)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from(STANDARDS), st.sets(st.integers(1, 1499), max_size=60))
def test_any_split_into_blocks_gives_the_same_bits(seed, standard, cuts):
    samples = rough_log(seed)
    [whole] = campaign_for(samples, standard).feed(samples)
    campaign, edges = campaign_for(samples, standard), [0, *sorted(cuts), 1500]
    parts = [j for a, b in pairwise(edges) for j in campaign.feed(samples.take(slice(a, b)))]
    verdicts, points = Verdicts.join(p.verdicts for p in parts), Points.join(p.points for p in parts)
    np.testing.assert_array_equal(np.concatenate([p.readings for p in parts], axis=2), whole.readings)
    assert all(verdicts.decision(i) == whole.verdicts.decision(i) for i in range(len(whole.verdicts)))
    np.testing.assert_equal(
        (points.end, dict(points.columns)), (whole.points.end, dict(whole.points.columns))
    )


@pytest.mark.parametrize("standard", ["huang-1990", "iso-9806-2017"])
def test_hurried_judging_puts_off_verdicts_but_never_a_point(standard):
    samples = steady(120, irradiance=lambda t: np.where(abs(t - 3300) < 900, 300.0, 900.0))
    [whole] = campaign_for(samples, standard).feed(samples)
    campaign, parts = campaign_for(samples, standard), []
    for count, minute in enumerate(np.array_split(np.arange(len(samples)), 120)):
        block = samples.take(minute)
        parts += campaign.judge(block, hurried=True)
        assert len(campaign.points("steady-state")) == (whole.points.end <= block.time[-1]).sum()
        if count == 55:
            ended = whole.verdicts.end <= block.time[-1]
            assert campaign.latest("steady-state").end == whole.verdicts.end[ended][-1]
    parts += campaign.judge(samples.take(slice(0)))
    assert len(whole.points) >= 2
    assert max(len(part.verdicts) for part in parts) >= 10
    np.testing.assert_array_equal(np.concatenate([p.readings for p in parts], axis=2), whole.readings)
