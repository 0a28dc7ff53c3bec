"""`rig check`: read every sensor, move nothing, and say what is wrong."""

import datetime
import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from heliotest.engine.protocols import Clock
from heliotest.io.commissioning.identify import identify
from heliotest.io.drivers.bus import Bus
from heliotest.io.drivers.registry import DRIVERS
from heliotest.io.drivers.rig import READING_SHARE, SerialRig
from heliotest.knowledge import channels
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.physics import fluids
from heliotest.plans.rig_file.rig import RigFile

LONGEST_INTERVAL = 1.0  # s between the samples of a check
DUE_SOON = datetime.timedelta(days=30)
TEMPERATURE_JUMP = 2.0  # K


@dataclass(frozen=True)
class Check:
    """The result of `rig check`."""

    samples: list[dict[str, float]]
    """By the rig file's sensors, in their channels' units. A volume flow is taken as water."""
    problems: list[str]
    notes: list[str]
    """What may be wrong."""


def check(file: RigFile, rig: SerialRig, clock: Clock, count: int, today: datetime.date) -> Check:
    conversions = rig.wiring.conversions
    interval = min(file.period, LONGEST_INTERVAL)
    if any(conversion.wraps_at for conversion in conversions.values()):
        interval = file.period
        rig.read(patient=True)
        clock.wait_until(clock.now() + interval)
    samples, durations = [], []
    faults: dict[str, dict[str, int]] = {}  # by reason, how often each sensor had it
    for index in range(count):
        due, began = clock.now() + interval, time.monotonic()
        reading = rig.read(patient=True)
        durations.append(math.nan if reading.problems else time.monotonic() - began)
        samples.append({key: reading.values[conversions[key].channel] for key in file.sensors})
        for key in file.sensors:
            if reason := reading.problems.get(conversions[key].channel):
                faults.setdefault(reason, {})[key] = faults.get(reason, {}).get(key, 0) + 1
            if conversions[key].unit == "m3/s":
                celsius = reading.values.get(key.replace("flow", file.sensors[key].at), math.nan)
                samples[-1][key] *= float(fluids.water().density(20.0 if math.isnan(celsius) else celsius))
        if index + 1 < count:
            clock.wait_until(due)
    problems = [_fault_text(reason, times, count) for reason, times in faults.items()]
    problems += rig.unreachable_boards()
    if problems:
        jobs = [bus.worker.submit(_suggestion, bus) for bus in rig.misunderstood()]
        problems += filter(None, (job.result() for job in jobs))
    notes = list(_doubts(samples))
    notes += [
        f"{key}: its number is taken to be in {conversion.unit}; give its 'unit' to be sure"
        for key, conversion in conversions.items()
        if conversion.unit_is_assumed
    ]
    if any(conversion.unit == "m3/s" for conversion in conversions.values()):
        notes.append("a volume flow is shown as a mass flow of water; a run uses the setup's fluid")
    quickest = min((duration for duration in durations[1:] if not math.isnan(duration)), default=0.0)
    if quickest > READING_SHARE * file.period:
        notes.append(
            f"a scan takes {quickest:.2g} s, too long for a period of {file.period:g} s; lengthen that"
        )
    for key, sensor in file.sensors.items():
        if sensor.due and sensor.due < today:
            problems.append(f"{key}: its calibration ran out on {sensor.due}")
        elif sensor.due and sensor.due < today + DUE_SOON:
            notes.append(f"{key}: its calibration runs out on {sensor.due}")
    return Check(samples, problems, notes)


def _suggestion(bus: Bus) -> str | None:
    device = bus.devices[0]
    if not (device.sensors or device.drives) or not (found := identify(bus.line.port, device.driver.address)):
        return None
    driver, heard = found
    if driver in (device.driver.settings.driver, device.profile.driver) or type(device.driver) is DRIVERS.get(
        driver
    ):
        return f"{device.name}: its port does answer in {heard}; check its address and keys with --trace"
    return f"{device.name}: its port answers in {heard}; try 'driver: {driver}'"


def trace_ports(rig: SerialRig) -> list[Json]:
    """A list that fills with all the bytes that the rig's ports send and receive from now on."""
    trace: list[Json] = []
    began = time.monotonic()

    def note(port: str, direction: str, data: bytes) -> None:
        entry = {"time": round(time.monotonic() - began, 4), "port": port, "direction": direction}
        trace.append(entry | {"hex": data.hex(" ").upper(), "text": repr(data)[2:-1]})

    for line in rig.wiring.lines:
        line.port.trace = partial(note, line.port.name)
    return trace


def _fault_text(reason: str, times: Mapping[str, int], count: int) -> str:
    most = max(times.values())
    return f"{', '.join(times)}: {reason}" + (f" (in {most} of {count} samples)" if most < count else "")


def _doubts(samples: list[dict[str, float]]) -> Iterator[str]:
    series = {key: [s[key] for s in samples if not math.isnan(s[key])] for key in samples[0]}
    means = {key: sum(values) / len(values) for key, values in series.items() if values}
    for key, mean in means.items():
        name, spread = channels.name_of(key), max(series[key]) - min(series[key])
        unit = channels.UNITS[name]
        if unit in ("C", "K") and spread > TEMPERATURE_JUMP:
            yield f"{key}: it jumps by {spread:.1f} K; look for a loose terminal or a missing shield"
        if unit == "W/m2" and mean < -15:
            yield f"{key}: {mean:.0f} W/m2 is below any night's reading; are its two wires swapped?"
        if name == "flow" and mean < -1e-3:
            yield f"{key}: it is negative; is the meter fitted backwards, or its range wrong?"
        if name == "outlet" and _loses_heat_in_the_sun(key.partition("outlet")[0], mean, means):
            yield f"{key}: it is colder than the inlet in full sun; unless covered, the two are swapped"
    if means.get("diffuse", 0.0) > 1.1 * means.get("irradiance", math.inf) + 20:
        yield "diffuse: it exceeds the irradiance; are the pyranometers swapped, or a sensitivity wrong?"


def _loses_heat_in_the_sun(prefix: str, outlet: float, means: Mapping[str, float]) -> bool:
    inlet, flow, ambient, irradiance = (
        means.get(prefix + name, means.get(name, math.nan))
        for name in ("inlet", "flow", "ambient", "irradiance")
    )
    return irradiance > 600 and flow > 1e-3 and inlet < ambient + 30 and outlet < inlet - 1
