import pytest
from support.checkout import ROOT
from support.synthetic_logs import lab_log

from heliotest.knowledge import documents
from heliotest.knowledge.errors import InputError
from heliotest.plans.setup import Setup
from heliotest.workbench.setup_form import answers_of, blame, fits_the_form, setup_text

ROOF = documents.read(ROOT / "examples/roof.yaml").data
COLUMNS = ["T_in", "T_out", "T_amb", "Flow", "G_tilted", "Wind"]


def written(fields):
    answers = answers_of(ROOF)
    answers.fields |= fields
    return setup_text(answers)


def setup_of(text):
    return documents.parse(text, "setup.yaml").validate(Setup)


@pytest.mark.parametrize("name", [lab_log.HOSTILE, "null", "~", "a: b # c", "007", "*x", "Süd\nfluid: air"])
def test_users_text_stays_text(name):
    assert setup_of(written({"specimen.name": name})).specimen.name == name


def test_a_bare_number_is_in_the_labels_unit():
    fields = {
        "specimen.area": "100 ft2",
        "fluid": "propylene_glycol",
        "glycol": "40",
        "uncertainty.flow": "1",
    }
    setup = setup_of(text := written(fields))
    assert (setup.specimen.area, setup.fluid.propylene_glycol) == pytest.approx((9.290304, 0.4))
    assert setup.uncertainty == {"flow": "1 %"}
    assert fits_the_form(documents.parse(text, "setup.yaml").data, COLUMNS)


def test_a_setup_that_the_form_would_change_does_not_fit_it():
    assert fits_the_form(ROOF, COLUMNS)
    assert not fits_the_form(ROOF, COLUMNS[1:])
    assert fits_the_form(ROOF | {"waive": {"wind": "no sensor: sheltered"}}, COLUMNS)
    assert not fits_the_form(ROOF | {"lab": {"name": "Roof"}}, COLUMNS)
    scaled = ROOF["log"]["channels"] | {"wind": {"column": "Wind", "unit": "m/s", "scale": "2"}}
    assert not fits_the_form(ROOF | {"log": ROOF["log"] | {"channels": scaled}}, COLUMNS)


@pytest.mark.parametrize(
    "fields",
    [
        {"specimen.area": "2 kg"},
        {"specimen.area": ""},
        {"specimen.azimuth": "-20"},
        {"site.latitude": "95"},
        {"site.longitude": ""},
        {"log.time.zone": "Europe/Wien"},
        {"uncertainty.inlet": "-1"},
        {"fluid": "ethylene_glycol", "glycol": "90"},
    ],
    ids=str,
)
def test_an_error_finds_its_field(fields):
    with pytest.raises(InputError) as refused:
        setup_of(text := written(fields))
    assert blame(refused.value, text)[0] == list(fields)[-1]
