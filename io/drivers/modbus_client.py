"""Modbus RTU requests on a `Line`. pymodbus makes and reads the frames; nothing else here knows its API."""

import struct
from collections.abc import Sequence
from typing import ClassVar

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from heliotest.io.drivers.driver import Driver, whole_number
from heliotest.io.drivers.faults import Garbled, Refused
from heliotest.io.drivers.line import Line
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
}
_LAYOUTS = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}
_DECODER = DecodePDU(is_server=False)
_FRAMER = FramerRTU(_DECODER)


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


def _framing(received: bytes) -> int | None:
    if len(received) < 5:
        return None
    length = 5 if received[1] & 0x80 else 5 + received[2] if received[1] in _READS else 8
    return length if len(received) >= length else None


class ModbusDriver(Driver):
    SERIAL = "19200 8E1"
    OPTIONS: ClassVar[tuple[str, ...]] = ("address",)

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self.address: int = whole_number("address", settings.address or "1", 1, 247)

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
        self._exchange(with_crc(struct.pack(">BBHH", self.address, 5, address, word)), None)

    def _ask(self, request: ModbusPDU, opening: bytes | None = None) -> ModbusPDU:
        request.dev_id = self.address
        return self._exchange(_FRAMER.buildFrame(request), opening)

    def _exchange(self, request: bytes, opening: bytes | None) -> ModbusPDU:
        """The reply's data must begin with `opening`; a write's repeats its address and value."""
        function = request[1]

        def parse(reply: bytes) -> ModbusPDU:
            if with_crc(reply[:-2]) != reply:
                raise Garbled("sends a reply with a wrong checksum; check parity, termination and shielding")
            if reply[:2] == bytes([self.address, function | 0x80]):
                words = _EXCEPTIONS.get(reply[2], f"answers with Modbus exception {reply[2]}")
                raise Refused(words.format(function=function, address=int.from_bytes(request[2:4], "big")))
            if not reply.startswith(request[:2] + (opening or request[2:6])):
                raise Garbled("answers another question; is a timeout on this line too short?")
            return _DECODER.decode(reply[1:-2])

        mirrored = function in (5, 6)
        return self.line.ask(self, request, _framing, parse, self.timeout, mirrored=mirrored)
