import numpy as np
import pytest
from scipy.stats import t

from heliotest.engine.methods.field.history import MONTH, Days, find_steps, find_trend, quick_student_t

LIMITS = (0.035, 0.02, 5)


def days_of(ratio):
    end = 86400.0 * 2 * np.arange(len(ratio))
    return Days(end - 3600, end, ratio)


@pytest.mark.parametrize("memory", [0, 0.6])
def test_the_trends_interval_holds_the_truth_and_drift_is_no_step(memory):
    random, held, steps = np.random.default_rng(5), 0, 0
    for _ in range(200):
        weather = np.convolve(random.normal(0, 0.008, 80), memory ** np.arange(21.0), "valid")
        days = days_of(0.95 - 0.01 * np.arange(60) * 2 * 86400 / MONTH + weather)
        steps += len(find_steps(days, *LIMITS))
        trend = find_trend(days, [])
        held += abs(trend.slope + 0.01) <= trend.margin
    assert held >= 184
    assert steps <= 10


def test_one_bad_day_is_no_step():
    assert find_steps(days_of(np.where(np.arange(30) == 12, 0.5, 0.95)), *LIMITS) == []


def test_a_cleaning_does_not_hide_the_soiling():
    days = days_of(0.97 - 0.02 * (np.arange(120) % 60) * 2 * 86400 / MONTH)
    steps = find_steps(days, *LIMITS)
    assert [step.day for step in steps] == [60]
    assert find_trend(days, steps).slope == pytest.approx(-0.02)


@pytest.mark.parametrize("freedom", [2, 3.5, 10, 100])
def test_the_series_for_students_t(freedom):
    assert quick_student_t(freedom) == pytest.approx(t.ppf(0.975, freedom), rel=0.01)
