"""`annual_yield`: finds the collectors or heaters and the weather, and sums the year."""

from collections.abc import Sequence
from dataclasses import replace

from heliotest import arguments
from heliotest.engine.results import annual, annual_exhibits
from heliotest.engine.results.collector import Collector, tested_collector
from heliotest.engine.results.compare_collectors import Exhibits
from heliotest.engine.results.performance import Tested
from heliotest.engine.results.weather_year import ALBEDO, TRACKERS, Mount, WeatherYear, expose
from heliotest.io.logs.weather_files import NotWeather, read_weather
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json, finite
from heliotest.plans.setup import load_setup
from heliotest.records.collectors import collectors_of, folder_of, subjects_in
from heliotest.records.compare import write_page

Source = arguments.Folder | arguments.Yaml
Weather = arguments.Location | tuple[arguments.Yaml, arguments.Logs]
_SKIES = {"hay-davies": "Hay and Davies's", "isotropic": "isotropic"}


def weather_year(weather: object, fill_gaps: bool = False, setups: Sequence[object] = ()) -> WeatherYear:
    """From a weather file, or a pair of a setup and its log. One of `setups` may read a bare log."""
    if isinstance(weather, tuple | list) and len(weather) == 2:
        from heliotest.io.logs.weather_log import weather_of_log

        setup = load_setup(arguments.document(weather[0], "weather"))
        return weather_of_log(setup, arguments.logs(weather[1], "weather"), fill_gaps)
    try:
        return read_weather(arguments.log_file(weather, "weather"))
    except NotWeather as refusal:
        for source in setups:
            if load_setup(arguments.document(source, "collector")).log:
                try:
                    return weather_year((source, weather), fill_gaps)
                except InputError as error:
                    message = f"{refusal.message}. Read as the log of the collector's setup: {error.message}"
                    raise InputError(message, refusal.file) from None
        raise


def _subjects(source: object, test: str | None) -> list[Collector | Tested]:
    """A water heater stays `Tested`."""
    if (folder := folder_of(source)) is None:
        return [*collectors_of(source, test).values()]
    found = [subject.tested for subject in subjects_in(folder, str(folder))]
    return [one if one.specimen.kind == "thermosyphon" else tested_collector(one, test) for one in found]


def _within(value: object, name: str, low: float, high: float) -> float:
    if not low <= (number := arguments.number(value, name)) <= high:
        raise arguments.wrong(value, name, f"a number from {low:g} to {high:g}")
    return number


def _asked_mount(tilt: object, azimuth: object, tracking: object) -> Mount:
    kind = None if tracking is None else arguments.choice(tracking, "tracking", ("fixed", *TRACKERS))
    if kind in TRACKERS and (tilt, azimuth) != (None, None):
        raise InputError("a tracker has no tilt or azimuth of its own: give one or the other")
    return Mount(
        None if tilt is None else _within(tilt, "tilt", 0, 90),
        None if azimuth is None else _within(azimuth, "azimuth (clockwise from north)", 0, 360),
        TRACKERS.get(kind or "", kind),
    )


def yield_with_exhibits(
    collectors: Sequence[object],
    weather: object,
    *,
    tilt: object,
    azimuth: object,
    tracking: object,
    temperatures: object,
    test: object,
    sky: object,
    albedo: object,
    fill_gaps: object,
    html: object,
) -> tuple[Json, Exhibits]:
    """`annual_yield`, with the tables and plots that show it."""
    page, fill = arguments.optional(arguments.path, html, "html"), arguments.flag(fill_gaps, "fill_gaps")
    asked, model = _asked_mount(tilt, azimuth, tracking), arguments.choice(sky, "sky", _SKIES)
    ground, chosen = _within(albedo, "albedo", 0, 1), arguments.optional(arguments.text, test, "test")
    levels = arguments.several(
        lambda value, name: _within(value, name, -50, 600), temperatures, "temperatures"
    )
    sources = [
        one for group in collectors for one in arguments.several(lambda one, _: one, group, "collector")
    ]
    subjects = [subject for source in sources for subject in _subjects(source, chosen)]
    if not subjects:
        raise InputError("name a folder of results, or a setup with rated values")
    heaters = [subject.label for subject in subjects if isinstance(subject, Tested)]
    if 0 < len(heaters) < len(subjects):
        raise InputError("this is a water heater, whose yield cannot be set beside a collector's", heaters[0])
    levels = list(
        dict.fromkeys(levels or (annual.START_TEMPERATURES if heaters else annual.MEAN_TEMPERATURES))
    )
    setups = [source for source in sources if folder_of(source) is None]
    year = weather_year(weather, fill, setups)
    yields = []
    for subject in subjects:
        mount, notes = annual.mount_for(subject.specimen, year, asked)
        exposure = expose(year, mount, model, ground)
        if isinstance(subject, Tested):
            one = annual.heater_yield(subject, exposure, levels)
        else:
            one = annual.collector_yield(subject, exposure, levels)
        yields.append(replace(one, caveats=[*one.caveats, *notes]))
    told = f"The sky is {_SKIES[model]}, and the ground reflects {ground:g}."
    exhibits = annual_exhibits.exhibits(yields, told)
    write_page(page, "Annual yield", exhibits)
    return finite(annual_exhibits.summary(yields, told)), exhibits


def annual_yield(
    *collector: Source | Sequence[Source],
    weather: Weather,
    tilt: float | None = None,
    azimuth: float | None = None,
    tracking: str | None = None,
    temperatures: float | Sequence[float] | None = None,
    test: str | None = None,
    sky: str = "hay-davies",
    albedo: float = ALBEDO,
    fill_gaps: bool = False,
    html: arguments.Location | None = None,
) -> Json:
    """A year's heat from collectors or thermosyphon heaters, by month: the command `yield`.

    Args:
        collector: Records' folders, DIR/ID or Results, or setups with `rated` values; or a list of these.
        weather: A TMY3, EPW or PVGIS file; or a pair of a setup and a log of a whole year.
        tilt: In degrees from the horizontal. By default the latitude less 15, rounded to 5.
        azimuth: In degrees clockwise from north. By default toward the equator.
        tracking: "fixed", "two-axis", "north-south" or "east-west". By default only concentrators track.
        temperatures: Mean fluid temperatures in C; by default 25, 50 and 75. For a heater, the tank's at the
            start of each day, with 15 among the defaults.
        test: The test whose curve is used. By default a finished one comes before an unfinished one.
        sky: "hay-davies" or "isotropic".
        albedo: The share of the light that the ground reflects.
        fill_gaps: Whether the hours that a log lacks may be copied from the nearest days.
        html: A file to write the tables and plots to, as a page.

    Returns:
        What `yield --json` prints: `irradiation`, `yields` and `u95` in kWh/m2, `months` and `caveats`.
        Several specimens come as a list under `collectors`.

    Raises:
        InputError: An argument is wrong, a curve is lacking or impossible, or the weather is no whole year.
    """
    return yield_with_exhibits(
        collector, weather, tilt=tilt, azimuth=azimuth, tracking=tracking, temperatures=temperatures,
        test=test, sky=sky, albedo=albedo, fill_gaps=fill_gaps, html=html,
    )[0]  # fmt: skip
