import re
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Figure, Series
from heliotest.io.report import numbers, page, plots, timeline


def figure(*series, axes="plain"):
    return Figure("title", "x", "y", series, axes=axes)


def test_a_point_is_drawn_where_the_ticks_say():
    plot = plots.lay_out(figure(Series("a", [0, 4, 10], [0.5, 0.6, 0.8])))
    x, y = ({text: place for place, text in ticks} for ticks in (plot.x_ticks, plot.y_ticks))
    assert f"M{x['4']:.1f} {y['0.60']:.1f}" in plot.marks[0].path
    assert y["0.80"] < y["0.60"]


def test_a_long_line_stays_small_and_keeps_its_peak():
    y = np.zeros(500_000)
    y[123_456] = 1
    plot = plots.lay_out(figure(Series("a", np.arange(len(y)), y, "line")))
    top = {text: place for place, text in plot.y_ticks}["1.0"]
    assert len(plot.marks[0].path) < 20_000 and f" {top:.1f}" in plot.marks[0].path


def test_a_wild_point_of_a_cloud_is_counted_and_squashes_nothing():
    y = np.append(np.linspace(0, 1, 200), 1e6)
    plot = plots.lay_out(figure(Series("a", np.linspace(0, 1, len(y)), y, "cloud")))
    assert plot.beyond == 1 and float(plot.y_ticks[-1][1]) < 2


def test_polar_bearings_run_clockwise_from_north():
    plot = plots.lay_out(figure(Series("east", [90], [1]), axes="polar"))
    x, y = map(float, re.match(r"M([\d.]+) ([\d.]+)", plot.marks[0].path).groups())
    assert x > plots.CENTRE[0] + 100 and y == plots.CENTRE[1]


@settings(max_examples=60)
@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9, width=32) | st.none()] * 3), max_size=5),
    st.sampled_from(["points", "cloud", "line", "dashed", "band", "bars"]),
    st.sampled_from(["plain", "time", "polar"]),
)
def test_any_series_draws_with_finite_coordinates(rows, kind, axes):
    x, y, spread = ([row[n] for row in rows] for n in range(3))
    html = page.sheet("title", [figure(Series("a", x, y, kind, spread), axes=axes)], "UTC")
    assert not re.search(r' d="[^"]*(nan|inf)', html)


@pytest.mark.parametrize(
    ("value", "interval", "texts"),
    [
        (0.71234, [0.70811, 0.71657], ("0.7123", "0.7081 to 0.7166")),
        (4.6123, [3.4, 5.8], ("4.6", "3.4 to 5.8")),
        (42213.7, [41000.2, 43427.2], ("42214", "41000 to 43427")),
        (-0.0001, [-0.5, 0.5], ("0.00", "-0.50 to 0.50")),
        (None, None, ("–", "")),
    ],
)
def test_values_are_rounded_to_what_their_interval_supports(value, interval, texts):
    shown = numbers.estimate({"value": value, "ci95": interval})
    assert (shown["value"], shown["ci95"]) == texts


def days_of(first, hours, zone, longitude):
    time = datetime.fromisoformat(first).timestamp() + 60.0 * np.arange(60 * hours)
    samples = Samples(time, {"irradiance": np.full(len(time), 500.0)})
    return timeline.timeline(samples, [], [], [], zone=zone, longitude=longitude, step=60)


def test_days_follow_daylight_saving():
    data = days_of("2024-10-26T00:00+02:00", 73, "Europe/Vienna", 15)
    assert [day["sun"] for day in data["days"]] == pytest.approx([12, 12.5, 12])
    assert data["offsets"][1] == [datetime.fromisoformat("2024-10-27T01:00Z").timestamp(), 3600]


def test_a_day_in_australia_is_not_cut_at_utc_midnight():
    day = days_of("2024-06-02T22:00Z", 8, "UTC", 150)["days"]
    assert [one["label"] for one in day] == ["2024-06-03"]
