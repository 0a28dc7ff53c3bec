"""Lists what the installed heliotest offers to other programs, one promise a line.

At each release, run this file with that release installed, and save what it prints in
tests/project/releases/. It must therefore use nothing that the oldest release lacks.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import subprocess
import sys
import tarfile
import tempfile
from enum import EnumType
from http.client import HTTPConnection
from pathlib import Path
from typing import Literal, get_args, get_origin
from urllib.parse import urlsplit

from typer.main import get_command

import heliotest
from heliotest import plans
from heliotest.cli import build_app, invoke
from heliotest.io.drivers.registry import DRIVERS
from heliotest.knowledge.channels import UNITS
from heliotest.plans.rig_file.profile import shipped_profiles

EXAMPLES = Path(__file__).parents[2] / "examples"
KEPT = Path(__file__).parents[1] / "operations/records/release-0.1.0"
NEEDS = " needs "
"""Marks an argument that must be given. Such a line may go, but an old call may get no new one."""
_KEYED_BY_DATA = ("rejected_by", "rejected_alone", "hours_lost", "missing_readings")


def printed(*words):
    """What a command prints with --json."""
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        invoke([*map(str, words), "--json"])
    return json.loads(out.getvalue())


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    if isinstance(annotation, EnumType):
        return [member.value for member in annotation]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def commands(command=None, name="command heliotest"):
    command = command or get_command(build_app())
    yield name
    positional = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        labels = (
            [f"argument {positional.index(parameter) + 1}"] if parameter in positional else parameter.opts
        )
        for label in labels:
            yield f"{name}: {label}"
            annotation = command.callback.__annotations__[parameter.name]
            yield from (f"{name}: {label} = {choice}" for choice in _choices(annotation))
            if parameter.multiple or parameter.nargs != 1:
                yield f"{name}: {label} {'repeats' if parameter.multiple else f'takes {parameter.nargs}'}"
            if parameter.required:
                yield f"{name}{NEEDS}{label}"
    for word, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{name} {word}")


def _arguments(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values(), 1):
        yield f"{name}: {parameter.name}"
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}: {parameter.name} at {position}"
        if parameter.default is not parameter.empty:
            yield f"{name}: {parameter.name} = {parameter.default!r}"
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{name}{NEEDS}{parameter.name}"


def public_names():
    for name in heliotest.__all__:
        public, line = getattr(heliotest, name), f"python {name}"
        yield line
        if inspect.isfunction(public):
            yield from _arguments(line, public)
            continue
        members = {key for base in public.__mro__ if base.__module__ != "builtins" for key in vars(base)}
        if dataclasses.is_dataclass(public):
            members |= {field.name for field in dataclasses.fields(public)}
        if issubclass(public, Exception):
            members |= set(vars(public("")))
            yield from _arguments(line, public)
            yield from (f"{line} is {base.__name__}" for base in public.__mro__[1:-2])
            yield f"{line}.status = {public.status}"
        for member in (member for member in members if not member.startswith("_")):
            yield f"{line}.{member}"
            if inspect.isfunction(method := getattr(public, member, None)):
                yield from _arguments(f"{line}.{member}", method)


def _schema_keys(node, path, parts, within=()):
    if not isinstance(node, dict):
        return
    if (part := node.get("$ref", "").rpartition("/")[2]) and part not in within:
        yield from _schema_keys(parts[part], path, parts, (*within, part))
    for value in node.get("enum", [node["const"]] if "const" in node else ()):
        yield f"{path} = {value}"
    for key, below in node.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from _schema_keys(below, f"{path}.{key}", parts, within)
    for below in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
        yield from _schema_keys(below, path, parts, within)
    for below in (node.get("additionalProperties"), *node.get("patternProperties", {}).values()):
        yield from _schema_keys(below, f"{path}.*", parts, within)
    for below in (node.get("items"), *node.get("prefixItems", ())):
        yield from _schema_keys(below, f"{path}[]", parts, within)


def file_keys():
    for kind in ("setup", "plan", "rig", "rules"):
        schema = printed("schema", kind)
        yield from _schema_keys(schema, f"file {kind}", schema.get("$defs", {}))
    yield from (f"channel {name} in {unit}" for name, unit in UNITS.items())
    yield from (f"driver {name}" for name in (*DRIVERS, *shipped_profiles()))
    folder = Path(plans.__file__).parent
    yield from (f"shipped {path.relative_to(folder).as_posix()}" for path in folder.rglob("*.yaml"))


def rule_ids():
    for listed in printed("rules", "list"):
        for name, test in printed("rules", "show", listed["name"])["tests"].items():
            for section in ("definitions", "criteria", "conclusions", "campaign"):
                yield from (f"rule {listed['name']} {name} {rule}" for rule in test.get(section, ()))


def _keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif isinstance(value, dict) and not path.endswith(_KEYED_BY_DATA):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _keys(item, f"{path}.{key}")


def _json_keys(label, *words):
    return _keys(printed(*words), f"json {label} ")


@contextlib.contextmanager
def _serving(*words):
    """Yields what a command that serves until it is stopped prints first."""
    line = [sys.executable, "-m", "heliotest", *words, "--json"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield json.loads("".join(iter(process.stdout.readline, "}\n")) + "}")
        finally:
            process.terminate()


def record_keys():
    """Of the commands on a log and its record. It writes into the working folder."""
    setup, log, rules = EXAMPLES / "roof.yaml", EXAMPLES / "roof.csv", "ashrae-93-1977"
    yield from _json_keys("analyze", "analyze", setup, log, "--rules", rules, "--out", "roof")
    yield from _keys(json.loads(Path("roof/results.json").read_bytes()), "json results.json ")
    yield from (f"writes {path.name}" for path in Path("roof").glob("[!.]*"))
    for command in ("status", "report", "explain", "verify", "datasheet", "ack"):
        yield from _json_keys(command, command, "roof")
    for part in ("samples", "points", "events", "setup"):
        yield from _json_keys(f"export {part}", "export", "roof", part)
    for command in ("read", "init"):
        yield from _json_keys(command, command, log)
    yield from _json_keys("explain --at", "explain", "roof", "--at", "2024-06-10T13:15")
    yield from _json_keys("compare", "compare", "roof", "roof")
    yield from _json_keys("rules list", "rules", "list")
    yield from _json_keys("rules check", "rules", "check", "mccumber-1978")
    yield from _json_keys("rules diff", "rules", "diff", rules, EXAMPLES / "my-lab.yaml", "--record", "roof")
    yield from _json_keys("rules sweep", "rules", "sweep", "roof", "wind.max", 2, 4, "--steps", 2)
    span = "2024-06-10T11:30", "2024-06-10T11:31"
    yield from _json_keys("exclude", "exclude", "roof", *span, "--by", "NAME", "--reason", "a bird")
    yield from _json_keys("error", "status", "nowhere")
    with _serving("watch", "roof", "--port", "0") as about:
        yield from _keys(about, "json watch ")
        for method in ("GET", "HEAD"):
            with contextlib.closing(HTTPConnection(urlsplit(about["url"]).netloc, timeout=240)) as connection:
                connection.request(method, "/")
                yield f"route watch {method} / gives {connection.getresponse().status}"


def keys_of_each_test():
    """Of every kind of test, from the kept records judged again. It writes into the working folder."""
    for test in (
        "time-constant",
        "angle-modifier",
        "quasi-dynamic",
        "air-dynamic",
        "field",
        "power-check",
        "collecting",
        "cooling",
    ):
        with tarfile.open(KEPT / f"{test}.tar.xz") as archive:
            archive.extractall(test, filter="data")
        results = printed("analyze", f"{test}/out", "--out", again := f"{test}/again")
        found = [
            *_keys(results, f"json {test} analyze "),
            *_json_keys(f"{test} export points", "export", again, "points"),
            *_json_keys(f"{test} datasheet", "datasheet", again),
        ]
        # Which findings a record has, and which command refuses it, may change with a corrected result.
        yield from (key for key in found if "findings[]." not in key and " .error" not in key)


def rig_keys():
    """Of the commands on an emulated or simulated rig. It writes into the working folder."""
    with _serving(
        "rig", "emulate", "huang-1990", "--lock-step", "--sockets", "--start", "2024-06-03"
    ) as about:
        yield from _keys(about, "json rig emulate ")
        yield from _json_keys("rig check", "rig", "check", about["rig"], "--samples", 1)
        yield from _json_keys("rig zero", "rig", "zero", about["rig"], "--samples", 4)
        yield from _json_keys("rig exercise", "rig", "exercise", about["rig"], "--yes", "--only", "pump")
    yield from _json_keys("run --check", "run", "efficiency", "--check")
    Path("sky.csv").write_text(
        "time,dni,ghi,ambient,wind\n"
        + "".join(f"2023-05-01 {m // 60:02}:{m % 60:02},0,0,15,1\n" for m in range(0, 1440, 10))
    )
    units = {"dni": "W/m2", "ghi": "W/m2", "ambient": "C", "wind": "m/s"}
    channels = {name: {"column": name, "unit": unit} for name, unit in units.items()}
    station = {"site": {"latitude": 47, "longitude": 0}, "specimen": {"area": "1 m2"}}
    Path("sky.yaml").write_text(
        json.dumps(station | {"log": {"time": {"zone": "UTC"}, "channels": channels}})
    )
    weather = "--weather", "sky.yaml", "sky.csv", "--days", 1
    yield from _json_keys("forecast", "forecast", "efficiency", "--rules", "huang-1990", *weather)


PARTS = (commands, public_names, file_keys, rule_ids, record_keys, keys_of_each_test, rig_keys)

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        sections = [[f"[{part.__name__}]", *sorted(set(part()))] for part in PARTS]
    print(*(line for section in sections for line in section), sep="\n")
