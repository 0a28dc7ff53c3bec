"""A run that cannot be taken up again leaves no heater on; nor does `rig safe`, or the systemd unit."""

import shlex
import signal
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest
from support.checkout import ROOT
from support.run_bench import Watcher, emulated, write_plan

import heliotest
from heliotest.io.drivers.rig import SerialRig
from heliotest.plans.rig_file.rig import load_rig
from heliotest.runs.conduct import conduct
from heliotest.runs.run import read_for

SAFE = "the rig is in its safe state"


@pytest.fixture
def stand(tmp_path):
    """An unfinished run whose heater is still on, as after a power cut of the computer alone."""
    plan, rig, out = write_plan(tmp_path, "60 C", "flat-plate-fixed"), tmp_path / "rig.yaml", tmp_path / "out"
    alarm = tmp_path / "alarm.sh"
    alarm.write_text(f'#!/bin/sh\necho "$HELIOTEST_EVENT: $HELIOTEST_MESSAGE" >> {tmp_path}/told\n')
    alarm.chmod(0o755)
    (told := tmp_path / "told").touch()

    (profile := tmp_path / "module.yaml").write_text("driver: dcon")

    def edit(text):
        text = text.replace("driver: dcon", "profile: module.yaml")
        return text.replace("safety: {", "safety: {on_alarm: [./alarm.sh], ")

    def start(observer=None):
        return conduct(read_for(out, plan, order="fixed"), out, observer=observer)

    with emulated(tmp_path, edit) as emulator, pytest.MonkeyPatch.context() as patch:
        patch.setattr("heliotest.records.outputs.publish", heliotest.load)
        with pytest.raises(KeyboardInterrupt):
            start(Watcher(lambda station: signal.raise_signal(signal.SIGINT)))
        with closing(SerialRig(load_rig(rig))) as connected:
            connected.apply({"heater": 1.0})

        def heater():
            return emulator.bench.outputs()["heater"]

        assert heater() == 1
        yield SimpleNamespace(**locals())


def rewrite(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


SPOILERS = {
    "began differently": lambda stand: rewrite(stand.plan, "60 C", "61 C"),
    "unknown key 'huors'": lambda stand: rewrite(stand.plan, "hours", "huors"),
    "unknown key 'sensros'": lambda stand: rewrite(stand.rig, "sensors:", "sensros:"),
    "no such rig file": lambda stand: stand.rig.unlink(),
    "no program './gone.sh'": lambda stand: rewrite(stand.rig, "./alarm.sh", "./gone.sh"),
    "no such profile": lambda stand: stand.profile.unlink(),
    "the profile of analogue": lambda stand: rewrite(stand.profile, "dcon", "dcon\nmodels: {a: null}"),
    "damaged": lambda stand: (stand.out / "record.sqlite").write_bytes(b"damage" * 1000),
}


@pytest.mark.parametrize("cause", SPOILERS)
def test_a_refused_restart_makes_the_rig_safe_and_tells_the_alarm_command(stand, cause):
    SPOILERS[cause](stand)
    with pytest.raises(heliotest.InputError, match=f"(?s){cause}.*{SAFE}"):
        stand.start()
    assert stand.heater() == 0
    assert stand.told.read_text().startswith(f"refused: the run was not resumed; {SAFE}")
    assert cause in stand.told.read_text()


def test_a_restart_on_a_full_disk_makes_the_rig_safe(stand):
    """No file may grow past 2 kB, which leaves the alarm command room for its line."""
    limit = "from resource import *; setrlimit(RLIMIT_FSIZE, (2048, 2048)); import heliotest.__main__"
    command = [sys.executable, "-c", limit, "run", stand.plan, "--order", "fixed", "--out", stand.out]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert done.returncode in (2, 4) and SAFE in done.stderr
    assert stand.heater() == 0 and SAFE in stand.told.read_text()


def test_a_rig_that_another_process_drives_is_left_alone(stand, cli):
    rewrite(stand.plan, "60 C", "61 C")
    with closing(SerialRig(load_rig(stand.rig))):
        with pytest.raises(heliotest.InputError, match="began differently"):
            stand.start()
        refused = cli("rig", "safe", stand.rig)
    assert refused.status == 2 and "in use by another process" in refused.err
    assert stand.heater() == 1 and not stand.told.read_text()


def test_a_check_and_a_refused_first_start_move_nothing(stand, cli, tmp_path):
    rewrite(stand.plan, "hours", "huors")
    assert cli("run", stand.plan, "--out", stand.out, "--check").status == 2
    assert cli("run", stand.plan, "--out", tmp_path / "new").status == 2
    assert stand.heater() == 1 and not stand.told.read_text()


def test_rig_safe_says_whether_it_could_read_the_safe_state_back(stand, cli):
    done = cli("rig", "safe", stand.rig, "--json")
    assert (done.status, done.json["safe"], stand.heater()) == (0, True, 0)
    assert done.json["actuators"]["pump"] == stand.emulator.bench.outputs()["pump"] == 1
    rewrite(stand.profile, "driver: dcon", "driver: dcon\ntimeout: 0.1 s")
    stand.emulator.bench.devices["analogue"].answer = lambda request: b""
    done = cli("rig", "safe", stand.rig)
    assert done.status == 4 and done.out.startswith("THE SAFE STATE IS NOT CONFIRMED: heater")


def test_the_systemd_unit_is_valid_and_makes_the_rig_safe(stand, cli, systemd_analyze, tmp_path, monkeypatch):
    text = (ROOT / "examples/heliotest.service").read_text()
    unit = tmp_path / "heliotest.service"
    # systemd checks that the program exists.
    unit.write_text(text.replace("/home/lab/.local/bin/heliotest", sys.executable))
    done = subprocess.run([systemd_analyze, "verify", unit], capture_output=True, text=True, timeout=240)
    assert done.returncode == 0 and unit.name not in done.stderr, done.stderr
    [after] = [line for line in text.splitlines() if line.startswith("ExecStopPost=")]
    monkeypatch.chdir(tmp_path)
    assert (cli(*shlex.split(after)[1:]).status, stand.heater()) == (0, 0)
