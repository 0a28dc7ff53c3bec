"""Imports point down the layers, and never round in a circle."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest
from support.checkout import ROOT

FOLDERS = {"knowledge": "knowledge", "plans": "plans", "engine": "engine", "io": "io", "src/heliotest": ""}
LAYERS = [
    "knowledge",
    "knowledge.physics",
    "knowledge.expressions",
    "knowledge.rulebook",
    "plans",
    "engine",
    "engine.statistics",
    "engine.data",
    "engine.protocols",
    "engine.judging",
    "engine.rule_tools",
    "engine.sequencing",
    "engine.methods",
    "engine.planning",
    "engine.diagnosis",
    "engine.station",
    "engine.results",
    "engine.prediction",
    "io",
]
"""From the bottom up. All else lies above them."""
REGISTRY = "heliotest.engine.methods"
"""It imports nothing, so the whole engine may import it."""


def modules():
    for folder, package in FOLDERS.items():
        for path in (ROOT / folder).rglob("*.py"):
            parts = ("heliotest", package, *path.relative_to(ROOT / folder).with_suffix("").parts)
            yield ".".join(filter(None, parts)).removesuffix(".__init__"), path


def nodes_of(node, for_types):
    yield node
    if for_types or not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            if isinstance(child, ast.stmt | ast.ExceptHandler | ast.match_case):
                yield from nodes_of(child, for_types)


def imported(tree, known, for_types):
    """Also inside functions; with `for_types`, also what only type checkers import."""
    for node in nodes_of(tree, for_types):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "write imports in full"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in known else node.module for name in names)


@pytest.fixture(scope="module")
def trees():
    return {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in modules()}


def graph_of(trees, for_types):
    return {name: set(imported(tree, trees, for_types)) & set(trees) - {name} for name, tree in trees.items()}


def height(module):
    inside = [n for n, layer in enumerate(LAYERS) if f"{module}.".startswith(f"heliotest.{layer}.")]
    return max(inside, default=len(LAYERS))


def test_every_folder_of_the_engine_and_the_knowledge_has_its_layer():
    for top in ("engine", "knowledge"):
        folders = {path.parent for path in (ROOT / top).glob("*/*.py")}
        assert {f"{top}.{folder.name}" for folder in folders} <= set(LAYERS)


def test_imports_point_down(trees):
    graph = graph_of(trees, for_types=True)
    upward = [
        f"{module} -> {other}"
        for module, others in graph.items()
        for other in others
        if height(other) > height(module) and not (other == REGISTRY and ".engine." in module)
    ]
    assert upward == []
    assert graph[REGISTRY] == set()


def test_no_modules_import_each_other_in_a_circle(trees):
    """Two modules of one layer may still name each other's classes in annotations."""
    graph = graph_of(trees, for_types=False)
    graph = {module: others for module, others in graph.items() if height(module) < len(LAYERS)}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" <- ".join(error.args[1]))
