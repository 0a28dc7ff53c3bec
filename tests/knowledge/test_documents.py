import contextlib
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliotest.knowledge import documents
from heliotest.knowledge.errors import InputError
from heliotest.plans.setup import Setup, load_setup

GOOD = "site: {latitude: 47, longitude: 15}\nspecimen:\n  name: Süd\n  area: 21.7 ft2\nfluid: water\n"


def test_scalars_stay_text():
    data = documents.parse("zone: +10:00\nflag: off\nserial: 0012\nnone: ~\nword: 'null'", "f").data
    assert data == {"zone": "+10:00", "flag": "off", "serial": "0012", "none": None, "word": "null"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_editors_encoding(tmp_path, encoding):
    (tmp_path / "s.yaml").write_bytes(GOOD.replace("\n", "\r\n").encode(encoding))
    specimen = load_setup(tmp_path / "s.yaml").specimen
    assert (specimen.name, specimen.area) == ("Süd", pytest.approx(2.016, abs=1e-3))


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("area:", "aera:", 4, "Did you mean 'area'"),
        ("21.7 ft2", "21.7", 4, "needs a unit"),
        ("21.7 ft2", "-1 m2", 4, "greater than 0"),
        ("21.7 ft2", "", 4, "blank"),
        ("  area: 21.7 ft2\n", "", 2, "'area' is missing"),
        ("name: Süd", "kind: glased", 3, "Did you mean 'glazed'"),
        ("name: Süd", "area: 1 m2", 4, "twice"),
        ("name: Süd", "tracking: two-axes", 3, "Did you mean 'two-axis'"),
        ("name: Süd", "tracking: {max_angel: 60}", 3, "Did you mean 'max_angle'"),
        ("water", "watter", 5, "Did you mean 'water'"),
        ("water", "{propylene_glycol: 40}", 5, "0.6"),
        ("47", "147", 1, "90"),
        ("15}", "15", 1, "not valid YAML"),
        ("  name", "\tname", 3, "tabs"),
        ("fluid: water", "format: 2", 5, "format 1"),
        ("fluid: water", "uncertainty: {inlet: 1 m/s}", 5, "cannot be converted"),
        ("fluid: water", "uncertainty: {inlett: 1 K}", 5, "Did you mean 'inlet'"),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, line, words):
    with pytest.raises(InputError, match=words) as caught:
        documents.parse(GOOD.replace(old, new), "s.yaml").validate(Setup)
    assert (caught.value.file, caught.value.line) == ("s.yaml", line)


def test_limits_on_size_nesting_and_aliases(tmp_path):
    laughs = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))
    for text, words in (
        ("#" * 1_000_001, "bytes at most"),
        ("a: " + "[" * 5000, "deeper|depth"),
        (laughs, "values"),
    ):
        (tmp_path / "big.yaml").write_text(text)
        with pytest.raises(InputError, match=words):
            documents.read(tmp_path / "big.yaml")


@settings(max_examples=300)
@given(st.integers(0, len(GOOD)), st.integers(0, 6), st.text("{}[]:,-&*!|>'\"#% \n\t\0a1", max_size=4))
def test_damage_never_gives_a_traceback(at, cut, inserted):
    setup = None
    with contextlib.suppress(InputError):
        setup = documents.parse(GOOD[:at] + inserted + GOOD[at + cut :], "s.yaml").validate(Setup)
    assert setup is None or setup.specimen.area > 0


def test_no_break_spaces_are_spaces():
    assert documents.parse("a:\n\xa0\xa0b:\xa03\u202fK\n", "pasted.yaml").data == {"a": {"b": "3 K"}}


def test_models_know_their_types_before_any_has_validated():
    """`restore` reads the fields of a model that pydantic has not built."""
    program = """
import heliotest.knowledge.rulebook.schema, heliotest.plans.rig_file.rig, heliotest.plans.setup
models = heliotest.knowledge.schema.Model.__subclasses__()
for model in models:
    models += model.__subclasses__()
    print(model.__name__, model.model_fields)
"""
    fields = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "RuleSpec" in fields and "ForwardRef" not in fields
