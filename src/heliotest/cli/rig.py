"""`heliotest rig`: bring a rig into service."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import heliotest
from heliotest.cli.common import JsonFlag, note, print_json, print_table
from heliotest.knowledge.errors import HardwareError
from heliotest.knowledge.json_types import Json

app = typer.Typer()
commands = typer.Typer(rich_markup_mode=None)
app.add_typer(commands, name="rig", help="Check, exercise, zero or emulate a rig, or make it safe.")

RigName = Annotated[str, typer.Argument(metavar="RIG", help="A rig file, or a shipped rig's name.")]


@commands.command()
def show(rig: RigName, json: JsonFlag = False) -> None:
    """Print a rig file, to copy and edit."""
    from heliotest.runs.commissioning import checked_rig

    if json:
        print_json(heliotest.rig_show(rig))
    else:
        print(checked_rig(rig).document.text.rstrip())


@commands.command()
def profile(
    name: Annotated[str, typer.Argument(metavar="PROFILE", help="A shipped profile's name, or a file.")],
    json: JsonFlag = False,
) -> None:
    """Print an instrument's profile, to copy and edit."""
    from heliotest.runs.commissioning import checked_profile

    if json:
        print_json(heliotest.rig_profile(name))
    else:
        print(checked_profile(name).document.text.rstrip())


@commands.command()
def check(
    rig: RigName,
    samples: Annotated[int, typer.Option(min=1, max=100_000, metavar="N", help="How often to read.")] = 3,
    trace: Annotated[bool, typer.Option("--trace", help="Show the bytes each way.")] = False,
    json: JsonFlag = False,
) -> None:
    """Read every sensor and say what is wrong. Moves nothing."""
    from heliotest.runs.commissioning import load_real_rig

    file = load_real_rig(rig)
    found = heliotest.rig_check(rig, samples=samples, trace=trace)
    if json:
        print_json(found)
    else:
        _print_trace(found.get("trace", []))
        _print_readings(found, {key: sensor.instrument for key, sensor in file.sensors.items()})
    raise typer.Exit(HardwareError.status if found["problems"] else 0)


def _print_trace(trace: list[Json]) -> None:
    for port in dict.fromkeys(entry["port"] for entry in trace):
        print(f"{port} (> sent, < received)")
        for entry in (entry for entry in trace if entry["port"] == port):
            shown = entry["hex"] if "\\x" in entry["text"] else entry["text"]
            print(f"{entry['time']:8.3f} s {'>' if entry['direction'] == 'sent' else '<'} {shown}")
        print()


def _print_readings(found: Json, instruments: dict[str, str]) -> None:
    from heliotest.knowledge.channels import UNITS, name_of

    rows = [["sensor", "instrument", "unit", "last", "lowest", "highest"]]
    for key, instrument in instruments.items():
        values = [sample[key] for sample in found["samples"] if sample[key] is not None]
        shown = [f"{n:.5g}" for n in (values[-1], min(values), max(values))] if values else ["-"] * 3
        rows.append([key, instrument, UNITS[name_of(key)], *shown])
    print_table(rows)
    print()
    for text in found["notes"]:
        print(f"note: {text}")
    print("\n".join(f"problem: {text}" for text in found["problems"]) or "No problem found.")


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
    found = heliotest.rig_exercise(rig, only=only, yes=yes, ask=_agrees, note=note)
    if json:
        print_json(found)
    else:
        words = {True: "right", False: "wrong", None: "-"}
        rows = [
            [o["actuator"], words[o["read_back"]], o["direction"], o["message"]] for o in found["actuators"]
        ]
        print_table([["actuator", "read-back", "direction", ""], *rows])
        print(f"\n{found['stopped']}" if found["stopped"] else "")
        print(f"The safe state is {'confirmed by reading back' if found['safe'] else 'NOT confirmed'}.")
    raise typer.Exit(HardwareError.status if found["problems"] else 0)


@commands.command()
def safe(rig: RigName, json: JsonFlag = False) -> None:
    """Set the safe state now, and read it back. Refused while a run is driving the rig."""
    from heliotest.engine.station.alerts import safe_state_text

    found = heliotest.rig_safe(rig)
    if json:
        print_json(found)
    elif found["problems"]:
        print(safe_state_text(found["problems"]))
    elif found["actuators"]:
        print(f"The safe state is confirmed by reading back: {', '.join(found['actuators'])}.")
    else:
        print("No actuator is wired to an instrument.")
    if found["duties"] and not json:
        print(f"{safe_state_text((), found['duties'])}.")
    elif found["operator"] and not json:
        print(f"Left to the operator: {', '.join(found['operator'])}.")
    raise typer.Exit(0 if found["safe"] else HardwareError.status)


@commands.command()
def zero(
    rig: RigName,
    samples: Annotated[int, typer.Option(min=4, max=100_000, metavar="N", help="How many to average.")] = 30,
    json: JsonFlag = False,
) -> None:
    """Record the offset between outlet and inlet in the rig file. Both must be at one temperature."""
    found = heliotest.rig_zero(rig, samples=samples, note=note)
    if json:
        print_json(found)
    else:
        print_table([[key, f"{offset:+.3f} K"] for key, offset in found["offsets"].items()])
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
    from heliotest.runs.commissioning import on_stop_signals

    options: Json = {"sockets": sockets, "lock_step": lock_step, "start": start, "seed": seed}
    with on_stop_signals(), heliotest.rig_emulate(rig, setup=setup, out=out, **options) as served:
        if json:
            print_json({"rig": str(out), "ports": served.ports})
        else:
            print_table([list(row) for row in served.ports.items()])
            print(f"Wrote {out}. Try: heliotest rig check {out}")
        sys.stdout.flush()
        served.wait()
