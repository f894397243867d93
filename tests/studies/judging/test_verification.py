"""The power flow rejects a solution that was tampered with, whichever limit that breaks."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from own_rules import bounded
from support import DATA, ONE_OF_EACH

from factsopf.data.plan import Plan
from factsopf.models.devices import SVC, Equivalent
from factsopf.models.user.extensions import Extensions
from factsopf.studies import load_study, solve
from factsopf.studies.judging.verify import judge, verify
from factsopf.studies.search.plan_solver import PlanSolver


def optimum(study, extensions=None):
    """The solver, the plan with each device at its first site, and Ipopt's point for it."""
    solver = PlanSolver(study, extensions or Extensions(), None)
    plan = Plan(tuple(group.sites[0] for group in study.devices), (), ())
    solver.model.apply(plan)
    solution = solver.bridge.solve()
    assert solution.status == "solved"
    return solver, plan, solution.point


def solution_of(study):
    solver, _, point = optimum(study)
    with solver.bridge.holding(point):
        return solver.model.states[0].settings(), solver.model.states[0].voltages()


def with_entry(settings, name, index, value):
    column = getattr(settings, name).copy()
    column[index] = value
    return replace(settings, **{name: column})


def broken(verdict):
    assert not verdict.feasible
    return {(breach.kind, breach.where) for breach in verdict.violations}


@pytest.fixture(scope="module")
def mixed():
    study = load_study("ieee30-cost", devices=ONE_OF_EACH.values())
    return study, *solution_of(study)


@pytest.fixture(scope="module")
def plain():
    return solution_of(load_study("ieee30"))[0]


def test_the_untouched_solution_passes(mixed):
    verdict = judge(*mixed)
    assert verdict.feasible
    assert verdict.voltage_gap < 1e-7


@pytest.mark.parametrize(
    ("name", "index", "value", "breach"),
    [
        ("generator_mw", 1, 80.01, ("output", "generator at bus 2")),
        ("generator_mw", 5, 11.99, ("output", "generator at bus 13")),
        ("generator_mw", 1, 20.0, ("output", "generator at bus 1")),
        ("generator_voltage", 4, 1.101, ("voltage", "bus 11")),
        ("generator_voltage", 5, 1.099, ("voltage", "bus 12")),
        ("generator_voltage", 1, 1.0, ("reactive output", "generator at bus 2")),
        ("taps", 0, 1.101, ("tap", "branch 11 (6-9)")),
        ("capacitor_mvar", 0, -0.01, ("capacitor", "bus 10")),
    ],
)
def test_a_changed_control_is_rejected(mixed, name, index, value, breach):
    study, settings, _ = mixed
    assert breach in broken(judge(study, with_entry(settings, name, index, value)))


@pytest.mark.parametrize(
    ("kind", "name", "value", "reading"),
    [
        ("svc", "mvar", 10.01, "mvar"),
        ("tcsc", "compensation", 0.51, "compensation"),
        ("tcps", "degrees", -5.01, "degrees"),
        ("upfc", "series_mw", 250, "vse"),
        ("upfc", "net_mvar", 150, "vsh"),
        ("cupfc", "sending_mw", 250, "vs"),
        ("cupfc", "receiving_mw", 250, "vr"),
        ("cupfc", "net_mvar", 150, "vj"),
        ("cupfc", "net_mvar", 150, "vsh"),
    ],
)
def test_a_device_beyond_its_rating_is_rejected(mixed, kind, name, value, reading):
    study, settings, _ = mixed
    devices = tuple(
        replace(one, settings={**one.settings, name: value}) if one.device.kind == kind else one
        for one in settings.devices
    )
    where = f"{kind} at {ONE_OF_EACH[kind]['at'][0]}"
    assert (reading, where) in broken(judge(study, replace(settings, devices=devices)))


@pytest.mark.parametrize(
    ("statements", "breach"),
    [
        ("mpc.branch(1, RATE_A) = 100", ("flow", "branch 1 (1-2)")),
        ("mpc.branch(2, ANGMAX) = 2", ("angle", "branch 2 (1-3)")),
        ("mpc.branch(2, ANGMIN) = 20", ("angle", "branch 2 (1-3)")),
        ("mpc.bus(30, VMIN) = 1.04", ("voltage", "bus 30")),
        (
            "mpc.gen(:, APF) = 0; mpc.gen(2, PC1:QC2MAX) = [20 80 -20 10 -20 -10]",
            ("upper capability curve", "generator at bus 2"),
        ),
    ],
)
def test_a_solution_of_a_looser_case_is_rejected(plain, case_file, statements, breach):
    assert broken(judge(load_study(case_file(statements)), plain)) == {breach}


def test_a_rating_holds_at_the_more_loaded_end(plain, case_file):
    state = judge(load_study("ieee30"), plain).flow
    near, far = np.abs(state.s_from[0]), np.abs(state.s_to[0])
    for k in (np.argmax(near - far), np.argmax(far - near)):
        study = load_study(case_file(f"mpc.branch({k + 1}, RATE_A) = {(near[k] + far[k]) / 2}"))
        assert broken(judge(study, plain)) == {("flow", study.network.describe_branch(k))}


@pytest.mark.parametrize(
    ("text", "breach"),
    [
        ("limits.l_index = 0.1", ("L-index", "bus 30")),
        (
            "generators = [{bus = 2, prohibited_mw = [[40, 60]]}]",
            ("prohibited output", "generator at bus 2"),
        ),
    ],
)
def test_a_solution_of_a_looser_study_is_rejected(plain, study_file, text, breach):
    assert breach in broken(judge(load_study(study_file(text)), plain))


def test_settings_between_steps_are_rejected():
    settings, _ = solution_of(load_study("ieee30-cost"))
    kinds = {kind for kind, _ in broken(judge(load_study("ieee30-cost-stepped"), settings))}
    assert kinds == {"off-step tap", "off-step capacitor"}


def test_a_dispatchable_load_off_its_power_factor_is_rejected():
    study = load_study(DATA / "edge" / "islands.m")
    settings, _ = solution_of(study)
    tampered = with_entry(settings, "generator_mvar", 1, settings.generator_mvar[1] + 0.1)
    assert ("power factor", "generator at bus 2") in broken(judge(study, tampered))


@pytest.mark.parametrize(("beyond", "feasible"), [(0.5e-6, True), (2e-6, False)])
def test_the_tolerance_is_a_millionth_per_unit(plain, case_file, beyond, feasible):
    pmax = plain.generator_mw[1] - 100 * beyond
    assert judge(load_study(case_file(f"mpc.gen(2, PMAX) = {pmax}")), plain).feasible == feasible


@pytest.mark.parametrize("factor", [1 + 1e-5, np.exp(1e-5j)])
def test_voltages_that_the_settings_do_not_give_are_rejected(mixed, factor):
    study, settings, voltages = mixed
    claimed = np.where(np.arange(30) == 18, factor * voltages, voltages)
    assert [where for _, where in broken(judge(study, settings, claimed))] == ["bus 19"]


@pytest.mark.parametrize("value", [np.nan, 1e5])
def test_settings_without_a_power_flow_are_rejected(mixed, value):
    study, settings, _ = mixed
    assert not judge(study, with_entry(settings, "generator_mw", 1, value)).feasible


@pytest.mark.parametrize(
    ("quantity", "sign"),
    [
        pytest.param(lambda m: m.pg[1], 1, id="slack"),
        pytest.param(lambda m: m.qg[2], -1, id="mvar"),
        pytest.param(lambda m: m.vm[30], -1, id="voltage"),
        pytest.param(lambda m: m.va[30], 1, id="angle"),
        pytest.param(lambda m: m.p_from[1], 1, id="plain line"),
        pytest.param(lambda m: m.q_to[4], -1, id="device's line"),
    ],
)
def test_a_broken_constraint_of_the_user_is_rejected(quantity, sign):
    def mine(m):
        m.most = pyo.Param(initialize=10.0, mutable=True)
        return sign * quantity(m) <= m.most

    study = load_study("ieee30", devices=[ONE_OF_EACH["cupfc"]])
    solver, plan, point = optimum(study, Extensions({"mine": mine}))
    m = solver.model.states[0].m
    with solver.bridge.holding(point):
        reached = sign * pyo.value(quantity(m))
    m.most = reached
    assert verify(solver, plan, point).feasible
    m.most = reached - 1e-4
    assert broken(verify(solver, plan, point)) == {("value", "constraint mine")}


@pytest.mark.parametrize(
    ("bounds", "holds"), [((0, 1.5), True), ((0, 1.4), False), ((1.6, 2), False)]
)
def test_the_bounds_of_the_users_own_variable_are_verified(bounds, holds):
    solver, plan, point = optimum(load_study("ieee30"), Extensions({"cap": bounded(1.5)}))
    solver.model.states[0].m.cap.bounds = bounds
    wrong = {breach.where for breach in verify(solver, plan, point).violations}
    assert wrong == (set() if holds else {"variable m.cap"})


def test_a_constraint_is_judged_by_the_power_flow_and_not_by_the_optimiser():
    study = load_study("ieee30")
    solver, plan, point = optimum(study, Extensions({"mine": lambda m: m.pg[1] <= 1.5}))
    with solver.bridge.holding(point):
        slack = solver.model.states[0].m.pg[1].value
    assert slack == pytest.approx(1.5)
    buses = study.network.buses.changed(0, pd=1.0)  # at the slack bus, so no voltage moves
    solver.model.states[0].study = replace(study, network=replace(study.network, buses=buses))
    assert ("value", "constraint mine") in broken(verify(solver, plan, point))


def test_solve_does_not_take_the_optimisers_word():
    class Boastful(SVC):
        kind = "boastful"

        def equivalent(self, settings, site):
            return Equivalent(susceptance=0.5 * settings["mvar"] / site.base_mva)

    result = solve(load_study("ieee30", kinds=[Boastful], devices=[{"kind": "boastful", "at": 21}]))
    assert (result.status, result.objective) == ("failed", None)
    assert "`equivalent` of boastful" in result.message
    assert result.violations
