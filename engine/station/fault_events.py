"""Turns what lasts (a sensor's fault, an open prompt) into one event when it begins and one when it ends."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from heliotest.engine.data.events import Event
from heliotest.engine.protocols import Prompt
from heliotest.knowledge.channels import owner_of

_WELL_AFTER = 300.0
"""Seconds of good readings that end a fault, so that an intermittent sensor gives one event."""


def listed(problems: Iterable[str]) -> str:
    """Join `key: reason` lines into one, grouping the keys that have the same reason (a dead port)."""
    keys: dict[str, list[str]] = {}
    for problem in problems:
        key, colon, reason = problem.partition(": ")
        keys.setdefault(reason if colon else "", []).append(key)
    return "; ".join(", ".join(own) + (f": {reason}" if reason else "") for reason, own in keys.items())


class FaultEvents:
    """Tracks sensor faults and operator prompts for `Station`, and writes an event at each change."""

    def __init__(self, write: Callable[[Event], None]) -> None:
        self.write = write
        self.faults: dict[str, float] = {}
        """When each faulty channel was last bad."""
        self.prompts: dict[str, tuple[Prompt, float]] = {}
        """The open prompts by actuator, each with the time at which it was put."""

    def sensors(self, time: float, problems: Mapping[str, str]) -> None:
        for key, reason in problems.items():
            if key not in self.faults:
                self.write(Event(time, "sensor", f"{key}: {reason}", owner_of(key) or "", {"channel": key}))
            self.faults[key] = time
        for key in [key for key, bad in self.faults.items() if time - bad >= _WELL_AFTER]:
            del self.faults[key]
            data = {"channel": key, "cleared": True}
            self.write(Event(time, "sensor", f"{key} reads again", owner_of(key) or "", data))

    def operator(self, time: float, pending: Sequence[Prompt]) -> None:
        before = self.prompts
        self.prompts = {}
        for prompt in pending:
            key = prompt.actuator
            known = before.pop(key, None)
            self.prompts[key] = known if known and known[0].text == prompt.text else (prompt, time)
            if self.prompts[key] is not known:
                data = {"actuator": key, "seen": prompt.seen}
                self.write(Event(time, "prompt", prompt.text, owner_of(key) or "", data))
        for key, (prompt, _) in before.items():
            data = {"actuator": key, "done": True}
            self.write(Event(time, "prompt", f"done: {prompt.text}", owner_of(key) or "", data))
