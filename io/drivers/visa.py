"""A port that goes through VISA, for GPIB, USBTMC and VXI-11. Tried on no real bus."""

import contextlib
from typing import Any

from heliotest.io.drivers.faults import PortFault
from heliotest.io.drivers.line import LONGEST_REPLY
from heliotest.io.drivers.port import WRITE_TIMEOUT, Port


class VisaPort(Port):
    """pyvisa picks the library: the one in PYVISA_LIBRARY, else a maker's if installed, else pyvisa-py."""

    SCHEME = "visa://"
    _resource: Any = None

    @property
    def _is_stream(self) -> bool:
        """Whether it carries plain bytes, and no messages with an end of their own."""
        name = self.name[len(self.SCHEME) :].upper()
        return name.startswith(("ASRL", "COM")) or name.endswith("::SOCKET")

    def open(self) -> None:
        if self._resource is not None:
            return
        self.claim()
        try:
            import pyvisa
        except ImportError:
            raise PortFault(f"cannot open port {self.name}: run 'pip install heliotest[visa]'") from None
        try:
            self._resource = pyvisa.ResourceManager().open_resource(self.name[len(self.SCHEME) :])
            if isinstance(self._resource, pyvisa.resources.SerialInstrument):
                self._set_serial(pyvisa.constants)
        except Exception as error:  # each library has errors of its own
            self._drop()
            raise PortFault(f"cannot open port {self.name}: {' '.join(str(error).split())}") from None
        self.is_network = self.name.upper().endswith("::SOCKET")
        self.openings += 1

    def _set_serial(self, constants: Any) -> None:
        resource, settings = self._resource, self.settings
        resource.baud_rate, resource.data_bits = settings.baud, settings.data_bits or 8
        resource.parity = constants.Parity[{"E": "even", "O": "odd"}.get(settings.parity or "", "none")]
        resource.stop_bits = constants.StopBits["two" if settings.stop_bits == 2 else "one"]
        flow = {"xonxoff": "xon_xoff", "rtscts": "rts_cts"}.get(settings.handshake or "", "none")
        resource.flow_control = constants.ControlFlow[flow]

    def send(self, data: bytes) -> None:
        self.open()
        try:
            self._resource.timeout = 1000 * WRITE_TIMEOUT
            self._resource.write_raw(data)
        except Exception as error:
            raise self._gone(error) from None
        self._note("sent", data)

    def receive(self, wait: float) -> bytes:
        self.open()
        if not self._is_stream:
            # An instrument on a bus speaks only when asked, and takes an idle read for an error.
            data = self._read(LONGEST_REPLY, wait) if wait > 0 else b""
            if 0 < len(data) < LONGEST_REPLY and not data.endswith((b"\r", b"\n")):
                data += b"\n"  # the bus's own end of message is its terminator
        else:
            # Byte by byte, since VISA drops what it has read when it times out.
            data = byte = self._read(1, wait)
            while byte and len(data) < LONGEST_REPLY:
                data += (byte := self._read(1, 0))
        if data:
            self._note("received", data)
        return data

    def _read(self, count: int, wait: float) -> bytes:
        from pyvisa.constants import StatusCode

        resource = self._resource
        try:
            resource.timeout = max(1, round(1000 * wait))
            with resource.ignore_warning(StatusCode.success_max_count_read):
                data, status = resource.visalib.read(resource.session, count)
        except Exception as error:
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                return b""
            raise self._gone(error) from None
        return bytes(data) if status >= 0 else b""

    def _gone(self, error: Exception) -> PortFault:
        self._drop()
        return PortFault(f"port {self.name} has gone ({error}); check the cable and the instrument's address")

    def _drop(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with contextlib.suppress(Exception):
                resource.close()
