"""The conditions that values are stated for, from which the budgets of `method95` count their effects."""

import numpy as np

from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.efficiency import SKIES

BLUE_SKY = sum(SKIES["blue"])  # W/m2
REFERENCE_AMBIENT = 20.0  # C
UNKNOWN_WIND = 2.0
"""How far a wind that was not logged is taken to be from the reference, in m/s."""
_OVERCAST, _CLEAR = -15.0, -80.0  # W/m2 of net long-wave irradiance on a tilted plane


def usual_net_longwave(beam_share: Array) -> Array:
    """The usual net long-wave irradiance in W/m2, which follows the clouds."""
    return np.asarray(_OVERCAST + (_CLEAR - _OVERCAST) * beam_share)
