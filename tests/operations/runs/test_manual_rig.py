"""A rig that a person works, read through a growing file."""

import re
import sys
from contextlib import closing

import pytest
from support.manual_lab import RIG, ManualLab
from support.run_bench import NOON, write_plan
from support.wire_bench import rig_file

import heliotest
from heliotest.engine.fit import Fit
from heliotest.engine.judging.campaign import Campaign
from heliotest.io.drivers.operator import safety_duties
from heliotest.io.drivers.rig import SerialRig
from heliotest.knowledge.errors import HardwareError, InputError
from heliotest.plans.setup import load_setup
from heliotest.records.watch import Watcher
from heliotest.runs import conduct
from heliotest.runs.inputs import read_inputs

DUTIES = "THE OPERATOR MUST MAKE THE RIG SAFE: turn the heating off, keep the pump running"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    lab = ManualLab(tmp_path, NOON - 3600)
    monkeypatch.setattr(conduct, "WallClock", lambda *_: lab)
    return lab


def run(lab, folder, more=""):
    plan = write_plan(folder, "30 C, 45 C, 60 C", "flat-plate-fixed", RIG + more)
    return conduct.conduct(read_inputs(plan, order="fixed"), folder / "out", days=1, observer=lab)


def test_a_whole_efficiency_test_with_sensors_alone(lab, tmp_path, cli):
    shown = []

    def look_once(station):
        if not shown and len(lab.said("prompt")) == 3 and lab.said("advice")[-1].startswith("hold for 6 "):
            shown.extend([cli("status", tmp_path / "out").out, Watcher(tmp_path / "out").page()])

    lab.each_sample = look_once
    result = run(lab, tmp_path)
    assert result.complete and not lab.said("alarm")
    truth = lab.plant.truth({"": {"steady-state": 0.04}})[""]["steady-state"]
    assert result.values()["fr_ta"] == pytest.approx(truth["fr_ta"], abs=0.02)
    assert result.values()["fr_ul"] == pytest.approx(truth["fr_ul"], rel=0.1)
    assert lab.said("prompt")[:4] == [
        "set the flow to 0.04 kg/s (2.4 l/min)",
        *(f"set the inlet to {inlet} C" for inlet in (30, 45, 60)),
    ]
    taken = [event for event in lab.events if event.message.startswith("point taken")]
    assert len(taken) == 3
    promised = [event.time + 6 * 60 for event in lab.events if event.message == "hold for 6 more minutes"]
    assert all(-60 <= due - point.time <= 240 for point, due in zip(taken, promised, strict=True))
    assert len(shown) == 2
    for text in shown:
        assert all(words in text for words in ("hold for 6 more minutes", "point taken", "still lacking"))
    after = cli("status", tmp_path / "out").out
    assert after.startswith(DUTIES) and "NOT CONFIRMED" not in after and "hold for" not in after


def test_the_advice_of_an_all_weather_run_waits_for_no_fit(lab, tmp_path, monkeypatch):
    def stop_after_two_points(station):
        if station.feeder.campaigns[""].judges["all-weather"].count > 2:
            raise KeyboardInterrupt

    def in_the_loop(*_):
        fits.append(lab.now())
        return Fit()

    fits, lab.each_sample = [], stop_after_two_points
    monkeypatch.setattr(Campaign, "estimate", in_the_loop)
    rig = write_plan(tmp_path, "30 C", "flat-plate-fixed", RIG).with_name("rig.yaml")
    inputs = read_inputs("all-weather", rig=rig, setup="flat-plate-fixed")
    with pytest.raises(KeyboardInterrupt):
        conduct.conduct(inputs, tmp_path / "out", days=1, observer=lab)
    assert not fits and any("measure in sunshine" in advice for advice in lab.said("advice"))


def test_an_alarm_tells_the_operator_and_the_alarm_command_what_to_do(lab, tmp_path, cli):
    told = tmp_path / "told.txt"
    (tmp_path / "tell.py").write_text(f"import sys\nopen({str(told)!r}, 'a').write(sys.stdin.read())\n")
    more = "actuators: {circulator: {operator: true}}\n"
    more += f"safety: {{on_alarm: ['{sys.executable}', '{tmp_path / 'tell.py'}']}}\n"
    lab.each_sample = lambda station: lab.errors.update(outlet=80 * (len(lab.said("prompt")) > 1))
    with pytest.raises(HardwareError, match=DUTIES):
        run(lab, tmp_path, more)
    [alarm] = lab.said("alarm")
    assert alarm.startswith("over-temperature") and alarm.endswith(DUTIES) and alarm in told.read_text()
    page = Watcher(tmp_path / "out").page()
    assert DUTIES in page and "was made safe" not in page and "<b>safe</b>" not in page
    assert DUTIES in cli("rig", "safe", tmp_path / "rig.yaml").out


def test_a_flow_that_stops_under_heat_is_an_alarm_and_an_answer_closes_a_prompt(lab, tmp_path):
    def meddle(station):
        if lab.said("alarm"):
            raise KeyboardInterrupt
        if "done: set the inlet to 30 C" in [event.message for event in lab.events]:
            lab.knobs["flow"] = None
        elif len(lab.said("prompt")) > 1:
            lab.errors["inlet"] = -15
            heliotest.ack(tmp_path / "out")

    lab.each_sample = meddle
    with pytest.raises(KeyboardInterrupt):
        run(lab, tmp_path)
    assert lab.said("alarm")[0].startswith("heating-without-flow")
    assert lab.said("prompt")[-1].startswith("turn the heating off")


def test_a_move_that_a_sensor_shows_needs_no_answer(tmp_path):
    log = tmp_path / "live.csv"
    log.write_text("mixing,T\n0,40\n0,40\n")
    text = f"""
        instruments: {{logger: {{driver: log-file, path: '{log}'}}}}
        sensors:
          A.mixing: {{instrument: logger, column: mixing}}
          A.tank: {{instrument: logger, column: T}}
    """
    with closing(SerialRig(rig_file(text), load_setup("six-heaters"))) as rig:
        rig.apply({"A.mixer": 1, "A.makeup": 1})
        rig.read(patient=True)
        assert [(prompt.text, prompt.seen) for prompt in rig.pending()] == [
            ("A: run the tank's mixing pump", True),
            ("A: let cold water into the tank", False),
        ]
        with log.open("a") as file:
            file.write("1,40\n")
        rig.read(patient=True)
        assert [prompt.actuator for prompt in rig.pending()] == ["A.makeup"]


def test_a_period_that_the_rules_would_always_reject_is_refused(lab, tmp_path):
    plan = write_plan(tmp_path, "30 C", "flat-plate-fixed", RIG.replace("period: 10 s", "period: 30 s"))
    with pytest.raises(InputError, match="period is 30 s, and the rule 'sampling' allows 10 s"):
        heliotest.run_check(plan, out=tmp_path / "out")
    assert heliotest.run_check(plan, out=tmp_path / "out", settings={"sampling.max": 30})["ok"]


def advice_until(folder, lab, plan, setup, sensors, last):
    """What a person is told at a rig whose readings never change, but for the flow that is asked for."""
    log = folder / "still.csv"
    log.write_text(",".join(name.replace(":", "") for name in sensors) + "\n")
    columns = {name: {"instrument": "logger", "column": n} for n, name in enumerate(sensors, 1)}
    logger = {"driver": "log-file", "path": str(log), "timeout": "60 s"}
    rig = {"period": "10 s", "instruments": {"logger": logger}, "sensors": columns}

    def write(_=None):
        if any(text.startswith(last) for text in lab.said("advice")) or lab.now() > NOON:
            raise KeyboardInterrupt
        if "flow" in sensors:
            sensors["flow"] = lab.knobs.get("flow", sensors["flow"])
        with log.open("a") as file:
            file.write(2 * (",".join(map(str, sensors.values())) + "\n"))

    write()
    lab.each_sample = write
    inputs = read_inputs(plan, rig=rig, setup=setup, order="fixed")
    with pytest.raises(KeyboardInterrupt):
        conduct.conduct(inputs, folder / "out", observer=lab)
    return lab.said("advice"), safety_duties(inputs.rig)


def test_a_water_heater_s_operator_learns_when_to_come_back(lab, tmp_path):
    heater = {"kind": "thermosyphon", "area": "3 m2", "water_mass": "200 kg", "tilt": 25, "azimuth": 180}
    setup = {"site": {"latitude": 25, "longitude": 121.54, "zone": "Asia/Taipei"}, "specimen": heater}
    sensors = {"tank:1": 30, "tank:2": 30, "ambient": 25, "irradiance": 800, "wind": 1}
    advice, duties = advice_until(tmp_path, lab, "thermosyphon", setup, sensors, "leave")
    # Solar noon is at 11:54. The day begins 4.5 h before it, and filling 45 minutes before that.
    assert re.match("leave everything as it is until 06:3[89]", advice[-1])
    assert advice[0].startswith("still lacking") and duties == ["shut the tank's cold water off"]


def test_an_air_rig_s_operator_is_told_the_flow_by_the_hour_and_how_long_to_hold(lab, tmp_path):
    plan = {"rules": "xu-2012", "tests": {"air-dynamic": {"flow": "0.06 kg/s"}}}
    sensors = {"inlet": 20, "outlet": 40, "ambient": 20, "irradiance": 800, "wind": 1, "flow": 0.03}
    advice, _ = advice_until(tmp_path, lab, plan, "air-tubes", sensors, "hold for 17")
    assert re.fullmatch(r"set the flow to 0.06 kg/s \(1[78]\d m3/h\)", lab.said("prompt")[0])
    # The step lasts four time constants of 5 minutes, and the person took 2.5 to set the flow.
    assert advice[1:] == ["hold for 18 more minutes", "hold for 17 more minutes"]
