"""`heliotest run` through the emulator and the real drivers."""

import contextlib
import dataclasses
import signal
import threading
import time

import numpy as np
import pytest
from support.wire_bench import Saboteur, serving

import heliotest
from heliotest.knowledge.errors import HardwareError
from heliotest.plans.rig_file.rig import load_rig
from heliotest.runs.emulation import start_emulator

CLEAR_DAY = {"start": "2024-06-03", "seed": 18}


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def emulated(stack, folder, rig, setup=None, **options):
    emulation = start_emulator(str(rig), setup and str(setup), **options)
    stack.enter_context(serving(emulation.emulator))
    return emulation.emulator, written(folder, "emulated.yaml", emulation.rig_text)


ONE_DAY = {"setup": "flat-plate", "days": 1, "order": "fixed"}
SIMULATED = "period: 10 s\nidle_period: 10 min\nsimulation: {mount: tracking}"
NETWORKED = """
period: 10 s
idle_period: 10 min
instruments:
  plc: {driver: modbus-tcp, port: a}
  meter: {driver: scpi, port: b, setup: "UNIT:TEMP C"}
sensors:
  inlet: {instrument: meter, query: "MEAS:TEMP? (@1)"}
  outlet: {instrument: meter, query: "MEAS:TEMP? (@2)"}
  bath: {instrument: plc, register: 0, scale: 0.01}
  ambient: {instrument: plc, register: 1, scale: 0.01}
  irradiance: {instrument: plc, register: 2, scale: 0.1}
  diffuse: {instrument: plc, register: 3, scale: 0.1}
  wind: {instrument: plc, register: 4, scale: 0.01}
  flow: {instrument: plc, register: 5, encoding: float32, word_order: low-first, unit: kg/h}
actuators:
  heater: {instrument: plc, register: 20, range: [0 V, 10 V], scale: 0.001, safe: 0 V}
  flow_valve: {instrument: plc, register: 21, range: [4 mA, 20 mA], scale: 0.001, safe: 50 %}
  fan: {instrument: plc, register: 22, range: [0 V, 10 V], scale: 0.001, safe: 0 V}
  pump: {instrument: plc, coil: 0, safe: on}
  flush: {instrument: plc, coil: 1, safe: closed}
  cover: {instrument: meter, start: OUTP ON, stop: OUTP OFF, query: "OUTP?", safe: on}
"""


@pytest.fixture(scope="module")
def direct(tmp_path_factory):
    rig = written(tmp_path_factory.mktemp("direct"), "rig.yaml", SIMULATED)
    return heliotest.run("efficiency", rig=rig, **ONE_DAY, **CLEAR_DAY)


@pytest.mark.parametrize("text", [SIMULATED, NETWORKED], ids=["serial lines", "Modbus TCP and SCPI"])
def test_a_whole_efficiency_test_agrees_with_the_direct_simulation(stack, tmp_path, direct, text):
    rig = written(tmp_path, "rig.yaml", text)
    options = {"lock_step": True, "sockets": text is NETWORKED, **CLEAR_DAY}
    _, connected = emulated(stack, tmp_path, rig, "flat-plate", **options)
    wired = heliotest.run("efficiency", rig=connected, **ONE_DAY)
    assert direct.complete and wired.complete
    assert wired.results["source"] == "simulated"
    assert wired.values()["fr_ta"] == pytest.approx(direct.values()["fr_ta"], abs=0.003)
    assert wired.values()["fr_ul"] == pytest.approx(direct.values()["fr_ul"], rel=0.015)


QUICK_RULES = """
tests:
  steady-state:
    windows: {data: 1 s, grid: 1 s}
    criteria:
      flow-floor: {measure: min(flow), min: 0.01 kg/s}
    campaign:
      enough-points: {measure: count(), min: 2}
"""


def test_a_short_test_on_the_wall_clock(stack, tmp_path):
    longitude = 180 - time.time() % 86400 / 240  # where it is noon now
    setup = f"""
        site: {{latitude: 0, longitude: {longitude:.2f}}}
        specimen: {{area: 2 m2, tilt: 0, azimuth: 180, max_temperature: 80 C}}
        fluid: water
    """
    setup = written(tmp_path, "setup.yaml", setup)
    rig = load_rig("huang-1990").document.text.replace("period: 4 s", "period: 0.25 s")
    emulator, connected = emulated(stack, tmp_path, written(tmp_path, "rig.yaml", rig), setup)
    began, watchdog = time.time(), threading.Timer(240, signal.raise_signal, [signal.SIGINT])
    watchdog.start()  # a test that never finishes would otherwise last until sunset
    stack.callback(watchdog.cancel)
    result = heliotest.run(
        "efficiency",
        rig=connected,
        setup=setup,
        rules=written(tmp_path, "rules.yaml", QUICK_RULES),
        days=1,
        order="fixed",
    )
    samples = result.samples()
    assert samples.origin_simulated.all()
    times = np.array([moment.timestamp() for moment in samples["time"]])
    assert result.complete and len(result.points()) >= 2
    assert began <= times[0] < times[-1] <= time.time()
    assert samples["ambient"].dropna().iloc[-1] == pytest.approx(emulator.bench.values["ambient"], abs=0.5)
    assert emulator.bench.outputs() == {"heater": 0, "flow_valve": 0.5, "pump": 1, "flush": 0, "cover": 1}


HOT_PLAN = "rules: huang-1990\ntests: {steady-state: {flow: 0.04 kg/s, inlets: [80 C]}}"
PERIOD = 4


def overheat(values):
    return values | {"outlet": values["outlet"] + 80}


@pytest.mark.parametrize(
    "fault",
    ["too hot", "no flow", "open sensor", "dead logger", "lost reply", "late reply", "echo", "unplugged"],
)
def test_the_heater_is_off_within_two_periods(stack, tmp_path, fault):
    rig = load_rig("huang-1990").document.text.replace(" 8N1", " 8N1, timeout: 0.3 s")
    rig = written(tmp_path, "rig.yaml", rig.replace("address: 02", "address: 02, timeout: 0.3 s"))
    emulator, connected = emulated(
        stack, tmp_path, rig, lock_step=True, sockets=True, start="2024-03-20T11:00", seed=18
    )
    bench, wire = emulator.bench, emulator.wires["analogue"]
    saboteur = stack.enter_context(contextlib.closing(Saboteur(wire)))
    daq, read, onset, heat = bench.devices["daq"], bench.plant.read, bench.clock.now() + 15 * PERIOD, {}
    answer = daq.answer

    def faulty_read():
        """`heat` is what the heater gave in the period that ends now."""
        since, reading = (bench.clock.now() - onset) / PERIOD, read()
        heat[since], values = bench.outputs()["heater"], dict(reading.values)
        daq.answer = (lambda request: b"") if fault == "dead logger" and 0 <= since < 4 else answer
        if since == 0:
            saboteur.echo = fault == "echo"
            if fault.endswith("reply"):
                saboteur.spoil, saboteur.times = lambda reply: [(0.45, reply)] * (fault == "late reply"), 1
            if fault == "unplugged":
                wire.endpoint.hang_up()
        if 0 <= since < 4:
            spoiled = {"no flow": {"flow": 0.0}, "open sensor": {"bath": np.nan}, "dead logger": {}}
            values = values | spoiled[fault] if fault in spoiled else overheat(values)
        # Some faults only suspend the run, and this ends it.
        return dataclasses.replace(reading, values=overheat(values) if since >= 4 else values)

    bench.plant.read = faulty_read
    with pytest.raises(HardwareError, match="too hot"):
        heliotest.run(
            written(tmp_path, "plan.yaml", HOT_PLAN), rig=connected, setup="flat-plate-fixed", order="fixed"
        )
    assert heat[0] == 1
    assert not any(share for since, share in heat.items() if since >= 2)
    assert bench.outputs()["heater"] == 0
