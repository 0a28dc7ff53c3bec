import math

import numpy as np
import pytest

from heliotest.engine.diagnosis.case import quantile


@pytest.mark.parametrize("count", [1, 2, 7, 100, 1001])
def test_it_is_numpys_quantile_of_the_known_values(count):
    known = np.random.default_rng(count).normal(size=count).round(2)
    given = np.append([np.nan, np.inf], known)
    for share in (0, 0.01, 0.25, 0.5, 0.99, 0.999, 1):
        assert quantile(given, share) == np.quantile(known, share)
    assert np.array_equal(given[2:], known)
    assert math.isnan(quantile(given[:2], 0.5))
