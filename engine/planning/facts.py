"""What the planning rules are told of each option. docs/planning.md says what each fact means."""

from heliotest.knowledge.expressions.tree import Vocabulary

NEVER = 1e6
"""Seconds, for a time that has no end: an infinite measure would count as unknown."""

_FLAGS = ("efficiency", "current", "appointed", "awaits_tau", "comes_free", "spare", "covered", "extra")

USUAL: dict[str, float] = {
    **dict.fromkeys((*_FLAGS, "wants_sky", "appointments_lost", "stock", "narrowing"), 0.0),
    **dict.fromkeys(("idle", "change", "finish", "tour", "poor_for", "best_poor_for", "dark_for"), 0.0),
    **dict.fromkeys(("best_finish", "to_noon", "noon_work", "wanted_sky_for"), 0.0),
    **dict.fromkeys(("wanted_sky_gone", "since_fruitless"), NEVER),
    "slack": -NEVER,
}
"""Each fact, and its value where it does not apply."""

_PLAIN = (*_FLAGS, "wants_sky", "appointments_lost", "stock", "narrowing")
_VOCABULARY = Vocabulary(facts={name: "1" if name in _PLAIN else "s" for name in USUAL})
EXPERIMENT = "experiment"
_OF_A_SPELL = {
    **dict.fromkeys(("narrowing", "level", "same_level", "shaded", "fan"), "1"),
    **dict.fromkeys(("change", "level_for", "since_level", "since_fruitless"), "s"),
    **dict.fromkeys(("direct", "clear_light"), "W/m2"),
    "off_sun": "deg",
}
VOCABULARIES = {"screening": _VOCABULARY, "choosing": _VOCABULARY, EXPERIMENT: Vocabulary(facts=_OF_A_SPELL)}
