"""The package's layout and style, as the page on contributing states them."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from support.chapters import ROOT

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in (ROOT / "epibook").rglob("*.py")
}
GUIDE = (ROOT / "chapters" / "contributing.md").read_text("utf-8")
LAYERS = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", GUIDE, re.MULTILINE)  # from the top down


def imported(module):
    """Yield the package's modules that one imports, anywhere in it."""
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.Import):
            assert not [x.name for x in node.names if x.name.startswith("epibook")]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for x in node.names:
                named = (f"{base}.{x.name}", f"{base}.{x.name}.__init__", base, f"{base}.__init__")
                yield from [name for name in named if name in SOURCES][:1]


def test_imports_run_one_way():
    order = ["__init__", "__main__", *LAYERS]
    assert {module.split(".")[1] for module in SOURCES} == set(order)
    graph = {module: set(imported(module)) for module in SOURCES}
    for module, others in graph.items():
        level = order.index(module.split(".")[1])
        assert [x for x in others if order.index(x.split(".")[1]) < level] == [], module
    TopologicalSorter(graph).prepare()  # raises if there is a cycle


def test_the_tests_mirror_the_folders():
    folders = {x for x in LAYERS if (ROOT / "epibook" / x).is_dir()}
    assert {path.parent.name for path in ROOT.glob("tests/*/test_*.py")} == {*folders, "chapters"}


@pytest.mark.parametrize("module", SOURCES)
def test_no_function_is_long_and_no_idiom_packed(module):
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.FunctionDef):
            assert node.end_lineno - node.lineno < 100, node.name
        elif isinstance(node, ast.For | ast.comprehension):
            assert not isinstance(node.iter, ast.IfExp), ast.unparse(node.iter)
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            assert not isinstance(node.right, ast.Compare), ast.unparse(node)


@pytest.mark.parametrize(("name", "needed"), [("solve", set()), ("fit", {"pandas"})])
def test_importing_a_solver_loads_nothing_slow(name, needed):
    slow = {"pandas", "numba", "matplotlib", "anywidget", "scipy.stats"} - needed
    code = f"import sys, epibook as eb; eb.Model, eb.{name}; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
