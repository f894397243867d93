"""What a wheel would hold, and the direction of the imports."""

import ast
import subprocess
import sys
import tomllib
from importlib import import_module
from inspect import ismodule

import pytest
from support import ROOT

SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
LEVELS = {"data": 0, "models": 1, "solvers": 1, "metaheur": 1, "studies": 2, "reports": 3, "cli": 4}
RELEASED = {
    "cli": "main",
    "metaheur": "ALGORITHMS Algorithm Box Moves Run Search",
    "models.devices": "CUPFC SVC TCPS TCSC UPFC Device Ends Equivalent Flows Measured Phasor "
    "Reading Section Site",
    "reports": "write_report",
    "studies": "InputError InputWarning WorkerError bound check compare flow load_result "
    "load_study new pareto rank solve",
}


def sources(folder):
    return sorted((ROOT / folder).rglob("*.py"))


def package_of(path):
    return ["factsopf", *path.parent.relative_to(ROOT).parts]


def test_every_package_is_listed():
    folders = {path.parent.name for path in ROOT.glob("*/__init__.py")} | {"examples"}
    found = {".".join(package_of(path)) for folder in folders for path in sources(folder)}
    assert set(SETUP["packages"]) == found
    assert SETUP["package-dir"] == {f"factsopf.{folder}": folder for folder in folders}


def test_every_bundled_file_is_listed():
    data = ROOT / "data"
    listed = {path for rule in SETUP["package-data"]["factsopf.data"] for path in data.glob(rule)}
    assert listed == {*(data / "cases").iterdir(), *(data / "studies").rglob("*.*")}


@pytest.mark.parametrize("folder", ["examples", "reports/html", "reports/network"])
def test_every_file_that_is_no_module_is_listed(folder):
    rules = ["*.py", "py.typed", *SETUP["package-data"][f"factsopf.{folder.replace('/', '.')}"]]
    files = (path for path in (ROOT / folder).iterdir() if path.is_file())
    assert not [path for path in files if not any(map(path.match, rules))]


@pytest.mark.parametrize("folder", LEVELS)
def test_imports_point_one_way(folder):
    imported = set()
    for path in sources(folder):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(package_of(path)):
                names = [node.module] if node.module else [alias.name for alias in node.names]
                imported |= {name.partition(".")[0] for name in names}
    assert not {name for name in imported - {folder} if LEVELS[name] >= LEVELS[folder]}


def test_list_starts_without_the_solvers():
    code = (
        "import sys; from factsopf.cli import main; main(['list']);"
        "sys.exit(', '.join({'pyomo', 'casadi', 'pandas'} & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_no_file_has_a_leading_underscore_and_no_such_name_leaves_its_file():
    for path in (path for folder in LEVELS for path in sources(folder)):
        assert path.stem == "__init__" or path.stem[0] != "_", path
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                assert not [alias.name for alias in node.names if alias.name[0] == "_"], path


@pytest.mark.parametrize("package", RELEASED)
def test_every_released_name_is_still_exported(package):
    module = import_module(f"factsopf.{package}")
    assert set(RELEASED[package].split()) <= set(module.__all__)
    assert not [name for name in module.__all__ if ismodule(getattr(module, name))]


@pytest.mark.parametrize("top", ["data", "models", "reports", "solvers", "studies"])
def test_no_folder_holds_more_than_15_files(top):
    for folder in {path.parent for path in (ROOT / top).rglob("*")}:
        if folder.name == "__pycache__":
            continue
        assert len([path for path in folder.iterdir() if path.is_file()]) <= 15, folder
