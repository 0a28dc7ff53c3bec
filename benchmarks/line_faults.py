"""Faults on serial lines, through the emulator and the real drivers, on the wall clock.

1. One reply in five is spoiled at random, on every driver: how many wrong values pass as good?
2. The fluid overheats during `heliotest run`, just as a fault strikes both of the rig's lines: how long
   does the heater stay on? Period and timeouts are the shipped ones.
"""

import argparse
import contextlib
import dataclasses
import math
import random
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support import line_faults as lines
from support.wire_bench import Ramped, Saboteur, serving

import heliotest
from heliotest.knowledge.errors import HardwareError
from heliotest.runs.emulation import start_emulator

PERIOD = 4.0
PLAN = "rules: huang-1990\ntests: {steady-state: {flow: 0.04 kg/s, inlets: [80 C]}}"
# What becomes of the next reply, given its line's timeout.
FAULTS = {
    "none": lambda reply, timeout: [(0, reply)],
    "late reply": lambda reply, timeout: [(1.5 * timeout, reply)],
    "cut reply": lambda reply, timeout: [(0, reply[:4])],
    "zero byte": lambda reply, timeout: [(0, b"\0" + reply)],
    "endless bytes": lambda reply, timeout: [(0.02, b"7")] * round(100 * timeout),
    "echo": lambda reply, timeout: [(0, reply)],
    "port vanishes": lambda reply, timeout: [(0, reply)],
}


def wrong_values(seconds: float, seed: int) -> tuple[int, int, int]:
    """Right, missing and wrong readings."""
    chance = random.Random(seed)
    damages = [fault for name, fault in lines.FAULTS.items() if not name.startswith(("late", "endless"))]

    def spoil(reply):
        if (draw := chance.random()) < 0.8:
            return [(0, reply)]
        return (
            [(chance.uniform(0, 7) * lines.TIMEOUT, reply)] if draw < 0.9 else chance.choice(damages)(reply)
        )

    def damage(line):
        """Never late, as nothing but its arrival dates an unprompted line."""
        return (
            [(0, line)] if chance.random() < 0.8 else [(0, part) for _, part in chance.choice(damages)(line)]
        )

    right = missing = wrong = 0
    before: dict[str, float] = {}
    with contextlib.ExitStack() as stack:
        ramped = Ramped(stack, lines.RIG, lines.STARTS)
        wires = ramped.emulator.wires
        for wire in set(wires.values()) - {wires["sonic"]}:
            saboteur = stack.enter_context(contextlib.closing(Saboteur(wire)))
            saboteur.spoil, saboteur.times = damage if wire is wires["arduino"] else spoil, math.inf
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            climbed = ramped.clock.now() // PERIOD // 60 * 60
            ramped.bench.plant.starts = {key: start - climbed for key, start in lines.STARTS.items()}
            for key, value in ramped.step().values.items():
                if key != "wind":
                    error = abs(value - ramped.bench.values[key])
                    if key in lines.UNPROMPTED:
                        error = min(error, abs(value - before.get(key, math.inf)))
                    right, wrong = right + (error <= 0.06), wrong + (error > 0.06)
                    missing += math.isnan(error)
            before = dict(ramped.bench.values)
    return right, missing, wrong


def heater_delay(fault: str, folder: Path) -> float:
    """Seconds from the overheating to the heater's output being zero."""
    site = f"site: {{latitude: 0, longitude: {180 - time.time() % 86400 / 240:.2f}}}"
    specimen = "specimen: {area: 2 m2, tilt: 0, azimuth: 180, max_temperature: 80 C}"
    (setup := folder / "setup.yaml").write_text(f"{site}\n{specimen}\nfluid: water")
    (plan := folder / "plan.yaml").write_text(PLAN)
    emulation = start_emulator("huang-1990", str(setup), sockets=True)
    (rig := folder / "rig.yaml").write_text(emulation.rig_text)
    emulator, bench, moments = emulation.emulator, emulation.emulator.bench, {}
    with contextlib.ExitStack() as stack:
        stack.enter_context(serving(emulator))
        wires = {name: emulator.wires[name] for name in ("daq", "analogue")}
        saboteurs = {name: stack.enter_context(contextlib.closing(Saboteur(w))) for name, w in wires.items()}
        read, answer = bench.plant.read, bench.devices["analogue"].answer

        def strike():
            for name, saboteur in saboteurs.items():
                timeout = bench.wiring.devices[name].driver.timeout
                saboteur.spoil, saboteur.times = lambda reply, t=timeout: FAULTS[fault](reply, t), 1
                saboteur.echo = fault == "echo"
                if fault == "port vanishes":
                    wires[name].endpoint.hang_up()

        def overheating():
            reading, now = read(), time.time()
            # The worst moment is just after a sample.
            if "hot" not in moments and bench.outputs()["heater"] > 0 and 0.2 < now % PERIOD < 1:
                moments["hot"] = now
                strike()
            hot = {"outlet": 120.0} if "hot" in moments else {}
            return dataclasses.replace(reading, values=dict(reading.values) | hot)

        def watched(request):
            reply = answer(request)
            if "hot" in moments and bench.outputs()["heater"] == 0:
                moments.setdefault("off", time.time())
            return reply

        bench.plant.read, bench.devices["analogue"].answer = overheating, watched
        with contextlib.suppress(HardwareError):
            heliotest.run(plan, rig=rig, setup=setup, days=1, order="fixed")
    return moments.get("off", math.inf) - moments["hot"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    right, missing, wrong = wrong_values(10 if quick else 240, seed=0)
    print(f"one reply in five spoiled: {right} right, {missing} missing, {wrong} wrong (target 0)")
    for fault in ["late reply"] if quick else FAULTS:
        with tempfile.TemporaryDirectory() as folder:
            delay = heater_delay(fault, Path(folder))
        print(f"heater off after {delay:.1f} s (target {2 * PERIOD:g} s) with fault: {fault}", flush=True)


if __name__ == "__main__":
    main()
