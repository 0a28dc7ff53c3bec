"""Refuses a setup that the power check cannot judge, or would judge wrongly."""

from heliotest.engine.data.context import Context
from heliotest.engine.methods.field.promise import Promise
from heliotest.knowledge import channels
from heliotest.plans.setup import SINGLE

_HEAT = ("flow", "volume_flow", "volume_flow_outlet", "inlet", "outlet", "mean", "temperature_rise")


def check_arrays(context: Context, promise: Promise) -> None:
    top = ("specimen",) if context.specimen_id == SINGLE else ("specimens", context.specimen_id)
    for array, rating in promise.parts:
        path = (*top, "arrays", array.id) if array.id else top
        if rating.lacks:
            raise context.setup.place(*path, "rated").error(
                f"formula {promise.formula} of the power check needs the data sheet's "
                f"{', '.join(rating.lacks)} under {'.'.join(path)}.rated, in SI units on the same area"
            )
        absent = [name for name in promise.needs(array, rating) if name not in array.available]
        if array.id and absent:
            raise context.setup.place(*path).error(
                f"the array '{array.id}' lacks {', '.join(absent)}. Its light comes from a sensor in its own "
                f"plane, such as the channel '{array.key('irradiance')}', or from ghi with the site, "
                "its tilt and its azimuth"
            )


def check_own_meter(context: Context) -> None:
    """Else each of several specimens would be credited with the heat of all."""

    def meter(specimen: str) -> frozenset[str]:
        own = {key for key in context.keys if channels.owner_of(key) == specimen}
        if any(channels.name_of(key) == "power" for key in own):
            return frozenset(own)
        return frozenset(key for key in own if channels.name_of(key) in _HEAT and "power" not in context.keys)

    unmetered = [name for name in context.setup.by_id if not meter(name)]
    if len(unmetered) > 1:
        raise context.setup.place("specimens").error(
            f"{' and '.join(unmetered)} share one heat meter, and each would get the heat of all. "
            f"Give each its own, such as '{unmetered[0]}.power', or make them the 'arrays' of one specimen"
        )
