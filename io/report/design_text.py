"""Exported parameters in each design tool's own syntax. Users' words stay names and comments."""

import json
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

from heliotest.engine.results.design_tools import Field
from heliotest.knowledge.json_types import Json

_WITH_NOTES = ("energyplus", "trnsys", "modelica")
"""The others' JSON is passed to the program as it is, so it can hold nothing more."""
_COMMENT = {"energyplus": "! ", "trnsys": "* ", "modelica": "// "}


def _rounded(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.6g}") + 0.0
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return [_rounded(item) for item in value] if isinstance(value, list) else value


def _ascii(text: str) -> str:
    """On one line. Input decks are read in whatever code page the computer has."""
    spelt = re.sub(r" ?°(?!C)", " deg", text).replace("±", "+-").replace("−", "-")
    plain = unicodedata.normalize("NFKD", " ".join(spelt.split())).encode("ascii", "ignore").decode()
    return "".join(filter(str.isprintable, plain))


def as_json(target: str, fields: Sequence[Field], notes: Sequence[str]) -> Json:
    """What is lacking is null; for SAM, which takes no null, it is left out."""
    values = {}
    for field in fields:
        value = _rounded(field.value)
        if target == "sunpeek" and isinstance(value, float):
            value = {"magnitude": value, "units": field.unit}
        if value is not None or target != "sam":
            values[field.name] = value
    return values | ({"notes": list(notes)} if target in _WITH_NOTES else {})


def _remark(field: Field) -> str:
    return " ".join(filter(None, (field.unit, "LACKING" * (field.value is None))))


def _energyplus(name: str, fields: Sequence[Field]) -> list[str]:
    lines = ["SolarCollectorPerformance:FlatPlate,"]
    for field in fields:
        value = "" if field.value is None else str(_rounded(field.value))
        value = " ".join(re.sub(r"[,;!]", " ", _ascii(value)).split())[:100]
        value = (value or "Collector") if field.name == "Name" else value
        label = field.name + f" {{{field.unit}}}" * bool(field.unit) + " LACKING" * (field.value is None)
        lines.append(f"  {value + (';' if field is fields[-1] else ','):<24} !- {label}")
    return lines


def _trnsys(name: str, fields: Sequence[Field]) -> list[str]:
    return [f"PARAMETERS {len(fields)}"] + [
        f"{'LACKING' if field.value is None else _rounded(field.value):<12} ! {number} {field.name}"
        + f", {field.unit}" * bool(field.unit)
        for number, field in enumerate(fields, 1)
    ]


def _modelica(name: str, fields: Sequence[Field]) -> list[str]:
    identifier = "Collector_" + "_".join(re.findall(r"[A-Za-z0-9]+", _ascii(name)))
    lines = [f"record {identifier.rstrip('_')} = Buildings.Fluid.SolarCollectors.Data.GenericEN12975 ("]
    for field in fields:
        if field.value is None:
            lines.append(f"  // {field.name}= {_remark(field)}")
            continue
        # The library compares the last angle with pi / 2, so angles keep all their digits.
        value = str(field.value if field.name == "incAngDat" else _rounded(field.value))
        value = value.replace("[", "{").replace("]", "}") + "," * (field is not fields[-1])
        lines.append(f"  final {field.name}={value}" + f" // {field.unit}" * bool(field.unit))
    return [*lines, ");"]


def _python(opening: str, fields: Sequence[Field]) -> list[str]:
    lines = [
        f"    {'# ' * (field.value is None)}{field.name}={_rounded(field.value)!r},"
        + f"  # {_remark(field)}" * bool(_remark(field))
        for field in fields
    ]
    return [f"{opening} = dict(", *lines, ")"]


def _sam(name: str, fields: Sequence[Field]) -> list[str]:
    return [*_python("collector", fields), "# With PySAM.Swh: model.SWH.assign(collector)"]


def _oemof(name: str, fields: Sequence[Field]) -> list[str]:
    return [*_python("collector", fields), "# With oemof.thermal: flat_plate_precalc(..., **collector)"]


def _sunpeek_value(value: Any) -> str:
    if not isinstance(value, dict):
        return ascii(value)
    if "magnitude" in value:
        return f"Q({json.dumps(value['magnitude'])}, {value['units']!r})"
    parts = (f"{key}={_sunpeek_value(item)}" for key, item in value.items() if key != "method_type")
    return f"iam_methods.{value['method_type']}({', '.join(parts)})"


def _sunpeek(name: str, fields: Sequence[Field]) -> list[str]:
    return [
        "from sunpeek.common.unit_uncertainty import Q",
        "from sunpeek.components import CollectorQDT, iam_methods",
        "",
        "collector = CollectorQDT(",
        *(
            f"    # {key}= LACKING" if value is None else f"    {key}={_sunpeek_value(value)},"
            for key, value in as_json("sunpeek", fields, ()).items()
        ),
        ")",
    ]


_WRITERS = {
    "sam": _sam,
    "energyplus": _energyplus,
    "trnsys": _trnsys,
    "modelica": _modelica,
    "oemof": _oemof,
    "sunpeek": _sunpeek,
}


def as_text(target: str, name: str, fields: Sequence[Field], notes: Sequence[str]) -> str:
    """Ready to paste, under the `notes` as comments."""
    mark = _COMMENT.get(target, "# ")
    comments = [
        mark + line for note in notes for line in textwrap.wrap(_ascii(note), 100, subsequent_indent="  ")
    ]
    return "\n".join([*comments, *_WRITERS[target](name, fields), ""])
