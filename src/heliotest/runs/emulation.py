"""Stands in for a real rig: serves a simulated one through its instruments' wire protocols."""

import os
import time
from contextlib import ExitStack, closing
from pathlib import Path

from heliotest import arguments
from heliotest.io.drivers.wiring import check_wiring
from heliotest.io.emulation.build import HEADING, Emulation, emulate
from heliotest.io.emulation.server import Emulator
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.knowledge import channels, times
from heliotest.knowledge.documents import Named
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import sun
from heliotest.plans.rig_file.rig import RigFile, load_rig
from heliotest.plans.setup import Setup, Site, load_setup
from heliotest.service import Service


def start_emulator(
    name: Named,
    setup_name: Named | None = None,
    *,
    start: str | None = None,
    seed: int = 0,
    sockets: bool = False,
    lock_step: bool = False,
) -> Emulation:
    """The emulator with its ports open, not yet serving, and the text of a rig file for them."""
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
    taps = any(channels.name_of(key) == "pressure_drop" for key in file.sensors)
    simulation = {"bath": {"circulator": circulator}, "pressure_drop": {} if taps else None}
    return RigFile.model_validate({"simulation": simulation})


def _claim_emulated_file(path: Path) -> None:
    """Only an earlier emulator's file may be replaced."""
    if not path.parent.is_dir():
        raise InputError("this folder does not exist", path.parent)
    if path.exists() and not (path.is_file() and path.read_bytes().startswith(HEADING.strip().encode())):
        raise InputError("this exists and is no emulator's rig file; choose another --out", path)


def _write_emulated_file(path: Path, text: str) -> None:
    """Whoever waits for the file never sees half of it."""
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.write_text(text, encoding="utf-8")
        os.replace(draft, path)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", path) from None


class ServedRig(Service):
    """The instruments that `rig_emulate` serves. `rig` is their rig file; `ports` are by instrument."""

    def __init__(self, emulator: Emulator, rig: Path, resources: ExitStack) -> None:
        self.rig = rig
        self.ports = {name: wire.endpoint.name for name, wire in emulator.wires.items()}
        super().__init__(emulator.serve, emulator.stop, resources)


def rig_emulate(
    rig: arguments.Yaml,
    *,
    setup: arguments.Yaml | None = None,
    out: arguments.Location = "emulated-rig.yaml",
    sockets: bool = False,
    lock_step: bool = False,
    start: arguments.Moment | None = None,
    seed: int = 0,
) -> ServedRig:
    """Serve a simulated rig through its instruments' wire protocols, in the background.

    Args:
        rig: The rig to stand in for: a shipped name, a path, a dict or an open file.
        setup: The specimen and site to simulate, in the same forms. By default a shipped one that suits.
        out: The rig file to write for the emulated ports. It is removed when serving ends.
        sockets: Use loopback sockets, not pseudo-terminals. Windows always does.
        lock_step: Run as fast as the client asks, not by the wall clock.
        start: With `lock_step`, the first day or moment, in the site's zone.
        seed: Of the weather and the sensors' noise; 0 or more.

    Returns:
        A ServedRig, whose `rig` can be passed to `run` or `rig_check`. `close()`, or the end of a `with`
        block, stops it; `wait()` blocks.

    Raises:
        InputError: An argument or a file is wrong, or `out` is some other file.
    """
    _claim_emulated_file(path := arguments.path(out, "out"))
    emulation = start_emulator(
        arguments.document(rig, "rig"),
        arguments.optional(arguments.document, setup, "setup"),
        start=arguments.optional(arguments.moment, start, "start"),
        seed=arguments.integer(seed, "seed", 0),
        sockets=arguments.flag(sockets, "sockets"),
        lock_step=arguments.flag(lock_step, "lock_step"),
    )
    with ExitStack() as resources:
        emulator = resources.enter_context(closing(emulation.emulator))
        # The file goes before its ports are given to other programs.
        resources.callback(path.absolute().unlink, missing_ok=True)
        _write_emulated_file(path, emulation.rig_text)
        return ServedRig(emulator, path.absolute(), resources)
