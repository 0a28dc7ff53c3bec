"""Shipped profiles against bytes written out by hand; a lab's own profile; another package's driver."""

import contextlib
import math

import pytest
from support.wire_bench import Ramped, Script, rig_file, scripted

import heliotest
from heliotest.io.drivers.modbus_client import with_crc
from heliotest.io.drivers.rig import OutputError
from heliotest.io.drivers.wiring import Wiring
from heliotest.knowledge.errors import InputError

QUARTER = "3E80 0000"  # 0.25 as a float, high word first


@pytest.mark.parametrize(
    ("driver", "channel", "keys", "exchanges", "expected"),
    [
        ("eko-ms-80s", "irradiance", "", {"03 0002 0002": "03 04 4479 4000"}, 997),
        ("krohne-mfc-300", "flow", "", {"04 7534 0002": f"04 04 {QUARTER}"}, 0.25),
        ("krohne-mfc-300", "inlet", "", {"04 7536 0002": "04 04 4396 0000"}, 26.85),
        (
            "krohne-mfc-400",
            "flow",
            "",
            {"04 7534 0002": f"04 04 {QUARTER}", "04 7726 0001": "04 02 0001"},
            0.25,
        ),
        (
            "krohne-mfc-400",
            "flow",
            "",
            {"04 7534 0002": f"04 04 {QUARTER}", "04 7726 0001": "04 02 0080"},
            None,
        ),
        ("siemens-mass", "flow", "", {"03 0BB8 0002": f"03 04 {QUARTER}"}, 0.25),
        ("siemens-mag", "flow", "", {"03 0BBA 0002": "03 04 3880 0000"}, 2**-14),
        (
            "endress-hauser-promass",
            "flow",
            "unit: kg/h",
            {"03 07D6 0002": "03 04 0000 4310", "03 1ACA 0001": "03 02 0001"},
            0.04,
        ),
        (
            "endress-hauser-promass",
            "flow",
            "unit: kg/h",
            {"03 07D6 0002": "03 04 0000 4310", "03 1ACA 0001": "03 02 0002"},
            None,
        ),
    ],
)
def test_a_modbus_profile(driver, channel, keys, exchanges, expected):
    replies = {
        with_crc(bytes.fromhex("01" + q)): with_crc(bytes.fromhex("01" + r)) for q, r in exchanges.items()
    }
    with scripted(replies, f"driver: {driver}", f"{{{channel}: {{instrument: it, {keys}}}}}") as (rig, _):
        reading = rig.read()
    assert [*reading.values.values()] == pytest.approx([expected or math.nan], nan_ok=True)
    assert ("see its display" in str(reading.problems)) == (expected is None)


def test_huber_frames():
    exchanges = {"0A****": "0A0001", "01****": "01FE0C", "07****": "07C504", "000FA0": "000FA0"}
    exchanges |= {"00****": "000FA0", "140001": "140001"}
    replies = {f"{{M{q}\r\n".encode(): f"{{S{r}\r\n".encode() for q, r in exchanges.items()}
    replies[b"{M14****\r\n"] = [b"{S140000\r\n", b"{S140001\r\n"]
    sensors = "{bath: {instrument: it}, inlet: {instrument: it, channel: external}}"
    with scripted(replies, "driver: huber", sensors, "{circulator: {instrument: it, safe: off}}") as (
        rig,
        script,
    ):
        reading = rig.read()
        assert reading.values["bath"] == -5 and "no such reading" in reading.problems["inlet"]
        rig.apply({"circulator": 40})
    assert b"{M000FA0" in script.heard and b"{M140001" in script.heard


def test_a_huber_stops_when_its_watchdog_starves(stack):
    text = """
        instruments: {it: {driver: huber, port: a, watchdog: 20 s}}
        actuators: {circulator: {instrument: it, safe: off}}
    """
    ramped = Ramped(stack, text, {})
    ramped.rig.apply({"circulator": 80})
    ramped.clock.wait_until(19)
    assert ramped.bench.outputs() == {"circulator": 80}
    ramped.clock.wait_until(21)
    assert math.isnan(ramped.bench.outputs()["circulator"])


OWN = """\
driver: text-commands
terminator: CR
sensors:
  bath: {query: "RT", reply: "T={value} F", unit: F}
"""


def rig_with_profile(folder, profile, port="a"):
    (folder / "my-bath.yaml").write_text(profile)
    text = (
        f"instruments: {{it: {{profile: my-bath.yaml, port: {port}}}}}\nsensors: {{bath: {{instrument: it}}}}"
    )
    (folder / "rig.yaml").write_text(text)
    return folder / "rig.yaml"


def test_a_profile_is_found_beside_the_rig_file(stack, tmp_path):
    script = stack.enter_context(contextlib.closing(Script({b"RT\r": b"T= 104.0 F\r"})))
    found = heliotest.rig_check(rig_with_profile(tmp_path, OWN, script.terminal.name), samples=1)
    assert found["samples"] == [{"bath": pytest.approx(40)}]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("text-commands", "text-comands", 1, "Did you mean 'text-commands'"),
        ("terminator", "terminater", 2, "Did you mean 'terminator'"),
        ("{value}", "{valeu}", 4, "cannot fill in"),
        ("driver: text-commands", "extends: my-bath.yaml", 1, "in a circle"),
        ("terminator: CR", "blocks: [{first: 0, last: 3}]", 2, "no use for 'blocks'"),
    ],
)
def test_a_mistake_in_a_profile_is_placed_there(tmp_path, old, new, line, words):
    with pytest.raises(InputError, match=words) as raised:
        heliotest.rig_show(rig_with_profile(tmp_path, OWN.replace(old, new)))
    assert str(raised.value.file).endswith("my-bath.yaml") and raised.value.line == line


ADDED = """
from heliotest.io.drivers.driver import Driver, Input

class Constant(Driver):
    SERIAL = "9600 8N1"

    def add_sensor(self, key, sensor):
        self.key = key
        return Input("K")

    def read(self):
        return {self.key: 300.0}
"""


def test_another_package_adds_a_driver(tmp_path, monkeypatch):
    (tmp_path / "lab_drivers.py").write_text(ADDED)
    (info := tmp_path / "lab_drivers-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab-drivers\nVersion: 1\n")
    points = "[heliotest.drivers]\nconstant = lab_drivers:Constant\nbroken = lab_drivers:Absent\n"
    (info / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    with scripted({}, "driver: constant", "{inlet: {instrument: it}}") as (rig, _):
        assert rig.read().values == {"inlet": pytest.approx(26.85)}
    with pytest.raises(InputError, match="cannot load lab_drivers:Absent"):
        Wiring(rig_file("instruments: {it: {driver: broken, port: a}}"))


@pytest.mark.parametrize(
    ("driver", "sensor", "words"),
    [
        ("krohne-mfc-300", "flow: {instrument: it, unit: kg/h}", "gives this in kg/s"),
        ("endress-hauser-promass", "inlet: {instrument: it, unit: C}", "choose from: flow, temperature"),
    ],
)
def test_a_profiles_number_is_not_taken_for_another(driver, sensor, words):
    with pytest.raises(InputError, match=words):
        Wiring(rig_file(f"instruments: {{it: {{driver: {driver}, port: a}}}}\nsensors: {{{sensor}}}"))


def test_a_huber_without_a_watchdog_says_so():
    exchanges = {"0A****": "0A0001", "140000": "140000", "14****": "140000", "400014": "407FFF"}
    replies = {f"{{M{q}\r\n".encode(): f"{{S{r}\r\n".encode() for q, r in exchanges.items()}
    bath = scripted(
        replies, "driver: huber, watchdog: 20 s", "{}", "{circulator: {instrument: it, safe: off}}"
    )
    with bath as (rig, _), pytest.raises(OutputError, match="S407FFF"):
        rig.apply({"circulator": math.nan})


def test_a_mark_of_no_reading_is_known_as_a_float32():
    replies = {with_crc(bytes.fromhex("01 03 0000 0002")): with_crc(bytes.fromhex("01 03 04 C11E 6666"))}
    sensors = (
        "{inlet: {instrument: it, register: 0, encoding: float32, word_order: high-first, missing: [-9.9]}}"
    )
    with scripted(replies, "driver: modbus", sensors) as (rig, _):
        assert "open or overloaded" in rig.read().problems["inlet"]
