"""What to build, where and how large, on two corridors for which that has a closed form.

A corridor takes 30 MW on its weak line. A TCSC that compensates a share k of the strong line lets
that one take s = 30 / (1 - k) MW. Its size is k·x·I², which is s·(s - 30) / 1000 MVA. Each MW that
arrives costs 10 $/MWh in place of 40.
"""

import numpy as np
import pytest
from pypower.idx_bus import PD
from small_grids import INVESTING, two_corridors

from factsopf.studies import load_study, solve

FLOWS = np.linspace(30, 150, 12_001)  # on the strong line, up to k = 0.8
STRONG_LINES = [2, 4]
ANNUITY = sum(1.08**-year for year in range(1, 21))


def size_for(flow):
    return flow * (flow - 30) / 1000


def planned(loads, fixed, per_mva, count=1, **changes):
    case = two_corridors()
    case["bus"][1:, PD] = loads
    tcsc = {"kind": "tcsc", "at": STRONG_LINES, "count": count, "compensation": [0, 0.8]}
    tcsc["cost"] = {"fixed": fixed, "per_mva": per_mva}
    return solve(load_study(case, changes={"objective": INVESTING, **changes}, devices=[tcsc]))


@pytest.mark.parametrize(
    ("rate", "years", "hours"), [(0.08, 20, 8760), (0.03, 40, 3000), (0, 10, 8760)]
)
def test_the_size_and_the_money_are_those_of_the_closed_form(rate, years, hours):
    fixed, per_mva = 2e5, 3.5e7
    annuity = sum((1 + rate) ** -year for year in range(1, years + 1))
    flow = 15 + 15_000 * hours * annuity / per_mva  # where one more MW costs the 30 $/h it saves
    capital = fixed + per_mva * size_for(flow)
    saving = hours * 30 * (flow - 30)

    economics = {"rate": rate, "years": years, "hours_a_year": hours}
    result = planned([120, 50], fixed, per_mva, economics=economics)
    (device,) = result.devices
    assert (device["branch"], device["size_mva"]) == (2, pytest.approx(size_for(flow), rel=5e-3))
    assert result.terms["investment"] == pytest.approx(capital / annuity / hours, rel=5e-3)
    expected = {
        "capital": capital,
        "yearly_saving": saving,
        "payback_years": capital / saving,
        "net_present_value": saving * annuity - capital,
        "break_even_per_mva": (saving * annuity - fixed) / size_for(flow),
    }
    assert {key: result.economics[key] for key in expected} == pytest.approx(expected, rel=5e-3)


def test_with_nothing_built_the_break_even_price_is_that_of_the_best_size():
    fixed = 5e6
    result = planned([120, 50], fixed, per_mva=1e9)
    flows = FLOWS[(FLOWS > 30) & (FLOWS <= 90)]
    prices = (8760 * 30 * (flows - 30) * ANNUITY - fixed) / size_for(flows)
    assert not result.devices and result.objective == pytest.approx(170 * 10 + 60 * 30, rel=1e-3)
    assert 0.97 * prices.max() < result.economics["break_even_per_mva"] < 1.001 * prices.max()


def by_brute_force(loads, scales, hours, fixed, per_mva, count):
    """The least objective, and the lines that get a TCSC for it."""
    objective = 0
    gains = {}
    for line, load in zip(STRONG_LINES, loads, strict=True):
        local = np.maximum(load * scales - 30 - FLOWS[:, None], 0)
        fuel = np.average(10 * load * scales + 30 * local, axis=1, weights=hours)
        investment = (fixed + per_mva * size_for(FLOWS)) / ANNUITY / 8760
        objective += fuel[0]
        gains[line] = fuel[0] - (fuel + investment).min()
    built = [line for line in sorted(gains, key=gains.get)[-count:] if gains[line] > 0]
    return objective - sum(gains[line] for line in built), sorted(built)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_the_plan_for_a_year_is_that_of_brute_force(seed, count):
    rng = np.random.default_rng(seed)
    loads = rng.uniform(60, 120, 2)
    scales = rng.uniform(0.5, 1.3, 3)
    hours = 8760 * rng.dirichlet([2, 2, 2])
    fixed = 10 ** rng.uniform(5, 7.7)
    per_mva = 10 ** rng.uniform(6, 7.7)
    scenarios = [{"hours": h, "load_scale": s} for h, s in zip(hours, scales, strict=True)]
    result = planned(loads, fixed, per_mva, count, scenarios=scenarios)
    objective, lines = by_brute_force(loads, scales, hours, fixed, per_mva, count)
    assert sorted(device["branch"] for device in result.devices) == lines
    assert result.objective == pytest.approx(objective, rel=5e-4)


def test_a_device_saves_nothing_while_its_line_is_out():
    works = {"hours": 2190, "branches_out": [2]}
    result = planned([100, 50], fixed=1e5, per_mva=1e6, scenarios=[{"hours": 6570}, works])
    assert result.scenarios.size_mva.tolist() == pytest.approx([size_for(70), 0], rel=5e-3)
    assert result.economics["yearly_saving"] == pytest.approx(6570 * 30 * 40, rel=1e-3)
