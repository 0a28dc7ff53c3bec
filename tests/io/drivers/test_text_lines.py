"""Lines as boards print them."""

import pytest
from support.wire_bench import scripted


def heard(lines, field):
    """What the driver makes of the newest line, after the end of one that it came too late for."""
    sensors = f"{{outlet: {{instrument: it, field: {field}}}}}"
    with scripted({}, "driver: text-lines, timeout: 0.1 s", sensors) as (rig, script):
        script.terminal.send(b"9,99\r\n" + lines.encode())
        reading = rig.read()
    return reading.problems.get("outlet", reading.values["outlet"])


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("20.1,31.2,997", 2),
        ("20.1, 31.2, 997", 2),
        ("20.1 31.2 997", 2),
        ("20.1\t31.2\t997", 2),
        ("20,1;31,2;997", 2),
        ("12:00:01,20.1,31.2", 3),
        ("Tin=20.1 Tout=31.2", "Tout"),
        ("Tin=20.1,Tout=31.2", 2),
        ("Tin: 20.1 C, Tout: 31.2 C", "Tout"),
        ("Tin:20.1°C\tTout:31.2°C", "Tout"),
        ('{"Tin": 20.1, "Tout": 31.2}', "Tout"),
        ('{"loop": {"out": 31.2}}', "loop.out"),
    ],
)
def test_layouts(line, field):
    assert heard("Logger 2.1 ready\r\n" + f"{line}\r\n" * 2, field) == 31.2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("nan", "no number"),
        ("inf", "no number"),
        ("ovf", "no number"),
        ("", "no number"),
        ("-127.00", "absent"),
        ("85.00", "lost power"),
    ],
)
def test_a_failed_sensor_is_missing(text, words):
    assert words in heard("20.10,31.20\n" * 2 + f"20.10,{text}\n", 2)


@pytest.mark.parametrize("last", ["20.10,3", "20.10,3\n", "20.10,320.10,31.20\n", "20.120.10,31.20\n"])
def test_a_line_that_is_cut_gives_no_other_value(last):
    assert heard("20.10,31.20\n" * 4 + last, 2) == 31.2


def test_a_missing_field_shows_what_the_board_sends():
    assert "Tout=31.2" in heard("Tin=20.1 Tout=31.2\n" * 3, "tout2")


@pytest.mark.parametrize("last", ["220.10,31.20\n", "0.10,31.20\n", "1024,bytes free\n"])
def test_a_scrap_or_a_message_is_no_reading(last):
    assert heard("20.10,31.20\n" * 4 + last, 1) == 20.1


def test_a_true_jump_is_believed_at_its_second_line():
    assert heard("20.10\n" * 4 + "105.00\n105.50\n", 1) == 105.5


def test_words_count_only_where_every_line_has_them():
    assert heard("20.1 31.2 45\n" * 3 + "Free RAM 71\n", 3) == 45
    assert heard("Tin 20.1 Tout 31.2\n" * 3, 4) == 31.2
    assert heard("20.1,31.2\n" * 5 + "ERR,31.4\n" * 3, 2) == 31.4
    assert "no regular line" in heard("Sensor 1 ready\nSensor 2 ready\n", 2)
    assert "no regular line" in heard("T,20.1,31.2\nH,55.0,61.0\n" * 4, 2)


def test_a_time_stamp_is_no_name():
    assert heard("2026-06-01T11:59:59,31.2\n" * 5 + "2026-06-01T12:00:00,31.4\n", 2) == 31.4


@pytest.mark.parametrize("line", ["Tin=70.0F Tout=88.2F", "Tin: 70.0 °F, Tout: 88.2 °F", "70.0 F;88.2 F"])
def test_a_printed_unit_must_be_the_rig_files(line):
    assert "give 'unit: F'" in heard(f"{line}\n" * 2, 2)
    assert heard(f"{line}\n" * 2, "2, unit: F") == pytest.approx(31.222, abs=1e-3)
