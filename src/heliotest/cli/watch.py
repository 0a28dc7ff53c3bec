"""The command watch."""

import os
import sys
from typing import Annotated

import typer

import heliotest
from heliotest.cli.common import Folder, JsonFlag, note, print_json

app = typer.Typer()


@app.command()
def watch(
    folder: Folder,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 opens the page to the network, for a phone.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 picks a free one.")] = 8765,
    json: JsonFlag = False,
) -> None:
    """Serve a live page of a run, until Ctrl-C."""
    # On a small computer, the run comes first.
    if sys.platform != "win32":
        os.nice(10)
    with heliotest.watch(folder, host=host, port=port) as server:
        if not server.is_private:
            note(f"Anyone on this network can read the page. To answer prompts, open {server.operator_url}")
        if json:
            print_json({"url": server.url})
        else:
            print(f"Watching {folder} at {server.url} (Ctrl-C ends it)")
        sys.stdout.flush()
        server.wait()
