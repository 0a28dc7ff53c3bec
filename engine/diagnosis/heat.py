"""Checks the temperature rise: there must be one in sunshine, and no gain in the dark."""

import numpy as np

from heliotest.engine.diagnosis.case import Bins, Case, Periods, Rows, quantile
from heliotest.engine.statistics.regression import straight_line
from heliotest.knowledge.physics import sun

FACTS = {
    "sunny_time": "h",
    "sunny_share": "1",
    "falling": "1",
    "flat": "1",
    "dark_time": "h",
    "pair_offset": "K",
    "agreement": "1",
}
_BIN = 1800.0  # s


def _flowing(case: Case) -> Rows:
    enough = case.samples.get("flow") / case.context.specimen.area >= case.setting("gain", "least-flow")
    return case.running() & enough & np.isfinite(case.samples.get("temperature_rise"))


def check_gain(case: Case) -> None:
    """Check the rise in sunshine day by day, so that a fault that begins within the log can be dated."""
    samples, site = case.samples, case.context.site
    light, rise = samples.get("irradiance"), samples.get("temperature_rise")
    reduced = (np.minimum(samples.get("inlet"), samples.get("outlet")) - samples.get("ambient")) / light
    sunny = (light >= case.setting("gain", "sunny")) & (samples["shaded"] == 0) & _flowing(case)
    sunny &= reduced <= case.setting("gain", "sure-to-gain")
    day = sun.solar_day(samples.time, site.longitude if site else 0.0).astype(float) * (not case.context.rows)
    days = Bins(day, sunny)
    efficiency = (
        samples.get("flow") * samples.get("heat_capacity") * rise / (light * case.context.specimen.area)
    )
    nothing = case.setting("gain", "no-efficiency")
    facts = {
        "sunny_time": days.counts * case.step / 3600,
        "sunny_share": days.counts / sunny.sum(),
        "rise": days.mean(rise),
        "falling": days.mean(efficiency < -nothing),
        "flat": days.mean(np.abs(efficiency) <= nothing),
    }
    start, end = (days.reduce(how, samples.time) for how in (np.minimum, np.maximum))
    case.judge("gain", Periods(start, end, facts))


def check_pair(case: Case) -> None:
    """With flow and no light, the rise lies between nothing and what the worst heat loss explains.

    Where the nights span enough temperatures, the collector's own loss takes the worst one's place.
    """
    samples = case.samples
    dark = (samples.get("irradiance") < case.setting("pair", "dark")) & _flowing(case)
    excess = samples.get("mean") - samples.get("ambient")
    dark &= np.isfinite(excess + samples.get("heat_capacity"))
    bins = Bins(samples.time // _BIN, dark)
    full = bins.counts * case.step >= 0.8 * _BIN
    drift = bins.reduce(np.maximum, samples.get("mean")) - bins.reduce(np.minimum, samples.get("mean"))
    # The half hour before must have been dark as well, or the absorber still gives off its heat.
    settled = full & (drift <= case.setting("pair", "settled"))
    settled &= np.append(False, full[:-1] & (np.diff(bins.numbers) == 1))[: len(full)]
    if not settled.any():
        return
    kelvin_per_watt = case.context.specimen.area / bins.mean(samples["flow"] * samples["heat_capacity"])
    loss, sky = case.setting("pair", "worst-loss") * bins.mean(excess), case.setting("pair", "sky-loss")
    rise = bins.mean(samples["temperature_rise"])
    explained = np.clip(
        rise, (np.minimum(-loss, 0) - sky) * kelvin_per_watt, np.maximum(-loss, 0) * kelvin_per_watt
    )
    # The nearer the fluid is to the air, the less can hide behind its heat loss.
    over = bins.mean(excess)
    near = settled & (over <= over[settled].min() + case.setting("pair", "nearest"))
    offsets = (rise - explained)[near]
    if np.ptp(over[near]) >= case.setting("pair", "wide-enough"):
        per_watt, lowest = kelvin_per_watt[near], np.abs(over[near]).min()
        slope = min(straight_line(over[near], rise[near] / per_watt)[1], 0)
        left = rise[near] - slope * over[near] * per_watt
        slack = case.setting("pair", "line-slack") - case.setting("pair", "slope-slack") * slope * lowest
        offsets = left - np.clip(left, -(sky + slack) * per_watt, slack * per_watt)
    offset = quantile(offsets, 0.5)
    facts = {
        "pair_offset": offset,
        "dark_time": near.sum() * _BIN / 3600,
        "agreement": float(np.mean(np.sign(offsets) == np.sign(offset))),
    }
    case.judge_whole("pair", facts)
