from datetime import datetime

from heliotest.io.logs.load import load_log
from heliotest.knowledge import documents
from heliotest.plans.setup import Setup


def utc(text):
    return datetime.fromisoformat(text + "Z").timestamp()


def setup_with(log, rest="specimen: {area: 2 m2}"):
    lines = [rest, "fluid: water", "log:", *(f"  {line}" for line in log.splitlines())]
    return documents.parse("\n".join(lines), "setup.yaml").validate(Setup)


def write(folder, content, name="log.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def load(folder, *contents, time="zone: UTC", channels="inlet: {column: inlet, unit: C}", more=""):
    paths = [write(folder, content, f"log{number}.csv") for number, content in enumerate(contents)]
    return load_log(setup_with(f"time: {{{time}}}\nchannels: {{{channels}}}\n{more}"), paths)
