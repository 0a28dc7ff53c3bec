"""The command line. Each module here that defines an `app` adds its commands."""

import gc
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from heliotest.cli.common import INTERRUPTED, note, print_json
from heliotest.cli.terminal import filtered_output
from heliotest.knowledge.errors import HeliotestError, InputError

_ORDER = (
    "serve",
    "run",
    "analyze",
    "explain",
    "status",
    "report",
    "watch",
    "export",
    "compare",
    "audit",
    "amend",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"heliotest {version('heliotest')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Run and judge performance tests of solar thermal collectors and water heaters."""


def build_app(wanted: str | None = None) -> typer.Typer:
    """With all commands; or, which is quicker, with those as far as the `wanted` one."""
    app = typer.Typer(
        callback=_options,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    for name in sorted(names, key=lambda name: _ORDER.index(name) if name in _ORDER else len(_ORDER)):
        if commands := getattr(importlib.import_module(f"{__name__}.{name}"), "app", None):
            app.add_typer(commands)
            if any(wanted == (one.name or one.callback.__name__) for one in commands.registered_commands):
                break
    return app


def _report(error: HeliotestError, arguments: Sequence[str]) -> int:
    if "--json" in arguments:
        print_json({"error": {"file": error.file, "line": error.line, "message": error.message}})
    note(f"error: {error}")
    return error.status


def invoke(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    with filtered_output():
        return _invoke(arguments)


def _invoke(arguments: Sequence[str]) -> int:
    words = list(arguments) or ["--help"]
    try:
        status = build_app(words[0])(words, prog_name="heliotest", standalone_mode=False)
        sys.stdout.flush()
    except HeliotestError as error:
        return _report(error, arguments)
    except typer.TyperException as error:
        command = getattr(getattr(error, "ctx", None), "command_path", "heliotest")
        return _report(InputError(f"{error.format_message()} See '{command} --help'."), arguments)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has gone, as `head` does; keep Python from complaining at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        return _report(InputError(error.strerror or str(error), error.filename), arguments)
    return status if isinstance(status, int) else 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # Windows would write a redirected stream in its local code page, which may lack a user's characters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    # Looking for cycles among the libraries' objects, also at exit, would take a tenth of an analysis.
    gc.set_threshold(300_000)
    # pydantic would look through every installed package for plugins, which have no business here.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # A thread that works ahead needs the interpreter only briefly, and would wait 5 ms each time.
    sys.setswitchinterval(0.0001)
    status = invoke(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
