from functools import partial

import numpy as np
import pytest

from heliotest.knowledge.physics import iam

ANGLES = np.array([-60, 0, 15, 30, 45, 60, 75, 85, 90, 120])


def test_b0_form_agrees_with_pvlib():
    from pvlib.iam import ashrae

    assert iam.b0_form(ANGLES, 0.14) == pytest.approx(ashrae(ANGLES, 0.14))


def test_tangent_form_at_angles_whose_tangent_is_known():
    assert iam.tangent_form([0, 60, -60, 90], 4) == pytest.approx([1, 8 / 9, 8 / 9, 0])


def test_a_table_is_linear_between_nodes_and_may_exceed_one():
    assert iam.tabulated([10, -40, 75, 95], {20: 1.1, 60: 1.3}) == pytest.approx([1.05, 1.2, 0.65, 0])


@pytest.mark.parametrize(
    "curve",
    [partial(iam.b0_form, b0=0.1), partial(iam.tangent_form, kappa=3), partial(iam.tabulated, table={})],
)
def test_a_missing_angle_gives_a_missing_modifier(curve):
    assert np.isnan(curve(np.nan))


def test_diffuse_modifier_matches_the_closed_form_of_the_clipped_b0_curve():
    assert iam.diffuse_modifier(partial(iam.b0_form, b0=0.2)) == pytest.approx(1 / 1.2, abs=1e-3)


def test_diffuse_modifier_of_a_trough_matches_the_two_dimensional_integral():
    # Projected on one plane, even light is spread as cos / 2, so a cosine curve keeps pi / 4 of it.
    cosine = lambda angle: np.cos(np.radians(angle))  # noqa: E731
    assert iam.diffuse_modifier(np.ones_like, cosine) == pytest.approx(np.pi / 4, abs=2e-3)
