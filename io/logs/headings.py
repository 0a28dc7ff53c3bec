"""Column headings: a name, a unit, and the other spellings that find the column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from heliotest.knowledge import units
from heliotest.knowledge.errors import nearest

_BRACKETS = re.compile(r"\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\)|\{[^{}]*\}")
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_SPELLINGS = {
    **dict.fromkeys(("c", "oc", "degc", "celsius", "gradc", "degreesc", "degreec", "degreescelsius"), "C"),
    **dict.fromkeys(("degf", "fahrenheit", "degreesf"), "F"),
    **dict.fromkeys(("w/m2", "wm2", "wm-2", "w/qm", "wprom2", "wperm2", "watts/meter2", "watt/m2"), "W/m2"),
    **dict.fromkeys(("m/s", "ms-1", "meters/second", "meter/second", "mps"), "m/s"),
    **dict.fromkeys(("deg", "grad", "degree", "degrees", "°"), "deg"),
    **dict.fromkeys(("%rh", "%rf", "rh%", "pct", "percent"), "%"),
    **dict.fromkeys(("l/h", "ltr/h", "lph", "l/std"), "l/h"),
    **dict.fromkeys(("lbm/hr", "lbm/h", "lb/hr", "lbs/hr"), "lb/h"),
    **dict.fromkeys(("fpm", "ft/min"), "ft/min"),
    **dict.fromkeys(("vdc", "volts", "volt"), "V"),
    **{
        "miles/hour": "mph",
        "kmh": "km/h",
        "kelvin": "K",
        "mj/m2": "MJ/m2",
        "bar": "bar",
        "hpa": "hPa",
        "watts": "W",
    },
    **{
        "kwh": "kWh",
        "kw": "kW",
        "gpm": "gpm",
        "lpm": "l/min",
        "l/min": "l/min",
        "mph": "mph",
        "sec": "s",
        "seconds": "s",
    },
}
# Units that a bare word at the end of a name may stand for: `T_in` is not in inches.
_SUFFIXES = {
    *("C", "F", "K", "W", "kW", "MW", "%", "deg", "s", "min", "h", "Pa", "hPa", "kPa", "bar", "mbar", "mph"),
    *("gpm", "W/m2", "kW/m2", "MJ/m2", "kWh/m2", "m/s", "km/h", "mV", "kg", "kWh", "m3/h", "m3/s"),
    *("Btu/(h ft2)", "ft/min"),
    *(f"{amount}/{time}" for amount in ("l", "L", "kg", "g", "lb", "gal") for time in ("s", "min", "h")),
}


@dataclass(frozen=True)
class Heading:
    text: str
    """As written."""
    name: str
    unit: str | None = None
    aliases: tuple[str, ...] = ()
    unit_is_stated: bool = True
    """False where it is only read into the name's ending, as in `tank_C`."""


def folded(text: str) -> str:
    """A name without its case, spacing and punctuation."""
    plain = unicodedata.normalize("NFKC", text).casefold()
    return "".join(letter for letter in plain if letter.isalnum() or letter in "%#+") or plain.strip()


@lru_cache(maxsize=4096)
def known_unit(text: str) -> str | None:
    """A logger's spelling of a unit, as a setup file writes it."""
    text = text.strip().removeprefix("in ")
    if _BRACKETS.fullmatch(text):
        text = text[1:-1].strip()
    text = text.replace("Â", "").replace("º", "°").replace("˚", "°")
    plain = unicodedata.normalize("NFKC", text)
    if spelling := _SPELLINGS.get(re.sub(r"[\s^_.]", "", plain).lower()):
        return spelling
    if re.fullmatch(r"btu\W*(hr?\W*(ft\^?2|sq\W*ft)|(ft\^?2|sq\W*ft)\W*hr?)\)?", plain.lower()):
        return "Btu/(h ft2)"
    try:
        return units.unit(text).text if re.search(r"[^\W\d]|%", plain) else None
    except units.UnitError:
        return None


def read_heading(text: str, unit_cell: str = "", aliases: Sequence[str] = ()) -> Heading:
    text = " ".join(text.translate(_WIDE_BRACKETS).split())
    in_brackets = [unit for group in _BRACKETS.findall(text) if (unit := known_unit(group))]
    unit = known_unit(unit_cell) or (in_brackets[-1] if in_brackets else None)
    name = " ".join(_BRACKETS.sub(" ", text).split()) or text
    others = [*aliases, name, _BRACKETS.sub(lambda group: "" if known_unit(group[0]) else group[0], text)]
    if unit_cell:
        others.append(f"{text} {unit_cell}")
    if label := re.search(r"LBL: ([^,)]+)", text):  # HOBO
        others.append(label[1])
    if named := re.fullmatch(r"(\d+) ?<(.+)>", name):  # BenchLink: the channel's number, then its name
        others.append(named[1])
        name = named[2].strip()
    parted = re.fullmatch(r"(.+?)(?:, ?| / | in | (?=°))(\S+(?: [CF])?)", name)
    if parted and unit is None and (unit := known_unit(parted[2])):
        name = parted[1]
    if unit is None and (ending := _unit_ending(name)):
        return Heading(text, name, ending[1], (*others, ending[0]), unit_is_stated=False)
    return Heading(text, name, unit, tuple(others))


def _unit_ending(name: str) -> tuple[str, str] | None:
    """`flow_l_min` as `flow` and `l/min`."""
    words = re.split(r"[_ ]+", name)
    for count in range(min(3, len(words) - 1), 0, -1):
        ending = [word for word in words[-count:] if word not in ("per", "pro")]
        unit = known_unit("/".join(ending)) if ending else None
        # `T_c` is a collector's temperature and `T_min` a minimum.
        if unit in _SUFFIXES and ending != ["c"] and (unit not in ("s", "min", "h") or len(words[0]) > 3):
            return " ".join(words[:-count]), str(unit)
    return None


def distinct(headings: Sequence[Heading]) -> list[Heading]:
    """Make names unique: a shared name becomes the whole heading, and a missing one the column's number."""
    counts = Counter(folded(heading.name) for heading in headings)
    return [
        heading
        if heading.name and counts[folded(heading.name)] == 1
        else replace(heading, name=heading.text or str(number), aliases=(*heading.aliases, heading.name))
        for number, heading in enumerate(headings, start=1)
    ]


class NoSuchColumn(LookupError):
    pass


class SeveralColumns(LookupError):
    pass


def find_column(headings: Sequence[Heading], wanted: str) -> int:
    """The closest match wins: the heading as written, then ever looser spellings, then a column's number."""
    loose, bare = folded(wanted), read_heading(wanted)
    rounds = (
        lambda heading: heading.text == wanted,
        lambda heading: heading.text.casefold().split() == wanted.casefold().split(),
        lambda heading: heading.name == wanted,
        lambda heading: loose in (folded(heading.text), folded(heading.name)),
        lambda heading: loose in map(folded, heading.aliases),
        lambda heading: (
            bare.unit is not None
            and heading.unit == bare.unit
            and folded(heading.name) in map(folded, bare.aliases)
        ),
    )
    for matches in rounds:
        found = [index for index, heading in enumerate(headings) if heading.text and matches(heading)]  # type: ignore[no-untyped-call]
        if len(found) == 1:
            return found[0]
        if found:
            choices = " and ".join(f"{index + 1} ('{headings[index].text}')" for index in found)
            raise SeveralColumns(f"'{wanted}' fits columns {choices}: give the whole heading, or the number")
    if re.fullmatch(r"[0-9]{1,9}", wanted):
        if 1 <= int(wanted) <= len(headings):
            return int(wanted) - 1
        raise NoSuchColumn(f"no column {wanted}: the columns are numbered from 1 to {len(headings)}.")
    if names := [heading.name for heading in headings if heading.text]:
        raise NoSuchColumn(f"no column '{wanted}'. {nearest(wanted, names)}")
    raise NoSuchColumn(f"no column '{wanted}': it has no header, so give the column's number, from 1.")
