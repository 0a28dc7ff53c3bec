"""Huang and Du's two tests of a solar water heater: the collecting day and the cooling night."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.context import Context
from heliotest.engine.data.derive import available_channels
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.windows import Windows, table_rows
from heliotest.engine.fit import Deviation, Fit
from heliotest.engine.judging.method import Column, FitInput, Method
from heliotest.engine.judging.reads import Read, definitions, plausible_ranges
from heliotest.engine.methods.thermosyphon.budget import COLLECTING_RANGES, COOLING_RANGES
from heliotest.engine.methods.thermosyphon.events import Finder
from heliotest.engine.methods.thermosyphon.extras import CollectingExtras, CoolingExtras
from heliotest.engine.methods.thermosyphon.fits import collecting_fit, cooling_fit, with_reverse_flow
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.rulebook import Judgement, Rulebook

_FACTS = {"tank_start": "C", "tank_end": "C", "spread_start": "K", "mixing_time": "s", "duration": "s"}
_NIGHT_IRRADIATION = 0.5
"""MJ/m2. In a table of both, a row with more is a day."""
_SHORTEST_DAY = 6 * 3600.0
_LONGEST_PERIOD = 12 * 3600.0
_MIXING = Read("criteria", "mixing", "any tank counts as mixed when a phase is looked for")
_TABLE = "a table of finished points has no samples to check"


class _Phase(Method):
    reads_tables = True
    memory = 16 * 3600.0
    own_channels: ClassVar[Mapping[str, str]] = {"isolated": "1"}

    def __init__(self, context: Context, rules: Rulebook) -> None:
        super().__init__(context, rules)
        self.period = rules.definition("period")
        if not 3600 <= self.period <= _LONGEST_PERIOD:
            place = rules.file.place("tests", self.name, "definitions", "period")
            raise place.error("'period' must lie between 1 h and 12 h")
        self._given = available_channels(context)
        unrecorded = self._unrecorded()
        self._unchecked = {
            criterion.rule: unrecorded[name]
            for criterion in rules.criteria
            for name in sorted(criterion.needs("fact") | criterion.needs("channel"))
            if name in unrecorded and criterion.id not in rules.waived
        }
        rules.waive({*rules.waived, *self._unchecked})

    def _unrecorded(self) -> dict[str, str]:
        """The names that this kind of log need not give, and why. Rules that read them count as waived."""
        if self.context.rows:
            return dict.fromkeys(("tank", "spread_start", "mixing_time", "off_noon"), _TABLE)
        names = {} if "mixing" in self._given else {"mixing_time": "the log has no mixing channel"}
        if "tank_spread" not in self._given:
            names["tank_spread"] = "a single tank reading cannot show that the tank was mixed"
        return names

    def _with_deviations(self, fit: Fit, fit_input: FitInput) -> Fit:
        waived = [Deviation(rule, f"waived: {why}") for rule, why in self._unchecked.items()]
        if self.context.rows and len(fit_input.points):
            rows = self._own_rows(fit_input.samples(-math.inf, math.inf))
            if _lack_duration(rows):
                message = f"the table gives no duration, so each row is taken as {self.period / 3600:g} h"
                waived.append(Deviation(f"{self.name}-period", message))
        return replace(fit, deviations=(*fit.deviations, *waived))

    @abstractmethod
    def _own_rows(self, table: Samples) -> Windows: ...

    def rows(self, samples: Samples) -> Windows:
        """A sheet of days and nights may give the duration of one kind only. A single blank is a gap."""
        rows = self._own_rows(samples)
        if not _lack_duration(rows):
            return rows
        return replace(rows, facts={**rows.facts, "duration": np.full(len(rows), self.period)})

    def _finder(self) -> Finder:
        site = self.context.site
        limits = (self.rules.limits(rule)[1] for rule in ("mixing", "irradiance-ceiling"))
        return Finder(site.longitude if site else math.nan, self.context.step, self.period, *limits)

    def add_channels(self, samples: Samples) -> Mapping[str, Array]:
        """Without the channel, or in a table's blank cell, the collector is connected."""
        stated = "isolated" in samples and not self.context.rows
        return {"isolated": samples["isolated"] if stated else np.nan_to_num(samples.get("isolated"))}


class Collecting(_Phase):
    name = "collecting"
    title = "Daily efficiency"
    extras = CollectingExtras
    reads = (
        *definitions("period", "daily-irradiation", "operating-variable", "daily-efficiency"),
        *plausible_ranges(*COLLECTING_RANGES),
        _MIXING,
    )
    window_facts: ClassVar[Mapping[str, str]] = {**_FACTS, "irradiation": "MJ/m2", "off_noon": "s"}
    columns: ClassVar[Mapping[str, Column]] = {
        "irradiation": Column("daily-irradiation", "MJ/m2"),
        "x": Column("operating-variable", "K m2/MJ"),
        "efficiency": Column("daily-efficiency", "1"),
        "wind_sd": Column("sd(wind)", "m/s"),
    }
    values: ClassVar[Mapping[str, str]] = {"alpha0": "1", "u_s": "MJ/(m2 K day)"}

    def __init__(self, context: Context, rules: Rulebook) -> None:
        super().__init__(context, rules)
        if context.specimen.water_mass is None:
            path = ("specimens", context.specimen_id) if context.specimen_id else ("specimen",)
            raise context.setup.place(*path).error("a daily efficiency needs 'water_mass', such as 290 kg")

    def needed_channels(self) -> tuple[str, ...]:
        if self.context.rows:
            gain = (
                "efficiency" if "efficiency" in self._given and "tank_end" not in self._given else "tank_end"
            )
            return ("tank_start", gain, "ambient", "irradiation")
        return ("tank", "ambient", "irradiance", "solar_time")

    def _unrecorded(self) -> dict[str, str]:
        names = super()._unrecorded()
        if self.context.rows:
            names["irradiance"] = _TABLE
        return names

    def events(self, samples: Samples, after: float, final: bool) -> Windows:
        return self._finder().days(samples, after, final)

    def _own_rows(self, table: Samples) -> Windows:
        nights = _night_rows(table)
        if self._given.isdisjoint(("duration", "isolated")):
            # Nothing says that this table holds nights, so a 0 may be a day without sun.
            nights &= np.isnan(table.get("irradiation"))
        return table_rows(table, self.window_facts).take(~nights)

    def fit(self, fit_input: FitInput) -> Fit:
        fit = self._with_deviations(collecting_fit(fit_input, self.context), fit_input)
        if fit_input.rules_only or "cooling" not in self.rules.file.tests or fit_input.fit_of("cooling"):
            return fit
        note = "a rating needs the cooling phase too: judge the nights with --test cooling"
        return replace(fit, extras={**fit.extras, **CollectingExtras(notes=[note])})


class Cooling(_Phase):
    name = "cooling"
    title = "Cooling loss"
    extras = CoolingExtras
    reads = (
        *definitions("period", "time-constant"),
        *plausible_ranges(*COOLING_RANGES),
        _MIXING,
        Read("criteria", "irradiance-ceiling", "a cooling phase is looked for in daylight too"),
        Read("campaign", "reverse-flow", "reverse flow is reported as untested"),
        Read("campaign", "severe-reverse-flow", "reverse flow is never reported as severe"),
    )
    window_facts: ClassVar[Mapping[str, str]] = _FACTS
    columns: ClassVar[Mapping[str, Column]] = {"time_constant": Column("time-constant", "day")}
    values: ClassVar[Mapping[str, str]] = {"tau_c": "day", "ua": "W/K", "tau_0": "day", "ua_0": "W/K"}

    def needed_channels(self) -> tuple[str, ...]:
        return (
            ("tank_start", "tank_end", "ambient") if self.context.rows else ("tank", "ambient", "solar_time")
        )

    def _unrecorded(self) -> dict[str, str]:
        names = super()._unrecorded()
        if self.context.rows and "irradiance" not in self._given:
            names["irradiance"] = "the table has no irradiance, so each night is taken as dark"
        return names

    def events(self, samples: Samples, after: float, final: bool) -> Windows:
        return self._finder().nights(samples, after, final)

    def _own_rows(self, table: Samples) -> Windows:
        return table_rows(table, self.window_facts).take(_night_rows(table))

    def fit(self, fit_input: FitInput) -> Fit:
        return self._with_deviations(cooling_fit(fit_input, self.context), fit_input)

    def conclude(self, fit: Fit, review: Judgement) -> Fit:
        return with_reverse_flow(fit, review.decision)


def _night_rows(table: Samples) -> NDArray[np.bool_]:
    """A long row that warmed up is a day even if its irradiation is blank, so that it is rejected as one."""
    if "irradiation" not in table:
        return np.ones(len(table), np.bool_)
    nightlike = (table.get("tank_end") < table.get("tank_start")) | (table.get("duration") < _SHORTEST_DAY)
    return ~(table["irradiation"] > _NIGHT_IRRADIATION) & nightlike


def _lack_duration(rows: Windows) -> bool:
    return bool(np.isnan(rows.facts.get("duration", math.nan)).all())
