"""Computes derived channels, such as power. A measured channel wins, and no sample depends on another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.events import Mask
from heliotest.engine.data.geometry import add_geometry
from heliotest.engine.data.samples import Samples
from heliotest.knowledge import channels as known
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.fluids import moist, pressure_at, vapour_share

Channels = dict[str, Array]

_TEMPERATURES: tuple[tuple[str, tuple[str, str], Callable[[Array, Array], Array]], ...] = (
    ("temperature_rise", ("outlet", "inlet"), np.subtract),
    ("temperature_rise", ("mean", "inlet"), lambda mean, inlet: 2 * (mean - inlet)),
    ("temperature_rise", ("outlet", "mean"), lambda outlet, mean: 2 * (outlet - mean)),
    ("inlet", ("outlet", "temperature_rise"), np.subtract),
    ("inlet", ("mean", "temperature_rise"), lambda mean, rise: mean - rise / 2),
    ("outlet", ("inlet", "temperature_rise"), np.add),
    ("mean", ("inlet", "temperature_rise"), lambda inlet, rise: inlet + rise / 2),
)
_LIGHT: tuple[tuple[str, tuple[str, str], Callable[[Array, Array], Array]], ...] = (
    ("irradiance", ("beam", "diffuse"), np.add),
    ("beam", ("irradiance", "diffuse"), np.subtract),
    ("beam", ("dni", "incidence"), lambda dni, angle: dni * np.maximum(np.cos(np.radians(angle)), 0)),
    ("diffuse", ("irradiance", "beam"), np.subtract),
    ("irradiance", ("beam", "diffuse"), np.add),
)
_IN_PLANE = ("irradiance", "beam", "diffuse")
_ANGLES = ("incidence", "longitudinal", "transversal")
_OF_ARRAYS = (*_IN_PLANE, *_ANGLES, "ghi", "dni", "sun_elevation", "tilt", "mean", "ambient")
_BOOKKEEPING = ("segment", "idle")


def derive(samples: Samples, context: Context, masks: Sequence[Mask] = ()) -> Samples:
    """One specimen's channels, given and derived, from a rig's or a log's samples."""
    own = samples.of_specimen(context.specimen_id, context.position)
    first, last = (float(own.time[0]), float(own.time[-1])) if len(own) else (0.0, 0.0)
    masks = [
        m for m in masks if m.specimen in (None, context.specimen_id) and m.start <= last and m.end >= first
    ]
    found = dict(own.channels)
    _mask(found, own.time, masks)
    arrays = _derive_arrays(found, own.time, context)
    _merge_probes(found)
    _add_light_spread(found, len(own), context)
    _follow(found, _TEMPERATURES)
    _add_power(found, context)
    _join_arrays(found, arrays, context)
    add_geometry(found, own.time, context)
    # A mask may name a derived channel, such as the flow of a volume meter; what follows from it goes too.
    _mask(found, own.time, masks)
    _follow(found, _LIGHT)
    if context.specimen.beam_only and "beam" in found:
        found.setdefault("irradiance", found["beam"])  # a pyrheliometer alone will do
    if "shaded" not in found:
        found["shaded"] = np.zeros(len(own))
    if "power" not in found and "efficiency" in found and "irradiance" in found:
        found["power"] = found["efficiency"] * found["irradiance"] * context.specimen.area
    _mask(found, own.time, masks)
    return Samples(own.time, found)


def available_channels(context: Context) -> frozenset[str]:
    return frozenset(derive(Samples(np.empty(0), dict.fromkeys(context.keys, np.empty(0))), context).channels)


def _derive_arrays(found: Channels, time: Array, context: Context) -> dict[str, Mapping[str, Array]]:
    """Takes the arrays' own channels out of `found`. A common pyranometer serves those in its plane."""
    whole = context.specimen
    arrays = {name: whole.array(name) for name in whole.arrays or ()}
    planes = {(array.tilt, array.azimuth) for array in arrays.values()}
    own = {
        name: {known.name_of(key): found.pop(key) for key in list(found) if key.endswith(f":{name}")}
        for name in arrays
    }
    derived = {}
    for name, array in arrays.items():
        aligned = (array.tilt, array.azimuth) == (whole.tilt, whole.azimuth) or (
            len(planes) == 1 and whole.tilt is None and whole.azimuth is None
        )
        foreign = set() if aligned else {*_IN_PLANE, *_ANGLES}
        for group, follows in ((_IN_PLANE, _IN_PLANE), (("inlet", "outlet"), ("mean", "temperature_rise"))):
            foreign |= set(follows) if own[name].keys() & set(group) else set()
        common = {key: values for key, values in found.items() if known.name_of(key) not in foreign}
        derived[name] = derive(Samples(time, common | own[name]), replace(context, array=name)).channels
    return derived


def _join_arrays(found: Channels, arrays: Mapping[str, Mapping[str, Array]], context: Context) -> None:
    """The whole has its arrays' light by area, and the worst of their shade and incidence."""
    if not arrays:
        return
    areas = [array.area for array in (context.specimen.arrays or {}).values()]
    for name in (*_IN_PLANE, "shaded", "incidence"):
        found.pop(name, None)
        if all(name in own for own in arrays.values()):
            values = [own[name] for own in arrays.values()]
            weighted = sum(map(np.multiply, areas, values)) / sum(areas)
            found[name] = np.asarray(weighted if name in _IN_PLANE else np.max(values, axis=0))
    for array, own in arrays.items():
        found |= {f"{name}:{array}": own[name] for name in _OF_ARRAYS if name in own}


def _mask(found: Channels, time: Array, masks: Sequence[Mask]) -> None:
    copied: set[str] = set()
    for mask in masks:
        rows = slice(time.searchsorted(mask.start, "left"), time.searchsorted(mask.end, "right"))
        if rows.start >= rows.stop:
            continue
        for key in found:
            name = known.name_of(key)
            name = "flow" if name.startswith("volume_flow") and mask.channel == "flow" else name
            if mask.channel in (name, key) or (mask.channel is None and name not in _BOOKKEEPING):
                if key not in copied:
                    found[key] = found[key].copy()
                    copied.add(key)
                found[key][rows] = np.nan


def _merge_probes(found: Channels) -> None:
    """One failed probe makes the mean unknown: the others alone would be biased."""
    probes: dict[str, list[Array]] = {}
    for key in found:
        if ":" in key:
            probes.setdefault(known.name_of(key), []).append(found[key])
    for name, readings in probes.items():
        found.setdefault(name, sum(readings[1:], readings[0]) / len(readings))
        if name == "tank" and len(readings) > 1:
            found["tank_spread"] = np.ptp(readings, axis=0)


def _add_light_spread(found: Channels, count: int, context: Context) -> None:
    """How uneven the lamps are: the worse of what the setup states and several pyranometers show."""
    if not (context.indoor and context.setup.site):
        return
    stated = context.setup.site.light_spread
    spreads = [] if stated is None else [np.full(count, stated)]
    if len(probes := [values for key, values in found.items() if key.startswith("irradiance:")]) > 1:
        mean = np.maximum(np.mean(probes, axis=0), 1.0)
        spreads += [np.abs(probe / mean - 1) for probe in probes]
    if spreads:
        found["light_spread"] = np.max(spreads, axis=0)


def _follow(found: Channels, steps: Sequence[tuple[str, tuple[str, str], Callable[..., Array]]]) -> None:
    for name, (first, second), formula in steps:
        if name not in found and first in found and second in found:
            found[name] = formula(found[first], found[second])


def _add_power(found: Channels, context: Context) -> None:
    fluid = context.fluid
    if fluid is None:
        return
    site = context.setup.site
    pressure = found.get("pressure", pressure_at(site.elevation) if site else None)
    if fluid.name == "air" and "humidity" in found and "ambient" in found:
        # In a hygrometer's gap the air counts as dry, as it does in a log without one.
        fluid = moist(np.nan_to_num(vapour_share(found["ambient"], found["humidity"], pressure)))
    for meter, place in (("volume_flow", "inlet"), ("volume_flow_outlet", "outlet")):
        if "flow" not in found and meter in found and place in found:
            found["flow"] = found[meter] * fluid.density(found[place], pressure)
    if "volume_flow" not in found and "flow" in found and "inlet" in found:
        found["volume_flow"] = found["flow"] / fluid.density(found["inlet"], pressure)
    if "mean" in found:
        found["heat_capacity"] = fluid.heat_capacity(found["mean"])
        if "power" not in found and "flow" in found and "temperature_rise" in found:
            found["power"] = found["flow"] * found["heat_capacity"] * found["temperature_rise"]
