"""Passes `heliotest ack` to a running test through a small file, since only the run may write the record."""

import json
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

Answer = tuple[str, str]
"""An actuator, and the text of the prompt that was answered: an answer never confirms another request."""


def leave(folder: Path, answers: Sequence[Answer]) -> None:
    draft = folder / f".answer-{uuid.uuid4().hex}.draft"
    draft.write_text(json.dumps(answers), encoding="utf-8")
    draft.replace(draft.with_suffix(".json"))


def collect(folder: Path) -> list[Answer]:
    """Take the answers that wait in a run's folder. Each is returned only once."""
    answers: list[Answer] = []
    for path in sorted(folder.glob(".answer-*.json")):
        with suppress(OSError, ValueError, TypeError):
            text = path.read_text(encoding="utf-8", errors="replace")
            path.unlink()
            answers += [(str(actuator), str(prompt)) for actuator, prompt in json.loads(text)]
    return answers
