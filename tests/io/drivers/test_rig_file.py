import pytest
from support.wire_bench import rig_file

from heliotest.io.drivers.wiring import Wiring
from heliotest.knowledge.documents import shipped_names
from heliotest.knowledge.errors import InputError
from heliotest.plans.rig_file.rig import load_rig
from heliotest.plans.shipped import RIGS

EXAMPLE = """\
instruments:
  daq: {driver: keysight-34970a, port: /dev/ttyUSB0, serial: 57600 8N1}
  pyranometer: {driver: hukseflux-sr30, port: COM4, serial: 19200 8E1, address: 1, timeout: 0.5 s}
  board: {driver: modbus, port: COM4, address: 2}
sensors:
  inlet: {instrument: daq, channel: 101, measure: pt100}
  irradiance: {instrument: pyranometer}
actuators:
  heater: {instrument: daq, channel: 204, range: [0 V, 10 V], safe: 0 V}
  pump: {instrument: board, coil: 0, safe: on}
"""


def test_defaults_and_shared_lines():
    wiring = Wiring(rig_file(EXAMPLE))
    assert [(str(line.port.settings), len(devices)) for line, devices in wiring.lines.items()] == [
        ("57600 8N1 xonxoff", 1),
        ("19200 8E1 none", 2),
    ]
    assert {key: drive.safe for key, drive in wiring.drives.items()} == {"heater": 0, "pump": 1}


@pytest.mark.parametrize("name", shipped_names(RIGS))
def test_shipped_rigs_load(name):
    rig = load_rig(name)
    assert len(Wiring(rig).conversions) == len(rig.sensors)
    assert bool(rig.sensors) != bool(rig.simulation)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("34970a", "34970", 2, "Did you mean 'keysight-34970a'"),
        ("57600 8N1", "57600 9X1", 2, "like '19200 8E1'"),
        ("serial: 57600 8N1", "watchdog: 20 s", 2, "no use for 'watchdog'"),
        ("0.5 s", "0.5", 3, "needs a unit"),
        ("address: 1", "address: 300", 3, "1 to 247"),
        ("port: COM4, serial", "port: /dev/ttyUSB0, serial", 3, "shared with daq"),
        ("address: 2", "address: 1", 4, "same address"),
        ("address: 2", "address: 2, serial: 9600 8N1", 4, "shared with pyranometer"),
        ("address: 2", "address: 2, watchdog: 5 s", 4, "needs 8 s at least"),
        ("driver: modbus, port: COM4, address: 2", "driver: lauda, port: COM4", 4, "can share one"),
        ("inlet:", "inlett:", 6, "Did you mean 'inlet'"),
        ("daq, channel: 101", "dac, channel: 101", 6, "Did you mean 'daq'"),
        ("channel: 101, ", "", 6, "'channel' is missing"),
        (", measure: pt100", "", 6, "'measure' is missing"),
        ("pt100", "voltage", 6, "this gives V, and inlet is in C"),
        ("pt100", "thermocouple", 6, "needs its 'type'"),
        ("pt100", "pt100, unit: F", 6, "gives this in C"),
        ("pt100", "pt100, uncertainty: 2 m/s", 6, "uncertainty"),
        ("pt100", "pt100, due: 31.3.2027", 6, "year-month-day"),
        ("pt100", "pt100, calibration: {offset: 0.1}", 6, "needs a unit"),
        ("instrument: pyranometer", "instrument: daq, channel: 101, measure: voltage", 7, "belongs to inlet"),
        ("instrument: pyranometer", "instrument: daq, channel: 102, sensitivity: 9 uV", 7, "V per W/m2"),
        ("instrument: pyranometer", "instrument: daq, channel: 102, sensitivity: nine", 7, "not a number"),
        ("instrument: pyranometer", "instrument: board, register: 0, encoding: float32", 7, "word_order"),
        ("instrument: pyranometer", "instrument: board, register: 0, sensitivity: 9 uV/W/m2", 7, "'unit'"),
        (", safe: 0 V", "", 9, "'safe' is missing"),
        ("safe: 0 V", "safe: 12 V", 9, "outside"),
        ("[0 V, 10 V]", "[10 V, 0 V]", 9, "must be off"),
        ("[0 V, 10 V]", "[0 V, 24 V]", 9, "12 V at most"),
        ("channel: 204", "channel: 201", 9, "04 and 05"),
        ("pump:", "flow_valve:", 10, "no switch"),
        ("safe: on", "safe: 50 %", 10, "on or off"),
        ("instrument: board, coil: 0", "instrument: pyranometer", 10, "no outputs"),
        ("instrument: board, coil: 0", "instrument: daq, channel: 204", 10, "already works heater"),
        ("coil: 0", "register: 0, range: [4 mA, 20 mA]", 10, "give 'scale'"),
        ("actuators:", "lock_step: socket://127.0.0.1:1\nactuators:", 8, "rig emulate"),
    ],
)
def test_a_mistake_is_placed_and_explained(old, new, line, words):
    assert old in EXAMPLE
    with pytest.raises(InputError) as raised:
        Wiring(rig_file(EXAMPLE.replace(old, new)))
    assert words in raised.value.message
    assert (raised.value.file, raised.value.line) == ("rig.yaml", line)
