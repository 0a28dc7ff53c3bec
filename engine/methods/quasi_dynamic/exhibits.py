"""The test's plots and tables, with those of the data's variability that the standard asks for."""

from collections.abc import Mapping

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import CORRECTED, Deviation, Figure, Series, Table, Value
from heliotest.engine.methods.quasi_dynamic.model import TERM_OF
from heliotest.engine.methods.quasi_dynamic.refinement import corrections_json
from heliotest.engine.methods.quasi_dynamic.regression import Periods, Regression
from heliotest.knowledge.arrays import Array, Flags

_DAY_TYPES = (1, 2, 3, 4)
_SKIES = {"clear_sky": "Clear", "partly_cloudy": "Partly cloudy", "overcast": "Hazy or overcast"}
_CORRECTED = {
    "delay": "the outlet's delay of {:.0f} s",
    "casing": "{:.0f} J/(m² K) that glass and casing take up late",
    "absorber": "the cooler absorber in dim light, by {:.3%} of the gain for each kelvin",
    "air": "air that was not at 20 °C, by {:.2g} W/(m² K) for each kelvin",
}
_GLOBAL = "Global irradiance, W/m²"


def _groups(points: Points) -> dict[str, Flags]:
    groups = {f"Day type {kind}": points[f"day_type_{kind}"] == 1 for kind in _DAY_TYPES}
    return groups | {"No day type": ~np.any(list(groups.values()), axis=0)}


def _hours(points: Points, rows: Flags) -> float:
    return round(float(points["duration"][rows].sum()) / 3600, 2)


def day_type_hours(points: Points) -> dict[str, float]:
    """The accepted hours of each day type."""
    return {str(kind): _hours(points, points[f"day_type_{kind}"] == 1) for kind in _DAY_TYPES}


def t_ratios(regression: Regression, values: Mapping[str, Value]) -> dict[str, float]:
    terms = {name: TERM_OF.get(name, name) for name, value in values.items() if value.value is not None}
    return {name: regression.t_ratios[term] for name, term in terms.items() if term in regression.t_ratios}


def _by_day_type(points: Points, x: Array, y: Array) -> list[Series]:
    groups = enumerate(_groups(points).items())
    return [Series(label, x[rows], y[rows], colour=colour) for colour, (label, rows) in groups if rows.any()]


def results(
    points: Points, periods: Periods, regression: Regression, values: Mapping[str, Value]
) -> list[Figure | Table]:
    modelled = periods.predicted(regression.solution.parameters)
    ends = [float(modelled.min()), float(modelled.max())]
    scatter = np.sqrt(np.mean((periods.heat - modelled) ** 2))
    figure = Figure(
        "Measured against modelled power",
        "Modelled power, W/m²",
        "Measured power, W/m²",
        [*_by_day_type(points, modelled, periods.heat), Series("Equal", ends, ends, "dashed")],
        f"Each point is one accepted period. The rms difference is {scatter:.1f} W/m².",
    )
    outcomes = {name: "kept" if value.value else value.note for name, value in values.items()}
    rows = [
        [name, f"{ratio:.1f}" if abs(ratio) < 1e4 else "over 10,000", outcomes[name]]
        for name, ratio in t_ratios(regression, values).items()
    ]
    caption = (
        "Value over standard deviation, from plain least squares as the standard has it; for a dropped term, "
        "in the fit that dropped it. The results' intervals are wider, since they allow for autocorrelation."
    )
    return [figure, Table("T-ratios", ["Term", "T-ratio", "Outcome"], rows, caption)]


def _digits(number: float | None) -> str:
    return f"{number:.0f}" if abs(number or 0) >= 1000 else f"{number:.4g}"


def _allowances(regression: Regression) -> str:
    reasons = [_CORRECTED[name].format(size) for name, size in corrections_json(regression).items()]
    return "; ".join([*reasons, *(["a modifier with two terms in place of b0"] if regression.rival else [])])


def departure(regression: Regression) -> list[Deviation]:
    message = (
        "The values are not those of the standard's plain regression, which is given beside them. "
        f"They allow for {_allowances(regression)}."
    )
    return [Deviation(CORRECTED, message)] if regression.refined else []


def beside_plain(
    regression: Regression, values: Mapping[str, Value], plain: Mapping[str, float | None]
) -> list[Table]:
    """Where the results are not those of the standard's plain regression, both, and why."""
    rows = [
        [name, "" if value.unit == "1" else value.unit, _digits(value.value), _digits(plain[name])]
        for name, value in values.items()
        if value.value
    ]
    caption = (
        f"The results allow for {_allowances(regression)}. The plain regression is the standard's own, "
        "and the one to compare with other software."
    )
    header = ["Value", "Unit", "Result", "Plain regression"]
    table = Table("The results beside the plain regression", header, rows, caption)
    return [table] if regression.refined else []


def coverage(points: Points) -> list[Figure | Table]:
    if not len(points):
        return []
    excess, irradiance = points["mean"] - points["ambient"], points["irradiance"]
    rows = [
        [
            label,
            f"{excess[own].min():.0f} to {excess[own].max():.0f}",
            *(f"{_hours(points, own & (points[sky] == 1)):.1f}" for sky in _SKIES),
        ]
        for label, own in _groups(points).items()
        if own.any()
    ]
    header = ["Day type", "Mean − ambient, K", *(f"{sky}, h" for sky in _SKIES.values())]
    plots = [
        ("Temperature levels", _GLOBAL, irradiance, "Mean − ambient, K", excess),
        (
            "Beam irradiance and incidence",
            "Incidence, deg; negative before noon",
            np.where(points["morning"] == 1, -1, 1) * points["incidence"],
            "Beam irradiance, W/m²",
            points["beam"],
        ),
        ("Diffuse and global irradiance", _GLOBAL, irradiance, "Diffuse irradiance, W/m²", points["diffuse"]),
        ("Wind", _GLOBAL, irradiance, "Wind, m/s", points["wind"]),
        ("Transients", _GLOBAL, irradiance, "Change of mean temperature, K/h", points["warming"] * 3600),
    ]
    figures = [
        Figure(f"Variability: {title.lower()}", x_label, y_label, _by_day_type(points, x, y))
        for title, x_label, x, y_label, y in plots
        if np.isfinite(y).any()
    ]
    return [Table("Accepted time by day type and sky", header, rows), *figures]
