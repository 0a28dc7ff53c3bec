"""Modbus requests on a `Line`. pymodbus makes and reads them; nothing else here knows its API."""

import itertools
import re
import struct
import time
from collections.abc import Callable, Sequence
from typing import ClassVar

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from heliotest.io.drivers.driver import Driver, whole_number
from heliotest.io.drivers.faults import Garbled, Refused, Silence
from heliotest.io.drivers.line import LONGEST_REPLY, Line
from heliotest.plans.rig_file.instruments import Instrument

_READS: dict[int, type[ModbusPDU]] = {
    1: bit_message.ReadCoilsRequest,
    2: bit_message.ReadDiscreteInputsRequest,
    3: register_message.ReadHoldingRegistersRequest,
    4: register_message.ReadInputRegistersRequest,
}
_EXCEPTIONS = {
    1: "does not know Modbus function {function}",
    2: "has no register or coil {address} for function {function}; addresses count from 0",
    3: "refuses the value or count for address {address}",
    4: "reports a failure of its own",
    6: "is busy",
    10: "is behind a gateway that has no path to its address",
    11: "does not answer its gateway; check its power, wiring, address and serial settings",
}
_LAYOUTS = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}
_DECODER = DecodePDU(is_server=False)
_FRAMER = FramerRTU(_DECODER)
_TRANSACTIONS = itertools.count(1)
FRAME_GAP = 3.5 * 11  # bits of silence between RTU frames
SHORTEST_GAP = 0.00175  # s, which the standard fixes above 19200 Bd


def with_crc(frame: bytes) -> bytes:
    return frame + FramerRTU.compute_CRC(frame).to_bytes(2, "big")


def word_count(encoding: str) -> int:
    return struct.calcsize(f">{_LAYOUTS[encoding]}") // 2


def from_words(words: Sequence[int], encoding: str, word_order: str | None = None) -> float:
    ordered = words[::-1] if word_order == "low-first" else words
    return float(struct.unpack(f">{_LAYOUTS[encoding]}", struct.pack(f">{len(words)}H", *ordered))[0])


def to_words(number: float, encoding: str, word_order: str | None = None) -> list[int]:
    """Raises OverflowError for a number that does not fit."""
    try:
        packed = struct.pack(f">{_LAYOUTS[encoding]}", number if encoding == "float32" else round(number))
    except (struct.error, ValueError):
        raise OverflowError(f"{number:g} does not fit into {encoding}") from None
    words = list(struct.unpack(f">{len(packed) // 2}H", packed))
    return words[::-1] if word_order == "low-first" else words


def swap_bytes(words: Sequence[int]) -> list[int]:
    return [word >> 8 | (word & 0xFF) << 8 for word in words]


def _framing(received: bytes) -> int | None:
    if len(received) < 5:
        return None
    length = 5 if received[1] & 0x80 else 5 + received[2] if received[1] in _READS else 8
    return length if len(received) >= length else None


class ModbusDriver(Driver):
    SERIAL = "19200 8E1"
    OPTIONS: ClassVar[tuple[str, ...]] = ("address",)
    ADDRESSES: ClassVar[tuple[int, int]] = (1, 247)
    USUAL_ADDRESS: ClassVar[str] = "1"

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self.address: int = whole_number("address", settings.address or self.USUAL_ADDRESS, *self.ADDRESSES)

    def fetch(self, function: int, address: int, count: int) -> list[int]:
        """Registers, or for functions 1 and 2, bits."""
        size = 2 * count if function > 2 else (count + 7) // 8
        reply = self._ask(_READS[function](address=address, count=count), bytes([size]))
        return list(reply.registers) if function > 2 else [int(bit) for bit in reply.bits[:count]]

    def write_coil(self, address: int, on: bool) -> None:
        self._ask(bit_message.WriteSingleCoilRequest(address=address, bits=[on]))

    def write_registers(self, address: int, words: list[int]) -> None:
        if len(words) == 1:
            self._ask(register_message.WriteSingleRegisterRequest(address=address, registers=words))
        else:
            self._ask(register_message.WriteMultipleRegistersRequest(address=address, registers=words))

    def write_coil_word(self, address: int, word: int) -> None:
        """Function 5 with a value that Modbus does not allow, and some relay boards take for a time."""
        self._exchange(struct.pack(">BHH", 5, address, word), None)

    def _ask(self, request: ModbusPDU, opening: bytes | None = None) -> ModbusPDU:
        # The request alone, without the address and checksum of its RTU frame.
        return self._exchange(_FRAMER.buildFrame(request)[1:-2], opening)

    def _exchange(self, request: bytes, opening: bytes | None) -> ModbusPDU:
        """The reply's data must begin with `opening`; a write's repeats its address and value."""
        function = request[0]

        def parse(reply: bytes) -> ModbusPDU:
            if reply[:2] == bytes([self.address, function | 0x80]):
                words = _EXCEPTIONS.get(reply[2], f"answers with Modbus exception {reply[2]}")
                raise Refused(words.format(function=function, address=int.from_bytes(request[1:3], "big")))
            expected = bytes([self.address, function]) + (opening or request[1:5])
            if not reply.startswith(expected) or len(reply) != len(expected) + (opening or b"\0")[0]:
                raise Garbled("answers another question; is a timeout on this line too short?")
            return _DECODER.decode(reply[1:])

        return self.transact(bytes([self.address]) + request, parse)

    def transact(self, request: bytes, parse: Callable[[bytes], ModbusPDU]) -> ModbusPDU:
        """Frame a request as RTU. Like the reply that `parse` gets, it begins with the device's address."""

        def checked(reply: bytes) -> ModbusPDU:
            if with_crc(reply[:-2]) != reply:
                raise Garbled("sends a reply with a wrong checksum; check parity, termination and shielding")
            return parse(reply[:-2])

        gap = max(FRAME_GAP / self.line.port.settings.baud, SHORTEST_GAP)
        mirrored = request[1] in (5, 6)
        return self.line.ask(
            self, with_crc(request), _framing, checked, self.timeout, mirrored=mirrored, gap=gap
        )


class ModbusTcpDriver(ModbusDriver):
    """Each request has a number, so a late reply is simply passed over and no draining is needed."""

    ADDRESSES = (0, 255)
    USUAL_ADDRESS = "255"

    def transact(self, request: bytes, parse: Callable[[bytes], ModbusPDU]) -> ModbusPDU:
        try:
            return parse(self._numbered(request))
        except (Silence, Garbled):
            self.line.disturbances += 1
            if time.monotonic() + self.timeout > self.line.deadline:
                raise
        return parse(self._numbered(request))

    def _numbered(self, request: bytes) -> bytes:
        port = self.line.port
        header = struct.pack(">HH", next(_TRANSACTIONS) % 0x10000, 0)
        frame = header + struct.pack(">H", len(request)) + request
        port.send(frame)
        received, deadline = b"", time.monotonic() + self.timeout
        while (wait := deadline - time.monotonic()) > 0:
            received = received[-LONGEST_REPLY:] + port.receive(wait)
            # A single write's reply equals its request, so that is an echo only if more follows.
            _, echo, rest = received.partition(frame)
            if echo and (request[1] not in (5, 6) or rest.strip(b"\0")):
                received = rest
            # The length and the address too must fit, lest a late reply's data pass for a header.
            start = re.search(re.escape(header) + rb"\0([\x03-\xfe])" + re.escape(request[:1]), received)
            if start and len(received) >= (end := start.start() + 6 + start[1][0]):
                # With no checksum, only what follows can show that other bytes have filled up a cut reply.
                if received[end:].strip(b"\0"):
                    raise Garbled("sends more than was asked for")
                return received[start.start() + 6 : end]
        port.timed_out()
        if received:
            raise Silence(
                f"sent no whole Modbus TCP reply in time ({received[-24:]!r}); lengthen its timeout"
            )
        raise Silence(
            f"does not answer within {self.timeout:g} s; check its address, and that it is Modbus TCP"
        )
