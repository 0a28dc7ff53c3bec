"""Times the campaign on six water heaters under the Graz weather, in both of Huang and Du's seasons."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import sunpeek_exampledata

SETUP = Path(__file__).resolve().parents[2] / "shared/data/fhw/setup.yaml"
STARTS = ("2017-05-07", "2017-09-15")


def heliotest(*arguments: object) -> Any:
    command = [sys.executable, "-m", "heliotest", *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        sys.exit(done.stdout + done.stderr)
    return json.loads(done.stdout)


def campaign(start: str, folder: Path) -> None:
    """A whole process: reading the year's weather, the run at 60 s, its record and seven reports."""
    weather = ("--weather", SETUP, sunpeek_exampledata.DEMO_DATA_PATH_1YEAR)
    began, cpu = time.perf_counter(), os.times().children_user + os.times().children_system
    results = heliotest("run", "thermosyphon", *weather, "--start", start, "--out", folder)
    seconds = time.perf_counter() - began
    cpu = os.times().children_user + os.times().children_system - cpu
    systems = results["specimens"]
    complete = sum(system["complete"] for system in systems.values())
    flagged = [
        name for name, system in systems.items() if "reverse-flow" in (f["id"] for f in system["findings"])
    ]
    print(f"From {start}: {results['days']} days in {seconds:.1f} s ({cpu:.1f} s of CPU; target 30 s)")
    print(
        f"  complete: {complete} of {len(systems)}; flagged: {', '.join(flagged) or 'none'} (target D alone)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the campaign from May")
    starts = STARTS[:1] if parser.parse_args().quick else STARTS
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch) / start for start in starts]
        for start, folder in zip(starts, folders, strict=True):
            campaign(start, folder)
        if len(folders) == 2:
            repeats = heliotest("compare", *folders)["repeatability"]
            for name, target in (("u_s", " (target 5)"), ("alpha0", ""), ("tau_c", "")):
                tests = [repeat for repeat in repeats if repeat["name"] == name]
                papers = sum(bool(test["huang_du"]["agrees"]) for test in tests)
                welch = sum(bool(test["agrees"]) for test in tests)
                print(
                    f"{name}: {papers} of {len(tests)} agree by the paper's test{target}, {welch} by Welch's"
                )


if __name__ == "__main__":
    main()
