import numpy as np
import pytest
from scipy.stats import linregress, t

from heliotest.engine.statistics.regression import least_squares, regress, straight_line, student_t


def test_a_line_and_its_errors_are_those_of_scipy():
    random = np.random.default_rng(1)
    x = random.uniform(0, 1e5, 30)
    y = 0.7 - 4e-6 * x + random.normal(0, 0.01, 30)
    peer, fit = linregress(x, y), regress([np.ones(30), x], y)
    assert straight_line(x, y) == pytest.approx((peer.intercept, peer.slope), rel=1e-12)
    assert np.sqrt(np.diag(fit.covariance)) == pytest.approx([peer.intercept_stderr, peer.stderr], rel=1e-9)


@pytest.mark.parametrize("freedom", [0.3, 1, 2, 3.7, 4, 15, 200, 9e4, 2e5, np.inf])
def test_students_quantile_is_that_of_scipy(freedom):
    assert student_t(freedom) == pytest.approx(t.ppf(0.975, freedom), rel=1e-9)


def test_what_the_rows_leave_open_is_never_given_as_certain():
    twice, response = np.ones((5, 2)), np.full(5, 4.0)
    coefficients, covariance = least_squares(twice, response)
    assert coefficients == pytest.approx([2, 2])
    assert np.isinf(covariance).all()
    assert 1e11 < least_squares(twice, response, (np.zeros(2), np.zeros(2)))[1][0, 0] < np.inf
