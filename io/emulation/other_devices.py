"""Emulated circulators and anemometer."""

import math
import re

from heliotest.io.drivers.windsonic import checksum
from heliotest.io.emulation.device import EmulatedDevice, TextDevice
from heliotest.knowledge import channels, units

SET_POINTS = (-20.0, 150.0)  # C


class EmulatedBath(TextDevice):
    def power_up(self) -> None:
        self.set_point, self.running = 20.0, False
        self.follow()

    def follow(self) -> None:
        self.signals = dict.fromkeys(self.actuators, self.set_point if self.running else math.nan)

    def temperature(self, channel: str) -> float:
        for key, sensor in self.sensors.items():
            if (sensor.channel or "bath").lower() == channel:
                return self.number(key)
        return self.set_point if channel == "bath" else math.nan


class EmulatedJulabo(EmulatedBath):
    _error: str | None = None
    warning: str | None = None
    unit = "C"

    def _shown(self, celsius: float) -> str:
        return "---.--" if math.isnan(celsius) else f"{units.convert(celsius, 'C', self.unit):.2f}"

    def reply(self, command: str) -> str | None:
        if command == "STATUS":
            error, self._error = self._error, None
            return error or self.warning or ("03 REMOTE START" if self.running else "02 REMOTE STOP")
        model = (self.settings.model or "F25-HE").upper()
        external, power = ("IN_PV_01", "IN_PV_02") if model == "FP50-MH" else ("IN_PV_02", "IN_PV_01")
        if command in ("IN_PV_00", external):
            return self._shown(self.temperature("external" if command == external else "bath"))
        replies = {
            "VERSION": f"JULABO {model} VERSION 1.0",
            "IN_SP_00": self._shown(self.set_point),
            "IN_SP_06": str("CF".index(self.unit)),
            "IN_MODE_05": f"{self.running:d}",
            power: "5.0",
        }
        if command in replies:
            return replies[command]
        if command in ("OUT_MODE_05 0", "OUT_MODE_05 1"):
            self.running = command.endswith("1")
        elif not (value := re.fullmatch(r"OUT_SP_00 (-?\d+\.?\d*)", command)):
            self._error = "-08 INVALID COMMAND"
        elif SET_POINTS[0] <= (celsius := units.convert(float(value[1]), self.unit, "C")) <= SET_POINTS[1]:
            self.set_point = celsius
        else:
            self._error = "-10 VALUE TOO SMALL" if float(value[1]) < 0 else "-11 VALUE TOO LARGE"
        self.follow()
        return None


class EmulatedLauda(EmulatedBath):
    _patience = 0.0
    _safe_set_point: float | None = None
    _heard = -math.inf
    kind = "ECO"
    flags = "0000000"

    def advance(self, time: float) -> None:
        super().advance(time)
        if self._patience and time - self._heard > self._patience:
            if self._safe_set_point is None or (self.kind == "PRO" and not self.settings.safe_mode):
                self.running = self.running and self.kind == "VC"
            elif self.kind != "VC":
                self.set_point = self._safe_set_point
            self.follow()

    def reply(self, command: str) -> str:
        self._heard = self.time
        if command in ("TYPE", "STAT", "STATUS"):
            return {"TYPE": self.kind, "STAT": self.flags, "STATUS": "-1" if "1" in self.flags else "0"}[
                command
            ]
        if command in ("IN_PV_00", "IN_PV_03"):
            celsius = self.temperature("bath" if command == "IN_PV_00" else "external")
            return "ERR_33" if math.isnan(celsius) else f"{celsius:06.2f}"
        if command in ("IN_SP_00", "IN_MODE_02"):
            return f"{self.set_point:06.2f}" if command == "IN_SP_00" else f"{not self.running:d}"
        if command in ("START", "STOP"):
            self.running = command == "START"
        elif not (setting := re.fullmatch(r"OUT_SP_0([078])[_ ](-?\d+\.?\d*)", command)):
            return "ERR_3"
        elif not SET_POINTS[0] <= (value := float(setting[2])) <= SET_POINTS[1]:
            return "ERR_6"
        elif setting[1] == "0":
            self.set_point = value
        elif setting[1] == "7":
            self._safe_set_point = value
        else:
            self._patience = value
        self.follow()
        return "OK"


class EmulatedWindSonic(EmulatedDevice):
    def answer(self, request: bytes) -> bytes:
        return b""

    def unprompted(self) -> bytes:
        values = {channels.name_of(key): self.number(key) for key in self.sensors}
        speed, direction = values.get("wind", 0.0), values.get("wind_direction", math.nan)
        bearing = "" if math.isnan(direction) or speed < 0.05 else f"{round(direction) % 360:03d}"
        body = (
            b"Q,,999.99,M,04," if math.isnan(speed) else f"Q,{bearing},{max(speed, 0):06.2f},M,00,".encode()
        )
        return b"\x02%s\x03%02X\r\n" % (body, checksum(body))
