"""The Graz year's ratio by the rolling check, and with the light estimated from one pyranometer."""

from pathlib import Path

import sunpeek_exampledata
import yaml

import heliotest

SETUP = Path(__file__).resolve().parents[2] / "shared/data/fhw/setup.yaml"
LIGHT = {"irradiance", "beam", "diffuse", "dni", "ghi"}
CASES = {
    "rolling, all sensors": ("rolling-power-check", LIGHT),
    "tilted pyranometer alone": ("power-check", {"irradiance"}),
    "horizontal pyranometer alone": ("power-check", {"ghi"}),
}


def main() -> None:
    for name, (test, sensors) in CASES.items():
        setup = yaml.safe_load(SETUP.read_text(encoding="utf-8"))
        for channel in LIGHT - sensors:
            del setup["log"]["channels"][channel]
        log = sunpeek_exampledata.DEMO_DATA_PATH_1YEAR
        result = heliotest.analyze(setup, log, rules="iso-24194", tests=test, settings={"formula": 2})
        hours = result.results["tests"][test]["points"]["accepted"]
        print(f"{name}: {hours} hours, ratio {result.values()['ratio']:.4f}", flush=True)


if __name__ == "__main__":
    main()
