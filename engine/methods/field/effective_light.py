"""The light that a field of tubes or mirrors can use, for its efficiency line.

McCumber and Weston admit wider angles for such collectors, and correct for none. A tube's modifier may be 1.4
there, and it rises as the light falls, so that uncorrected it cancels the slope.
"""

from collections.abc import Collection
from functools import partial

from heliotest.engine.methods.field.rating import LIGHT, Rating
from heliotest.knowledge.physics import efficiency, iam
from heliotest.plans.setup import Rated, Specimen

_MODIFIERS = ("b0", "iam", "iam_longitudinal", "iam_transversal")


def effective_light(specimen: Specimen, available: Collection[str], assumed_b0: float) -> Rating | None:
    """A rating without losses, whose power is the light in W/m2 of the blue sky at normal incidence.

    Of a high concentrator it is beam light alone. None where the line takes the irradiance as it is.
    """
    rated = specimen.rated or Rated()
    if specimen.kind == "evacuated-tube" and rated.iam_transversal:
        b0 = assumed_b0 if rated.b0 is None or rated.b0 < 0 else rated.b0
        usual = {float(angle): float(iam.b0_form(angle, b0)) for angle in iam.TABLE_ANGLES}
        tables = rated.iam_longitudinal or usual, rated.iam_transversal
        optics = Rated(iam_longitudinal=tables[0], iam_transversal=tables[1])
        kd = rated.kd or iam.diffuse_modifier(*(partial(iam.tabulated, table=table) for table in tables))
    elif specimen.kind == "concentrating":
        optics = Rated(**{key: getattr(rated, key) for key in _MODIFIERS})
        kd = 1 / (specimen.concentration_ratio or 1.0) if rated.kd is None else rated.kd
    else:
        return None
    if specimen.beam_only:
        return Rating(optics.model_copy(update={"eta0_b": 1.0}), 3)
    peaks = {"eta0_hem": 1.0, "eta0_b": efficiency.beam_efficiency(1.0, kd), "kd": kd}
    return Rating(optics.model_copy(update=peaks), 2 if set(LIGHT[2]) <= set(available) else 1)
