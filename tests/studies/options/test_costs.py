"""Yearly costs, lives of their own and prices by site, against sums of cash flows."""

import numpy as np
import pytest
from small_grids import INVESTING, triangle, two_corridors

from factsopf.models.devices import SVC
from factsopf.studies import InputError, load_study, solve


def solved(case, device, **changes):
    return solve(load_study(case, changes={"objective": INVESTING, **changes}, devices=[device]))


def test_a_short_life_is_paid_for_again_and_upkeep_every_year():
    cost = {"fixed": 1e6, "per_mva": 1e4, "yearly": 2e5, "years": 10}
    result = solved(triangle(), {"kind": "uprate", "cost": cost})
    money = result.economics
    assert money["capital"] == pytest.approx(1e6 + 22.5e4)
    annuity = (1.08 ** -np.arange(1, 21)).sum()
    costs = money["capital"] * (1 + 1.08**-10) + 2e5 * annuity
    savings = money["yearly_saving"] * annuity
    assert money["net_present_value"] == pytest.approx(savings - costs)
    assert money["benefit_cost_ratio"] == pytest.approx(savings / costs)
    assert money["payback_years"] == pytest.approx(
        money["capital"] / (money["yearly_saving"] - 2e5)
    )
    assert result.baseline["gain"] * 8760 * annuity == pytest.approx(money["net_present_value"])
    even = money["break_even_capital"] * (1 + 1.08**-10) + 2e5 * annuity
    assert even == pytest.approx(savings)
    even = (1e6 + 22.5 * money["break_even_per_mva"]) * (1 + 1.08**-10) + 2e5 * annuity
    assert even == pytest.approx(savings)


def test_upkeep_alone_can_keep_a_device_unbuilt():
    result = solved(triangle(), {"kind": "circuit", "cost": {"fixed": 1, "yearly": 1e8}})
    assert result.devices == []
    assert result.economics["nearest_miss"]["devices"][0]["at"] == "1-2"


@pytest.mark.parametrize(("prices", "row"), [({1: 1e6, 3: 2e6}, 1), ({"1": 3e6, "3": 2e6}, 3)])
def test_of_two_like_sites_the_cheaper_is_taken(prices, row):
    case = two_corridors()
    case["bus"][1:, 2] = 100
    result = solved(case, {"kind": "uprate", "cost": {"fixed": prices}})
    assert result.devices[0]["branch"] == row
    assert result.economics["capital"] == min(prices.values())
    (other,) = result.alternatives
    assert other["behind"] == pytest.approx(1e6 * 0.08 / (1 - 1.08**-20) / 8760, rel=1e-4)
    ranking = [one["objective"] for one in result.search["ranking"]]
    assert ranking == pytest.approx([result.objective, other["objective"]], rel=1e-6)


@pytest.mark.parametrize(
    ("device", "cause"),
    [
        ({"kind": "circuit", "cost": {"per_mva": 1}}, "priced by `fixed` alone, not by `per_mva`"),
        (
            {"kind": "svc", "cost": {"per_mwh": 1}},
            "an svc is priced by `per_mva`, not by `per_mwh`",
        ),
        ({"kind": "circuit", "at": [1, 2], "cost": {"fixed": {"1-2": 1}}}, "no price for 1-3"),
        ({"kind": "circuit", "cost": {"fixed": {"1-2": 1, "2-1": 2}}}, "1-2 is priced twice"),
        ({"kind": "circuit", "cost": {"fixed": {"1-9": 1}}}, "cost.fixed: no branch joins"),
        ({"kind": "circuit", "cost": {"fixed": {"1-2": "1M"}}}, "expected a number of \\$"),
        ({"kind": "circuit", "cost": {"fixed": {}}}, "the table of sites is empty"),
        ({"kind": "circuit", "cost": {"fixed": float("nan")}}, "expected a number of \\$"),
    ],
)
def test_a_price_that_cannot_be_meant_is_refused(device, cause):
    with pytest.raises(InputError, match=cause):
        load_study(triangle(), devices=[device])


def test_a_kind_of_ones_own_may_have_a_field_called_name():
    class Named(SVC):
        kind = "named"
        name: str = "mine"

    study = load_study(triangle(), devices=[{"kind": "named", "name": "north"}], kinds=[Named])
    assert study.devices[0].device.name == study.devices[0].name == "north"
