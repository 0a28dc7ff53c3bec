"""From an instrument's number to a value. Expected values are from the NIST and IEC 60751 tables."""

import math

import pytest
from support.wire_bench import Ramped, rig_file

from heliotest.io.drivers.conversion import BadReading
from heliotest.io.drivers.wiring import Wiring
from heliotest.knowledge.physics import thermometry

BOARD = "instruments: {it: {driver: modbus, port: a}}"
INLET = "inlet: {instrument: it, register: 9}"
LOOP = "signal: [4 mA, 20 mA], range: [0 l/min, 12 l/min]"


def conversion(key, keys):
    sensors = ", ".join(
        [f"{key}: {{instrument: it, register: 0, {keys}}}", *([INLET] if key != "inlet" else [])]
    )
    return Wiring(rig_file(f"{BOARD}\nsensors: {{{sensors}}}")).conversions[key]


@pytest.mark.parametrize(
    ("kind", "millivolts"),
    [
        ("E", (-5.237, 6.319, 13.421)),
        ("J", (-4.633, 5.269, 10.779)),
        ("K", (-3.554, 4.096, 8.138)),
        ("T", (-3.379, 4.279, 9.288)),
    ],
)
def test_thermocouple_tables(kind, millivolts):
    found = [1000 * thermometry.thermocouple_voltage(kind, celsius) for celsius in (-100, 100, 200)]
    assert found == pytest.approx(millivolts, abs=6e-4)


@pytest.mark.parametrize(
    ("key", "keys", "number", "expected", "within"),
    [
        ("inlet", "measure: pt100, unit: ohm", 138.51, 100, 0.02),
        ("inlet", "measure: pt100, unit: ohm", 92.16, -20, 0.02),
        ("inlet", "measure: pt1000, unit: kohm", 1.1940, 50, 0.02),
        ("inlet", "unit: F", 212, 100, 1e-9),
        ("outlet", "measure: thermocouple, type: K, unit: mV, reference: inlet", 4.096 - 2.023, 100, 0.03),
        (
            "temperature_rise",
            "measure: thermopile, type: T, junctions: 5, unit: mV",
            5 * (2.468 - 2.036),
            10,
            0.03,
        ),
        ("irradiance", "unit: mV, sensitivity: 8.5 uV/(W/m2)", 6.8, 800, 1e-9),
        ("flow", LOOP, 12, 1e-4, 1e-12),
        ("flow", f"measure: current, shunt: 250 ohm, unit: V, {LOOP}", 3, 1e-4, 1e-12),
        ("flow", "measure: frequency, sensitivity: 450 pulses/l", 45, 1e-4, 1e-12),
        ("flow", "unit: kg/h", 144, 0.04, 1e-12),
        ("wind", "signal: [0 V, 10 V], range: [0 mph, 100 mph]", 1, 4.4704, 1e-9),
        ("shaded", "invert: true", 0, 1, 0),
        ("inlet", "calibration: {gain: 1.01, offset: -0.2 K}", 50, 50.3, 1e-9),
        ("inlet", "calibration: {points: [[20.1 C, 20 C], [60.1 C, 60 C], [80.5 C, 80 C]]}", 70.3, 70, 1e-9),
        ("inlet", "calibration: {points: [[20.1 C, 20 C], [60.1 C, 60 C], [80.5 C, 80 C]]}", 10.1, 10, 1e-9),
    ],
)
def test_each_kind_of_sensor(key, keys, number, expected, within):
    assert conversion(key, keys).convert(number, 0, {"inlet": 50.0})[1] == pytest.approx(expected, abs=within)


@pytest.mark.parametrize(
    ("key", "keys", "number", "words"),
    [
        ("flow", LOOP, 0.1, "loop is broken"),
        ("flow", LOOP, 22, "loop is shorted"),
        ("inlet", "measure: pt100, unit: ohm", 0.3, "0.3 ohm, which cannot be"),
        ("inlet", "scale: 0.1", 8500, "850 C, which cannot be"),
        ("irradiance", "unit: mV, sensitivity: 8.5 uV/(W/m2)", -6.8, "-800 W/m2"),
        ("temperature_rise", "measure: thermopile, type: T, junctions: 5, unit: mV", 1, "needs inlet"),
    ],
)
def test_a_failed_sensor_gives_no_value(key, keys, number, words):
    with pytest.raises(BadReading, match=words):
        conversion(key, keys).convert(number, 0, {"inlet": math.nan})


def test_a_pulse_counter_may_wrap_but_not_be_reset():
    meter = conversion("flow", "measure: pulses, sensitivity: 1000 pulses/l")
    with pytest.raises(BadReading, match="second reading"):
        meter.convert(65400, 0, {})
    assert meter.convert(24, 4, {})[1] == pytest.approx(160 / 4 / 1e6)
    with pytest.raises(BadReading, match="reset"):
        meter.convert(3, 8, {})
    assert meter.convert(163, 12, {})[1] == pytest.approx(40e-6)


def test_every_kind_comes_back_through_the_emulator(stack):
    text = """
        instruments:
          daq: {driver: keysight-34970a, port: a}
          adam: {driver: dcon, port: b, address: 1A, checksum: true}
          board: {driver: modbus, port: b}
          sr05: {driver: hukseflux-sr30, port: b, address: 2, model: sr05-pv}
        sensors:
          inlet: {instrument: daq, channel: 101, measure: pt1000, calibration: {offset: 0.4 K}}
          outlet: {instrument: adam, channel: 1, measure: pt100, unit: ohm}
          temperature_rise: {instrument: daq, channel: 102, measure: thermopile, type: T, junctions: 5}
          flow: {instrument: daq, channel: 203, measure: pulses, sensitivity: 1000 pulses/kg}
          wind: {instrument: daq, channel: 103, measure: current, shunt: 100 ohm,
                  signal: [4 mA, 20 mA], range: [0 m/s, 30 m/s]}
          irradiance: {instrument: sr05}
          bath: {instrument: board, register: 0, encoding: int32, word_order: low-first, scale: 0.001}
        zero: {offsets: {outlet: 0.1 K}}
    """
    starts = {"inlet": 40, "outlet": 48, "flow": 0, "wind": 3, "irradiance": 800, "bath": 42}
    ramped = Ramped(stack, text, starts)
    ramped.step()
    reading = ramped.step()
    expected = {key: start + 2 for key, start in starts.items()} | {"temperature_rise": 8}
    assert reading.values == pytest.approx(expected, abs=0.02)
    assert reading.raw == pytest.approx({"inlet": 41.6, "outlet": 50.1}, abs=0.02)
