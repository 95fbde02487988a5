"""The source tree stays easy to find one's way in: no import circles, and no crowded folders."""

import ast
import graphlib
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = ("nlss_algo", "nlss_gui")
SCRIPTS = ("packaging", "benchmarks")  # their files import one another by bare name
MOST_FILES, MOST_ROOT_MODULES = 20, 3


def statements(node):
    """All of them, however deeply nested. `ast.walk` would go through every expression too."""
    for part in ("body", "orelse", "handlers", "finalbody", "cases"):
        for inner in getattr(node, part, ()):
            yield inner
            yield from statements(inner)


def imports(folder, base):
    """For each module in the folder, those that it imports anywhere in its text. Names start from `base`."""
    files = {
        ".".join(file.relative_to(base).with_suffix("").parts).removesuffix(".__init__"): file
        for file in folder.rglob("*.py")
    }
    graph = {name: set() for name in files}
    for name, file in files.items():
        for node in statements(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                above = file.relative_to(base).parts[: -node.level] if node.level else ()
                source = ".".join(filter(None, [*above, node.module]))
                named = (f"{source}.{alias.name}" for alias in node.names)
                graph[name] |= {module if module in files else source for module in named}
    return {name: imported & files.keys() for name, imported in graph.items()}


def circle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return []


@pytest.mark.parametrize("folder", PACKAGES + SCRIPTS)
def test_no_modules_import_each_other_in_a_circle(folder):
    graph = imports(ROOT / folder, ROOT if folder in PACKAGES else ROOT / folder)
    assert any(graph.values())
    assert circle(graph) == []


@pytest.mark.parametrize(
    "back",
    [
        "def late():\n    import p.a",
        "if TYPE_CHECKING:\n    from p.a import A",
        "from . import a",
        "from p import A",
    ],
)
def test_late_typing_and_relative_imports_close_a_circle_too(tmp_path, back):
    (tmp_path / "p").mkdir()
    for name, text in {"__init__": "from p.a import A", "a": "from p import b", "b": ""}.items():
        (tmp_path / "p" / f"{name}.py").write_text(text)
    assert circle(imports(tmp_path / "p", tmp_path)) == []
    (tmp_path / "p" / "b.py").write_text(back)
    assert {"p.a", "p.b"} <= set(circle(imports(tmp_path / "p", tmp_path)))


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_root_keeps_few_modules(package):
    modules = [file.name for file in (ROOT / package).glob("*.py") if file.stem != "__init__"]
    assert 0 < len(modules) <= MOST_ROOT_MODULES, modules


@pytest.mark.parametrize("top", [*PACKAGES, *SCRIPTS, "tests", "resources", "docs"])
def test_no_folder_is_crowded(top):
    files = (file for file in (ROOT / top).rglob("*") if file.is_file() and "__pycache__" not in file.parts)
    counts = Counter(file.parent.relative_to(ROOT).as_posix() for file in files)
    assert counts
    assert {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}
