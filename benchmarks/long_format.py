"""Time and memory of reading a log with one reading a row, at a usual size and at ten times that."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from heliotest.io.logs.load import load_log
from heliotest.knowledge import documents
from heliotest.plans.setup import Setup

UNITS = {"inlet": "C", "outlet": "C", "ambient": "C", "flow": "kg/h", "irradiance": "W/m2", "wind": "m/s"}


def write(path: Path, days: int) -> int:
    """Home Assistant's history: sensors polled each minute, and written on change. Gives the rows."""
    rng, rows = np.random.default_rng(days), 0
    minutes = np.arange(1440 * days)
    with path.open("w") as file:
        file.write("entity_id,state,last_changed\n")
        for name in UNITS:
            values = (30 + 10 * np.sin(minutes * 2 * np.pi / 1440) + rng.normal(0, 0.2, len(minutes))).round(
                1
            )
            changed = np.diff(values, prepend=np.inf) != 0
            stamps = np.datetime64("2024-01-01", "ms") + 60_000 * minutes + rng.integers(0, 300, len(minutes))
            pairs = zip(values[changed].tolist(), stamps[changed].astype(str).tolist(), strict=True)
            file.writelines(f"sensor.{name},{value},{stamp}Z\n" for value, stamp in pairs)
            rows += int(changed.sum())
    return rows


def measure(path: Path) -> tuple[float, float]:
    """Seconds of CPU, and the peak in MB of what Python, numpy and Arrow allocate. Imports do not count."""
    import pyarrow

    channels = {name: {"column": f"sensor.{name}", "unit": unit} for name, unit in UNITS.items()}
    text = json.dumps({"specimen": {"area": "2 m2"}, "fluid": "water", "log": {"channels": channels}})
    setup = documents.parse(text, "setup").validate(Setup)
    load_log(setup, [path])
    start = time.process_time()
    load_log(setup, [path])
    seconds = time.process_time() - start
    tracemalloc.start()
    load_log(setup, [path])
    return seconds, (tracemalloc.get_traced_memory()[1] + pyarrow.default_memory_pool().max_memory()) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30, help="of the smaller file")
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure(options.measure)))
        return
    found = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "history.csv"
        for days in (options.days, 10 * options.days):
            rows = write(path, days)
            seconds, megabytes = json.loads(
                subprocess.check_output([sys.executable, __file__, "--measure", path])
            )
            print(f"{days} days, {rows:,} rows: {seconds:.2f} s of CPU, {megabytes:.0f} MB", flush=True)
            found.append((seconds, megabytes))
    print("{:.1f} times the time, {:.1f} times the memory".format(*np.divide(found[1], found[0])))


if __name__ == "__main__":
    main()
