from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heliotest.cli.common import INCOMPLETE, Folder, Force, JsonFlag, Out, Sets, print_json

if TYPE_CHECKING:
    from heliotest.runs.inputs import RunInputs

app = typer.Typer()


def _print_readiness(inputs: "RunInputs", folder: Path, resumes: bool, json: bool) -> None:
    tests, rules, cautions = list(inputs.plan.tests), inputs.standard.name, inputs.cautions()
    if json:
        about = {"tests": tests, "rules": rules, "out": str(folder), "resumes": resumes, "notes": cautions}
        print_json({"ok": True, **about})
        return
    print(f"Ready to {'resume' if resumes else 'run'} {', '.join(tests)} under {rules}, in {folder}.")
    for caution in cautions:
        print(f"Note: {caution}")


@app.command()
def run(
    plan: Annotated[
        str, typer.Argument(metavar="PLAN", help="A shipped name, such as efficiency, or a file.")
    ],
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="By default the plan's simulated one.")
    ] = None,
    setup: Annotated[
        str | None, typer.Option("--setup", metavar="SETUP", help="What is tested, and where.")
    ] = None,
    rules: Annotated[
        str | None, typer.Option("--rules", metavar="RULES", help="By default the plan's.")
    ] = None,
    settings: Sets = None,
    out: Out = None,
    days: Annotated[int | None, typer.Option(metavar="N", help="Stop after this many days in all.")] = None,
    check: Annotated[bool, typer.Option("--check", help="Validate everything, and move nothing.")] = False,
    weather: Annotated[
        tuple[str, Path] | None,
        typer.Option(metavar="SETUP LOG", help="Replay measured weather, at its site."),
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="DATE", help="A simulation's first day.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Of a simulation's clouds and noise.")] = None,
    order: Annotated[
        str, typer.Option(metavar="planned|fixed", help="Use the sky as it comes, or follow the plan's list.")
    ] = "planned",
    force: Force = False,
    json: JsonFlag = False,
) -> None:
    """Run a test plan on a real or a simulated rig. The same command resumes it."""
    from heliotest.cli.progress import Display
    from heliotest.cli.summary import show
    from heliotest.runs import run as running
    from heliotest.runs.inputs import read_inputs

    inputs = read_inputs(
        plan,
        rig=rig,
        setup=setup,
        rules=rules,
        settings=settings or (),
        weather=weather,
        start=start,
        seed=seed,
        order=order,
    )
    folder = out or Path(f"heliotest-{Path(plan).stem}")
    if check:
        _print_readiness(inputs, folder, running.check(inputs, folder, days, force), json)
        return
    with Display(inputs.site.zone or "UTC", folder, inputs.live) as display:
        result = running.conduct(inputs, folder, days, force, display)
    show(result, json)
    raise typer.Exit(0 if result.complete else INCOMPLETE)


@app.command()
def ack(folder: Folder, json: JsonFlag = False) -> None:
    """Tell a run that you have done what it asked. With DIR/ID, for that specimen only."""
    from heliotest.runs.ack import acknowledge

    done = acknowledge(folder)
    if json:
        print_json({"acknowledged": [{"actuator": actuator, "text": text} for actuator, text in done]})
    else:
        print("\n".join(f"Done: {text}" for _, text in done) or "Nothing waits for the operator.")
