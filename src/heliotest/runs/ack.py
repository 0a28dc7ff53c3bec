"""Answers a run's open prompts."""

from os import PathLike

from heliotest.io.host import answers
from heliotest.io.record import Record
from heliotest.knowledge.channels import owner_of
from heliotest.records.folders import locate


def acknowledge(folder: str | PathLike[str]) -> list[answers.Answer]:
    """The run takes the answers at its next sample, or when it is resumed."""
    root, specimen = locate(folder)
    with Record.open(root) as record:
        prompts = (record.snapshot() or {}).get("prompts", [])
    given = [(p["actuator"], p["text"]) for p in prompts if specimen in (None, owner_of(p["actuator"]))]
    if given:
        answers.leave(root, given)
    return given
