"""CPU time of the default `heliotest run quasi-dynamic`, whole process, for each simulated day.

Give the folder of another checkout, such as the last release's, to time it beside this one.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

OURS = Path(__file__).resolve().parents[1]
INCOMPLETE = 3  # exit status


def timed(checkout):
    """Seconds of CPU, and the days that the test took."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "src"), "OPENBLAS_NUM_THREADS": "1"}
    # An installed package has its bytecode; a checkout gets it in the first of the repeats.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "heliotest", "run", "quasi-dynamic", "--out", "out"]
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
    # In turns, so that a change in the computer's load meets both.
    rounds = [[timed(checkout) for checkout in checkouts] for _ in range(given.repeats)]
    per_day = []
    for checkout, runs in zip(checkouts, zip(*rounds, strict=True), strict=True):
        cpu, days = statistics.median(cpu for cpu, _ in runs), runs[0][1]
        per_day.append(cpu / days)
        print(f"{checkout}: {days} days in {cpu:.1f} s of CPU, {cpu / days:.2f} s a day")
    if given.other:
        print(f"a day is {per_day[1] / per_day[0]:.1f} times as fast (target: 3 times release 0.1.0)")


if __name__ == "__main__":
    main()
