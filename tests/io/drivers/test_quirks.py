"""What the manuals warn of: states of an instrument that could give a wrong reading, or none."""

import math
import time

import pytest
from support.wire_bench import Ramped, scripted

from heliotest.io.drivers.modbus_client import with_crc
from heliotest.io.drivers.rig import OutputError

BATH = "{circulator: {instrument: it, safe: 20 C}}"


def emulated(stack, instrument, sensors="{}", starts=None, actuators="{}"):
    text = f"instruments: {{it: {{port: a, {instrument}}}}}\nsensors: {sensors}\nactuators: {actuators}"
    ramped = Ramped(stack, text, starts or {})
    return ramped, ramped.bench.devices["it"]


@pytest.mark.parametrize("driver", ["keysight-34970a", "keysight-daq970a", "keithley-daq6510"])
def test_an_open_thermocouple_is_missing(stack, driver):
    sensors = "{bath: {instrument: it, channel: 101, measure: thermocouple, type: T}}"
    ramped, _ = emulated(stack, f"driver: {driver}", sensors, {"bath": math.nan})
    assert "overload on channel 101" in ramped.step().problems["bath"]


def test_a_34970a_that_resumes_its_scan_after_a_power_cut_is_set_up_again(stack):
    sensors = "{wind: {instrument: it, channel: 109, measure: frequency, sensitivity: 5 Hz/(m/s)}}"
    ramped, daq = emulated(stack, "driver: keysight-34972a, timeout: 0.2 s", sensors, {"wind": 0})
    assert ramped.step().values == {"wind": 1}  # 5 Hz, under the 20 Hz of CONF
    daq.power_up()
    ramped.step()
    assert ramped.step().values == {"wind": 3}


def test_a_daq6510_on_its_front_terminals_says_so(stack):
    sensors = "{inlet: {instrument: it, channel: 101, measure: pt100}}"
    ramped, daq = emulated(stack, "driver: keithley-daq6510", sensors, {"inlet": 30})
    assert ramped.step().values == {"inlet": 31}
    daq.terminals = "FRON"
    assert "TERMINALS switch" in ramped.step().problems["inlet"]


@pytest.mark.parametrize("channel", ["irradiance", "longwave"])
def test_a_kipp_reads_after_power_up_and_after_a_passing_fault(stack, channel):
    ramped, sensor = emulated(stack, "driver: kipp-smp", f"{{{channel}: {{instrument: it}}}}", {channel: 350})
    assert ramped.step().values == {channel: 351}
    sensor.status |= 0b10
    assert ramped.step().values == {channel: 352}
    sensor.status |= 1 << 6
    assert "calibration error" in ramped.step().problems[channel]


@pytest.mark.parametrize(("kind", "words"), [("PRO", "stops its pump"), ("VC", "runs on")])
def test_a_lauda_watchdog_that_would_not_be_safe_is_refused(stack, kind, words):
    ramped, bath = emulated(stack, "driver: lauda, watchdog: 20 s", actuators=BATH)
    bath.kind = kind
    with pytest.raises(OutputError, match=words):
        ramped.rig.apply({"circulator": 80})
    assert bath.set_point == 20


def test_a_lauda_alarm_is_read_and_its_warning_passes(stack):
    ramped, bath = emulated(stack, "driver: lauda", actuators=BATH)
    bath.flags = "0010000"
    ramped.rig.apply({"circulator": 80})
    bath.flags = "0100100"
    with pytest.raises(OutputError, match="an alarm and a low level"):
        ramped.rig.apply({"circulator": 80})


def test_a_julabo_runs_on_under_a_warning_and_follows_its_panel_unit(stack):
    ramped, bath = emulated(stack, "driver: julabo", "{bath: {instrument: it}}", {"bath": 30}, BATH)
    bath.warning, bath.unit = "-03 EXCESS TEMPERATURE WARNING", "F"
    assert ramped.step().values["bath"] == pytest.approx(31)
    ramped.rig.apply({"circulator": 40})
    assert bath.set_point == pytest.approx(40)
    bath.unit = "C"
    ramped.rig.apply({"circulator": 50})
    assert bath.set_point == 50


def test_rtu_frames_are_parted_by_silence():
    reply = with_crc(bytes.fromhex("01 03 02 0014"))
    replies = {with_crc(bytes.fromhex(f"01 03 {at} 0001")): reply for at in ("0000", "0009")}
    sensors = "{inlet: {instrument: it, register: 0}, outlet: {instrument: it, register: 9}}"
    with scripted(replies, "driver: modbus", sensors) as (rig, _):
        moments = []
        next(iter(rig.wiring.lines)).port.trace = lambda *_: moments.append(time.monotonic())
        assert rig.read().values == {"inlet": 20, "outlet": 20}
    assert moments[-2] - moments[-3] >= 0.0039  # 3.5 characters at 9600 Bd


@pytest.mark.parametrize(("model", "state"), [(b"4052", b"!040000\r"), (b"4050", b"!000400\r")])
def test_an_adam_has_its_inputs_in_the_byte_of_its_model(model, state):
    replies = {b"$01M\r": b"!01%s\r" % model, b"$016\r": state}
    with scripted(replies, "driver: dcon", "{shaded: {instrument: it, channel: 2}}") as (rig, _):
        assert rig.read().values == {"shaded": 1}


@pytest.mark.parametrize(
    ("model", "keys", "exchanges"),
    [
        (b"4056S", "", {b"#011201\r": b">\r", b"$016\r": b"!000400\r"}),
        (b"4024", "range: [0 V, 10 V],", {b"#01C2+10.000\r": b">\r", b"$016C2\r": b"!01+10.000\r"}),
    ],
)
def test_an_adam_takes_the_outputs_of_its_model(model, keys, exchanges):
    actuators = f"{{pump: {{instrument: it, channel: 2, {keys} safe: on}}}}"
    replies = {b"$01M\r": b"!01%s\r" % model} | exchanges
    with scripted(replies, "driver: dcon", actuators=actuators) as (rig, script):
        assert rig.make_safe() == []
    assert all(request in script.heard for request in exchanges)


def test_a_windsonic_may_end_its_nmea_sentence_in_a_status_code(stack):
    ramped, sonic = emulated(stack, "driver: windsonic", "{wind: {instrument: it}}", {"wind": 0})
    sonic.unprompted = lambda: b"$IIMWV,017,R,02.91,N,00*6E\r\n"
    ramped.step()
    assert ramped.step().values["wind"] == pytest.approx(2.91 * 1852 / 3600)
