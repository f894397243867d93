"""`solve` under the automatic response, held to PYPOWER and to closed forms."""

import numpy as np
import pytest
from peer_security import assert_confirmed, total
from peer_states import peer_states
from pypower.idx_bus import BUS_TYPE, NONE
from random_studies import random_case
from solutions import solved
from support import DATA, rows_of

from factsopf.models.state_model import StateModel
from factsopf.studies import load_study, pareto, solve
from factsopf.studies.answer import run_search as planning
from factsopf.studies.cuts import rounds

WIDER = {"rating": 1.2, "voltage": [0.9, 1.1]}
PRICED = {"fuel_cost": 1, "overload": 1, "voltage_excess": 500}
TARGETS = {row["study"]: row for row in rows_of(DATA / "planning_targets.csv")}


def study_of(objective=None, base="ieee30-cost", **security):
    return load_study(
        base, changes={"security": security, "objective": objective or {"fuel_cost": 1}}
    )


def saved(result, folder, status="feasible"):
    assert result.status == status
    result.save(folder, report=False)
    return folder


def two_areas(load=80.0, limits=(200, 200), rating=50):
    """A cheap unit reaches the load over two lossless lines. A dear one sits beside the load."""
    bus = [[k, 4 - k, p, 0, 0, 0, k, 1, 0, 110, 1, 1.05, 0.95] for k, p in ((1, 0), (2, load))]
    gen = [[k, 0, 0, 100, -100, 1, 100, 1, most, 0] + [0] * 11 for k, most in enumerate(limits, 1)]
    branch = [[1, 2, 0, 1e-3, 0, 200, 0, rating, 0, 0, 1, -360, 360]] * 2
    tables = {
        "bus": bus,
        "gen": gen,
        "branch": branch,
        "gencost": [[2, 0, 0, 2, p, 0] for p in (10, 30)],
    }
    return {"version": "2", "baseMVA": 100.0} | {k: np.array(v, float) for k, v in tables.items()}


def two_area_study(objective=None, case=None, **security):
    changes = {"security": security, "objective": {"fuel_cost": 1, **(objective or {})}}
    with pytest.warns(match="tighter"):
        return load_study(case or two_areas(), changes=changes)


def test_every_outage_is_run_and_holds_by_pypower(tmp_path):
    result = solved(study_of(branches="all", generators=[2, 3, 4, 5, 6], **WIDER))
    figures = assert_confirmed(saved(result, tmp_path), **WIDER)
    assert len(figures) == 41 + 5 and result.security["left_out"] == []
    assert total(figures, "overload_mva") < 1e-4 and total(figures, "voltage_excess") < 2e-6
    assert figures["branch 34"]["lost_load_mw"] == 3.5
    # It costs something, and it is not more careful than it must be.
    assert result.objective > solved("ieee30-cost").objective + 0.5
    assert max(own["max_loading_percent"] for own in figures.values()) > 99.99
    states = {row["outage"]: peer for row, peer in peer_states(tmp_path)}
    assert states["branch 34"]["bus"][25, BUS_TYPE] == NONE


def test_priced_limits_are_paid_as_pypower_finds_them(tmp_path):
    result = solved(study_of(PRICED, branches="all"))
    figures = assert_confirmed(saved(result, tmp_path))
    overload, excess = total(figures, "overload_mva"), total(figures, "voltage_excess")
    assert overload > 1 and excess > 0.01 and not result.security["secure"]
    assert result.terms["overload"] == pytest.approx(overload, abs=2e-3)
    assert result.terms["voltage_excess"] == pytest.approx(excess, abs=1e-5)
    assert result.objective == pytest.approx(
        result.terms["fuel_cost"] + overload + 500 * excess, abs=1e-2
    )


@pytest.mark.parametrize("seed", range(4))
def test_random_grids_are_as_pypower_finds_them(seed, tmp_path):
    changes = {"objective": {"fuel_cost": 1, "overload": 20, "voltage_excess": 2e4}, "security": {}}
    case = random_case(np.random.default_rng(seed))
    case["branch"][:, 11:13] = -360, 360
    case["branch"][0, 5] = 60
    assert_confirmed(saved(solve(load_study(case, changes=changes)), tmp_path))


@pytest.mark.parametrize(
    ("objective", "security", "cost"),
    [
        ({}, {}, 50 * 10 + 30 * 30),
        ({"overload": 9}, {}, 80 * 10 + 2 * 30 * 9),
        ({"overload": 11}, {}, 50 * 10 + 30 * 30),
        # The first 12 MVA cost 2 × 4 $ and save 20 $. The next cost 2 × 4 × 3 $.
        ({"overload": 4}, {"overload_steps": [[12, 3]]}, 62 * 10 + 18 * 30 + 2 * 12 * 4),
        ({}, {"redispatch": 0.05}, 60 * 10 + 20 * 30),
        ({"shedding": 3}, {}, 80 * 10 + 2 * 30 * 3),
    ],
)
def test_two_areas_meet_their_closed_form(objective, security, cost):
    result = solve(two_area_study(objective, **security))
    assert result.status == "feasible" and result.objective == pytest.approx(cost, abs=0.05)


def test_a_redispatch_adds_up_to_nothing():
    """The dear unit may rise by 15 MW, but the cheap one may fall by only 5."""
    result = solve(two_area_study(case=two_areas(limits=(100, 300)), redispatch=0.05))
    assert result.objective == pytest.approx(55 * 10 + 25 * 30, abs=0.05)


def test_the_dispatch_leaves_the_reserve_that_an_area_needs():
    case = two_areas(limits=(60, 200), rating=150)
    case["gen"] = case["gen"][[0, 0, 1]]
    case["gencost"] = case["gencost"][[0, 0, 1]]
    rules = {"branches": "none", "generators": [1]}
    within = {
        k: solve(two_area_study(case=case, pickup_within=k, **rules)) for k in ("island", "area")
    }
    assert within["island"].objective == pytest.approx(80 * 10, abs=0.05)
    assert within["area"].objective == pytest.approx(60 * 10 + 20 * 30, abs=0.05)


def test_a_load_that_would_collapse_is_held_short_of_the_nose():
    """One line of 0.5 p.u. carries at most V²/2x = 110.25 MW to a load at unity power factor."""
    case = two_areas(load=150.0, rating=0)
    case["branch"][:, [3, 5]] = 0.5, 0
    case["bus"][1, [1, 12]] = 1, 0.3
    case["gen"][:, 3:5] = [[300, -300], [0, 0]]
    result = solve(load_study(case, changes={"security": {}}))
    assert result.status == "feasible" and 105 < result.generators.mw[1] <= 110.25


def test_an_insecure_study_gives_its_least_insecure_point(tmp_path):
    result = solve(study_of(branches="all"))
    figures = assert_confirmed(saved(result, tmp_path, "infeasible"))
    is_broken = {
        k: own["overload_mva"] > 1e-4 or own["voltage_excess"] > 2e-6 for k, own in figures.items()
    }
    assert [name for name, broken in is_broken.items() if broken] == ["branch 36"]


def test_nodal_prices_count_the_outages():
    def cost_with(more_mw):
        case = two_areas(load=80.0 + more_mw)
        case["branch"][:, 2:4] = 0.03, 0.1
        return solve(two_area_study({"shedding": 3}, case))

    slope = (cost_with(1.0).objective - cost_with(-1.0).objective) / 2
    assert cost_with(0.0).buses.price_mw[2] == pytest.approx(slope, rel=0.01)
    assert slope > 15


@pytest.mark.parametrize("name", ["ieee30-secure", "ieee30-secure-nine", "ieee30-secure-shedding"])
def test_cuts_reach_the_optimum_of_a_state_for_each_outage(name, monkeypatch):
    monkeypatch.setattr(planning, "needs_cuts", lambda study: True)
    result, target = solve(name), TARGETS[name]
    assert result.security["rounds"] and result.status == "feasible"
    assert result.objective == pytest.approx(
        float(target["best_known"]), abs=float(target["tolerance"])
    )


def test_an_optimiser_that_ignores_its_cuts_is_not_believed(monkeypatch):
    honest = rounds.cut_set_of

    def without_cuts(*given):
        return honest(*given)._replace(cuts=(), penalties=(), excesses=())

    monkeypatch.setattr(rounds, "cut_set_of", without_cuts)
    result = solve(two_area_study())
    assert result.status == "infeasible"
    assert result.states.overload_mva.tolist() == pytest.approx([0, 30, 30], abs=0.01)


def test_a_point_that_was_tampered_with_is_rejected(monkeypatch):
    """Every solve under cuts is moved off the voltages that Ipopt claims for it."""
    honest, calls = StateModel.operating_point, []

    def cheating(state, plan):
        calls.append(operation := honest(state, plan))
        return (
            operation._replace(mw=operation.mw + [0, 0, 0.5, 0, 0, 0])
            if len(calls) > 1
            else operation
        )

    monkeypatch.setattr(StateModel, "operating_point", cheating)
    result = solve(study_of(branches=[1], **WIDER))
    assert len(calls) > 1 and result.status == "infeasible"
    assert result.objective == pytest.approx(solved("ieee30-cost").objective)


def test_steps_and_nonsmooth_costs_are_chosen_under_the_outages(tmp_path):
    study = load_study(
        "ieee30-hybrid", changes={"security": {"branches": [1, 5], **WIDER}, "devices": []}
    )
    result = solve(study, budget=6)
    figures = assert_confirmed(saved(result, tmp_path), **WIDER)
    assert total(figures, "overload_mva") < 1e-4
    steps = [(tap["ratio"] - 0.9) / study.taps[0].step for tap in result.taps]
    assert steps == pytest.approx(np.round(steps), abs=1e-6)


def test_a_front_trades_cost_against_overload():
    front = pareto(two_area_study({"overload": 1}), ["fuel_cost", "overload"], points=2)
    points = [(own["terms"]["fuel_cost"], own["terms"]["overload"]) for own in front.points]
    assert np.ravel(points) == pytest.approx([800, 60, 1400, 0], abs=0.1)
