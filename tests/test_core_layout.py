"""The layers of the Rust core, as the page on the architecture gives them."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "rust" / "core" / "src"
LAYERS = [
    "run",
    "kernel",
    "model",
    "evaluate",
    "search",
    "bounds",
    "plain",
    "solvers",
    "batch",
    "history",
]


def module_of(path):
    parts = path.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] == "mod" else parts


def shipped_code(path):
    """The text of a file without its comments and its tests."""
    return re.sub(r"//.*", "", path.read_text("utf-8").split("#[cfg(test)]\nmod tests {")[0])


CODE = {
    module_of(path): shipped_code(path)
    for path in SOURCE.rglob("*.rs")
    if not {"tests", "testing", "lib"} & set(module_of(path))
}


def imports(module):
    """The modules that `module` names, apart from those that it is part of."""
    found = set()
    for path, names in re.findall(r"\b((?:crate|super)(?:::\w+)*)(?:::\{([^}]*)\})?", CODE[module]):
        start, *rest = path.split("::")
        for name in re.findall(r"\w+", names) or [""]:
            target = (*(() if start == "crate" else module[:-1]), *rest, name)
            while target and target not in CODE:
                target = target[:-1]
            found.add(target)
    return {other for other in found if other != module[: len(other)]}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_uses_only_those_below_it(layer):
    used = {other[0] for module in CODE if module[0] == layer for other in imports(module)}
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_every_module_is_in_a_layer():
    assert {module[0] for module in CODE} == set(LAYERS)


def test_no_solver_uses_another():
    pairs = {(module[:2], other[:2]) for module in CODE for other in imports(module)}
    assert not [(a, b) for a, b in pairs if a[0] == b[0] == "solvers" and a != b]


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: imports(module) for module in CODE}
    assert len(list(TopologicalSorter(graph).static_order())) == len(CODE)


def test_cargo_tests_the_constants_that_ship():
    assert not [module for module, code in CODE.items() if "cfg!(test)" in code]
