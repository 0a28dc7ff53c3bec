import numpy as np
import pytest

from heliotest.knowledge.physics.step_response import SecondOrder

# Huang and Hsieh's Table 1: tau1, tau2, delay, tau_e, damping, tau95.
TABLE = [
    (80, 22, 16.0, 42, 1.214, 282),
    (86, 29, 14.8, 50, 1.150, 308),
    (95, 58, 0, 74, 1.034, 370),  # Printed with a delay of 18.7 s that its tau95 leaves out.
    (128, 128, 24.0, 128, 1.000, 632),
]


@pytest.mark.parametrize(("tau1", "tau2", "delay", "tau_e", "damping", "tau95"), TABLE)
def test_huang_and_hsiehs_table(tau1, tau2, delay, tau_e, damping, tau95):
    model = SecondOrder(tau1, tau2, delay)
    assert model.tau95 == pytest.approx(tau95, abs=1)
    assert model.tau_e == pytest.approx(tau_e, abs=0.5)
    assert model.damping == pytest.approx(damping, abs=0.004)


def test_the_third_row_with_its_delay():
    assert SecondOrder(95, 58, 18.7).tau95 == pytest.approx(387.9, abs=0.05)


def test_a_single_lag_reaches_63_percent_in_its_time_constant():
    assert SecondOrder(100, 0, 7).tau == pytest.approx(107, abs=0.01)


@pytest.mark.parametrize("tau2", [22, 80 - 1e-9, 80])
def test_the_response_agrees_with_scipy(tau2):
    from scipy import signal

    time, expected = signal.step(([1], np.polymul([80, 1], [tau2, 1])), T=np.arange(0, 600, 4.0))
    assert SecondOrder(80, tau2, 16).response(time + 16) == pytest.approx(expected, abs=1e-9)
