"""Everything that a run is given, read and checked before anything moves."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from heliotest import arguments
from heliotest.engine.judging.reads import absences
from heliotest.engine.methods import TESTS, Entry, names_measuring, names_where
from heliotest.engine.planning.reads import reads_of
from heliotest.engine.protocols import Rig
from heliotest.engine.sequencing.procedure import procedure_for
from heliotest.engine.station.loop import recorded_keys
from heliotest.engine.statistics.calibration import Tolerance
from heliotest.io.sim.weather import GeneratedWeather, ReplayedWeather, Weather
from heliotest.knowledge import channels, times
from heliotest.knowledge.documents import shipped_names
from heliotest.knowledge.errors import InputError, unknown
from heliotest.knowledge.physics import sun
from heliotest.knowledge.rulebook.files import RuleFile, load_rules, load_shipped_rules
from heliotest.knowledge.rulebook.settings import refuse_idle_settings
from heliotest.knowledge.schema import Model
from heliotest.plans.plan import Plan, PlannedTest, load_plan
from heliotest.plans.rig_file.liquid_simulation import LiquidSimulation, Resistance
from heliotest.plans.rig_file.rig import RigFile, load_rig
from heliotest.plans.setup import Calibration, Setup, Site, load_setup
from heliotest.plans.shipped import PLANS
from heliotest.records.header import RecordHeader

ORDERS = ("planned", "fixed")
USUAL_START = date(2024, 4, 15)
"""Of a simulation under generated weather, so that the same command gives the same result on any day."""
LONGEST_SIMULATION = 366
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class MeasuredWeather:
    weather: ReplayedWeather
    site: Site
    digest: str
    """Of the readings, so that a moved or repacked log is still the same weather."""


def load_weather(setup: arguments.Yaml, log: arguments.Logs) -> MeasuredWeather:
    from heliotest.io.logs.load import load_log

    station = load_setup(arguments.document(setup, "weather"))
    if station.site is None:
        raise station.place().error(
            "'site' is missing: weather is replayed at the place where it was measured"
        )
    sources = arguments.logs(log, "weather")
    loaded = load_log(station, sources)
    if station.has_point_rows or not loaded.timed:
        raise station.place("log").error("a table of points cannot serve as weather")
    site = station.site.model_copy(update={"zone": station.site.zone or loaded.zone})
    try:
        weather = ReplayedWeather(site, loaded.samples, loaded.averaging)
    except ValueError as error:
        raise InputError(str(error), sources[0] if isinstance(sources[0], Path) else None) from None
    digest = hashlib.sha256(loaded.samples.time.tobytes())
    for name in ("ghi", "dni", "ambient", "wind", "humidity"):
        digest.update(loaded.samples.get(name).tobytes())
    return MeasuredWeather(weather, site, digest.hexdigest()[:16])


@dataclass(frozen=True)
class RunInputs:
    """It can be sent to another process; `dataclasses.replace` gives it another first day, seed or order."""

    plan: Plan
    rig: RigFile
    setup: Setup
    """With the site of the measured weather, if there is any."""
    standard: RuleFile
    settings: Sequence[str]
    order: str
    seed: int
    first_day: int | None
    """A solar day; None on a real rig."""
    measured: MeasuredWeather | None
    planning: RuleFile | None = None
    """A lab's own planning rules."""

    @property
    def site(self) -> Site:
        assert self.setup.site is not None
        return self.setup.site

    @property
    def live(self) -> bool:
        """Whether there are instruments, real or emulated."""
        return self.rig.simulation is None

    @property
    def weather(self) -> Weather:
        return self.measured.weather if self.measured else GeneratedWeather(self.site, self.seed)

    def cautions(self) -> list[str]:
        """What does not stop a run, but is better known before the sun is spent."""
        found = [
            f"the calibration of {key} was due on {sensor.due}"
            for key, sensor in self.rig.sensors.items()
            if sensor.due and sensor.due < date.today()
        ]
        if self.plan.precision and self.order == "fixed":
            found.append("the fixed order stops at the standard's minimum, whatever the plan's precision")
        for test in self.plan.tests:
            found += [f"{test}: {text}" for text in absences(reads_of(test), self.standard.test(test))]
        return found

    def beginning(self, first_day: int) -> float:
        """Solar midnight, or the zone's if a little later: the first sample has the date asked for."""
        midnight = sun.day_start(first_day, self.site.longitude)
        civil = datetime.combine(date_of(first_day), time(), times.zone(self.site.zone or "UTC")).timestamp()
        return civil if midnight < civil < midnight + 3 * 3600 else midnight

    def end(self, first_day: int, days: int | None) -> float:
        """When the run stops, finished or not."""
        if days is None and self.live:
            return float("inf")
        end = sun.day_start(first_day + min(days or LONGEST_SIMULATION, 100_000), self.site.longitude)
        return min(end, self.measured.weather.span[1]) if self.measured else end

    def definition(self, rig: Rig) -> RecordHeader:
        tolerances = {}
        for key, text in self.rig.uncertainty.items():
            read = Calibration.read(text, channels.name_of(key))
            tolerances[key] = (
                Tolerance(relative=read.value) if read.relative else Tolerance(absolute=read.value)
            )
        return RecordHeader(
            rig.source,
            self.setup,
            self.standard,
            list(self.plan.tests),
            recorded_keys(rig, self.setup.by_id),
            rig.period,
            self.settings,
            self.site.zone or "UTC",
            tolerances=tolerances,
            precision=self.plan.precision,
            beside={name: load_shipped_rules(name).text for name in self.plan.beside},
            more=self.more,
        )

    @property
    def more(self) -> dict[str, Any]:
        """What the record's header holds of a run, beyond what verdicts depend on."""
        more: dict[str, Any] = {"plan": _text_of(self.plan), "rig": _text_of(self.rig), "order": self.order}
        if profiles := self.rig.profiles:
            more["profiles"] = {name: profile.texts for name, profile in profiles.items()}
        if self.planning:
            more["planning"] = {"file": self.planning.name, "text": self.planning.text}
        if self.first_day is not None:
            more |= {"seed": self.seed, "start": date_of(self.first_day).isoformat()}
            more["weather"] = f"measured, {self.measured.digest}" if self.measured else "generated"
        return more


def date_of(day: int) -> date:
    return _EPOCH + timedelta(days=day)


def _text_of(model: Model) -> dict[str, str]:
    return {"file": model.document.file, "text": model.document.text}


def _measured(weather: Any) -> MeasuredWeather | None:
    if weather is None or isinstance(weather, MeasuredWeather):
        return weather
    if not (isinstance(weather, tuple | list) and len(weather) == 2):
        raise arguments.wrong(weather, "weather", "a pair of a setup and its log")
    return load_weather(*weather)


def _first_day(start: date | str | None, measured: MeasuredWeather | None) -> int:
    if not isinstance(start, date | str | None) or str(start) == "NaT":
        start = arguments.moment(start, "start").partition("T")[0]
    try:
        given = date.fromisoformat(start) if isinstance(start, str) else start
    except ValueError:
        raise InputError(f"--start: '{start}' is not a date; write it like 2017-05-01") from None
    given = given.date() if isinstance(given, datetime) else given
    day = ((given or USUAL_START) - _EPOCH).days
    if measured is None:
        if not 1971 <= (given or USUAL_START).year <= 2200:
            raise InputError("--start: the year must lie between 1971 and 2200")
        return day
    # A log that begins in the last hours of a solar day has nothing of that day.
    begins, ends = measured.weather.span
    first, last = (
        sun.solar_day(edge, measured.site.longitude) for edge in (begins + 6 * 3600, ends - 6 * 3600)
    )
    if given and not first <= day <= max(first, last):
        raise InputError(
            f"--start: the weather log covers {date_of(first)} to {date_of(last)}, and not {given}"
        )
    return day if given else first


def _from_plan(plan: Plan, key: str, given: arguments.Yaml | None, load: Any) -> Any:
    """The option wins. A name in the plan is looked for beside the plan."""
    if given is not None:
        return load(arguments.document(given, key))
    if (name := getattr(plan, key)) is None:
        raise plan.place().error(f"the plan names no {key}: add '{key}', or give --{key}")
    file = Path(plan.document.file)
    try:
        # A shipped plan means shipped files, whatever lies in the working folder.
        is_shipped = not file.is_file() and plan.document.file in shipped_names(PLANS)
        return load(name, Path(__file__).parents[1] if is_shipped else file.parent)
    except InputError as error:
        if error.line is None:
            raise plan.place(key).error(f"{key}: {error}") from None
        raise


def read_rig(plan: arguments.Yaml, rig: arguments.Yaml | None) -> RigFile:
    """The rig file alone, whatever is wrong with the other inputs."""
    if rig is not None:
        return load_rig(arguments.document(rig, "rig"))
    named: RigFile = _from_plan(load_plan(arguments.document(plan, "plan")), "rig", None, load_rig)
    return named


def check_tests(plan: Plan) -> None:
    """Refuse a test that cannot be run, and a key that its test has no use for."""
    runnable = names_where(lambda entry: entry.procedure)
    standardless = names_where(lambda entry: entry.self_planned)
    for index, name in enumerate(plan.beside):
        if name not in standardless:
            raise plan.place("beside", index).error(
                f"beside: only {' or '.join(standardless)} can stand beside a run's tests, and not '{name}'"
            )
    for name, test in plan.tests.items():
        if name in names_measuring("dry-temperature"):
            raise plan.place("tests", name).error(
                f"tests.{name}: a run never stagnates a specimen on purpose. Log the dry collector, "
                f"and use 'heliotest analyze --test {name}'"
            )
        if name not in runnable:
            raise plan.place("tests", name).error(f"tests.{name}: {unknown('test', name, runnable)}")
        key, problem = _misfit(test, TESTS[name])
        if problem:
            path = ("tests", name, *filter(None, [key]))
            raise plan.place(*path).error(f"{'.'.join(path)}: {problem}")


def _misfit(test: PlannedTest, entry: Entry) -> tuple[str | None, str | None]:
    """The key at fault, and why."""
    if test.flow is None and entry.subject != "heater":
        return None, "'flow' is missing, such as 0.02 kg/(s m2)"
    if test.flow is not None and entry.subject == "heater":
        return "flow", "a thermosyphon sets its own flow"
    if test.angles and not entry.takes_angles:
        having = " or ".join(names_where(lambda other: other.takes_angles))
        return "angles", f"only the {having} test has angles"
    return None, None


def equipped_for(rig: RigFile, plan: Plan) -> RigFile:
    """A simulated rig has pressure taps where the plan needs them, so that other runs need not store them."""
    simulation = rig.simulation
    needed = plan.tests.keys() & names_measuring("flow-resistance")
    if not needed or not isinstance(simulation, LiquidSimulation) or simulation.pressure_drop:
        return rig
    return rig.model_copy(
        update={"simulation": simulation.model_copy(update={"pressure_drop": Resistance()})}
    )


def _settings_of(plan: Plan, standard: RuleFile) -> list[str]:
    kinds = {test: kind for test in plan.tests if (kind := procedure_for(test))}
    return [setting for test, kind in kinds.items() for setting in kind.settings(plan, test, standard)]


def read_inputs(
    plan: arguments.Yaml,
    *,
    rig: arguments.Yaml | None = None,
    setup: arguments.Yaml | None = None,
    rules: arguments.Yaml | None = None,
    settings: arguments.Settings = (),
    weather: tuple[arguments.Yaml, arguments.Logs] | MeasuredWeather | None = None,
    start: date | str | None = None,
    seed: int | None = None,
    order: str = "planned",
) -> RunInputs:
    settings, seed = arguments.settings(settings), arguments.optional(arguments.integer, seed, "seed")
    if arguments.text(order, "order") not in ORDERS:
        raise InputError(f"--order: {unknown('order', order, ORDERS)}")
    if seed is not None and not 0 <= seed < 2**32:
        raise InputError("--seed must lie between 0 and 4294967295")
    planned = load_plan(arguments.document(plan, "plan"))
    check_tests(planned)
    rig_file: RigFile = equipped_for(_from_plan(planned, "rig", rig, load_rig), planned)
    live = rig_file.simulation is None
    if live and rig is not None and setup is None:
        raise rig_file.place().error("a real rig needs --setup, which says what is being tested, and where")
    for option, value in (("--weather", weather), ("--start", start), ("--seed", seed)):
        if live and value is not None:
            raise rig_file.place().error(f"{option} is for a simulated rig, and this one has instruments")
    tested: Setup = _from_plan(planned, "setup", setup, load_setup)
    standard: RuleFile = _from_plan(planned, "rules", rules, load_rules)
    for test in planned.tests:
        if test not in standard.tests:
            raise planned.place("tests", test).error(
                f"{standard.name}: {unknown('test', test, standard.tests)}"
            )
    refuse_idle_settings(standard, settings, list(planned.tests))
    changes = [*_settings_of(planned, standard), *settings]
    planning = _from_plan(planned, "planning", None, load_rules) if planned.planning else None
    measured = _measured(weather)
    if measured:
        tested = tested.model_copy(update={"site": measured.site})
    if tested.site is None:
        raise tested.place().error(
            "'site' is missing: a run follows the sun, so it needs latitude and longitude"
        )
    if tested.site.indoor and not live:
        raise tested.place("site", "indoor").error("the simulated rig stands in the sun, and has no lamps")
    if any(specimen.fluid or specimen.arrays for specimen in tested.by_id.values()):
        raise tested.place().error("on a rig, a specimen has neither its own 'fluid' nor 'arrays'")
    if tested.has_point_rows:
        raise tested.place("log", "rows").error(
            "this setup describes a table of points, and not a rig's specimen"
        )
    first_day = None if live else _first_day(start, measured)
    return RunInputs(
        planned, rig_file, tested, standard, changes, order, seed or 0, first_day, measured, planning
    )
