"""What a person sees of an alarm: in the terminal, `status`, the live page and the report."""

import dataclasses
import signal
import time

import pytest
from support.run_bench import Watcher, emulated, write_plan

import heliotest
from heliotest.cli.progress import Display
from heliotest.engine.data.events import Event
from heliotest.engine.station.alerts import Alerts
from heliotest.io.record import Record
from heliotest.records import watch
from heliotest.runs.conduct import conduct
from heliotest.runs.inputs import read_inputs
from heliotest.runs.progress import Showing

PHONE = {"width": 360, "height": 640}


def run_until(plan, out, ready, show=lambda news: None):
    """Stops as by Ctrl-C, after the first sample at which `ready(station)`."""
    showing = Showing(show)

    def act(station):
        showing.committed(station, 1)
        if ready(station):
            signal.raise_signal(signal.SIGINT)

    watcher = Watcher(act)
    watcher.event = show
    conduct(read_inputs(plan, order="fixed"), out, observer=watcher)


def test_an_alarm_that_outlasts_a_restart_stays_in_view(tmp_path, cli, capsys):
    plan, out, seen = write_plan(tmp_path, setup="flat-plate-fixed"), tmp_path / "out", {}

    def look(station):
        seen.update(status=cli("status", out).out, page=watch.Watcher(out).page())
        return True

    with emulated(tmp_path) as emulator:
        read = emulator.bench.plant.read
        emulator.bench.plant.read = lambda: dataclasses.replace(
            read(), values={**read().values, "wind": 25.0}
        )
        with pytest.raises(KeyboardInterrupt):
            run_until(plan, out, lambda station: station.loops[0].trips)
        with Display("UTC", out, True) as display, pytest.raises(KeyboardInterrupt):
            run_until(plan, out, look, display.show)
    assert "ALARM storm" in capsys.readouterr().err.partition("resumed")[2]
    assert seen["status"].startswith("ALARM storm")
    assert seen["page"].index("storm: ") < seen["page"].index("Running</strong>, under an alarm")


@pytest.fixture(scope="module")
def dead(tmp_path_factory):
    """The folder of a run whose instruments have all died, and its page while it still ran."""
    folder, pages = tmp_path_factory.mktemp("dead"), []
    plan, out = write_plan(folder, setup="flat-plate-fixed"), folder / "out"
    with emulated(folder) as emulator:

        def die(station):
            for wire in emulator.wires.values():
                wire.endpoint.send = lambda data: None
            if "actuator-fault" in station.loops[0].trips:
                pages.append(watch.Watcher(out).page())
            return pages

        rig = folder / "rig.yaml"
        rig.write_text(rig.read_text().replace("serial:", "timeout: 0.3 s, serial:"))
        with pytest.raises(heliotest.HardwareError, match="NOT CONFIRMED"):
            run_until(plan, out, die)
    return out, pages[0]


def test_dead_instruments_are_never_shown_as_safe(dead, cli):
    out, page = dead
    assert "State: <b>safe</b>" not in page and "safe state NOT CONFIRMED" in page
    assert page.count("<strong>Sensor fault") == 1 and "Sensor fault: daq" in page
    assert cli("status", out).out.startswith("ALARM THE SAFE STATE IS NOT CONFIRMED: heater")
    report = (out / "report.html").read_text()
    assert report.index("NOT CONFIRMED") < report.index("<nav>")
    assert "None." not in report.partition('id="findings"')[2].partition("</section>")[0]


def test_on_a_phone_the_gravest_alarm_stays_in_view_and_old_readings_look_old(dead, page):
    page.set_viewport_size(PHONE)
    page.set_content(watch.Watcher(dead[0]).page())
    assert "NOT CONFIRMED" in page.locator(".banner:visible").first.inner_text()
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    assert page.evaluate("scrollY") > 0 and page.locator("#pinned").bounding_box()["y"] == 0
    assert "NOT CONFIRMED" in page.locator("#pinned").inner_text()
    assert page.locator(".readings.old").count() == 1
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_a_run_that_died_unwatched_or_stands_still_does_not_look_well(tmp_path, cli, monkeypatch):
    plan, out = write_plan(tmp_path, setup="flat-plate-fixed"), tmp_path / "out"
    with emulated(tmp_path), pytest.raises(KeyboardInterrupt):
        run_until(plan, out, lambda station: True)
    assert "NOT CONFIRMED" not in cli("status", out).out
    with Record.open(out, write=True) as record:
        record.add_event(Event(record.span()[1], "run", "resumed", data={"started": True}))
        record.commit()
        watcher, later = watch.Watcher(out), time.monotonic() + 60
        assert "Old readings" not in watcher.page()
        with monkeypatch.context() as patch:
            patch.setattr(watch.time, "monotonic", lambda: later)
            assert "Old readings" in watcher.page() and "No new sample" in watcher.page()
    assert cli("status", out).out.startswith("ALARM THE SAFE STATE IS NOT CONFIRMED: the run died")
    assert "the run died" in watch.Watcher(out).page()


def test_a_safe_state_that_is_read_back_at_the_end_lifts_the_doubt():
    fault = Event(1, "alarm", "actuator-fault: heater", data={"id": "actuator-fault"})
    assert Alerts([fault]).state_text("safe") == "safe state NOT CONFIRMED"
    assert not Alerts([fault, Event(2, "run", "finished; the rig is in its safe state")]).unconfirmed
