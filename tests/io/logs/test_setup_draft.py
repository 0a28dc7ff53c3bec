import re

import pytest
from support.log_helpers import write

from heliotest.io.logs.load import load_log
from heliotest.knowledge import documents
from heliotest.knowledge.errors import InputError
from heliotest.plans.setup import Setup, load_setup


def drafted(cli, tmp_path, header, *rows):
    lines = [f"Zeit;{header}", *(f"23.06.2024 10:0{minute};{row}" for minute, row in enumerate(rows))]
    text = cli("init", write(tmp_path, "\n".join(lines) + "\n")).out
    channels = documents.parse(text, "draft").data["log"]["channels"]
    return text, {name: (entry["column"], entry.get("unit")) for name, entry in channels.items()}


@pytest.mark.parametrize(
    "header",
    [
        "Inlet temp (C);Outlet temp (C);Ambient (C);Flow (l/h);POA irradiance (W/m2);Wind speed (m/s)",
        "T_ein [°C];T_aus [°C];T_außen [°C];Durchfluss [l/h];Einstrahlung [W/m²];Windgeschwindigkeit [m/s]",
        "Rücklauf °C;Vorlauf °C;Umgebung °C;Volumenstrom in l/h;Globalstrahlung in W/m²;Wind in m/s",
        "Supply (C);Return (C);T_outdoor (C);FT101 (l/h);PY1 (W/m2);AN1 (m/s)",
        "T entrée (°C);T sortie (°C);T extérieure (°C);Débit (l/h);E_glob (W/m2);Vent (m/s)",
        "Tin_C;Tout_C;Ta_C;Vdot_l_h;G_W_m2;WS_m_s",
    ],
)
def test_channels_and_units_are_guessed(cli, tmp_path, header):
    text, channels = drafted(cli, tmp_path, header, "40;47;22;120;900;2", "40;47,2;22;121;905;3")
    expected = {
        "inlet": "C",
        "outlet": "C",
        "ambient": "C",
        "flow": "l/h",
        "irradiance": "W/m2",
        "wind": "m/s",
    }
    assert {name: unit for name, (_, unit) in channels.items()} == expected
    for name, written in zip(expected, header.split(";"), strict=True):
        assert written.startswith(channels[name][0])
        assert re.search(rf"{name}: .*# guess", text)


def test_rivals_are_listed_and_unknown_units_left_blank(cli, tmp_path):
    text, channels = drafted(cli, tmp_path, "T_in;T_out;T_out 2;flow", "313,2;320;320;2")
    assert channels["inlet"] == ("T_in", "K")
    assert channels["flow"] == ("flow", None)
    assert "rivals: T_out 2" in text


def test_a_heading_cannot_write_into_the_draft(cli, tmp_path):
    _, channels = drafted(cli, tmp_path, "inlet}, 'x': {y #z", "300")
    assert channels["inlet"][0] == "inlet}, 'x': {y #z"


def test_the_graz_draft_must_be_filled_and_then_reads_as_the_reference_setup(cli, graz):
    text = cli("init", graz.two_days).out
    with pytest.raises(InputError, match="blank"):
        documents.parse(text, "draft").validate(Setup)
    for key, value in {"latitude": 47, "longitude": 15, "area": "5 m2", "fluid": "water"}.items():
        text = text.replace(f"{key}: ", f"{key}: {value}", 1)
    ours = load_log(documents.parse(text, "draft").validate(Setup), [graz.two_days]).samples
    reference = load_log(load_setup(graz.setup), [graz.two_days]).samples
    assert all((ours[key] == values).all() for key, values in reference.channels.items())


def test_an_existing_setup_is_not_overwritten(cli, tmp_path):
    log, out = write(tmp_path, "time,inlet\n2024-06-03 10:00,20\n"), tmp_path / "setup.yaml"
    assert cli("init", log, "--out", out).status == 0
    out.write_text("mine")
    assert cli("init", log, "--out", out).status == 2
    assert out.read_text() == "mine"


def test_us_spellings_of_units_are_known(cli, tmp_path):
    _, channels = drafted(cli, tmp_path, "Flow (lbm/hr);Insolation (Btu/hr-ft2);Wind (fpm)", "310;300;520")
    assert [unit for _, unit in channels.values()] == ["lb/h", "Btu/(h ft2)", "ft/min"]
