"""Radiation sensors against each other, hour by hour."""

import numpy as np

from heliotest.engine.diagnosis.case import Bins, Case, Periods
from heliotest.knowledge.physics.sky import extraterrestrial

FACTS = dict.fromkeys(("total", "parts", "scattered", "direct", "horizontal", "level_direct", "top"), "W/m2")
_HOUR = 3600.0


def check(case: Case) -> None:
    samples = case.samples
    total, beam, diffuse, dni, ghi = (
        samples.get(name) if case.is_logged(name) else np.full(len(samples), np.nan)
        for name in ("irradiance", "beam", "diffuse", "dni", "ghi")
    )
    height = np.maximum(np.sin(np.radians(samples.get("sun_elevation"))), 0)
    if case.has_found("clock-offset"):
        height = height * np.nan
    series = {
        "total": total,
        "parts": beam + diffuse,
        "scattered": diffuse,
        "direct": beam,
        "horizontal": ghi,
        "level_direct": dni * height,
        "top": extraterrestrial(samples.time) * height,
    }
    hours = Bins(np.ceil(samples.time / _HOUR), np.fmax(np.fmax(total, diffuse), np.fmax(dni, beam)) > 10)
    long = hours.counts * case.step >= _HOUR / 4
    facts = {name: hours.mean(values)[long] for name, values in series.items()}
    end = hours.numbers[long] * _HOUR
    case.judge("sky", Periods(end - _HOUR + 1e-3, end, facts))
