"""Water heaters side by side, from their results as results.json holds them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Any

from heliotest.engine.fit import Figure, Series, Table
from heliotest.engine.methods.thermosyphon.exhibits import EFFICIENCY_AXIS, X_AXIS, line_and_band
from heliotest.engine.methods.thermosyphon.models import EfficiencyLine, Estimate
from heliotest.engine.methods.thermosyphon.ranking import HOW, RATING_X, Rating, Standing, rank
from heliotest.engine.methods.thermosyphon.repeatability import TTest, against_common_mean, welch
from heliotest.engine.results.caveats import status_caveats
from heliotest.engine.results.performance import results_measuring
from heliotest.knowledge.json_types import Json

_ANSWERS = {True: "agree", False: "differ", None: "too few points"}


@dataclass(frozen=True)
class _System:
    label: str
    name: str | None
    area_basis: str | None
    collecting: Json
    cooling: Json

    @classmethod
    def read(cls, label: str, results: Json) -> "_System":
        specimen, tests = results.get("specimen", {}), results.get("tests", {})
        phases = (results_measuring(tests, "daily-efficiency"), results_measuring(tests, "tank-loss"))
        return cls(label, specimen.get("name"), specimen.get("area_basis"), *phases)

    def value(self, name: str) -> float:
        found = (
            (self.collecting.get("values", {}) | self.cooling.get("values", {})).get(name, {}).get("value")
        )
        return math.nan if found is None else float(found)

    @property
    def line(self) -> EfficiencyLine | None:
        """Two days give a line that nothing checks: it is neither ranked nor drawn."""
        if not (kept := self.collecting.get("line")) or kept["days"] < 3:
            return None
        numbers: Json = {key: math.nan if value is None else value for key, value in kept.items()}
        return EfficiencyLine(**numbers)

    @property
    def complete(self) -> bool:
        return bool(self.collecting.get("complete") and self.cooling.get("complete"))

    @property
    def rating(self) -> Rating:
        verdict = self.cooling.get("reverse_flow", "untested")
        alpha0, u_s = (line.alpha0, line.u_s) if (line := self.line) else (math.nan, math.nan)
        return Rating(self.label, alpha0, u_s, self.value("tau_c"), verdict)

    @property
    def estimates(self) -> dict[str, Estimate]:
        found = {"alpha0": line.at(0.0), "u_s": line.slope} if (line := self.line) else {}
        if interval := self.cooling.get("values", {}).get("tau_c", {}).get("ci95"):
            freedom = self.cooling["nights"]["connected"] - 1
            found["tau_c"] = Estimate.from_interval(
                self.value("tau_c"), (interval[1] - interval[0]) / 2, freedom
            )
        return found


def compare_heaters(results: Mapping[str, Json]) -> tuple[dict[str, Any], list[Table]]:
    """The ranking, and the repeatability of each system that was tested twice: as JSON, and as tables.

    `results` maps a label to one specimen's results. Specimens of one name are the same system, and two
    alone are tested against each other whatever their names.
    """
    systems = _systems(results)
    standings = rank([system.rating for system in systems.values()])
    repeats = [
        _repeat(first, second, name)
        for first, second in combinations(systems.values(), 2)
        if len(systems) == 2 or (first.name and first.name == second.name)
        for name in first.estimates
        if name in second.estimates
    ]
    notes = list(_notes(list(systems.values())))
    for label, own in results.items():
        caveats = (caveat for test in own["tests"] for caveat in status_caveats(own, test))
        if said := dict.fromkeys(c["message"] for c in caveats if c["id"] in ("simulated", "impossible")):
            notes.append(f"{label}: {' '.join(said)}")
    summary = {
        "ranking": [_ranked(standing, systems[standing.rating.label]) for standing in standings],
        "method": HOW,
        "repeatability": repeats,
        "notes": notes,
    }
    tables = [_ranking_table(standings, " ".join([HOW, *notes]))]
    return summary, [*tables, _repeatability_table(repeats)] if repeats else tables


def side_by_side(results: Mapping[str, Json]) -> list[Figure | Table]:
    """The exhibits of a report on several systems."""
    systems = list(_systems(results).values())
    exhibits: list[Figure | Table] = [*compare_heaters(results)[1]]
    lines = [
        series
        for colour, system in enumerate(systems)
        if (line := system.line)
        for series in line_and_band(line, system.collecting["x_range"], system.label, "", colour)
    ]
    if lines:
        caption = "Each line spans the days measured, inside its 95 % confidence band."
        exhibits.append(Figure("Daily efficiency", X_AXIS, EFFICIENCY_AXIS, lines, caption))
    if cooled := [system for system in systems if system.cooling]:
        labels = [system.label for system in cooled]
        bars = [
            Series(label, labels, [system.value(name) for system in cooled], "bars")
            for name, label in (("tau_c", "connected"), ("tau_0", "tank isolated"))
        ]
        caption = "A system that cools faster than its isolated tank loses heat by reverse flow."
        exhibits.append(Figure("Cooling", "System", "Time constant (days)", bars, caption))
    return exhibits


def _systems(results: Mapping[str, Json]) -> dict[str, _System]:
    """By label. A system's days and its nights may come as two results, from two tables: those are joined."""
    systems = {label: _System.read(label, one) for label, one in results.items()}
    by_name = defaultdict(list)
    for system in systems.values():
        by_name[system.name].append(system)
    for name, same in by_name.items():
        days = [system for system in same if system.collecting]
        nights = [system for system in same if system.cooling]
        if name and len(days) == len(nights) == 1 and days[0] is not nights[0]:
            systems[days[0].label] = replace(days[0], cooling=systems.pop(nights[0].label).cooling)
    return systems


def _notes(systems: Sequence[_System]) -> Iterator[str]:
    if unfinished := [system.label for system in systems if not system.complete]:
        yield f"Provisional, as a phase is missing or incomplete: {', '.join(unfinished)}."
    if len({system.area_basis for system in systems if system.line}) > 1:
        yield "The efficiencies refer to different kinds of area, so their order may mislead."
    beyond = [
        system.label
        for system in systems
        if system.line and not system.collecting["x_range"][0] <= RATING_X <= system.collecting["x_range"][1]
    ]
    if beyond:
        yield f"Extrapolated to X = {RATING_X:g}: {', '.join(beyond)}."
    rated = sorted(
        ((line.at(RATING_X), system.label) for system in systems if (line := system.line)),
        key=lambda entry: -entry[0].value,
    )
    close = [
        f"{first} and {second}"
        for (better, first), (worse, second) in pairwise(rated)
        if welch(better, worse).agrees
    ]
    if close:
        yield f"Too close to tell apart in collecting, at 5 % risk: {'; '.join(close)}."


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _ranked(standing: Standing, system: _System) -> dict[str, Any]:
    rating = standing.rating
    return {
        "label": rating.label,
        "name": system.name,
        "rank": standing.overall,
        "collecting_rank": standing.collecting,
        "cooling_rank": standing.cooling,
        "efficiency": _known(rating.efficiency),
        **{name: _known(system.value(name)) for name in ("alpha0", "u_s", "tau_c", "tau_0")},
        "reverse_flow": rating.reverse_flow,
        "complete": system.complete,
    }


def _tested(test: TTest) -> dict[str, Any]:
    numbers = {"t": test.t, "freedom": test.freedom, "critical": test.critical}
    return {name: _known(number) for name, number in numbers.items()} | {"agrees": test.agrees}


def _repeat(first: _System, second: _System, name: str) -> dict[str, Any]:
    pair = first.estimates[name], second.estimates[name]
    decisive, papers = welch(*pair), against_common_mean(*pair)
    answers = [test.agrees for test in papers]
    return {
        "labels": [first.label, second.label],
        "name": name,
        "values": [estimate.value for estimate in pair],
        "agrees": decisive.agrees,
        "welch": _tested(decisive),
        "huang_du": {"tests": [*map(_tested, papers)], "agrees": None if None in answers else all(answers)},
    }


def _ranking_table(standings: Sequence[Standing], caption: str) -> Table:
    def place(number: int | None) -> str | None:
        return None if number is None else str(number)

    def rounded(value: float, digits: int) -> str | None:
        return f"{value:.{digits}f}" if math.isfinite(value) else None

    header = ("Overall", "System", "Collecting rank", f"η at X = {RATING_X:g}", "α0", "Us, MJ/(m² K day)")
    rows = [
        (
            place(standing.overall),
            rating.label,
            place(standing.collecting),
            *(rounded(value, 3) for value in (rating.efficiency, rating.alpha0, rating.u_s)),
            place(standing.cooling),
            rounded(rating.tau_c, 2),
            rating.reverse_flow,
        )
        for standing in standings
        for rating in [standing.rating]
    ]
    return Table("Ranking", (*header, "Cooling rank", "τc, days", "Reverse flow"), rows, caption)


def _repeatability_table(repeats: Sequence[Json]) -> Table:
    def against_limit(test: Json) -> str:
        return (
            "-" if None in (test["t"], test["critical"]) else f"{abs(test['t']):.2f} ({test['critical']:.2f})"
        )

    rows = [
        (
            *repeat["labels"],
            repeat["name"],
            " / ".join(f"{value:.3f}" for value in repeat["values"]),
            against_limit(repeat["welch"]),
            _ANSWERS[repeat["agrees"]],
            ", ".join(map(against_limit, repeat["huang_du"]["tests"])),
            _ANSWERS[repeat["huang_du"]["agrees"]],
        )
        for repeat in repeats
    ]
    header = (
        "First",
        "Second",
        "Value",
        "Results",
        "Welch t (limit)",
        "Verdict",
        "Huang and Du t",
        "By theirs",
    )
    caption = (
        "At 5 % risk. Welch's test on the difference decides. Huang and Du's test sets each result against "
        "the mean of both, which is more lenient; it is given for reference."
    )
    return Table("Repeatability", header, rows, caption)
