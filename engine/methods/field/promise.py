"""What the data sheets promise for all the arrays behind one heat meter."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from heliotest.engine.fit import Table
from heliotest.engine.methods.field import light
from heliotest.engine.methods.field.rating import LIGHT, Rating
from heliotest.knowledge.arrays import Array
from heliotest.plans.setup import Rated, Specimen

_WHOLE = ""
_SENSED = ("irradiance", "beam", "diffuse", "ghi", "dni", "mean", "ambient")
_UNITS = {"a1": "W/(m² K)", "a2": "W/(m² K²)", "a5": "J/(m² K)", "a8": "W/(m² K⁴)"}


@dataclass(frozen=True)
class RatedArray:
    """Collectors of one type that face one way."""

    id: str
    """Empty where the specimen is a single array."""
    share: float
    """Of the specimen's area."""
    rated: Rated
    available: frozenset[str]

    def key(self, channel: str) -> str:
        return f"{channel}:{self.id}" if self.id else channel

    @property
    def suits_formula_2(self) -> bool:
        """With a pyranometer in the plane and no other, formula 1 needs no estimate, and so comes first."""
        split = set(LIGHT[2]) <= self.available or "ghi" in light.sources(self.available)
        return split and self.rated.kd is not None


def arrays_of(specimen: Specimen, available: Collection[str]) -> list[RatedArray]:
    if not specimen.arrays:
        return [RatedArray(_WHOLE, 1.0, specimen.rated or Rated(), frozenset(available))]
    area = sum(array.area for array in specimen.arrays.values())
    return [
        RatedArray(
            name,
            array.area / area,
            specimen.array(name).rated or Rated(),
            frozenset(key.partition(":")[0] for key in available if key.endswith(f":{name}")),
        )
        for name, array in specimen.arrays.items()
    ]


class Promise:
    """The arrays' ratings under one formula, weighted by area. Powers are in W/m2."""

    def __init__(self, arrays: list[RatedArray], formula: int) -> None:
        self.formula = formula
        self.parts = [(array, Rating(array.rated, formula)) for array in arrays]

    def estimated(self, array: RatedArray) -> list[str]:
        """The light that the formula reads and no sensor gives."""
        absent = [name for name in LIGHT[self.formula] if name not in array.available]
        return absent if light.sources(array.available) else []

    def needs(self, array: RatedArray, rating: Rating) -> tuple[str, ...]:
        estimated = self.estimated(array)
        sources = light.sources(array.available) if estimated else ()
        return (*sources, *(name for name in rating.channels if name not in estimated))

    def _read(self, array: RatedArray, time: Array, columns: Mapping[str, Array]) -> dict[str, Array]:
        """One array's channels by their plain names, with the estimates in the place of what is lacking."""
        nothing = np.full(len(time), np.nan)
        names = (*_SENSED, *light.GEOMETRY, "longitudinal", "transversal")
        own = {name: columns.get(array.key(name), nothing) for name in names}
        if self.estimated(array):
            found = light.estimate(time, own, light.sources(array.available))
            own |= {name: values for name, values in found.items() if name not in array.available}
        return own

    def channels(self, time: Array, columns: Mapping[str, Array]) -> dict[str, Array]:
        gain, loss, irradiance = (np.zeros(len(time)) for _ in range(3))
        floors, found = [], dict[str, Array]()
        for array, rating in self.parts:
            own = self._read(array, time, columns)
            gain += array.share * rating.gain(own)
            loss += array.share * rating.loss(own["mean"] - own["ambient"])
            irradiance += array.share * own["irradiance"]
            floors.append(own[LIGHT[self.formula][0]])
            found |= {array.key(f"{name}_estimate"): own[name] for name in self.estimated(array)}
        return found | {
            "formula_irradiance": np.min(floors, axis=0),
            "plane_irradiance": irradiance,
            "rated_gain": gain,
            "rated_power": gain - loss,
        }

    def power_of_means(self, hours: Mapping[str, Array]) -> Array:
        """Near enough to the sum over samples to show how far a sensor's error moves it.

        The errors are put on the plain channels, so each array reads those.
        """
        plain = [name for name in _SENSED if name in hours]
        shared = {array.key(name): hours[name] for array, _ in self.parts for name in plain}
        time = hours.get("day", np.zeros(len(hours["power"]))) * 86400
        return self.channels(time, {**hours, **shared})["rated_power"]

    def loss(self, excess: Array) -> Array:
        return np.asarray(sum(array.share * rating.loss(excess) for array, rating in self.parts))

    def table(self) -> Table:
        used = [rating.used for _, rating in self.parts]
        rows = [
            [name, *(_written(values.get(name)) for values in used), _UNITS.get(name, "")]
            for name in dict.fromkeys(name for values in used for name in values)
        ]
        return Table(
            "The data sheet's values that the field was judged against",
            ("Under rated", *(array.id or "Value" for array, _ in self.parts), "Unit"),
            rows,
            f"As the setup gives them, on the specimen's area. Formula {self.formula} reads no others.",
        )


def _written(value: float | Mapping[float, float] | None) -> str | None:
    if isinstance(value, Mapping):
        return ", ".join(f"{factor:g} at {angle:g}°" for angle, factor in sorted(value.items()))
    return None if value is None else f"{value:g}"
