"""Answers a run's open prompts."""

from heliotest import arguments
from heliotest.io.host import answers
from heliotest.io.record import Record
from heliotest.knowledge.channels import owner_of
from heliotest.knowledge.json_types import Json
from heliotest.records.folders import locate


def ack(folder: arguments.Folder) -> Json:
    """Tell a run that you have done what it asked. It learns so at its next sample, or when it is resumed.

    Args:
        folder: The run's folder or Result; DIR/ID answers that specimen's prompts only.

    Returns:
        What `ack --json` prints: under `acknowledged`, each prompt's `actuator` and `text`.

    Raises:
        InputError: The folder holds no record.
    """
    root, specimen = locate(folder)
    with Record.open(root) as record:
        prompts = (record.snapshot() or {}).get("prompts", [])
    given = [(p["actuator"], p["text"]) for p in prompts if specimen in (None, owner_of(p["actuator"]))]
    if given:
        answers.leave(root, given)
    return {"acknowledged": [{"actuator": actuator, "text": text} for actuator, text in given]}
