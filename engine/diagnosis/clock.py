"""The log's clock against the sun: each day's irradiance is slid along a clear day's until it fits."""

import numpy as np

from heliotest.engine.diagnosis.case import Case, Periods, Rows
from heliotest.engine.geometry import orientation
from heliotest.knowledge import sky, sun
from heliotest.knowledge.units import Array
from heliotest.plans.setup import Site, Specimen

FACTS = {"offset": "min", "ahead": "h", "misfit": "1", "swing": "1", "daylight": "h", "peak": "W/m2"}
_SLOT = 900.0
_SLOTS = round(sun.DAY / _SLOT)
_TURBIDITY = 3.0
_LIT = 0.1
"""Of the day's peak."""


def check(case: Case) -> None:
    context, samples = case.context, case.samples
    site = context.site
    channel = next((name for name in ("ghi", "irradiance") if np.isfinite(samples.get(name)).any()), None)
    if site is None or channel is None:
        return
    time = samples.time - context.averaging / 2
    days, day = np.unique(sun.solar_day(time, site.longitude), return_inverse=True)
    midnight = days * sun.DAY + sun.day_start(0, site.longitude)
    slot = day * _SLOTS + np.clip((time - midnight[day]) // _SLOT, 0, _SLOTS - 1).astype(np.intp)
    known = np.isfinite(samples[channel])
    counts, sums, moments = (
        np.bincount(slot[known], weights, len(days) * _SLOTS).reshape(-1, _SLOTS)
        for weights in (None, samples[channel][known], (time - midnight[day])[known] % _SLOT)
    )
    clear_day = _clear_day(
        case.context.specimen, site, channel, midnight[:, None] + (np.arange(_SLOTS) + 0.5) * _SLOT
    )
    if clear_day is None:
        return
    facts = _slide(np.where(counts > 0, sums / counts, 0.0), counts > 0, clear_day)
    facts["offset"] += (moments.sum(axis=1) / counts.sum(axis=1) - _SLOT / 2) / 60
    facts["daylight"] *= max(_SLOT, case.step) / 3600
    clear = case.decide("clock", Periods(midnight, midnight + sun.DAY, facts))["clear-day"]
    if clear.any():
        facts = {name: values[clear] for name, values in facts.items()}
        facts["offset"] = _confirmed(facts["offset"])
        facts["ahead"] = facts["offset"] / 60
        case.judge("clock", Periods(midnight[clear], midnight[clear] + sun.DAY, facts))


def _clear_day(specimen: Specimen, site: Site, channel: str, time: Array) -> Array | None:
    position = sun.position(time.ravel(), site.latitude, site.longitude)
    plane = (0.0, 180.0) if channel == "ghi" else orientation(specimen, position)
    if plane is None:
        return None
    dni, diffuse = sky.clear_sky(time.ravel(), position.zenith, _TURBIDITY, site.elevation)
    facing = np.maximum(np.cos(np.radians(sun.incidence(position, *plane))), 0)
    return np.asarray(np.nan_to_num(dni * facing + diffuse).reshape(time.shape))


def _slide(measured: Array, known: Rows, model: Array) -> dict[str, Array]:
    """Least squares at every shift round the day, with the model's height left free."""

    def correlated(series: Array, kernel: Array) -> Array:
        return np.fft.irfft(np.fft.rfft(series) * np.fft.rfft(kernel).conj(), _SLOTS)

    product, norm = correlated(measured, model), correlated(known.astype(float), model**2)
    explained = np.where((norm > 1) & (product > 0), product**2 / norm, 0.0)
    best, rows = explained.argmax(axis=1), np.arange(len(measured))
    before, top, after = (explained[rows, (best + step) % _SLOTS] for step in (-1, 0, 1))
    between = np.nan_to_num((after - before) / (2 * (2 * top - before - after)))
    top = top + between * (after - before) / 4
    peak = measured.max(axis=1)
    lit = (measured > _LIT * peak[:, None]).sum(axis=1) * 1.0
    return {
        "offset": ((best + between + _SLOTS / 2) % _SLOTS - _SLOTS / 2) * _SLOT / 60,
        "misfit": np.sqrt(np.maximum((measured**2).sum(axis=1) - top, 0) / lit) / peak,
        "swing": 1 - np.where(known, measured, np.inf).min(axis=1) / peak,
        "daylight": lit,
        "peak": peak,
    }


def _confirmed(offsets: Array) -> Array:
    """A hazy morning can shift one day, so each is judged with its neighbours."""
    if len(offsets) < 3:
        return np.full(len(offsets), offsets[np.abs(offsets).argmin()])
    middles = np.median(np.lib.stride_tricks.sliding_window_view(offsets, 3), axis=1)
    return np.concatenate((middles[:1], middles, middles[-1:]))
