import pytest

from heliotest.knowledge import units
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.times import parse_time


# The factors are NIST Special Publication 811's.
@pytest.mark.parametrize(
    ("text", "target", "expected"),
    [
        ("21.7 ft2", "m2", 21.7 * 0.09290304),
        ("10 mph", "m/s", 4.4704),
        ("200 Btu/(h ft2)", "W/m2", 630.918),
        ("0.303 Btu/(h ft2 F)", "W/(m2 K)", 0.303 * 5.678263),
        ("0.303 Btu/hr-ft2-F", "W/m2.K", 0.303 * 5.678263),
        ("100 lbm/hr", "kg/s", 1.259979e-2),
        ("100 fpm", "m/s", 0.508),
        ("30 inHg", "kPa", 101.5917),
        ("1 gpm", "m3/s", 6.309020e-5),
        ("3 W/m²K".replace("K", " K"), "W/(m2 K)", 3),
        ("5 W m-2", "W/m^2", 5),
        ("72 kg/h/m2", "kg/(s m2)", 0.02),
        ("212 °F", "C", 100),
        ("300 K", "C", 26.85),
        ("9 F", "K", 5),
        ("-40 degF", "C", -40),
        ("1 kWh/m2", "MJ/m2", 3.6),
        ("40 %", "1", 0.4),
        ("30", "deg", 30),
    ],
)
def test_quantities(text, target, expected):
    assert units.quantity(text, target) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2", "needs a unit"),
        ("2 kg", "cannot be converted"),
        ("2,5 m2", "decimal point"),
        ("2 mm2)", "cannot read"),
        ("2 fet2", "Did you mean 'ft'"),
        ("nan m2", "not a number"),
        ("1e999 m2", "not a number"),
    ],
)
def test_bad_quantities(text, words):
    with pytest.raises(units.UnitError, match=words):
        units.quantity(text, "m2")


def test_a_time_without_offset_is_in_the_zone_and_must_be_unique():
    assert parse_time("2024-06-01 14:00", "Europe/Vienna") == parse_time("2024-06-01T12:00Z", "UTC")
    for changing in ("2024-10-27T02:30", "2024-03-31T02:30"):
        with pytest.raises(InputError, match="clocks change"):
            parse_time(changing, "Europe/Vienna")
