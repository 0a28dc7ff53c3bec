"""Never make these records anew, nor change the figures: they stand for the records that users keep."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from support.released import upgrade

import heliotest
from heliotest.engine.judging.vocabulary import method_for
from heliotest.io.record import RECORD_FILE

KEPT = {
    # An analysis with an exclusion, and a run of two specimens.
    "format-1": ("", "c97472be27589213", 1440, 29, 0.4167041740431173, 1, "2024-06-03T10:07"),
    "format-1-run": ("A", "8438da81b6fe68a7", 345, 2, 0.7046495753258202, 20, "2024-04-15T11:14"),
}
FR_TA = 0.7501714651761693
RECOMPUTED = {"verdict", "point", "result"}
"""A later release may correct the judge or a fit. `verify` then says so; nothing else may differ."""


def restored(name, folder):
    shutil.copy(Path(__file__).with_name(f"{name}.sqlite"), folder / RECORD_FILE)


@pytest.mark.parametrize("name", KEPT)
def test_an_old_record_opens_whole(cli, tmp_path, name):
    specimen, digest, samples, points, efficiency, events, moment = KEPT[name]
    restored(name, tmp_path)
    folder = tmp_path / specimen
    result = heliotest.load(folder)
    assert (len(result.samples()), len(result.points())) == (samples, points)
    assert result.points().efficiency.iloc[-1] == efficiency
    assert len(cli("export", folder, "events", "--json").json) == events
    assert "specimen" in cli("export", folder, "setup", "--json").json
    assert cli("explain", folder, "--json").json["tests"]["steady-state"]["accepted"] == points
    assert cli("explain", folder, "--at", moment, "--json").json["point"]
    assert cli("report", folder).status == 0
    assert digest in result.report.read_text(encoding="utf-8")
    audit = cli("verify", folder, "--hash", digest, "--json").json
    assert {difference["kind"] for difference in audit["differences"]} <= RECOMPUTED
    assert audit["checked"]["verdicts"] >= 70
    again = heliotest.analyze(folder, rules="ashrae-93-1977")
    assert (len(again.samples()), again.results["specimen"]) == (samples, result.results["specimen"])


def test_a_corrected_fit_leaves_signed_results_as_they_were(cli, tmp_path, monkeypatch):
    method = method_for("steady-state")
    fit = method.fit

    def corrected(self, evidence):
        old = fit(self, evidence)
        return replace(old, values={**old.values, "fr_ta": replace(old.values["fr_ta"], value=0.8)})

    monkeypatch.setattr(method, "fit", corrected)
    upgrade(monkeypatch)
    restored("format-1", tmp_path)
    assert cli("report", tmp_path).status == 0
    assert heliotest.load(tmp_path).values()["fr_ta"] == FR_TA
    audit = cli("verify", tmp_path, "--json").json
    assert {difference["kind"] for difference in audit["differences"]} <= RECOMPUTED
    assert any("fr_ta.value is stored as 0.75" in found["message"] for found in audit["differences"])
    assert "recomputing with that version" in audit["notes"][-1]
    assert heliotest.analyze(tmp_path).values()["fr_ta"] == 0.8
