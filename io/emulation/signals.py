"""From a channel's value back to the number that its instrument would send."""

import math
from collections.abc import Mapping

from heliotest.io.drivers.conversion import PLATINUM, Conversion
from heliotest.knowledge import units
from heliotest.knowledge.physics import thermometry
from heliotest.plans.rig_file.instruments import read_pair


def number_for(conversion: Conversion, value: float, temperatures: Mapping[str, float]) -> float:
    """The number that an instrument sends for `value`: the inverse of `conversion`.

    For a counter, its rate.
    """
    sensor = conversion.sensor
    if math.isnan(value):
        return value
    indicated = 1 - value if sensor.invert else _before_calibration(conversion, value)
    signal = _signal(conversion, units.convert(indicated, conversion.unit, conversion.law_unit), temperatures)
    if sensor.shunt:
        signal = units.convert(signal * sensor.shunt, "V", conversion.number_unit)
    return (signal - sensor.offset) / sensor.scale


def _before_calibration(conversion: Conversion, value: float) -> float:
    indicated = value = value + conversion.zero
    if conversion.sensor.calibration is None:
        return indicated
    step = 1e-6 * (abs(value) or 1.0)
    for _ in range(8):  # Newton's method, on a few straight pieces
        found = conversion.correction(indicated)
        indicated += (value - found) * step / (conversion.correction(indicated + step) - found)
    return indicated


def _signal(conversion: Conversion, value: float, temperatures: Mapping[str, float]) -> float:
    sensor, unit = conversion.sensor, conversion.signal_unit
    if sensor.signal and sensor.range:
        first, last = read_pair(sensor.signal, unit, "signal")
        low, high = read_pair(sensor.range, conversion.law_unit, "range")
        return first + (last - first) * (value - low) / (high - low)
    if sensor.sensitivity:
        return value / conversion.law(1.0, {})
    if sensor.type and conversion.reference:
        cold = temperatures[conversion.reference]
        hot = cold + value if conversion.unit == "K" else value
        volts = thermometry.thermocouple_voltage(sensor.type, hot) - thermometry.thermocouple_voltage(
            sensor.type, cold
        )
        return units.convert(volts * (sensor.junctions or 1), "V", unit)
    if sensor.measure in PLATINUM and unit != conversion.law_unit:
        return units.convert(PLATINUM[sensor.measure] * thermometry.platinum_ratio(value), "ohm", unit)
    return value
