"""Readings of a size that their channel cannot have: the marks of a wrong unit."""

import math

import numpy as np

from heliotest.engine.diagnosis.case import Case, Rows, quantile

KINDS = {
    "is_fluid_temperature": ("inlet", "outlet", "mean", "tank", "tank_start", "tank_end"),
    "is_air_temperature": ("ambient",),
    "is_light": ("irradiance", "ghi", "dni", "beam", "diffuse"),
    "is_global_light": ("irradiance", "ghi"),
    "is_wind_speed": ("wind",),
    "is_air_pressure": ("pressure",),
    "is_air_humidity": ("humidity",),
}
FACTS = dict.fromkeys(("typical", "high", "efficiency", "flow_contrast", "sun_share", *KINDS), "1") | {
    "high_sun": "h",
    "brightest": "W/m2",
    "rise": "K",
    "bright_time": "h",
    "warmest_air": "C",
    "warmest_inlet": "C",
    "warmest_outlet": "C",
    "air_between": "1",
    "air_above": "1",
    "reduced": "m2 K/W",
    "diffuse_share": "1",
}


def check_ranges(case: Case) -> None:
    samples = case.samples
    _check_columns(case)
    high_sun = samples.get("sun_elevation") > case.setting("scale", "high-sun-angle")
    for name in dict.fromkeys(name for names in KINDS.values() for name in names):
        if case.is_logged(name) and (known := np.isfinite(case.samples.get(name))).any():
            facts = {kind: float(name in names) for kind, names in KINDS.items()}
            facts |= {
                "typical": quantile(case.samples[name], 0.5),
                "high": quantile(case.samples[name], 0.99),
                "high_sun": np.count_nonzero(high_sun & known) * case.step / 3600,
            }
            case.judge_whole("scale", facts, name)


def _check_columns(case: Case) -> None:
    """Two columns that have changed places, where that makes each look wrong."""
    samples = case.samples
    air, inlet, outlet, light = map(samples.get, ("ambient", "inlet", "outlet", "irradiance"))
    bright = light > case.setting("columns", "bright")

    def share(rows: Rows) -> float:
        return float(np.mean(rows[bright])) if bright.any() else math.nan

    facts = {
        "warmest_air": quantile(air, 0.99),
        "warmest_inlet": quantile(inlet, 0.99),
        "warmest_outlet": quantile(outlet, 0.99),
        "air_between": share((inlet < air) & (air < outlet)),
        "air_above": share(air > np.maximum(inlet, outlet)),
        "diffuse_share": quantile((samples.get("diffuse") / light)[bright], 0.25),
        "bright_time": bright.sum() * case.step / 3600,
    }
    case.judge_whole("columns", facts)


def check_efficiency(case: Case) -> None:
    """Check the efficiency in the log's brightest samples, which can be found even if the unit is wrong."""
    samples = case.samples
    light, power, rise = map(samples.get, ("irradiance", "power", "temperature_rise"))
    brightest = quantile(light, 0.99)
    chosen = (light > case.setting("efficiency", "best-sun") * brightest) & (samples["shaded"] == 0)
    excess = samples.get("mean") - samples.get("ambient")
    chosen &= (excess > 0) & np.isfinite(power)
    chosen &= case.running() if "flow" in samples else power > 0
    flow = samples.get("flow")
    facts = {
        "efficiency": quantile(power[chosen] / light[chosen], 0.5) / case.context.specimen.area,
        "reduced": quantile(excess[chosen] / light[chosen], 0.5),
        "brightest": brightest,
        "rise": quantile(rise[chosen], 0.5),
        "bright_time": chosen.sum() * case.step / 3600,
        "flow_contrast": quantile(flow, 0.99) / max(quantile(np.abs(flow), 0.05), 1e-300),
        "sun_share": float(np.mean(light[np.isfinite(light)] > 0.1 * brightest))
        if brightest > 0
        else math.nan,
    }
    case.judge_whole("efficiency", facts, "power" if case.is_logged("power") else "flow")
