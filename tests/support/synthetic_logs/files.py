"""Writing a log, its setup and a lab's rule file."""

import json

import pandas as pd

from support.synthetic_logs.parts import AREA, WATER_CP, as_frame

UNITS = {"flow": "kg/s", "wind": "m/s", "shaded": "1", "humidity": "%"}
UNITS |= dict.fromkeys(("irradiance", "beam", "diffuse", "longwave"), "W/m2")
UNITS |= dict.fromkeys(("incidence", "longitudinal", "transversal"), "deg")


def _lines(sections):
    return "".join(f"{name}: {json.dumps(value)}\n" for name, value in sections.items())


def setup_text(specimen, heat_capacity=WATER_CP, **more):
    """A setup without its `log` section. `more` adds or replaces sections."""
    fluid = {"density": {20: 1000}, "heat_capacity": {0: heat_capacity, 120: heat_capacity}}
    return _lines({"specimen": {"area": f"{AREA} m2"} | specimen, "fluid": fluid} | more)


def write_log(folder, log, setup, float_format=None):
    """Writes the log as CSV, and `setup` with a section that reads it. Returns (setup path, log path)."""
    log = as_frame(log)
    channels = {name: {"column": name, "unit": UNITS.get(name, "C")} for name in log.columns[1:]}
    section = {"log": {"time": {"column": "time", "zone": "UTC"}, "channels": channels}}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "setup.yaml").write_text(setup + _lines(section))
    stamped = log.assign(time=pd.to_datetime(log.time, unit="s"))
    stamped.to_csv(folder / "log.csv", index=False, float_format=float_format)
    return folder / "setup.yaml", folder / "log.csv"


def write_variant(folder, body, extends="huang-1990", name="lab.yaml"):
    """A rule file that changes the steady-state test; `body` starts on line 4."""
    indented = "".join(f"    {line}\n" for line in body.strip("\n").splitlines())
    (folder / name).write_text(f"extends: {extends}\ntests:\n  steady-state:\n{indented}")
    return folder / name
