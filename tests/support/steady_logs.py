"""Made-up steady logs with known truth, and a campaign to judge them."""

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.campaign import Campaign
from heliotest.knowledge import documents
from heliotest.knowledge.rulebook.files import load_rules
from heliotest.knowledge.rulebook.settings import apply_settings
from heliotest.plans.setup import Setup

NOON = 1_717_243_200.0  # 2024-06-01T12:00Z
CLEAR = {
    "irradiance": 900.0,
    "diffuse": 100.0,
    "incidence": 10.0,
    "wind": 3.0,
    "ambient": 20.0,
    "inlet": 40.0,
    "outlet": 46.0,
    "flow": 0.04,
    "shaded": 0.0,
}
UNITS = {"irradiance": "W/m2", "diffuse": "W/m2", "incidence": "deg", "wind": "m/s", "flow": "kg/s"}
SETUP = """\
specimen: {name: Mounting, area: 2 m2, max_temperature: 90 C}
fluid: {density: {20: 1000}, heat_capacity: {20: 4000}}
"""


def steady(minutes=30, step=4.0, time=None, **changed):
    """A value may be a number, an array, or a function of the seconds since noon."""
    seconds = np.arange(step, minutes * 60 + step / 2, step) if time is None else np.asarray(time, float)
    values = {k: v(seconds) if callable(v) else v for k, v in (CLEAR | changed).items() if v is not None}
    return Samples(NOON + seconds, {k: v + np.zeros(len(seconds)) for k, v in values.items()})


def campaign_for(samples, rules="huang-1990", settings=(), setup=SETUP, step=4.0, masks=()):
    context = Context(documents.parse(setup, "setup.yaml").validate(Setup), tuple(samples.channels), step)
    book = apply_settings(load_rules(rules), settings)
    return Campaign(context, book, ["steady-state"], samples.between, masks)


def judged(samples, *arguments, **options):
    campaign = campaign_for(samples, *arguments, **options)
    campaign.feed(samples)
    return campaign


def last_judgement(samples, *arguments, **options):
    return judged(samples, *arguments, **options).judges["steady-state"].explain_latest()


def curve_log(fr_ta=0.7, fr_ul=5.0, inlets=range(20, 91, 10), minutes=11):
    """Samples of a collector that follows that straight line exactly, at each inlet in turn."""
    seconds = np.arange(4, len(inlets) * minutes * 60 + 1, 4)
    inlet = np.array(inlets, float)[(seconds - 1) // (minutes * 60)]
    rise = (fr_ta * 900 - fr_ul * (inlet - 20)) * 2 / (0.04 * 4000)
    return steady(time=seconds, inlet=inlet, outlet=inlet + rise, wind=1 + (inlet - 20) / 25)


def write_log(folder, samples, setup=SETUP):
    """Returns the paths of a setup file and its log."""
    stamps = np.datetime_as_string(samples.time.astype("datetime64[s]"))
    lines = [",".join(["time", *samples.channels])]
    lines += [
        ",".join([t, *map(str, row)]) for t, *row in zip(stamps, *samples.channels.values(), strict=True)
    ]
    (folder / "log.csv").write_text("\n".join(lines) + "\n")
    mapped = "".join(
        f"    {name}: {{column: {name}{'' if name == 'shaded' else ', unit: ' + UNITS.get(name, 'C')}}}\n"
        for name in samples.channels
    )
    (folder / "setup.yaml").write_text(
        f"{setup}log:\n  time: {{column: time, zone: UTC}}\n  channels:\n{mapped}"
    )
    return folder / "setup.yaml", folder / "log.csv"


def write_variant(folder, body, extends="huang-1990", name="lab.yaml"):
    """A rule file that changes the steady-state test; `body` starts on line 4."""
    indented = "".join(f"    {line}\n" for line in body.strip("\n").splitlines())
    (folder / name).write_text(f"extends: {extends}\ntests:\n  steady-state:\n{indented}")
    return folder / name
