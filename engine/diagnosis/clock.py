"""The log's clock against the sun: by the curve of a clear day, or else by dawn and dusk."""

import numpy as np

from heliotest.engine.data.geometry import orientation
from heliotest.engine.diagnosis.case import Case, Periods, Rows
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import sky, sun
from heliotest.plans.setup import Site, Specimen

FACTS = {"offset": "min", "ahead": "h", "misfit": "1", "swing": "1", "daylight": "h", "peak": "W/m2"}
FACTS |= {"night": "h", "light_lacking": "min"}
_SLOT = 900.0  # s
_SLOTS = round(sun.DAY / _SLOT)
_TURBIDITY = 3.0
_CHANNELS = ("ghi", "irradiance", "dni", "beam")
_LIT = 0.1
"""The share of the day's peak irradiance that counts as daylight."""


def check(case: Case) -> None:
    context, samples = case.context, case.samples
    site = context.site
    channel = next((name for name in _CHANNELS if np.isfinite(samples.get(name)).any()), None)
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
    middles = midnight[:, None] + (np.arange(_SLOTS) + 0.5) * _SLOT
    position = sun.position(middles.ravel(), site.latitude, site.longitude)
    clear_day = _clear_day(context.specimen, site, channel, middles.ravel(), position).reshape(middles.shape)
    facts = _slide(np.where(counts > 0, sums / counts, 0.0), counts > 0, clear_day)
    facts["daylight"] *= max(_SLOT, case.step) / 3600
    by_dawn, lengths = _dawn_and_dusk(sums / counts, position, case.setting("clock", "first-light"))
    facts |= lengths
    holds = case.decide("clock", Periods(midnight, midnight + sun.DAY, facts))
    offset = np.where(holds["clear-day"], facts["offset"], by_dawn)
    offset += (moments.sum(axis=1) / counts.sum(axis=1) - _SLOT / 2) / 60
    if (telling := holds["telling-day"]).any():
        facts = {name: values[telling] for name, values in facts.items()}
        facts["offset"] = _confirmed(offset[telling])
        facts["ahead"] = facts["offset"] / 60
        case.judge("clock", Periods(midnight[telling], midnight[telling] + sun.DAY, facts))


def _dawn_and_dusk(
    measured: Array, position: sun.SunPosition, least: float
) -> tuple[Array, dict[str, Array]]:
    """How far the midpoint of dawn and dusk lies from noon. A late dawn moves it by half the delay."""
    lit = np.clip((measured - measured.min(axis=1, keepdims=True)) / least - 0.5, 0, 1)
    # The sun climbs some 3 deg in a slot, so a soft edge places its rising within the slot.
    up = np.clip((90 - position.zenith.reshape(lit.shape)) / 3 + 0.5, 0, 1)
    dial = np.exp(2j * np.pi * np.arange(_SLOTS) / _SLOTS)
    minutes = np.angle((lit @ dial) * (up @ dial).conj()) / (2 * np.pi) * sun.DAY / 60
    return minutes, {
        "night": (1 - up).sum(axis=1) * _SLOT / 3600,
        "light_lacking": (up - lit).sum(axis=1) * _SLOT / 60,
    }


def _clear_day(specimen: Specimen, site: Site, channel: str, time: Array, position: sun.SunPosition) -> Array:
    """The irradiance of a clear day. Where the collector's plane is unknown, it matches no measured day."""
    dni, diffuse = sky.clear_sky(time, position.zenith, _TURBIDITY, site.elevation)
    if channel == "dni":
        return np.asarray(np.nan_to_num(dni))
    plane = (0.0, 180.0) if channel == "ghi" else orientation(specimen, position)
    if plane is None:
        return 0 * time
    facing = np.maximum(np.cos(np.radians(sun.incidence(position, *plane))), 0)
    return np.asarray(np.nan_to_num(dni * facing + diffuse * (channel != "beam")))


def _slide(measured: Array, known: Rows, model: Array) -> dict[str, Array]:
    """Fit a clear day's curve at every time shift by least squares, with a free scale factor."""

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
    side = 2 if len(offsets) >= 5 else 1
    middles = np.median(np.lib.stride_tricks.sliding_window_view(offsets, 2 * side + 1), axis=1)
    return np.pad(middles, side, mode="edge")
