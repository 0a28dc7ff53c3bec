"""The drivers and emulators against programs that others wrote, on loopback."""

import contextlib
import re
import socket
import subprocess
import sys
import time

import pytest
from pyModbusTCP.server import ModbusServer
from support.wire_bench import Ramped, rig_file

import heliotest
from heliotest.io.drivers.rig import SerialRig


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def connected(stack, text):
    return stack.enter_context(contextlib.closing(SerialRig(rig_file(text))))


@pytest.fixture
def plc(stack):
    server = ModbusServer("127.0.0.1", free_port(), no_block=True)
    server.start()
    stack.callback(server.stop)
    return server


def test_modbus_tcp_reads_and_writes_a_pymodbustcp_server(stack, plc):
    bank = plc.data_bank
    bank.set_holding_registers(7, [0xFFCE])
    bank.set_input_registers(16, [0x0000, 0x41CC, 0xCC41, 0x0000])  # 25.5, in two orders
    bank.set_discrete_inputs(3, [True])
    floats = "instrument: plc, function: 4, encoding: float32"
    rig = connected(
        stack,
        f"""
        instruments: {{plc: {{driver: modbus-tcp, port: "socket://127.0.0.1:{plc.port}"}}}}
        sensors:
          ambient: {{instrument: plc, register: 7, scale: 0.1}}
          inlet: {{{floats}, register: 16, word_order: low-first}}
          outlet: {{{floats}, register: 18, word_order: high-first, byte_order: low-first}}
          shaded: {{instrument: plc, coil: 3, function: 2}}
        actuators:
          pump: {{instrument: plc, coil: 2, safe: on}}
          heater: {{instrument: plc, register: 40, range: [0 V, 10 V], scale: 0.001, safe: 0 V}}
        """,
    )
    assert rig.read().values == {"ambient": -5, "inlet": 25.5, "outlet": 25.5, "shaded": 1}
    rig.apply({"heater": 0.25, "pump": 0})
    assert (bank.get_holding_registers(40), bank.get_coils(2)) == ([2500], [False])
    assert rig.make_safe() == []
    assert (bank.get_holding_registers(40), bank.get_coils(2)) == ([0], [True])


def test_check_tells_modbus_tcp_from_rtu(plc):
    instrument = {"driver": "modbus", "port": f"socket://127.0.0.1:{plc.port}", "timeout": "0.1 s"}
    rig = {"instruments": {"plc": instrument}, "sensors": {"inlet": {"instrument": "plc", "register": 0}}}
    assert "try 'driver: modbus-tcp'" in heliotest.rig_check(rig, samples=1)["problems"][-1]


def test_mbpoll_reads_and_writes_the_emulated_tcp_device(stack, mbpoll):
    text = """
        instruments: {plc: {driver: modbus-tcp, port: a, address: 1}}
        sensors: {inlet: {instrument: plc, register: 4, encoding: float32, word_order: high-first}}
        actuators: {pump: {instrument: plc, coil: 0, safe: on}}
    """
    ramped = Ramped(stack, text, {"inlet": 30.5}, sockets=True, connect=False)

    def poll(options, *values):
        port = ramped.ports["plc"].rpartition(":")[2]
        command = [mbpoll, "-m", "tcp", "-p", port, "-0", "-B", "-1", *options.split(), "127.0.0.1", *values]
        return subprocess.run(command, capture_output=True, text=True, timeout=30, check=True).stdout

    assert re.search(r"\[4\]:\s+30\.5\b", poll("-r 4 -t 4:float"))
    poll("-r 0 -t 0", "1")
    assert ramped.bench.outputs() == {"pump": 1}


VISA_DEVICES = r"""
spec: "1.1"
devices:
  meter:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
      USB INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: "SYST:ERR?", default: '+0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "MAKER,METER,0,1"}
      - {q: "MEAS:TEMP? (@1)", r: "+2.34500000E+01"}
      - {q: "MEAS:TEMP? (@2)", r: "+9.90000000E+37"}
    properties:
      volts:
        default: 0.0
        getter: {q: "VOLT?", r: "{:+.8E}"}
        setter: {q: "VOLT {:f}"}
        specs: {type: float}
resources:
  GPIB0::9::INSTR: {device: meter}
  USB0::0x1111::0x2222::0x1234::0::INSTR: {device: meter}
"""


@pytest.mark.parametrize("resource", ["GPIB0::9::INSTR", "USB0::0x1111::0x2222::0x1234::0::INSTR"])
def test_scpi_through_pyvisa_sim(stack, tmp_path, monkeypatch, resource):
    (devices := tmp_path / "devices.yaml").write_text(VISA_DEVICES)
    monkeypatch.setenv("PYVISA_LIBRARY", f"{devices}@sim")
    rig = connected(
        stack,
        f"""
        instruments: {{meter: {{driver: scpi, port: "visa://{resource}", timeout: 0.2 s}}}}
        sensors:
          ambient: {{instrument: meter, query: "MEAS:TMEP?"}}
          inlet: {{instrument: meter, query: "MEAS:TEMP? (@1)"}}
          outlet: {{instrument: meter, query: "MEAS:TEMP? (@2)"}}
          wind: {{instrument: meter, query: "VOLT?"}}
        actuators:
          heater:
            {{instrument: meter,
             command: "VOLT {{value:.3f}}", query: "VOLT?", range: [0 V, 10 V], safe: off}}
        """,
    )
    rig.apply({"heater": 0.25})
    reading = rig.read()
    assert (reading.values["inlet"], reading.values["wind"]) == (23.45, 2.5)
    assert "overload" in reading.problems["outlet"]
    assert "refuses MEAS:TMEP? with -113" in reading.problems["ambient"]
    assert rig.make_safe() == []
    assert rig.read().values["wind"] == 0


def test_visa_without_its_extra_says_what_to_install(stack, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvisa", None)
    text = """
        instruments: {meter: {driver: scpi, port: "visa://GPIB0::9::INSTR"}}
        sensors: {inlet: {instrument: meter, query: "READ?"}}
    """
    assert "heliotest[visa]" in connected(stack, text).read().problems["inlet"]


def test_julabo_against_lewis(stack):
    port = free_port()
    options = f"julabo-version-1: {{bind_address: 127.0.0.1, port: {port}}}"
    command = [sys.executable, "-m", "lewis", "julabo", "-o", "none", "-c", "0.01", "-p", options]
    lewis = stack.enter_context(subprocess.Popen(command))
    stack.callback(lewis.kill)
    deadline = time.monotonic() + 60
    while lewis.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            break
        time.sleep(0.05)
    rig = connected(
        stack,
        f"""
        instruments: {{it: {{driver: julabo, port: "socket://127.0.0.1:{port}", timeout: 0.4 s}}}}
        sensors: {{bath: {{instrument: it}}, inlet: {{instrument: it, channel: external}}}}
        actuators: {{circulator: {{instrument: it, safe: off}}}}
        """,
    )
    assert rig.read().values == {"bath": 24, "inlet": 26}
    rig.apply({"circulator": 40.5})
    assert rig.wiring.drives["circulator"].output.read() == 40.5
    assert rig.read().values["bath"] > 24
    assert rig.make_safe() == []
