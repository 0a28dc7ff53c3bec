"""The customer's report, its pictures, and the data sheet's heading."""

import base64
import html
import io
import re
import shutil

import pytest
from PIL import Image
from support import released
from support.synthetic_logs.stepped import steady_log, write

import heliotest
from heliotest.engine.data.points import Points
from heliotest.engine.results import performance
from heliotest.engine.results.datasheet import data_sheet
from heliotest.io.report.customer import forms, symbols
from heliotest.io.report.pictures import read_pictures
from heliotest.knowledge.errors import InputError
from heliotest.plans.setup import Specimen, load_setup

MARKUP = '<script>alert("a1")</script>'
SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9">{}<circle r="4"/></svg>'
SIGNED = {"by": "NAME", "reason": MARKUP}
PARTICULARS = {
    "dimensions": {"length": "2 m", "width": "1010 mm", "height": "8.5 cm"},
    "mass": "34.5 kg",
    "received": "2024-04-02",
    "remarks": MARKUP,
    "photographs": [{"file": "front.png", "caption": MARKUP}],
    "rated": {"kd": 0.8},
}


def picture(colour="red", size=(8, 6), kind="PNG", mode="RGB", **options):
    Image.new(mode, size, colour).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def text_of(path):
    page = re.sub(r"<(style|svg)\b.*?</\1>|</?sub>", "", path.read_text(encoding="utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub("<.*?>", " ", page, flags=re.S)).split())


def pictures_in(path):
    return [base64.b64decode(one) for one in re.findall(r';base64,(.*?)"', path.read_text(encoding="utf-8"))]


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    root = tmp_path_factory.mktemp("customer")
    lab = {"name": "Example Laboratory", "logo": "logo.svg"}
    inputs = write(root / "in", steady_log(minutes=20), PARTICULARS, lab=lab, waive={"incidence": MARKUP})
    (root / "in/front.png").write_bytes(picture())
    (root / "in/logo.svg").write_text(SVG.format(""))
    heliotest.analyze(*inputs, rules="huang-1990", settings={"wind.max": 5}, out=root / "out")
    shutil.rmtree(root / "in")
    heliotest.report(root / "out", customer=True)
    return root / "out"


@pytest.fixture
def folder(analysed, tmp_path):
    return shutil.copytree(analysed, tmp_path / "out")


def test_it_has_the_particulars_and_the_pictures_whose_files_are_gone(analysed):
    page = analysed / "customer-report.html"
    text = text_of(page)
    for said in ("Example Laboratory", "2000 × 1010 × 85 mm", "34.5 kg", "2024-04-02", f"Remarks {MARKUP}"):
        assert said in text
    assert set(pictures_in(page)) == {picture(), SVG.format("").encode()}
    assert "<script" not in page.read_text(encoding="utf-8")


def test_it_leads_with_the_ordered_form_and_names_deviations_in_words(analysed):
    text = text_of(analysed / "customer-report.html")
    assert text.index("η = FR(τα) − FRUL") < text.index("η0,hem")
    assert f"was waived. Reason: {MARKUP}" in text
    assert "its upper limit was set to 5" in text
    assert "The values hold at a wind of 3.0 m/s" in text
    assert "Kd is the rated one" in text
    assert not re.findall(r"\w+_\w+|huang-1990|wind\.max|[Rr]eject", text)


def test_verify_covers_it(cli, folder):
    assert heliotest.verify(folder).checked["files"] == 4
    page = folder / "customer-report.html"
    published = page.read_bytes()
    released.edit(page, base64.b64encode(picture()).decode(), base64.b64encode(picture("blue")).decode())
    assert cli("verify", folder).status == 5
    page.unlink()
    assert cli("report", folder, "--customer").out.strip() == str(page)
    assert page.read_bytes() == published


def test_a_correction_brings_pictures_and_renews_it(folder, tmp_path):
    (tmp_path / "front.png").write_bytes(picture("blue"))
    mended = tmp_path / "more.yaml"
    mended.write_text("specimen: {area: 2.5 m2, serial: S7, photographs: [front.png]}")
    heliotest.correct(folder, setup=mended, **SIGNED)
    (tmp_path / "front.png").write_bytes(picture("green"))
    assert "another picture" in heliotest.correct(folder, setup=mended, **SIGNED).changes["what"]
    page = folder / "customer-report.html"
    assert set(pictures_in(page)) == {picture("green"), SVG.format("").encode()}
    assert "Area changed from 2 m2 to 2.5 m2. " in text_of(page).replace("2.0 m2", "2 m2")
    assert "2 corrections made" in text_of(page)
    assert heliotest.verify(folder).verified
    again = heliotest.analyze(folder, out=tmp_path / "again")
    assert picture("green") in pictures_in(heliotest.report(again, customer=True))


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("collecting", "η = α0 − Us X"),
        ("power-check", "Valid hours: has 18"),
        ("steady-state", "Reason: dew"),
    ],
)
def test_every_kind_of_job_gets_one_even_from_the_first_release(name, said, tmp_path):
    folder = released.unpacked(name, tmp_path)
    assert said in text_of(heliotest.report(folder, customer=True))
    assert heliotest.verify(folder).intact


def logo_of(folder, content):
    if content is not None:
        (folder / "logo.png").write_bytes(content)
    (folder / "setup.yaml").write_text("specimen: {area: 2 m2}\nlab:\n  logo: logo.png\n")
    return read_pictures(load_setup(folder / "setup.yaml"))["logo.png"]


BAD_PICTURES = {
    "absent": (lambda: None, "cannot be read"),
    "pdf": (lambda: b"%PDF-1.7", "not a PNG, JPEG, WebP or SVG"),
    "page": (lambda: b"<html></html>", "not a PNG, JPEG, WebP or SVG"),
    "cut": (lambda: picture(size=(300, 300))[:-200], "damaged"),
    "heavy": (lambda: picture() + bytes(20_000_000), "20 MB at most"),
    "wide": (lambda: picture(0, (9000, 8000), mode="1"), "65 megapixels at most"),
    "script": (lambda: SVG.format("<script>1</script>").encode(), "holds a script"),
    "handler": (lambda: SVG.format('<g onload="1"/>').encode(), "holds a script"),
    "link": (lambda: SVG.format('<image href="other.png"/>').encode(), "holds a script"),
}


@pytest.mark.parametrize("case", BAD_PICTURES)
def test_a_bad_picture_is_refused_with_its_key_and_line(case, tmp_path):
    content, cause = BAD_PICTURES[case]
    with pytest.raises(InputError, match=rf"lab\.logo: .*logo\.png .*{cause}") as error:
        logo_of(tmp_path, content())
    assert error.value.line == 3


def test_a_cameras_picture_is_turned_upright_reduced_and_loses_its_notes(tmp_path):
    notes = Image.Exif()
    notes[0x0112] = 6  # turned by a quarter
    kept = Image.open(
        io.BytesIO(logo_of(tmp_path, picture(size=(2000, 1000), kind="JPEG", exif=notes)).content)
    )
    assert (kept.size, dict(kept.getexif())) == ((800, 1600), {})


def test_the_data_sheet_says_whose_it_is_and_uses_a_rated_kd(cli, analysed):
    sheet = heliotest.datasheet(analysed)
    assert sheet["standard"] == "ASHRAE 93-1986 as modified by Huang and Hsieh (1990)"
    assert (sheet["lab"], sheet["dates"], sheet["simulated"]) == (
        "Example Laboratory",
        ["2024-06-21"] * 2,
        False,
    )
    assert sheet["record"] in cli("datasheet", analysed).out
    assert sheet["record"] in (analysed / "report.html").read_text(encoding="utf-8")
    assert sheet["parameters"]["kd"]["from"] == "rated"
    # The log's collector has 0.75 under the blue sky, and so 0.75 / 0.97 for the beam.
    assert sheet["power"][0]["per_area"]["grey"] == pytest.approx(0.75 / 0.97 * 0.8 * 400, rel=0.01)
    celsius = sheet["items"]["t_stagnation_curve"]["value"]
    inch_pound = heliotest.datasheet(analysed, units="ip")["items"]
    assert inch_pound["t_stagnation_curve"]["value"] == pytest.approx(32 + 1.8 * celsius)
    assert "<h3>Parameters</h3>" in (analysed / "report.html").read_text(encoding="utf-8")


def two_curves():
    def test(complete, **values):
        entries = {name: {"value": value, "unit": "1"} for name, value in values.items()}
        return {"rules": "own", "complete": complete, "values": entries}

    tests = {
        "steady-state": test(True, eta0_hem=0.7, a1=4.0, a2=0.01),
        "quasi-dynamic": test(False, eta0_hem=0.729, eta0_b=0.739, kd=0.91, a1=3.51, a3=0.2, a6=0.01),
    }
    results = {"complete": False, "tests": tests}
    return performance.Tested("", results, Specimen(area="2 m2"), dict.fromkeys(tests, Points()))


def test_the_data_sheet_prefers_a_finished_test_unless_told_otherwise():
    for chosen, a1, peak in ((None, 4.0, 1400), ("quasi-dynamic", 3.51, 1458)):
        sheet = data_sheet(two_curves(), test=chosen).summary
        assert sheet["parameters"]["a1"]["value"] == a1
        assert sheet["items"]["peak_power"]["value"] == pytest.approx(peak, abs=0.5)


@pytest.mark.parametrize(
    ("rules", "name", "value", "wind"),
    [("iso-9806-2017", "a1", "3.510", "u′"), ("en-12975-2", "c1", "2.910", "u")],
)
def test_each_standard_leads_with_its_own_form(rules, name, value, wind):
    tested = two_curves()
    sheet = data_sheet(tested, test="quasi-dynamic").summary
    form = next(forms.leading(tested.results, {}, sheet, forms.family_of(rules, "Ours"), tested.specimen))
    assert {row.name: row.value for row in form.rows}[name] == value
    assert f"_3_ {wind} ΔT" in form.equation


def test_a_large_value_keeps_only_the_digits_that_its_uncertainty_supports():
    row = forms.row("a5", {"value": 18877.0, "unit": "J/(m2 K)", "u95": 2889.0})
    assert (row.value, row.u95) == ("18900", "±2900")


def test_a_value_converted_to_calm_has_the_bound_of_its_parts():
    given = {"eta0_hem": (0.8, 0.02), "a1": (16, 0.8), "a3": (2, 0.3), "a6": (0.01, 0.003)}
    entries = {name: {"value": v, "u95": half, "unit": "1", "from": ""} for name, (v, half) in given.items()}
    sheet = {"test": "steady-state", "parameters": entries, "inlet_form": {}, "en_form": {}, "items": {}}
    form = next(forms.leading({"tests": {}}, {}, sheet, "en", Specimen(area="2 m2", kind="unglazed")))
    halves = {row.name: float(row.u95.lstrip("±")) for row in form.rows}
    assert halves == pytest.approx({"eta0": 0.029, "bu": 0.0038, "b1": 1.7, "b2": 0.3}, rel=0.03)


def test_names_in_messages_and_legends_become_words():
    assert symbols.sentence("Ghi is part of method95") == (
        "Global horizontal irradiance is part of the stated uncertainty."
    )
    assert symbols.in_plot("b0 = 0.10") == "b₀ = 0.10"
