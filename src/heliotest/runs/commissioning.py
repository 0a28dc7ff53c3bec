"""Brings a real rig into service: shows its file, reads its sensors, moves its actuators, zeroes it."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from datetime import date
from os import PathLike
from pathlib import Path

from heliotest import arguments
from heliotest.engine.protocols import Clock
from heliotest.io.commissioning import zero
from heliotest.io.commissioning.check import check, trace_ports
from heliotest.io.commissioning.exercise import MOVES, Exercise, Outcome
from heliotest.io.drivers.lockstep import LockStepClock
from heliotest.io.drivers.rig import SerialRig
from heliotest.io.drivers.wiring import check_wiring
from heliotest.io.host.clock import WallClock
from heliotest.knowledge.errors import HardwareError, InputError, unknown
from heliotest.knowledge.json_types import Json, finite
from heliotest.plans.rig_file.profile import Profile, load_profile
from heliotest.plans.rig_file.rig import RigFile, load_rig

MOST_SAMPLES = 100_000


def checked_rig(rig: arguments.Yaml) -> RigFile:
    """The rig file, once its wiring has been checked on paper."""
    check_wiring(file := load_rig(arguments.document(rig, "rig")))
    return file


def load_real_rig(rig: arguments.Yaml) -> RigFile:
    file = load_rig(arguments.document(rig, "rig"))
    if file.simulation is not None:
        message = "this rig is simulated and has no instruments; 'heliotest rig emulate' gives it some"
        raise file.place("simulation").error(message)
    return file


@contextlib.contextmanager
def connected(file: RigFile) -> Iterator[tuple[SerialRig, Clock]]:
    """The rig with its ports open, and its clock. Nothing has moved."""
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


def rig_show(rig: arguments.Yaml) -> Json:
    """A rig file's content. No port is opened.

    Args:
        rig: A shipped name, a path, a dict or an open file.

    Returns:
        What `rig show --json` prints: a dict that can be edited, and passed on as `rig`.

    Raises:
        InputError: The rig file or its wiring is wrong.
    """
    return finite(checked_rig(rig).document.data)


def checked_profile(profile: arguments.Yaml) -> Profile:
    return load_profile(arguments.document(profile, "profile"), Path())


def rig_profile(profile: arguments.Yaml) -> Json:
    """An instrument profile's content.

    Args:
        profile: A shipped name, a path, a dict or an open file.

    Returns:
        What `rig profile --json` prints.

    Raises:
        InputError: There is no such profile, or it is wrong.
    """
    return finite(checked_profile(profile).document.data)


def rig_check(rig: arguments.Yaml, *, samples: int = 3, trace: bool = False) -> Json:
    """Read every sensor of a real rig, and say what is wrong. Nothing moves.

    Args:
        rig: A shipped name, a path, a dict or an open file.
        samples: How often to read, from 1 to 100,000.
        trace: Also give the bytes that pass each port.

    Returns:
        What `rig check --json` prints: `samples` by sensor in the channels' units, `problems` and `notes`.
        With `trace`, also that: a list of `time` (s), `port`, `direction`, `hex` and `text`.

    Raises:
        InputError: An argument or the rig file is wrong.
        HardwareError: The rig cannot be connected. A sensor's fault is listed in `problems` instead.
    """
    samples = arguments.integer(samples, "samples", 1, MOST_SAMPLES)
    trace = arguments.flag(trace, "trace")
    file = load_real_rig(rig)
    with connected(file) as (serial_rig, clock):
        traced = {"trace": trace_ports(serial_rig)} if trace else {}
        return finite(asdict(check(file, serial_rig, clock, samples, date.today())) | traced)


def _nobody(_: str) -> None:
    """Stands in for a callback where nobody answers or listens."""


def _check_wired(file: RigFile, chosen: Sequence[str]) -> None:
    wired = [key for key, actuator in file.actuators.items() if not actuator.operator]
    if not wired:
        raise file.place("actuators").error("no actuator is wired to an instrument")
    for key in chosen:
        if key not in wired:
            raise InputError(unknown("wired actuator", key, wired))


def rig_exercise(
    rig: arguments.Yaml,
    *,
    only: str | Sequence[str] | None = None,
    yes: bool = False,
    ask: Callable[[str], bool | None] | None = None,
    note: Callable[[str], object] | None = None,
) -> Json:
    """Move one actuator at a time, check its read-back and direction, and prove the safe state.

    Args:
        rig: A shipped name, a path, a dict or an open file.
        only: The actuators to move. By default all that are wired.
        yes: Consent to every move beforehand. Without it, or a yes from `ask`, nothing moves.
        ask: Puts a question to the operator, and returns True, False, or None if nobody is there.
        note: Called before each move, and for each actuator that could not be made safe.

    Returns:
        What `rig exercise --json` prints: an outcome for each of `actuators`, whether the rig is `safe`
        again, the `problems`, and why it was `stopped` early, or None.

    Raises:
        InputError: An argument or the rig file is wrong, or consent is lacking. Nothing has moved.
        HardwareError: The rig cannot be connected. A later fault is listed in `problems` instead.
        KeyboardInterrupt: After a signal, once the rig has been made safe.
    """
    chosen, yes = arguments.several(arguments.text, only, "only"), arguments.flag(yes, "yes")
    asking = arguments.optional(arguments.callback, ask, "ask") or _nobody
    tell = arguments.optional(arguments.callback, note, "note") or _nobody

    def agrees(question: str) -> bool | None:
        # With ask=input, a typed "no" must not count as consent.
        return arguments.optional(arguments.flag, asking(question), "the answer of ask")

    file = load_real_rig(rig)
    _check_wired(file, chosen)
    outcomes, stop = [], None
    with connected(file) as (serial_rig, clock), on_stop_signals():
        if not (yes or agrees("This puts every actuator into its safe state. Is everyone clear of the rig?")):
            raise InputError("nothing was moved: that needs your consent, as an answer or by --yes")
        drill = Exercise(file, serial_rig, clock, _nobody if yes else agrees)
        try:
            serial_rig.make_safe()
            for key in [key for key in drill.order() if not chosen or key in chosen]:
                does = MOVES[key.rpartition(".")[2]].does
                if yes or agrees(f"{key}: {does}?"):
                    tell(f"moving {key}: {does}")
                    outcomes.append(drill.run(key))
                else:
                    outcomes.append(Outcome(key, None, "not checked", "skipped"))
        except HardwareError as error:
            stop = error.message
        finally:
            with on_stop_signals(signal.SIG_IGN):
                unsafe = list(serial_rig.make_safe())
            for problem in unsafe:
                tell(f"NOT SAFE: {problem}")
    problems = [f"{outcome.actuator}: {outcome.message}" for outcome in outcomes if outcome.failed]
    return {
        "actuators": [asdict(outcome) for outcome in outcomes],
        "safe": not unsafe,
        "problems": [*problems, *([stop] if stop else []), *unsafe],
        "stopped": stop,
    }


def rig_zero(
    rig: str | PathLike[str], *, samples: int = 30, note: Callable[[str], object] | None = None
) -> Json:
    """Measure the offset between outlet and inlet, which must be at one temperature, into the rig file.

    Args:
        rig: The path of the rig file. Only its `zero` key is rewritten.
        samples: How many readings to average, from 4 to 100,000, at the rig's period.
        note: Called when the readings begin.

    Returns:
        What `rig zero --json` prints: `offsets` by sensor (K), the `date` and the `temperature` (C).

    Raises:
        InputError: An argument or the rig file is wrong, or the file cannot be written.
        HardwareError: A sensor fails, or its readings are no fit basis for a zero.
    """
    path, samples = arguments.path(rig, "rig"), arguments.integer(samples, "samples", 4, MOST_SAMPLES)
    tell = arguments.optional(arguments.callback, note, "note") or _nobody
    file = load_real_rig(rig)
    zero.pairs(file)
    if not path.is_file():
        raise InputError(
            f"the offsets go into the rig file, so copy it first: heliotest rig show {rig} > rig.yaml"
        )
    with connected(file) as (serial_rig, clock):
        tell(f"taking {samples} samples, {file.period:g} s apart")
        found = zero.measure(file, serial_rig, clock, samples, date.today())
    zero.record(file, path, found)
    return found.model_dump(mode="json")
