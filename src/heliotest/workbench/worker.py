"""Makes one job, in a process of its own, so that it can be cancelled at any moment.

It reads its order as a line of JSON, and writes one for each step and for a failure.
"""

import io
import json
import os
import sys
import tempfile
import threading
from pathlib import Path

import heliotest
from heliotest.knowledge.errors import HeliotestError, InputError
from heliotest.knowledge.json_types import Json

SETUP_FILE = "setup.yaml"
_PLAN = "efficiency"


def _tell(**news: object) -> None:
    print(json.dumps(news), flush=True)


def _analyze(order: Json, out: Path) -> None:
    setup = io.BytesIO(order["setup"].encode())
    setup.name = SETUP_FILE
    heliotest.analyze(
        setup,
        order["logs"],
        rules=order["rules"],
        tests=order["tests"],
        settings=order["settings"],
        out=out,
        progress=lambda step: _tell(step=step),
    )
    (out / SETUP_FILE).write_text(order["setup"], encoding="utf-8")


def _simulate(out: Path) -> None:
    from heliotest.runs.inputs import read_inputs
    from heliotest.runs.progress import Progress
    from heliotest.runs.run import carry_out

    def show(news: object) -> None:
        if isinstance(news, Progress):
            _tell(step=f"Day {news.day}, accepted points: {sum(news.specimens[0].points.values())}")

    inputs = read_inputs(_PLAN)
    if inputs.live:
        raise InputError("the workbench starts no real rig")
    carry_out(inputs, out, show=show)


def _end_with_the_server() -> None:
    # Not sys.stdin, whose lock a daemon thread must not hold when Python ends.
    os.read(0, 1)
    os._exit(1)


def main() -> None:
    order = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    os.chdir(order["uploads"])
    tempfile.tempdir = os.environ["SQLITE_TMPDIR"] = str(Path(order["out"]).parent)
    try:
        if "setup" in order:
            _analyze(order, Path(order["out"]))
        else:
            _simulate(Path(order["out"]))
    except HeliotestError as error:
        _tell(error=[error.message, error.file, error.line])
        sys.exit(error.status)
    except OSError as error:
        _tell(error=[error.strerror or str(error), error.filename, None])
        sys.exit(InputError.status)


if __name__ == "__main__":
    main()
