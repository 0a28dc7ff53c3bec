import contextlib
import io
import json
import re
import signal
import subprocess
import sys
from itertools import takewhile

import pytest
from support.wire_bench import Ramped, serving

from heliotest.plans.rig_file.rig import load_rig
from heliotest.runs.emulation import start_emulator

BENCH = """
instruments:
  daq: {driver: keysight-34970a, port: a}
  sr30: {driver: hukseflux-sr30, port: b, timeout: 0.2 s}
  smp: {driver: kipp-smp, port: b, address: 2}
  board: {driver: modbus, port: b, address: 3, timeout: 0.2 s}
sensors:
  inlet: {instrument: daq, channel: 101, measure: pt100}
  outlet: {instrument: daq, channel: 102, measure: pt100, due: 2999-01-01}
  irradiance: {instrument: sr30}
  diffuse: {instrument: smp}
actuators:
  pump: {instrument: board, coil: 0, safe: on}
"""
STARTS = {"inlet": 30, "outlet": 36, "irradiance": 997, "diffuse": 120}


def saved(tmp_path, text):
    (path := tmp_path / "rig.yaml").write_bytes(text.encode())
    return path


def test_check_reads_and_moves_nothing(stack, cli, tmp_path):
    ramped = Ramped(stack, BENCH, STARTS, connect=False)
    done = cli("rig", "check", saved(tmp_path, ramped.text), "--samples", 2, "--json")
    assert (done.status, done.json["problems"], done.json["notes"]) == (0, [], [])
    assert done.json["samples"][0] == STARTS
    assert done.json["samples"][1]["irradiance"] == 997.25
    assert ramped.bench.outputs() == {"pump": 0}


def test_check_names_what_is_wrong(stack, cli, tmp_path):
    ramped = Ramped(
        stack, BENCH.replace("2999", "2020"), STARTS | {"inlet": float("nan"), "diffuse": -40}, connect=False
    )
    for name in ("sr30", "board"):
        ramped.bench.devices[name].answer = lambda request: b""
    done = cli("rig", "check", saved(tmp_path, ramped.text), "--samples", 1, "--json")
    assert done.status == 4
    assert done.json["samples"] == [{"inlet": None, "outlet": 36, "irradiance": None, "diffuse": -40}]
    expected = [
        "inlet: daq shows overload",
        "irradiance: sr30 does not answer",
        "pump: board does not",
        "outlet: its calib",
    ]
    assert [
        problem[: len(words)] for problem, words in zip(done.json["problems"], expected, strict=True)
    ] == expected
    assert "wires swapped" in done.json["notes"][0]


def test_check_of_an_absent_port_and_of_a_simulated_rig(cli, tmp_path):
    text = (
        f"instruments: {{it: {{driver: lauda, port: {tmp_path}/tty}}}}\nsensors: {{bath: {{instrument: it}}}}"
    )
    done = cli("rig", "check", saved(tmp_path, text), "--samples", 1)
    assert done.status == 4 and "is the adapter plugged in" in done.out
    done = cli("rig", "check", "simulated-tracking")
    assert done.status == 2 and "rig emulate" in done.err


def test_mbpoll_reads_and_writes_the_emulated_devices(stack, mbpoll):
    ramped = Ramped(stack, BENCH, STARTS, connect=False)

    def poll(options, *values):
        command = [
            mbpoll,
            "-m",
            "rtu",
            "-P",
            "none",
            "-0",
            "-B",
            "-1",
            *options.split(),
            ramped.ports["sr30"],
            *values,
        ]
        done = subprocess.run(command, capture_output=True, text=True, timeout=30)
        return (
            [int(n) for n in re.findall(r"\[\d+\]:\s+(-?\d+)", done.stdout)]
            if done.returncode == 0
            else done.stderr
        )

    assert poll("-a 1 -r 2 -t 4:int") == [99700]
    assert poll("-a 1 -r 8 -t 3") == [100]
    assert poll("-a 2 -r 3 -c 3 -t 3") == [0x108, 1, 1200]  # the status of a power-up
    assert poll("-a 3 -r 0 -t 0", "1") == []
    assert poll("-a 3 -r 0 -t 0") == [1]
    assert ramped.bench.outputs() == {"pump": 1}
    assert "Illegal data address" in poll("-a 3 -r 7 -t 4")
    assert "timed out" in poll("-a 9 -r 0 -t 4 -o 0.2")


def test_zero_records_the_offset_and_keeps_the_users_text(stack, cli, tmp_path):
    ramped = Ramped(stack, BENCH, {"inlet": 30, "outlet": 30.12}, connect=False)
    ramped.bench.plant.period = 1e9
    text = f"zero:\n  offsets:\n    outlet: 0.5 K\n# Größe: mine\n{ramped.text}".replace("\n", "\r\n")
    path = saved(tmp_path, text)
    for _ in range(2):
        done = cli("rig", "zero", path, "--samples", 4, "--json")
        assert (done.status, done.json["offsets"]) == (0, {"outlet": 0.12})
    assert path.read_bytes().decode().endswith(text[text.index("# Größe") :])
    assert cli("rig", "check", path, "--samples", 1, "--json").json["samples"][0]["outlet"] == pytest.approx(
        30
    )


@pytest.mark.parametrize(("period", "words"), [(1e9, "too much for an offset"), (4, "drifts")])
def test_zero_refuses_a_true_rise_and_a_drift(stack, cli, tmp_path, period, words):
    ramped = Ramped(stack, BENCH, STARTS, connect=False)
    ramped.bench.plant.period = period
    done = cli("rig", "zero", path := saved(tmp_path, ramped.text), "--samples", 4)
    assert done.status == 4 and words in done.err
    assert path.read_text() == ramped.text


@pytest.fixture
def huang(stack, tmp_path):
    emulation = start_emulator("huang-1990", start="2024-06-03T11:00", lock_step=True)
    stack.enter_context(serving(emulation.emulator))
    return emulation.emulator.bench, emulation.rig_text


SAFE = {"heater": 0, "flow_valve": 0.5, "pump": 1, "flush": 0, "cover": 1}


def directions(done):
    return {outcome["actuator"]: outcome["direction"] for outcome in done.json["actuators"]}


def test_exercise_finds_a_sound_rig_sound(huang, cli, tmp_path):
    bench, text = huang
    done = cli("rig", "exercise", saved(tmp_path, text), "--yes", "--json")
    assert (done.status, done.json["safe"], done.json["problems"]) == (0, True, [])
    assert directions(done) == dict.fromkeys(SAFE, "right") | {"cover": "not checked"}
    assert bench.outputs() == SAFE


def test_exercise_finds_a_reversed_valve_and_a_dead_heater(huang, cli, tmp_path):
    bench, text = huang
    apply = bench.plant.apply
    bench.plant.apply = lambda outputs: apply(
        outputs | {"flow_valve": 1 - outputs["flow_valve"], "heater": 0}
    )
    done = cli(
        "rig",
        "exercise",
        saved(tmp_path, text),
        "--yes",
        "--json",
        "--only",
        "heater",
        "--only",
        "flow_valve",
    )
    assert (done.status, directions(done)) == (4, {"flow_valve": "reversed", "heater": "no effect"})


@pytest.mark.parametrize(("works", "direction"), [(True, "right"), (False, "no effect")])
def test_exercise_judges_a_circulator_whose_bath_is_far_from_its_safe_set_point(
    stack, cli, tmp_path, works, direction
):
    model = saved(tmp_path, "simulation: {mount: fixed, bath: {circulator: true, heater: 1500 W}}")
    emulation = start_emulator(str(model), start="2024-06-03T23:00", lock_step=True)
    stack.enter_context(serving(emulation.emulator))
    plant = emulation.emulator.bench.plant
    if not works:
        apply = plant.apply
        plant.apply = lambda outputs: apply(outputs | {"circulator": 25.0})
    assert "safe: 20 C" in emulation.rig_text
    path = saved(tmp_path, emulation.rig_text.replace("safe: 20 C", "safe: 60 C"))
    done = cli("rig", "exercise", path, "--yes", "--json", "--only", "circulator")
    assert directions(done) == {"circulator": direction}


def test_exercise_never_heats_without_flow(huang, cli, tmp_path):
    bench, text = huang
    apply, heat = bench.plant.apply, []
    bench.plant.apply = lambda outputs: (heat.append(outputs["heater"]), apply(outputs | {"pump": 0}))
    done = cli("rig", "exercise", saved(tmp_path, text), "--yes", "--json")
    assert done.status == 4 and directions(done)["pump"] == "no effect"
    assert max(heat) == 0


def test_exercise_stops_on_a_safety_rule(huang, cli, tmp_path):
    bench, text = huang
    limit = f"max_temperature: {bench.values['bath'] + 0.4:.2f} C"
    path = saved(tmp_path, text.replace("max_temperature: 98 C", limit))
    done = cli("rig", "exercise", path, "--yes", "--json", "--only", "heater")
    assert done.status == 4 and "too hot" in done.json["problems"][0]
    assert bench.outputs() == SAFE


def test_exercise_needs_consent(huang, cli, tmp_path, monkeypatch):
    bench, text = huang
    path, untouched = saved(tmp_path, text), bench.outputs()
    for answers in ("", "n\n"):
        monkeypatch.setattr(sys, "stdin", io.StringIO(answers))
        assert cli("rig", "exercise", path).status == 2
    assert bench.outputs() == untouched
    monkeypatch.setattr(sys, "stdin", io.StringIO("y\nn\nn\nn\nn\ny\ny\n"))
    done = cli("rig", "exercise", path, "--json")
    assert [outcome["read_back"] for outcome in done.json["actuators"]] == [None] * 4 + [True]
    assert directions(done)["cover"] == "right"


def test_exercise_ends_safe_on_ctrl_c(huang, cli, tmp_path):
    bench, text = huang
    apply, sent = bench.plant.apply, []

    def interrupt_while_heating(outputs):
        if outputs["heater"] and not sent:
            sent.append(signal.raise_signal(signal.SIGTERM))
        apply(outputs)

    bench.plant.apply = interrupt_while_heating
    assert cli("rig", "exercise", saved(tmp_path, text), "--yes", "--only", "heater").status == 130
    assert bench.outputs() == SAFE


@pytest.mark.parametrize(
    "rig", ["thermosyphon-stand", "simulated-thermosyphon", "simulated-air", "simulated-fixed"]
)
def test_every_kind_of_rig_can_be_emulated(stack, cli, tmp_path, rig):
    emulation = start_emulator(rig, start="2024-06-03T11:00", lock_step=True)
    stack.enter_context(serving(emulation.emulator))
    done = cli("rig", "check", saved(tmp_path, emulation.rig_text), "--samples", 1, "--json")
    assert done.json["problems"] == []
    assert done.json["samples"][0] == pytest.approx(emulation.emulator.bench.values, abs=0.06)


def test_emulate_serves_until_it_is_stopped(cli, tmp_path):
    out = tmp_path / "emulated.yaml"
    command = [
        sys.executable,
        "-m",
        "heliotest",
        "rig",
        "emulate",
        "huang-1990",
        "--sockets",
        "--json",
        "--out",
        out,
    ]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator,
        contextlib.ExitStack() as stack,
    ):
        stack.callback(emulator.terminate)
        ports = json.loads("".join(takewhile("}\n".__ne__, emulator.stdout)) + "}")["ports"]
        assert ports["daq"].startswith("socket://127.0.0.1:")
        assert load_rig(out).emulated
        assert cli("rig", "check", out, "--samples", 1).status == 0
    assert emulator.returncode == 130
    assert not out.exists()


def test_emulate_replaces_no_users_file(cli, tmp_path):
    path = saved(tmp_path, cli("rig", "show", "huang-1990").out)
    assert cli("rig", "emulate", path, "--out", path).status == 2
    assert load_rig(path).document.data == load_rig("huang-1990").document.data


@pytest.mark.parametrize(
    ("real", "sensor"),
    [
        ("keysight-34970a", "channel: 101, measure: pt100"),
        ("modbus", "register: 0"),
        ("huber", ""),
        ("text-lines", "field: 1"),
    ],
)
def test_check_suggests_the_driver_that_a_port_answers_to(stack, cli, tmp_path, monkeypatch, real, sensor):
    if real != "text-lines":
        monkeypatch.setattr("heliotest.io.commissioning.identify.LISTENING", 0.25)
    text = "instruments: {{it: {{driver: {}, port: {}}}}}\nsensors: {{bath: {{instrument: it, {}}}}}"
    port = Ramped(stack, text.format(real, "a", sensor), {"bath": 30}, connect=False).ports["it"]
    wrong = text.format("dcon, timeout: 0.05 s", port, "")
    done = cli("rig", "check", saved(tmp_path, wrong), "--samples", 1)
    assert done.status == 4 and f"try 'driver: {real}'" in done.out


def test_check_traces_the_bytes_each_way(stack, cli, tmp_path):
    path = saved(tmp_path, Ramped(stack, BENCH, STARTS, connect=False).text)
    shown = cli("rig", "check", path, "--samples", 1, "--trace").out
    assert re.search(r"> READ\?\\n\n.* < \+3\.00000000E\+01,", shown)
    assert "> 01 03 00 02 00 07 A5 C8" in shown


def test_check_notes_a_flow_whose_unit_is_assumed(stack, cli, tmp_path):
    text = "instruments: {it: {driver: modbus-tcp, port: a}}\nsensors: {flow: {instrument: it, register: 0}}"
    path = saved(tmp_path, Ramped(stack, text, {"flow": 2}, connect=False).text)
    found = cli("rig", "check", path, "--samples", 1, "--json").json
    assert found["samples"] == [{"flow": 2}] and "taken to be in kg/s" in found["notes"][0]
    done = cli("rig", "show", saved(tmp_path, text.replace("-tcp", "")))
    assert done.status == 2 and "'unit' is missing" in done.err
