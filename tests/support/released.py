"""The records that release 0.1.0 wrote, and stand-ins for a later release."""

import re
import tarfile

import yaml

from heliotest.io.record import record
from support.checkout import ROOT

FOLDER = ROOT / "tests/operations/records/release-0.1.0"
NAMES = sorted(path.name.removesuffix(".tar.xz") for path in FOLDER.glob("*.tar.xz"))


def unpacked(name, folder):
    """The record's folder. Its inputs lie beside it."""
    with tarfile.open(FOLDER / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "out"


def allowed_differences(name):
    """The patterns of the messages that `verify` may give for this record."""
    entries = yaml.safe_load((FOLDER / "allowed-differences.yaml").read_text(encoding="utf-8")) or []
    assert all(entry["reason"] and set(entry["records"]) <= set(NAMES) for entry in entries)
    wanted = (entry["message"] for entry in entries if name in entry["records"])
    return [re.compile(".*".join(map(re.escape, message.split("*")))) for message in wanted]


def upgrade(monkeypatch, package="heliotest"):
    """From here on, the package has version 99.0."""
    installed = record._version
    monkeypatch.setattr(record, "_version", lambda name: "99.0" if name == package else installed(name))


def edit(path, old, new, count=-1):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, count), encoding="utf-8")
