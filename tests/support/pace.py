"""What keeps the suite quick: its processes' settings, the number of workers, and the order of the files."""

import gc
import os
import sys

import pytest

# The workers fill the cores already. This must come before numpy is imported.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
# Without bytecode, each process that a test starts would compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

LONGEST = (
    "test_run_mishaps",
    "test_dynamic_runs",
    "test_heater_runs",
    "test_released_interface",
    "test_emulated_runs",
    "test_report_in_browser",
    "test_new_analysis_in_browser",
    "test_job_screens",
    "test_released_records",
    "test_judge",
    "test_docs",
    "test_rule_files",
)
"""These files go first, so that no worker is left alone with one at the end.

The mishaps and the emulated runs wait on the clock, and stand apart so that they do not wait together.
"""
_CPU_BEFORE = pytest.StashKey[float]()


def pytest_configure():
    gc.set_threshold(100_000)  # as the command does


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since some tests wait on the clock."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores + 1, 8)


def pytest_collection_modifyitems(items):
    rank = {name: place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: rank.get(item.path.stem, len(rank)))


def pytest_collection_finish():
    """What has been imported stays to the end, and need not be searched for cycles again."""
    gc.freeze()


def _cpu_seconds():
    return sum(os.times()[:4])


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    item.stash[_CPU_BEFORE] = _cpu_seconds()


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown(item):
    """`--junitxml` gives each test's CPU time, with its fixtures' and that of the processes it ended."""
    item.user_properties.append(("cpu_seconds", round(_cpu_seconds() - item.stash[_CPU_BEFORE], 2)))
