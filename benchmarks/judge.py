"""Times the judge on the Graz year (525,600 one-minute windows), and the command's start."""

import subprocess
import sys
import time
from pathlib import Path

import sunpeek_exampledata

from heliotest.io.logs.load import load_log
from heliotest.knowledge.rulebook.files import load_rules
from heliotest.plans.setup import load_setup
from heliotest.records.header import RecordHeader
from heliotest.records.replay import judge_all

SETUP = Path(__file__).resolve().parents[2] / "shared/data/fhw/setup.yaml"
REPEATS = 3


def main() -> None:
    setup = load_setup(SETUP)
    samples = load_log(setup, [Path(sunpeek_exampledata.DEMO_DATA_PATH_1YEAR)]).samples
    for name in ("ashrae-93-1977", "ashrae-93-2003", "huang-1990", "en-12975-2", "iso-9806-2017"):
        definition = RecordHeader(
            "log", setup, load_rules(name), ["steady-state"], list(samples.channels), 60
        )
        seconds = []
        for _ in range(REPEATS):
            start = time.perf_counter()
            [campaign] = (campaigns := definition.campaigns(samples.between)).values()
            judge_all(campaigns, [samples])
            seconds.append(time.perf_counter() - start)
        tally = campaign.judges["steady-state"].tally
        print(f"{name}: {tally.total():,} windows, {len(tally)} patterns, {min(seconds):.2f} s (target 2 s)")
    seconds = []
    for _ in range(10):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "heliotest", "--help"], check=True, capture_output=True)
        seconds.append(time.perf_counter() - start)
    print(f"--help: {min(seconds):.2f} s (target 0.3 s)")


if __name__ == "__main__":
    main()
