"""Notices that open files were moved or deleted, which on Unix no write to them ever reports."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


class Whereabouts:
    def __init__(self, folder: Path, names: Iterable[str]) -> None:
        """Of the named files, those that exist now are followed."""
        self._files: dict[Path, os.stat_result] = {}
        for name in names:
            with suppress(OSError):
                self._files[(folder / name).absolute()] = (folder / name).stat()

    def lost(self) -> bool:
        """Whether any is gone from its path, or another file has taken its place."""
        try:
            return not all(os.path.samestat(path.stat(), known) for path, known in self._files.items())
        except OSError as error:
            # Any other trouble with the disk shows in the next write.
            return isinstance(error, FileNotFoundError | NotADirectoryError)
