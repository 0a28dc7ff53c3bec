"""`yield`."""

from typing import Annotated, Literal

import typer

from heliotest.cli.common import JsonFlag
from heliotest.cli.compare import Page, show_tables, telling_of
from heliotest.knowledge.errors import InputError

app = typer.Typer()


@app.command("yield")
def annual_yield(
    collectors: Annotated[
        list[str],
        typer.Argument(metavar="DIR|SETUP...", help="Folders of results, or setups with rated values."),
    ],
    weather: Annotated[
        str, typer.Option(metavar="FILE", help="A TMY3, EPW or PVGIS year. Or, last of all, SETUP.yaml LOG.")
    ],
    tilt: Annotated[
        float | None, typer.Option(metavar="DEG", help="By default the latitude less 15, rounded to 5.")
    ] = None,
    azimuth: Annotated[
        float | None, typer.Option(metavar="DEG", help="Clockwise from north. By default toward the equator.")
    ] = None,
    tracking: Annotated[
        Literal["fixed", "two-axis", "north-south", "east-west"] | None,
        typer.Option(help="By default only concentrators track."),
    ] = None,
    temperature: Annotated[
        list[float] | None,
        typer.Option(metavar="C", help="Mean fluid temperature. May be repeated. By default 25, 50 and 75."),
    ] = None,
    test: Annotated[str | None, typer.Option("--test", metavar="TEST", help="Whose curve to use.")] = None,
    sky: Annotated[
        Literal["hay-davies", "isotropic"], typer.Option(help="How diffuse light reaches the plane.")
    ] = "hay-davies",
    albedo: Annotated[float, typer.Option(help="The share of light that the ground reflects.")] = 0.2,
    fill_gaps: Annotated[
        bool, typer.Option("--fill-gaps", help="Copy the hours that a log lacks from the nearest days.")
    ] = False,
    page: Page = None,
    json: JsonFlag = False,
) -> None:
    """A year's heat from collectors or water heaters, by month."""
    from heliotest.records.annual import yield_with_exhibits

    source: str | tuple[str, str] = weather
    if weather.lower().endswith((".yaml", ".yml")):
        if len(collectors) < 2:
            raise InputError("a setup holds no weather: give its log too, as '--weather SETUP LOG'", weather)
        source = weather, collectors.pop()
    with telling_of(page):
        summary, exhibits = yield_with_exhibits(
            collectors, source, tilt=tilt, azimuth=azimuth, tracking=tracking, temperatures=temperature,
            test=test, sky=sky, albedo=albedo, fill_gaps=fill_gaps, html=page,
        )  # fmt: skip
    show_tables(summary, exhibits, json)
