"""Jobs in the making. Each is made on a stage, and gets its name in the folder only once it is whole."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Request

from heliotest.knowledge.errors import HeliotestError, InputError
from heliotest.knowledge.json_types import Json
from heliotest.workbench.staging import WINDOWS_DEVICE, Stage, remove_abandoned
from heliotest.workbench.workspace import NotFound, Workspace

_MOST_AT_ONCE = 2


class FieldError(InputError):
    """A fault that belongs beside one field of a form."""

    def __init__(self, message: str, field: str) -> None:
        super().__init__(message)
        self.field = field


class Work:
    """One worker process. `state` goes from `working` to `done`, `failed` or `cancelled`."""

    def __init__(self, name: str, stage: Stage, order: Json, ended: "Ended") -> None:
        self.id, self.name, self.stage, self.order = secrets.token_hex(8), name, stage, order
        self.state, self.step = "working", "Starting"
        self.error: HeliotestError | None = None
        self.seen = False
        """Whether a page has been told how it ended."""
        self._cancelled = False
        self._out = stage.folder / self.id / name
        self._out.parent.mkdir()
        # With -P, no file in the working folder is taken for a module.
        command = [sys.executable, "-P", "-m", "heliotest.workbench.worker"]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8", start_new_session=True
        )
        self._follower = threading.Thread(target=self._follow, args=(ended,), daemon=True)
        self._follower.start()

    def _listen(self) -> int:
        """Hands the order over, takes in the worker's news, and returns its exit status."""
        with suppress(OSError), self._process as process:
            assert process.stdin and process.stdout
            order = self.order | {"uploads": str(self.stage.uploads), "out": str(self._out)}
            print(json.dumps(order), file=process.stdin, flush=True)
            for news in (json.loads(line) for line in process.stdout if line.startswith('{"')):
                self.step = news.get("step", self.step)
                self.error = InputError(*news["error"]) if "error" in news else self.error
            process.wait()
        return self._process.wait()

    def _follow(self, ended: "Ended") -> None:
        status = self._listen()
        if status and not self.error:
            self.error = HeliotestError(f"the work broke off with status {status}; the terminal may say why")
        outcome = "cancelled" if self._cancelled else "failed" if self.error else "done"
        if outcome == "done":
            try:
                self._out.rename(self.stage.folder.parent / self.name)
            except OSError as error:
                outcome, self.error = "failed", FieldError(f"cannot make it: {error.strerror}", "name")
        shutil.rmtree(self._out.parent, ignore_errors=True)
        ended(self, outcome)

    def cancel(self) -> None:
        """Returns once nothing is left of it. Work that is done stays done."""
        self._cancelled = True
        self._process.kill()
        self._follower.join()


Ended = Callable[[Work, str], None]


class Workshop:
    """The stages and the work of one server."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._stages: dict[str, Stage] = {}
        self.works: dict[str, Work] = {}
        self._turn = threading.RLock()
        remove_abandoned(workspace.root)

    def new_stage(self) -> Stage:
        try:
            stage = Stage(self._workspace.root)
        except OSError as error:
            raise InputError(f"cannot write in this folder: {error.strerror}", self._workspace.root) from None
        self._stages[stage.id] = stage
        return stage

    def stage(self, stage_id: str) -> Stage:
        if stage_id not in self._stages:
            raise NotFound("these uploads are gone; load the page again, and drop the files anew")
        return self._stages[stage_id]

    def work(self, work_id: str) -> Work:
        if work_id not in self.works:
            raise NotFound("this work is unknown; has heliotest been started again?")
        return self.works[work_id]

    def _working(self) -> list[Work]:
        return [work for work in self.works.values() if work.state == "working"]

    def discard(self, stage: Stage) -> None:
        """Remove it now, or when the work on it ends."""
        with self._turn:
            self._stages.pop(stage.id, None)
            if all(work.stage is not stage for work in self._working()):
                stage.remove()

    def _is_taken(self, name: str) -> bool:
        coming = (work.name for work in self._working())
        return os.path.lexists(self._workspace.root / name) or name in (self._workspace.root.name, *coming)

    def free_name(self, wish: str) -> str:
        """A name like `wish` that `start` will take."""
        stem = re.sub(r"[^\w-]+", "-", wish)[:50].strip("-") or "analysis"
        name, count = stem, 1
        while self._is_taken(name):
            count += 1
            name = f"{stem}-{count}"
        return name

    def start(self, name: str, stage: Stage, order: Json) -> Work:
        """`order` is for `worker.py`. Raises InputError for a name that is no plain, new folder's."""
        if not re.fullmatch(r"\w([\w .-]{0,62}\w)?", name) or WINDOWS_DEVICE.fullmatch(name):
            raise FieldError("a name has up to 64 letters and digits, with spaces, dots or - between", "name")
        with self._turn:
            if self._is_taken(name):
                raise FieldError(f"'{name}' exists already, and is left as it is: choose another", "name")
            if len(working := self._working()) >= _MOST_AT_ONCE or any(w.stage is stage for w in working):
                raise InputError("other work is still going; wait for it, or cancel it on the page of jobs")
            work = Work(name, stage, order, self._ended)
            self.works[work.id] = work
        return work

    def _ended(self, work: Work, outcome: str) -> None:
        """After a failure the uploads stay, for as long as their page is open to try again."""
        with self._turn:
            if outcome == "done" or work.stage.id not in self._stages:
                self._stages.pop(work.stage.id, None)
                work.stage.remove()
            work.state = outcome

    def close(self) -> None:
        for work in self._working():
            work.cancel()
        for stage in list(self._stages.values()):
            self.discard(stage)


def _workshop(request: Request) -> Workshop:
    workshop: Workshop = request.app.state.workshop
    return workshop


Shop = Annotated[Workshop, Depends(_workshop)]
"""A route's argument: the server's workshop."""
