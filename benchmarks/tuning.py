"""Times `explain --at` and a 20-step sweep on a record of the Graz year, as whole processes."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import sunpeek_exampledata

SETUP = Path(__file__).resolve().parents[2] / "shared/data/fhw/setup.yaml"
SWEEPS = {
    "iso-24194": ("irradiance-floor.min", "400", "900"),
    "mccumber-1978": ("wind.max", "0.5", "5"),
    "ashrae-93-1977": ("irradiance-steady.max", "1", "10"),
}


def seconds(*arguments: object) -> float:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "heliotest", *map(str, arguments)], capture_output=True, text=True
    )
    if done.returncode not in (0, 3):
        sys.exit(done.stderr)
    return time.perf_counter() - start


def main() -> None:
    for rules, sweep in SWEEPS.items():
        with tempfile.TemporaryDirectory() as scratch:
            out = Path(scratch, "year")
            seconds(
                "analyze", SETUP, sunpeek_exampledata.DEMO_DATA_PATH_1YEAR, "--rules", rules, "--out", out
            )
            explain = min(seconds("explain", out, "--at", "2017-06-15T11:00") for _ in range(3))
            swept = min(seconds("rules", "sweep", out, *sweep) for _ in range(2))
            size = (out / "report.html").stat().st_size / 1e6
        print(
            f"{rules}: explain {explain:.2f} s (target 1), sweep {swept:.2f} s (5), report {size:.2f} MB (5)"
        )


if __name__ == "__main__":
    main()
