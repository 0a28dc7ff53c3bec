"""A first look at a log: how it is understood, and a draft of its setup file."""

from typing import IO, Any

from heliotest import arguments
from heliotest.io.logs.draft import draft_setup
from heliotest.io.logs.survey import Survey, survey_log
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json, finite
from heliotest.plans.log_format import DECIMAL_MARKS, checked_encoding


def survey_of(log: object, decimal: str | None, encoding: str | None, sheet: str | None) -> Survey:
    mark = None if decimal is None else DECIMAL_MARKS[arguments.choice(decimal, "decimal", DECIMAL_MARKS)]
    encoding = arguments.optional(arguments.text, encoding, "encoding")
    sheet = arguments.optional(arguments.text, sheet, "sheet")
    try:
        encoding = encoding and checked_encoding(encoding)
    except ValueError as error:
        raise InputError(f"--encoding: {error}") from None
    return survey_log(arguments.log_file(log, "log"), mark, encoding, sheet)


def read(
    log: arguments.Location | IO[Any],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Json:
    """Show how a log is understood, with no setup file.

    Args:
        log: One logger's file, as a path or an open file, or a DataFrame.
        decimal: "point" or "comma", where the file leaves its decimal mark open.
        encoding: The encoding's name, if it is guessed wrongly.
        sheet: The sheet of a workbook.

    Returns:
        What `read --json` prints: `rows`, `start`, `end`, `step` (s), `columns` and `notes`. Each column's
        numbers are in its own unit.

    Raises:
        InputError: An argument is wrong, or the file cannot be read as a table.
    """
    return finite(survey_of(log, decimal, encoding, sheet).to_json())


def init(
    log: arguments.Location | IO[Any],
    *,
    out: arguments.Location | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> str:
    """Draft a setup file for a log.

    Args:
        log: As for `read`.
        out: A new file to write the draft to.
        decimal: As for `read`.
        encoding: As for `read`.
        sheet: As for `read`.

    Returns:
        The draft as YAML text, with blanks to fill in and guesses to check.

    Raises:
        InputError: An argument is wrong, the log cannot be read, or `out` exists or cannot be written.
    """
    path = arguments.optional(arguments.path, out, "out")
    given = {"decimal": decimal, "encoding": encoding, "sheet": sheet}
    text = draft_setup(survey_of(log, decimal, encoding, sheet), {k: v for k, v in given.items() if v})
    if path is not None:
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
        except FileExistsError:
            raise InputError("exists already, and is left as it is: choose another --out", path) from None
        except OSError as error:
            raise InputError(error.strerror or str(error), path) from None
    return text
