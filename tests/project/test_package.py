import ast
import subprocess
import sys
import tomllib

import pytest
from support.checkout import ROOT

import heliotest

FOLDERS = {"knowledge": "knowledge", "plans": "plans", "engine": "engine", "io": "io", "src/heliotest": ""}
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]


def files(folder):
    """pathlib does not follow the symlinks in src/heliotest here."""
    return [p for p in (ROOT / folder).rglob("*") if p.is_file() and "__pycache__" not in p.parts]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(("folder", "layer"), FOLDERS.items())
def test_every_file_goes_into_the_wheel(folder, layer):
    for path in files(folder):
        home = next(parent for parent in path.parents if (parent / "__init__.py").exists())
        package = ".".join(filter(None, ("heliotest", layer, *home.relative_to(ROOT / folder).parts)))
        patterns = ["*.py", *SETUPTOOLS["package-data"].get(package, ())]
        assert package in SETUPTOOLS["packages"]
        assert any(path in home.glob(pattern) for pattern in patterns), path


def test_the_engine_touches_no_file_or_port():
    outside = {"os", "pathlib", "serial", "socket", "sqlite3", "subprocess", "shutil", "time"}
    for path in (ROOT / "engine").rglob("*.py"):
        assert not outside & {name.partition(".")[0] for name in imports(path)}, path


def test_help_loads_nothing_heavy():
    code = "import sys, heliotest.cli as c; c.invoke(['--help']);"
    code += "print({'numpy', 'pydantic', 'yaml'} & {*sys.modules})"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "analyze" in printed
    assert printed.endswith("set()\n")


def test_the_public_names_are_there():
    assert {"analyze", "run", "load"} <= set(heliotest.__all__)
    assert all(callable(getattr(heliotest, name)) for name in heliotest.__all__)
