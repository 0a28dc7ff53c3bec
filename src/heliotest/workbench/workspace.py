"""The folder that is served. Every name from a request becomes a path here, and nowhere else."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from heliotest.io.record import RECORD_FILE
from heliotest.knowledge.errors import InputError
from heliotest.records.folders import locate

_DEEPEST = 4
"""How many folders down jobs are looked for."""


class NotFound(InputError):
    """A request names something that the folder does not hold."""


@dataclass(frozen=True)
class Job:
    name: str
    """Its path below the served folder, with `/`. NAME/ID is one specimen of several."""
    folder: Path
    """What the Python API takes: DIR, or DIR/ID."""
    specimen: str | None = None


@dataclass(frozen=True)
class Workspace:
    root: Path
    """Absolute, and without links."""

    def holds(self, path: Path) -> bool:
        """Whether the path is still in the folder once links are followed."""
        return "\0" not in str(path) and Path(os.path.realpath(path)).is_relative_to(self.root)

    def _is_job(self, folder: Path) -> bool:
        with suppress(OSError):
            # A link among a job's files, or a specimen's, would lead readers and writers out of the folder.
            files = chain(folder.iterdir(), folder.glob("*/*"))
            return (folder / RECORD_FILE).is_file() and all(map(self.holds, files))
        return False

    def _folders(self, parent: Path, depth: int) -> Iterator[Path]:
        with suppress(OSError):
            for path in sorted(parent.iterdir()):
                if path.name.startswith(".") or not os.path.isdir(path) or not self.holds(path):
                    continue
                if self._is_job(path):
                    yield path
                elif depth > 1 and not path.is_symlink():
                    yield from self._folders(path, depth - 1)

    def jobs(self) -> list[Job]:
        """The folders that hold a record. If the served folder does, it goes by its own name."""
        found = {self.root.name: self.root} if self._is_job(self.root) else {}
        found |= {path.relative_to(self.root).as_posix(): path for path in self._folders(self.root, _DEEPEST)}
        return [Job(name, folder) for name, folder in found.items()]

    def job(self, name: str) -> Job:
        """A listed job, or one of its specimens. Raises NotFound for any other name."""
        jobs, name = {job.name: job for job in self.jobs()}, name.removesuffix("/")
        if name in jobs:
            return jobs[name]
        parent, _, specimen = name.rpartition("/")
        if parent in jobs and self.holds(folder := jobs[parent].folder / specimen):
            with suppress(InputError, OSError):
                if locate(folder) == (jobs[parent].folder, specimen):
                    return Job(name, folder, specimen)
        raise NotFound(f"there is no job '{name}' in this folder")


def _workspace(request: Request) -> Workspace:
    workspace: Workspace = request.app.state.workspace
    return workspace


Served = Annotated[Workspace, Depends(_workspace)]
"""A route's argument: the served folder."""


def _job(name: str, workspace: Served) -> Job:
    return workspace.job(name)


NamedJob = Annotated[Job, Depends(_job)]
"""A route's argument: the job that `{name:path}` in its address names."""
