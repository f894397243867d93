"""Checkpoints that a release wrote still resume, and give no stale point."""

import shutil

import pytest
from own_rules import Reactor, appended, bounded, corridor, effort, listed, parameter, plain
from support import DATA

from factsopf.studies import InputError, InputWarning, compare, load_result, load_study, solve

SITES = [{"kind": "svc", "at": [24, 30]}]
AGAIN = "done again"


def compared(**options):
    return compare("ieee30", ["de"], runs=1, evaluations=300, **options)


@pytest.fixture
def released(tmp_path):
    def options(name):
        folder = shutil.copytree(DATA / "format1_checkpoints" / name, tmp_path / name)
        return {"checkpoint": folder, "resume": True}

    return options


@pytest.mark.parametrize(
    ("name", "rules"),
    [
        ("plain", plain),
        ("bounded", bounded(1.5)),
        ("parameter", parameter(1.5)),
        ("listed", [listed, appended]),
    ],
)
def test_a_released_checkpoint_resumes_without_a_solve(name, rules, released, no_solves):
    no_solves()
    study = load_study("ieee30", devices=SITES)
    result = solve(study, constraints=rules, backend="casadi", **released(name))
    assert result.objective == pytest.approx(806.954158, abs=1e-6)


def test_the_names_of_the_models_parts_are_those_in_stored_details(released, no_solves):
    no_solves()
    study = load_study("ieee30", kinds=[Reactor], devices=[{"kind": "reactor", "at": [24, 30]}])
    own = {"constraints": bounded(1.5), "terms": effort}
    result = solve(study, **own, backend="casadi", **released("with_details"))
    assert result.objective == pytest.approx(806.960209, abs=1e-6)


def test_the_flows_are_written_as_in_stored_rules(released, no_solves):
    no_solves()
    study = load_study("ieee30", devices=SITES)
    result = solve(study, constraints=corridor, backend="casadi", **released("corridor"))
    assert result.objective == pytest.approx(801.367921, abs=1e-6)


@pytest.mark.parametrize("most", [1.4, 1.501, 1.6])
@pytest.mark.parametrize("rule", [bounded, parameter])
def test_a_released_checkpoint_gives_no_stale_point(rule, most, released):
    study = load_study("ieee30", devices=SITES)
    with pytest.warns(InputWarning, match=AGAIN):
        result = solve(study, constraints=rule(most), backend="casadi", **released(rule.__name__))
    assert result.generators.mw[1] == pytest.approx(100 * most, abs=1e-4)


def test_a_released_failure_behind_a_phase_shift_is_not_believed(released):
    study = load_study(DATA / "reported" / "shift150.m", devices=["svc"])
    with pytest.warns(InputWarning, match=AGAIN):
        result = solve(study, backend="casadi", **released("shifted"))
    assert result.baseline["objective"] == pytest.approx(360.6108, abs=1e-4)


def test_a_released_comparison_resumes(released, monkeypatch):
    with pytest.warns(InputWarning, match=AGAIN):
        changed = compared(constraints=parameter(1.2), **released("compare_parameter"))
    fresh = compared(constraints=parameter(1.2), units="own")
    assert changed.runs.objective.item() == fresh.runs.objective.item()
    monkeypatch.setattr("factsopf.studies.comparison.runs.RunWorker.__call__", pytest.fail)
    kept = compared(constraints=plain, **released("compare_plain"))
    assert kept.algorithms[0]["best"] == pytest.approx(843.7529307)


def test_a_released_comparison_goes_on_as_it_was_started(released):
    old = load_result(DATA / "format1_results" / "compare")
    options = {"runs": 2, "evaluations": 150, **released("compare_goa")}
    for changed in ({"units": "scaled"}, {"repair": True}):
        with pytest.raises(InputError, match=f"cannot resume.*{next(iter(changed))}"):
            compare("ieee30-cost", "goa", **options, **changed)
    resumed = compare("ieee30-cost", "goa,agoa,gwo", **options)
    assert resumed.runs.objective.to_dict() == pytest.approx(old.runs.objective.to_dict())
    assert resumed.runs.violation.tolist() == pytest.approx(old.runs.violation.tolist())
    lines = (options["checkpoint"] / "checkpoint.jsonl").read_text().splitlines()
    assert len(lines) == 1 + 6  # so the three stored runs were used
    assert len(compare("ieee30-cost", **options | {"runs": 1}).algorithms) == 20


def test_a_released_search_by_grasshoppers_resumes_without_a_solve(released, no_solves):
    no_solves()
    options = {"algorithm": "goa", "budget": 30, "backend": "casadi", **released("outer_goa")}
    result = solve("ieee30-cost-stepped", **options)
    assert result.objective == pytest.approx(800.413392, abs=1e-6)
    assert result.options["parameters"]["distance_genes"] == 0
