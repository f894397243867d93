"""A checkpoint serves only the problem that it was written for."""

import numpy as np
import pyomo.environ as pyo
import pytest
from own_rules import bounded, parameter

from factsopf.metaheur import ALGORITHMS
from factsopf.models.devices import SVC
from factsopf.studies import InputError, compare, load_study, solve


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


def test_a_checkpoint_keeps_its_units_and_its_repair(tmp_path):
    first = compared("goa", units="own", checkpoint=tmp_path)
    again = compared("goa", checkpoint=tmp_path, resume=True)
    assert (again.options["units"], again.runs.seconds.item()) == ("own", first.runs.seconds.item())
    for changed in ({"units": "scaled"}, {"repair": True}):
        with pytest.raises(InputError, match=f"cannot resume.*{next(iter(changed))}"):
            compared("goa", checkpoint=tmp_path, resume=True, **changed)
