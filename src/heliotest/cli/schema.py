from typing import Annotated, Literal

import typer

import heliotest
from heliotest.cli.common import JsonFlag, print_json

app = typer.Typer()


@app.command()
def schema(
    kind: Annotated[Literal["rules", "plan", "rig", "profile", "setup", "results"], typer.Argument()],
    json: JsonFlag = False,
) -> None:
    """Print the JSON Schema of a kind of file, for an editor to complete and check it."""
    print_json(heliotest.schema(kind))
