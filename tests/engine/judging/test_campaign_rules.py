import numpy as np
import pytest
from support.synthetic_logs.analysis import campaign_for, judged
from support.synthetic_logs.steady import SETUP, curve_log, steady

from heliotest.engine.data.points import Points
from heliotest.engine.judging.point_measures import count_levels, mirrored_pairs

SITE = SETUP + "site: {latitude: 47, longitude: 0}\n"


def needs(standard, inlets, hours=(0,), ambient=(20,), setup=SITE):
    campaign, count = campaign_for(steady(), standard, setup=setup), len(inlets)
    columns = {
        "inlet": inlets,
        "solar_time": hours,
        "ambient": ambient,
        "irradiance": [900],
        "efficiency": [0.5],
    }
    ends = np.arange(count) * 300.0
    table = Points(
        ends - 300, ends, {name: np.resize(values, count) * 1.0 for name, values in columns.items()}
    )
    campaign.judges["steady-state"].adopt(table)
    return campaign.needs("steady-state")


def test_ashrae_wants_mirrored_pairs_at_four_inlets():
    inlets = np.repeat([20, 41, 62, 83], 4)
    assert needs("ashrae-93-2003", inlets, hours=(-2, -1, 1.25, 2)) == ()
    assert {n.id for n in needs("ashrae-93-2003", inlets, hours=(-2, -1, 1.3, 2))} == {"noon-pairs"}
    lacking = needs("ashrae-93-2003", inlets[:-1], hours=(-2, -1, 1, 2))
    assert [(n.id, n.about["level"], n.check.measured) for n in lacking] == [
        ("points-per-inlet", 0.9, 3),
        ("noon-pairs", 0.9, 1),
    ]


def test_ambient_may_range_over_30_kelvin():
    inlets = np.repeat([20, 41, 62, 83], 4)
    assert needs("ashrae-93-1977", inlets, ambient=(0, 30)) == ()
    assert [need.id for need in needs("ashrae-93-1977", inlets, ambient=(0, 30.1))] == ["ambient-range"]


def test_huang_wants_eight_inlets_spread_evenly():
    assert needs("huang-1990", range(20, 91, 10)) == ()
    assert len(needs("huang-1990", [20] * 4 + [90] * 4)) == 6


def test_a_rule_that_lacks_a_value_says_which():
    lacking = needs("huang-1990", range(20, 91, 10), setup=SETUP.replace(", max_temperature: 90 C", ""))
    assert {need.lacks for need in lacking} == {("specimen.max_temperature",)}


def test_en_wants_four_points_at_four_inlets():
    assert needs("en-12975-2", np.repeat([20, 40, 60, 80], 4)) == ()
    assert needs("en-12975-2", np.repeat([20, 40, 60, 80], [5, 4, 4, 3]))[0].check.measured == 3


@pytest.mark.parametrize(
    ("values", "pairs"), [([-1, 1, 1], 1), ([-1.0, -1.2, 1.2, 1.4], 2), ([-1, 2], 0), ([1, 1], 0), ([], 0)]
)
def test_each_point_has_one_twin_and_as_many_pair_as_can(values, pairs):
    assert len(mirrored_pairs(np.array(values, float), 0.25)) == pairs


def test_one_crowd_is_one_level():
    assert count_levels(np.linspace(40, 44, 100), 5, 4) == 1


@pytest.mark.parametrize(("only", "applies"), [("unglazed", False), ("area > 1 m2", True)])
def test_a_rule_for_other_specimens_asks_for_nothing(tmp_path, only, applies):

    path = tmp_path / "lab.yaml"
    rule = f"{{only: {only}, measure: count(), min: 1000}}"
    path.write_text(f"extends: huang-1990\ntests: {{steady-state: {{campaign: {{many: {rule}}}}}}}")
    assert ("many" in {need.id for need in judged(curve_log(), path).needs("steady-state")}) == applies
