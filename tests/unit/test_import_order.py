"""Imports point down the table of packages in docs/architecture.md."""

import ast
import re
from importlib.util import resolve_name

import pytest
from running import ROOT

TABLE = (ROOT / "docs" / "architecture.md").read_text().split("| Package | Job |\n")[1].split("\n\n")[0]
LEVELS = {
    name: level
    for level, row in enumerate(TABLE.splitlines())
    for name in re.findall(r"`(\w+)`", row.split("|")[1])
}
# The kernels, and the public names, which are imported on first use.
OUTSIDE = {"_core", "__init__", "__main__", "__version__"}
SOURCES = {
    path: path.relative_to(ROOT / "pyhst").parts[0].removesuffix(".py") for path in ROOT.glob("pyhst/**/*.py")
}


def imports(node, path, with_annotations):
    """The packages of pyhst that are imported anywhere below a node."""
    if isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test) and not with_annotations:
        return set()
    names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
    if isinstance(node, ast.ImportFrom):
        module = resolve_name(
            "." * node.level + (node.module or ""), ".".join(path.parent.relative_to(ROOT).parts)
        )
        names = [f"{module}.{name}" for name in names]
    own = {name.split(".")[1] for name in names if name.startswith("pyhst.")}
    return own.union(*(imports(child, path, with_annotations) for child in ast.iter_child_nodes(node)))


def test_the_table_has_every_package():
    assert set(SOURCES.values()) - OUTSIDE == LEVELS.keys()


@pytest.mark.parametrize("package", LEVELS)
def test_imports_point_down(package):
    """Above `case`, annotations may point up. A name from `pyhst` itself counts as the top."""
    with_annotations = LEVELS[package] >= LEVELS["case"]
    upward = {
        f"{path.relative_to(ROOT)} imports {other}"
        for path, owner in SOURCES.items()
        if owner == package
        for other in imports(ast.parse(path.read_text()), path, with_annotations) - OUTSIDE - {package}
        if LEVELS.get(other, 0) <= LEVELS[package]
    }
    assert upward == set()
