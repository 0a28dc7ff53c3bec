import contextlib
import math

import pytest
from support.wire_bench import Ramped, rig_file

from heliotest.io.drivers.rig import OutputError, SerialRig
from heliotest.plans.setup import load_setup

RIG = """
instruments:
  daq: {driver: keysight-34970a, port: a}
  adam: {driver: dcon, port: b, watchdog: 10 s}
  board: {driver: modbus, port: c, watchdog: 10 s}
  bath: {driver: lauda, port: d, watchdog: 10 s}
actuators:
  heater: {instrument: adam, channel: 0, range: [4 mA, 20 mA], safe: off}
  fan: {instrument: adam, channel: 1, safe: on}
  circulator: {instrument: bath, span: [5 C, 90 C], safe: 15 C}
  flow_valve: {instrument: daq, channel: 204, range: [10 V, 2 V], safe: 4 V}
  flush: {instrument: daq, channel: 301, safe: closed}
  pump: {instrument: board, coil: 0, invert: true, safe: on}
  cover: {instrument: board, coil: 1, safe: closed}
  mixer: {instrument: board, coil: 2, safe: off}
  tracker:
    {instrument: board, register: 0, range: [0 V, 10 V], scale: 0.001, span: [-90 deg, 90 deg], safe: 0 deg}
"""
SAFE = dict(heater=0, fan=1, circulator=15, flow_valve=0.75, flush=0, pump=1, cover=1, mixer=0, tracker=0)  # noqa: C408
BUSY = dict(heater=0.5, fan=0, circulator=60, flow_valve=0.25, flush=1, pump=0, cover=0, mixer=1, tracker=-45)  # noqa: C408


@pytest.fixture
def busy(stack):
    ramped = Ramped(stack, RIG, {})
    ramped.rig.apply(BUSY)
    return ramped


def test_demands_become_signals_and_channels(busy):
    signals = {
        key: signal for device in busy.bench.devices.values() for key, signal in device.signals.items()
    }
    assert signals == BUSY | {"heater": 12, "flow_valve": 8, "pump": 1, "tracker": 2.5}
    assert busy.step().values == pytest.approx(
        {"shaded": 0, "mixing": 1, "transversal": -45, "incidence": 45}
    )
    busy.rig.apply({"circulator": 200})
    assert busy.bench.outputs()["circulator"] == 90


def test_the_safe_state(busy):
    assert busy.rig.make_safe() == []
    assert busy.bench.outputs() == SAFE


def test_a_stuck_relay_is_named_and_the_rest_made_safe(busy):
    board = busy.bench.devices["board"]
    write = board.write
    board.write = lambda function, address, words: None if address == 2 else write(function, address, words)
    assert busy.rig.make_safe() == ["mixer: board shows coil 2 as on, not off"]
    assert busy.bench.outputs() == SAFE | {"mixer": 1}
    assert math.isnan(busy.step().values["mixing"])
    with pytest.raises(OutputError) as raised:
        busy.rig.apply(SAFE)
    assert list(raised.value.problems) == ["mixer"]


def test_fed_watchdogs_stay_quiet_and_starved_ones_trip(busy):
    for _ in range(6):
        busy.step()
        assert busy.bench.outputs() == BUSY
        busy.rig.apply(BUSY)
    for _ in range(3):
        busy.step()
    # The 34970A has no watchdog, and a pulse can only open a relay.
    assert busy.bench.outputs() == BUSY | {
        key: SAFE[key] for key in ("heater", "fan", "circulator", "pump", "mixer")
    }
    busy.rig.apply(BUSY)
    busy.step()
    for _ in range(4):
        busy.rig.apply(BUSY)
    assert busy.bench.outputs() == BUSY


@pytest.mark.parametrize("safe", [True, False])
def test_watchdogs_are_disarmed_only_in_the_safe_state(busy, safe):
    if safe:
        busy.rig.make_safe()
    else:
        busy.rig.close()
    busy.clock.wait_until(60)
    assert busy.bench.devices["adam"].tripped != safe
    assert busy.bench.outputs()["heater"] == 0


def test_outputs_lost_in_a_power_cut_are_put_right(busy):
    busy.bench.devices["daq"].signals.update(flow_valve=0.0, flush=0.0)
    for _ in range(2):
        busy.rig.apply(BUSY)
    assert busy.bench.outputs() == BUSY


def test_a_relay_gives_a_share_of_the_heaters_power(stack):
    text = "instruments: {it: {driver: modbus, port: a}}\n"
    text += "actuators: {heater: {instrument: it, coil: 0, safe: off}}"
    ramped, states = Ramped(stack, text, {}), []
    for share in [0.3] * 20 + [0.49, 0.0]:
        ramped.rig.apply({"heater": share})
        states.append(ramped.bench.outputs()["heater"])
    assert sum(states[:20]) == 6
    assert states[-1] == 0


def test_a_circulator_may_be_safe_on_standby(stack):
    text = (
        "instruments: {it: {driver: julabo, port: a}}\nactuators: {circulator: {instrument: it, safe: off}}"
    )
    ramped = Ramped(stack, text, {})
    ramped.rig.apply({"circulator": 40})
    assert ramped.bench.outputs() == {"circulator": 40}
    assert ramped.rig.make_safe() == []
    assert not ramped.bench.devices["it"].running


def test_one_specimen_is_made_safe_alone(stack):
    entries = ", ".join(
        f"{name}.mixer: {{instrument: it, coil: {coil}, safe: off}}" for coil, name in enumerate("AB")
    )
    ramped = Ramped(stack, f"instruments: {{it: {{driver: modbus, port: a}}}}\nactuators: {{{entries}}}", {})
    ramped.rig.apply({"A.mixer": 1, "B.mixer": 1})
    ramped.rig.make_safe("A")
    assert ramped.bench.outputs() == {"A.mixer": 0, "B.mixer": 1}


def bare_rig(stack, setup):
    ramped = Ramped(stack, "instruments: {it: {driver: lauda, port: a}}", {})
    ramped.rig.close()
    ramped.rig = stack.enter_context(
        contextlib.closing(SerialRig(rig_file(ramped.text), load_setup(setup), ramped.clock))
    )
    return ramped, ramped.rig


def test_what_the_rig_lacks_is_asked_of_the_operator(stack):
    ramped, rig = bare_rig(stack, "flat-plate")
    rig.apply({"cover": 0, "tracker": 0, "tracker_longitudinal": 0})
    assert rig.pending() == []
    rig.apply({"cover": 1, "tracker": 30})
    assert [prompt.text[:30] for prompt in rig.pending()] == [
        "Cover the collector",
        "Turn the collector 30 deg off ",
    ]
    values = ramped.step().values
    assert values["shaded"] == 0 and math.isnan(values["incidence"])
    ramped.clock.wait_until(120)
    assert math.isnan(rig.read().values["shaded"])
    rig.acknowledge("cover")
    _, resumed = bare_rig(stack, "flat-plate")
    resumed.restore(rig.snapshot())
    assert [prompt.actuator for prompt in resumed.pending()] == ["tracker"]
    resumed.acknowledge("tracker")
    assert resumed.read().values == pytest.approx(
        {"shaded": 1, "transversal": 30, "longitudinal": 0, "incidence": 30}
    )


def test_a_fixed_mount_takes_its_angles_from_the_sun(stack):
    assert bare_rig(stack, "flat-plate-fixed")[1].channels == ["shaded"]
