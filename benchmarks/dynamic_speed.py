"""Times `heliotest analyze` on four whole days of a quasi-dynamic test at 6 s, from CSV to report."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support.synthetic_logs import dynamic as logs
from support.synthetic_logs.files import write_log


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one repeat in place of three")
    repeats = 1 if parser.parse_args().quick else 3
    log = logs.liquid_log(0, levels=(0, 20, 40, 60), cloudy=(1, 0, 1, 1), step=6, hours=24)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        calibration = {
            "inlet": "0.05 K",
            "outlet": "0.05 K",
            "ambient": "0.3 K",
            "flow": "1 %",
            "irradiance": "2 %",
        }
        files = write_log(folder, log, logs.dynamic_setup(log, uncertainty=calibration), "%.3f")
        command = [sys.executable, "-m", "heliotest", "analyze", *files]
        command += ["--rules", "iso-9806-2017", "--test", "quasi-dynamic", "--json"]
        costs = []
        for repeat in range(repeats):
            began, cpu = time.perf_counter(), os.times().children_user + os.times().children_system
            done = subprocess.run([*command, "--out", folder / str(repeat)], capture_output=True, text=True)
            costs.append(
                (time.perf_counter() - began, os.times().children_user + os.times().children_system - cpu)
            )
            if done.returncode not in (0, 3):
                sys.exit(done.stdout + done.stderr)
    test = json.loads(done.stdout)["tests"]["quasi-dynamic"]
    print(f"{len(log)} samples, {test['points']['accepted']} points, {len(test['left_out'])} days left out")
    print("{:.1f} s, {:.1f} s of CPU (target: under 10 s)".format(*min(costs)))


if __name__ == "__main__":
    main()
