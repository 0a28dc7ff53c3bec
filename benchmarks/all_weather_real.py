"""The all-weather fit on real data, and its speed. Predictions are those of `heliotest predict`.

The Graz field is fitted on May and predicts other months. Each day of the PVT test is predicted from the
other three, beside the quasi-dynamic regression.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import sunpeek_exampledata
import yaml

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support.checkout import ROOT
from support.stepped_days import stepped_log

import heliotest

DATA = ROOT.parent / "shared/data"
MONTHS = {"April": 4, "June": 6, "July": 7, "September": 9}


def timed(setup, log, out):
    """`heliotest analyze` as a process of its own, with record and report."""
    command = [
        sys.executable,
        "-m",
        "heliotest",
        "analyze",
        setup,
        log,
        "--rules",
        "all-weather",
        "--out",
        out,
    ]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    seconds, exit_status = usage.ru_utime + usage.ru_stime, os.waitstatus_to_exitcode(status)
    return f"exit {exit_status}, {seconds:.1f} s of CPU, {usage.ru_maxrss / 1024:.0f} MiB"


def speed(folder):
    """First, since a child's peak memory starts from its parent's."""
    month = timed(DATA / "fhw/setup.yaml", sunpeek_exampledata.DEMO_DATA_PATH_1MONTH, folder / "month")
    print(f"the Graz field's May: {month} (target 30 s, 500 MB)")
    frame, setup = stepped_log("flat-plate", 0, "2017-05-05", step=4, weather=None)
    frame.to_csv(folder / "log.csv", index=False)
    (folder / "setup.yaml").write_text(yaml.safe_dump(setup), encoding="utf-8")
    print(
        f"two days at 4 s: {timed(folder / 'setup.yaml', folder / 'log.csv', folder / 'days')} (target 10 s)"
    )


def graz(folder):
    year = pd.read_csv(sunpeek_exampledata.DEMO_DATA_PATH_1YEAR, sep=";")
    month = pd.to_datetime(year["timestamps_UTC"]).dt.month
    setup = yaml.safe_load((DATA / "fhw/setup.yaml").read_text(encoding="utf-8"))
    del setup["specimen"]["rated"]
    for sensors, absent in (("all sensors", ()), ("one pyranometer", ("beam", "diffuse", "dni", "ghi"))):
        setup["log"]["channels"] = {k: v for k, v in setup["log"]["channels"].items() if k not in absent}
        fit = heliotest.analyze(setup, year[month == 5], rules="all-weather", out=folder / sensors).results
        values = fit["tests"]["all-weather"]["values"]
        found = (f"{n} {v['value']:.4g} ±{v['u95']:.2g}" for n, v in values.items() if v["u95"])
        print(f"Graz in May, {sensors} (eta0_b: target 0.733 ±0.025):", ", ".join(found), flush=True)
        for name, number in MONTHS.items():
            if fit["complete"] and (name == "June" or not absent):
                predicted = heliotest.predict(folder / sensors, setup, year[month == number])
                print(f"  {name}: measured over predicted heat {predicted['ratio']:.3f}")


def pvt(folder):
    setup = DATA / "pvt-quasi-dynamic/setup.yaml"
    days = sorted(setup.parent.glob("PVT_*.txt"))
    for rules, test in (("all-weather", "all-weather"), ("iso-9806-2017", "quasi-dynamic")):
        misses, shares = [], []
        for day in days:
            out = folder / f"{test} {day.stem}"
            heliotest.analyze(
                setup, [other for other in days if other != day], rules=rules, tests=[test], out=out
            )
            try:
                found = heliotest.predict(out, setup, day)
            except heliotest.HeliotestError as error:
                print(f"  {test} without {day.stem}: {error}")
                found = {"predicted": np.nan, "measured": np.nan}
            misses.append(found["predicted"] - found["measured"])
            shares.append(100 * misses[-1] / abs(found["measured"]))
        print(
            f"PVT, {test}: each day left out errs by",
            *(f"{miss:+.3f}" for miss in misses),
            "kWh,",
            *(f"{share:+.1f}" for share in shares),
            f"%; in the mean {np.nanmean(np.abs(misses)):.3f} kWh",
        )


def main():
    parts = {"speed": speed, "graz": graz, "pvt": pvt}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--quick", action="store_const", const=["speed"], dest="parts")
    with tempfile.TemporaryDirectory() as folder:
        for part in parser.parse_args().parts:
            parts[part](Path(folder))


if __name__ == "__main__":
    main()
