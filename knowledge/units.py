"""Units as users write them.

Base values are SI, but for temperatures (Celsius) and angles (degrees). Alone, `C` and `F` are temperatures
and `K` and `R` differences; inside a compound unit all four are differences.
"""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import unknown

Numbers = TypeVar("Numbers", float, Array)
Dimension = tuple[float, ...]
"""Powers of mass, length, time, temperature, angle and current."""

ZERO_CELSIUS = 273.15
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


class UnitError(ValueError):
    """A unit is unknown, or of the wrong kind."""


@dataclass(frozen=True)
class Unit:
    text: str
    scale: float
    dimension: Dimension
    zero: float | None = None
    """Of a temperature scale: its reading at 0 C."""

    def to_base(self, value: Numbers) -> Numbers:
        return (value - self.zero) * self.scale if self.zero else value * self.scale

    def from_base(self, value: Numbers) -> Numbers:
        return value / self.scale + self.zero if self.zero else value / self.scale


def _dimension(kg: int = 0, m: int = 0, s: int = 0, k: int = 0, deg: int = 0, amp: int = 0) -> Dimension:
    return (kg, m, s, k, deg, amp)


NONE = _dimension()
TIME = _dimension(s=1)
TEMPERATURE = _dimension(k=1)
ANGLE = _dimension(deg=1)
_BTU = 1055.05585262  # J
_GALLON = 3.785411784e-3  # m3
_FOOT = 0.3048  # m
_FAMILIES: dict[Dimension, dict[str, float]] = {
    NONE: {"1": 1, "%": 0.01, "percent": 0.01},
    _dimension(kg=1): {"kg": 1, "g": 1e-3, "t": 1e3, "lb": 0.45359237, "lbm": 0.45359237},
    _dimension(m=1): {
        **{"m": 1, "cm": 0.01, "mm": 1e-3, "km": 1e3, "ft": _FOOT, "in": 0.0254},
        **{"mi": 1609.344, "miles": 1609.344},
    },
    _dimension(m=3): {"l": 1e-3, "L": 1e-3, "ml": 1e-6, "mL": 1e-6, "cc": 1e-6, "gal": _GALLON},
    TIME: {
        **{"s": 1, "sec": 1, "ms": 1e-3, "min": 60, "h": 3600, "hr": 3600, "hour": 3600, "hours": 3600},
        **{"seconds": 1, "minutes": 60, "d": 86400, "day": 86400, "days": 86400},
    },
    _dimension(s=-1): {"Hz": 1, "kHz": 1e3},
    TEMPERATURE: {"K": 1, "mK": 1e-3, "C": 1, "F": 5 / 9, "R": 5 / 9},
    ANGLE: {"deg": 1, "degrees": 1, "°": 1, "rad": 180 / math.pi},
    _dimension(m=1, s=-1): {
        **{"mph": 0.44704, "kn": 1852 / 3600, "knots": 1852 / 3600, "kph": 1 / 3.6},
        **{"fpm": _FOOT / 60, "fps": _FOOT},
    },
    _dimension(m=3, s=-1): {"gpm": _GALLON / 60, "lpm": 1e-3 / 60, "cfm": _FOOT**3 / 60},
    _dimension(kg=1, m=2, s=-3): {"W": 1, "mW": 1e-3, "kW": 1e3, "MW": 1e6, "GW": 1e9},
    _dimension(kg=1, m=2, s=-2): {
        **{"J": 1, "kJ": 1e3, "MJ": 1e6, "GJ": 1e9, "Wh": 3600, "kWh": 3.6e6, "MWh": 3.6e9},
        **{"mWh": 3.6, "GWh": 3.6e12, "MMBtu": 1e6 * _BTU},
        **{"Btu": _BTU, "BTU": _BTU, "kBtu": 1e3 * _BTU},
    },
    _dimension(kg=1, m=-1, s=-2): {
        **{"Pa": 1, "hPa": 100, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "mbar": 100, "psi": 6894.757293168},
        **{"inHg": 3386.389, "mmHg": 133.3224, "atm": 101325},
    },
    _dimension(amp=1): {"A": 1, "mA": 1e-3},
    _dimension(kg=1, m=2, s=-3, amp=-1): {"V": 1, "mV": 1e-3, "uV": 1e-6},
    _dimension(kg=1, m=2, s=-3, amp=-2): {"ohm": 1, "kohm": 1e3},
}
_ATOMS = {name: (float(scale), dim) for dim, family in _FAMILIES.items() for name, scale in family.items()}
_ZEROS = {"C": 0.0, "F": 32.0}
_ABSOLUTE_ZEROS = {"K": ZERO_CELSIUS, "R": 491.67}
_SPELLING = str.maketrans(
    {"²": "2", "³": "3", "¹": "1", "⁻": "-", "µ": "u", "μ": "u", "º": "°", "·": " ", "*": " ", "^": ""}
    | {"℃": "C", "℉": "F", "Ω": "ohm", "\xa0": " "}
)
_TOKEN = re.compile(r"\s*(?:([A-Za-z%°]+|1)(-?\d)?|([/()]))")


def _read_product(text: str, position: int = 0) -> tuple[float, Dimension, int]:
    """All that follows a slash divides, up to the closing bracket: `W/m2 K` is `W/(m2 K)`."""
    scale, dimension, sign = 1.0, NONE, 1
    while token := _TOKEN.match(text, position):
        name, power, mark = token.groups()
        if mark == ")":
            break
        position = token.end()
        if mark == "/":
            sign = -1
            continue
        if mark == "(":
            factor, inner, position = _read_product(text, position)
            position = text.index(")", position) + 1
        elif name in _ATOMS:
            factor, inner = _ATOMS[name]
        else:
            raise UnitError(unknown("unit", name, _ATOMS))
        exponent = sign * int(power or 1)
        scale *= factor**exponent
        dimension = tuple(a + exponent * b for a, b in zip(dimension, inner, strict=True))
    return scale, dimension, position


@lru_cache(maxsize=1024)
def unit(text: str) -> Unit:
    plain = re.sub(r"(?:°|[dD]eg) ?([CFK])\b", r"\1", text.replace("**", "").translate(_SPELLING)).strip()
    # As in Btu/hr-ft2 and W/m2.K.
    plain = re.sub(r"(?<=\w)[-.](?=[A-Za-z])", " ", plain)
    if len(plain) > 60 or plain.count("(") != plain.count(")") or plain.endswith("/"):
        raise UnitError(f"cannot read the unit '{text[:60]}'")
    try:
        scale, dimension, end = _read_product(plain)
    except UnitError as error:
        raise UnitError(f"{error}" if plain.isalpha() else f"in '{text}', {error}") from None
    except (ValueError, ArithmeticError):
        end = -1
    if end != len(plain):
        raise UnitError(f"cannot read the unit '{text}'")
    return Unit(plain or "1", scale, dimension, _ZEROS.get(plain))


def convert(value: Numbers, source: str, target: str) -> Numbers:
    """Convert `value` from the unit `source` to the unit `target`.

    The target says whether a temperature or a difference is meant: 300 K is 26.85 C, and 9 F is 5 K.
    """
    given, wanted = unit(source), unit(target)
    if given.dimension != wanted.dimension:
        raise UnitError(f"'{source}' cannot be converted to {'a plain number' if target == '1' else target}")
    if wanted.zero is None:
        return value * (given.scale / wanted.scale)
    zero = _ABSOLUTE_ZEROS.get(given.text, given.zero)
    return wanted.from_base(Unit(given.text, given.scale, given.dimension, zero).to_base(value))


def split(text: str) -> tuple[float, str]:
    """`2.02 m2` as number and unit; the unit is empty for a bare number."""
    if re.match(r"\s*[-+]?\d+,\d", text):
        raise UnitError(f"'{text}' has a comma; write a decimal point, and no thousands mark")
    match = re.fullmatch(rf"\s*([-+]?{NUMBER})\s*(.*?)\s*", text.replace("−", "-"))
    if match is None or not math.isfinite(float(match[1])):
        raise UnitError(f"'{text}' is not a number with a unit")
    return float(match[1]), match[2]


def quantity(text: str, target: str) -> float:
    """Read text such as `2 m2` as a number in the unit `target`.

    Only ratios and degrees may be bare numbers.
    """
    number, written = split(text)
    if written:
        return convert(number, written, target)
    if target in ("1", "deg"):
        return number
    raise UnitError(f"'{text}' needs a unit, such as '{text.strip()} {target}'")
