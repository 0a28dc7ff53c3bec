"""The Python API, as a notebook uses it."""

import contextlib
import copy
import gc
import gzip
import inspect
import io
import os
import re
import shutil
import threading
import urllib.request
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support.checkout import ROOT
from support.weather_years import GREENSBORO
from typer.main import get_command

import heliotest
from heliotest import InputError
from heliotest.cli import build_app

SETUP, LOG, RULES = ROOT / "examples/roof.yaml", ROOT / "examples/roof.csv", "ashrae-93-1977"
FUNCTIONS = [name for name in heliotest.__all__ if inspect.isfunction(getattr(heliotest, name))]


@pytest.fixture(scope="module")
def roof():
    return heliotest.analyze(SETUP, LOG, rules=RULES)


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_command_is_a_function():
    commands = get_command(build_app()).commands
    names = {
        "_".join(filter(None, (name, part)))
        for name, command in commands.items()
        for part in getattr(command, "commands", [""])
    }
    assert {"explain", "rules_sweep", "rig_zero"} <= names
    assert {"annual_yield" if name == "yield" else name for name in names} <= set(FUNCTIONS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_gives_each_argument_and_the_result(name):
    function = getattr(heliotest, name)
    told = re.findall(r"^ +(\w+): ", inspect.getdoc(function), re.M)
    assert [argument for argument in inspect.signature(function).parameters if argument not in told] == []
    assert "Returns:" in function.__doc__


def test_functions_return_what_json_prints(roof, cli):
    at = datetime(2024, 6, 10, 11, 15, tzinfo=UTC)
    calls = {
        ("status", roof.folder): heliotest.status(roof),
        ("explain", roof.folder, "--at", "2024-06-10T13:15"): heliotest.explain(roof, at),
        ("export", roof.folder, "points"): heliotest.export(roof, "points"),
        ("compare", roof.folder, roof.folder): heliotest.compare([roof, roof]),
        ("datasheet", roof.folder, "--flow", "0.03 kg/s"): heliotest.datasheet(roof, flow=np.float32(0.03)),
        ("read", LOG): heliotest.read(LOG),
        ("ack", roof.folder): heliotest.ack(roof),
        ("rules", "show", RULES, "--set", "wind.max=3"): heliotest.rules_show(
            RULES, settings={"wind.max": 3}
        ),
    }
    for words, returned in calls.items():
        assert cli(*words, "--json").json == returned, words
    assert heliotest.run_state(roof).state == "ended"


def test_a_dict_serves_as_setup_and_rules_and_the_record_verifies(roof):
    setup = yaml.safe_load(SETUP.read_text(encoding="utf-8"))
    setup["site"] = {"latitude": np.int64(48), "longitude": np.float32(7.8)}
    setup["specimen"]["area"] = "4 m2"
    result = heliotest.analyze(setup, LOG, rules={"extends": RULES}, settings=None)
    assert result.values()["fr_ta"] == pytest.approx(roof.values()["fr_ta"] / 2)
    assert result.results["tests"]["steady-state"]["rules"] != RULES
    assert heliotest.verify(result).differences == []


def test_a_mistake_in_a_dict_names_its_key_and_no_line():
    setup = yaml.safe_load(SETUP.read_text(encoding="utf-8"))
    setup["specimen"]["area"] = "2 kg"
    with pytest.raises(InputError, match=r"^<setup>: specimen\.area: "):
        heliotest.analyze(setup, LOG, rules=RULES)


def test_a_plan_as_a_dict_finds_its_files_in_the_working_folder(tmp_path):
    shutil.copy(ROOT / "plans/setups/flat-plate.yaml", "mine.yaml")
    plan = yaml.safe_load((ROOT / "plans/efficiency.yaml").read_text()) | {"setup": "mine.yaml"}
    rig = heliotest.rig_show("simulated-tracking")
    ready = heliotest.run_check(
        plan, out="new", rig=rig, days=np.int8(2), seed=np.float64(3), start=np.datetime64("2024-06-03")
    )
    assert (ready["tests"], ready["resumes"]) == (["steady-state"], False)
    assert not (tmp_path / "new").exists()


def halves():
    frame = pd.read_csv(LOG, skiprows=1)
    return frame[450:], frame[:450]


def as_a_glob():
    for number, half in enumerate(halves()):
        half.to_csv(f"day-{number}.csv", index=False)
    return "day-*.csv"


def as_a_name_with_brackets():
    shutil.copy(SETUP, "log1.csv")
    return shutil.copy(LOG, "log[1].csv")


def as_a_buffer_just_written():
    (buffer := io.StringIO()).write(LOG.read_text())
    return buffer


def as_a_packed_stream():
    return io.BytesIO(gzip.compress(LOG.read_bytes()))


def as_a_pipe():
    os.mkfifo(pipe := Path("pipe"))
    threading.Thread(target=pipe.write_bytes, args=[LOG.read_bytes()], daemon=True).start()
    return pipe


@pytest.mark.parametrize(
    "log",
    [halves, as_a_glob, as_a_name_with_brackets, as_a_buffer_just_written, as_a_packed_stream, as_a_pipe],
)
def test_every_form_of_a_log_gives_the_same_values(log, roof):
    assert heliotest.analyze(SETUP, log(), rules=RULES).values() == pytest.approx(roof.values())


def test_an_open_file_is_spared_and_left_open():
    shutil.copy(LOG, "points.csv")
    with open("points.csv") as log:
        with pytest.raises(InputError, match="would replace this file"):
            heliotest.analyze(SETUP, log, rules=RULES, out=".", force=True)
        assert heliotest.read(log)["rows"] == heliotest.read(pd.read_csv(LOG, skiprows=1))["rows"] == 900
    with pytest.raises(InputError, match=r"points\.csv: cannot be read"):
        heliotest.read(log)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    shutil.copytree(ROOT / "examples", home / "lab")
    heliotest.analyze("~/lab/roof.yaml", "~/lab/r*.csv", rules="~/lab/my-lab.yaml", out="~/out")
    assert heliotest.load("~/out").report == home / "out/report.html"
    assert list(tmp_path.iterdir()) == [home]


def test_settings_take_numpy_numbers_and_durations():
    shown = heliotest.rules_show(
        RULES, settings={"wind.max": np.float32(3.1), "windows.data": timedelta(minutes=10)}
    )["tests"]["steady-state"]
    assert (shown["criteria"]["wind"]["max"], shown["windows"]["data"]) == ("3.1 m/s", "600 s")


def test_a_result_and_its_page_survive_a_change_of_folder(roof, tmp_path):
    shutil.copytree(roof.folder, "kept")
    result = heliotest.load("kept")
    with heliotest.watch("kept", port=0) as page, contextlib.chdir(tmp_path.parent):
        assert result.report.is_file()
        assert len(result.points()) == len(roof.points())
        assert heliotest.explain(result, "2024-06-11T12:00")["test"] == "steady-state"
        assert not heliotest.explain(result, date(2024, 6, 11))["judged"]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(page.url) as answer:
            assert b"kept" in answer.read()
    page.wait()


def test_a_temporary_folder_lasts_as_long_as_any_result_of_it(roof):
    again = heliotest.load(heliotest.analyze(roof))
    gc.collect()
    assert (folder := again.folder).is_dir()
    del again
    gc.collect()
    assert not folder.exists()


def test_an_emulated_rig_is_served_in_the_background_and_moves_only_with_consent():
    with heliotest.rig_emulate("huang-1990", lock_step=True, sockets=True, start=date(2024, 6, 3)) as served:
        assert len(heliotest.rig_check(served.rig, samples=np.int32(2))["samples"]) == 2
        with pytest.raises(InputError, match="needs your consent"):
            heliotest.rig_exercise(served.rig)
        with pytest.raises(InputError, match="expected True or False, not 'no'"):
            heliotest.rig_exercise(served.rig, ask=lambda question: "no")
    assert not served.rig.exists()


def good_calls(record):
    """For each function, arguments that are right. The rigs have no instruments, and the logs no weather."""
    signed = {"folder": record, "by": "NAME", "reason": "a test", "dry_run": True}
    return {
        "analyze": {"setup": SETUP, "log": LOG, "rules": RULES},
        "annual_yield": {"collector": record, "weather": GREENSBORO},
        "append": {"folder": record, "log": LOG},
        "compare": {"folders": [record, record]},
        "correct": signed | {"channel": "inlet", "scale": 1.01, "start": "2024-06-10", "end": "2024-06-10"},
        "exclude": signed | {"start": "2024-06-10", "end": "2024-06-10"},
        "export": {"folder": record, "part": "samples"},
        "forecast": {"plan": "efficiency", "weather": (SETUP, LOG)},
        "predict": {"collector": record, "setup": SETUP, "log": LOG},
        "rig_emulate": {"rig": "simulated-tracking"},
        "rig_profile": {"profile": "huber"},
        "rules_diff": {"first": RULES, "second": RULES},
        "rules_list": {},
        "rules_save": {"folder": record},
        "rules_sweep": {"folder": record, "key": "wind.max", "start": 2, "end": 3, "steps": 2},
        "run": {"plan": "efficiency", "days": 1},
        "run_check": {"plan": "efficiency", "out": "new"},
        "schema": {"kind": "plan"},
        "serve": {"folder": ".", "port": 0},
        "watch": {"folder": record, "port": 0},
        **{name: {"log": LOG} for name in ("read", "init")},
        **{name: {"rules": RULES} for name in ("rules_check", "rules_show")},
        **{
            f"rig_{name}": {"rig": "simulated-tracking"}
            for name in ("show", "check", "exercise", "safe", "zero")
        },
    }


def call(name, given):
    starred = {"compare": "folders", "annual_yield": "collector"}.get(name)
    others = {key: value for key, value in given.items() if key != starred}
    return getattr(heliotest, name)(*[given[starred]] if starred else (), **others)


def wrong_values(parameter):
    yield from (object(), b"bytes", 1j, [object()], {"key": object()}, np.zeros((2, 2)))
    if parameter.default is parameter.empty and parameter.kind != parameter.VAR_POSITIONAL:
        yield None
    if not re.search("float", str(parameter.annotation)) or parameter.name == "settings":
        yield np.float64(2.5)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_wrong_type_is_an_input_error_that_names_the_argument(name, roof):
    good = good_calls(roof).get(name, {"folder": roof})
    for argument, parameter in inspect.signature(getattr(heliotest, name)).parameters.items():
        for value in wrong_values(parameter):
            with pytest.raises(InputError) as refused:
                call(name, good | {argument: value})
            assert argument in str(refused.value), (argument, value)


@pytest.mark.parametrize("test", [["steady-state"], 1, np.zeros(2)], ids=repr)
def test_a_results_values_refuse_a_wrong_type(test, roof):
    with pytest.raises(InputError):
        roof.values(test)


def test_a_copy_of_a_result_keeps_its_temporary_folder(roof):
    copied = copy.deepcopy(heliotest.analyze(roof, settings={"wind.max": np.array(4)}, force=1.0))
    gc.collect()
    assert len(copied.points()) == copied.results["tests"]["steady-state"]["points"]["accepted"]


def test_a_file_that_another_names_may_lie_in_the_home_folder(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    (home / "lab.yaml").write_text(f"extends: {RULES}")
    assert heliotest.rules_check({"extends": "~/lab.yaml"})["ok"]
    plan = yaml.safe_load((ROOT / "plans/efficiency.yaml").read_bytes()) | {"rules": "~/lab.yaml"}
    assert heliotest.run_check(plan, out="out")["rules"] == "lab"
