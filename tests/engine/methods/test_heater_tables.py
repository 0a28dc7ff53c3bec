"""Huang and Du's tables and appendix, and tables of days and nights as a small lab keeps them."""

import csv
import io
import math

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import heliotest
from heliotest.engine.methods.thermosyphon.models import EfficiencyLine, Estimate
from heliotest.engine.methods.thermosyphon.ranking import Rating, rank
from heliotest.engine.methods.thermosyphon.repeatability import against_common_mean, welch
from heliotest.engine.results.compare_heaters import compare_heaters

COLUMNS = {
    "irradiation": "MJ/m2",
    "tank_start": "C",
    "tank_end": "C",
    "ambient": "C",
    "wind": "m/s",
    "duration": "h",
    "isolated": "1",
}


def day(system, alpha0, u_s, water, x, scatter=0.0, **changes):
    start = 20 + 15 * x
    end = start + (alpha0 - u_s * x + scatter) * 15 / (water * 0.004184)
    row = {"irradiation": 15, "tank_start": start, "tank_end": end, "ambient": 20, "wind": 1, "duration": 9}
    return {"system": system, **row, **changes}


def night(system, tau, isolated=0, start=55, **changes):
    end = 20 + (start - 20) * math.exp(-3 / 24 / tau)
    row = {"tank_start": start, "tank_end": end, "ambient": 20, "duration": 3, "isolated": isolated}
    return {"system": system, **row, **changes}


def analysed(cli, folder, rows, waters, *tests, columns=tuple(COLUMNS)):
    folder.mkdir(exist_ok=True)
    with (folder / "table.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, ["system", *columns], extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    lines = ["specimens:"]
    lines += [
        f"  {name}: {{kind: thermosyphon, area: 1 m2, water_mass: {kg} kg}}" for name, kg in waters.items()
    ]
    lines += ["log:", "  rows: points", "  specimen: system", "  channels:"]
    lines += [f"    {name}: {{column: {name}, unit: '{COLUMNS[name]}'}}" for name in columns]
    (folder / "setup.yaml").write_text("\n".join(lines))
    options = [word for test in tests for word in ("--test", test)]
    files = folder / "setup.yaml", folder / "table.csv"
    return cli("analyze", *files, "--rules", "cns-b7277", *options, "--out", folder / "out", "--json")


@pytest.fixture(scope="module")
def published(shared):
    with (shared / "data/thermosyphon/huang-du-tables-1-and-3.csv").open() as file:
        return {row.pop("system"): {k: float(v) for k, v in row.items()} for row in csv.DictReader(file)}


@pytest.fixture(scope="module")
def six(cli, published, tmp_path_factory):
    """Days on each line of Table 1, and nights at each time constant of Table 3, in one table."""
    rows = []
    for name, row in published.items():
        line = row["alpha0"], row["u_s"], row["water_kg_per_m2"]
        rows += [day(name, *line, x, off) for x in (0, 0.3, 0.6, 0.9, 1.2) for off in (-0.004, 0.004)]
        rows += [night(name, row["tau_c_days"]), night(name, row["tau_0_days"], isolated=1)]
    folder = tmp_path_factory.mktemp("six")
    waters = {name: row["water_kg_per_m2"] for name, row in published.items()}
    done = analysed(cli, folder, rows, waters, "collecting", "cooling")
    assert done.status == 0
    return folder / "out", done.json["specimens"]


def test_table_2_recomputes(cli, shared, tmp_path):
    folder = shared / "data/thermosyphon"
    table = folder / "huang-du-table-2.csv"
    heliotest.analyze(folder / "setup.yaml", table, rules="cns-b7277", out=tmp_path)
    for system in "ACDE":
        points = csv.DictReader(io.StringIO(cli("export", tmp_path / system, "points").out))
        found = {point["end"][:10]: point for point in points}
        printed = [row for row in csv.DictReader(table.read_text().splitlines()) if row["system"] == system]
        assert len(found) == len(printed)
        for row in printed:
            assert float(found[row["date"]]["x"]) == pytest.approx(float(row["printed_X"]), abs=0.0007)
            efficiency = 100 * float(found[row["date"]]["efficiency"])
            assert efficiency == pytest.approx(float(row["printed_efficiency_percent"]), abs=0.1)


def test_table_3_percentages_and_verdicts(six):
    cooling = {name: results["tests"]["cooling"] for name, results in six[1].items()}
    percentages = {name: round(100 * test["extra_loss"], 1) for name, test in cooling.items()}
    assert percentages == {"A": 11.8, "B": -3.6, "C": 15.5, "D": 44.1, "E": 6.8, "F": -2.2}
    verdicts = [test["reverse_flow"] for test in cooling.values()]
    assert verdicts == ["some", "none", "some", "severe", "none", "none"]
    assert [name for name, r in six[1].items() if "reverse-flow" in [f["id"] for f in r["findings"]]] == [
        *"ACD"
    ]


def test_table_1_lines_come_back(six, published):
    for name, results in six[1].items():
        collecting = results["tests"]["collecting"]
        assert collecting["points"] == {"judged": 10, "accepted": 10, "rejected_by": {}}
        for value in ("alpha0", "u_s"):
            assert collecting["values"][value]["value"] == pytest.approx(published[name][value])


def test_ranking_agrees_with_the_authors(cli, six):
    ranking = cli("compare", six[0], "--json").json["ranking"]
    order = [entry["name"] for entry in ranking]
    places = {entry["name"]: entry for entry in ranking}
    assert set(order[:2]) == {"B", "F"}
    assert order[-1] == "A"
    assert places["C"]["collecting_rank"] == 1 < places["C"]["rank"]
    assert places["C"]["cooling_rank"] == 6


def test_appendix_t_values():
    first, second = Estimate.from_interval(0.144, 0.038, 8), Estimate.from_interval(0.156, 0.033, 9)
    tests = against_common_mean(first, second)
    # The paper worked from unrounded intervals.
    assert [abs(test.t) for test in tests] == pytest.approx([0.363, 0.416], abs=0.006)
    assert [test.critical for test in tests] == pytest.approx([2.306, 2.262], abs=0.0005)
    assert all(test.agrees for test in tests)
    assert abs(welch(first, second).t) == pytest.approx(0.55, abs=0.005)


def test_welch_matches_scipy_and_is_the_stricter():
    first, second = np.array([3.0, 3.1, 2.9, 3.05]), np.array([3.2, 3.3, 3.1, 3.15, 3.25, 3.12])
    pair = Estimate.mean_of(first), Estimate.mean_of(second)
    peer = stats.ttest_ind(first, second, equal_var=False)
    assert (welch(*pair).t, welch(*pair).freedom) == pytest.approx((peer.statistic, peer.df))
    assert welch(*pair).agrees is False
    assert against_common_mean(*pair)[0].agrees
    assert welch(Estimate.mean_of(first[:1]), pair[1]).agrees is None


def test_line_and_intervals_match_scipy():
    rng = np.random.default_rng(4)
    x = rng.uniform(0, 1.5, 12)
    efficiency = 0.5 - 0.14 * x + rng.normal(0, 0.02, 12)
    line, peer = EfficiencyLine.through(x, efficiency), stats.linregress(x, efficiency)
    assert (line.alpha0, -line.u_s, line.correlation) == pytest.approx(
        (peer.intercept, peer.slope, peer.rvalue)
    )
    assert line.slope.ci95 == pytest.approx(stats.t.interval(0.95, 10, -peer.slope, peer.stderr))
    assert line.at(0).error == pytest.approx(peer.intercept_stderr)
    assert line.at(0.8).error == pytest.approx(stats.linregress(x - 0.8, efficiency).intercept_stderr)
    assert EfficiencyLine.through(np.ones(5), efficiency[:5]) is None


def test_an_untested_system_ranks_between_and_an_unmeasured_one_nowhere():
    ratings = [
        Rating("leaky", 0.7, 0.1, 2.0, "some"),
        Rating("nights only", math.nan, math.nan, 4.0, "none"),
        Rating("days only", 0.6, 0.1, math.nan, "untested"),
        Rating("tight", 0.5, 0.1, 3.0, "none"),
    ]
    places = [(standing.rating.label, standing.overall) for standing in rank(ratings)]
    assert places == [("tight", 1), ("days only", 2), ("leaky", 3), ("nights only", None)]


def test_each_bad_row_is_rejected_with_its_reason(cli, tmp_path):
    line = 0.5, 0.14, 75
    rows = [day("A", *line, x) for x in (0, 0.5, 1)]
    rows += [day("A", *line, 2.1), day("A", *line, 0.5, wind=3.2), day("A", *line, 0.5, tank_end=420)]
    rows += [day("A", *line, 0, irradiation=6.5, tank_end=30), day("A", *line, 0.5, irradiation="")]
    rows += [day("A", *line, 0.5, duration=7), night("A", 3), night("A", 3, start=39), night("A", -3)]
    done = analysed(cli, tmp_path, rows, {"A": 75}, "collecting", "cooling")
    collecting, cooling = done.json["specimens"]["A"]["tests"].values()
    assert done.status == 3
    assert (collecting["points"]["accepted"], cooling["points"]["accepted"]) == (3, 1)
    reasons = {"operating-range", "wind", "efficiency-possible", "irradiation-floor", "data-complete"}
    assert set(collecting["points"]["rejected_by"]) == reasons | {"collecting-period"}
    assert cooling["points"]["rejected_by"] == {"cooling-difference": 1, "tank-cooled": 1}
    assert collecting["values"]["u_s"]["value"] == pytest.approx(0.14)
    assert cooling["reverse_flow"] == "untested"


def test_days_and_nights_from_two_tables_are_ranked_as_one_system(cli, tmp_path):
    waters = {"A": 75, "B": 75}
    days = [
        day(n, a, 0.14, 75, x / 9, (-1) ** x / 500) for n, a in (("A", 0.6), ("B", 0.5)) for x in range(10)
    ]
    nights = [night("A", 2), night("A", 2.2), night("A", 3, 1), night("B", 3), night("B", 3, 1)]
    by_day = analysed(cli, tmp_path / "days", days, waters, columns=list(COLUMNS)[:5])
    bare = ("tank_start", "tank_end", "ambient", "isolated")
    by_night = analysed(cli, tmp_path / "nights", nights, waters, "cooling", columns=bare)
    first = by_night.json["specimens"]["A"]
    assert first["tests"]["cooling"]["values"]["tau_c"]["value"] == pytest.approx(2.1)
    assert first["tests"]["cooling"]["values"]["ua"]["value"] == pytest.approx(
        75 * 4184 / 86400 * (1 / 2 + 1 / 2.2) / 2
    )
    assert {"irradiance-ceiling", "cooling-period"} <= {deviation["id"] for deviation in first["deviations"]}
    results = {
        f"{i}/{n}": r for i, done in enumerate((by_day, by_night)) for n, r in done.json["specimens"].items()
    }
    ranking = compare_heaters(results)[0]["ranking"]
    assert [(entry["name"], entry["reverse_flow"]) for entry in ranking] == [("B", "none"), ("A", "severe")]


def sheet_results(folder, sheet, tests, **more):
    units = COLUMNS | {"efficiency": "1"}
    channels = {name: {"column": name, "unit": units[name]} for name in sheet if name != "system"}
    specimen = {"kind": "thermosyphon", "area": "1 m2", "water_mass": "75 kg"}
    setup = {"specimen": specimen, "log": {"rows": "points", "channels": channels}, **more}
    (folder / "setup.yaml").write_text(yaml.safe_dump(setup))
    return heliotest.analyze(folder / "setup.yaml", sheet, rules="cns-b7277", tests=tests).results


TEN_DAYS = [day("A", 0.5, 0.14, 75, x / 10) for x in range(10)]


def test_a_sheet_may_give_the_duration_of_its_nights_only(tmp_path):
    sheet = pd.DataFrame([*({**row, "duration": None} for row in TEN_DAYS), night("A", 2.5)])
    results = sheet_results(tmp_path, sheet, ["collecting", "cooling"])
    assert results["tests"]["collecting"]["values"]["u_s"]["value"] == pytest.approx(0.14)
    assert results["tests"]["cooling"]["values"]["tau_c"]["value"] == pytest.approx(2.5)
    assert [d["id"] for d in results["deviations"] if "period" in d["id"]] == ["collecting-period"]


def test_a_days_efficiency_stands_in_for_its_end_temperature(tmp_path):
    sheet = pd.DataFrame(TEN_DAYS).drop(columns="tank_end").assign(efficiency=0.5 - 0.014 * np.arange(10))
    values = sheet_results(tmp_path, sheet, "collecting")["tests"]["collecting"]["values"]
    assert (values["alpha0"]["value"], values["u_s"]["value"]) == pytest.approx((0.5, 0.14))


@pytest.mark.parametrize(
    ("uncertainty", "u95"),
    [
        ({"irradiation": "3 %"}, 0.03 * 0.5),
        ({"irradiance": "10 W/m2"}, 10 * 9 * 3600 / 15e6 * 0.5),
        ({"tank_start": "0.3 K", "tank_end": "0.3 K"}, 0.14 * 0.3 / 15),
    ],
)
def test_a_tables_calibration_reaches_alpha0(tmp_path, uncertainty, u95):
    results = sheet_results(tmp_path, pd.DataFrame(TEN_DAYS), "collecting", uncertainty=uncertainty)
    alpha0 = results["tests"]["collecting"]["values"]["alpha0"]
    assert math.sqrt(alpha0["u95"] ** 2 - alpha0["method95"] ** 2) == pytest.approx(u95, rel=0.02)


def test_exact_results_agree_unless_they_differ_by_more_than_rounding():
    exact = Estimate(0.14, 1e-17, 8)
    assert welch(exact, Estimate(0.14 + 1e-15, 1e-17, 8)).agrees
    assert welch(exact, Estimate(0.15, 1e-17, 8)).agrees is False


def test_the_line_is_given_after_each_further_day(cli, tmp_path):
    xs, offs = np.linspace(0, 1.2, 10), 0.01 * np.sin(np.arange(10) * 2.0)
    rows = [day("A", 0.5, 0.14, 75, x, off) for x, off in zip(xs, offs, strict=True)]
    done = analysed(cli, tmp_path, rows, {"A": 75}, "collecting")
    steps = done.json["specimens"]["A"]["tests"]["collecting"]["convergence"]
    assert [step["days"] for step in steps] == list(range(3, 11))
    for step in steps:
        line = stats.linregress(xs[: step["days"]], (0.5 - 0.14 * xs + offs)[: step["days"]])
        assert (step["u_s"], step["correlation"]) == pytest.approx((-line.slope, line.rvalue))
        half = stats.t.ppf(0.975, step["days"] - 2) * line.stderr
        assert step["u_s_ci95"][1] - step["u_s"] == pytest.approx(half, rel=1e-3)
