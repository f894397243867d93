"""A concave cost has an optimum at each end. The better is found, as by trying every dispatch."""

import numpy as np
import pytest
from random_studies import random_study

from factsopf.studies import load_study, pareto, solve
from factsopf.studies.search.concave import OtherOptima

MW = np.linspace(0, 100, 801)
SEEDS = [3, 6, 17]  # on which one solve by Ipopt ends at the dearer end


def lossless(costs, load, rating):
    """Three units of 100 MW. The first is behind a rated line."""
    bus = [[1, 3, 0, 0, 0, 0, 1, 1, 0, 110, 1, 1, 1], [2, 2, load, 0, 0, 0, 1, 1, 0, 110, 1, 1, 1]]
    tables = {
        "bus": bus,
        "gen": [[at, 0, 0, 100, -100, 1, 100, 1, 100, 0] + [0] * 11 for at in (1, 2, 2)],
        "branch": [[1, 2, 0, 0.001, 0, rating, 0, 0, 0, 0, 1, -360, 360]],
        "gencost": [[2, 0, 0, 3, *cost] for cost in costs],
    }
    return {"version": "2", "baseMVA": 100.0} | {k: np.array(v, float) for k, v in tables.items()}


def least_cost(costs, load, rating):
    first, second = np.meshgrid(np.minimum(MW, rating), MW)
    third = load - first - second
    total = sum(map(np.polyval, costs, (first, second, third)))
    return total[(third >= 0) & (third <= 100)].min()


def drawn(seed):
    rng = np.random.default_rng(seed)
    load, rating = rng.integers([80, 30], [200, 120])
    return [[rng.uniform(-0.08, 0.02), rng.uniform(24, 30), 0] for _ in range(3)], load, rating


@pytest.mark.parametrize("seed", SEEDS)
def test_costs_that_bend_downwards(seed):
    result = solve(load_study(lossless(*drawn(seed))))
    assert result.objective == pytest.approx(least_cost(*drawn(seed)), abs=0.01)


def test_no_range_is_tried_twice(monkeypatch):
    tried, within = [], OtherOptima._within
    monkeypatch.setattr(OtherOptima, "_within", lambda *a: tried.append(a[1]) or within(*a))
    solve(load_study(lossless(*drawn(17))), budget=1)
    assert len({frozenset(ranges.items()) for ranges in tried}) == len(tried) > 5


def test_each_scenario_gets_its_own_better_end():
    costs, load, rating = drawn(SEEDS[0])
    scenarios = [{"hours": 8000, "load_scale": 0.5}, {"hours": 760}]
    result = solve(load_study(lossless(costs, load, rating), changes={"scenarios": scenarios}))
    expected = [least_cost(costs, scale * load, rating) for scale in (0.5, 1)]
    assert result.scenarios.objective.tolist() == pytest.approx(expected, abs=0.01)


def test_the_cheap_end_of_a_front_is_the_better_end():
    units = [{"bus": 1}, {"bus": 2, "unit": 1}, {"bus": 2, "unit": 2}]
    generators = [unit | {"emission": {"gamma": 1}} for unit in units]
    study = load_study(lossless(*drawn(SEEDS[0])), changes={"generators": generators})
    front = pareto(study, "fuel_cost,emission", points=2).front
    assert front.fuel_cost.min() == pytest.approx(least_cost(*drawn(SEEDS[0])), abs=0.05)


def test_the_far_end_of_a_valve_point_piece():
    result = solve(random_study(17, "upfc"))
    assert result.objective == pytest.approx(2401.247, abs=0.01)  # the bound that a proof gives
