"""From a rig file to a listening emulator, and the rig file that connects to it."""

import re
from dataclasses import dataclass
from pathlib import Path

from heliotest.io.emulation.bench import EmulatedRig
from heliotest.io.emulation.rig_text import as_text, wired
from heliotest.io.emulation.server import Emulator
from heliotest.io.host.clock import SimulatedClock
from heliotest.io.sim.build import simulated_rig
from heliotest.io.sim.weather import Weather
from heliotest.knowledge import documents
from heliotest.knowledge.physics import fluids
from heliotest.plans.rig_file.profile import shipped_profiles
from heliotest.plans.rig_file.rig import RigFile
from heliotest.plans.setup import Setup

HEADING = "# Written by 'heliotest rig emulate'. It works only while that command runs.\n"


@dataclass(frozen=True)
class Emulation:
    emulator: Emulator
    rig_text: str


def emulate(
    rig: RigFile,
    model: RigFile,
    setup: Setup,
    weather: Weather,
    start: float,
    *,
    seed: int = 0,
    sockets: bool = False,
    lock_step: bool = False,
) -> Emulation:
    """`rig` gives the wiring, or gets a usual one if it is simulated; `model` gives the physics."""
    clock = SimulatedClock(start)
    plant = simulated_rig(
        rig.model_copy(update={"simulation": model.simulation}), setup, weather, clock, seed
    )
    data = wired(rig, plant.channels, plant.safe_outputs)
    data["emulated"] = "true"
    fluid = setup.fluid.properties() if setup.fluid else fluids.water()
    bench = EmulatedRig(
        documents.parse(as_text(data), rig.document.file).validate(RigFile), plant, clock, fluid
    )
    emulator = Emulator(bench, sockets=sockets, lock_step=lock_step)
    for name, device in bench.wiring.devices.items():
        # A pseudo-terminal has no parity, and no handshake lines.
        serial = re.sub(r" .*", " 8N1 none", str(device.driver.line.port.settings))
        data["instruments"][name] = data["instruments"][name] | {
            "port": emulator.wires[name].endpoint.name,
            "serial": serial,
        }
        if name in rig.profiles and (own := device.profile.document.file) not in shipped_profiles():
            data["instruments"][name]["profile"] = str(Path(own).absolute())  # the file is written elsewhere
    if emulator.clock_port:
        data["lock_step"] = emulator.clock_port.name
    return Emulation(emulator, HEADING + as_text(data))
