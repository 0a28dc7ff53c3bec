"""Times the record and the report on the Graz year, and a live run's commits over weeks."""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import sunpeek_exampledata

import heliotest
from heliotest.io.record import RECORD_FILE, Record
from heliotest.records import outputs
from heliotest.records.verify import verify

SETUP = Path(__file__).resolve().parents[2] / "shared/data/fhw/setup.yaml"
CHANNELS = 20
ROWS_A_DAY = 86400 // 4


def timed(work: Callable[[], object]) -> str:
    start, cpu = time.perf_counter(), time.process_time()
    work()
    return f"{time.perf_counter() - start:.3f} s ({time.process_time() - cpu:.3f} s of CPU)"


def megabytes(path: Path) -> str:
    return f"{path.stat().st_size / 1e6:.1f} MB"


def year(folder: Path, rules: str, settings: list[str]) -> None:
    log = sunpeek_exampledata.DEMO_DATA_PATH_1YEAR
    result = heliotest.analyze(SETUP, log, rules=rules, settings=settings, out=folder / rules)
    print(f"The Graz year under {rules}")
    written = timed(lambda: outputs.publish(result.folder))
    print(f"  report: {megabytes(result.report)} (target 5 MB), in {written}")
    with Record.open(result.folder) as record:
        samples = record.samples()
        middle = samples.time[len(samples) // 2]
        print(f"  one hour read in {timed(lambda: record.samples(middle, middle + 3600))}")

    def store() -> None:
        with Record.create(folder / f"{rules}-samples", {}) as record:
            record.add_samples(samples)

    print(f"  record: {megabytes(result.folder / RECORD_FILE)}, its samples stored in {timed(store)}")
    print(f"  verified in {timed(lambda: verify(result.folder))}")


def live(folder: Path, days: int) -> None:
    noise = np.random.default_rng(0).normal(20, 0.05, (10_000, CHANNELS)).tolist()
    rows = [{f"tank:{probe}": value for probe, value in enumerate(row)} for row in noise]

    def add(record: Record, numbers: range, commit_every: int) -> None:
        for number in numbers:
            record.add_row(4.0 * number, rows[number % len(rows)])
            if number % commit_every == 0:
                record.commit()

    print(f"A run with {CHANNELS} channels every 4 s")
    with Record.create(folder / "commits", {}) as record:
        print(f"  2,048 samples, each committed: {timed(lambda: add(record, range(2048), 1))}")
    with Record.create(folder / "weeks", {}) as record:
        tracemalloc.start()
        for day in range(days):
            tracemalloc.reset_peak()
            add(record, range(day * ROWS_A_DAY, (day + 1) * ROWS_A_DAY), 100)
            if day in (0, days - 1):
                peak = tracemalloc.get_traced_memory()[1] / 1e6
                print(f"  peak memory on day {day + 1}: {peak:.1f} MB (target: flat)")
        tracemalloc.stop()
    print(f"  record after {days} days: {megabytes(folder / 'weeks' / RECORD_FILE)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one standard, and three days of a run")
    quick = parser.parse_args().quick
    with tempfile.TemporaryDirectory() as scratch:
        year(Path(scratch), "iso-24194", [])
        if not quick:
            year(Path(scratch), "mccumber-1978", [])
            year(Path(scratch), "huang-1990", ["sampling.max=60"])
        live(Path(scratch), 3 if quick else 28)


if __name__ == "__main__":
    main()
