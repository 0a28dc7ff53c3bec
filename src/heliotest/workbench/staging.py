"""Hidden folders inside the served one, for uploads and for jobs that are not yet whole."""

import filecmp
import re
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from heliotest.knowledge.errors import InputError
from heliotest.knowledge.rulebook.files import shipped_rules

MAX_UPLOAD_BYTES = 500_000_000
"""Of all the files of one analysis together."""
WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")
_PREFIX = ".heliotest-staging-"
_LONGEST_NAME = 200  # bytes


def _plain_name(name: str) -> str:
    """A file's name that is only a name, on any system."""
    plain = re.sub(r'^[.~ ]|[. ]$|[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1])
    if not plain or len(plain.encode(errors="replace")) > _LONGEST_NAME:
        raise InputError("this file's name is empty or too long; rename it")
    # In the working folder, such a file would stand in for the shipped one.
    return f"_{plain}" if WINDOWS_DEVICE.fullmatch(plain) or plain.lower() in shipped_rules() else plain


class Stage:
    """One such folder. Its lock tells other servers that it is in use."""

    def __init__(self, root: Path) -> None:
        self.id = secrets.token_hex(8)
        self.folder = root / f"{_PREFIX}{self.id}"
        self.uploads = self.folder / "uploads"
        self.folder.mkdir()
        self._lock = FileLock(self.folder / "lock", thread_local=False)
        self._lock.acquire()
        self.uploads.mkdir()

    def files(self) -> list[Path]:
        return sorted(self.uploads.iterdir())

    def room(self) -> int:
        """The bytes that may still be uploaded."""
        return MAX_UPLOAD_BYTES - sum(path.stat().st_size for path in self.files())

    def keep(self, received: Path, name: str) -> None:
        """Move a whole file among the uploads. Another file of the same name is not replaced."""
        first = target = self.uploads / _plain_name(name)
        count = 1
        while target.exists() and not filecmp.cmp(received, target, shallow=False):
            count += 1
            target = first.with_name(f"({count}) {first.name}")
        received.replace(target)

    def remove(self) -> None:
        self._lock.release()
        shutil.rmtree(self.folder, ignore_errors=True)


def remove_abandoned(root: Path) -> None:
    """Clear away what a server that was killed has left."""
    for lock in root.glob(f"{_PREFIX}*/lock"):
        if not lock.is_symlink() and not lock.parent.is_symlink():
            with suppress(OSError):
                FileLock(lock).acquire(blocking=False).lock.release()
                shutil.rmtree(lock.parent)
