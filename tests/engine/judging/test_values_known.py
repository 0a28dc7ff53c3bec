import numpy as np
import pytest
from support.synthetic_logs.analysis import judged
from support.synthetic_logs.files import write_variant
from support.synthetic_logs.steady import SETUP, steady


@pytest.mark.parametrize("how", ["relaxed", "waived", "removed", "skipped"])
def test_a_window_with_no_efficiency_is_no_point_whatever_the_rules_allow(tmp_path, how):
    bodies = {
        "relaxed": "criteria: {data-complete: {max: 100 %}}",
        "waived": "criteria: {}",
        "removed": "criteria: {data-complete: null}",
        "skipped": "windows: {missing: skip}\ncriteria: {data-complete: null}",
    }
    setup = SETUP + ("waive: {data-complete: a patchy logger}" if how == "waived" else "")
    samples = steady(outlet=lambda t: np.where(t > 900, np.nan, 46))
    campaign = judged(samples, write_variant(tmp_path, bodies[how]), setup=setup)
    assert set(campaign.points("steady-state")["efficiency"].round(6)) == {0.533333}
    assert campaign.latest("steady-state").decision.blockers == ("values-known",)
