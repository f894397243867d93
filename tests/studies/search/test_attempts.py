"""Limits that are left out at first, and starts that fit a new device, change no optimum."""

import copy

import numpy as np
import pytest
from pypower.api import runopf
from pypower.idx_brch import ANGMAX, ANGMIN, RATE_A
from support import CASES, QUIET, tables_of

from factsopf.data.plan import Plan
from factsopf.models.user.extensions import Extensions
from factsopf.solvers.bridge import Bridge, Solution
from factsopf.solvers.bridge import solver as bridge_solver
from factsopf.solvers.bridge.linear import systems
from factsopf.studies import load_study, solve
from factsopf.studies.jobs.scope_solver import ScopeSolver
from factsopf.studies.search import attempts
from factsopf.studies.search.attempts import Job
from factsopf.studies.search.plan_solver import Outcome, PlanSolver


@pytest.fixture
def left_out(monkeypatch):
    """How many limits each run of Ipopt went without."""
    counts, run = [], Bridge.solve

    def counting(*arguments, ignored=(), **options):
        counts.append(len(ignored))
        return run(*arguments, ignored=ignored, **options)

    monkeypatch.setattr(Bridge, "solve", counting)
    return counts


def ieee30(degrees=30.0, first_rating=130.0):
    case = tables_of(CASES / "ieee30.m")
    case["branch"][:, [ANGMIN, ANGMAX]] = -30, 30
    case["branch"][1, [ANGMIN, ANGMAX]] = -degrees, degrees
    case["branch"][0, RATE_A] = first_rating
    return case


@pytest.mark.parametrize("near", [0.6, np.inf], ids=["foreseen", "unforeseen"])
@pytest.mark.parametrize("limits", [{"degrees": 4}, {"first_rating": 80}, {"first_rating": 110}])
def test_a_scouted_solve_keeps_every_limit(limits, near, monkeypatch, left_out):
    case = ieee30(**limits)
    whole = solve(case)
    assert left_out == [0]
    assert whole.objective > solve(ieee30()).objective + 0.1
    for name, value in {"_MANY_LIMITS": 0, "_CONGESTED": 1, "NEAR": near}.items():
        monkeypatch.setattr(attempts, name, value)
    left_out.clear()
    assert solve(case).objective == pytest.approx(whole.objective, rel=1e-8)
    assert min(left_out) > 0
    assert len(left_out) == 2 if near < 1 else len(left_out) > 2
    peer = runopf(copy.deepcopy(case), QUIET | {"PDIPM_COMPTOL": 1e-10, "PDIPM_COSTTOL": 1e-10})
    assert whole.objective == pytest.approx(peer["f"], rel=1e-6)


def test_an_angle_limit_that_was_far_from_the_warm_start_still_holds(left_out):
    solver, plan = PlanSolver(load_study(ieee30(degrees=4)), Extensions(), None), Plan((), (), ())
    expected, _ = solver(Job(plan))
    power = solver.model.states[0].m.pg[1]
    power.setub(0.6)
    _, far = solver(Job(plan))
    power.setub(2.0)
    left_out.clear()
    found, _ = solver(Job(plan, warm=far))
    assert left_out[0] == 41 > left_out[-1]
    assert found.objective == pytest.approx(expected.objective, rel=1e-8)


@pytest.mark.parametrize("kind", ["upfc", "cupfc"])
def test_a_new_converter_that_fits_its_start_needs_fewer_iterations(kind, monkeypatch):
    study = load_study("ieee57-cost", devices=[kind])
    solver = PlanSolver(study, Extensions(), None)
    _, bare = solver(Job(Plan((), (), ())))

    def sweep():
        for site in study.devices[0].sites[:6]:
            solver.model.apply(plan := Plan((site,), (), ()))
            solution = solver.attempts.first_success(Job(plan, warm=bare))
            yield solution.iterations, solution.objective

    fitted = np.array(list(sweep()))
    monkeypatch.setattr(bridge_solver, "settled", lambda problem, start, warm: start)
    plain = np.array(list(sweep()))
    np.testing.assert_allclose(fitted[:, 1], plain[:, 1], rtol=1e-7)
    assert fitted[:, 0].sum() < 0.75 * plain[:, 0].sum()


def test_plans_of_one_pattern_share_its_analysis(monkeypatch):
    made, factors = [], systems.Factors
    monkeypatch.setattr(systems, "Factors", lambda *given: made.append(1) or factors(*given))
    assert solve("ieee30-cost-stepped", budget=40).inner_solves > 5 * len(made)


def test_failures_rank_after_any_solution_and_one_without_a_number_ranks_last():
    ended = [Solution("failed", "", 1.0, violation, 3, None) for violation in (np.nan, 0.5, 0.0)]
    outcomes = [*map(Outcome.of_failure, ended), Outcome("solved", 900.0, 0.0)]
    assert sorted(outcomes, key=lambda outcome: outcome.rank) == outcomes[::-1]


def test_a_bold_start_that_fails_is_followed_by_a_careful_one(monkeypatch, ipopt_runs):
    expected = solve("ieee30").objective
    monkeypatch.setitem(attempts._BOLD, "max_iter", 2)
    assert solve("ieee30").objective == pytest.approx(expected, rel=1e-8)
    assert len(ipopt_runs) == 3


def test_a_plan_whose_point_is_not_confirmed_is_solved_afresh(monkeypatch):
    expected = solve("ieee30-cost-cupfc-at-1-3").objective
    judge = ScopeSolver.judge
    monkeypatch.setattr(ScopeSolver, "judge", lambda *given: judge(*given)._replace(results=()))
    assert solve("ieee30-cost-cupfc-at-1-3").objective == pytest.approx(expected, rel=1e-8)
