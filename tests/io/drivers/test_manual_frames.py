"""The drivers against the bytes that the makers' manuals print."""

import math

import pytest
from support.wire_bench import scripted

from heliotest.io.drivers.modbus_client import with_crc
from heliotest.io.drivers.rig import OutputError

hexes = bytes.fromhex
SMP_REQUEST = hexes("01 04 0002 0008 50 0C")
NO_ERROR = b'+0,"No error"\r\n'
SUN = "{irradiance: {instrument: it}}"


def frame(text):
    return with_crc(hexes(text))


def test_kipp_manual_reply():
    reply = hexes("01 04 10 0001 0000 0000 03E5 03E5 0000 00F8 00EA 66 12")
    with scripted({SMP_REQUEST: reply}, "driver: kipp-smp", SUN) as (rig, _):
        assert rig.read().values == {"irradiance": 997.0}


@pytest.mark.parametrize(
    ("status_scale_value", "expected"),
    [
        ("0000 0001 26F2", 997.0),
        ("0000 FFFF 0064", 1000.0),
        ("0000 0000 FFFD", -3.0),
        ("0003 0000 03E5", math.nan),
    ],
)
def test_kipp_scale_sign_and_status(status_scale_value, expected):
    reply = frame(f"01 04 10 0001 {status_scale_value} 03E5 0000 00F8 00EA")
    with scripted({SMP_REQUEST: reply}, "driver: kipp-smp", SUN) as (rig, _):
        reading = rig.read()
    assert reading.values["irradiance"] == pytest.approx(expected, nan_ok=True)
    assert ("void data and overflow" in str(reading.problems)) == math.isnan(expected)


@pytest.mark.parametrize(("words", "expected"), [("0001 8574", 997.0), ("FFFF FEA2", -3.5)])
def test_hukseflux_is_signed_and_high_word_first(words, expected):
    replies = {frame("07 03 0002 0007"): frame(f"07 03 0E {words} 0000 0000 09C4 0000 0064")}
    with scripted(replies, "driver: hukseflux-sr30, address: 7", SUN) as (rig, _):
        assert rig.read().values == {"irradiance": expected}


def test_hukseflux_pv_model_has_shifted_registers_and_short_requests():
    replies = {
        frame("01 03 1002 0002"): frame("01 03 04 0001 8574"),
        frame("01 03 1008 0001"): frame("01 03 02 0064"),
    }
    with scripted(replies, "driver: hukseflux-sr30, model: sr05-pv", SUN) as (rig, _):
        assert rig.read().values == {"irradiance": 997.0}


@pytest.mark.parametrize(
    ("keys", "words", "expected"),
    [
        ("encoding: float32, word_order: high-first", "41CC 0000", 25.5),
        ("encoding: float32, word_order: low-first", "0000 41CC", 25.5),
        ("encoding: int32, word_order: low-first, scale: 0.001", "EC78 FFFF", -5.0),
        ("encoding: uint32, word_order: high-first, scale: 0.001", "0001 86A0", 100.0),
        ("scale: 0.1", "FF9C", -10.0),
        ("encoding: uint16, scale: 0.01, unit: K", "8C9F", 86.84),
        ("scale: 0.01", "7FFF", math.nan),
        ("encoding: float32, word_order: high-first", "7FC0 0000", math.nan),
    ],
)
def test_modbus_numbers(keys, words, expected):
    size = len(hexes(words))
    replies = {frame(f"01 04 0010 {size // 2:04X}"): frame(f"01 04 {size:02X} {words}")}
    sensors = f"{{inlet: {{instrument: it, register: 0x10, function: 4, {keys}}}}}"
    with scripted(replies, "driver: modbus", sensors) as (rig, _):
        assert rig.read().values["inlet"] == pytest.approx(expected, nan_ok=True)


def test_one_wrong_register_spoils_no_neighbour():
    replies = {
        frame("01 03 0000 0002"): frame("01 83 02"),
        frame("01 03 0000 0001"): frame("01 03 02 0015"),
        frame("01 03 0001 0001"): frame("01 83 02"),
    }
    sensors = "{inlet: {instrument: it, register: 0}, outlet: {instrument: it, register: 1}}"
    with scripted(replies, "driver: modbus", sensors) as (rig, _):
        reading = rig.read()
    assert reading.values["inlet"] == 21
    assert "has no register or coil 1" in reading.problems["outlet"]


def test_waveshare_relay_and_current_output():
    relay, current = hexes("01 05 00 00 FF 00 8C 3A"), hexes("01 06 00 00 03 E8 89 74")
    replies = {
        relay: relay,
        current: current,
        frame("01 01 0000 0001"): frame("01 01 01 01"),
        frame("01 03 0000 0001"): frame("01 03 02 03E8"),
    }
    actuators = """{pump: {instrument: it, coil: 0, safe: on},
        flow_valve: {instrument: it, register: 0, range: [0 mA, 20 mA], scale: 0.001, safe: 10 mA}}"""
    with scripted(replies, "driver: modbus", actuators=actuators) as (rig, script):
        rig.apply({"pump": 1, "flow_valve": 0.05})
    assert script.heard == relay + frame("01 01 0000 0001") + current + frame("01 03 0000 0001")


def test_waveshare_timed_pulse_is_sent_again_and_again():
    pulse, off = hexes("01 05 02 00 00 07 8D B0"), frame("01 05 0000 0000")
    replies = {pulse: pulse, off: off, frame("01 01 0000 0001"): [frame("01 01 01 00"), frame("01 01 01 01")]}
    actuators = "{makeup: {instrument: it, coil: 0, safe: off}}"
    with scripted(replies, "driver: modbus, watchdog: 0.7 s", actuators=actuators) as (rig, script):
        for _ in range(3):
            rig.apply({"makeup": 1})
    assert script.heard.count(pulse) == 3
    assert hexes("01 05 00 00 FF 00") not in script.heard


@pytest.mark.parametrize("header", [b"", b"#231"])
def test_keysight_scans_in_ascending_order(header):
    replies = {b"SYST:ERR?\n": NO_ERROR, b"READ?\n": header + b"+2.34500000E+01,+8.50000000E-03\r\n"}
    sensors = """{irradiance: {instrument: it, channel: 105, sensitivity: 8.5 uV/W/m2},
        inlet: {instrument: it, channel: 101, measure: pt100}}"""
    with scripted(replies, "driver: keysight-34970a", sensors) as (rig, script):
        assert rig.read().values == pytest.approx({"inlet": 23.45, "irradiance": 1000})
    assert [line for line in script.heard.split(b"\n") if line != b"SYST:ERR?"] == [
        b"ABOR",
        b"CONF:VOLT:DC (@105)",
        b"CONF:TEMP FRTD,85,(@101)",
        b"ROUT:SCAN (@101,105)",
        b"READ?",
        b"",
    ]


@pytest.mark.parametrize(
    ("errors", "reply", "words"),
    [
        ([NO_ERROR], b"+2.1E+01,+9.90000000E+37\n", "overload on channel 102"),
        ([NO_ERROR], b"+2.1E+01,-9.90000000E+37\n", "overload on channel 102"),
        ([NO_ERROR, NO_ERROR, b'+112,"Channel list"\n', NO_ERROR], b"+2.1E+01\n", "+112"),
    ],
)
def test_keysight_bad_channel_spoils_no_other(errors, reply, words):
    sensors = """{inlet: {instrument: it, channel: 101, measure: pt100},
        outlet: {instrument: it, channel: 102, measure: pt100}}"""
    with scripted({b"SYST:ERR?\n": errors, b"READ?\n": reply}, "driver: keysight-34970a", sensors) as (
        rig,
        _,
    ):
        reading = rig.read()
    assert reading.values["inlet"] == 21
    assert math.isnan(reading.values["outlet"])
    assert words in reading.problems["outlet"]


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b">+1.4567\r", 1.4567),
        (b">+1.456\r", None),
        (b"?12\r", None),
        (b">+9999.9\r", None),
        (b">-0000\r", None),
    ],
)
def test_dcon_reading(reply, expected):
    sensors = "{wind: {instrument: it, channel: 0}}"
    with scripted({b"#120\r": reply}, "driver: dcon, address: 12, timeout: 0.2 s", sensors) as (rig, _):
        reading = rig.read()
    assert reading.values["wind"] == pytest.approx(expected or math.nan, nan_ok=True)
    assert bool(reading.problems) == (expected is None)


def test_dcon_checksum():
    """The ADAM-4000 manual's example."""
    with scripted(
        {b"#0588\r": b">+3.56719D\r"}, "driver: dcon, address: 05, checksum: true", "{wind: {instrument: it}}"
    ) as (rig, _):
        assert rig.read().values == {"wind": 3.5671}


def test_dcon_watchdog_is_cleared_armed_fed_and_disarmed():
    replies = dict.fromkeys((b"~011\r", b"~015S\r", b"~0131FF\r", b"~0130FF\r"), b"!01\r")
    replies |= {b"#011300\r": b">\r", b"$016\r": b"!000000\r", b"$01M\r": b"!017060\r", b"~010\r": b"!0180\r"}
    actuators = "{flush: {instrument: it, channel: 3, safe: closed}}"
    with scripted(replies, "driver: dcon, watchdog: 25.5 s", actuators=actuators) as (rig, script):
        rig.apply({"flush": 0})
        rig.apply({"flush": 0})
    commands = [command for command in script.heard.split() if command not in (b"$016", b"$01M", b"~010")]
    assert commands == [b"#011300", b"~011", b"~015S", b"~0131FF", b"~**", b"~0130FF"]


CIRCULATOR = "{circulator: {instrument: it, safe: 20 C}}"


def test_julabo():
    replies = {
        b"STATUS\r": b"03 REMOTE START\r\n",
        b"IN_MODE_05\r": [b"0\r\n", b"1\r\n"],
        b"IN_SP_06\r": b"0\r\n",
        b"IN_SP_00\r": b"30.50\r\n",
        b"IN_PV_00\r": b"29.87\r\n",
    }
    with scripted(replies, "driver: julabo", "{bath: {instrument: it}}", CIRCULATOR) as (rig, script):
        assert rig.read().values == {"bath": 29.87}
        rig.apply({"circulator": 30.5})
        assert b"OUT_SP_00 30.50\rSTATUS\r" in script.heard
        assert b"OUT_MODE_05 1\rSTATUS\r" in script.heard
        replies[b"STATUS\r"] = b"-11 VALUE TOO LARGE\r\n"
        with pytest.raises(OutputError, match="-11 VALUE TOO LARGE"):
            rig.apply({"circulator": 300})


def test_lauda():
    commands = (b"OUT_SP_00_20", b"START", b"OUT_SP_07_20", b"OUT_SP_08_30", b"OUT_SP_00_30.5")
    replies = {command + b"\r\n": b"OK\r\n" for command in commands} | {
        b"STATUS\r\n": b"0\r\n",
        b"TYPE\r\n": b"ECO\r\n",
        b"IN_MODE_02\r\n": [b"1\r\n", b"0\r\n"],
        b"IN_SP_00\r\n": [b"020.00\r\n", b"030.50\r\n"],
        b"IN_PV_00\r\n": b"029.87\r\n",
        b"OUT_SP_00_300\r\n": b"ERR_6\r\n",
    }
    with scripted(replies, "driver: lauda, watchdog: 30 s", "{bath: {instrument: it}}", CIRCULATOR) as (
        rig,
        script,
    ):
        assert rig.read().values == {"bath": 29.87}
        rig.apply({"circulator": 30.5})
        assert (
            tuple(word for word in script.heard.split() if not word.startswith((b"IN", b"STATUS", b"TYPE")))
            == commands
        )
        with pytest.raises(OutputError, match="ERR_6"):
            rig.apply({"circulator": 300})


@pytest.mark.parametrize(
    ("sent", "wind", "direction"),
    [
        (b"\x02Q,229,002.74,M,00,\x0316\r\n", 2.74, 229),
        (b"74,M,00,\x0316\r\n\x02Q,229,002.74,M,00,\x0316\r\n\x02Q,2", 2.74, 229),
        (b"$IIMWV,017,R,02.91,N,A*2F\r\n", 2.91 * 1852 / 3600, 17),
        (b"\x02Q,,000.03,M,00,\x032D\r\n", 0.03, math.nan),
        (b"\x02Q,229,003.74,M,00,\x0316\r\n", math.nan, math.nan),
        (b"\x02Q,229,002.74,M,04,\x0312\r\n", math.nan, math.nan),
    ],
)
def test_windsonic(sent, wind, direction):
    sensors = "{wind: {instrument: it}, wind_direction: {instrument: it}}"
    with scripted({}, "driver: windsonic, timeout: 0.3 s", sensors) as (rig, script):
        script.terminal.send(sent)
        reading = rig.read()
    assert reading.values == pytest.approx({"wind": wind, "wind_direction": direction}, nan_ok=True)
    assert bool(reading.problems) == math.isnan(wind)
