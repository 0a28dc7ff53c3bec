import pytest
from support.synthetic_logs.stepped import steady_log, write

from heliotest.engine.data.points import Points
from heliotest.engine.results import performance
from heliotest.engine.results.datasheet import data_sheet
from heliotest.knowledge.physics import efficiency
from heliotest.plans.setup import Specimen

KEYMARK = {"eta0_b": 0.739, "kd": 0.91, "a1": 3.51, "a2": 0.017}


def test_the_solar_keymark_power_row():
    row = efficiency.power(KEYMARK, *efficiency.SKIES["blue"], [0, 10, 30, 50, 70, 83])
    assert row.round().tolist() == [729, 692, 608, 511, 400, 321]


def test_a_quasi_dynamic_result_gives_that_row_and_the_en_form():
    values = KEYMARK | {"eta0_hem": 0.729, "a3": 0.2, "a6": 0.01, "b0": 0.1}
    test = {"values": {name: {"value": value, "unit": "1"} for name, value in values.items()}}
    results = {"complete": True, "tests": {"quasi-dynamic": test}}
    sheet = data_sheet(
        performance.Tested("", results, Specimen(area="2 m2"), {"quasi-dynamic": Points()})
    ).summary
    assert [round(row["per_area"]["blue"]) for row in sheet["power"][:5]] == [729, 692, 608, 511, 400]
    assert [sheet["en_form"][name]["value"] for name in ("eta0", "c1")] == pytest.approx([0.769, 2.91])
    assert sheet["iam"]["transversal"]["60"] == pytest.approx(0.9)


def test_the_en_and_iso_forms_predict_the_same_power_in_any_wind():
    en = {"eta0": 0.6, "kd": 0.9, "c1": 8.0, "c2": 0.02, "c3": 1.5, "c6": 0.02}
    iso, wind = efficiency.iso_form(en), 1.2
    by_en = 0.6 * (800 + 0.9 * 100) - 0.02 * wind * 900 - 8 * 10 - 0.02 * 100 - 1.5 * wind * 10
    by_iso = efficiency.power(iso, 800, 100, 10) - (wind - 3) * (iso["a3"] * 10 + iso["a6"] * 900)
    assert by_iso == pytest.approx(by_en)
    assert {name: value for name, value in efficiency.en_form(iso).items() if value} == pytest.approx(en)


def test_the_published_line_on_inlet_temperature_converts_to_the_one_on_mean():
    eta0, a1 = efficiency.on_mean_temperature(0.4745, 5.49, 1.72 / 60 * 4180 / 1.40)
    assert (eta0, a1) == pytest.approx((0.490, 5.66), rel=0.003)


@pytest.fixture(scope="module")
def folders(cli, tmp_path_factory):
    root = tmp_path_factory.mktemp("results")
    stated = {"uncertainty": {"flow": "2 %"}}
    cases = {
        "first": (steady_log(seed=1), {"areas": {"aperture": "1.8 m2"}}),
        "again": (steady_log(seed=2), {"area": "1.8 m2", "area_basis": "aperture"}),
        "nearly": (steady_log(seed=3, eta0=0.765, noise=0.005), {}),
        "worse": (steady_log(seed=4, a1=4.6), {}),
    }
    for name, (log, specimen) in cases.items():
        cli(
            "analyze",
            *write(root / "in" / name, log, specimen, **stated),
            "--rules",
            "huang-1990",
            "--out",
            root / name,
        )
    field = steady_log(inlets=(62, 68), eta0=0.75 * 0.9, a1=3.5 * 0.9, a2=0.015 * 0.9, minutes=90)
    files = write(root / "in/field", field, {"fluid_volume": "2 l"})
    cli("analyze", *files, "--rules", "mccumber-1978", "--out", root / "field")
    return root


def test_the_sheet_on_aperture_area_in_inch_pound_units(cli, folders):
    si = cli("datasheet", folders / "first", "--json").json
    ip = cli("datasheet", folders / "first", "--area", "aperture", "--units", "IP", "--json").json
    assert ip["area"] == pytest.approx(19.375, rel=1e-4)
    assert ip["parameters"]["a1"]["value"] == pytest.approx(si["parameters"]["a1"]["value"] / 0.9 / 5.67826)
    at_50_k = [sheet["power"][3] for sheet in (si, ip)]
    assert [row["difference"] for row in at_50_k] == [50, 90]
    assert at_50_k[0]["per_collector"]["blue"] == pytest.approx(2 * (750 - 175 - 37.5), rel=0.005)
    assert at_50_k[1]["per_collector"]["blue"] == pytest.approx(
        3.412142 * at_50_k[0]["per_collector"]["blue"]
    )


def test_the_inlet_line_at_the_tests_own_flow_is_the_measured_one(cli, folders):
    def line(*options):
        form = cli("datasheet", folders / "first", "--json", *options).json["inlet_form"]
        return [form[name]["value"] for name in ("fr_ta", "fr_ul")]

    assert line("--flow", "0.02 kg/(s m2)") == pytest.approx(line(), rel=0.002)
    assert line("--flow", "0.01 kg/s")[0] < 0.95 * line()[0]


@pytest.mark.parametrize(
    ("other", "significant", "verdict"),
    [("again", False, "agree"), ("nearly", False, "within-calibration"), ("worse", True, "differ")],
)
def test_compare_tells_scatter_and_calibration_from_a_real_difference(
    cli, folders, other, significant, verdict
):
    answer = cli("compare", folders / "first", folders / other, "--json").json
    verdicts = {value["verdict"] for value in answer["pairs"][0]["values"]}
    assert answer["significant"] is significant
    assert verdict == max(verdicts, key=["agree", "within-calibration", "differ"].index)


def test_a_field_is_set_against_its_lab_curve(cli, folders):
    answer = cli(
        "compare", folders / "first", folders / "field", "--json", "--html", folders / "page.html"
    ).json
    assert answer["ratio"]["value"] == pytest.approx(0.9, abs=0.01)
    assert answer["significant"]
    assert "Field and curve" in (folders / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("compare @first", "second folder"),
        ("compare @field", "rated"),
        ("compare @again @worse", "area is not known"),
        ("compare @first @nowhere", "nowhere"),
        ("compare @first @worse --html @first/report.html", "own report"),
        ("datasheet @field", "efficiency curve"),
        ("datasheet @worse --area aperture", "areas:"),
        ("datasheet @first --flow 3", "not a flow"),
    ],
)
def test_what_cannot_be_answered_is_bad_input(cli, folders, line, words):
    done = cli(*(folders / word[1:] if word[0] == "@" else word for word in line.split()))
    assert done.status == 2
    assert words in done.err


def test_water_heaters_are_ranked_instead(cli, folders, shared):
    data = shared / "data/thermosyphon"
    cli(
        "analyze",
        data / "setup.yaml",
        data / "huang-du-table-2.csv",
        "--rules",
        "cns-b7277",
        "--out",
        folders / "heater",
    )
    assert cli("compare", folders / "heater", "--json").json["ranking"][0]["label"] == "heater/A"
    assert cli("compare", folders / "heater", folders / "first").status == 2
