"""The plots and tables of the all-weather test."""

from collections.abc import Mapping

import numpy as np

from heliotest.engine.fit import Figure, Series, Table, Value
from heliotest.engine.methods.all_weather.doubt import Estimate
from heliotest.engine.methods.all_weather.estimation import Solution
from heliotest.engine.methods.shared.dynamic import day_name, error_text, outlet_figure
from heliotest.engine.methods.shared.outlet_fit import check_day, outlet_error

_MOST_DOTS = 1500
_MOST_DAYS = 40
_EXCESS = "Mean temperature above ambient, K"


def curve(estimate: Estimate, powers: Mapping[int, Value]) -> list[Figure | Table]:
    trace = estimate.solution.trace
    excess = ((trace["inlet"] + trace["outlet"]) / 2 - trace["ambient"])[trace.scored]
    watts, halves = [p.value or 0.0 for p in powers.values()], [p.u95 or 0.0 for p in powers.values()]
    wind = "the test's wind, which was not logged" if estimate.bench.wind is None else "3 m/s"
    caption = (
        "The fitted model's steady states at normal incidence: 850 W/m² of beam and 150 of diffuse light, "
        f"air at 20 °C and {wind}, and {estimate.bench.sky:.0f} W/m² of net long-wave irradiance. "
        f"The band is the ± in all. The data reach from {excess.min():z.0f} to {excess.max():z.0f} K."
    )
    band = Series("All-weather fit", list(powers), watts, "band", halves)
    rows = [[f"{at}", f"{w:.0f}", f"{half:.1f}"] for at, w, half in zip(powers, watts, halves, strict=True)]
    return [
        Figure("Power under the blue sky", _EXCESS, "Power, W/m²", [band], caption),
        Table("The curve", (_EXCESS, "Power, W/m²", "± in all"), rows),
    ]


def agreement(solution: Solution) -> list[Figure | Table]:
    """How the model follows the measurements: on the sunniest day, by temperature, and day by day."""
    trace, outlet, errors = solution.trace, solution.outlet, solution.errors
    checks = [check_day(outlet, trace, int(day)) for day in np.unique(trace.day[trace.scored])]
    best = max(checks, key=lambda check: check.measured).day
    caption = f"Over all days the model follows the outlet within {outlet_error(outlet, trace):.2f} K rms."
    title = f"Outlet temperature on {day_name(best)}"
    excess = errors.means(((trace["inlet"] + trace["outlet"]) / 2 - trace["ambient"])[trace.scored])
    misses, every = errors.means(errors.heat(trace["outlet"] - outlet)), 1 + errors.count // _MOST_DOTS
    cloud = Series("5-minute means", excess[::every], misses[::every], "cloud")
    rows = [
        [day_name(check.day), f"{check.measured:.2f}", f"{check.predicted:.2f}", error_text(check)]
        for check in checks[:: 1 + len(checks) // _MOST_DAYS]
    ]
    return [
        outlet_figure(title, trace, best, {"Modelled outlet": outlet}, caption),
        Figure("Measured less modelled heat", _EXCESS, "W/m²", [cloud], "A trend here is the model's error."),
        Table(
            "Heat by day",
            ("Day", "Measured, MJ/m²", "Modelled, MJ/m²", "Model's error, %"),
            rows,
            "Over the fitted samples. These days made the fit, so they are no independent check.",
        ),
    ]
