"""The form of a new analysis, and the setup file that it stands for. A field's key is its place there."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import yaml
from pydantic import BaseModel

from heliotest.knowledge import channels, documents
from heliotest.knowledge.errors import HeliotestError
from heliotest.knowledge.json_types import Json
from heliotest.plans.setup import Application, AreaBasis, Kind
from heliotest.workbench.work import FieldError
from heliotest.workbench.worker import SETUP_FILE


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    hint: str = ""
    unit: str = ""
    """What a bare number is in."""
    choices: Sequence[str] = ()
    default: str = ""
    """What holds if the choice is left blank."""


_GLYCOLS = ("propylene_glycol", "ethylene_glycol")
_FLUIDS = ("", "water", *_GLYCOLS, "air", "dry-air", "therminol-66", "therminol-vp1", "syltherm-800")
READING = (
    Field("log.decimal", "Decimal mark", choices=("", "point", "comma"), default="as detected"),
    Field("log.encoding", "Encoding", "Such as cp1252."),
    Field("log.sheet", "Sheet", "Of a workbook."),
)
GROUPS = {
    "What was tested": (
        Field("specimen.name", "Name", "For the report."),
        Field("specimen.kind", "Kind", choices=get_args(Kind)),
        Field("specimen.area", "Area", unit="m2"),
        Field("specimen.area_basis", "Which area", default="gross", choices=("", *get_args(AreaBasis))),
        Field("fluid", "Fluid", choices=_FLUIDS),
        Field("glycol", "Share of glycol", unit="%"),
        Field("specimen.water_mass", "Water in the tank", unit="kg"),
        Field("specimen.tracking", "Tracking", default="fixed", choices=("", "two-axis", "single-axis")),
        Field("specimen.tilt", "Tilt", "From the horizontal.", "deg"),
        Field("specimen.azimuth", "Azimuth", "From north: 180 faces south.", "deg"),
    ),
    "Where and when": (
        Field("site.latitude", "Latitude", "Degrees, north positive."),
        Field("site.longitude", "Longitude", "Degrees, east positive."),
        Field(
            "log.time.zone",
            "The logger's time zone",
            "Europe/Vienna if its clock keeps daylight saving; else UTC or +01:00.",
        ),
        Field(
            "log.time.marks",
            "A time stamp marks",
            "An instant, or the start or end of an average.",
            choices=("", "instant", "start", "end"),
            default="instant",
        ),
    ),
}
FOLDED_GROUPS = {
    "More about the log": (
        Field("log.rows", "The rows are", default="samples", choices=("", "samples", "points")),
        Field("log.time.format", "Order of a date", "day-first, month-first, or like %d/%m/%Y %H:%M."),
        Field("log.time.unit", "Unit of elapsed time", "Such as s."),
        Field("log.time.origin", "Start of elapsed time", "Such as 2024-06-03T09:00."),
        Field(
            "log.channels.flow.at",
            "A volume meter sits at the",
            default="inlet",
            choices=("", "inlet", "outlet"),
        ),
        Field("log.missing", "Code for no reading", "Such as -999."),
    ),
    "Data sheet and field": (
        Field("specimen.max_temperature", "Highest working temperature", unit="C"),
        Field("specimen.application", "Application", choices=("", *get_args(Application))),
        Field("specimen.concentration_ratio", "Concentration ratio"),
        Field("specimen.rated.eta0_b", "Rated η0,b"),
        Field("specimen.rated.eta0_hem", "Rated η0,hem"),
        Field("specimen.rated.kd", "Rated Kd"),
        Field("specimen.rated.b0", "Rated b0"),
        Field("specimen.rated.a1", "Rated a1", "W/(m² K)"),
        Field("specimen.rated.a2", "Rated a2", "W/(m² K²)"),
        Field("specimen.rated.a5", "Rated a5", "J/(m² K)"),
        Field("specimen.rows", "Rows of collectors"),
        Field("specimen.row_spacing", "Spacing of the rows", unit="m"),
        Field("specimen.slant_length", "Slant length of a row", unit="m"),
    ),
    "Calibration, at 95 %": (
        Field("uncertainty.irradiance", "Irradiance", unit="%"),
        Field("uncertainty.flow", "Flow", unit="%"),
        Field("uncertainty.inlet", "Inlet", unit="K"),
        Field("uncertainty.outlet", "Outlet", unit="K"),
        Field("uncertainty.ambient", "Ambient", unit="K"),
    ),
}
_FIELDS = {one.key: one for group in (READING, *GROUPS.values(), *FOLDED_GROUPS.values()) for one in group}
CHANNELS = sorted({*channels.MEASURED, *channels.TABLE} - {"segment", "idle"})


class Assignment(BaseModel):
    column: str
    channel: str
    unit: str = ""


class Answers(BaseModel):
    """A filled-in form. With `text`, that is the setup, and the fields and columns do not count."""

    fields: dict[str, str] = {}
    columns: list[Assignment] = []
    time_columns: list[str] = []
    waivers: str = ""
    """A line for each, like `wind: not measured`."""
    text: str | None = None


def _channels(columns: Sequence[Assignment]) -> Json:
    """Several columns for one channel are its probes."""
    found: Json = {}
    for name in dict.fromkeys(one.channel for one in columns if one.channel):
        own = [one for one in columns if one.channel == name]
        if len(units := {one.unit.strip() for one in own}) > 1:
            raise FieldError(f"the columns of {name} must share one unit", f"log.channels.{name}.unit")
        found[name] = {"column": _one_or_all([one.column for one in own])}
        found[name] |= {"unit": unit} if (unit := units.pop()) else {}
    return found


def _waivers(text: str) -> Json:
    lines = [line.partition(":") for line in text.splitlines() if line.strip()]
    if not all(rule.strip() and reason.strip() for rule, _, reason in lines):
        raise FieldError("write each as a rule and a reason, like 'wind: not measured'", "waive")
    return {rule.strip(): reason.strip() for rule, _, reason in lines}


def _one_or_all(names: list[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else names


def _data(answers: Answers) -> Json:
    data: Json = {"format": "1", "site": {}, "specimen": {}, "fluid": {}, "log": {"time": {}}}
    if answers.time_columns:
        data["log"]["time"]["column"] = _one_or_all(answers.time_columns)
    data["log"]["channels"] = _channels(answers.columns)
    for key, field in _FIELDS.items():
        if not (text := answers.fields.get(key, "").strip()):
            continue
        *parents, last = key.split(".")
        owner = data
        for parent in parents:
            owner = owner.setdefault(parent, {})
        owner[last] = f"{text} {field.unit}" if field.unit and re.fullmatch(r"[-+\d.,]+", text) else text
    data["waive"] = _waivers(answers.waivers)
    share = data.pop("glycol", None)
    if data["fluid"] in _GLYCOLS:
        if share is None:
            raise FieldError("fill this in", "glycol")
        data["fluid"] = {data["fluid"]: share}
    if not data["log"]["time"]:
        del data["log"]["time"]
    return {key: value for key, value in data.items() if value or key == "specimen"}


class _Dumper(yaml.SafeDumper):
    """heliotest reads every value as text, so only what it would take for a blank needs quotes."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [rule for rule in rules if rule[0].endswith((":null", ":merge"))]
        for first, rules in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }


def setup_text(answers: Answers) -> str:
    if answers.text is not None:
        return answers.text
    return yaml.dump(_data(answers), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000)


def leaves(data: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in data.items():
        yield from leaves(value, f"{above}{key}.") if isinstance(value, dict) else [(above + key, value)]


def _listed(value: object) -> list[str]:
    return [str(item) for item in (value if isinstance(value, list) else [value]) if item is not None]


def answers_of(data: Json) -> Answers:
    """As much of a setup as the form can hold."""
    flat = dict(leaves(data))
    for glycol in _GLYCOLS:
        flat |= {"fluid": glycol, "glycol": flat[key]} if (key := f"fluid.{glycol}") in flat else {}
    columns = [
        Assignment(column=column, channel=name, unit=str(flat.get(f"log.channels.{name}.unit") or ""))
        for name in CHANNELS
        for column in _listed(flat.get(f"log.channels.{name}.column"))
    ]
    fields = {
        key: text
        for key, field in _FIELDS.items()
        if isinstance(text := flat.get(key), str) and text in (field.choices or [text])
    }
    waivers = [f"{key.partition('.')[2]}: {why}" for key, why in flat.items() if key.startswith("waive.")]
    time_columns = _listed(flat.get("log.time.column"))
    return Answers(fields=fields, columns=columns, time_columns=time_columns, waivers="\n".join(waivers))


def fits_the_form(data: Json, references: Sequence[str]) -> bool:
    """Whether the form, with rows for these columns, would give the same setup back."""
    answers = answers_of(data)
    named = [one.column for one in answers.columns]
    try:
        return len({*named} & {*references}) == len(named) and _data(answers) == {"format": "1"} | data
    except FieldError:
        return False


def blame(error: HeliotestError, setup: str) -> tuple[str, str]:
    """The key of the field that an error is about, or '', and the message to put there."""
    if isinstance(error, FieldError):
        return error.field, error.message
    if (error.file or "").startswith("--set"):
        return "settings", f"{(error.file or '').removeprefix('--set ')}: {error.message}"
    if error.file != SETUP_FILE:
        return "", str(error)
    try:
        places = documents.parse(setup, SETUP_FILE).places
    except HeliotestError:
        return "setup", error.message
    path = max((path for path, place in places.items() if place.line == error.line), key=len, default=())
    key = ".".join(str(part) for part in path if part != "format")
    message = error.message.removeprefix(f"{key}: ")
    if missing := re.fullmatch(r"'(\w+)' is missing", message):
        key = f"{key}.{missing[1]}".lstrip(".")
    if key.startswith("waive."):
        return "waive", f"{key.removeprefix('waive.')}: {message}"
    if "specimen.rated" in message:
        lacking = [
            own for word in re.findall(r"\w+", message) if (own := f"specimen.rated.{word}") in _FIELDS
        ]
        key = next(iter(lacking), key)
    # A message about something that is absent names its key, and points at whatever is near.
    named = [one for one in _FIELDS if "." in one and re.search(rf"\b{re.escape(one)}\b", message)]
    key = named[0] if named and key not in _FIELDS else key
    return "glycol" if key.removeprefix("fluid.") in _GLYCOLS else key or "setup", message
