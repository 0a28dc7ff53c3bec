"""The power check's plots, and its table of months."""

from collections.abc import Sequence

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Figure, Series, Table
from heliotest.engine.methods.field.extras import PowerCheckExtras

ESTIMATED = "from estimated light"


def figures(hours: Points, extras: PowerCheckExtras, trend: Sequence[Series]) -> list[Figure | Table]:
    measured, estimated = hours["measured"], hours["estimated"]
    power, period = np.array([estimated.min(), estimated.max()]), hours.end[[0, -1]]
    factor, caveat = extras["safety_factor"], f", {ESTIMATED}" if extras["estimated_light"] else ""
    limit = f"With the safety factor, {factor:.2f}"
    return [
        Figure(
            "Measured against estimated power",
            "Estimated, W/m²",
            "Measured, W/m²",
            [
                Series("Valid hours", estimated, measured),
                Series("As the data sheet promises", power, power, "line"),
                Series(limit, power, factor * power, "dashed"),
            ],
            f"By formula {extras['formula']}{caveat}. The check is on the mean of all valid hours.",
        ),
        Figure(
            "The ratio over time",
            "Time",
            "Measured / estimated",
            [
                Series("Valid hours", hours.end, measured / estimated),
                Series("As the data sheet promises", period, np.ones(2), "line"),
                Series(limit, period, np.full(2, factor), "dashed"),
                *trend,
            ],
            "A ratio that sinks over the weeks points to soiling or ageing.",
            axes="time",
        ),
    ]


def month_table(extras: PowerCheckExtras, fewest: float) -> Table:
    def shown(value: float | None, form: str) -> str | None:
        return None if value is None else format(value, form)

    rows = [
        [
            row.get("month", "All") + (" (worst)" if row.get("month", "") == extras["worst_month"] else ""),
            shown(row["yield"], ".1f"),
            shown(row["irradiation"], ".1f"),
            shown(row["coverage"], ".0%"),
            row["hours"],
            shown(row["ratio"], ".3f"),
        ]
        for row in (*extras["months"], extras["total"])
    ]
    caveat = " Ratios, and irradiation without a sensor in the plane, come from estimated light."
    return Table(
        "Yield, coverage and ratio by month",
        ("Month", "Yield, kWh/m²", "Irradiation, kWh/m²", "Data coverage", "Valid hours", "Ratio"),
        rows,
        f"A ratio needs {fewest:g} valid hours. Yield and irradiation count only the time that has readings."
        + (caveat if extras["estimated_light"] else ""),
    )
