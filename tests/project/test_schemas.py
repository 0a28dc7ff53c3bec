import json

import jsonschema
import pytest
import yaml
from support.checkout import ROOT

FILES = {
    "rules": [
        *ROOT.glob("knowledge/rules/*.yaml"),
        ROOT / "examples/my-lab.yaml",
        ROOT / "examples/proctor.yaml",
    ],
    "plan": list(ROOT.glob("plans/*.yaml")),
    "rig": list(ROOT.glob("plans/rigs/*.yaml")),
    "profile": list(ROOT.glob("plans/profiles/*.yaml")),
    "setup": list(ROOT.glob("plans/setups/*.yaml")),
}


def complaints(kind, text):
    schema = json.loads((ROOT / f"docs/schemas/{kind}.json").read_text())
    data = json.loads(json.dumps(yaml.safe_load(text), default=str))
    errors = jsonschema.Draft202012Validator(schema).iter_errors(data)
    return [
        f"{best.json_path}: {best.message}"
        for best in (jsonschema.exceptions.best_match([e]) for e in errors)
    ]


@pytest.mark.parametrize("kind", FILES)
def test_the_published_schema_is_current_and_fits_the_shipped_files(cli, kind):
    published = json.loads((ROOT / f"docs/schemas/{kind}.json").read_text())
    assert published == cli("schema", kind).json, "run 'make schemas'"
    assert FILES[kind]
    for path in FILES[kind]:
        text = path.read_text(encoding="utf-8")
        assert complaints(kind, text) == [], path
        assert complaints(kind, text + "\nmisspelt: 1\n")


def test_the_setup_schema_fits_real_setups(shared):
    for path in shared.glob("data/*/setup.yaml"):
        assert complaints("setup", path.read_text()) == [], path
