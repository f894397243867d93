"""What security costs: never less for more outages, and never more for more freedom."""

from itertools import pairwise

import numpy as np
import pytest
from small_grids import case_of, two_corridors

from factsopf.studies import load_study, solve

pytestmark = pytest.mark.parametrize("response", ["automatic", "textbook"])


def meshed(seed):
    """A ring of four buses with a chord. The dear units can serve their own buses."""
    rng = np.random.default_rng(seed)
    buses = [(mw, 0.2 * mw, 0.95, 1.05) for mw in (0, *rng.uniform(40, 90, 3))]
    units = [(1, 400, 150, 10), *((bus, 100, 100, rng.uniform(25, 60)) for bus in (2, 3, 4))]
    lines = [
        (*ends, 0.01, rng.uniform(0.05, 0.15), rng.uniform(40, 80))
        for ends in ((1, 2), (2, 3), (3, 4), (4, 1), (1, 3))
    ]
    return case_of(buses, units, lines)


def cost(case, response, objective=None, scenarios=(), **security):
    changes = {"security": {"response": response, **security}, "scenarios": list(scenarios)}
    result = solve(load_study(case, changes=changes | {"objective": objective or {"fuel_cost": 1}}))
    assert result.status == "feasible"
    return result.objective


def assert_rising(costs):
    assert all(less < more * (1 + 1e-5) for less, more in pairwise(costs))
    assert costs[0] < 0.99 * costs[-1]


@pytest.mark.parametrize("seed", range(2))
def test_more_outages_never_cost_less_and_their_order_does_not_matter(response, seed):
    rows = np.random.default_rng(seed).permutation([1, 2, 3, 4, 5]).tolist()
    costs = [cost(meshed(seed), response, branches=rows[:count]) for count in (1, 3, 5)]
    assert_rising([solve(meshed(seed)).objective, *costs])
    assert cost(meshed(seed), response, branches=rows[::-1]) == pytest.approx(costs[-1], rel=1e-5)


def test_more_freedom_after_an_outage_never_costs_more(response):
    freedoms = [{"redispatch": 0.1}, {"rating": 1.1}, {"corrective": ["voltages"]}]
    allowed = {"branches": [1, 4]}
    costs = [cost(meshed(0), response, **allowed)]
    for freedom in freedoms:
        allowed |= freedom
        costs.append(cost(meshed(0), response, **allowed))
    assert_rising([solve(meshed(0)).objective, *costs[::-1]])


@pytest.mark.parametrize("seed", range(2))
def test_load_is_not_shed_at_a_high_price_if_another_dispatch_would_do(response, seed):
    """On grid 0 the first try sheds far too much. On grid 1, shedding brings a line back just to
    the rating that it is at before the outage too."""
    dear = cost(meshed(seed), response, {"fuel_cost": 1, "shedding": 2000}, branches=[1])
    assert dear == pytest.approx(cost(meshed(seed), response, branches=[1]), rel=1e-4)


def test_each_scenario_imports_what_the_weak_line_alone_can_carry(response):
    """A corridor takes 60 MW, or 30 MW if its strong line may be lost. The rest costs 40 $/MWh."""
    hours = [1000, 3000, 4760]
    loads = np.array([80, 45, 20])
    scenarios = [{"hours": h, "load_scale": mw / 50} for h, mw in zip(hours, loads, strict=True)]
    for rows in ([1, 3], [2], [1, 2, 3, 4]):
        local = sum(np.maximum(loads - (30 if row in rows else 60), 0) for row in (2, 4))
        expected = np.average(2 * 10 * loads + 30 * local, weights=hours)
        result = cost(two_corridors(), response, scenarios=scenarios, branches=rows)
        assert result == pytest.approx(expected, rel=2e-4)
