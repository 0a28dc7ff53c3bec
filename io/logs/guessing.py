"""Which column is which channel, judged by names (mainly English and German), units and values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heliotest.io.logs.survey import Column
from heliotest.knowledge import channels, units
from heliotest.plans.log_format import COUNTED, VOLUME_FLOW

_T = r"(?:t|te|temp|theta|tf) ?"
_AIR = r"amb|outdoor|outside|aussen|umg|weather|dry bulb|exteri|estern"
# Strong signs and weak signs, in a name written as lower-case words.
_SIGNS: dict[str, tuple[str, str]] = {
    "tank_start": (r"(tank|speicher).*(start|begin|initial|anfang)|initial temp", ""),
    "tank_end": (r"(tank|speicher).*\b(end|ende|final)|final temp", ""),
    "pressure_drop": (
        r"press\w* ?(drop|loss|diff)|diff\w* press|druck(verl|diff|abfall)|^(delta ?|d ?)p\b",
        "",
    ),
    "absorber": (r"^(?!.*\b(in|out|inlet|outlet|ein|aus)\b).*(absorber|\bt ?abs\b)", ""),
    "temperature_rise": (r"\brise\b|delta ?t|^d ?t\b|spreizung|temp\w* ?diff", ""),
    "ambient": (rf"{_AIR}|^{_T}(a|u|ext|air|luft)\b", r"\bair\b|\bluft"),
    "inlet": (
        rf"inlet|eintritt|einlass|eingang|zulauf|entree|entrada|ingresso|\b{_T}(in|ein|i)\b",
        r"\b(in|ein|cold|kalt|rl)\b|return|ruecklauf",
    ),
    "outlet": (
        rf"outlet|austritt|auslass|ausgang|ablauf|exit|sortie|salida|uscita|\b{_T}(out|aus|o)\b",
        r"\b(out|aus|hot|warm|vl)\b|supply|vorlauf|flow temp",
    ),
    "mean": (rf"^(mean|mittel)\w*( c| temp\w*)?$|\b{_T}(m|mean)$|mean fluid", ""),
    "tank": (r"tank|speicher|storage", ""),
    "bath": (r"\bbath|\bbad\b|thermostat", ""),
    "wind_direction": (r"wind ?(dir|richt)|^w ?(d|dir|r)\b", ""),
    "wind": (r"wind|air ?(speed|velocity)|luftgeschw|^(ws|wg|vw|vi?ento?)\b", r"^[uv]\b"),
    "irradiation": (r"irradiation|einstrahlung|^h\b", ""),
    "longwave": (r"long ?wave|langwell|pyrgeo|gegenstrahl|^(e ?l|lw)\b", ""),
    "dni": (r"\bdni\b|direct normal|direktnormal|pyrhelio|^g ?bn\b", ""),
    "ghi": (r"\bghi\b|^(?!.*(dif|dir)).*\bhor(iz\w*)?\b|^g ?h\b", r"^global\b"),
    "diffuse": (r"^(?!.*(\bhor|fraction|anteil)).*(diffus|\bdti\b|^g ?(d|dif|diff)\b)", ""),
    "beam": (r"^(?!.*\bhor).*(\bbeam|\bbti\b|direkt|direct\b|^g ?(b|dir)\b)", ""),
    "irradiance": (
        r"\b(gti|poa)\b|tilted|plane|geneigt|ebene|^g( ?(t|hem|tot|coll|koll))?\b|^irradiance( w m 2)?$",
        r"irr|strahl|\bslr\b|solar ?rad|insolation|pyrano|glob|radia|^(solar|sun)$|^i\b",
    ),
    "flow": (
        r"flow(?! temp)|durchfl|(volumen|massen) ?strom|\b(vf|mf|[mv] ?(dot|punkt|pkt))\b|durchsatz",
        r"^m$|debit|caudal|portata|volum",
    ),
    "power": (r"power|leistung|\bq ?(dot|u|punkt)\b", r"^[pq]\b|energ|heat|waerme"),
    "incidence": (r"incidence|einfall|\baoi\b", r"^theta( deg)?$"),
    "rotation": (r"tracker.*(pos|angle|winkel)|rotation|drehwinkel", ""),
    "humidity": (r"humid|feucht|\br ?[hf]\b", ""),
    "pressure": (r"baro|(air|atm\w*|ambient) press|luftdruck", ""),
    "shaded": (r"shad(e|ow|ing)|schatt|covered", ""),
    "efficiency": (r"^(efficiency|wirkungsgrad|eta)\b", ""),
}
_NO_READINGS = (
    r"\b(alarm|status|set ?point|soll\w*|std|sd|stdev|max|minimum|maximum|gust|boe\w*|batt\w*|count)\b"
)
_TEMPERATURE_WORD = r"temp|^(t|te)\b"
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss", "é": "e", "δ": "delta ", "ϑ": "t "})
# Temperatures lose a tie, since their words name only a place: `rh_amb` is a humidity.
_TIE_ORDER = sorted(
    _SIGNS.keys() & channels.UNITS.keys(), key=lambda c: (channels.UNITS[c] in "CK", [*_SIGNS].index(c))
)
# A unit that one channel alone has names that channel.
_BY_UNIT_ALONE = ("flow", "wind", "irradiance")
_LOOP = ("inlet", "outlet", "flow", "temperature_rise", "mean", "power")


@dataclass(frozen=True)
class Guess:
    channel: str
    column: Column
    reason: str
    unit: str | None
    unit_reason: str | None = None
    """Given where the file does not state the unit."""
    rivals: tuple[Column, ...] = ()


def _words(column: Column) -> str:
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\D)(?=\d)", " ", column.heading.name
    )
    plain = re.sub(r"^sensor\.(solar_(?=\w))?", "", spaced.lower())  # Home Assistant's prefix
    return " ".join(re.findall(r"[^\W_]+", plain.translate(_UMLAUTS)))


def suits(column: Column, channel: str) -> bool:
    """Whether the column's unit, if it has one, is of the channel's kind."""
    if column.unit is None:
        return channels.UNITS[channel] in ("C", "K") or not re.search(_TEMPERATURE_WORD, _words(column))
    kinds = [
        channels.UNITS[channel],
        *[VOLUME_FLOW] * (channel == "flow"),
        *COUNTED.get(channel, ()) * _counts_up(column),
    ]
    return any(units.unit(column.unit).dimension == units.unit(kind).dimension for kind in kinds)


def _counts_up(column: Column) -> bool:
    steps = np.diff(column.values)
    return bool(np.sum(steps > 0) > 3 * np.sum(steps < 0))


def _score(column: Column, channel: str) -> int:
    words = _words(column)
    if not suits(column, channel) or re.search(_NO_READINGS, words) or np.isnan(column.values).all():
        return 0
    if channel == "irradiation" and column.unit is None:
        return 0
    strong, weak = _SIGNS[channel]
    if re.search(strong, words):
        return 3
    if weak and re.search(weak, words):
        return 2
    return int(column.unit is not None and channel in _BY_UNIT_ALONE)


def guess_channels(columns: Sequence[Column]) -> list[Guess]:
    """Each column goes to the channel that it fits best; of a channel's columns, the plainest name wins."""
    claims: dict[str, list[tuple[int, Column]]] = {}
    for column in columns:
        scores = {channel: _score(column, channel) for channel in _TIE_ORDER}
        if scores[best := max(scores, key=scores.__getitem__)]:
            claims.setdefault(best, []).append((scores[best], column))
    if "irradiance" not in claims and any(score < 3 for score, _ in claims.get("ghi", ())):
        claims["irradiance"] = claims.pop("ghi")
    for rivals in claims.values():
        rivals.sort(key=lambda claim: (-claim[0], len(_words(claim[1]).split())))
    _keep_one_loop(claims)
    guesses = {}
    for channel, rivals in claims.items():
        score, column = rivals[0]
        reason = "its unit" if score == 1 else "its name"
        others = tuple(other for _, other in rivals[1:])
        guesses[channel] = Guess(channel, column, reason, column.unit, rivals=others)
    if "inlet" in guesses and "outlet" in guesses and claims["inlet"][0][0] == claims["outlet"][0][0] == 2:
        _order_pair_by_warmth(guesses)
    order = [name for name in (*channels.MEASURED, *channels.TABLE) if name in guesses]
    return [_with_unit(guesses[name], guesses) for name in order]


def _keep_one_loop(claims: dict[str, list[tuple[int, Column]]]) -> None:
    """Put first, for each channel of a loop, the column with the mark that most of them can share."""
    loop = {channel: claims[channel] for channel in _LOOP if len(claims.get(channel, ())) > 1}
    marks: dict[Column, set[str]] = {}
    for rivals in loop.values():
        words = [set(_words(column).split()) for _, column in rivals]
        marks |= {
            column: own - set.intersection(*words) for (_, column), own in zip(rivals, words, strict=True)
        }
    reach = Counter(
        mark
        for rivals in loop.values()
        for mark in dict.fromkeys(m for _, c in rivals for m in sorted(marks[c]))
    )
    shared = [mark for mark, count in reach.most_common() if count > 1]
    unmarked = sum(not marks[rivals[0][1]] for rivals in loop.values())
    if not shared:
        return
    # The only flow meter may say which loop was measured.
    lone = [claims[channel][0][1] for channel in _LOOP if len(claims.get(channel, ())) == 1]
    named = [mark for mark in shared if any(mark in _words(column).split() for column in lone)]
    for rivals in loop.values():
        if named or not unmarked:
            rivals.sort(key=lambda claim: (named or shared)[0] not in marks[claim[1]])
        else:
            rivals.sort(key=lambda claim: bool(marks[claim[1]] & set(shared)))


def _order_pair_by_warmth(guesses: dict[str, Guess]) -> None:
    """Tell inlet from outlet by which is warmer, since "supply" and "return" can mean either."""
    inlet, outlet = guesses["inlet"], guesses["outlet"]
    if len(outlet.column.values) != len(inlet.column.values):  # each has its own times
        rise = np.nanpercentile(outlet.column.values, [90]) - np.nanpercentile(inlet.column.values, [90])
    else:
        rise = outlet.column.values - inlet.column.values
    if "irradiance" in guesses and len(guesses["irradiance"].column.values) == len(rise):
        sun = guesses["irradiance"].column.values
        rise = rise[sun >= np.nanpercentile(sun, 90)]
    if np.sum(rise < 0) > 0.8 * len(rise):
        guesses["inlet"] = replace(outlet, channel="inlet", reason="its values, the cooler of the pair")
        guesses["outlet"] = replace(inlet, channel="outlet", reason="its values, the warmer of the pair")


def _with_unit(guess: Guess, guesses: dict[str, Guess]) -> Guess:
    if guess.unit is not None:
        return guess if guess.column.heading.unit_is_stated else replace(guess, unit_reason="its name")
    unit = _unit_by_values(guess, guesses)
    return replace(guess, unit=unit, unit_reason="its values" if unit else None)


def _unit_by_values(guess: Guess, guesses: dict[str, Guess]) -> str | None:
    """Guess a unit from the values where only one is likely. It never picks between l/min and l/h."""
    own = channels.UNITS[guess.channel]
    high = float(np.nanpercentile(guess.column.values, 99.9))
    if own in ("C", "K"):
        scale = _temperature_scale(guess if own == "C" else guesses.get("inlet", guess), guesses)
        return "K" if own == "K" and scale == "C" else scale
    spans: dict[str, dict[str, tuple[float, float]]] = {
        "W/m2": {"W/m2": (400, 1600), "kW/m2": (0.4, 1.6)},
        "deg": {"deg": (7, 360)},
        "%": {"%": (5, 105), "1": (0.05, 1.05)},
        "Pa": {"Pa": (6e4, 1.1e5), "hPa": (600, 1100)},
        "kg/s": {"m3/s": (1e-6, 0.004)},
    }
    if own == "W/m2" and guess.channel != "irradiance" and "irradiance" in guesses:
        return guesses["irradiance"].unit or _unit_by_values(guesses["irradiance"], guesses)
    if own == "m/s" and "flow" in guesses and "inlet" in guesses:
        others = [_with_unit(guesses[name], guesses).unit for name in ("flow", "inlet")]
        return own if others == ["m3/s", "K"] else None  # a file in SI base units
    if guess.channel == "efficiency" and high > 1.5:
        return "%"
    return next((unit for unit, (low, top) in spans.get(own, {}).items() if low <= high <= top), None)


def _temperature_scale(guess: Guess, guesses: dict[str, Guess]) -> str | None:
    if 240 < np.nanmedian(guess.column.values) < 450:
        return "K"
    stated = {other.unit for other in guesses.values() if channels.UNITS[other.channel] == "C"} - {None, "K"}
    if len(stated) == 1:
        return stated.pop()
    if "ambient" not in guesses:
        return None
    air = float(np.nanpercentile(guesses["ambient"].column.values, 90))
    return "C" if air < 38 else "F" if 52 < air < 125 else None
