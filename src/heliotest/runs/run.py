"""Runs a plan on a rig, real or simulated, into a folder of results."""

import inspect
from datetime import date
from pathlib import Path
from typing import Any

from heliotest import arguments
from heliotest.io.report.pictures import read_pictures
from heliotest.knowledge.errors import InputError, unknown
from heliotest.records.folders import temporary_result
from heliotest.records.result import Result
from heliotest.runs.conduct import check, conduct
from heliotest.runs.inputs import RunInputs, read_inputs, read_rig
from heliotest.runs.progress import Show, Showing
from heliotest.runs.safe_state import safe_if_refused


def read_for(folder: Path | None, plan: arguments.Yaml, **options: Any) -> RunInputs:
    """As `read_inputs`, but a bad file does not leave the rig of the folder's run as it was."""
    if folder is None:
        return read_inputs(plan, **options)
    with safe_if_refused(folder, lambda: read_rig(plan, options.get("rig"))):
        return read_inputs(plan, **options)


def carry_out(
    inputs: RunInputs, folder: Path, days: int | None = None, force: bool = False, show: Show | None = None
) -> Result:
    """A rig with instruments is supervised; a simulation stays in this process."""
    if inputs.live:
        from heliotest.runs.loop_process import Job
        from heliotest.runs.supervisor import supervise

        return supervise(Job(inputs, folder, days, force), show)
    return conduct(inputs, folder, days, force, Showing(show) if show else None)


def run(
    plan: arguments.Yaml,
    *,
    rig: arguments.Yaml | None = None,
    setup: arguments.Yaml | None = None,
    rules: arguments.Yaml | None = None,
    settings: arguments.Settings = (),
    out: arguments.Location | None = None,
    days: int | None = None,
    weather: tuple[arguments.Yaml, arguments.Logs] | None = None,
    start: date | str | None = None,
    seed: int | None = None,
    order: str = "planned",
    force: bool = False,
) -> Result:
    """Run a plan on a real or simulated rig until its standard is met. The same call resumes it.

    A real rig is driven by a second process, which this call watches, so a thread or a notebook may make it.
    If either process dies, the other makes the rig safe.

    Args:
        plan: The tests to run: a shipped name such as "efficiency", a path, a dict or an open file.
        rig: The rig, in the same forms. By default the plan's, which is simulated.
        setup: What is tested and where, in the same forms. By default the plan's; a real rig needs it.
        rules: The rule file, in the same forms. By default the plan's.
        settings: Changed limits, like `{"wind.max": 3}`. A bare number is in its rule's unit.
        out: The folder for the record and the report. A real rig needs it. By default a temporary one,
            which lasts as long as the result.
        days: Stop after this many calendar days in all, met or not.
        weather: A setup and its log, in the forms that `analyze` takes, for a simulated rig to replay at
            that log's site. By default the weather is generated.
        start: A simulation's first day, as a date or like "2024-06-03". By default the weather log's
            first, or else 2024-04-15.
        seed: Of a simulation's clouds and sensor noise, from 0 (the default) to 2**32 - 1.
        order: "planned" measures whatever the sky allows next; "fixed" follows the plan's list.
        force: Begin anew, in place of earlier results in `out`. A real rig's are never replaced.

    Returns:
        The Result. Its `complete` says whether the standard is met.

    Raises:
        InputError: An argument or a file is wrong, or the plan is impossible. Nothing has moved, unless
            `out` holds an unfinished run: its rig is made safe first.
        HardwareError: After a fault or a safety stop, once the rig has been made safe.
        KeyboardInterrupt: After a signal, once the rig has been made safe.
    """
    folder, force = arguments.optional(arguments.path, out, "out"), arguments.flag(force, "force")
    days = arguments.optional(arguments.integer, days, "days")
    inputs = read_for(
        folder,
        plan,
        rig=rig,
        setup=setup,
        rules=rules,
        settings=settings,
        weather=weather,
        start=start,
        seed=seed,
        order=order,
    )
    if folder is not None:
        return carry_out(inputs, folder, days, force)
    if inputs.live and not inputs.rig.emulated:
        raise InputError("a real rig's record must be kept: give the folder as `out`")
    return temporary_result(lambda scratch: carry_out(inputs, scratch, days))


def run_check(
    plan: arguments.Yaml,
    *,
    out: arguments.Location,
    days: int | None = None,
    force: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """Validate all that `run` would be given, as `run --check` does. Nothing moves and nothing is written.

    Args:
        plan: As for `run`.
        out: The folder that the run would use.
        days: As for `run`.
        force: As for `run`.
        options: Any other keyword argument of `run`.

    Returns:
        `ok`, `tests`, `rules`, `out`, `resumes` (whether a run is there already) and `notes`.

    Raises:
        InputError: Wherever `run` would.
    """
    folder, force = arguments.path(out, "out"), arguments.flag(force, "force")
    known = inspect.signature(read_inputs).parameters
    for name in options.keys() - known:
        raise InputError(unknown("argument", name, known))
    inputs = read_inputs(plan, **options)
    resumes = check(inputs, folder, arguments.optional(arguments.integer, days, "days"), force)
    if not resumes:
        read_pictures(inputs.setup)
    return {
        "ok": True,
        "tests": list(inputs.plan.tests),
        "rules": inputs.standard.name,
        "out": str(folder),
        "resumes": resumes,
        "notes": inputs.cautions(),
    }
