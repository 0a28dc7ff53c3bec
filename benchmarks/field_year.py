"""Times the power check of the Graz year as a whole process, beside SunPeek's, and then of ten such years.

After each it times appending one more day.

SunPeek needs an environment of its own: pip install sunpeek==0.7.31 sunpeek-exampledata
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby, islice
from pathlib import Path

import sunpeek_exampledata

SHARED = Path(__file__).resolve().parents[2] / "shared"
YEAR = Path(sunpeek_exampledata.DEMO_DATA_PATH_1YEAR)
HELIOTEST = (sys.executable, "-m", "heliotest")
# An installed package has its bytecode; a checkout gets it in the first of the repeats.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    cpu_seconds: float
    mebibytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.cpu_seconds:.2f} s of CPU, {self.mebibytes:.0f} MiB"


def cost_of(command: list[str | Path]) -> Cost:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=ENVIRONMENT)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            sys.exit(f"{command[0]} failed:\n{errors.read()}")
        unit = 2**20 if sys.platform == "darwin" else 2**10
        return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit, output.read().strip())


def power_check(log: Path, out: Path, repeats: int) -> Cost:
    """The quickest of several runs, each with its record and report."""
    costs = []
    for _ in range(repeats):
        shutil.rmtree(out, ignore_errors=True)
        command = [*HELIOTEST, "analyze", SHARED / "data/fhw/setup.yaml", log]
        costs.append(cost_of([*command, "--rules", "iso-24194", "--out", out, "--json"]))
    return min(costs)


def append_day(record: Path, years: int, repeats: int) -> Cost:
    """The quickest of several appends, each to a fresh copy, of the 24 hours that follow the record."""
    with YEAR.open("rb") as source:
        header, *lines = islice(source, 1 + 8 * 1440)
    day = record.with_name("day.csv")
    with day.open("wb") as stream:
        stream.write(header)
        for line in lines[-1440:]:  # the year's first days are empty
            later = date.fromisoformat(line[:10].decode()) + timedelta(days=365 * years - 7)
            stream.write(later.isoformat().encode() + line[10:])
    costs = []
    for _ in range(repeats):
        copy = shutil.copytree(record, record.with_name("copy"))
        costs.append(cost_of([*HELIOTEST, "append", copy, day, "--json"]))
        shutil.rmtree(copy)
    return min(costs)


def outcome(cost: Cost) -> str:
    check = json.loads(cost.output)["tests"]["power-check"]
    return f"{check['points']['accepted']} hours, ratio {check['values']['ratio']['value']:.4f}"


def write_years(path: Path, years: int) -> None:
    """The year again and again, each time 365 days later."""
    with path.open("wb") as longer:
        for year in range(years):
            with YEAR.open("rb") as source:
                header = next(source)
                longer.write(b"" if year else header)
                for day, lines in groupby(source, key=lambda line: line[:10]):
                    later = date.fromisoformat(day.decode()) + timedelta(days=365 * year)
                    longer.write(b"".join(lines).replace(day, later.isoformat().encode()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sunpeek", metavar="PYTHON", help="the interpreter of SunPeek's environment")
    parser.add_argument("--years", type=int, default=10, help="the length of the long log; 1 leaves it out")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ours = power_check(YEAR, out := Path(folder, "out"), options.repeats)
        day = append_day(out, 1, options.repeats)
    print(f"heliotest, one year: {ours}; {outcome(ours)}")
    print(f"heliotest, one more day: {day}; {outcome(day)}")
    print(f"  {day.seconds / ours.seconds:.2f} of the year's time (target 0.6)")
    if options.sunpeek:
        script = SHARED / "peers/sunpeek_power_check.py"
        theirs = min(cost_of([options.sunpeek, script]) for _ in range(options.repeats))
        print(f"SunPeek, one year: {theirs}; {theirs.output.splitlines()[-1]}")
        print(f"  {theirs.seconds / ours.seconds:.1f} times faster (target 10)")
        print(f"  {ours.mebibytes / theirs.mebibytes:.2f} of its memory (target 0.3)")
    if options.years > 1:
        with tempfile.TemporaryDirectory() as folder:
            write_years(log := Path(folder, "years.csv"), options.years)
            long = power_check(log, out := Path(folder, "out"), 1)
            later_day = append_day(out, options.years, options.repeats)
        print(f"heliotest, {options.years} years: {long}; {outcome(long)}")
        print(f"  {long.seconds / ours.seconds:.1f} times one year (target {1.1 * options.years:g})")
        print(f"  {long.mebibytes * 2**20 / 1e9:.2f} GB (target 2 for ten years)")
        print(f"heliotest, one more day after {options.years} years: {later_day}; {outcome(later_day)}")
        print(f"  {later_day.seconds / day.seconds:.1f} times that after one year (target 2)")


if __name__ == "__main__":
    main()
