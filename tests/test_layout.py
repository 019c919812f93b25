"""The package keeps the shape that docs/architecture.md describes."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import lastcall

ROOT = Path(lastcall.__file__).parent
LAYERS = ["_model", "_files", "_solvers", "_history", "_tables", "_report", "public", "_cli"]


def imports():
    """For each module, the modules of the package that it imports, be it inside a function."""
    files = {
        ".".join(["lastcall", *path.relative_to(ROOT).with_suffix("").parts]): path
        for path in ROOT.rglob("*.py")
    }
    files = {name.removesuffix(".__init__"): path for name, path in files.items()}

    def named(node):
        if isinstance(node, ast.Import):
            return [alias.name for alias in node.names]
        if isinstance(node, ast.ImportFrom):
            inside = (f"{node.module}.{alias.name}" for alias in node.names)
            return [n if n in files or n == "lastcall._core" else node.module for n in inside]
        return []

    return {
        name: {each for node in ast.walk(ast.parse(path.read_bytes())) for each in named(node)}
        & files.keys()
        for name, path in files.items()
    }


def test_no_modules_import_each_other():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) == graph.keys()


def test_each_layer_imports_only_those_below_it():
    def layer(module):
        folder = [*module.split("."), ""][1]
        return LAYERS.index(folder if folder in LAYERS else "public")

    pairs = ((module, other) for module, others in imports().items() for other in others)
    assert [pair for pair in pairs if layer(pair[1]) > layer(pair[0])] == []
