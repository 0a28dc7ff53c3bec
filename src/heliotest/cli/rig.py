"""`heliotest rig`: bring a rig into service."""

import contextlib
import datetime
import math
import signal
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from heliotest.cli.common import JsonFlag, note, print_json, print_table
from heliotest.knowledge.errors import HardwareError, InputError, unknown

app = typer.Typer()
commands = typer.Typer(rich_markup_mode=None)
app.add_typer(commands, name="rig", help="Check, exercise, zero or emulate a rig.")

RigName = Annotated[str, typer.Argument(metavar="RIG", help="A rig file, or a shipped rig's name.")]


@commands.command()
def show(rig: RigName, json: JsonFlag = False) -> None:
    """Print a rig file, to copy and edit."""
    from heliotest.io.drivers.wiring import check_wiring
    from heliotest.plans.rig_file.rig import load_rig

    check_wiring(file := load_rig(rig))
    if json:
        print_json(file.document.data)
    else:
        print(file.document.text.rstrip())


@commands.command()
def check(
    rig: RigName,
    samples: Annotated[int, typer.Option(min=1, max=100_000, metavar="N", help="How often to read.")] = 3,
    json: JsonFlag = False,
) -> None:
    """Read every sensor and say what is wrong. Moves nothing."""
    from heliotest.io.commissioning import check as checking
    from heliotest.knowledge.channels import UNITS, name_of
    from heliotest.runs.commissioning import connected, load_real_rig

    file = load_real_rig(rig)
    with connected(file) as (serial_rig, clock):
        found = checking.check(file, serial_rig, clock, samples, datetime.date.today())
    if json:
        print_json(asdict(found))
    else:
        rows = [["sensor", "instrument", "unit", "last", "lowest", "highest"]]
        for key, sensor in file.sensors.items():
            values = [sample[key] for sample in found.samples if not math.isnan(sample[key])]
            shown = [f"{n:.5g}" for n in (values[-1], min(values), max(values))] if values else ["-"] * 3
            rows.append([key, sensor.instrument, UNITS[name_of(key)], *shown])
        print_table(rows)
        print()
        for line in [
            *(f"note: {text}" for text in found.notes),
            *(f"problem: {text}" for text in found.problems),
        ]:
            print(line)
        if not found.problems:
            print("No problem found.")
    raise typer.Exit(HardwareError.status if found.problems else 0)


def _agrees(question: str) -> bool | None:
    """None when there is nobody to ask."""
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    return answer.strip().lower() in ("y", "yes") if answer else None


@commands.command()
def exercise(
    rig: RigName,
    only: Annotated[
        list[str] | None, typer.Option(metavar="ACTUATOR", help="Move just this. May be repeated.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Consent to every move beforehand.")] = False,
    json: JsonFlag = False,
) -> None:
    """Move one actuator at a time, check read-back and direction, and prove the safe state."""
    from heliotest.io.commissioning.exercise import MOVES, Exercise, Outcome
    from heliotest.runs.commissioning import connected, load_real_rig, on_stop_signals

    file = load_real_rig(rig)
    wired = [key for key, actuator in file.actuators.items() if not actuator.operator]
    if not wired:
        raise file.place("actuators").error("no actuator is wired to an instrument")
    for key in only or ():
        if key not in wired:
            raise InputError(unknown("wired actuator", key, wired))
    outcomes, stop = [], None
    with connected(file) as (serial_rig, clock), on_stop_signals():
        if not (
            yes or _agrees("This puts every actuator into its safe state. Is everyone clear of the rig?")
        ):
            raise InputError("nothing was moved: that needs your consent, as an answer or by --yes")
        drill = Exercise(file, serial_rig, clock, (lambda _: None) if yes else _agrees)
        try:
            serial_rig.make_safe()
            for key in [key for key in drill.order() if not only or key in only]:
                does = MOVES[key.rpartition(".")[2]].does
                if yes or _agrees(f"{key}: {does}?"):
                    note(f"moving {key}: {does}")
                    outcomes.append(drill.run(key))
                else:
                    outcomes.append(Outcome(key, None, "not checked", "skipped"))
        except HardwareError as error:
            stop = error.message
        finally:
            with on_stop_signals(signal.SIG_IGN):
                unsafe = list(serial_rig.make_safe())
            for problem in unsafe:
                note(f"NOT SAFE: {problem}")
    problems = [f"{outcome.actuator}: {outcome.message}" for outcome in outcomes if outcome.failed]
    problems += [*([stop] if stop else []), *unsafe]
    if json:
        print_json({"actuators": [asdict(o) for o in outcomes], "safe": not unsafe, "problems": problems})
    else:
        words = {True: "right", False: "wrong", None: "-"}
        rows = [[o.actuator, words[o.read_back], o.direction, o.message] for o in outcomes]
        print_table([["actuator", "read-back", "direction", ""], *rows])
        print(f"\n{stop}" if stop else "")
        print(
            "The safe state is NOT confirmed." if unsafe else "The safe state is confirmed by reading back."
        )
    raise typer.Exit(HardwareError.status if problems else 0)


@commands.command()
def zero(
    rig: RigName,
    samples: Annotated[int, typer.Option(min=4, max=100_000, metavar="N", help="How many to average.")] = 30,
    json: JsonFlag = False,
) -> None:
    """Record the offset between outlet and inlet in the rig file. Both must be at one temperature."""
    from heliotest.io.commissioning import zero as zeroing
    from heliotest.runs.commissioning import connected, load_real_rig

    file = load_real_rig(rig)
    zeroing.pairs(file)
    if not Path(rig).is_file():
        raise InputError(
            f"the offsets go into the rig file, so copy it first: heliotest rig show {rig} > rig.yaml"
        )
    with connected(file) as (serial_rig, clock):
        note(f"taking {samples} samples, {file.period:g} s apart")
        found = zeroing.measure(file, serial_rig, clock, samples, datetime.date.today())
    zeroing.record(file, Path(rig), found)
    if json:
        print_json(found.model_dump(mode="json"))
    else:
        print_table([[key, f"{offset:+.3f} K"] for key, offset in found.offsets.items()])
        print(f"Written to {rig}. Every reading from now on has this taken off.")


@commands.command()
def emulate(
    rig: RigName,
    setup: Annotated[
        str | None, typer.Option("--setup", metavar="SETUP", help="The specimen and site to simulate.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The rig file to write.")] = Path(
        "emulated-rig.yaml"
    ),
    sockets: Annotated[
        bool, typer.Option("--sockets", help="Loopback sockets, not pseudo-terminals.")
    ] = False,
    lock_step: Annotated[bool, typer.Option("--lock-step", help="Run as fast as the client asks.")] = False,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="With --lock-step, the first day or moment.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Of the weather and the sensors' noise.")] = 0,
    json: JsonFlag = False,
) -> None:
    """Serve a simulated rig through its instruments' wire protocols, until Ctrl-C."""
    from heliotest.runs.commissioning import (
        claim_emulated_file,
        on_stop_signals,
        start_emulator,
        write_emulated_file,
    )

    claim_emulated_file(out)
    emulation = start_emulator(rig, setup, start=start, seed=seed, sockets=sockets, lock_step=lock_step)
    with contextlib.closing(emulation.emulator) as emulator, on_stop_signals():
        write_emulated_file(out, emulation.rig_text)
        try:
            ports = {name: wire.endpoint.name for name, wire in emulator.wires.items()}
            if json:
                print_json({"rig": str(out), "ports": ports})
            else:
                print_table([list(row) for row in ports.items()])
                print(f"Wrote {out}. Try: heliotest rig check {out}")
            sys.stdout.flush()
            emulator.serve()
        finally:
            # Its ports will soon be given to other programs.
            out.unlink(missing_ok=True)
