"""The drivers by name: heliotest's own, and those that other packages add."""

from importlib.metadata import entry_points

from heliotest.io.drivers.dcon import Dcon
from heliotest.io.drivers.driver import Driver
from heliotest.io.drivers.julabo import Julabo
from heliotest.io.drivers.kipp import KippSMP
from heliotest.io.drivers.lauda import Lauda
from heliotest.io.drivers.log_file import LogFileDriver
from heliotest.io.drivers.modbus import Modbus, ModbusTcp
from heliotest.io.drivers.scanner import ScpiScanner
from heliotest.io.drivers.scpi import Scpi
from heliotest.io.drivers.text_commands import TextCommands
from heliotest.io.drivers.text_lines import TextLines
from heliotest.io.drivers.windsonic import WindSonic
from heliotest.knowledge.errors import unknown
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.instruments import Instrument
from heliotest.plans.rig_file.profile import Profile, shipped_profiles

ENTRY_POINTS = "heliotest.drivers"
DRIVERS: dict[str, type[Driver]] = {
    "dcon": Dcon,
    "julabo": Julabo,
    "kipp-smp": KippSMP,
    "lauda": Lauda,
    "log-file": LogFileDriver,
    "modbus": Modbus,
    "modbus-tcp": ModbusTcp,
    "scpi": Scpi,
    "text-commands": TextCommands,
    "text-lines": TextLines,
    "windsonic": WindSonic,
}


def driver_for(instrument: Instrument, profile: Profile | None) -> type[Driver]:
    if profile is None:
        return _named(instrument.driver or "", shipped_profiles())
    if instrument.profile and instrument.driver:
        kind = _named(instrument.driver, [])
    else:
        try:
            kind = _named(profile.driver or "", [])
        except KeyProblem as problem:
            raise profile.place("driver").error(f"driver: {problem}") from None
    return ScpiScanner if kind is Scpi and profile.scanner else kind


def _named(name: str, other_names: list[str]) -> type[Driver]:
    if name in DRIVERS:
        return DRIVERS[name]
    added = {point.name: point for point in entry_points(group=ENTRY_POINTS)}
    if name not in added:
        raise KeyProblem(unknown("driver", name, [*DRIVERS, *added, *other_names]), "driver")
    try:
        kind = added[name].load()
    except Exception as error:  # another package's code
        raise KeyProblem(f"cannot load {added[name].value}: {error!r}", "driver") from None
    if not (isinstance(kind, type) and issubclass(kind, Driver)):
        raise KeyProblem(f"{added[name].value} is no subclass of {Driver.__module__}.Driver", "driver")
    return kind
