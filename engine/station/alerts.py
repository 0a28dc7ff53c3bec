"""What a run's events leave open: alarms, sensor faults and prompts, and whether the rig is safe."""

from collections.abc import Iterable
from dataclasses import replace

from heliotest.engine.data.events import Event
from heliotest.engine.station.fault_events import listed

SAFE = "the rig is in its safe state"
UNSAFE = "THE SAFE STATE IS NOT CONFIRMED"
UNWATCHED = f"{UNSAFE}: the run died without setting it. Resume the run, or use 'heliotest rig safe'"
BY_HAND = "THE OPERATOR MUST MAKE THE RIG SAFE"
_ADVICE = ("now", "point", "lacking")
_ABOUT_OUTPUTS = ("unsafe", "actuator-fault")


def safe_state_text(unsafe: Iterable[str], duties: Iterable[str] = ()) -> str:
    """`unsafe` is what `Rig.make_safe` returned, and `duties` what only a person can do."""
    parts = ((UNSAFE, listed(unsafe)), (BY_HAND, ", ".join(duties)))
    return "; ".join(f"{heading}: {text}" for heading, text in parts if text) or SAFE


def by_instrument(faults: Iterable[Event]) -> list[Event]:
    """One event for all the sensor faults of an instrument, at the time of the first."""
    groups: dict[str, list[Event]] = {}
    for fault in faults:
        # Older records do not name the instrument, but a dead one gives all its sensors the same reason.
        name = fault.data.get("instrument") or fault.message.partition(": ")[2]
        groups.setdefault(name, []).append(fault)
    return [
        replace(
            own[0],
            message=listed(fault.message for fault in own),
            specimen=own[0].specimen if len({fault.specimen for fault in own}) == 1 else "",
        )
        for own in groups.values()
    ]


def _doubts_the_outputs(event: Event) -> bool:
    return event.kind == "alarm" and (event.data.get("id") in _ABOUT_OUTPUTS or UNSAFE in event.message)


class Alerts:
    """Follows a run's events for the terminal, `status` and the live page, so that all three agree."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self._open: dict[tuple[str, str, str], Event] = {}
        self.left_safe = False
        """Whether the run's last start has ended with the safe state read back."""
        self.left_to_operator = False
        """Whether it has ended by telling the operator how to make the rig safe."""
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        data = event.data
        name = data.get("id") or data.get("actuator") or data.get("channel") or event.message
        key = (event.kind, event.specimen, str(name))
        if event.kind in ("run", "alarm") and (SAFE in event.message or UNSAFE in event.message):
            self.left_safe = UNSAFE not in event.message
        if event.kind == "run" and BY_HAND in event.message:
            # The run has ended, and with it all that it had asked for.
            self._open = {key: one for key, one in self._open.items() if key[0] not in ("prompt", "advice")}
            duty = event.message[event.message.index(BY_HAND) :]
            self._open["prompt", "", BY_HAND] = replace(event, kind="prompt", message=duty)
        if BY_HAND in event.message and "stops" not in data:
            self.left_to_operator = True
        if event.kind == "run" and isinstance(data.get("cleared"), list):
            for alarm in data["cleared"]:
                self._open.pop(("alarm", event.specimen, alarm), None)
            self.left_safe = self.left_to_operator = False
        elif event.kind == "run" and data.get("started"):
            # Each start raises again what still holds.
            self._open, self.left_safe, self.left_to_operator = {}, False, False
        elif data.get("done") or data.get("cleared"):
            self._open.pop(key, None)
        elif event.kind in ("alarm", "sensor", "prompt", "advice"):
            self._open[key] = event

    @property
    def unconfirmed(self) -> bool:
        """Whether an output may not be as it was told to be."""
        return not self.left_safe and any(map(_doubts_the_outputs, self._open.values()))

    def state_text(self, state: str) -> str:
        """The sequencer's state `safe` says what was asked of the rig, and not what it did."""
        if state.startswith("safe") and self.unconfirmed:
            return "safe state NOT CONFIRMED"
        if state.startswith("safe") and any(BY_HAND in event.message for event in self._open.values()):
            return "halted; only the operator can make it safe"
        return state

    def open(self) -> list[Event]:
        """Gravest first: an unconfirmed safe state, other alarms, prompts, then faults by instrument."""
        alarms, prompts, faults = (
            [event for event in self._open.values() if event.kind == kind]
            for kind in ("alarm", "prompt", "sensor")
        )
        alarms.sort(key=lambda alarm: (UNSAFE not in alarm.message, not _doubts_the_outputs(alarm)))
        return [*alarms, *prompts, *by_instrument(faults)]

    def advice(self) -> list[Event]:
        """For a person who works the rig: what to do now, the last point, and what is lacking."""
        said = [event for event in self._open.values() if event.kind == "advice"]
        return sorted(said, key=lambda event: (event.specimen, _ADVICE.index(event.data["id"])))


def line_of(alert: Event) -> str:
    """An open alert as a terminal shows it."""
    label = {"alarm": "ALARM", "prompt": "OPERATOR", "advice": "ADVICE", "sensor": "FAULT"}[alert.kind]
    whose = f"{alert.specimen}: " if alert.specimen and alert.kind in ("alarm", "advice") else ""
    return alert.message if alert.message.startswith(BY_HAND) else f"{label} {whose}{alert.message}"
