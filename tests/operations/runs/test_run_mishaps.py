"""Whatever befalls a real run's processes, the heat goes off. benchmarks/run_mishaps.py says how soon."""

import signal
import sys

import pytest

import heliotest
from heliotest.io.record import Record

if sys.platform != "linux":
    pytest.skip("the mishaps need Linux", allow_module_level=True)

from support import mishaps

SAFE = "the rig is in its safe state"
TOO_HOT = "over-temperature: over-temperature"
ORPHANED = f"abandoned: the run was ended by the loss of the process that started it; {SAFE}"
LOST = f"failure: the run failed: the run's folder or its record was moved or deleted; {SAFE}"
OUTCOMES = {
    "ctrl_s": (4, TOO_HOT),
    "sigterm_on_a_stalled_terminal": (130, ""),
    "ctrl_z": (4, TOO_HOT),
    "supervisor_frozen": (4, TOO_HOT),
    "terminal_closed": (130, f"abandoned: the run was ended by SIGHUP; {SAFE}"),
    "supervisor_killed": (-signal.SIGKILL, ORPHANED),
    "script_with_a_thread_ended": (-signal.SIGTERM, ORPHANED),
    "loop_killed": (4, f"failure: the run's loop was killed by SIGKILL; {SAFE}"),
    "loop_frozen_behind_ctrl_s": (4, f"gave no sign of life for 8 s, and was ended; {SAFE}"),
    "loop_stalled": (130, f"stalled: the run's loop has stalled; {SAFE}"),
    "driver_hung": (4, f"failure: the run's loop hung, and was ended; {SAFE}"),
    "folder_moved": (4, LOST),
    "folder_deleted": (4, LOST),
}


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    return mishaps.play_together(mishaps.MISHAPS, tmp_path_factory.mktemp("mishaps"))


@pytest.mark.parametrize("name", [mishap.__name__ for mishap in mishaps.MISHAPS])
def test_the_rig_ends_safe_and_only_the_sample_in_hand_is_lost(played, name):
    stand, (status, alarm) = played[name].result(), OUTCOMES[name]
    outputs = stand.bench.outputs()
    assert (outputs["heater"], outputs["pump"], outputs["cover"]) == (0, 1, 1)
    assert stand.process.returncode == status, stand.screen[-2000:]
    assert alarm in stand.told
    if status == 4:
        assert SAFE in stand.screen.rpartition("error:")[2]
    if name != "folder_deleted":
        with Record.open(stand.out) as record:
            repeated = len(record.events(kind="sensor"))
        assert stand.stored() >= stand.scans - 1 - repeated
        assert heliotest.run_state(stand.out).left_safe


def test_a_script_without_a_main_guard_is_run_once(played):
    assert (played["script_with_a_thread_ended"].result().folder / "starts").read_text() == "x"


def test_a_folder_that_was_deleted_is_not_made_again(played):
    assert not played["folder_deleted"].result().out.exists()


def test_after_a_kill_status_and_report_say_that_the_rig_was_made_safe(played, cli):
    out = played["loop_killed"].result().out
    said = cli("status", out).out
    assert said.startswith("ALARM") and "Interrupted, and the rig was made safe" in said
    findings = (out / "report.html").read_text().partition('id="findings"')[2].partition("</section>")[0]
    assert "killed by SIGKILL" in findings and "None." not in findings
