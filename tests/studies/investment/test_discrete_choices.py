"""A device may pay only together with other cost pieces or steps than the grid has without it."""

import numpy as np
import pytest
from small_grids import INVESTING, PRICE, feeder, triangle

from factsopf.studies import load_study, pareto, solve

ZONE = {"generators": [{"bus": 1, "prohibited_mw": [[60, 80]]}]}
BANK = {"capacitors": {"buses": [2], "mvar": [0, 50], "step": 50}}
SHIFTER = {"kind": "tcps", "at": ["1-2"], "degrees": [-10, 10], "cost": PRICE}
STATCOM = {"kind": "statcom", "at": [2], "mvar": [-30, 30], "cost": PRICE}


def study_of(case, device, objective=INVESTING, **changes):
    return load_study(case, changes={"objective": objective, **changes}, devices=[device])


@pytest.mark.parametrize(
    ("case", "device", "changes", "expected"),
    [(triangle(), SHIFTER, ZONE, 1535.48), (feeder(), STATCOM, BANK, 2478.61)],
)
def test_one_state_is_enumerated_with_its_pieces_and_steps(case, device, changes, expected):
    """The values are PYPOWER's, over the device's settings, plus the investment."""
    result = solve(study_of(case, device, **changes))
    assert result.objective == pytest.approx(expected, rel=1e-4)
    assert (result.search["method"], result.search["plans"]) == ("enumerated", 2)


def test_a_jump_that_pays_only_over_both_seasons():
    """Without a STATCOM of some 9 Mvar, the dear unit must run above its zone."""
    zone = {"generators": [{"bus": 2, "prohibited_mw": [[0, 40]]}]}
    seasons = [{"hours": 4380}, {"hours": 4380, "load_scale": 1.01}]
    dear = STATCOM | {"cost": {"per_mva": 17e6}}
    result = solve(study_of(feeder(), dear, scenarios=seasons, **zone), budget=6)
    saving = result.baseline["objective"] - result.terms["fuel_cost"]
    assert saving / 2 < result.terms["investment"] < saving
    assert (result.search["method"], result.search["plans"]) == ("every site", 4)


def test_past_a_zone_with_an_outage():
    security = {"response": "textbook", "branches": [1]}
    result = solve(study_of(triangle(), SHIFTER, security=security, **ZONE))
    assert result.generators.mw.iloc[0] > 140


def test_the_front_of_investment_does_what_the_bank_cannot():
    front = pareto(study_of(feeder(), STATCOM, **BANK), points=2).front
    assert front.fuel_cost.tolist() == pytest.approx([2461, 4485], rel=1e-3)


def test_the_break_even_price_counts_whole_steps():
    dear = solve(study_of(feeder(), STATCOM | {"cost": {"per_mva": 1e9}}, **BANK))
    assert not dear.devices
    assert dear.economics["break_even_per_mva"] > 18e6  # at which the STATCOM above still pays


def test_a_unit_with_valve_points_may_be_off_in_one_scenario():
    case = triangle()
    case["gen"][0, 9] = 10  # Pmin
    off = {"generators": [{"bus": 1, "mw": [0, 0]}]}
    changes = {"generators": [{"bus": 1, "valve_point": {"d": 20, "e": 0.01}}]}
    seasons = [{"hours": 4380}, {"hours": 4380} | off]
    result = solve(load_study(case, changes=changes | {"scenarios": seasons}))
    assert result.scenarios.objective.iloc[1] == pytest.approx(150 * 40, abs=0.01)


def drawn(seed):
    """A case, a device and changes, where a device may open up other pieces or steps."""
    rng = np.random.default_rng(seed)
    edge, cost = rng.uniform(55, 65), {"fixed": 1000, "per_mva": rng.uniform(1e5, 3e6)}
    if seed % 3 == 0:
        bank = {"buses": [2], "mvar": [0, (step := rng.uniform(35, 60))], "step": step}
        return feeder(), STATCOM | {"at": [1, 2], "cost": cost}, {"capacitors": bank}
    above = edge + rng.uniform(15, 60)
    fuels = [{"mw": [0, above], "b": 41}, {"mw": [above, 200], "b": 10}]
    unit = {"prohibited_mw": [[edge, above]]} if seed % 3 == 1 else {"fuels": fuels}
    return triangle(), SHIFTER | {"cost": cost}, {"generators": [{"bus": 1, **unit}]}


@pytest.mark.parametrize("seed", range(3))
def test_a_priced_plan_is_never_worse_than_the_plain_one_with_its_price(seed):
    case, device, changes = drawn(seed)
    plain = solve(study_of(case, device, {"fuel_cost": 1}, **changes))
    priced = solve(study_of(case, device, **changes))
    assert priced.objective <= (plain.objective + plain.terms["investment"]) * (1 + 1e-6)
