"""CPU time of the default `heliotest run quasi-dynamic`: the whole process, and a simulated day alone.

A day alone is half of what a run of three days costs beyond a run of one. That leaves out the start-up,
and counts what a day's samples add to the last fit and the report.
Give the folder of another checkout, such as the last release's, to time it beside this one.
"""

import argparse
import itertools
import json
import os
import resource
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

OURS = Path(__file__).resolve().parents[1]
INCOMPLETE = 3  # exit status
LIMITS = ([], ["--days", "1"], ["--days", "3"])


def timed(checkout, limit):
    """Seconds of CPU, and the days that the test took."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "src"), "OPENBLAS_NUM_THREADS": "1"}
    # An installed package has its bytecode; a checkout gets it in the first of the repeats.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "heliotest", "run", "quasi-dynamic", "--out", "out", *limit]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        run = subprocess.run(
            command, cwd=scratch, env=environment, capture_output=True, text=True, check=False
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        if run.returncode not in (0, INCOMPLETE):
            sys.exit(f"{checkout}: {run.stderr}")
        days = json.loads(Path(scratch, "out/results.json").read_text())["days"]
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, days


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", type=Path, help="another checkout")
    parser.add_argument("--repeats", type=int, default=5, help="the median counts")
    given = parser.parse_args()
    if given.other and not (given.other / "src/heliotest").is_dir():
        parser.error(f"{given.other} is no checkout of heliotest")
    checkouts = [OURS, *([given.other.resolve()] if given.other else [])]
    runs = defaultdict(list)
    # In turns, so that a change in the computer's load meets both.
    for _, limit, checkout in itertools.product(range(given.repeats), LIMITS, checkouts):
        runs[checkout, *limit].append(timed(checkout, limit))
    costs = []
    for checkout in checkouts:
        (whole, days), (one, _), (three, _) = (np.median(runs[checkout, *limit], axis=0) for limit in LIMITS)
        costs.append(np.array([whole, whole / days, (three - one) / 2]))
        print(f"{checkout}: {days:.0f} days in {whole:.1f} s of CPU; a day alone {costs[-1][2]:.2f} s")
    if given.other:
        whole, by_days, alone = costs[1] / costs[0]
        print(f"the whole run is {whole:.1f} times as fast, or {by_days:.1f} times for each of its days")
        print(f"a day alone is {alone:.1f} times as fast (target: 3 times release 0.1.0)")


if __name__ == "__main__":
    main()
