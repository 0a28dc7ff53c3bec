"""`rig zero`: measures the offset between outlet and inlet sensors, and writes it into the rig file."""

import datetime
import json
import os
import shutil
from pathlib import Path

import numpy as np

from heliotest.engine.protocols import Clock
from heliotest.io.drivers.rig import SerialRig
from heliotest.knowledge import channels, documents
from heliotest.knowledge.errors import HardwareError, InputError
from heliotest.plans.rig_file.rig import RigFile
from heliotest.plans.rig_file.sensors import Zero

LARGEST_OFFSET = 1.0  # K; more is a true difference, or a faulty sensor
LARGEST_DRIFT = 0.5  # K of the inlet, from the first half of the samples to the second
LARGEST_ERROR = 0.03  # K, the offset's standard error and its change between the halves


def pairs(file: RigFile) -> dict[str, list[str]]:
    """Each sensor that can be zeroed, with the inlet sensors that go with it."""

    def inlets(key: str) -> list[str]:
        owners = (channels.owner_of(key), None)
        found = [
            [k for k in file.sensors if channels.name_of(k) == "inlet" and channels.owner_of(k) == o]
            for o in owners
        ]
        return found[0] or found[1]

    names = {key: channels.name_of(key) for key in file.sensors}
    found = {
        k: inlets(k)
        for k, name in names.items()
        if name == "temperature_rise" or (name == "outlet" and inlets(k))
    }
    if not found:
        raise file.place("sensors").error(
            "there is nothing to zero: it takes inlet and outlet, or temperature_rise"
        )
    return found


def measure(file: RigFile, rig: SerialRig, clock: Clock, count: int, today: datetime.date) -> Zero:
    sensors, readings, start = pairs(file), [], clock.now()
    for index in range(count):
        clock.wait_until(start + index * file.period)
        readings.append(rig.read(patient=True))

    def series(key: str) -> np.ndarray:
        values = np.array([reading.values[key] for reading in readings])
        if np.isnan(values).mean() > 0.2:
            reason = next(reading.problems[key] for reading in readings if key in reading.problems)
            raise HardwareError(f"{key}: {reason}")
        return values

    offsets, temperature = {}, None
    for key, inlets in sensors.items():
        rise = series(key) + rig.wiring.conversions[key].zero
        if inlets:
            inlet = np.mean([series(inlet) for inlet in inlets], axis=0)
            temperature = round(float(np.nanmean(inlet)), 1)
            if (drift := _drift(inlet)) > LARGEST_DRIFT:
                raise HardwareError(f"{inlets[0]} drifts by {drift:.2f} K; wait until it is steady")
            rise = rise - inlet if channels.name_of(key) == "outlet" else rise
        offsets[key] = _offset(key, rise[~np.isnan(rise)])
    return Zero(offsets=offsets, date=today, temperature=temperature)


def _drift(values: np.ndarray) -> float:
    first, second = np.array_split(values[~np.isnan(values)], 2)
    return abs(float(first.mean() - second.mean()))


def _offset(key: str, rise: np.ndarray) -> float:
    offset, error = float(rise.mean()), float(rise.std(ddof=1) / np.sqrt(rise.size))
    if abs(offset) > LARGEST_OFFSET:
        raise HardwareError(
            f"{key} shows a rise of {offset:.2f} K, too much for an offset; "
            "put both sensors into one stirred bath, or bypass the collector"
        )
    if error > LARGEST_ERROR or _drift(rise) > LARGEST_ERROR + 4 * error:
        raise HardwareError(f"{key} is not steady enough to be zeroed; wait, or take more samples")
    return round(offset, 4)


def record(file: RigFile, path: Path, zero: Zero) -> None:
    """Replace or add the `zero` key, and leave every other line as the user wrote it."""
    document = file.document
    offsets = ", ".join(
        f"{json.dumps(key) if ':' in key else key}: {k:.4f} K" for key, k in zero.offsets.items()
    )
    at = "" if zero.temperature is None else f", temperature: {zero.temperature} C"
    entry = f"zero: {{offsets: {{{offsets}}}, date: {zero.date}{at}}}"
    newline = "\r\n" if "\r\n" in document.text else "\n"
    lines = document.text.rstrip("\r\n").split(newline)
    old = [place.line for keys, place in document.places.items() if keys[0] == "zero" and place.line]
    lines[slice(min(old) - 1, max(old)) if old else slice(len(lines), None)] = [entry]
    text = newline.join(lines) + newline
    by_hand = f"cannot write the offsets into this file; add this line to it: {entry}"
    path = path.resolve()
    draft = path.with_name(f".{path.name}.new")
    try:
        edited = documents.parse(text, document.file)
        if (
            edited.data | {"zero": None} != document.data | {"zero": None}
            or edited.validate(RigFile).zero != zero
        ):
            raise InputError(by_hand)
        if documents.read(path).text != document.text:  # edited while the samples were taken
            raise InputError(by_hand)
        draft.write_bytes(text.encode())
        shutil.copymode(path, draft)
        os.replace(draft, path)
    except (InputError, OSError):
        raise InputError(by_hand, document.file) from None
