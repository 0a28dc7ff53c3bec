"""A run's progress, on standard error: a live panel in a terminal, and plain lines anywhere."""

import math
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.live import Live

    from heliotest.engine.data.events import Event
    from heliotest.engine.station.loop import Station
    from heliotest.engine.station.specimen_loop import SpecimenLoop

_READINGS = (
    ("irradiance", "sun", "{:z.0f} W/m2"),
    ("inlet", "inlet", "{:.1f} C"),
    ("tank", "tank", "{:.1f} C"),
)


class Display:
    def __init__(self, zone: str, folder: Path, live_rig: bool) -> None:
        self._zone, self._folder = zone, folder
        self._kinds = ("alarm", "prompt", "sensor", "run", "decision") if live_rig else ("alarm", "run")
        self._live_rig = live_rig
        self._panel: Live | None = None
        self._said: object = None

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live

            console = Console(stderr=True, markup=False, emoji=False, highlight=False)
            self._panel = Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False)
            self._panel.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._panel:
            with suppress(OSError):
                self._panel.stop()

    def _when(self, time: float) -> str:
        from heliotest.knowledge.times import local

        return f"{local(time, self._zone):%Y-%m-%d %H:%M}"

    def event(self, event: "Event") -> None:
        if event.kind not in self._kinds:
            return
        text = (
            f"{event.specimen}: {event.message}"
            if event.specimen and event.kind != "prompt"
            else event.message
        )
        if event.kind == "alarm":
            text = f"ALARM {text}"
        elif event.kind == "prompt" and not event.data.get("done"):
            text = f"OPERATOR {text}; then run: heliotest ack {self._folder / event.specimen}"
        print(f"{self._when(event.time)}  {text}", file=sys.stderr, flush=True)

    def committed(self, station: "Station", day: int) -> None:
        heading = f"{self._when(station.time)}  day {day}"
        points = [_points(station, loop) for loop in station.loops]
        if self._panel:
            from rich.text import Text

            lines = [heading]
            for loop, counts in zip(station.loops, points, strict=True):
                parts = [loop.id, f"{loop.sequencer.state:<30}", _task(loop), *_readings(loop), counts]
                lines.append("  " + "  ".join(filter(None, parts)))
                if loop.state.mounting.flow(next(iter(loop.state.mounting.plan.tests))):
                    lines.append(f"    {_blockers(station, loop)}")
            self._panel.update(Text("\n".join(lines), no_wrap=True, overflow="ellipsis"), refresh=True)
        elif (news := (day, points if self._live_rig else None)) != self._said:
            self._said = news
            counts = "; ".join(
                f"{loop.id} {text}".strip() for loop, text in zip(station.loops, points, strict=True)
            )
            print(f"{heading}  {counts}", file=sys.stderr, flush=True)


def _task(loop: "SpecimenLoop") -> str:
    return loop.state.task.label if loop.at_work else ""


def _readings(loop: "SpecimenLoop") -> list[str]:
    known = [(name, form, loop.state[channel]) for channel, name, form in _READINGS]
    return [
        f"{name} {form.format(value)}"
        for name, form, value in known
        if math.isfinite(value) and not loop.trips
    ]


def _blockers(station: "Station", loop: "SpecimenLoop") -> str:
    test = loop.state.task.test
    latest = station.feeder.campaigns[loop.id].latest(test) if test else None
    fresh = latest is not None and latest.end > station.time - 120
    return (
        f"rejected by {', '.join(latest.decision.blockers)}"
        if latest and fresh and latest.decision.blockers
        else ""
    )


def _points(station: "Station", loop: "SpecimenLoop") -> str:
    judges = station.feeder.campaigns[loop.id].judges
    counts = (
        f"{judge.count} {test}" if len(judges) > 1 else str(judge.count) for test, judge in judges.items()
    )
    return f"points: {', '.join(counts)}"
