"""Users' own constraints, terms and kinds of device."""

import pyomo.environ as pyo
import pytest
from support import ONE_OF_EACH, reproduced

from factsopf.models.devices import SVC
from factsopf.studies import InputError, load_study, solve

FLOWS = {"p_from": "from_mw", "q_from": "from_mvar", "p_to": "to_mw", "q_to": "to_mvar"}


def corridor(m):
    return m.pg[1] + m.pg[2] <= 2.0


def yielded(m):
    yield m.vm[30] >= 0.9
    yield corridor(m)


def ranged(m):
    return 0, m.pg[1] + m.pg[2], 2.0


def with_own_variable(m):
    m.spare = pyo.Var(bounds=(0, None))
    return m.pg[1] + m.pg[2] + m.spare == 2.0


def declared(m):
    m.corridor = pyo.Constraint(expr=corridor(m))


def with_fixed_angle(m):
    return [corridor(m), m.va[1] <= 0.1]


@pytest.mark.parametrize(
    "rule", [corridor, yielded, ranged, with_own_variable, declared, with_fixed_angle]
)
def test_the_corridor_however_it_is_written(rule):
    result = solve(load_study("ieee30-cost"), constraints=[rule], seed=1)
    assert result.objective == pytest.approx(805.892, abs=5e-4)
    assert result.generators.mw[1] + result.generators.mw[2] == pytest.approx(200, abs=1e-4)


def test_a_constraint_leaves_the_study_as_it_was():
    study = load_study("ieee30-cost")
    assert solve(study, constraints=[corridor]).objective > 805
    assert solve(study).objective == pytest.approx(800.4111, abs=1e-4)


def test_functions_of_one_name_all_count():
    rules = [lambda m, row=row: m.pg[row] >= 0.25 for row in (3, 4, 5)]
    mw = solve("ieee30", constraints=rules).generators.mw
    assert mw.loc[[3, 4, 5]].tolist() == pytest.approx([25] * 3, abs=1e-4)


@pytest.mark.parametrize("kind", [None, "tcsc", "tcps", "upfc", "cupfc"])
@pytest.mark.parametrize(
    ("name", "value"), [("p_from", 0.45), ("q_from", 0.05), ("p_to", -0.45), ("q_to", -0.05)]
)
def test_a_flow_means_the_same_with_a_device_on_its_line(kind, name, value, tmp_path):
    study = load_study("ieee30-cost", devices=[{"kind": kind, "at": [4]}] if kind else [])
    result = solve(study, constraints=[lambda m: getattr(m, name)[4] == value])
    peer = reproduced(result, tmp_path)["branch"]
    near, far = {"upfc": (42, 42), "cupfc": (41, 44)}.get(kind, (3, 3))
    theirs = dict(zip(FLOWS, [*peer[near, 13:15], *peer[far, 15:17]], strict=True))
    assert theirs[name] == pytest.approx(100 * value, abs=1e-4)
    assert result.branches[FLOWS[name]][4] == pytest.approx(100 * value, abs=1e-4)


def test_a_flow_limit_holds_for_every_site_tried():
    study = load_study("ieee30-cost", devices=[{"kind": "cupfc", "at": [1, 2, 4]}])
    result = solve(study, constraints=[lambda m: m.p_from[1] <= 0.9])
    assert result.branches.from_mw[1] == pytest.approx(90, abs=1e-4)
    assert len(result.alternatives) == 2


def test_an_impossible_constraint_is_named_among_the_violations():
    def starved(m):
        return sum(m.pg.values()) <= 2.8  # the load is 2.834

    result = solve("ieee30", constraints=[starved])
    assert (result.status, result.objective) == ("infeasible", None)
    assert "constraint starved" in [breach["where"] for breach in result.violations]


@pytest.mark.parametrize("study", ["ieee30-cost", "ieee30-valve"])
def test_a_bound_that_the_user_tightens_holds(study):
    def derated(m):
        m.pg[1].setub(1.5)
        return m.pg[2] <= 0.7

    assert solve(study, constraints=[derated]).generators.mw[1] <= 150 + 1e-4


def test_a_constraint_undefined_at_the_end_gives_a_status_and_no_exception():
    result = solve("ieee30", constraints=[lambda m: pyo.log(m.pg[1] - 5) <= 1])
    assert result.status in ("failed", "infeasible")


def test_a_term_equals_the_built_in_one_that_it_restates():
    def my_loss(m):
        return 100 * sum(m.p_from[row] + m.p_to[row] for row in m.p_from)

    study = load_study("ieee30-cost", devices=[ONE_OF_EACH["upfc"], ONE_OF_EACH["cupfc"]])
    mine = solve(study, terms=[my_loss], weights={"fuel_cost": 0})
    built_in = solve(study, weights={"fuel_cost": 0, "loss": 1})
    assert mine.objective == pytest.approx(built_in.objective, rel=1e-6)
    assert mine.terms["my_loss"] == pytest.approx(mine.terms["loss"], abs=1e-6)


def test_a_term_may_bring_variables_and_constraints():
    def peak(m):
        m.peak = pyo.Var(initialize=2)
        m.below_peak = pyo.Constraint(list(m.pg), rule=lambda m, row: m.pg[row] <= m.peak)
        return 100 * m.peak

    result = solve("ieee30", terms=[peak], weights={"peak": 0.5})
    assert result.terms["peak"] == pytest.approx(result.generators.mw.max(), abs=1e-4)
    assert result.objective == pytest.approx(result.terms["fuel_cost"] + result.terms["peak"] / 2)


def test_a_term_of_weight_zero_is_only_reported():
    def slack(m):
        return 100 * m.pg[1]

    result = solve("ieee30-cost", terms=[slack], weights={"slack": 0})
    assert result.objective == pytest.approx(800.4111, abs=1e-4)
    assert result.terms["slack"] == pytest.approx(result.generators.mw[1])


BAD_CONSTRAINTS = {
    "unknown bus": (lambda m: m.vm[99] <= 1, "99"),
    "unknown variable": (lambda m: m.pgen[1] <= 1, "pgen"),
    "no return": (lambda m: None, "returns nothing"),
    "no relation": (lambda m: m.pg[1] + 1, "not a relation"),
    "strict": (lambda m: m.pg[1] < 1.5, "strict"),
    "nonsmooth": (lambda m: abs(m.p_from[1]) <= 1, "abs"),
    "not a number": (lambda m: m.pg[1] <= float("nan"), "nan"),
    "a name of the model's": (lambda m: setattr(m, "angle", pyo.Var()) or corridor(m), "angle"),
    "variable bound of a range": (lambda m: pyo.inequality(m.pg[2], m.pg[1], 1.5), "bound"),
}


@pytest.mark.parametrize("name", BAD_CONSTRAINTS)
def test_a_faulty_constraint_is_refused_with_its_name_and_the_cause(name):
    body, cause = BAD_CONSTRAINTS[name]

    def my_rule(m):
        return body(m)

    with pytest.raises(InputError, match=rf"(?s)my_rule.*{cause}"):
        solve("ieee30", constraints=[my_rule])


BAD_TERMS = {
    "no return": lambda m: None,
    "a relation": lambda m: m.pg[1] <= 1,
    "nonsmooth": lambda m: abs(m.qg[1]),
    "a list": lambda m: [m.pg[1], m.pg[2]],
}


@pytest.mark.parametrize("name", BAD_TERMS)
def test_a_faulty_term_is_refused_with_its_name(name):
    def my_term(m):
        return BAD_TERMS[name](m)

    with pytest.raises(InputError, match="my_term"):
        solve("ieee30", terms=[my_term])


def test_a_term_may_not_take_a_built_in_name():
    def loss(m):
        return m.pg[1]

    with pytest.raises(InputError, match="built-in"):
        solve("ieee30", terms=[loss])


@pytest.mark.parametrize("name", ["reactor", "Reactor"])
def test_a_study_file_can_name_a_users_kind(name, study_file):
    class Reactor(SVC):
        kind = name

    path = study_file(f"devices = [{{kind = '{name}', at = [21], mvar = [-5, -2]}}]")
    with pytest.raises(InputError, match="unknown kind"):
        load_study(path)
    (device,) = solve(load_study(path, kinds=[Reactor])).devices
    assert (device["kind"], device["mvar"]) == (name, pytest.approx(-2, abs=1e-4))
