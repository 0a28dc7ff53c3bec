from pathlib import Path
from typing import Annotated

import typer

import heliotest
from heliotest.cli.common import INCOMPLETE, Folder, Force, JsonFlag, Out, Sets, print_json
from heliotest.knowledge.json_types import Json

app = typer.Typer()


def _print_readiness(ready: Json) -> None:
    verb, tests = "resume" if ready["resumes"] else "run", ", ".join(ready["tests"])
    print(f"Ready to {verb} {tests} under {ready['rules']}, in {ready['out']}.")
    for caution in ready["notes"]:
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
    from heliotest import arguments
    from heliotest.cli.progress import Display
    from heliotest.cli.summary import show
    from heliotest.runs.run import carry_out, read_for

    options: Json = {"rig": rig, "setup": setup, "rules": rules, "settings": settings, "weather": weather}
    options |= {"start": start, "seed": seed, "order": order}
    folder = arguments.path(out or f"heliotest-{Path(plan).stem}", "--out")
    if check:
        ready = heliotest.run_check(plan, out=folder, days=days, force=force, **options)
        (print_json if json else _print_readiness)(ready)
        return
    inputs = read_for(folder, plan, **options)
    with Display(inputs.site.zone or "UTC", folder, inputs.live) as display:
        result = carry_out(inputs, folder, days, force, display.show)
    show(result, json)
    raise typer.Exit(0 if result.complete else INCOMPLETE)


@app.command()
def ack(folder: Folder, json: JsonFlag = False) -> None:
    """Tell a run that you have done what it asked. With DIR/ID, for that specimen only."""
    answered = heliotest.ack(folder)
    if json:
        print_json(answered)
    else:
        done = [f"Done: {prompt['text']}" for prompt in answered["acknowledged"]]
        print("\n".join(done) or "Nothing waits for the operator.")
