"""What was tested, where, and with which instruments."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from heliotest.engine.data.context import Context
from heliotest.engine.fit import Table
from heliotest.engine.results.caveats import standard_of
from heliotest.io.report.numbers import number, unit_text
from heliotest.io.report.subject import Provenance
from heliotest.knowledge import channels
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.times import duration_text, local
from heliotest.plans.setup import Lab, Origin

if TYPE_CHECKING:
    from heliotest.plans.rig_file.rig import RigFile

Facts = list[tuple[str, str]]
"""Rows of a label and its text."""
_SOURCES = {"rig": "measured on a rig", "simulated": "simulated", "log": "a log"}


def _stated(*facts: tuple[str, object]) -> Facts:
    return [(name, str(text)) for name, text in facts if text]


def _with_unit(value: float | None, unit: str, scale: float = 1.0) -> str | None:
    return None if value is None else f"{number(value * scale, 6)}{unit}"


def _mount(context: Context) -> str | None:
    specimen = context.specimen
    if specimen.tracking:
        return "two-axis tracker" if specimen.tracking == "two-axis" else "single-axis tracker"
    angles = _stated(("tilt", _with_unit(specimen.tilt, "°")), ("azimuth", _with_unit(specimen.azimuth, "°")))
    return ", ".join(f"{name} {text}" for name, text in angles)


def _array(context: Context) -> str:
    return ", ".join(filter(None, (_with_unit(context.specimen.area, " m²"), _mount(context))))


def _dimensions(context: Context) -> str:
    sides = {side: number(1000 * size, 6) for side, size in context.specimen.dimensions or () if size}
    if len(sides) == 3:
        return f"{' × '.join(sides.values())} mm"
    return ", ".join(f"{side} {size} mm" for side, size in sides.items())


def specimen_facts(context: Context) -> Facts:
    """What the setup states about the specimen."""
    specimen = context.specimen
    areas = specimen.areas | {specimen.area_basis: specimen.area}
    return _stated(
        ("Name", specimen.name),
        ("Id", context.specimen_id),
        ("Kind", specimen.kind),
        ("Maker", specimen.maker),
        ("Serial number", specimen.serial),
        ("Customer", specimen.customer),
        ("Received", specimen.received),
        ("Dimensions", _dimensions(context)),
        ("Mass, empty", _with_unit(specimen.mass, " kg")),
        ("Area", ", ".join(f"{number(area, 6)} m² {basis}" for basis, area in areas.items())),
        ("Mount", _mount(context)),
        *((f"Array {name}", _array(replace(context, array=name))) for name in specimen.arrays or ()),
        ("Rows", _with_unit(specimen.rows, "")),
        ("Row spacing", _with_unit(specimen.row_spacing, " m")),
        ("Highest temperature", _with_unit(specimen.max_temperature, " °C")),
        ("Stated time constant", _with_unit(specimen.tau, " s")),
        ("Fluid", context.fluid.name if context.fluid else None),
        ("Fluid volume", _with_unit(specimen.fluid_volume, " l", 1000)),
        ("Water mass", _with_unit(specimen.water_mass, " kg")),
        ("Remarks", specimen.remarks),
    )


def _appended(times: int, last: list[str]) -> str:
    return f"{times:,} time{'s' * (times != 1)}" + (f", last {', '.join(last)}" if last else "")


def _exported_from(origin: Origin) -> str:
    if origin.record is None:
        return "a simulated record" if origin.source == "simulated" else "another record"
    return f"record {origin.record[:16]} ({_SOURCES[origin.source]})"


def site_facts(context: Context, provenance: Provenance) -> Facts:
    """Where and when the test ran, and where its data came from."""
    site, span = context.site, provenance.span if context.timed else None
    inputs, origin = provenance.inputs, context.setup.origin
    position = site and (
        f"{abs(site.latitude):.4f}° {'NS'[site.latitude < 0]}, "
        f"{abs(site.longitude):.4f}° {'EW'[site.longitude < 0]}, {site.elevation:.0f} m"
    )
    sampling = f"{number(context.step)} s" if context.step < 120 else duration_text(context.step)
    return _stated(
        ("Site", context.setup.site and context.setup.site.name),
        ("Light", context.indoor and "a solar simulator, indoors"),
        ("Position", position),
        ("Period", span and " to ".join(f"{local(time, context.zone):%Y-%m-%d %H:%M}" for time in span)),
        ("Time zone", span and context.zone),
        ("Data", "a table of finished points" if context.rows else f"a sample every {sampling}"),
        ("Logs", ", ".join(inputs.get("logs", ()))),
        ("Appended", "appended" in inputs and _appended(**inputs["appended"])),
        ("Plan", inputs.get("plan", {}).get("file")),
        ("Weather", "seed" in inputs and f"{inputs['weather'].partition(',')[0]}; seed {inputs['seed']}"),
        ("Judged again from", "judged_again" in inputs and f"record {inputs['judged_again'][:16]}"),
        ("Exported from", origin and _exported_from(origin)),
        ("Rig", provenance.rig and (provenance.rig.name or provenance.rig.document.file)),
    )


def sheet_heading(
    context: Context, provenance: Provenance, results: Json, test: str | None
) -> tuple[Json, Table]:
    """Whose data sheet it is, and what it rests on: as keys of its JSON, and as its first table."""
    tests, lab, specimen = results["tests"], context.setup.lab or Lab(), context.specimen
    span = provenance.span if context.timed else None
    days = span and [f"{local(time, context.zone):%Y-%m-%d}" for time in span]
    keys: Json = {
        "standard": standard_of(tests[test] if test else next(iter(tests.values()))),
        "lab": lab.name,
        "report_number": lab.report_number,
        "dates": days,
        "record": provenance.hash,
        "simulated": provenance.is_simulated(context),
    }
    rows = _stated(
        ("Maker", specimen.maker),
        ("Serial number", specimen.serial),
        ("Standard", keys["standard"]),
        ("Curve from", test and f"the {test} test"),
        ("Laboratory", lab.name or "not stated"),
        ("Report number", lab.report_number),
        ("Tested", " to ".join(dict.fromkeys(days)) if days else "the table of points has no dates"),
        ("Record", provenance.hash + ("" if provenance.finished else " (the run has not ended)")),
    )
    caption = "Simulated: no real specimen was measured." if keys["simulated"] else ""
    title = "Simulated data sheet" if keys["simulated"] else "Data sheet"
    return keys, Table(title, ("Collector", results["specimen"]["name"] or "not named"), rows, caption)


def _own(key: str, context: Context) -> bool:
    return channels.owner_of(key) in (None, context.specimen_id)


def _uncertainty(key: str, context: Context) -> str:
    name = channels.name_of(key)
    if (tolerance := context.tolerances.get(name)) is None:
        return "" if name in channels.FLAGS else "not stated"
    unit = channels.UNITS.get(name, "1")
    parts = (
        [f"{number(tolerance.absolute)} {'K' if unit == 'C' else unit_text(unit)}"]
        if tolerance.absolute
        else []
    )
    parts += [f"{number(100 * tolerance.relative)} %"] if tolerance.relative else []
    return f"±{' + '.join(parts) or 0}"


def _sensor_rows(rig: "RigFile", context: Context, last: float | None) -> Iterator[list[str]]:
    for key, sensor in rig.sensors.items():
        if _own(key, context):
            instrument = rig.instruments[sensor.instrument]
            expired = sensor.due and last is not None and sensor.due < local(last, context.zone).date()
            due = f"{sensor.due or ''}{' (expired)' if expired else ''}"
            device = f"{sensor.instrument} ({instrument.model or instrument.driver})"
            yield [
                key,
                device,
                sensor.measure or "",
                _uncertainty(key, context),
                sensor.certificate or "",
                due,
            ]


def instruments(context: Context, provenance: Provenance) -> Table:
    """Each channel's sensor or log column, with its calibration uncertainty."""
    title, rig, log = "Instruments and calibrations", provenance.rig, context.setup.log
    if rig and rig.sensors:
        header = ("Channel", "Instrument", "Sensor", "Uncertainty (95 %)", "Certificate", "Calibration due")
        return Table(title, header, list(_sensor_rows(rig, context, provenance.span and provenance.span[1])))
    if log and context.source == "log":
        rows = [
            [key, ", ".join(channel.column), unit_text(channel.unit), _uncertainty(key, context)]
            for key, channel in log.channels.items()
            if _own(key, context)
        ]
        return Table(title, ("Channel", "Column of the log", "Unit", "Uncertainty (95 %)"), rows)
    stated = [[name, _uncertainty(name, context)] for name in context.tolerances]
    caption = "The sensors are simulated." if context.source == "simulated" else ""
    return Table(title, ("Channel", "Uncertainty (95 %)"), stated, caption)
