"""Whatever a user's function returns or adds is obeyed, or refused by name."""

import logging
from itertools import pairwise, permutations

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from own_rules import appended, listed
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

from factsopf.models.devices import SVC
from factsopf.studies import InputError, InputWarning, compare, load_study, solve
from factsopf.studies.loading.user_code import constraints_in

CAPPED = 806.194  # ieee30-cost with unit 1 held to 150 MW


def cap(m):
    return m.pg[1] <= 1.5


def idle(m):
    return m.pg[2] <= 0.79


def put(m, name, component):
    setattr(m, name, component)
    return component


def block(m, **options):
    inner = pyo.Block(**options)
    inner.cap = pyo.Constraint(expr=cap(m))
    return inner


def yields_then_returns(m):
    yield idle(m)
    return cap(m)


def own_list(m):
    m.caps = pyo.ConstraintList()
    m.caps.add(cap(m))
    return m.caps


def deactivated(m):
    put(m, "off", pyo.Constraint(expr=m.pg[1] <= 1.0)).deactivate()
    put(m, "shelved", pyo.Block()).tight = pyo.Constraint(expr=m.pg[1] <= 1.1)
    m.shelved.deactivate()
    return cap(m)


def bound_on_a_parameter(m):
    m.pg[1].setub(put(m, "most", pyo.Param(initialize=1.6, mutable=True)))


OBEYED = {
    "component": lambda m: pyo.Constraint(expr=cap(m)),
    "component by rule": lambda m: pyo.Constraint(rule=cap),
    "indexed component": lambda m: pyo.Constraint([1, 2], rule=lambda m, k: m.pg[k] <= 1.5),
    "component yielded": lambda m: (pyo.Constraint(expr=f(m)) for f in (idle, cap)),
    "component in a list": lambda m: [idle(m), pyo.Constraint(expr=cap(m))],
    "tuple of components": lambda m: (pyo.Constraint(expr=idle(m)), pyo.Constraint(expr=cap(m))),
    "block": block,
    "concrete block": lambda m: block(m, concrete=True),
    "block by rule": lambda m: pyo.Block(
        rule=lambda b: b.add_component("cap", pyo.Constraint(expr=cap(m)))
    ),
    "return after yield": yields_then_returns,
    "nested generator": lambda m: [yields_then_returns(m)],
    "tuple of ranges": lambda m: ((0, m.pg[2], 0.79), (None, m.pg[1], 1.5)),
    "dictionary": lambda m: {(1, 2): idle(m), (3, 4): cap(m)},
    "array": lambda m: np.array([idle(m), cap(m)]),
    "own list": own_list,
    "own row": lambda m: own_list(m)[1],
    "the model": lambda m: own_list(m).parent_block(),
    "deactivated": deactivated,
    "skips": lambda m: [pyo.Constraint.Skip, pyo.Constraint.Feasible, cap(m)],
    "kept and returned": lambda m: put(m, "kept", [cap(m)]),
    "sets kept aside": lambda m: put(m, "sets", [pyo.RangeSet(3), pyo.Reals]) and cap(m),
    "row in a list of the study's": lambda m: [m.above_segment.add(cap(m)), idle(m)],
    "on the whole model": lambda m: put(m.model(), "cap", pyo.Constraint(expr=cap(m))),
}
SEVERAL = {
    "a row in another's list": [listed, appended],
    "a parameter set later": [bound_on_a_parameter, lambda m: m.most.set_value(1.5) or idle(m)],
}


@pytest.fixture(scope="module")
def study():
    return load_study("ieee30-cost")


@pytest.mark.parametrize("name", OBEYED | SEVERAL)
def test_each_form_caps_the_unit(name, study):
    result = solve(study, constraints=(OBEYED | SEVERAL)[name])
    assert result.objective == pytest.approx(CAPPED, abs=5e-4)
    assert any(limit["where"].startswith("constraint") for limit in result.binding)


@pytest.mark.parametrize("name", ["component", "block", "deactivated", *SEVERAL])
def test_compare_obeys_them_too(name, study):
    result = compare(study, "eo", runs=1, evaluations=2500, constraints=(OBEYED | SEVERAL)[name])
    assert result.algorithms[0]["best"] >= result.optimum == pytest.approx(CAPPED, abs=5e-4)


@pytest.mark.parametrize("names", ["limit_3 limit limit", "limit limit limit_2", "a a a a_2 a_3"])
def test_a_made_up_name_never_takes_a_real_one(names):
    rules = [lambda m, row=row: m.pg[row] >= 0.25 for row in range(2, 2 + len(names.split()))]
    for rule, name in zip(rules, names.split(), strict=True):
        rule.__name__ = name
    result = solve("ieee30", constraints=rules)
    assert len(result.options["constraints"]) == len(rules)
    assert (result.generators.mw.loc[2 : 1 + len(rules)] > 25 - 1e-4).all()


def test_a_term_and_a_constraint_of_one_name_are_both_verified():
    def term(m):
        m.inside = pyo.Constraint(expr=cap(m))
        return m.qg[1] ** 2

    def constraint(m):
        return m.pg[2] <= 0.4

    constraint.__name__ = "term"
    binding = solve("ieee30", terms=[term], constraints=[constraint]).binding
    assert {b["limit"] for b in binding if b["where"].startswith("constraint")} == {1.5, 0.4}


def test_tiny_coefficients_do_not_let_a_point_pass(study):
    result = solve(study, constraints=[lambda m: 1e-9 * m.pg[1] <= 1.5e-9])
    assert result.status == "failed"
    assert "multiply it up" in result.violations[0]["message"]
    flat = solve(study, constraints=[lambda m: (m.pg[1] - 1.5) ** 2 <= 0])
    assert flat.generators.mw[1] == pytest.approx(150, abs=0.02)


def tying(count):
    pairs = [*pairwise(range(2, 7)), *permutations(range(2, 7), 2)][:count]
    return lambda m: [m.pg[one] == m.pg[other] for one, other in pairs]


@pytest.mark.parametrize("backend", ["cyipopt", "casadi"])
@pytest.mark.parametrize("count", [10, 11, 12, 24])  # ieee30 has 11 degrees of freedom
def test_redundant_equalities_change_nothing(count, backend):
    few, many = (solve("ieee30", constraints=tying(n), backend=backend) for n in (4, count))
    assert many.objective == pytest.approx(few.objective, rel=1e-8)


def test_too_many_equalities_that_conflict_are_named():
    result = solve("ieee30", constraints=[tying(12), lambda m: m.pg[2] == m.pg[3] + 0.05])
    assert result.status == "infeasible"
    assert all(breach["where"].startswith("constraint") for breach in result.violations)
    assert result.violations


def elsewhere():
    other = pyo.ConcreteModel()
    other.x = pyo.Var()
    other.cap = pyo.Constraint(expr=other.x <= 1.5)
    return other


OTHER = elsewhere()


def in_a_loop(m):
    for row in (1, 2):
        m.cap = pyo.Constraint(expr=m.pg[row] <= 1.5)


def either(m):
    return Disjunction(expr=[[cap(m)], [m.pg[1] <= 1.4]])


REFUSED = {
    "disjunction": (lambda m: put(m, "either", either(m)), r"m\.either is a Disjunction"),
    "nested disjunction": (
        lambda m: put(put(m, "b", pyo.Block()), "either", either(m)),
        r"m\.b\.either is a Disjunction",
    ),
    "complementarity": (
        lambda m: put(m, "pair", Complementarity(expr=complements(cap(m), m.qg[1] >= 0))),
        r"m\.pair is a Complementarity",
    ),
    "ordered set": (lambda m: put(m, "one", pyo.SOSConstraint(var=m.pg, sos=1)), "SOSConstraint"),
    "objective": (lambda m: put(m, "aim", pyo.Objective(expr=m.pg[1])), "under `terms`"),
    "bare relation": (lambda m: put(m, "cap", cap(m)), r"m\.cap holds a relation"),
    "list of components": (lambda m: put(m, "caps", [pyo.Constraint(expr=cap(m))]), r"m\.caps"),
    "named relation": (lambda m: put(m, "cap", pyo.Expression(expr=cap(m))), "[Cc]ap|Expression"),
    "kernel": (lambda m: put(m, "cap", pmo.constraint(cap(m))), r"m\.cap"),
    "one name in a loop": (in_a_loop, r"already has m\.cap"),
    "switched off": (lambda m: m.p_balance[30].deactivate(), r"switches off m\.p_balance\[30\]"),
    "all switched off": (lambda m: m.own.deactivate(), "switches off"),
    "overwritten": (lambda m: m.rating_from[1].set_value(cap(m)), r"overwrites m\.rating_from"),
    "deleted": (lambda m: m.del_component(m.rating_to), r"m\.rating_to"),
    "row deleted": (lambda m: m.rating_to.__delitem__(1), "deletes|switches off"),
    "flow redefined": (lambda m: m.p_from[1].set_value(0), r"overwrites m\.p_from\[1\]"),
    "reference moved": (lambda m: m.va[1].fix(0.1), r"moves m\.va\[1\]"),
    "integer": (lambda m: setattr(m.pg[1], "domain", pyo.Integers), "integer"),
    "another's variable": (
        lambda m: put(m, "c", pyo.Constraint(expr=m.pg[1] <= OTHER.x)),
        "x is a variable of another model",
    ),
    "crossed bounds": (
        lambda m: put(m, "c", pyo.Constraint(expr=m.pg[1] <= put(m, "x", pyo.Var(bounds=(2, 1))))),
        r"bounds of m\.x cross",
    ),
}


@pytest.mark.parametrize("job", [solve, compare])
@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_obeyed_is_refused_beside_a_good_relation(name, job, study):
    deed, cause = REFUSED[name]

    def my_rule(m):
        deed(m)
        return idle(m)

    with pytest.raises(InputError, match=rf"(?s)my_rule.*({cause})"):
        job(study, constraints=[my_rule])


@pytest.mark.parametrize(
    "rule",
    [
        either,
        lambda m: OTHER.cap,
        lambda m: pyo.Var(),
        lambda m: m.pg,
        lambda m: pyo.Objective(expr=m.pg[1]),
        lambda m: pmo.constraint_list([pmo.constraint(cap(m))]),
        lambda m: [cap(m), "m.pg[2] <= 0.4"],
        lambda m: [0, m.pg[1], 1.5],
        lambda m: (m.pg[1],),
        lambda m: cap,
        lambda m: m,
        lambda m: False,
    ],
)
def test_a_return_that_is_not_known_is_refused(rule, study):
    with pytest.raises(InputError, match=r"constraint (lambda|either)"):
        solve(study, constraints=[rule])


def test_one_function_cannot_overwrite_anothers_constraint(study):
    rules = [lambda m: put(m, "c", pyo.Constraint(expr=cap(m))), lambda m: put(m, "c", idle(m))]
    with pytest.raises(InputError, match=r"overwrites m\.c"):
        solve(study, constraints=rules)


def test_a_replaced_component_is_noticed_with_logging_off(study):
    logging.disable()
    try:
        with pytest.raises(InputError, match="already has"):
            solve(study, constraints=[in_a_loop])
        assert logging.root.manager.disable == logging.CRITICAL
    finally:
        logging.disable(logging.NOTSET)


def test_a_none_among_relations_is_warned_of(study):
    with pytest.warns(InputWarning, match="is a `return` missing"):
        solve(study, constraints=[lambda m: [cap(m), None]])


def test_a_devices_own_disjunction_is_refused():
    class Switched(SVC):
        kind = "switched"

        def declare(self, block, site, ends):
            b = super().declare(block, site, ends)
            block.steps = Disjunction(expr=[[b == 0], [b == 0.1]])
            return b

    with pytest.raises(InputError, match=r"device switched: .*steps is a Disjunction"):
        solve(load_study("ieee30", kinds=[Switched], devices=[{"kind": "switched", "at": 30}]))


def test_a_file_may_not_define_one_name_twice(tmp_path):
    path = tmp_path / "rules.py"
    path.write_text("def limit(m): return m.pg[1] <= 1.5\ndef limit(m): return m.pg[2] <= 1\n")
    with pytest.raises(InputError, match="line 2: limit is defined at line 1"):
        constraints_in(path)


def test_a_files_decorated_functions_count_and_other_callables_are_warned_of(tmp_path):
    path = tmp_path / "rules.py"
    path.write_text(
        "from functools import cache, partial\n"
        "@cache\ndef limit(m, most=1.5): return m.pg[1] <= most\n"
        "tighter = partial(limit, most=1.4)\n"
    )
    with pytest.warns(InputWarning, match="tighter is left out"):
        rules = constraints_in(path)
    assert solve("ieee30-cost", constraints=rules).objective == pytest.approx(CAPPED, abs=5e-4)
