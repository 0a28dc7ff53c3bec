"""`export` to a design tool: the parameters, with what is lacking and what is lost."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TextIO

from heliotest import arguments
from heliotest.engine.results.annual import mount_for
from heliotest.engine.results.collector import Collector
from heliotest.engine.results.design_basis import WATER_HEAT_CAPACITY, DesignBasis, Stream, tested_stream
from heliotest.engine.results.design_tools import TARGETS, Field, Held, not_held, yield_changes
from heliotest.engine.results.weather_year import Mount, WeatherYear, expose
from heliotest.io.report.design_text import as_json, as_text
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.physics import fluids
from heliotest.knowledge.pvlib_parts import pvlib_folder
from heliotest.plans.plan import Flow
from heliotest.records.annual import weather_year
from heliotest.records.collectors import collector_of

_IN_ITS_PLACE = {
    "sam": " Until it is set, SAM silently keeps the value of whichever collector it held before.",
    "energyplus": " Until it is set, EnergyPlus may read the blank as 0.",
}
"""The tools that run without a value."""


def _stream(collector: Collector, flow: object) -> Stream | None:
    """The test's own, unless another `flow` is asked for."""
    own = tested_stream(collector)
    if flow is None:
        return own
    is_air = collector.specimen.kind == "air"
    fluid = fluids.air() if is_air else fluids.water()
    try:
        asked = Flow.read(flow if isinstance(flow, str) else f"{arguments.number(flow, 'flow')} kg/s")
    except ValueError as error:
        raise InputError(f"--flow: {error}") from None
    if asked.by_volume and own and not (own.is_water or is_air):
        raise InputError("--flow: the test's fluid is not water, so give the flow by mass, like 0.04 kg/s")
    usual = float(fluid.heat_capacity(20.0)) if is_air else WATER_HEAT_CAPACITY
    return Stream(asked.mass(collector.specimen.area, fluid), own.heat_capacity if own else usual)


def _lacks(target: str, fields: Sequence[Field]) -> list[str]:
    lacking = [field for field in fields if field.value is None]
    named = [
        f"Lacking: {', '.join(field.name for field in lacking if field.needs == needs)}. It needs {needs}."
        for needs in dict.fromkeys(field.needs for field in lacking)
    ]
    return [text + _IN_ITS_PLACE.get(target, "") for text in named]


@cache
def _reference_year() -> WeatherYear:
    """The TMY3 of Greensboro, North Carolina, which comes with pvlib."""
    return weather_year(pvlib_folder() / "data" / "723170TYA.CSV")


def _losses(basis: DesignBasis, held: Held, weather: object) -> Iterator[str]:
    year = _reference_year() if weather is None else weather_year(weather)
    mount, _ = mount_for(basis.collector.specimen, year, Mount())
    if lost := list(not_held(basis, held)):
        yield f"The target has no place for {'; '.join(lost)}."
    changes = yield_changes(basis, held, expose(year, mount))
    if told := ", ".join(
        f"{round(change, 1) + 0.0:+.1f} % at {level} °C" for level, change in changes.items()
    ):
        yield f"In this form the annual yield changes by {told} ({year.site.name or year.name}, {mount})."


def export_for_design(
    source: object,
    target: str,
    test: str | None,
    flow: object,
    weather: object,
    file: TextIO | None,
    note: Callable[[str], object] | None,
) -> Json | None:
    """As `export`. With a `file`, the notes are comments in it, and only what is lacking goes to `note`."""
    collector = collector_of(source, test)
    stream = _stream(collector, flow)
    if stream and not collector.tested:
        collector = collector_of(source, test, stream.flow * stream.heat_capacity / collector.specimen.area)
    basis = DesignBasis(collector, stream)
    fields, held = TARGETS[target](basis)
    name, lacks = collector.specimen.name or "", _lacks(target, fields)
    origin = f"the {collector.test} test in {collector.label}" if collector.test else collector.label
    notes = [f"{name or 'The collector'}, from {origin}.", *collector.with_kd().caveats, *basis.notes]
    notes += [*_losses(basis, held, weather), *lacks]
    if note:
        for remark in notes if file is None else lacks:
            note(remark)
    elif lacks and file is None and target == "sam":
        # SAM's dictionary has no room for a null or a note.
        warnings.warn(" ".join(lacks), stacklevel=3)
    if file is None:
        return as_json(target, fields, notes)
    file.write(as_text(target, name, fields, notes))
    return None
