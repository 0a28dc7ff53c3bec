"""Times `heliotest yield` on pvlib's TMY3 of Greensboro: the whole process, with its page."""

import os
import subprocess
import sys
import tempfile
import time
from importlib.resources import files
from pathlib import Path

import heliotest

EXAMPLES = Path(__file__).parent.parent / "examples"
WEATHER = files("pvlib") / "data" / "723170TYA.CSV"


def cost(command):
    began, cpu = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run([sys.executable, "-m", "heliotest", *command], check=True, capture_output=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - cpu


def main():
    tested = heliotest.analyze(EXAMPLES / "roof.yaml", EXAMPLES / "roof.csv", rules="ashrae-93-1977")
    with tempfile.TemporaryDirectory() as folder:
        for name, source in (("a rating", EXAMPLES / "rated.yaml"), ("a record", tested.folder)):
            command = ["yield", source, "--weather", WEATHER, "--html", Path(folder, "yield.html")]
            wall, cpu = map(min, zip(*(cost(command) for _ in range(3)), strict=True))
            print(f"{name}: {wall:.2f} s, {cpu:.2f} s of CPU (target: under 2 s)")


if __name__ == "__main__":
    main()
