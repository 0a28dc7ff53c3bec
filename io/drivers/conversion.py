"""From an instrument's number to a channel's value: scaling, the sensor's law, and its calibration."""

import bisect
import math
from collections.abc import Callable, Mapping
from itertools import pairwise

from heliotest.io.drivers.driver import Input
from heliotest.knowledge import channels, units
from heliotest.knowledge.physics import thermometry
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.instruments import read_pair, written_unit
from heliotest.plans.rig_file.rig import below
from heliotest.plans.rig_file.sensors import Correction, Sensor

Law = Callable[[float, Mapping[str, float]], float]
"""A signal, and the values already known, to a value."""

# Beyond these a reading is a fault of the sensor. What is merely dangerous is for the safety rules.
POSSIBLE = {
    "C": (-90.0, 400.0),
    "K": (-200.0, 200.0),
    "W/m2": (-60.0, 2200.0),
    "m/s": (-0.5, 90.0),
    "%": (-2.0, 110.0),
    "deg": (-360.0, 540.0),
    "1": (-0.5, 1.5),
}
LOOP_CURRENT = (3.6e-3, 21e-3)  # A; NAMUR NE 43 signals a failure outside these
PLATINUM = {"pt100": 100.0, "pt1000": 1000.0}  # ohm at 0 C


class BadReading(Exception):
    """The number cannot be a measurement."""


def _alike(first: str, second: str) -> bool:
    return units.unit(first).dimension == units.unit(second).dimension


class Conversion:
    """Converts one sensor's raw numbers to its channel's unit, as its entry in the rig file says."""

    unit_is_assumed = False
    """Whether nobody has named the unit of a channel that meters give in many."""

    def __init__(self, key: str, sensor: Sensor, source: Input, zero: float = 0.0) -> None:
        self.key = key
        self.sensor = sensor
        self.name = channels.name_of(key)
        self.unit = channels.UNITS[self.name]
        self.reference: str | None = None
        """The sensor whose temperature this one's law needs."""
        self.is_corrected = bool(sensor.calibration or zero)
        self.wraps_at = source.wraps_at
        self._count: tuple[float, float] | None = None
        self.zero = zero
        self.number_unit = self._number_unit(source)
        self.signal_unit = "A" if sensor.shunt else self.number_unit
        self.law_unit, self.law = self._choose_law()
        if self.name == "flow" and _alike(self.law_unit, "m3/s"):
            self.unit = "m3/s"
        if not _alike(self.law_unit, self.unit):
            advice = "give its 'sensitivity', or its 'signal' and 'range'"
            raise KeyProblem(f"this gives {self.law_unit}, and {self.name} is in {self.unit}; {advice}")
        if (sensor.invert and self.name not in channels.FLAGS) or (
            sensor.at == "outlet" and self.name != "flow"
        ):
            raise KeyProblem(f"this means nothing for {self.name}", "invert" if sensor.invert else "at")
        with below("calibration"):
            self.correction = _correction(sensor.calibration or Correction(), self.unit)

    @property
    def channel(self) -> str:
        """The key under which its values are recorded."""
        if self.unit != "m3/s":
            return self.key
        head, _, tail = self.key.rpartition("flow")
        return f"{head}volume_flow{'_outlet' if self.sensor.at == 'outlet' else ''}{tail}"

    def _number_unit(self, source: Input) -> str:
        sensor = self.sensor
        rescaled = sensor.scale != 1 or sensor.offset != 0
        known = "Hz" if sensor.measure == "pulses" else source.unit
        if known and sensor.unit and not rescaled and units.unit(sensor.unit) != units.unit(known):
            raise KeyProblem(f"the instrument gives this in {known}; leave 'unit' out", "unit")
        if unit := sensor.unit or known:
            if sensor.shunt and not _alike(unit, "V"):
                raise KeyProblem(f"a shunt is read as a voltage, not in {unit}", "shunt")
            return unit
        if sensor.signal and not sensor.shunt:
            return written_unit(sensor.signal[1])
        if sensor.measure == "frequency":
            return "Hz"
        direct = sensor.measure in (None, "pt100", "pt1000", "thermocouple") and not sensor.reference
        self.unit_is_assumed = self.name in ("flow", "power", "pressure", "pressure_drop")
        if not direct or sensor.sensitivity or (self.unit_is_assumed and source.needs_unit):
            raise KeyProblem("'unit' is missing: say what the instrument's number is in, like mV or l/min")
        return self.unit

    def _choose_law(self) -> tuple[str, Law]:
        sensor, unit = self.sensor, self.signal_unit
        if sensor.signal and sensor.range:
            with below("range"):
                result = written_unit(sensor.range[1])
            return result, _linear(
                read_pair(sensor.signal, unit, "signal"), read_pair(sensor.range, result, "range"), unit
            )
        if sensor.sensitivity:
            with below("sensitivity"):
                result, sensitivity = self._sensitivity(sensor.sensitivity)
            return result, lambda signal, _: signal / sensitivity
        if sensor.measure in PLATINUM and _alike(unit, "ohm"):
            nominal = units.convert(PLATINUM[sensor.measure], "ohm", unit)
            return "C", lambda signal, _: thermometry.platinum_temperature(signal / nominal)
        if sensor.type and (sensor.junctions or sensor.reference or _alike(unit, "V")):
            return self._thermoelectric(sensor.type)
        if sensor.measure in (*PLATINUM, "thermocouple") and self.unit != "C":
            raise KeyProblem(f"a {sensor.measure} gives a temperature, which {self.name} is not", "measure")
        return unit, lambda signal, _: signal

    def _sensitivity(self, text: str) -> tuple[str, float]:
        """The unit that the sensor measures, and its sensitivity in signal per that unit."""
        number, written = units.split(text.replace("pulses", "1"))
        if number == 0:
            raise ValueError("a sensitivity cannot be 0")
        results = ("kg/s", "m3/s") if self.name == "flow" else ("K" if self.unit == "C" else self.unit,)
        # Sensors' labels write uV/W/m2, and mean uV/(W/m2).
        head, _, per = written.partition("/")
        for result in results:
            for reading in (written, f"{head}/({per or 1})"):
                if _alike(reading, wanted := f"({self.signal_unit})/({result})"):
                    return self.unit if result == "K" else result, units.convert(number, reading, wanted)
        raise ValueError(
            f"expected {self.signal_unit} per {results[0]}, like '8.5 uV/(W/m2)' or '450 pulses/l'"
        )

    def _thermoelectric(self, kind: str) -> tuple[str, Law]:
        sensor, owner = self.sensor, channels.owner_of(self.key)
        if not _alike(self.signal_unit, "V"):
            raise KeyProblem(f"this must be read as a voltage, not in {self.signal_unit}", "measure")
        if sensor.reference is None and self.name != "temperature_rise":
            raise KeyProblem("'reference' is missing: name the sensor at the cold junction", "measure")
        self.reference = reference = sensor.reference or (f"{owner}.inlet" if owner else "inlet")
        volts = units.convert(1.0, self.signal_unit, "V") / (sensor.junctions or 1)
        is_rise = self.unit == "K"

        def law(signal: float, known: Mapping[str, float]) -> float:
            if math.isnan(cold := known[reference]):
                raise BadReading(f"needs {reference} for its cold junction, and that is missing")
            return thermometry.thermocouple_temperature(kind, signal * volts, cold) - (cold if is_rise else 0)

        return "K" if is_rise else "C", law

    def forget(self) -> None:
        """After a missed reading, a counter starts afresh."""
        self._count = None

    def convert(self, number: float, time: float, known: Mapping[str, float]) -> tuple[float, float]:
        """The value before and after calibration. Raises `BadReading`."""
        sensor = self.sensor
        if self.wraps_at:
            number = self._rate(number, time, self.wraps_at)
        signal = (number * sensor.scale + sensor.offset) / (sensor.shunt or 1)
        if sensor.shunt:
            signal = units.convert(signal, self.number_unit, "V")
        indicated = units.convert(self.law(signal, known), self.law_unit, self.unit)
        low, high = POSSIBLE.get(self.unit, (-1e12, 1e12))
        if not low <= indicated <= high:
            shown = (
                f"{signal:.6g} {self.signal_unit}"
                if math.isnan(indicated)
                else f"{indicated:.6g} {self.unit}"
            )
            raise BadReading(
                f"reads {shown}, which cannot be; look for an open or shorted wire, or a wrong scale"
            )
        if self.name in channels.FLAGS:
            indicated = float((indicated > 0.5) != sensor.invert)
        return indicated, self.correction(indicated) - self.zero

    def _rate(self, count: float, time: float, wraps_at: int) -> float:
        previous, self._count = self._count, (count, time)
        if previous is None or not time > previous[1]:
            raise BadReading("counts pulses, and needs a second reading in a row")
        pulses = (count - previous[0]) % wraps_at
        # A counter that falls has wrapped only if it did so at the usual pace; else it was reset.
        if count < previous[0] and not (previous[0] > 0.75 * wraps_at and pulses < 0.25 * wraps_at):
            raise BadReading("has a counter that was reset; did its module lose power?")
        return pulses / (time - previous[1])


def _linear(signals: tuple[float, float], values: tuple[float, float], unit: str) -> Law:
    (first, last), (low, high) = signals, values
    amperes = units.convert(1.0, unit, "A") if _alike(unit, "A") else 0.0
    is_loop = math.isclose(min(signals) * amperes, 4e-3)

    def law(signal: float, _: Mapping[str, float]) -> float:
        if is_loop and not LOOP_CURRENT[0] <= signal * amperes <= LOOP_CURRENT[1]:
            cause = "is broken or has no power" if signal * amperes < 4e-3 else "is shorted or over its range"
            raise BadReading(f"carries {signal * amperes * 1e3:.2f} mA: the 4-20 mA loop {cause}")
        return low + (high - low) * (signal - first) / (last - first)

    return law


def _correction(correction: Correction, unit: str) -> Callable[[float], float]:
    if correction.points is None:
        with below("offset"):
            offset = (
                units.quantity(correction.offset, "K" if unit == "C" else unit) if correction.offset else 0.0
            )
        return lambda indicated: correction.gain * indicated + offset
    with below("points"):
        points = sorted(
            (units.quantity(shown, unit), units.quantity(true, unit)) for shown, true in correction.points
        )
        if any(a[0] == b[0] or a[1] >= b[1] for a, b in pairwise(points)):
            raise ValueError("indicated and true values must both rise from point to point")

    def interpolate(indicated: float) -> float:
        # Beyond the certificate's range the nearest segment goes on.
        index = min(max(bisect.bisect(points, (indicated,)), 1), len(points) - 1)
        (x0, y0), (x1, y1) = points[index - 1], points[index]
        return y0 + (y1 - y0) * (indicated - x0) / (x1 - x0)

    return interpolate
