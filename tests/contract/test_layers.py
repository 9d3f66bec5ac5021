"""The package's folders import in one direction, and importing it starts nothing."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dmoray

PACKAGE = Path(dmoray.__file__).parent
LAYERS = [
    ["kernels"],
    ["core"],
    ["problems", "programs", "metrics"],
    ["optimizers", "detectors", "responses"],
    ["islands"],
    ["moray"],
    ["algorithms"],
    ["figures"],
    ["storage"],
    ["evaluation"],
    ["cluster"],
    ["runtime"],
    ["studies", "report"],
    ["watch"],
    ["cli"],
]
LEVELS = {folder: level for level, layer in enumerate(LAYERS) for folder in layer}


def imported_folders(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            for alias in node.names:
                parts = (alias.name if isinstance(node, ast.Import) else f"{node.module}.{alias.name}").split(
                    "."
                )
                if parts[0] == "dmoray" and parts[1:] not in ([], ["__version__"]):
                    yield parts[1]


@pytest.mark.parametrize("folder", sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py")))
def test_a_folder_imports_nothing_from_above(folder):
    upward = [
        f"{path.name} imports {other}"
        for path in (PACKAGE / folder).rglob("*.py")
        for other in imported_folders(path)
        if LEVELS.get(other, len(LAYERS)) > LEVELS[folder]
    ]
    assert not upward


def test_only_the_cluster_folder_imports_ray():
    importing = re.compile(r"^ *(import|from) ray\b", re.MULTILINE)
    files = [path for path in PACKAGE.rglob("*.py") if importing.search(path.read_text(encoding="utf-8"))]
    assert {path.parent.name for path in files} == {"cluster"}


def test_importing_every_public_name_loads_neither_ray_nor_matplotlib():
    code = "import sys; from dmoray import *; print(sorted({'ray', 'matplotlib'} & set(sys.modules)))"
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, timeout=120
    )
    assert done.stdout.strip() == "[]"
