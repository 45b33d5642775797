"""The import rule, and what an install holds."""

import ast
import importlib.util
import sys
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest
from support import ROOT

LAYERS = [
    {"core"},
    {"scenarios"},
    {"agents", "sim"},
    {"experiment"},
    {"viewer", "analysis"},
    {"gym", "assessment", "rates"},
]
FOLDERS = set().union(*LAYERS)


def allowed(folder):
    if folder == "agents":
        return {"core", "agents"}
    level = next(index for index, layer in enumerate(LAYERS) if folder in layer)
    return set().union(*LAYERS[: level + 1]) - ({"agents"} if folder == "sim" else set())


def imported(path):
    """The absolute name of everything that a file imports, at any depth."""
    package = ".".join(("closecall", *path.relative_to(ROOT).parent.parts))
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", sorted(FOLDERS))
def test_imports_run_one_way(folder):
    files = set((ROOT / folder).rglob("*.py")) - {ROOT / "agents" / "plugin" / "closecall_agent.py"}  # an entry point
    names = {(path, name) for path in files for name in imported(path)}
    forbidden = (FOLDERS | {"runner"}) - allowed(folder)
    assert names
    assert not {(path, name) for path, name in names if name.removeprefix("closecall.").split(".")[0] in forbidden}


@pytest.mark.parametrize("unit", ["module", "package"])
def test_no_imports_run_in_a_circle(unit):
    paths = {
        ".".join(("closecall", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__"): path
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*.py")
        if path.name != "closecall_agent.py"
    }

    def node(name):
        module = name if name in paths else name.rpartition(".")[0]
        parts = paths[module].relative_to(ROOT).parts if module in paths else ()
        return "/".join(parts[:2]) if unit == "package" else module  # a file, or a whole sub-package

    graph = defaultdict(set)
    for module, path in paths.items():
        graph[node(module)] |= {node(name) for name in imported(path)} - {node(module)}
    assert len(list(TopologicalSorter(graph).static_order())) > len(FOLDERS)  # it raises on a circle


@pytest.fixture(scope="module")
def packaging():
    toml = pytest.importorskip("tomllib" if sys.version_info >= (3, 11) else "tomli")
    return toml.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]


def test_the_package_list_is_the_tree_and_nothing_else_is_top_level(packaging):
    folders = {path.parent for folder in (*FOLDERS, "conf") for path in (ROOT / folder).rglob("*.py")}
    tree = {"closecall", *(".".join(("closecall", *folder.relative_to(ROOT).parts)) for folder in folders)}
    assert sorted(packaging["packages"]) == sorted(tree)
    assert packaging["package-dir"] == {"closecall": "."}
    assert "py-modules" not in packaging
    assert all((folder / "__init__.py").exists() for folder in folders)


def test_every_data_file_is_shipped(packaging):
    shipped = {
        path
        for package, patterns in packaging["package-data"].items()
        for pattern in patterns
        for path in ROOT.joinpath(*package.split(".")[1:]).glob(pattern)
    }
    files = {path for folder in (*FOLDERS, "conf") for path in (ROOT / folder).rglob("*") if path.is_file()}
    left_out = {"__pycache__", "notebooks"}
    assert {
        path for path in files if path.suffix != ".py" and left_out.isdisjoint(path.relative_to(ROOT).parts)
    } <= shipped
