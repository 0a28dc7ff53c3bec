"""Commands and replies as a rig file or a profile writes them, with `{value}` or `{hex}` for the number."""

import re

from heliotest.io.drivers.driver import NUMBER
from heliotest.io.drivers.faults import Refused
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.actuators import Actuator, Commanded
from heliotest.plans.rig_file.instruments import PLACEHOLDER, read_pair, written_unit

USUAL_TOLERANCE = 0.002  # of an output's range
SET_POINT_TOLERANCE = 0.06  # K; some baths keep only one decimal


def has_number(template: str) -> bool:
    return any(name.startswith(("value", "hex")) for name in PLACEHOLDER.findall(template))


def fill(template: str, value: float = 0.0, **words: object) -> str:
    """`{hex}` is a signed 16-bit number in four digits."""

    def text(placeholder: re.Match[str]) -> str:
        name, _, layout = placeholder[1].partition(":")
        if name == "hex":
            if not -0x8000 <= round(value) <= 0x7FFF:
                raise Refused(f"cannot be sent {value:g}, which does not fit into four hexadecimal digits")
            return f"{round(value) & 0xFFFF:04X}"
        if name == "value":
            return format(value, layout) if layout else f"{round(value, 6) + 0.0:f}".rstrip("0").rstrip(".")
        return str(words.get(name, placeholder[0]))

    return PLACEHOLDER.sub(text, template)


def pattern_of(template: str) -> str:
    """A regular expression for the text, whose first group is the number."""
    parts = PLACEHOLDER.split(template)
    parts[::2] = map(re.escape, parts[::2])
    parts[1::2] = ["([0-9A-Fa-f]{4})" if name == "hex" else rf" *({NUMBER})" for name in parts[1::2]]
    return "".join(parts)


def number_in(template: str, text: str) -> float:
    """The number that a group of `pattern_of(template)` holds."""
    return float(int.from_bytes(bytes.fromhex(text), "big", signed=True) if "{hex}" in template else text)


def signal_of(name: str, actuator: Actuator) -> tuple[str | None, float]:
    """The unit of a commanded `Output`, and its tolerance."""
    unit, tolerance = None, 0.0
    if actuator.range:
        unit = actuator.unit or written_unit(actuator.range[1])
        low, high = read_pair(actuator.range, unit, "range")
        tolerance = USUAL_TOLERANCE * abs(high - low)
    elif name == "circulator":
        if actuator.unit not in (None, "C"):
            raise KeyProblem("a set point is in C; convert it with 'scale' and 'offset'", "unit")
        unit, tolerance = "C", SET_POINT_TOLERANCE
    if (unit or not (actuator.start and actuator.stop)) and not has_number(actuator.command or ""):
        switch = "" if unit else ", or 'start' and 'stop'"
        raise KeyProblem(f"give the 'command' that sets it, like 'VOLT {{value}}'{switch}", "command")
    return unit, tolerance if actuator.tolerance is None else actuator.tolerance


def commands_for(actuator: Commanded, signal: float, *, is_switch: bool) -> list[str]:
    if is_switch and actuator.start and actuator.stop:
        return list(actuator.start if signal else actuator.stop)
    return [fill(actuator.command or "", (signal - actuator.offset) / actuator.scale)]
