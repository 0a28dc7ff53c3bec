"""What `--force` does: earlier results wait aside, and are removed only once the new ones are written."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from heliotest.io.record import RECORD_FILE, NoRecord, Record
from heliotest.io.record.lock import WriteLock
from heliotest.knowledge.errors import HardwareError, HeliotestError, InputError
from heliotest.records import outputs
from heliotest.records.result import REPORT_FILE

_ASIDE = "replaced-"


def _move(paths: list[Path], source: Path, target: Path) -> None:
    for path in paths:
        moved = target / path.relative_to(source)
        moved.parent.mkdir(exist_ok=True)
        path.replace(moved)


def _put_back(aside: Path, folder: Path) -> None:
    _move([path for path in aside.rglob("*") if path.is_file()], aside, folder)
    shutil.rmtree(aside)


def _drop_empty_folders(files: list[Path], folder: Path) -> None:
    for own in {path.parent for path in files} - {folder}:
        with suppress(OSError):
            own.rmdir()


def _set_aside(folder: Path, earlier: list[Path]) -> Path:
    lock = WriteLock(folder)
    try:
        aside = Path(tempfile.mkdtemp(prefix=_ASIDE, dir=folder))
        try:
            _move(earlier, folder, aside)
        except BaseException:
            _put_back(aside, folder)
            raise
    except OSError as error:
        cause = f"cannot replace it: {error.strerror}. The earlier results are as they were"
        raise InputError(cause, error.filename or folder) from error
    finally:
        lock.release()
    _drop_empty_folders(earlier, folder)
    return aside


def _is_measured(folder: Path) -> bool:
    """Whether the folder may hold samples of a real rig, which exist nowhere else."""
    try:
        with Record.open(folder) as record:
            copied = "judged_again" in record.header["more"]
            return record.header["source"] == "rig" and not copied and record.span() is not None
    except NoRecord:
        return False
    except HeliotestError:
        return True


def _undo(aside: Path, folder: Path) -> bool:
    """Returns whether the earlier results are back in their place."""
    if _is_measured(folder):
        return False
    with suppress(OSError, HeliotestError):
        lock = WriteLock(folder)
        try:
            unfinished = outputs.own_files(folder)
            for path in unfinished:
                path.unlink()
            _drop_empty_folders(unfinished, folder)
            _put_back(aside, folder)
            return True
        finally:
            lock.release()
    return False


def _has_results(folder: Path) -> bool:
    with suppress(HeliotestError), Record.open(folder) as record:
        return record.span() is not None and (folder / REPORT_FILE).is_file()
    return False


@contextmanager
def replacing(folder: Path, force: bool = False) -> Iterator[None]:
    """Make room for a record that the block writes, closes and publishes. Users' own files stay.

    If the block fails, the earlier results are put back. If the process is killed, they stay in a folder
    `replaced-...` inside this one.
    """
    outputs.check_free(folder, force)
    if not (force and (earlier := outputs.own_files(folder))):
        yield
        return
    aside = _set_aside(folder, earlier)
    try:
        yield
    except BaseException as error:
        # A run that was stopped has published what it had, and can be resumed.
        if isinstance(error, HardwareError | KeyboardInterrupt) and _has_results(folder):
            shutil.rmtree(aside, ignore_errors=True)
            raise
        undone = _undo(aside, folder)
        fate = "The earlier results are as they were" if undone else f"The earlier results are in {aside}"
        if isinstance(error, HeliotestError):
            cause = error.message.removesuffix(outputs.RECORD_IS_SAFE) if undone else error.message
            error.message = f"{cause.rstrip('.')}. {fate}"
        else:
            error.add_note(fate)
        raise
    shutil.rmtree(aside, ignore_errors=True)


def move_in(source: Path, folder: Path) -> None:
    """Move the closed record in `source` into a folder that has room for it, whole or not at all."""
    if (source / f"{RECORD_FILE}-wal").exists():
        raise InputError("cannot finish the record; is this disk full?", source.parent)
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f".{RECORD_FILE}.{os.getpid()}"
    try:
        shutil.move(source / RECORD_FILE, draft)
        with draft.open("ab") as stream:
            os.fsync(stream.fileno())
        draft.replace(folder / RECORD_FILE)
    finally:
        draft.unlink(missing_ok=True)
