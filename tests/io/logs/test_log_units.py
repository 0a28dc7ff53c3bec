"""A header's unit against the setup's."""

import pytest
from support.log_helpers import load

from heliotest.knowledge.errors import InputError


def read(folder, header, channel, unit, reading=294.5):
    cells = f",{reading}" * len(header.split(","))
    text = f"time,{header}\n" + "".join(f"2024-06-10T12:0{minute}:00{cells}\n" for minute in range(4))
    return load(folder, text, channels=f"{channel}: {{column: 2, unit: {unit}}}").samples[channel][0]


@pytest.mark.parametrize(
    ("header", "channel", "unit", "headed"),
    [
        ("T_amb (K)", "ambient", "C", "K"),
        ("T_amb [°C]", "ambient", "K", "C"),
        ("T_in_F,T_in_C", "inlet", "C", "F"),
        ("T_in_K", "inlet", "C", "K"),
        ("heat_W", "power", "kW", "W"),
    ],
)
def test_another_unit_is_refused(tmp_path, header, channel, unit, headed):
    with pytest.raises(InputError, match=f"says {headed}, but the setup says {unit}"):
        read(tmp_path, header, channel, unit)


@pytest.mark.parametrize(
    ("header", "channel"),
    [
        ("dT (K)", "temperature_rise"),
        ("Thermocouple (K)", "inlet"),
        ("probe_K", "inlet"),
        ("T_F,T_E", "inlet"),
        ("T_W", "inlet"),
    ],
)
def test_a_letter_that_is_no_other_unit_is_read_as_the_setup_says(tmp_path, header, channel):
    assert read(tmp_path, header, channel, "C") == 294.5


@pytest.mark.parametrize("header", ["T_K", "CH1 (K)", "Sensor K"])
def test_readings_too_low_for_kelvin_show_the_letter_to_be_a_name(tmp_path, header):
    assert read(tmp_path, header, "outlet", "C", 85.5) == 85.5
