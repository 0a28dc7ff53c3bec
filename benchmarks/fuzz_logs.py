"""Coverage-guided fuzzing of the log reader: any file gives samples in order, or a clear error.

    pip install atheris
    python benchmarks/fuzz_logs.py FOLDER -max_total_time=600

FOLDER keeps the corpus. Each distinct failure is saved in FOLDER-failures, and the search goes on.
"""

import warnings
from contextlib import suppress

import atheris
import numpy as np
from fuzzing import fuzz

with atheris.instrument_imports(include=["heliotest"]):
    from heliotest.io.logs.draft import draft_setup
    from heliotest.io.logs.load import load_log
    from heliotest.io.logs.source import HeldFile
    from heliotest.io.logs.survey import survey_log
    from heliotest.knowledge import documents
    from heliotest.knowledge.errors import InputError
    from heliotest.plans.setup import Setup

NAMED = "channels: {inlet: {column: a, unit: C}, power: {column: b, unit: %s}}"
LOGS = [
    "time: {zone: UTC}, " + NAMED % "W",
    "time: {zone: Europe/Vienna, marks: start}, " + NAMED % "kWh",
    "time: {zone: UTC}, hold: 10 min, " + NAMED % "kWh",
    "time: {zone: UTC}, channels: {inlet: {column: 5, unit: F}, flow: {column: 6, unit: l/h}}",
    "rows: points, " + NAMED % "W",
]
SETUPS = [
    documents.parse(f"specimen: {{area: 2 m2}}\nfluid: water\nlog: {{{log}}}", "s").validate(Setup)
    for log in LOGS
]


def rows(header: str, row: str, count: int = 8) -> str:
    return header + "".join(row.format(n=n, half=n // 2, name="ab"[n % 2]) + "\n" for n in range(count))


SEEDS = [
    rows("time,a,b\n", "2024-06-10 12:0{n}:00,2{n}.5,9{n}"),
    rows("Zeit;a [°C];b\n", "24.06.2{n} 02:30;+  2{n},5;1,{n} kW"),
    rows("time,a,b\n", "10/27/24 2:0{half} AM,2{n},99{half}"),
    rows("time,a\n", "2024-06-10T12:0{n}:00Z,2{n}") + "\f" + rows("t,b\n", "2024-06-10 12:{n}0:17,{n}"),
    rows("time,a,b\n", "2024-06-10 12:0{n}:00,2{n},\n2024-06-10 12:0{n}:01,,{n}"),
    rows("entity_id,state,last_changed\n", "{name},{n},2024-06-10T12:0{half}:00.{n}Z", 10),
    rows("Tag,Time,Value,Quality,Unit\n", "{name},171802080{half},{n},192,C"),
    rows("#group,false,true,true\n,_time,_value,_field\n", ",2024-06-10T12:0{half}:00Z,{n},{name}"),
    rows("", "101,2024,162,110{half},24.{n},35"),
    rows(
        '"TOA5","x"\n"TIMESTAMP","a","b"\n"TS","C","W"\n"","Avg","Avg"\n', '"2024-06-10 12:0{n}:00",{n},"NAN"'
    ),
    rows("Date\t2020/08/07\nTime\t09:47:02\nY_Unit_Label\tC\tW\nDelta_X\t1\nX_Value\ta\tb\n", "{n}\t1\t2"),
]


def read(data: bytes) -> None:
    """The first byte chooses the setup, or `init`. A form feed begins a second file."""
    choice = sum(data[:1]) % (len(SETUPS) + 1)
    files = [HeldFile(f"{n}.csv", content) for n, content in enumerate(data[1:].split(b"\f", 1))]
    with suppress(InputError), warnings.catch_warnings(action="error", category=RuntimeWarning):
        if choice == len(SETUPS):
            survey = survey_log(files[0])
            survey.to_json()
            draft_setup(survey, {})
            return
        setup = SETUPS[choice]
        samples = load_log(setup, files).samples
        assert len(samples) and np.isfinite(samples.time).all()
        assert setup.has_point_rows or (np.diff(samples.time) > 0).all()
        assert all(len(values) == len(samples) for values in samples.channels.values())


if __name__ == "__main__":
    fuzz(read, [bytes([n]) + seed.encode() for seed in SEEDS for n in range(len(SETUPS) + 1)], longest=1500)
