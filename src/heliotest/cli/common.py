"""What the commands share: options, and printing."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from heliotest.knowledge.json_types import finite

INCOMPLETE = 3
INTERRUPTED = 130

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON value.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or an analysis.")]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="K=V", help="Change a limit, like wind.max=3. May be repeated."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the results go.")]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier results, but never a real rig's.")]


def print_json(value: Any) -> None:
    print(json.dumps(finite(value), indent=2, allow_nan=False))


def from_here(path: Path) -> Path:
    """Relative to the working folder, if it lies in that."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def note(text: str) -> None:
    """Progress and remarks stay off standard output."""
    print(text, file=sys.stderr)


def print_table(rows: list[list[str]], indent: str = "  ") -> None:
    """Aligned columns of plain text, so that users' words are never taken for markup."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print((indent + "  ".join(map(str.ljust, row, widths))).rstrip())
