"""Each example runs, and gives the right answer."""

import json
import runpy

import pytest
from support import ROOT, reproduced

from factsopf.cli import main
from factsopf.studies import solve

EXAMPLES = ROOT / "examples"


def result_of(name):
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")["result"]


def test_own_constraint(capsys):
    assert result_of("own_constraint.py").status == "feasible"
    assert capsys.readouterr().out == "805.892 $/h, with 200.0 MW sent\n"


def test_own_constraint_from_the_command_line(capsys):
    path = str(EXAMPLES / "own_constraint.py")
    assert main(["solve", "ieee30-cost", "--constraints", path, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(805.892, abs=5e-4)


def test_own_term():
    result, plain = result_of("own_term.py"), solve("ieee30-cost")
    effort = (result.generators.mvar**2).sum()
    assert result.terms["reactive_effort"] == pytest.approx(effort)
    assert result.objective == pytest.approx(result.terms["fuel_cost"] + 0.001 * effort)
    assert result.objective < plain.objective + 0.001 * (plain.generators.mvar**2).sum() - 0.1


def test_own_device(tmp_path):
    result = result_of("own_device.py")
    reproduced(result, tmp_path)
    (device,) = result.devices
    assert (device["kind"], device["drop"]) == ("dsr", pytest.approx(0.01, abs=1e-6))
    assert result.objective < solve("ieee30").objective - 0.05


@pytest.mark.parametrize(("library", "most"), [("scipy", 801.5), ("pymoo", 5.0), ("mealpy", 804.0)])
def test_another_librarys_optimiser(library, most):
    pytest.importorskip(library)
    result = result_of(f"with_{library}.py")
    assert result.status == "feasible"
    assert result.optimum < result.objective < most


@pytest.mark.slow
def test_the_notebook(tmp_path, monkeypatch):
    nbformat, nbclient = map(pytest.importorskip, ("nbformat", "nbclient"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    assert main(["example", "notebook.ipynb"]) == 0
    notebook = nbformat.read("notebook.ipynb", as_version=4)
    nbclient.execute(notebook)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.data for output in outputs if "data" in output]
    assert [output.text for output in outputs if "text" in output] == [
        "Holding unit 1 to 170 MW costs 17.01 $/h\n"
    ]
    assert [sum(form in own for own in shown) for form in ("text/html", "image/png")] == [4, 3]
    assert all(len(own["text/plain"]) < 300 for own in shown)


@pytest.mark.parametrize(
    ("arguments", "written", "source"),
    [
        ("own_term.py --out mine.py", "mine.py", "examples/own_term.py"),
        ("ieee30 --out cases", "cases/ieee30.m", "data/cases/ieee30.m"),
        ("ieee30-plan.toml", "ieee30-plan.toml", "data/studies/planning/ieee30-plan.toml"),
    ],
)
def test_example_copies_a_file_and_replaces_none(arguments, written, source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["example", *arguments.split()]) == 0
    assert (tmp_path / written).read_text("utf-8") == (ROOT / source).read_text("utf-8")
    (tmp_path / written).write_text("edited")
    assert main(["example", *arguments.split()]) == 2
    assert (tmp_path / written).read_text() == "edited"


@pytest.mark.parametrize(("name", "hint"), [("notebok.ipynb", "notebook"), ("../run.py", "`list`")])
def test_an_unknown_example_is_refused(name, hint, capsys):
    assert main(["example", name]) == 2
    assert hint in capsys.readouterr().err
