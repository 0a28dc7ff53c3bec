"""What a collector absorbs of the light from each direction, by Fresnel's equations and its geometry.

Angles are in degrees. Only the absorptance by angle is empirical.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from heliotest.knowledge.arrays import Array

Sizes = Mapping[str, float]
Absorbing = Callable[[Array, Array], Array]
"""From the longitudinal and transversal angles to the share absorbed of the beam on the collector's plane."""

TUBE_GLASS, TUBE_ABSORBER = 0.058, 0.047  # m, the diameters of the common all-glass tube
_INDEX = 1.526
_DIFFUSE_REFLECTANCE = 0.16  # of glass, for the light that the absorber sends back
_ABSORPTANCE_BY_ANGLE = (1, -1.5879e-3, 2.7314e-4, -2.3026e-5, 9.0244e-7, -1.8e-8, 1.7734e-10, -6.9937e-13)
"""Over that at normal incidence: Duffie and Beckman's equation 4.11.1."""
_RAYS = (np.arange(40) + 0.5) / 20 - 1
"""Where rays strike a tube, in radii from its axis."""
_GRID = np.minimum(np.arange(91.0), 89.99)


class RayOptics:
    """Tabulates `absorbing` at every whole degree."""

    def __init__(self, absorbing: Absorbing, biaxial: bool, diffuse: float | None = None) -> None:
        self.biaxial = biaxial
        along, across = np.meshgrid(_GRID, _GRID if biaxial else _GRID[:1], indexing="ij")
        table = absorbing(along, across)
        self.normal = float(table[0, 0])
        self._table = table / self.normal
        self.kd = self._mean_over_sky() if diffuse is None else diffuse

    def along(self, angle: ArrayLike) -> Array:
        return np.asarray(np.interp(np.abs(angle), _GRID, self._table[:, 0], right=0.0))

    def across(self, angle: ArrayLike) -> Array:
        if not self.biaxial:
            return self.along(angle)
        return np.asarray(np.interp(np.abs(angle), _GRID, self._table[0], right=0.0))

    def modifier(self, incidence: ArrayLike, longitudinal: ArrayLike, transversal: ArrayLike) -> Array:
        """With two axes this is not the product of `along` and `across`, as it is not on a real collector."""
        if not self.biaxial:
            return self.along(incidence)
        from scipy.ndimage import map_coordinates

        angles = np.abs(np.broadcast_arrays(np.atleast_1d(longitudinal), np.atleast_1d(transversal)))
        return np.asarray(map_coordinates(self._table, angles, order=1, cval=0.0))

    def absorbed(self, modified_beam: ArrayLike, diffuse: ArrayLike) -> Array:
        return np.asarray(self.normal * (np.asarray(modified_beam) + self.kd * np.asarray(diffuse)))

    def _mean_over_sky(self) -> float:
        polar, around = np.meshgrid(np.radians(np.arange(0.5, 90)), np.radians(np.arange(1, 90, 2)))
        projected = (np.degrees(np.arctan(np.tan(polar) * part(around))) for part in (np.cos, np.sin))
        return float(np.average(self.modifier(np.degrees(polar), *projected), weights=np.sin(2 * polar)))


def transmittance(cosine: Array, sizes: Sizes) -> Array:
    """Of one sheet of glass, for unpolarised light at this cosine of incidence."""
    inside = np.sqrt(1 - (1 - cosine**2) / _INDEX**2)
    kept = np.exp(-sizes["extinction"] * sizes["glass"] / inside)
    total = np.zeros_like(kept)
    for outer, inner in ((cosine, _INDEX * inside), (_INDEX * cosine, inside)):
        bare = ((outer - inner) / (outer + inner)) ** 2
        reflected = bare * (sizes["reflection"] + (1 - sizes["reflection"]) * bare)  # no coating helps at 90
        total += kept * (1 - reflected) ** 2 / (1 - (reflected * kept) ** 2 + 1e-12) / 2
    return total


def bare_plate(sizes: Sizes) -> RayOptics:
    return RayOptics(lambda along, _: sizes["aperture"] * _absorptance(_cos(along), sizes), biaxial=False)


def glazed_plate(sizes: Sizes) -> RayOptics:
    def absorbing(along: Array, _: Array) -> Array:
        # The frame of a plate about a metre across shades a strip as deep as the gap.
        lit = np.maximum(1 - sizes["gap"] * np.tan(np.radians(along)), 0.0)
        return sizes["aperture"] * lit * _through_glass(_cos(along), _cos(along), sizes)

    return RayOptics(absorbing, biaxial=False)


def tubes(sizes: Sizes) -> RayOptics:
    """Round absorbers show the sun the same width from every side, until they shade each other."""
    spacing, radius = sizes["tube_spacing"], TUBE_ABSORBER / 2

    def absorbing(along: Array, across: Array) -> Array:
        axial, seen = _axial_cosine(along, across)[..., None], spacing * _cos(across)[..., None]
        on_glass = axial * np.sqrt(1 - (_RAYS * TUBE_ABSORBER / TUBE_GLASS) ** 2)
        taken = _through_glass(on_glass, axial * np.sqrt(1 - _RAYS**2), sizes)
        from_neighbour, ray = seen - _RAYS * radius, TUBE_ABSORBER / len(_RAYS)
        past_absorber, past_glass = (
            np.clip((from_neighbour - edge) / ray + 0.5, 0, 1) for edge in (radius, TUBE_GLASS / 2)
        )
        grazing = axial * np.sqrt(1 - ((TUBE_ABSORBER / TUBE_GLASS + 1) / 2) ** 2)
        arriving = past_glass + (past_absorber - past_glass) * transmittance(grazing, sizes) ** 2
        direct = (taken * arriving).mean(axis=-1) * TUBE_ABSORBER / seen[..., 0]
        between = np.maximum(1 - TUBE_GLASS / seen[..., 0], 0.0)
        from_behind = between * sizes["reflectance"] * TUBE_ABSORBER / spacing * taken[0, 0].mean()
        return np.asarray(sizes["aperture"] * (direct + from_behind))

    return RayOptics(absorbing, biaxial=True)


def trough(sizes: Sizes, ratio: float) -> RayOptics:
    """`ratio` is the aperture's width over the receiver's circumference."""
    acceptance = np.degrees(np.arcsin(1 / (np.pi * ratio))) * 2

    def absorbing(along: Array, across: Array) -> Array:
        on_receiver = np.maximum(1 - sizes["rim_loss"] * np.tan(np.radians(along)), 0.0)
        focused = np.exp(-(np.minimum(across / acceptance, 10) ** 4))
        cosine = 0.95 * _cos(along)  # rays meet the round receiver a little off its normal
        mirrored = sizes["aperture"] * sizes["reflectance"] * on_receiver * focused
        return np.asarray(mirrored * _through_glass(cosine, cosine, sizes))

    # No concentrator can pass more of an even sky than one part in its ratio.
    return RayOptics(absorbing, biaxial=True, diffuse=0.6 / ratio)


def cpc(sizes: Sizes, ratio: float) -> RayOptics:
    """Compound parabolic mirrors behind flat glass. Flaws round the edge of their acceptance."""
    acceptance = np.degrees(np.arcsin(1 / ratio))

    def absorbing(along: Array, across: Array) -> Array:
        cosine = _axial_cosine(along, across) * _cos(across)
        accepted = (1 - np.tanh((across - acceptance) / (0.12 * acceptance))) / 2
        mirrored = sizes["reflectance"] ** (1 - 1 / ratio + 0.3 * np.log(ratio))
        return np.asarray(
            sizes["aperture"] * accepted * mirrored * _through_glass(cosine, 0.9 * cosine, sizes)
        )

    return RayOptics(absorbing, biaxial=True)


def _through_glass(on_glass: Array, on_absorber: Array, sizes: Sizes) -> Array:
    absorptance = _absorptance(on_absorber, sizes)
    return transmittance(on_glass, sizes) * absorptance / (1 - (1 - absorptance) * _DIFFUSE_REFLECTANCE)


def _absorptance(cosine: Array, sizes: Sizes) -> Array:
    share = np.polynomial.polynomial.polyval(np.degrees(np.arccos(cosine)), _ABSORPTANCE_BY_ANGLE)
    return np.asarray(sizes["absorptance"] * np.clip(share, 0, 1))


def _axial_cosine(along: Array, across: Array) -> Array:
    """Of the angle between a ray and the plane at right angles to the tubes."""
    return np.asarray(np.cos(np.arctan(np.tan(np.radians(along)) * _cos(across))))


def _cos(degrees: Array) -> Array:
    return np.asarray(np.cos(np.radians(degrees)))
