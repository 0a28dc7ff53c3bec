"""Finds out which protocol a port answers in, with questions that change nothing on any instrument."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass

from heliotest.io.drivers.faults import PortFault
from heliotest.io.drivers.modbus_client import with_crc
from heliotest.io.drivers.port import Port

PATIENCE = 0.4  # s for each question
LISTENING = 1.2  # s, as a board or an anemometer may send once a second
QUIET = 0.05  # s that end a reply


@dataclass(frozen=True)
class Probe:
    """The reply's first group, if it has one, is the name that the instrument gives itself."""

    driver: str
    question: bytes
    reply: bytes
    protocol: str


# By the name that an SCPI instrument gives itself.
_SCANNERS = {
    "34970A": "keysight-34970a",
    "34972A": "keysight-34972a",
    "DAQ970A": "keysight-daq970a",
    "DAQ6510": "keithley-daq6510",
}


def _probes(port: Port, address: int | None) -> Iterator[Probe]:
    """Each text begins with its terminator, which ends whatever the instrument has heard before."""
    yield Probe("windsonic", b"", rb"\x02[A-Z],[^\x03]*\x03|\$..MWV,", "a WindSonic's sentences")
    yield Probe("text-lines", b"", rb"\n[ -~\t]*\d[ -~\t]*\r?\n", "lines of text, unprompted")
    for unit in dict.fromkeys((address or 1, 255)) if port.is_network else ():
        request = b"HT\0\0\0\x06" + bytes([unit]) + b"\x03\0\0\0\x01"
        yield Probe("modbus-tcp", request, rb"HT\0\0\0[\x03\x05]", "Modbus TCP")
    for unit in dict.fromkeys((address if address and address < 248 else 1, 1)):
        reply = re.escape(bytes([unit])) + rb"(?:\x03\x02..|\x83.)..\Z"
        yield Probe("modbus", with_crc(bytes([unit, 3, 0, 0, 0, 1])), reply, f"Modbus RTU at address {unit}")
    yield Probe("scpi", b"\n*IDN?\n", rb"([A-Za-z][ -+.-~-]*,[ -+.-~-]*,[ -~]*)[\r\n]", "SCPI")
    yield Probe("lauda", b"\r\nIN_PV_99\r\n", rb"ERR_\d", "a Lauda's commands")
    yield Probe("julabo", b"\rVERSION\r", rb"(?i)(JULABO[ -~]*)", "a Julabo's commands")
    yield Probe("huber", b"\r\n{M01****\r\n", rb"\{S01[0-9A-F]{4}", "Huber's PB commands")
    for unit in dict.fromkeys((address or 1, 1)):
        yield Probe("dcon", b"\r$%02X2\r" % unit, rb"!%02X[0-9A-F]{6}" % unit, f"DCON at address {unit:02X}")


def _heard(port: Port, question: bytes) -> bytes:
    port.receive(0)
    if question:
        port.send(question)
    received, deadline = b"", time.monotonic() + (PATIENCE if question else LISTENING)
    while (wait := deadline - time.monotonic()) > 0:
        if not (data := port.receive(min(wait, QUIET) if received and question else wait)):
            break
        received += data
    return received.replace(question, b"", 1)  # an adapter's echo


def identify(port: Port, address: int | None) -> tuple[str, str] | None:
    """The driver that suits the port, and what was heard on it. Only the port's own settings are tried."""
    replies: dict[bytes, bytes] = {}
    for probe in _probes(port, address):
        if probe.question not in replies:
            try:
                replies[probe.question] = _heard(port, probe.question)
            except PortFault:  # a server may hang up on what it does not understand
                replies[probe.question] = b""
        if found := re.search(probe.reply, replies[probe.question], re.DOTALL):
            name = found[1].decode()[:60] if found.groups() else ""
            driver = next((known for model, known in _SCANNERS.items() if model in name), probe.driver)
            return driver, probe.protocol + (f" as '{name}'" if name else "")
    return None
