"""A checkpoint serves only the problem that it was written for."""

import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from own_rules import Reactor, appended, bounded, effort, listed, parameter, plain
from support import DATA

from factsopf.metaheur import ALGORITHMS
from factsopf.models.devices import SVC
from factsopf.studies import InputError, InputWarning, compare, load_result, load_study, solve

SITES = [{"kind": "svc", "at": [24, 30]}]
AGAIN = "done again"


def fixed(most):
    def cap(m):
        m.cap = pyo.Var(initialize=most)
        m.cap.fix()
        return m.pg[1] <= m.cap

    return cap


def constant(most):
    def cap(m):
        m.cap = pyo.Param(initialize=most)
        m.room = pyo.Expression(expr=m.cap - m.pg[1])
        return m.room >= 0

    return cap


def behind_a_name(most):
    def cap(m):
        m.most = pyo.Param(initialize=most, mutable=True)
        m.room = pyo.Expression(expr=m.most - m.pg[1])
        return m.room >= 0

    return cap


def bound_by_parameter(most):
    def cap(m):
        m.most = pyo.Param(initialize=most, mutable=True)
        m.cap = pyo.Var(bounds=(0, m.most))
        return m.pg[1] <= m.cap

    return cap


def switched(most):
    def cap(m):
        m.caps = pyo.Constraint([1.4, 1.5], rule=lambda m, own: m.pg[1] <= own)
        m.caps[1.5 if most == 1.4 else 1.4].deactivate()

    return cap


@pytest.fixture
def no_solves(monkeypatch):
    return lambda: monkeypatch.setattr("factsopf.solvers.bridge.Bridge.solve", pytest.fail)


@pytest.mark.parametrize(
    "rule", [bounded, parameter, fixed, constant, behind_a_name, bound_by_parameter, switched]
)
def test_a_change_that_the_relations_do_not_show_is_refused(rule, tmp_path, no_solves):
    first = solve("ieee30", constraints=rule(1.5), checkpoint=tmp_path)
    no_solves()
    with pytest.raises(InputError, match="cannot resume"):
        solve("ieee30", constraints=rule(1.4), checkpoint=tmp_path, resume=True)
    again = solve("ieee30", constraints=rule(1.5), checkpoint=tmp_path, resume=True)
    assert again.objective == first.objective


def test_a_parameter_of_a_term_counts(tmp_path):
    def charge(price):
        def term(m):
            m.price = pyo.Param(initialize=price, mutable=True)
            return m.price * m.pg[1]

        return term

    solve("ieee30", terms=charge(1), checkpoint=tmp_path)
    with pytest.raises(InputError, match="a bound or a parameter differs"):
        solve("ieee30", terms=charge(2), checkpoint=tmp_path, resume=True)


def test_the_equations_of_a_users_device_count(tmp_path):
    def study(most):
        class Derated(SVC):
            kind = "derated"

            def declare(self, block, site, ends):
                susceptance = super().declare(block, site, ends)
                susceptance.setub(most)
                return susceptance

        return load_study("ieee30", kinds=[Derated], devices={"kind": "derated", "at": 21})

    first = solve(study(0.05), checkpoint=tmp_path)
    with pytest.raises(InputError, match="cannot resume"):
        solve(study(0.01), checkpoint=tmp_path, resume=True)
    assert solve(study(0.05), checkpoint=tmp_path, resume=True).objective == first.objective


def compared(algorithm="de", **options):
    return compare("ieee30", [algorithm], runs=1, evaluations=300, **options)


def test_compare_refuses_a_changed_parameter(tmp_path):
    compared(constraints=parameter(1.5), checkpoint=tmp_path)
    with pytest.raises(InputError, match="cannot resume"):
        compared(constraints=parameter(1.4), checkpoint=tmp_path, resume=True)


def test_the_runs_of_an_edited_algorithm_are_done_again(tmp_path):
    class Before(ALGORITHMS["de"]):
        name = "mine"

    class After(ALGORITHMS["pso"]):
        name = "mine"

        def unused(self):
            return 1

    After.model_dump = Before.model_dump = lambda self, **_: {}
    first = compared(Before(), checkpoint=tmp_path)
    same, edited = (compared(a(), checkpoint=tmp_path, resume=True) for a in (Before, After))
    assert np.array_equal(same.runs.seconds, first.runs.seconds)
    assert edited.runs.objective.item() == compared(After()).runs.objective.item()
    assert edited.runs.objective.item() != first.runs.objective.item()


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


def test_a_checkpoint_keeps_its_units_and_its_repair(tmp_path):
    first = compared("goa", units="own", checkpoint=tmp_path)
    again = compared("goa", checkpoint=tmp_path, resume=True)
    assert (again.options["units"], again.runs.seconds.item()) == ("own", first.runs.seconds.item())
    for changed in ({"units": "scaled"}, {"repair": True}):
        with pytest.raises(InputError, match=f"cannot resume.*{next(iter(changed))}"):
            compared("goa", checkpoint=tmp_path, resume=True, **changed)


def test_a_released_search_by_grasshoppers_resumes_without_a_solve(released, no_solves):
    no_solves()
    options = {"algorithm": "goa", "budget": 30, "backend": "casadi", **released("outer_goa")}
    result = solve("ieee30-cost-stepped", **options)
    assert result.objective == pytest.approx(800.413392, abs=1e-6)
    assert result.options["parameters"]["distance_genes"] == 0
