"""What must be said wherever a test's values are quoted."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import CORRECTED, Value
from heliotest.engine.methods import TESTS
from heliotest.engine.results.types import Caveat
from heliotest.knowledge.arrays import Array
from heliotest.plans.setup import Specimen

_MOVED_BY_WIND = ("eta0_b", "eta0_hem", "eta0_linear", "fr_ta", "a1", "a1_linear", "fr_ul")
CONDITIONS = ("wind", "sky", "indoor", CORRECTED)
"""The ids of the caveats that say how the values hold. The others concern the test as a whole."""
NO_STANDARD = "no-standard"
"""The id of the deviation by which a test says that it follows none."""


def is_simulated(results: Mapping[str, Any]) -> bool:
    """Directly, or through a log that was exported from a simulation."""
    return "simulated" in (results.get("source"), results.get("origin", {}).get("source"))


def standard_of(test: Mapping[str, Any]) -> str:
    """The title of a test's rule file, or else its name."""
    return str(test.get("standard") or test["rules"])


def titled(results: Mapping[str, Any], details: Mapping[str, Any]) -> dict[str, Any]:
    """One specimen's results with each test's `standard`, which release 0.1.0 kept only in the details."""
    tests = results["tests"].items()
    return {**results, "tests": {n: {"standard": details["tests"][n]["rules_title"]} | t for n, t in tests}}


def status_caveats(results: Mapping[str, Any], test: str) -> list[Caveat]:
    """Whether the test was simulated, is unfinished, or departs from its standard."""
    own, found = results["tests"][test], {}
    lacking = [need["id"] for need in results.get("missing", ()) if need["test"] == test]
    if is_simulated(results):
        found["simulated"] = "Simulated: no real specimen was measured."
    if any(rule.startswith("impossible-") for rule in lacking):
        found["impossible"] = "Not to be quoted: the result or its setup cannot be true."
    elif not own.get("complete", True):
        found["unfinished"] = f"Provisional: the {test} test does not yet meet {standard_of(own)}."
    deviations = results.get("deviations", ())
    departed = {d["id"]: d["message"] for d in deviations if d["test"] in (test, None)}
    if unstandardised := departed.pop(NO_STANDARD, None):
        found[NO_STANDARD] = unstandardised
    if departed.pop(CORRECTED, None):
        found[CORRECTED] = "The values are corrected, and are not those of the standard's plain regression."
    if departed:
        yardstick = "its rules" if unstandardised else "the standard"
        found["deviations"] = f"Deviates from {yardstick} in: {', '.join(departed)}."
    return [{"id": name, "message": message} for name, message in found.items()]


def caveats_of(results: Mapping[str, Any], test: str, points: Points, specimen: Specimen) -> list[Caveat]:
    """`status_caveats`, and the wind and sky at which an efficiency holds."""
    own, found = results["tests"][test], {}
    known = {name: entry["value"] for name, entry in own["values"].items() if entry["value"] is not None}
    if len(points) and known.keys() & set(_MOVED_BY_WIND):
        exposed = specimen.kind == "unglazed"
        found["wind"] = "" if _has_wind_terms(known) else _wind(points, exposed)
        if results.get("indoor"):
            found["indoor"] = "Measured under a solar simulator, uncorrected for its spectrum and its heat."
        else:
            found["sky"] = _sky(points, known, exposed, own.get("longwave"), specimen.beam_only)
    conditions: list[Caveat] = [{"id": name, "message": text} for name, text in found.items() if text]
    return [*status_caveats(results, test), *conditions]


def noting_wind(
    values: Mapping[str, Value], test: str, points: Points, specimen: Specimen
) -> dict[str, Value]:
    """Without glazing, a value means little apart from its wind, so each then carries that in its note."""
    known = {name: value.value for name, value in values.items() if value.value is not None}
    wind = _mean(points["wind"])
    if specimen.kind != "unglazed" or TESTS[test].subject == "heater" or _has_wind_terms(known):
        return dict(values)
    note = "at the test's wind" if math.isnan(wind) else f"at a wind of {wind:.1f} m/s"
    return {
        name: replace(value, note="; ".join(filter(None, (value.note, note))))
        if name in _MOVED_BY_WIND and name in known
        else value
        for name, value in values.items()
    }


def _has_wind_terms(known: Mapping[str, float]) -> bool:
    return bool(known.get("a3") or known.get("a6"))


def _mean(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else math.nan


def _wind(points: Points, exposed: bool) -> str:
    wind = _mean(points["wind"])
    at = "the test's wind, which was not measured" if math.isnan(wind) else f"a wind of {wind:.1f} m/s"
    warning = " Without glazing, another wind gives very different ones." if exposed else ""
    return f"The values hold at {at}.{warning}"


def _sky(
    points: Points, known: Mapping[str, float], exposed: bool, longwave: str | None, beam_only: bool
) -> str:
    said = []
    if "kd" not in known and not beam_only:
        share = _mean(points["diffuse"] / np.maximum(points["irradiance"], 1.0))
        light = (
            "the test's diffuse light, which was not measured"
            if math.isnan(share)
            else f"{100 * share:.0f} % diffuse light"
        )
        said.append(f"The efficiency holds for {light}.")
    if exposed and longwave == "estimated":
        said.append("The loss to the sky was estimated, not measured.")
    elif exposed and not known.get("a4"):
        said.append("The loss to the sky is that of the test's days.")
    return " ".join(said)
