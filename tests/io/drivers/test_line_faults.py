"""Every fault of a real line, on every driver: a value is right, or missing with a reason."""

import contextlib
import math
import os
import subprocess
import sys
import termios
import time

import pytest
import serial
from support.line_faults import FAULTS, RIG, STARTS, TIMEOUT, UNPROMPTED
from support.wire_bench import Ramped, Saboteur, Script, rig_file

from heliotest.io.drivers.rig import OutputError, SerialRig
from heliotest.knowledge.errors import InputError


@pytest.fixture
def ramped(stack):
    ramped = Ramped(stack, RIG, STARTS)
    wires = dict.fromkeys(ramped.emulator.wires.values())
    ramped.saboteurs = {wire: stack.enter_context(contextlib.closing(Saboteur(wire))) for wire in wires}
    until_healthy(ramped)
    return ramped


def sabotage(ramped, spoil, times, instrument=None):
    chosen = (
        [ramped.saboteurs[ramped.emulator.wires[instrument]]] if instrument else ramped.saboteurs.values()
    )
    for saboteur in chosen:
        saboteur.spoil, saboteur.times = spoil, times
    return chosen


def checked_step(ramped):
    reading = ramped.step()
    for key, value in reading.values.items():
        true = ramped.bench.values[key]
        if math.isnan(value):
            assert reading.problems[key]
        elif key in UNPROMPTED:
            assert round(true - value, 2) in (0, 1)
        else:
            assert value == pytest.approx(true, abs=0.051), key
    return reading


def heater_stops(ramped):
    """With no reply to wait for, the command may still be on its way."""
    deadline = time.monotonic() + 5
    while ramped.bench.outputs()["heater"] and time.monotonic() < deadline:
        time.sleep(0.01)
    return ramped.bench.outputs()["heater"] == 0


def until_healthy(ramped):
    for _ in range(15):
        if not (problems := checked_step(ramped).problems):
            return
    pytest.fail(f"it never recovered: {problems}")


@pytest.mark.parametrize(
    ("fault", "times"), [*((fault, 2) for fault in FAULTS), ("late", 1), ("later than the drain", 1)]
)
def test_a_spoiled_reply_never_becomes_a_value(ramped, fault, times):
    saboteurs = sabotage(ramped, FAULTS[fault], times)
    if fault.startswith("late"):
        for instrument in UNPROMPTED.values():
            sabotage(ramped, None, 0, instrument)
    for _ in range(3):
        checked_step(ramped)
    until_healthy(ramped)
    assert sum(saboteur.spoiled for saboteur in saboteurs) >= 10 * times


def test_a_late_reply_from_a_device_that_was_deaf_meanwhile(ramped):
    held = []

    def hold_the_first(reply):
        held.append(reply)
        return [(0, held[0])] if len(held) == 3 else []

    sabotage(ramped, hold_the_first, 3, "board")
    assert "tank:1" in checked_step(ramped).problems
    until_healthy(ramped)
    assert len(held) == 3


def test_a_device_that_is_always_too_slow_gives_nothing_and_says_so(ramped):
    sabotage(ramped, FAULTS["late"], math.inf, "lauda")
    for _ in range(3):
        assert "does not answer within 0.1 s" in checked_step(ramped).problems["outlet"]


def test_a_leading_zero_byte_costs_nothing(ramped):
    sabotage(ramped, lambda reply: [(0, b"\0"), (0, reply)], math.inf)
    until_healthy(ramped)


def test_an_echoing_adapter_works_and_cannot_fake_a_write(ramped):
    for saboteur in ramped.saboteurs.values():
        saboteur.echo = True
    until_healthy(ramped)
    ramped.rig.apply({"heater": 1})
    assert ramped.bench.outputs() == {"heater": 1}
    ramped.bench.devices["board"].answer = lambda request: b""
    assert "only echoes" in ramped.rig.make_safe()[0]


def test_an_echo_is_no_success_before_anything_was_read(stack):
    ramped = Ramped(stack, RIG, STARTS)
    stack.enter_context(contextlib.closing(Saboteur(ramped.emulator.wires["board"]))).echo = True
    ramped.bench.devices["board"].answer = lambda request: b""
    with pytest.raises(OutputError, match="heater"):
        ramped.rig.apply({"heater": 1})


def test_the_heater_is_told_to_stop_even_on_a_line_that_never_falls_quiet(ramped):
    ramped.rig.apply({"heater": 1})
    sabotage(ramped, lambda reply: [(TIMEOUT / 10, b"7")] * 150, 1, "board")
    checked_step(ramped)
    ramped.rig.make_safe()
    assert heater_stops(ramped)


@pytest.mark.parametrize(
    ("driver", "terminal"),
    [
        ("dcon", "channel: 0"),
        ("modbus", "coil: 0"),
        ("modbus-tcp", "coil: 0"),
        ("keysight-34970a", "channel: 201"),
        ("scpi", "start: OUTP ON, stop: OUTP OFF, query: 'OUTP?'"),
    ],
)
def test_the_heater_is_told_to_stop_even_if_its_instrument_cannot_be_heard(stack, driver, terminal):
    text = f"""
        instruments: {{it: {{driver: {driver}, port: a, timeout: 0.3 s}}}}
        actuators: {{heater: {{instrument: it, {terminal}, safe: off}}}}
    """
    ramped = Ramped(stack, text, {})
    ramped.rig.apply({"heater": 1})
    ramped.emulator.wires["it"].endpoint.send = lambda reply: None
    with pytest.raises(OutputError):
        ramped.rig.apply({"heater": 1})
    assert "does not answer" in ramped.rig.make_safe()[0]
    assert heater_stops(ramped)


def test_a_dead_device_spoils_no_neighbour(ramped):
    for name in ("sr30", "adam1"):
        ramped.bench.devices[name].answer = lambda request: b""
    seen = [set(checked_step(ramped).problems) for _ in range(3)]
    assert set.intersection(*seen) == {"irradiance", "tank:3", "tank:4"}


def test_a_device_that_needs_600_ms_is_read_by_default(stack):
    text = "instruments: {it: {driver: kipp-smp, port: a}}\nsensors: {irradiance: {instrument: it}}"
    ramped = Ramped(stack, text, {"irradiance": 900})
    saboteur = stack.enter_context(contextlib.closing(Saboteur(ramped.emulator.wires["it"])))
    saboteur.spoil, saboteur.times = lambda reply: [(0.6, reply)], math.inf
    assert ramped.step().values == {"irradiance": 901}


def lauda_on(port):
    return rig_file(
        f"instruments: {{it: {{driver: lauda, port: '{port}'}}}}\nsensors: {{bath: {{instrument: it}}}}"
    )


def test_an_unplugged_adapter_is_reopened(stack, tmp_path):
    link = tmp_path / "by-id"
    rig = stack.enter_context(contextlib.closing(SerialRig(lauda_on(link))))
    assert "is the adapter plugged in" in rig.read().problems["bath"]
    for celsius in (21, 22):
        script = stack.enter_context(contextlib.closing(Script({b"IN_PV_00\r\n": b"%d.00\r\n" % celsius})))
        link.symlink_to(script.terminal.name)
        assert rig.read().values == {"bath": celsius}
        script.close()
        link.unlink()
        assert "unplugged" in rig.read().problems["bath"]


def test_hwgrep_finds_an_adapter_under_its_new_name(stack, monkeypatch):
    from serial.tools import list_ports
    from serial.tools.list_ports_common import ListPortInfo

    present = []
    monkeypatch.setattr(list_ports, "comports", lambda *args, **keys: present)
    rig = stack.enter_context(contextlib.closing(SerialRig(lauda_on("hwgrep://FT4XYZ"))))
    assert "cannot open" in rig.read().problems["bath"]
    scripts = [
        stack.enter_context(contextlib.closing(Script({b"IN_PV_00\r\n": b"21.00\r\n"}))) for _ in range(2)
    ]
    for script in scripts:
        present[:] = [ListPortInfo(script.terminal.name)]
        present[0].hwid = "USB SER=FT4XYZ"
        assert rig.read().values == {"bath": 21}
        script.close()
        assert rig.read().problems


@pytest.mark.parametrize(
    "error", [serial.SerialException("gone"), OSError(5, "I/O"), termios.error(5, "I/O")]
)
def test_each_way_of_vanishing_is_caught(stack, monkeypatch, error):
    script = stack.enter_context(contextlib.closing(Script({b"IN_PV_00\r\n": b"21.00\r\n"})))
    rig = stack.enter_context(contextlib.closing(SerialRig(lauda_on(script.terminal.name))))

    def vanish(self, data):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(serial.Serial, "write", vanish)
        assert "has gone" in rig.read().problems["bath"]
    assert rig.read().values == {"bath": 21}


@pytest.mark.parametrize("sockets", [False, True])
def test_a_second_process_is_refused(stack, tmp_path, sockets):
    ramped = Ramped(stack, "instruments: {it: {driver: lauda, port: a}}", {}, sockets=sockets)
    (tmp_path / "rig.yaml").write_text(lauda_on(ramped.ports["it"]).document.text)
    command = [sys.executable, "-m", "heliotest", "rig", "check", tmp_path / "rig.yaml"]
    second = subprocess.run(command, capture_output=True, text=True)
    assert second.returncode == 2
    assert "rig.yaml:1: port" in second.stderr and "in use by another process" in second.stderr


def test_a_port_is_locked_under_all_its_names_until_closed(stack, tmp_path):
    script = stack.enter_context(contextlib.closing(Script({})))
    os.symlink(script.terminal.name, tmp_path / "other")
    with (
        contextlib.closing(SerialRig(lauda_on(script.terminal.name))),
        pytest.raises(InputError, match="in use"),
    ):
        SerialRig(lauda_on(tmp_path / "other"))
    SerialRig(lauda_on(tmp_path / "other")).close()


def test_a_reading_does_not_wait_for_a_line_that_hangs(stack):
    text = """
        period: 1 s
        instruments: {slow: {driver: lauda, port: a, timeout: 30 s}, board: {driver: modbus, port: b}}
        sensors: {bath: {instrument: slow}, inlet: {instrument: board, register: 0}}
        actuators: {heater: {instrument: board, coil: 0, safe: off}}
    """
    ramped = Ramped(stack, text, {"bath": 20, "inlet": 30})
    ramped.step()
    ramped.rig.apply({"heater": 1})
    held = []
    wire = ramped.emulator.wires["slow"]
    send, wire.endpoint.send = wire.endpoint.send, held.append
    reading = ramped.step()
    assert reading.values["inlet"] == 32
    assert "not read in time" in reading.problems["bath"]
    assert ramped.rig.make_safe() == []
    assert ramped.bench.outputs() == {"heater": 0}
    wire.endpoint.send = send
    send(held[0])
    time.sleep(0.05)
    assert ramped.step().values == {"bath": 23, "inlet": 33}


def test_a_count_that_had_to_be_asked_for_twice_gives_no_rate(stack):
    text = f"""
        instruments: {{it: {{driver: modbus, port: a, timeout: {TIMEOUT} s}}}}
        sensors: {{flow: {{instrument: it, register: 0, measure: pulses, sensitivity: 10 pulses/kg}}}}
    """
    ramped = Ramped(stack, text, {"flow": 0})
    saboteur = stack.enter_context(contextlib.closing(Saboteur(ramped.emulator.wires["it"])))
    ramped.step()
    saboteur.spoil, saboteur.times = FAULTS["lost"], 1
    assert "flow" in ramped.step().problems
    until_healthy(ramped)


@pytest.mark.parametrize(
    ("port", "advice"), [("plc:502", "socket://plc:502"), ("GPIB0::9::INSTR", "visa://GPIB0::9::INSTR")]
)
def test_a_port_without_its_scheme_is_shown_with_it(port, advice):
    text = f"""
        instruments: {{it: {{driver: scpi, port: "{port}"}}}}
        sensors: {{inlet: {{instrument: it, query: "READ?"}}}}
    """
    with contextlib.closing(SerialRig(rig_file(text))) as rig:
        assert advice in rig.read().problems["inlet"]


def test_a_reply_that_is_cut_is_no_value_through_visa(stack, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    replies = {b"SYST:ERR?\n": b'+0,"No error"\n', b"READ?\n": [b"+2.34", b"+2.345E+01\n"]}
    script = stack.enter_context(contextlib.closing(Script(replies)))
    port = f"visa://ASRL{script.terminal.name}::INSTR"
    text = f"""
        instruments: {{it: {{driver: scpi, port: "{port}", timeout: 0.2 s}}}}
        sensors: {{inlet: {{instrument: it, query: "READ?"}}}}
    """
    rig = stack.enter_context(contextlib.closing(SerialRig(rig_file(text))))
    values = [rig.read(patient=True).values["inlet"] for _ in range(3)]
    assert {value for value in values if not math.isnan(value)} == {23.45}
