"""How the archives beside this file were made. They stand for users' records: never make them anew.

    PYTHONPATH=tests python make.py COMMAND FOLDER

COMMAND runs release 0.1.0 of heliotest. Every path given to it is relative, so that a record names no folder
of the computer that made it. Each archive holds the inputs, and the record with its files in `out`.
"""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from support.synthetic_logs import dynamic, files, sky, stepped

HEATERS = """\
site: {latitude: 25.02, longitude: 121.54, zone: Asia/Taipei}
specimens:
  A: {kind: thermosyphon, area: 3.71 m2, water_mass: 272 kg, tilt: 25 deg, azimuth: 180 deg}
  B: {kind: thermosyphon, area: 39.7 ft2, water_mass: 290 kg, tilt: 25 deg, azimuth: 180 deg}
fluid: water
uncertainty: {tank: 0.3 K, irradiance: 2.5 %}
"""
UNFINISHED = {
    "plan.yaml": """\
rules: lab.yaml
hours: {from: "11:00", to: "11:45"}
tests:
  steady-state: {flow: 0.02 kg/(s m2), inlets: [30 C, 40 C, 50 C]}
rig: rig.yaml
setup: flat-plate
""",
    "lab.yaml": """\
extends: huang-1990
tests:
  steady-state:
    criteria:
      wind: {max: 5 m/s}
    campaign:
      points-per-inlet: null
      enough-points: {min: 3}
""",
    "rig.yaml": "period: 10 s\nidle_period: 10 min\nsimulation: {kind: liquid}\n",
}
RATED = {"eta0_b": 0.75, "kd": 0.9, "b0": 0.15, "a1": 3.5, "a2": 0.015, "a5": 8000}


def analysis(rules, test):
    return [["analyze", "setup.yaml", "log.csv", "--rules", rules, "--test", test, "--out", "out"]]


def collector(folder, test, log):
    uncertainty = {"inlet": "0.05 K", "outlet": "0.05 K", "flow": "1 %", "irradiance": "2 %"}
    stepped.write(folder, log.round(3), fluid="water", uncertainty=uncertainty)
    return analysis("huang-1990", test)


def outdoors(folder, rules, test, log, kind="glazed"):
    files.write_log(folder, log, dynamic.dynamic_setup(log, kind), "%.2f")
    return analysis(rules, test)


def field(folder, rules, test):
    log = dynamic.liquid_log(2, levels=(20, 40, 60), cloudy=(0, 0, 0), step=60, hours=8)
    specimen = {"area": "2 m2", "tilt": 45, "azimuth": 180, "tracking": "fixed", "rated": RATED}
    site = {"latitude": sky.LATITUDE, "longitude": sky.LONGITUDE}
    setup = files.setup_text(specimen, site=site, fluid={"propylene_glycol": "30 %"})
    files.write_log(folder, log.drop(columns="longwave"), setup, "%.2f")
    return analysis(rules, test)


def heaters(folder, test):
    (folder / "setup.yaml").write_text(HEATERS)
    (folder / "rig.yaml").write_text("period: 120 s\nsimulation: {kind: thermosyphon}\n")
    (folder / "plan.yaml").write_text(
        f"rules: cns-b7277\ntests:\n  {test}:\nrig: rig.yaml\nsetup: setup.yaml\n"
    )
    return [["run", "plan.yaml", "--days", "3", "--seed", "1", "--out", "out"]]


def steady(folder):
    exclusion = ["exclude", "out", "2024-06-21T09:20", "2024-06-21T09:21", "--by", "NAME", "--reason", "dew"]
    return [*collector(folder, "steady-state", stepped.steady_log(minutes=40)), exclusion]


def unfinished(folder):
    for name, text in UNFINISHED.items():
        (folder / name).write_text(text)
    return [["run", "plan.yaml", "--days", "1", "--seed", "1", "--out", "out"]]


RECORDS = {
    "steady-state": steady,
    "time-constant": lambda folder: collector(folder, "time-constant", stepped.step_log()),
    "angle-modifier": lambda folder: collector(folder, "angle-modifier", stepped.angle_log()),
    "quasi-dynamic": lambda folder: outdoors(
        folder, "iso-9806-2017", "quasi-dynamic", dynamic.liquid_log(1, step=60, hours=6)
    ),
    "unglazed": lambda folder: outdoors(
        folder,
        "iso-9806-2017",
        "quasi-dynamic",
        dynamic.liquid_log(2, dynamic.UNGLAZED, (0, 10, 18), (0, 1, 1), step=120, hours=8),
        "unglazed",
    ),
    "air-dynamic": lambda folder: outdoors(
        folder, "xu-2012", "air-dynamic", dynamic.air_log(1, cloudy=(0,)), "air"
    ),
    "field": lambda folder: field(folder, "mccumber-1978", "field"),
    "power-check": lambda folder: field(folder, "iso-24194", "power-check"),
    "collecting": lambda folder: heaters(folder, "collecting"),
    "cooling": lambda folder: heaters(folder, "cooling"),
    "unfinished-run": unfinished,
}


def anonymous(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


def make(name, command, target):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for arguments in RECORDS[name](folder):
            status = subprocess.run([command, *arguments], cwd=folder, check=False).returncode
            assert status in (0, 3), name
        (folder / "log.csv").unlink(missing_ok=True)
        with tarfile.open(target / f"{name}.tar.xz", "w:xz") as archive:
            for path in sorted(folder.iterdir()):
                archive.add(path, path.name, filter=anonymous)


if __name__ == "__main__":
    for name in sys.argv[3:] or RECORDS:
        make(name, sys.argv[1], Path(sys.argv[2]))
