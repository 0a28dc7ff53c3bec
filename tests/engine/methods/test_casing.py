import numpy as np
from pytest import approx
from scipy.signal import lsim

from heliotest.engine.methods.steady_state.casing import casing_drift


def test_the_casing_lags_steps_up_and_down_as_one_slow_mass_does():
    start = np.array([0.0, 900, 1200, 2700])
    end, time = start + 300, np.arange(3001.0)
    inlet = np.interp(time, [300, 600, 1500, 2400], [0, 10, 10, -5])
    casing = lsim(([1], [600, 1]), inlet, time)[1]
    expected = (casing[end.astype(int)] - casing[start.astype(int)]) / 300
    assert casing_drift(start, end, np.array([0.0, 10, 10, -5]), 300) == approx(expected, abs=1e-5)
