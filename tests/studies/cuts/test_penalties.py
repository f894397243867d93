"""The penalties on hard limits."""

from types import SimpleNamespace

import numpy as np
import pytest

from factsopf.data.security.cuts import POOLED, Cut, CutSet
from factsopf.studies.cuts.assessment import Assessment
from factsopf.studies.cuts.limits.entries import FLOW, LimitEntries
from factsopf.studies.cuts.limits.penalties import Pricing


def share_at(excess, price):
    """One outage's overload is pooled, and its cut binds at that price."""
    pricing = Pricing(hard=1e5)
    members = LimitEntries(*map(np.array, ([0], [FLOW], [excess], [0.0], [0.0])))
    cut_set = CutSet((Cut(POOLED, FLOW, None),), (pricing.pooled(members, np.ones(1), 0.3),))
    parts = dict.fromkeys(Assessment._fields)
    parts |= {"cut_set": cut_set, "solution": SimpleNamespace(prices=np.array([price]))}
    return Assessment(**parts).share_of_hard_price(pricing)


@pytest.mark.parametrize("excess", [7e-7, 1e-3], ids=["within the tolerance", "beyond it"])
def test_a_pooled_limit_has_a_share_of_the_hard_price_however_slightly_it_is_broken(excess):
    assert share_at(excess, 1e4) - share_at(excess, 0.0) == pytest.approx(2 * 1e4 / 1e5, rel=0.02)
