"""A prediction's tables and plots."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliotest.engine.fit import Figure, Series, Table
from heliotest.engine.prediction.prediction import Heat, Prediction

_MOST_DAYS_DRAWN = 4
_MOST_BARS = 16
_MOST_POINTS = 1500
_FULL_DAY = 0.5  # of the longest day's hours, for a day to be worth drawing


def exhibits(prediction: Prediction, caveats: Sequence[str]) -> list[Figure | Table]:
    summary, total = _summary(prediction), prediction.total
    ratio = f"Measured over predicted: {total['ratio']:.3f}. " * math.isfinite(total["ratio"])
    return [
        summary,
        Table("Caveats", ("To be read with the figures",), [[text] for text in caveats]),
        replace(_daily_heat(prediction), caption=ratio + summary.caption),
        *_outlets(prediction),
        _days(prediction.days),
    ]


def _text(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else ""


def _kwh_form(days: Sequence[Heat]) -> str:
    return ",.0f" if max(abs(day["predicted"]) for day in days) >= 100 else ".2f"


def _summary(prediction: Prediction) -> Table:
    total, collector, specimen = prediction.total, prediction.collector, prediction.context.specimen
    form = _kwh_form([total])
    rows = [
        ["Measured heat, kWh", _text(total["measured"], form), ""],
        ["Predicted heat, kWh", _text(total["predicted"], form), _text(total["predicted_u95"], form)],
        ["Measured over predicted", _text(total["ratio"], ".3f"), _text(prediction.ratio_u95, ".3f")],
        ["Outlet, measured less predicted, K", _text(total["outlet_bias"], "+.2f"), ""],
        ["Outlet, rms difference, K", _text(total["outlet_rms"], ".2f"), ""],
    ]
    verdict = {True: " They agree within the doubt.", False: " They differ beyond the doubt.", None: ""}
    caption = (
        f"The {f'{collector.test} test' if collector.test else 'rating'} of {collector.label}, applied to "
        f"{specimen.area:g} m² over the {total['hours']:,.1f} h in which the fluid flows and nothing shades."
        f"{verdict[prediction.agrees]}"
    )
    width = 3 if math.isfinite(total["predicted_u95"]) else 2
    header = ("Quantity", "Value", "± in all")[:width]
    return Table("Measured and predicted", header, [row[:width] for row in rows if row[1]], caption)


def _days(days: Sequence[Heat]) -> Table:
    form = _kwh_form(days)
    header = ("Day", "Hours", "Measured, kWh", "Predicted, kWh", "± in all", "Ratio", "Outlet rms, K")
    rows = [
        [
            day["day"],
            f"{day['hours']:.1f}",
            *(_text(kwh, form) for kwh in (day["measured"], day["predicted"], day["predicted_u95"])),
            _text(day["ratio"], ".3f"),
            _text(day["outlet_rms"], ".2f"),
        ]
        for day in days
    ]
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    return Table("Day by day", [header[c] for c in kept], [[row[c] for c in kept] for row in rows])


def _daily_heat(prediction: Prediction) -> Figure:
    days = prediction.days
    measured, predicted = [day["measured"] for day in days], [day["predicted"] for day in days]
    doubt = [day["predicted_u95"] for day in days] if prediction.collector.doubts else None
    if len(days) > _MOST_BARS and math.isfinite(prediction.total["measured"]):
        ends = [min(0, *predicted), max(predicted)]
        series = [
            Series("Days", predicted, measured, spread=doubt),
            Series("As predicted", ends, ends, "dashed"),
        ]
        return Figure("Daily heat", "Predicted, kWh", "Measured, kWh", series)
    names = [day["day"] for day in days]
    series = [
        Series("Measured", names, measured, "bars"),
        Series("Predicted", names, predicted, "bars", doubt),
    ]
    return Figure("Daily heat", "Day", "Heat, kWh", [one for one in series if np.isfinite(one.y).any()])


def _outlets(prediction: Prediction) -> list[Figure]:
    """Every day of a short log. Of a long one, full days from the best fitting to the worst."""
    days, trace = prediction.days, prediction.conditions.trace
    numbers, chosen = np.unique(trace.day[trace.scored]), dict.fromkeys(range(len(days)), "")
    if len(days) > _MOST_DAYS_DRAWN:
        longest = max(day["hours"] for day in days)
        full = [n for n in chosen if days[n]["hours"] >= _FULL_DAY * longest]
        full.sort(key=lambda n: np.nan_to_num(days[n]["outlet_rms"]))
        places = {full[0]: "best", full[len(full) // 2]: "middling", full[-1]: "worst"}
        compared = math.isfinite(prediction.total["outlet_rms"])
        chosen = {n: f"The {word} fit among the full days." * compared for n, word in places.items()}
    figures = []
    for place, caption in chosen.items():
        rows = np.flatnonzero(trace.scored & (trace.day == numbers[place]))
        stretch, stride = np.cumsum(trace.first | ~trace.scored)[rows], 1 + len(rows) // _MOST_POINTS
        rows, breaks = rows[::stride], np.flatnonzero(np.diff(stretch[::stride])) + 1
        time = np.insert(trace.time[rows], breaks, trace.time[rows][breaks] - 1)
        curves = {"Measured outlet": trace["outlet"], "Predicted": prediction.outlet, "Inlet": trace["inlet"]}
        series = [
            Series(
                name,
                time,
                np.insert(curve[rows], breaks, np.nan),
                "dashed" if name == "Predicted" else "line",
            )
            for name, curve in curves.items()
            if np.isfinite(curve[rows]).any()
        ]
        figures.append(
            Figure(f"Outlet on {days[place]['day']}", "Time", "Temperature, °C", series, caption, "time")
        )
    return figures
