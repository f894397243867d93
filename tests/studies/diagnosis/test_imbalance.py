"""Units that cannot match the load are named as the cause, and only then."""

import numpy as np
import pytest
from support import feeder

from factsopf.studies import load_study, solve


def line(load, units, r=0.01):
    return feeder([1], [r], [0.1], [load], units)


def rows(result):
    return [(own["where"], own["value"], own["limit"]) for own in result.violations]


@pytest.mark.parametrize(
    ("load", "limit", "start"),
    [
        (30, 50, "the units' minimum output, 50 MW, exceeds the load of 30 MW by 20 MW"),
        (170, 160, "the load, 170 MW, exceeds the units' maximum output of 160 MW by 10 MW"),
        (9000, 160, "the load, 9,000 MW, exceeds"),  # for which there is no power flow at all
    ],
)
def test_the_cause_comes_first(load, limit, start):
    result = solve(line(load, [(1, 40, 100, 20), (2, 10, 60, 30)]))
    assert result.status == "infeasible"
    assert result.message.startswith(start)
    assert rows(result) == [("all generators", load, limit)]


def test_a_surplus_that_the_losses_take_up_is_not_blamed():
    case = line(50, [(1, 52.5, 100, 20)], r=0.1)  # they are about 0.1 × 0.5² p.u.
    assert solve(case).status == "feasible"
    case["branch"][0, 5] = 40
    assert [own["kind"] for own in solve(case).violations] == ["flow"]


def test_a_negative_shunt_may_cover_a_shortage():
    case = line(50, [(1, 0, 45, 20)])
    case["bus"][1, 4], case["branch"][0, 5] = -10, 20
    assert [own["kind"] for own in solve(case).violations] == ["flow"]


def test_each_island_must_balance_by_itself():
    case = line(20, [(1, 0, 100, 20), (2, 30, 100, 20)])
    case["bus"][:, 1], case["bus"][0, 2], case["branch"][0, 10] = 3, 50, 0
    assert rows(solve(case)) == [("all generators in the island of bus 2", 20, 30)]
    case["dcline"] = np.array([[2, 1, 1, 0, 0, 0, 0, 1, 1, 0, 4, -50, 50, -50, 50, 0, 0]], float)
    assert rows(solve(case)) == [("all generators in the island of bus 2", 20, 26)]
    case["dcline"][0, 10] = 15
    assert solve(case).status == "feasible"


def test_a_planning_study_names_the_scenario():
    scales = {"day": 1, "night": 0.5, "peak": 3}
    scenarios = [{"name": name, "load_scale": scale} for name, scale in scales.items()]
    result = solve(load_study(line(50, [(1, 40, 100, 20)]), changes={"scenarios": scenarios}))
    assert result.message.startswith('in "night", the units\' minimum output, 40 MW, exceeds')
    assert rows(result) == [("all generators", 25, 40), ("all generators", 150, 100)]
    assert [own["scenario"] for own in result.violations] == ["night", "peak"]
