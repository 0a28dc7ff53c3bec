import math

import numpy as np
import pytest

from heliotest.engine.judging.campaign import Campaign
from heliotest.runs.in_memory import prepare
from heliotest.runs.inputs import read_inputs

NOON = 1713175200.0  # on the minute
BRIGHT = {"irradiance": 900.0, "diffuse": 100.0, "flow": 0.04, "inlet": 40.0, "ambient": 20.0, "wind": 3.0}


@pytest.fixture(scope="module")
def inputs():
    return read_inputs("efficiency", rules="ashrae-93-1986")


@pytest.fixture(scope="module")
def bars(inputs):
    """Whether half an hour of bright, steady readings is barred, once `changed` holds for the last ones."""
    simulation = prepare(inputs)
    keys = [*simulation.station.rig.channels, "segment", "idle"]
    (lookout,) = simulation.campaigns[""].lookouts(keys)

    def ask(changed, last=450, without=None):
        times = [NOON - 4.0 * n for n in reversed(range(450))]
        rows = [BRIGHT] * (450 - last) + [BRIGHT | changed] * last
        rows = [tuple(row.get(key, 0.0) for key in keys) for row in rows]
        if without:
            del times[without], rows[without]
        return lookout.bars(NOON, np.array(times), np.array(rows))

    return ask


def test_the_lookout_bars_what_clearly_breaks_a_limit(bars):
    assert not bars({})
    assert bars({"irradiance": 789.0})
    assert bars({"diffuse": 181.0})
    assert bars({"ambient": 22.0}, last=1)


def test_the_lookout_leaves_doubtful_windows_to_the_judge(bars):
    assert not bars({"irradiance": 790.0 - 1e-7})
    assert not bars({"irradiance": 500.0}, without=-10)
    assert not bars({"irradiance": math.nan}, last=1)


def test_a_run_is_the_same_without_lookouts(inputs, monkeypatch):
    def morning():
        simulation, blocks = prepare(inputs), []
        campaign = simulation.campaigns[""]
        campaign.derived = lambda samples: blocks.append(samples) or Campaign.derived(campaign, samples)
        simulation.run_until(simulation.station.loops[0].state.mounting.noon(simulation.first_day) - 2 * 3600)
        return simulation, campaign, len(blocks)

    watched, ours, few = morning()
    monkeypatch.setattr(Campaign, "lookouts", lambda self, keys: None)
    plain, theirs, many = morning()
    assert few < many / 2
    assert watched.events == plain.events
    assert ours.judges["steady-state"].tally == theirs.judges["steady-state"].tally
    np.testing.assert_array_equal(watched.journal.samples()["outlet"], plain.journal.samples()["outlet"])
