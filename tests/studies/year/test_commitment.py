"""Units on or off: against closed forms, against every commitment in PYPOWER, and with the rest."""

from itertools import product

import numpy as np
import pytest
from peer_security import assert_confirmed
from peer_states import peer_states
from pypower.api import runopf
from pypower.idx_gen import GEN_STATUS, PG, PMAX, PMIN
from small_year import (
    WITH_A_PRICE,
    cost_with_shares,
    cost_with_whole_units,
    load_and_wind,
    ring,
    table,
    windy_days,
)
from support import CASES, QUIET, tables_of

from factsopf.data.plan import NOTHING_LOST, Plan, Scope
from factsopf.data.settings import OperatingPoint
from factsopf.models.user.extensions import Extensions
from factsopf.solvers.bridge import choose_ipopt
from factsopf.studies import InputError, bound, load_study, pareto, solve
from factsopf.studies.jobs.kinds import RunScenarios
from factsopf.studies.judging.states import StateJudge
from factsopf.studies.loading.algorithms import outer_algorithm
from factsopf.studies.operation import commitment
from factsopf.studies.operation.worker import Worker

pytestmark = pytest.mark.usefixtures("no_figures")

LOAD = [30, 55, 90, 130, 175, 215, 260, 120]
WIND = [10, 50, 0, 20, 5, 0, 15, 125]


def year(tmp_path, rule, load=LOAD, wind=WIND, case=None, more=(), **changes):
    profile = {"tables": [*load_and_wind(tmp_path, load, wind), *more], "representative": 4}
    keys = {"profile": profile, "commitment": rule, "objective": WITH_A_PRICE}
    return load_study(case or ring(), changes=keys | changes)


@pytest.mark.parametrize(
    ("rule", "cost"), [("shares", cost_with_shares), ("whole", cost_with_whole_units)]
)
def test_each_hour_has_its_closed_form(rule, cost, tmp_path):
    result = solve(year(tmp_path, rule))
    rows = result.scenarios
    assert rows.objective.tolist() == pytest.approx(list(map(cost, LOAD, WIND)), abs=1e-2)
    assert rows.unserved.iloc[6] == pytest.approx(260 - 15 - 220)
    assert rows.curtailed_mw.iloc[7] == pytest.approx(5)
    assert (rows.units_on % 1 == 0).all() == (rule == "whole")
    assert result.commitment["is_relaxation"] == (rule == "shares")
    assert "start-up costs" in result.commitment["note"]


def test_a_share_of_a_curved_cost_runs_where_its_mwh_is_cheapest():
    """a + bP + cP² is cheapest a MWh at √(a/c): 50 MW, for b + 2√(ac) = 28 $/MWh."""
    case = ring()
    case["gencost"][0, 4] = 0.08
    result = solve(load_study(case, changes={"commitment": "shares", "load_scale": 0.25}))
    assert result.objective == pytest.approx(30 * 28, rel=1e-6)
    assert result.generators.share_on[1] == pytest.approx(30 / 50, abs=1e-3)


def test_a_status_switches_off_the_cost_and_the_mvar(tmp_path):
    status = table(tmp_path / "s.csv", "status", {"COAL": [1, 0], "GAS_A": [0, 1], "GAS_B": [0, 1]})
    result = solve(year(tmp_path, "case", [90, 90], [0, 0], more=[status]))
    assert result.scenarios.objective.tolist() == pytest.approx([200 + 20 * 90, 600 + 40 * 90])
    assert result.generators.mvar[2] == 0
    again = solve(year(tmp_path, "whole", [90, 50], [0, 0], more=[status]))
    assert again.scenarios.objective.iloc[1] == pytest.approx(
        300 + 40 * 50
    )  # though coal is cheaper


def with_fixed_costs(scale):
    case = tables_of(CASES / "ieee30.m")
    case["gencost"][:, -1] = [60, 45, 20, 35, 15, 30]
    case["bus"][:, 2:4] *= scale
    return case


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0.45, 0.8])
def test_whole_units_match_the_best_of_every_commitment_in_pypower(scale):
    case = with_fixed_costs(scale)
    load = case["bus"][:, 2].sum()
    costs = []
    for others in product((0, 1), repeat=5):
        gen = case["gen"].copy()
        gen[1:, GEN_STATUS] = others
        least, most = gen[gen[:, GEN_STATUS] > 0][:, [PMIN, PMAX]].sum(axis=0)
        if (
            sum(others) <= 2
            and least < load < most
            and (peer := runopf(case | {"gen": gen}, QUIET))["success"]
        ):
            is_on = gen[:, GEN_STATUS] > 0  # its own total is 0 if only one unit is on
            costs.append(sum(map(np.polyval, case["gencost"][is_on, 4:], peer["gen"][is_on, PG])))
    whole, shares = (
        solve(load_study(case, changes={"commitment": rule})) for rule in ("whole", "shares")
    )
    assert shares.objective < whole.objective == pytest.approx(min(costs), rel=1e-4)


@pytest.mark.parametrize("rule", ["shares", "whole"])
def test_pypower_confirms_the_hours(rule, tmp_path):
    load, wind = windy_days(12)
    result = solve(year(tmp_path, rule, load, wind, ring(r=0.02, rating=40)))
    result.save(tmp_path / "out")
    states = peer_states(tmp_path / "out")
    assert len(states) == 12
    for row, peer in states:
        is_on = peer["gen"][:, GEN_STATUS] > 0
        mw = peer["gen"][is_on, PG]
        cost = sum(map(np.polyval, peer["gencost"][is_on, 4:7], mw))
        assert cost == pytest.approx(result.scenarios.fuel_cost[row["scenario"]], abs=1e-2)
        assert mw.sum() == pytest.approx(result.unit_mw.loc[row["scenario"]].sum(), abs=1e-4)


@pytest.mark.parametrize("rule", ["shares", "whole"])
def test_nonsmooth_costs_and_emission_go_off_with_their_unit(rule, tmp_path):
    curve = {"alpha": 0.1, "beta": 0.2, "gamma": 0.3, "zeta": 0.01, "lambda": 2}
    generators = [
        {"bus": 1, "valve_point": {"d": 30, "e": 0.1}, "emission": curve},
        {"bus": 2, "prohibited_mw": [[30, 45]], "emission": curve},
        {
            "bus": 2,
            "unit": 2,
            "fuels": [{"mw": [20, 40], "a": 300, "b": 40}, {"mw": [40, 60], "a": 100, "b": 46}],
            "emission": curve,
        },
        {"bus": 3, "emission": {}},
    ]
    objective = WITH_A_PRICE | {"emission": 100}
    result = solve(
        year(tmp_path, rule, [50, 135], [60, 0], generators=generators, objective=objective)
    )
    assert result.status == "feasible"
    assert result.scenarios.objective.iloc[0] == pytest.approx(0, abs=1e-3)
    assert result.scenarios.unserved.iloc[1] == 0


def test_a_device_with_no_range_saves_nothing(tmp_path):
    """Twelve units that are nearly alike leave the search of whole units much to miss."""
    case = with_fixed_costs(1.0)
    case["gen"] = np.tile(case["gen"], (2, 1))
    case["gen"][:, [PMIN, PMAX]] *= np.linspace(0.55, 0.7, 12)[:, None]
    case["gencost"] = np.tile(case["gencost"], (2, 1))
    shape = table(tmp_path / "t.csv", "load_shape", {"load": np.linspace(0.4, 1, 8).tolist()})
    idle = {"kind": "tcps", "degrees": [0, 0], "at": ["2-6"]}
    changes = {"commitment": "whole", "profile": {"tables": [shape], "representative": 3}}
    result = solve(load_study(case, changes=changes, devices=[idle]))
    assert abs(result.baseline["gain"]) < 1e-6 * result.objective


def test_a_saving_is_never_the_scatter_between_two_searches(tmp_path, monkeypatch):
    """One side's search is made to fail in finding the best units, and then the other's."""
    leaves = commitment._Search.leaves
    idle = {"kind": "tcps", "degrees": [0, 0], "at": [3]}
    for is_with_devices in (True, False):

        def all_on(search, is_poor=is_with_devices):
            found = leaves(search)
            if bool(search._relaxed.plan.sites) != is_poor:
                return found
            return [leaf._replace(running=np.ones_like(leaf.running)) for leaf in found]

        monkeypatch.setattr(commitment._Search, "leaves", all_on)
        load = np.linspace(90, 150, 8)
        result = solve(year(tmp_path, "whole", load, [0] * 8, devices=[idle]))
        best = np.mean([cost_with_whole_units(mw, 0) for mw in load])
        assert result.objective == pytest.approx(best) == result.baseline["objective"]


@pytest.mark.parametrize("rule", ["shares", "whole"])
def test_a_sized_device_frees_the_wind(rule, tmp_path):
    load, wind = windy_days(10)
    shifter = {"kind": "tcps", "degrees": [-10, 10], "at": [3], "cost": {"per_mva": 20_000}}
    objective = WITH_A_PRICE | {"investment": 1}
    study = year(
        tmp_path, rule, load, wind, ring(rating=15), devices=[shifter], objective=objective
    )
    result = solve(study)
    cost = cost_with_shares if rule == "shares" else cost_with_whole_units
    unlimited = np.mean(list(map(cost, load, wind)))
    assert (
        unlimited - 1e-3
        <= result.terms["fuel_cost"]
        < unlimited * 1.01
        < result.baseline["objective"]
    )
    assert result.year["curtailed_mwh"] < result.year["without_devices"]["curtailed_mwh"]


@pytest.mark.parametrize("rule", ["shares", "whole"])
def test_units_are_kept_on_for_the_loss_of_another(rule, tmp_path):
    """Losing the wind takes 50 MW of reserve, which the hour's load alone would never call for."""
    security = {"branches": "none", "generators": [4]}
    objective = {"fuel_cost": 1, "unserved": 10_000}
    result = solve(
        year(
            tmp_path,
            rule,
            [100, 100],
            [50, 50],
            ring(rating=200),
            security=security,
            objective=objective,
        )
    )
    assert result.status == "feasible"
    assert result.objective == pytest.approx(200 + 20 * 50, rel=2e-3)  # all of the coal unit
    result.save(tmp_path / "out")
    assert assert_confirmed(tmp_path / "out")


def test_pypower_confirms_a_day_under_branch_outages(tmp_path):
    security = {"rating": 1.25, "voltage": [0.9, 1.1]}
    study = year(
        tmp_path, "shares", [150] * 3, [110] * 3, ring(r=0.02, rating=40), security=security
    )
    result = solve(study)
    result.save(tmp_path / "out")
    assert result.status == "feasible" and result.security["binding"]
    assert_confirmed(tmp_path / "out", rating=1.25, voltage=(0.9, 1.1))
    assert result.congestion.hours_after_outages[3] == 3


def test_a_row_is_not_held_to_the_cuts_of_the_one_before(tmp_path):
    """The heavier the hour, the more of the units at bus 2 it takes to stave off a collapse."""
    case = ring(rating=900)
    case["branch"][:, 3] = 0.3
    case["gen"][5, 3:5] = 1, -1
    keys = {"case": case, "security": {"voltage": [0.3, 1.5]}}
    study = year(tmp_path, "shares", [125, 75], [0, 0], **keys)
    worker = Worker(study, Extensions(), choose_ipopt(), outer_algorithm(study), 0, np.inf)

    def costs(*rows):
        scope = Scope(rows, (1.0,) * len(rows), tuple(study.weights.items()))
        job = RunScenarios(scope, (), None, 1, frozenset(), ((),) * len(rows), by_cuts=True)
        return worker(job).terms["fuel_cost"]

    assert costs(0, 1)[1] == pytest.approx(costs(1)[0], rel=5e-3)


def test_users_constraints_see_the_shares_and_each_hours_limits(tmp_path):
    def must_run(m):
        return m.on[3] >= 1

    def half_the_wind(m):
        return m.pg[4] <= m.pg[4].ub / 2

    study = year(tmp_path, "whole", [90, 90], [100, 40])
    dispatch = solve(study, constraints=[must_run, half_the_wind]).unit_mw
    assert dispatch.GAS_A.tolist() == [0, 0] and (dispatch.GAS_B >= 20 - 1e-4).all()
    assert dispatch.WIND.iloc[0] <= 50 + 1e-4
    assert dispatch.WIND.iloc[1] == pytest.approx(20)


def spinning_reserve(m):
    return sum(m.pg[row].ub - m.pg[row] for row in (1, 2, 3)) >= 0.5


@pytest.mark.parametrize(("rule", "gas_units"), [("whole", 1), ("shares", 40 / 60)])
def test_a_unit_that_is_off_is_no_reserve(rule, gas_units, tmp_path):
    """90 MW and 50 in reserve need 40 MW of gas beside the 100 of coal."""
    result = solve(year(tmp_path, rule, [90, 90], [0, 0]), constraints=[spinning_reserve])
    assert result.scenarios.units_on.iloc[0] == pytest.approx(3 + gas_units, abs=1e-4)


def test_nor_is_one_that_a_table_has_off(tmp_path):
    status = table(tmp_path / "status.csv", "status", {"GAS_A": [1, 0], "GAS_B": [0, 0]})
    study = year(tmp_path, "case", [90, 90], [0, 0], more=[status])
    rows = solve(study, constraints=[spinning_reserve]).scenarios
    assert rows.unserved.tolist() == pytest.approx([0, 40], abs=1e-3)


def test_an_outage_constraint_cannot_read_the_limits_of_a_unit_that_may_be_off(tmp_path):
    study = year(tmp_path, "whole", [90], [0], security={"branches": ["1-2"]})
    with pytest.raises(InputError, match=r"m.pg\[1\], whose unit may be off"):
        solve(study, outage_constraints=[spinning_reserve])


def test_a_front_keeps_the_price_of_unserved_load(tmp_path):
    study = year(tmp_path, "whole", [90, 150], [30, 60], ring(r=0.03))
    front = pareto(study, points=3)
    assert front.objectives == ["fuel_cost", "loss"] and len(front.points) > 1
    assert all(point["terms"]["unserved"] < 1e-3 for point in front.points)


def test_the_power_flow_rejects_half_a_whole_unit_and_mw_from_one_that_is_off(tmp_path):
    study = year(tmp_path, "whole", [50], [0])
    mw = np.array([50.0, 0, 0, 0, 0, 0])
    ones = np.ones(6)
    point = OperatingPoint(mw, ones, ones * np.nan, mw[:0], mw[:0], (), np.ones(4, complex))

    def broken(*on):
        judge = StateJudge(study, 0, Plan((), (), (), (1, 0, 0)))
        given = point._replace(on=np.array([*on, 1, 1, 1], float))
        verdict = judge.summary(judge.verdict(NOTHING_LOST, given, claimed=False), given, None)
        return {breach.kind for breach in verdict.violations}

    assert broken(1, 0, 0) == set()
    assert broken(0.9, 0, 0) == {"share on"}
    assert broken(0, 0, 0)


@pytest.mark.parametrize(
    "changes", [{"commitment": "whole"}, {"objective": {"fuel_cost": 1, "unserved": 5}}]
)
def test_no_bound_is_claimed_that_keeps_every_unit_on_and_every_load_served(changes):
    result = bound(load_study(ring(), changes=changes), prove=True)
    assert result.bound is None
    assert "it has no model of" in " ".join(map(str, result.proof.values()))


def test_a_bound_holds_for_tables(tmp_path):
    load, wind = windy_days(30)
    study = year(tmp_path, "case", load / 2 + 80, wind, objective={"fuel_cost": 1})
    result = solve(study, prove=True)
    assert 0.9 * result.objective < result.bound <= result.objective


def test_what_cannot_be_committed_is_refused():
    case = ring()
    with pytest.raises(InputError, match='commitment cannot go with response = "textbook"'):
        load_study(case, changes={"commitment": "whole", "security": {"response": "textbook"}})
    case["gen"][0, 3] = np.inf
    with pytest.raises(
        InputError, match="commitment: the generator at bus 1 has an infinite limit"
    ):
        load_study(case, changes={"commitment": "shares"})
