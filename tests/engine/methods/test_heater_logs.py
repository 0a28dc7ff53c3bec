"""Days and nights found in a log of samples, written here from the paper's two models."""

import numpy as np
import pandas as pd
import pytest

from heliotest.engine.data.samples import Samples
from heliotest.knowledge.physics import sun
from heliotest.knowledge.rulebook.files import load_rules
from heliotest.plans.setup import load_setup
from heliotest.records.header import RecordHeader

FIRST_DAY, DAYS, LONGITUDE = 19_850, 5, 121.54
ALPHA0, U_S, TAU, WATER, AIR = 0.5, 0.14, 3.0, 75.0, 20.0
NOON, MORNING, EVENING, DUSK, LATE = 720, 450, 990, 1170, 1350
PROBES = [f"tank:{probe}" for probe in (1, 2, 3, 4)]
SETUP = f"""
site: {{latitude: 25, longitude: {LONGITUDE}}}
specimen: {{kind: thermosyphon, area: 2 m2, water_mass: {2 * WATER} kg}}
log:
  time: {{column: time, zone: UTC}}
  channels:
    tank: {{column: [{", ".join(f"'{probe}'" for probe in PROBES)}], unit: C}}
    ambient: {{column: ambient, unit: C}}
    irradiance: {{column: irradiance, unit: W/m2}}
    wind: {{column: wind, unit: m/s}}
    mixing: {{column: mixing}}
"""


def one_day(index, mixings=(MORNING, EVENING, DUSK, LATE)):
    """Minutes about solar noon. The tank is stratified but when mixed; dusk is three hours after evening."""
    minute = np.arange(1.0, 1440)
    irradiance = 800 * np.maximum(np.cos((minute - NOON) / 800 * np.pi), 0) * (abs(minute - NOON) < 400)
    irradiation = irradiance[MORNING:EVENING].sum() * 60 / 1e6
    start = AIR + 0.25 * index * irradiation
    end = start + (ALPHA0 - U_S * 0.25 * index) * irradiation / (WATER * 0.004184)
    cooled = AIR + (end - AIR) * np.exp(-(minute - EVENING) / 1440 / TAU)
    tank = np.where(minute <= EVENING, np.interp(minute, (MORNING, EVENING), (start, end)), cooled)
    spread = np.where(np.isin(minute, mixings), 0.3, 6.0)
    mixing = np.isin(minute, mixings) | np.isin(minute + 1, mixings)
    noon = round(sun.solar_noon(FIRST_DAY + index, LONGITUDE) / 60) * 60
    columns = {"time": noon + 60 * (minute - NOON), "irradiance": irradiance, "mixing": mixing * 1.0}
    columns |= {probe: tank + spread * (height / 3 - 0.5) for height, probe in enumerate(PROBES)}
    return pd.DataFrame(columns | {"ambient": AIR, "wind": 1.0, "minute": minute, "day": index})


@pytest.fixture
def log():
    return pd.concat([one_day(index) for index in range(DAYS)], ignore_index=True).drop_duplicates("time")


@pytest.fixture(scope="module")
def setup_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("heater") / "setup.yaml"
    path.write_text(SETUP)
    return path


@pytest.fixture(scope="module")
def judged(setup_file):
    setup, rules = load_setup(setup_file), load_rules("cns-b7277")

    def judge(log, block=None):
        channels = {name: log[name].to_numpy() for name in log if name not in ("time", "minute", "day")}
        samples = Samples(log["time"].to_numpy(), channels)
        definition = RecordHeader("log", setup, rules, ["collecting", "cooling"], list(channels), 60.0)
        campaign = definition.campaigns(samples.between)[""]
        verdicts = {"collecting": [], "cooling": []}
        for first in range(0, len(samples), block := block or len(samples)):
            for part in campaign.feed(
                samples.take(slice(first, first + block)), first + block >= len(samples)
            ):
                found = part.verdicts
                verdicts[part.test] += [(found.end[i], found.decision(i).blockers) for i in range(len(found))]
        return campaign, verdicts

    return judge


def reasons(verdicts):
    return [set(blockers) for _, blockers in verdicts]


def during(log, day, first=0, last=1440):
    return (log["day"] == day) & log["minute"].between(first, last)


@pytest.mark.parametrize("flagged", [True, False])
def test_the_models_come_back(judged, log, flagged):
    campaign, verdicts = judged(log if flagged else log.drop(columns="mixing"))
    assert reasons(verdicts["collecting"]) == reasons(verdicts["cooling"]) == [set()] * DAYS
    line, cooling = campaign.estimate("collecting"), campaign.estimate("cooling")
    assert (line.values["alpha0"].value, line.values["u_s"].value) == pytest.approx((ALPHA0, U_S))
    assert cooling.values["tau_c"].value == pytest.approx(TAU)
    assert cooling.values["ua"].value == pytest.approx(2 * WATER * 4184 / (TAU * 86400))
    assert [deviation.id for deviation in line.deviations] == ([] if flagged else ["mixing-time"])


@pytest.mark.parametrize(
    ("column", "span", "value", "reason"),
    [
        ("irradiance", (700, 705), np.nan, "irradiance-gap"),
        ("irradiance", (660, 700), 0.0, "irradiance-gap"),
        ("tank:2", (600, 900), np.nan, "tank-probes"),
        ("tank:2", (EVENING, EVENING), np.nan, "tank-probes"),
        ("tank:4", (0, 1000), 90.0, "mixing"),
        ("mixing", (EVENING - 9, EVENING), 1.0, "mixing-time"),
        ("wind", (0, 1440), 3.5, "wind"),
        (None, (700, 760), None, "irradiance-gap"),
        (None, (300, 600), None, "data-complete"),
    ],
)
def test_a_spoiled_day_is_rejected_with_its_reason_and_no_other(judged, log, column, span, value, reason):
    if column:
        log.loc[during(log, 2, *span), column] = value
    else:
        log = log[~during(log, 2, *span)]
    found = reasons(judged(log)[1]["collecting"])
    assert reason in found.pop(2)
    assert found == [set()] * (DAYS - 1)


def test_a_single_probe_gives_the_models_and_a_deviation(judged, log):
    campaign, _ = judged(log.assign(tank=log[PROBES].mean(axis=1)).drop(columns=PROBES))
    line = campaign.estimate("collecting")
    assert (line.values["alpha0"].value, line.values["u_s"].value) == pytest.approx((ALPHA0, U_S))
    assert campaign.estimate("cooling").values["tau_c"].value == pytest.approx(TAU)
    assert [deviation.id for deviation in line.deviations] == ["mixing"]


def test_each_day_gives_the_winds_deviation(judged, log):
    campaign, _ = judged(log.assign(wind=1.5 + 0.5 * (-1) ** np.arange(len(log))))
    assert campaign.points("collecting")["wind_sd"] == pytest.approx([0.5] * DAYS, rel=0.01)


def test_one_lost_reading_costs_no_day(judged, log):
    log.loc[during(log, 2, 700, 700), "irradiance"] = np.nan
    campaign, _ = judged(log)
    irradiation = campaign.points("collecting")["irradiation"]
    assert irradiation == pytest.approx([irradiation[0]] * DAYS, rel=1e-3)


def test_cooling_in_the_evening_sun_is_rejected_unless_covered(judged):
    log = one_day(2, mixings=(MORNING, EVENING, DUSK))
    assert reasons(judged(log)[1]["cooling"]) == [{"irradiance-ceiling"}]
    log["shaded"] = (log["minute"] >= EVENING) * 1.0
    assert reasons(judged(log)[1]["cooling"]) == [set()]


def test_a_night_whose_last_mixing_is_missing_is_rejected(judged):
    assert reasons(judged(one_day(2, mixings=(MORNING, EVENING, DUSK + 60)))[1]["cooling"]) == [{"mixing"}]


def test_a_log_that_ends_at_noon_gives_no_point(judged, log):
    verdicts = judged(log[~during(log, DAYS - 1, NOON)])[1]["collecting"]
    assert [not blockers for blockers in reasons(verdicts)] == [True] * (DAYS - 1) + [False]


@pytest.mark.parametrize("flagged", [True, False])
def test_any_split_of_the_samples_gives_the_same_verdicts(judged, log, flagged):
    log.loc[during(log, 1, 1100, 1440), "irradiance"] = 50.0
    log.loc[during(log, 2), "tank:1"] = 5.0
    log = log[~during(log, 3, 900, 1200)].drop(columns=[] if flagged else "mixing")
    whole = judged(log)[1]
    assert any(reasons(whole["cooling"])) and not all(reasons(whole["cooling"]))
    assert judged(log, 47)[1] == judged(log, 1000)[1] == whole


def test_explain_tells_why_a_day_was_rejected(cli, setup_file, log, tmp_path):
    log.loc[during(log, 1), "wind"] = 4.0
    log["time"] = pd.to_datetime(log["time"], unit="s")
    log.to_csv(tmp_path / "log.csv", index=False)
    out = tmp_path / "out"
    assert cli("analyze", setup_file, tmp_path / "log.csv", "--rules", "cns-b7277", "--out", out).status == 3
    noon, evening = (log["time"][during(log, 1, at)].iloc[0].isoformat() for at in (NOON, DUSK))
    told = cli("explain", out, "--at", noon, "--json").json
    wind = next(rule for rule in told["rules"] if rule["id"] == "wind")
    assert (told["accepted"], wind["outcome"], wind["measured"], wind["max"]) == (False, "fail", 4, 3)
    assert f"the last before it ended at {told['end']}" in cli("explain", out, "--at", evening).out


def test_a_setup_without_the_water_mass_is_refused(cli, log, tmp_path):
    (tmp_path / "setup.yaml").write_text(SETUP.replace(f", water_mass: {2 * WATER} kg", ""))
    log.assign(time=pd.to_datetime(log["time"], unit="s")).head(9).to_csv(tmp_path / "log.csv", index=False)
    files = tmp_path / "setup.yaml", tmp_path / "log.csv"
    done = cli("analyze", *files, "--rules", "cns-b7277", "--out", tmp_path / "out", "--json")
    assert (done.status, done.json["error"]["line"]) == (2, 3)
    assert "water_mass" in done.json["error"]["message"]
