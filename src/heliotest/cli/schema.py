from typing import Annotated, Literal

import typer

from heliotest.cli.common import JsonFlag, print_json

app = typer.Typer()


@app.command()
def schema(
    kind: Annotated[Literal["rules", "plan", "rig", "setup"], typer.Argument()], json: JsonFlag = False
) -> None:
    """Print the JSON Schema of a kind of file, for an editor to complete and check it."""
    from heliotest.rule_tools.schemas import json_schema

    print_json(json_schema(kind))
