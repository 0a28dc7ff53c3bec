"""A run's progress, on standard error: a live panel in a terminal, and plain lines anywhere."""

import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Self

from heliotest.cli.common import INTERRUPTED
from heliotest.cli.terminal import harmless, unfiltered

if TYPE_CHECKING:
    from rich.live import Live

    from heliotest.engine.data.events import Event
    from heliotest.runs.progress import Progress, SpecimenProgress

_READINGS = {"irradiance": "sun {:z.0f} W/m2", "inlet": "inlet {:.1f} C", "tank": "tank {:.1f} C"}
_LIVE_KINDS = ("alarm", "prompt", "advice", "sensor", "run", "decision")
_LONGEST_BACKLOG = 100
_LAST_WORDS_WITHIN = 5.0  # s
_MOST_ALERTS = 6


class Display:
    """Prints from a thread of its own, so that a paused terminal holds up nothing else."""

    def __init__(self, zone: str, folder: Path, live_rig: bool) -> None:
        from heliotest.engine.station.alerts import Alerts

        self._zone, self._folder = zone, folder
        self._kinds = _LIVE_KINDS if live_rig else ("alarm", "run")
        self._live_rig = live_rig
        self._panel: Live | None = None
        self._said: object = None
        self._alerts = Alerts()
        self._new_faults: list[Event] = []
        self._backlog: SimpleQueue[Event | Progress | None] = SimpleQueue()
        self._printer = threading.Thread(target=self._print_all, daemon=True)

    def __enter__(self) -> Self:
        self._printer.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._backlog.put(None)
        self._printer.join(_LAST_WORDS_WITHIN if kind is KeyboardInterrupt else None)
        if self._printer.is_alive():
            # The run has ended in order. Python's own exit would wait for the terminal.
            os._exit(INTERRUPTED)

    def show(self, news: "Event | Progress") -> None:
        from heliotest.runs.progress import Progress

        if not isinstance(news, Progress) or self._backlog.qsize() < _LONGEST_BACKLOG:
            self._backlog.put(news)

    def _print_all(self) -> None:
        from heliotest.runs.progress import Progress

        try:
            self._open_panel()
            for news in iter(self._backlog.get, None):
                if isinstance(news, Progress):
                    self._progress(news)
                else:
                    self._event(news)
            self._print_faults()
            if self._panel:
                self._panel.stop()
        except OSError:
            # A terminal that has gone does not end the test, nor change its exit status.
            with suppress(OSError, ValueError, TypeError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
                if self._panel:
                    self._panel.stop()

    def _open_panel(self) -> None:
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live

            console = Console(file=unfiltered(sys.stderr), markup=False, emoji=False, highlight=False)
            self._panel = Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False)
            self._panel.start()

    def _when(self, time: float) -> str:
        from heliotest.knowledge.times import local

        return f"{local(time, self._zone):%Y-%m-%d %H:%M}"

    def _event(self, event: "Event") -> None:
        if event.kind not in self._kinds:
            return
        self._alerts.add(event)
        if event.kind == "advice" and (event.data["done"] or (self._panel and event.data["id"] != "point")):
            return
        if event.kind == "sensor" and not event.data.get("cleared"):
            self._new_faults.append(event)
        else:
            self._print_faults()
            self._print(event)

    def _print_faults(self) -> None:
        from heliotest.engine.station.alerts import by_instrument

        faults, self._new_faults = self._new_faults, []
        for fault in by_instrument(faults):
            self._print(fault)

    def _print(self, event: "Event") -> None:
        named = event.specimen and event.kind != "prompt"
        text = f"{event.specimen}: {event.message}" if named else event.message
        if event.kind == "alarm":
            text = f"ALARM {text}"
        elif event.kind == "prompt" and not event.data.get("done"):
            answer = f"; then run: heliotest ack {self._folder / event.specimen}"
            text = f"OPERATOR {text}{'' if event.data.get('seen') else answer}"
        print(f"{self._when(event.time)}  {harmless(text)}", file=sys.stderr, flush=True)

    def _progress(self, progress: "Progress") -> None:
        self._print_faults()
        heading = f"{self._when(progress.time)}  day {progress.day}"
        counts = "; ".join(f"{one.id} {_points(one)}".strip() for one in progress.specimens)
        if self._panel:
            from rich.text import Text

            text = "\n".join([heading, *self._panel_lines(progress)])
            self._panel.update(Text(harmless(text), no_wrap=True, overflow="ellipsis"), refresh=True)
        elif (news := (progress.day, counts if self._live_rig else None)) != self._said:
            self._said = news
            print(f"{heading}  {counts}", file=sys.stderr, flush=True)

    def _panel_lines(self, progress: "Progress") -> list[str]:
        from heliotest.engine.station.alerts import line_of

        alerts = self._alerts.open()
        lines = [f"  {line_of(alert)}" for alert in alerts[:_MOST_ALERTS]]
        if len(alerts) > _MOST_ALERTS:
            lines.append(f"  and {len(alerts) - _MOST_ALERTS} more: heliotest status {self._folder}")
        lines += [f"  {line_of(advice)}" for advice in self._alerts.advice()]
        for one in progress.specimens:
            readings = [_READINGS[name].format(value) for name, value in one.readings.items()]
            parts = [one.id, f"{self._alerts.state_text(one.state):<30}", one.task, *readings, _points(one)]
            lines.append("  " + "  ".join(filter(None, parts)))
            if one.blockers is not None:
                lines.append(f"    rejected by {', '.join(one.blockers)}" if one.blockers else "")
        return lines


def _points(specimen: "SpecimenProgress") -> str:
    several = len(specimen.points) > 1
    counts = (f"{count} {test}" if several else str(count) for test, count in specimen.points.items())
    return f"points: {', '.join(counts)}"
