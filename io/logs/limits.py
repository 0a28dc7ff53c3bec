"""How large a log may be. Each limit is far above real use, and is stated in docs/logs.md."""

from pathlib import Path

from heliotest.knowledge.errors import InputError

LINE_BYTES = 100_000
COLUMNS = 2_000
UNPACKED_BYTES = 4_000_000_000
PACKING_RATIO = 200
ANY_RATIO_BYTES = 20_000_000  # below this unpacked size, any compression ratio is allowed
TITLE_LINES = 1_000
SENSORS = 20_000  # in a file with one reading a row
HELD_SAMPLES_PER_READING = 1_000


def too_large(path: Path) -> InputError:
    return InputError(
        f"is larger than the limit of {UNPACKED_BYTES / 1e9:g} GB unpacked: split it into several files",
        file=path,
    )


def too_wide(path: Path, line: int | None) -> InputError:
    return InputError(f"has more than the limit of {COLUMNS:,} columns", file=path, line=line)
