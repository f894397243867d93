"""Several states under one plan. They share only the sites, so each must match its own study."""

from dataclasses import replace

import numpy as np
import pytest
from support import ONE_OF_EACH

from factsopf.data.plan import RELAXED, Plan, StateSpec
from factsopf.models.extensions import Extensions
from factsopf.studies import load_study
from factsopf.studies.inner.attempts import Job
from factsopf.studies.inner.solver import InnerSolver
from factsopf.studies.judging.diagnosis import unsolved
from factsopf.studies.judging.verify import verify
from factsopf.studies.results.prices import price_columns

SHARES = (0.25, 0.75)
CHANGES = {
    "capacitors": {"buses": [24], "mvar": [0, 4], "step": 1},
    "generators": [{"bus": 2, "prohibited_mw": [[45, 50]]}],
}
DEVICES = [ONE_OF_EACH["svc"], ONE_OF_EACH["cupfc"]]
RULES = Extensions({"cap": lambda m: m.pg[1] <= 1.7})


def at_load(scale):
    return load_study("ieee30", changes=CHANGES | {"load_scale": scale}, devices=DEVICES)


def solver_of(*studies):
    specs = list(map(StateSpec, studies, SHARES)) if len(studies) > 1 else ()
    return InnerSolver(studies[0], RULES, None, specs)


@pytest.fixture(scope="module")
def solves():
    """The solver, plan, outcome and point: of both states at once, and then of each alone."""
    peak, night = at_load(1.1), at_load(0.8)
    sites = tuple(group.sites[0] for group in peak.devices)
    pairs = [
        (solver_of(peak, night), Plan(sites, (1, 0), (4, 1))),
        (solver_of(peak), Plan(sites, (1,), (4,))),
        (solver_of(night), Plan(sites, (0,), (1,))),
    ]
    return [(solver, plan, *solver(Job(plan))) for solver, plan in pairs]


def test_the_objective_and_the_terms_are_means_over_the_states(solves):
    both, *alone = (verify(solver, plan, point) for solver, plan, _, point in solves)
    assert both.feasible
    assert both.objective == pytest.approx(np.dot(SHARES, [v.objective for v in alone]), rel=1e-7)
    assert both.objective == pytest.approx(solves[0][2].objective, rel=1e-7)
    losses = [verdict.terms["loss"] for verdict in alone]
    assert both.terms["loss"] == pytest.approx(np.dot(SHARES, losses), abs=1e-3)
    assert both.flow.pg == pytest.approx(alone[0].flow.pg, abs=1e-2)


def test_each_state_has_its_own_settings_at_the_shared_sites(solves):
    solver, plan, _, point = solves[0]
    with solver.bridge.holding(point):
        peak, night = (state.settings() for state in solver.model.states)
    assert [d.index for d in peak.devices] == [d.index for d in night.devices] == list(plan.sites)
    assert peak.devices[1].settings != pytest.approx(night.devices[1].settings, abs=0.1)
    assert (peak.capacitor_mvar[0], night.capacitor_mvar[0]) == pytest.approx((4, 1))
    assert night.generator_mw[1] <= 45 < 50 <= peak.generator_mw[1] + 1e-6


def test_a_states_prices_carry_its_share(solves):
    def prices(solver, _plan, _outcome, point):
        multipliers = solver.bridge.multipliers(point)
        return [price_columns(s, multipliers)["buses"]["price_mw"] for s in solver.model.states]

    for share, found, own in zip(SHARES, prices(*solves[0]), solves[1:], strict=True):
        assert found == pytest.approx(share * prices(*own)[0], rel=1e-4)


def test_a_sites_promise_is_the_mean_of_the_states(solves):
    def promises(solver):
        free = (RELAXED,) * len(solver.model.states)
        return solver(Job(Plan((), free, free)))[0].promises[0]

    both, *alone = (promises(solver) for solver, *_ in solves)
    assert both == pytest.approx(np.dot(SHARES, alone), rel=1e-3)


def test_a_limit_that_only_the_second_state_breaks_fails_the_plan(solves, monkeypatch):
    solver, plan, _, point = solves[0]
    night = solver.model.states[1]
    network = night.study.network
    lowered = replace(network, buses=network.buses.changed(29, vmax=0.96))
    monkeypatch.setattr(night, "study", replace(night.study, network=lowered))
    assert [breach.where for breach in verify(solver, plan, point).violations] == ["bus 30"]


def test_a_second_state_that_cannot_be_served_is_diagnosed():
    solver = solver_of(at_load(1), at_load(1.6))
    plan = Plan(tuple(group.sites[0] for group in solver.study.devices), (1, 1), (4, 4))
    outcome, _ = solver(Job(plan))
    status, reasons = unsolved(solver, plan, outcome, cut_short=False)
    assert (outcome.status, status) == ("infeasible", "infeasible")
    assert reasons["violations"]
