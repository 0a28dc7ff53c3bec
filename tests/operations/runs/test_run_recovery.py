import signal
from types import SimpleNamespace

import numpy as np
import pytest
from support.run_bench import CLEAR_SEED, NOON, Watcher, emulated, messages, same_points, write_plan

from heliotest.engine.data.events import Mask
from heliotest.engine.station.memory_journal import MemoryJournal
from heliotest.io.host import answers, clock
from heliotest.io.record import Record
from heliotest.io.sim.build import simulated_rig
from heliotest.knowledge.errors import HardwareError, InputError
from heliotest.records import outputs
from heliotest.records.replay import derive_again
from heliotest.records.result import load
from heliotest.records.verify import verify
from heliotest.runs import session
from heliotest.runs.assembly import assemble
from heliotest.runs.conduct import conduct
from heliotest.runs.in_memory import simulate
from heliotest.runs.inputs import read_inputs

TEST = "steady-state"


@pytest.fixture(autouse=True)
def without_reports(monkeypatch):
    monkeypatch.setattr(outputs, "publish", load)


def counts(station):
    return [campaign.judges[TEST].count for campaign in station.feeder.campaigns.values()]


def after(samples, act):
    """An observer that acts once, when a real rig has committed so many samples."""
    seen = []

    def count(station):
        seen.append(station.time)
        if len(seen) == samples:
            act(station)

    return Watcher(count)


def terminate(station):
    signal.raise_signal(signal.SIGTERM)


def test_two_specimens_stopped_midway_resume_to_the_points_of_an_unbroken_run(tmp_path, monkeypatch):
    inputs = read_inputs(write_plan(tmp_path, setup="two-collectors"), seed=CLEAR_SEED)
    monkeypatch.setattr(session, "_COMMIT_EVERY", 0.0)

    def stop_after_a_point(station):
        if min(counts(station)):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        conduct(inputs, tmp_path / "out", observer=Watcher(stop_after_a_point))
    monkeypatch.setattr(session, "_COMMIT_EVERY", 1.0)
    with Record.open(tmp_path / "out") as record:
        assert all(0 < len(record.points(name, TEST)) < 3 for name in "AB")
    assert conduct(inputs, tmp_path / "out").complete
    unbroken = simulate(inputs)
    with Record.open(tmp_path / "out") as record:
        for name in "AB":
            same_points(record.points(name, TEST), unbroken.campaigns[name].points(TEST))
        assert record.samples()["B.outlet"].tolist() == unbroken.journal.samples()["B.outlet"].tolist()
    assert not verify(tmp_path / "out").differences


def test_a_run_killed_while_it_sums_up_takes_no_more_samples(tmp_path, monkeypatch):
    inputs, out = read_inputs(write_plan(tmp_path), seed=CLEAR_SEED), tmp_path / "out"
    with monkeypatch.context() as dying, pytest.raises(RuntimeError):
        dying.setattr(session, "assess", crash)
        conduct(inputs, out)
    with Record.open(out) as record:
        span = record.span()
    assert conduct(inputs, out).complete
    with Record.open(out) as record:
        assert record.span() == span


def test_a_finished_run_goes_on_when_an_exclusion_takes_a_point(tmp_path):
    inputs, out = read_inputs(write_plan(tmp_path), seed=CLEAR_SEED), tmp_path / "out"
    conduct(inputs, out)
    with Record.open(out, write=True) as record:
        first = record.points("", TEST)
        record.add_mask(Mask(first.start[1], first.end[1], "a bird", "operator", kind="exclusion"))
        derive_again(record)
    assert not load(out).complete
    assert conduct(inputs, out).complete
    with Record.open(out) as record:
        assert sorted(record.points("", TEST)["inlet"].round()) == [30, 40, 50]
    assert not verify(out).differences


@pytest.fixture
def stand(tmp_path):
    plan = write_plan(tmp_path, inlets="60 C", setup="flat-plate-fixed")
    with emulated(tmp_path) as emulator:

        def start(observer, **options):
            return conduct(read_inputs(plan, order="fixed"), tmp_path / "out", observer=observer, **options)

        yield SimpleNamespace(start=start, out=tmp_path / "out", outputs=emulator.bench.outputs, plan=plan)


def assert_safe(stand):
    assert {key: stand.outputs()[key] for key in ("heater", "pump", "cover")} == {
        "heater": 0,
        "pump": 1,
        "cover": 1,
    }


def fill_disk(station):
    # SQLite then fails as it does on a full disk.
    station._journal.store._db.execute("PRAGMA max_page_count = 1")


def crash(station):
    raise RuntimeError("a bug")


@pytest.mark.parametrize(
    ("act", "raised", "said"),
    [
        (terminate, KeyboardInterrupt, None),
        (lambda station: signal.raise_signal(signal.SIGINT), KeyboardInterrupt, None),
        (crash, RuntimeError, "a bug"),
        (fill_disk, HardwareError, "full.*the rig is in its safe state"),
    ],
)
def test_every_exit_leaves_the_rig_safe_and_the_run_resumable(stand, act, raised, said):
    def while_heating(station):
        assert stand.outputs()["heater"] > 0.9
        act(station)

    handler = signal.getsignal(signal.SIGTERM)
    with pytest.raises(raised, match=said):
        stand.start(after(10, while_heating))
    assert_safe(stand)
    assert signal.getsignal(signal.SIGTERM) == handler
    with pytest.raises(KeyboardInterrupt):
        stand.start(after(10, terminate))
    with Record.open(stand.out) as record:
        segments = record.samples()["segment"]
    assert (segments[:10].tolist(), segments[-10:].tolist()) == ([0] * 10, [1] * 10)


def test_after_a_kill_the_rig_is_made_safe_first_and_no_window_spans_the_gap(stand, monkeypatch):
    stand.plan.write_text(stand.plan.read_text().replace("60 C", "28 C, 28 C, 28 C"))
    killed_at = []

    def kill(station):
        if counts(station) == [1] and station.time - station.loops[0].state.task_began > 120:
            killed_at.append(station.time)
            raise SystemExit

    with monkeypatch.context() as no_teardown, pytest.raises(SystemExit):
        no_teardown.setattr(session.RunSession, "_fail", lambda *_: None)
        no_teardown.setattr("heliotest.io.drivers.rig.SerialRig.make_safe", lambda *_: [])
        stand.start(Watcher(kill))
    assert stand.outputs()["cover"] == 0
    resumed = Watcher(lambda station: counts(station) == [2] and terminate(station))
    resumed.event = lambda event: event.message == "resumed" and assert_safe(stand)
    with pytest.raises(KeyboardInterrupt):
        stand.start(resumed)
    with Record.open(stand.out) as record:
        points = record.points("", TEST)
        assert killed_at[0] in record.samples().time
    assert points.end[0] < killed_at[0] <= points.start[1] - 300
    assert not verify(stand.out).differences


def test_a_second_process_is_refused_and_a_new_port_or_limit_is_not(stand, tmp_path):
    def intrude(station):
        for options in ({}, {"force": True}):
            with pytest.raises(InputError, match="another heliotest process"):
                stand.start(None, **options)
        terminate(station)

    with pytest.raises(KeyboardInterrupt):
        stand.start(after(2, intrude))
    with (
        emulated(tmp_path, lambda text: text.replace("98 C", "97 C"), NOON),
        pytest.raises(KeyboardInterrupt),
    ):
        stand.start(watcher := after(2, terminate))
    assert "+ safety.max_temperature: 97 C" in "".join(messages(watcher.events, "run"))


def test_ack_answers_the_prompt_that_is_open(tmp_path, cli):
    plan = write_plan(tmp_path, setup="flat-plate-fixed")
    out, asked = tmp_path / "out", []

    def operator(station):
        asked.append([prompt.text for prompt in station.rig.pending()])
        if len(asked) == 1:
            answers.leave(out, [("fan", "an answer to an older prompt")])
        elif len(asked) == 3:
            assert cli("ack", out).out == "Done: Switch the fan on\n"
        elif len(asked) == 4:
            terminate(station)

    by_hand = "actuators:\n  fan: {operator: true}\n"
    with (
        emulated(tmp_path, lambda text: text.replace("actuators:\n", by_hand)),
        pytest.raises(KeyboardInterrupt),
    ):
        conduct(read_inputs(plan, order="fixed"), out, observer=(watcher := Watcher(operator)))
    assert asked == [["Switch the fan on"]] * 3 + [[]]
    assert messages(watcher.events, "prompt") == ["Switch the fan on", "done: Switch the fan on"]
    assert cli("ack", out, "--json").json == {"acknowledged": []}


class FakeSystem:
    def __init__(self, now):
        self.ticks, self.offset = 0.0, now

    def monotonic(self):
        return self.ticks

    def time(self):
        return self.ticks + self.offset

    def sleep(self, seconds):
        self.ticks += max(seconds, 1e-6)


@pytest.mark.parametrize("jump", [-3600, 600])
def test_no_window_spans_a_jump_of_the_system_clock(tmp_path, monkeypatch, jump):
    monkeypatch.setattr(clock, "system", system := FakeSystem(NOON - 3 * 3600))
    inputs = read_inputs(write_plan(tmp_path, inlets="28 C, 28 C, 28 C"), seed=CLEAR_SEED, order="fixed")
    wall, journal, jumped = clock.WallClock(), MemoryJournal(), None
    rig = simulated_rig(inputs.rig, inputs.setup, inputs.weather, wall)
    campaigns = inputs.definition(rig).campaigns(journal.samples)
    station = assemble(inputs, rig, wall, journal, campaigns)
    while counts(station) < [2]:
        wall.wait_until(station.due)
        station.step()
        if jumped is None and counts(station) == [1]:
            jumped, system.offset = station.time, system.offset + jump
    assert np.all(np.diff(journal.samples().time) > 0)
    assert campaigns[""].points(TEST).start[1] - 300 >= jumped + max(jump, 0) - 4
    assert wall.lead == pytest.approx(max(-jump, 0), abs=0.01)


def test_a_computer_that_boots_with_an_old_date_goes_on_from_the_record(monkeypatch):
    monkeypatch.setattr(clock, "system", system := FakeSystem(1000))
    wall = clock.WallClock(not_before=NOON)
    assert (wall.now(), wall.segment) == (NOON, 0)
    system.offset = NOON + 7200
    assert (wall.now(), wall.segment, wall.lead) == (NOON + 7200, 1, 0)
