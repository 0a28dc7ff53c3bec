"""The command serve."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

import heliotest
from heliotest.cli.common import JsonFlag, note, print_json

app = typer.Typer()


@app.command()
def serve(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="The folder of jobs.")] = Path(),
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 opens it to the network, behind a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 picks a free one.")] = 8766,
    json: JsonFlag = False,
) -> None:
    """Serve the workbench until Ctrl-C, and print the address to open in a browser."""
    with heliotest.serve(folder, host=host, port=port) as workbench:
        if workbench.token:
            note("Whoever has this address can read and amend the jobs. The connection is not encrypted.")
        if json:
            print_json({"url": workbench.url, "token": workbench.token})
        else:
            print(f"The workbench for {folder.resolve()} is at {workbench.url} (Ctrl-C ends it)")
        sys.stdout.flush()
        # Ended by a service manager, it must clear its uploads away too.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        workbench.wait()
