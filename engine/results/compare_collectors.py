"""Whether two tests of collectors differ by more than their uncertainty."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import NormalDist
from typing import Any

from heliotest.engine.fit import Figure, Series, Table
from heliotest.engine.methods import STEADY_STATE
from heliotest.engine.results.performance import Parameter, Tested
from heliotest.knowledge.errors import InputError

_RISK = 0.05
_COMPARED = ("fr_ta", "fr_ul", "eta0_hem", "eta0_b", "kd", "b0", "a1", "a2", "a5", "tau", "tau95")
_OF_ONE_FLOW = ("fr_ta", "fr_ul", "tau", "tau95")
_SAME_FLOW = 0.1
_VERDICTS = {
    "agree": "agree",
    "within-calibration": "differ beyond scatter, within the ± in all",
    "differ": "differ",
    "unknown": "no interval",
}
Exhibits = list[Figure | Table]


@dataclass(frozen=True)
class _Pair:
    name: str
    first: Parameter
    second: Parameter

    def judged(self, widening: float) -> dict[str, Any]:
        difference = self.second.value - self.first.value
        scatter = _together(self.first.fit, self.second.fit)
        # Where one side states no calibration, what is stated still counts.
        stated = self.first.u95 is not None or self.second.u95 is not None
        whole = _together(*(p.u95 or p.fit for p in (self.first, self.second))) if stated else None
        scatter, whole = (None if limit is None else widening * limit for limit in (scatter, whole))
        if scatter is None:
            verdict = "unknown"
        elif abs(difference) <= scatter:
            verdict = "agree"
        else:
            verdict = "within-calibration" if whole is not None and abs(difference) <= whole else "differ"
        return {
            "name": self.name,
            "unit": self.first.unit,
            "tests": [self.first.source, self.second.source],
            "values": [self.first.value, self.second.value],
            "difference": difference,
            "limit_scatter": scatter,
            "limit_calibration": whole,
            "verdict": verdict,
            "significant": None if verdict == "unknown" else verdict == "differ",
        }


def common_basis(tested: Sequence[Tested]) -> str:
    """The first kind of area known for all. Failing that the first test's, so that the error can name it."""
    bases = [*(one.specimen.area_basis for one in tested), "gross", "aperture", "absorber"]
    return next((basis for basis in bases if all(one.area(basis) for one in tested)), bases[0])


def compare_tests(tested: Sequence[Tested]) -> tuple[dict[str, Any], Exhibits]:
    """Each result against each other: as JSON, and as tables with a plot."""
    basis = common_basis(tested)
    pairs = [_compare(first, second, basis) for first, second in combinations(tested, 2)]
    verdicts = {pair["significant"] for pair in pairs}
    significant = True if True in verdicts else None if None in verdicts else False
    summary = {"kind": "tests", "area_basis": basis, "significant": significant, "pairs": pairs}
    return summary, [*map(_table, pairs), *_plot(tested, basis)]


def _together(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else math.hypot(first, second)


def _curve(tested: Tested, basis: str) -> dict[float, Parameter]:
    entries = tested.tests.get(STEADY_STATE, {}).get("curve") or ()
    return {e["difference"]: Parameter.read(e, STEADY_STATE).scaled(tested.factor(basis)) for e in entries}


def _matched(first: Tested, second: Tested, basis: str) -> Iterator[_Pair]:
    """Pair each value with the same test's value, or else with another test's of the same name."""
    sides = [{test: one.parameters(test, one.factor(basis)) for test in one.tests} for one in (first, second)]
    for name in _COMPARED:
        ours, theirs = ({test: own[name] for test, own in side.items() if name in own} for side in sides)
        if ours and theirs:
            shared = [(test, test) for test in ours if test in theirs] or [
                (next(iter(ours)), next(iter(theirs)))
            ]
            # Two terms that were both dropped say nothing.
            yield from (
                _Pair(name, ours[a], theirs[b]) for a, b in shared if ours[a].value or theirs[b].value
            )
    curves = _curve(first, basis), _curve(second, basis)
    if overlap := sorted(curves[0].keys() & curves[1].keys()):
        for above in sorted({overlap[len(overlap) // 2], overlap[-1]}):
            yield _Pair(f"efficiency at {above:g} K", curves[0][above], curves[1][above])


def _compare(first: Tested, second: Tested, basis: str) -> dict[str, Any]:
    pairs = list(_matched(first, second, basis))
    if not pairs:
        held = "; ".join(f"{one.label} holds {', '.join(one.tests)}" for one in (first, second))
        raise InputError(f"these results have no known value in common: {held}")
    # Of many values one would stray by chance, so the risk is shared among them (Bonferroni).
    widening = NormalDist().inv_cdf(_RISK / 2 / len(pairs)) / NormalDist().inv_cdf(_RISK / 2)
    values = [pair.judged(widening) for pair in pairs]
    decided = [value["significant"] for value in values if value["significant"] is not None]
    return {
        "labels": [first.label, second.label],
        "significant": any(decided) if decided else None,
        "values": values,
        "notes": list(_notes(first, second, pairs, basis)),
    }


def _notes(first: Tested, second: Tested, pairs: Sequence[_Pair], basis: str) -> Iterator[str]:
    for one in (first, second):
        if not one.results["complete"]:
            yield f"{one.label} does not yet meet its standard."
    for one, side in ((first, "first"), (second, "second")):
        caveats = one.caveats(*dict.fromkeys(getattr(pair, side).source for pair in pairs))
        if said := [text for text in caveats if not text.startswith("Provisional")]:
            yield f"{one.label}: {' '.join(said)}"
    uncalibrated = [
        one.label
        for one, side in ((first, "first"), (second, "second"))
        if not any(getattr(pair, side).calibrated for pair in pairs)
    ]
    if uncalibrated:
        which = " or ".join(uncalibrated)
        yield f"No calibration uncertainty is stated for {which}: a difference may be the sensors'."
    for pair in (pair for pair in pairs if pair.name in _OF_ONE_FLOW):
        sides = ((first, pair.first), (second, pair.second))
        low, high = sorted(one.mean(p.source, "flow") / (one.area(basis) or 1) for one, p in sides)
        if high > (1 + _SAME_FLOW) * low:
            yield "The flows differ, which alone moves the time constant and the values on inlet temperature."
            break


def _table(pair: dict[str, Any]) -> Table:
    def limit(value: float | None) -> str:
        return "" if value is None else f"{value:.2g}" if value < 100 else f"{value:.0f}"

    def number(value: float) -> str:
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"

    first, second = pair["labels"]
    rows = [
        (
            value["name"] + ("" if value["unit"] == "1" else f", {value['unit']}"),
            *map(number, value["values"]),
            "-+"[value["difference"] >= 0] + limit(abs(value["difference"])),
            limit(value["limit_scatter"]),
            limit(value["limit_calibration"]),
            _VERDICTS[value["verdict"]],
        )
        for value in pair["values"]
    ]
    answer = {
        True: "The tests differ significantly.",
        False: "The tests do not differ significantly.",
        None: "The tests have too few points to tell.",
    }[pair["significant"]]
    risk = f"The limits hold the risk of any false difference among these values to {100 * _RISK:g} %."
    header = ("Value", first, second, "Difference", "Scatter allows", "± in all allows", "Verdict")
    return Table(f"{second} against {first}", header, rows, " ".join([answer, risk, *pair["notes"]]))


def _plot(tested: Sequence[Tested], basis: str) -> Exhibits:
    series = []
    for colour, one in enumerate(tested):
        if len(points := one.points_of(STEADY_STATE)):
            reduced = (points["mean"] - points["ambient"]) / points["irradiance"]
            series.append(Series(one.label, reduced, points["efficiency"] * one.factor(basis), colour=colour))
    axes = "(mean − ambient) / irradiance, m² K/W", f"Efficiency, on {basis} area"
    return [Figure("Steady-state points", *axes, series)] if len(series) > 1 else []
