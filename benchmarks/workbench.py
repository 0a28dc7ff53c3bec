"""Times the workbench's answers on the Graz year, and reads the server's peak memory. Needs Linux.

It gives each request's time, and the server's processor time, which other work disturbs less.
"""

import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

from field_year import HELIOTEST, SHARED, YEAR

LIMITS = {
    "iso-24194": ("irradiance-floor.min", (500, 550, 650, 700, 750)),
    "ashrae-93-1977": ("irradiance-steady.max", (1, 2, 3, 4, 6)),
}
CHANNELS = ("irradiance", "beam", "inlet", "outlet", "ambient", "wind", "power", "incidence")
SPANS = [timedelta(days=days) for days in (365, 90, 30, 13, 7, 1, 1 / 24, 1 / 1440)]
FIRST = datetime(2017, 1, 1, tzinfo=UTC)


class Served:
    def __init__(self, folder: Path) -> None:
        command = [*HELIOTEST, "serve", folder, "--port", "0", "--json"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        said = ""
        while not said.rstrip().endswith("}"):
            said += self.process.stdout.readline() or sys.exit("the server did not start")
        self.url = json.loads(said)["url"]

    def processor_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6

    def cost(self, path: str, body: object = None) -> tuple[float, float]:
        data = None if body is None else json.dumps(body).encode()
        request = Request(self.url + path, data, {"Content-Type": "application/json"})
        start, used = time.perf_counter(), self.processor_seconds()
        build_opener(ProxyHandler({})).open(request).read()
        return time.perf_counter() - start, self.processor_seconds() - used


def tell(what: str, costs: list[tuple[float, float]], target: str = "") -> None:
    wall, used = (
        f"{statistics.median(each):.2f} s, worst {max(each):.2f}" for each in zip(*costs, strict=True)
    )
    print(f"  {what}: {wall}; of CPU {used}{target and f' (target {target})'}")


def measure(served: Served, job: str) -> None:
    chance = random.Random(1)

    def zoom(span: timedelta) -> tuple[float, float]:
        start = FIRST + (SPANS[0] - span) * chance.random()
        query = {"start": start.isoformat(), "end": (start + span).isoformat(), "channel": CHANNELS}
        return served.cost(f"parts/chart/{job}?{urlencode(query, doseq=True)}")

    tell("opening the page", [served.cost(f"jobs/{job}")])
    tell("its first drawing", [zoom(SPANS[0])], "0.5 s")
    tell("a zoom", [zoom(span) for span in SPANS * 3], "0.5 s")
    moments = [FIRST + timedelta(days=chance.randrange(364), hours=chance.uniform(8, 14)) for _ in range(20)]
    clicks = [served.cost(f"parts/why/{job}?{urlencode({'at': at.isoformat()})}") for at in moments]
    tell("a click", clicks, "0.5 s")
    key, values = LIMITS[job]
    tell("opening Tune", [served.cost(f"tune/{job}")])
    trials = [served.cost(f"parts/trial/{job}", {"settings": {key: str(value)}}) for value in values]
    tell("a moved limit", trials, "1.5 s")
    print(f"  peak memory: {served.peak_megabytes():.0f} MB (target 600)")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for rules in LIMITS:
            analysis = ["analyze", SHARED / "data/fhw/setup.yaml", YEAR, "--rules", rules]
            subprocess.run(
                [*HELIOTEST, *analysis, "--out", Path(scratch, rules)], capture_output=True, check=True
            )
            print(f"{rules}, median and worst:")
            served = Served(Path(scratch))
            try:
                measure(served, rules)
            finally:
                served.process.terminate()
                served.process.wait()


if __name__ == "__main__":
    main()
