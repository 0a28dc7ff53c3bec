"""What the `rig` commands do: connect to a real rig, or stand in for one."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from heliotest.engine.protocols import Clock
from heliotest.io.drivers.lockstep import LockStepClock
from heliotest.io.drivers.rig import SerialRig
from heliotest.io.drivers.wiring import check_wiring
from heliotest.io.host.clock import WallClock
from heliotest.knowledge import channels, times
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import sun
from heliotest.plans.rig_file.rig import RigFile, load_rig
from heliotest.plans.setup import Setup, Site, load_setup

if TYPE_CHECKING:
    from heliotest.io.emulation.build import Emulation


def load_real_rig(name: str) -> RigFile:
    file = load_rig(name)
    if file.simulation is not None:
        message = "this rig is simulated and has no instruments; 'heliotest rig emulate' gives it some"
        raise file.place("simulation").error(message)
    return file


@contextlib.contextmanager
def connected(file: RigFile) -> Iterator[tuple[SerialRig, Clock]]:
    with contextlib.ExitStack() as stack:
        clock: Clock = WallClock()
        if file.lock_step:
            clock = stack.enter_context(contextlib.closing(LockStepClock(file.lock_step)))
        yield stack.enter_context(contextlib.closing(SerialRig(file, clock=clock))), clock


@contextlib.contextmanager
def on_stop_signals(handler: signal.Handlers | None = None) -> Iterator[None]:
    """Meanwhile a request to terminate acts as Ctrl-C does, or both go to `handler`."""
    names = (
        ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {number: signal.signal(number, handler or signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


def start_emulator(
    name: str,
    setup_name: str | None = None,
    *,
    start: str | None = None,
    seed: int = 0,
    sockets: bool = False,
    lock_step: bool = False,
) -> "Emulation":
    from heliotest.io.emulation.build import emulate
    from heliotest.io.sim.weather import GeneratedWeather

    file = load_rig(name)
    check_wiring(file)
    if start and not lock_step:
        raise InputError("--start needs --lock-step; otherwise the emulator goes by the wall clock")
    setup = load_setup(setup_name or _usual_setup(file))
    if setup.site is None:
        raise setup.place().error("'site' is missing: the emulator's weather needs it")
    begin = _beginning(start, setup.site) if lock_step else time.time()
    model = file if file.simulation else _usual_model(file, setup)
    weather = GeneratedWeather(setup.site, seed)
    return emulate(
        file, model, setup, weather, begin, seed=seed, sockets=sockets or os.name == "nt", lock_step=lock_step
    )


def _beginning(start: str | None, site: Site) -> float:
    """The moment given, or else the midnight that opens the day."""
    if start is None:
        return sun.day_start(sun.solar_day(time.time(), site.longitude), site.longitude) + 1
    moment = times.parse_time(start, site.zone or "UTC")
    if len(start.strip()) > len("2024-06-03"):
        return moment
    midnight = sun.day_start(sun.solar_day(moment + 43200, site.longitude), site.longitude) + 1
    return max(midnight, moment) if site.zone else midnight


def _usual_setup(file: RigFile) -> str:
    kind = file.simulation.kind if file.simulation else None
    if kind == "thermosyphon" or any(channels.name_of(key) == "tank" for key in file.sensors):
        return "six-heaters"
    if kind == "air":
        return "air-tubes"
    if file.simulation:
        return "flat-plate-fixed" if getattr(file.simulation, "mount", None) == "fixed" else "flat-plate"
    return "flat-plate" if any(key.endswith("tracker") for key in file.actuators) else "flat-plate-fixed"


def _usual_model(file: RigFile, setup: Setup) -> RigFile:
    """A simulated rig that suits the specimens and what the real one has."""
    kinds = {specimen.kind for specimen in setup.by_id.values()}
    if "thermosyphon" in kinds:
        return load_rig("simulated-thermosyphon")
    if "air" in kinds:
        return load_rig("simulated-air")
    circulator = any(key.endswith("circulator") for key in file.actuators)
    return RigFile.model_validate({"simulation": {"bath": {"circulator": circulator}}})


def claim_emulated_file(path: Path) -> None:
    """Only an earlier emulator's file may be replaced."""
    from heliotest.io.emulation.build import HEADING

    if not path.parent.is_dir():
        raise InputError("this folder does not exist", path.parent)
    if path.exists() and not (path.is_file() and path.read_bytes().startswith(HEADING.strip().encode())):
        raise InputError("this exists and is no emulator's rig file; choose another --out", path)


def write_emulated_file(path: Path, text: str) -> None:
    """Whoever waits for the file never sees half of it."""
    draft = path.with_name(f".{path.name}.new")
    draft.write_text(text, encoding="utf-8")
    os.replace(draft, path)
