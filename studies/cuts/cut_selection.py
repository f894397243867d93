"""Picks the outages and limits that get a cut in the next round.

Each limit's worst outages get a cut each. The other outages near a rating or a voltage limit share
one pooled cut, which moves with the base case's flow or voltage.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...data.network import Bools, Floats
from ...data.security.cuts import Penalty
from .assessment import Assessment
from .limits.entries import FLOW, VOLTAGE, LimitEntries, kind_of
from .limits.penalties import Pricing
from .outages.screening import NEAREST

_WORST = 3  # outages of each limit
_COSTLY = 20  # times what is negligible: an outage that costs this much has a cut whatever its rank
_MOST_BROKEN, _MOST_NEAR, _MOST_POOLED = 400, 100, 600  # in one round, beside the cuts that bind
_POOLED_RANGE = {FLOW: 0.3, VOLTAGE: 0.02}  # p.u., over which a pooled cut's penalty is traced
_REACHED = 1e-4  # p.u.


class Selection(NamedTuple):
    limits_by_outage: dict[int, list[int]]  # each of which gets a cut
    pooled: dict[int, Penalty]  # by limit
    critical: list[int]  # the outages that are worth running in a round that runs only some


def select_cuts(assessment: Assessment, pricing: Pricing, likelihoods: Floats) -> Selection:
    """Selects the cuts that bind, and those of the limits that are most broken or nearest to it."""
    entries = assessment.estimate.entries
    shed = assessment.estimate.shed
    costs = pricing.costs(entries, likelihoods[entries.outage])
    ranks = entries.ranks()
    is_hard = pricing.is_hard(entries.limit)
    matters = is_hard | (likelihoods[entries.outage] > 0)

    binding = {(cut.outage, cut.limit) for cut, _ in assessment.binding(pricing)}
    # An outage that sheds load sits on the limits that make it do so.
    binding |= _pairs(entries, (shed[entries.outage] > 0) & (entries.excess > -_REACHED))
    is_costly = (costs > _COSTLY * pricing.negligible) & (~is_hard | (ranks < NEAREST))
    is_broken = (costs > 0) & ((ranks < _WORST) | is_costly)
    is_near = (costs == 0) & (ranks < _WORST) & matters
    # A voltage is near at a tenth of the distance, and each limit's worst outage goes first.
    distance = -entries.excess * np.where(entries.kind == VOLTAGE, 10, 1) + 0.02 * ranks
    most_broken = _lowest(is_broken, -costs / (1 + ranks), _MOST_BROKEN)
    nearest = _lowest(is_near, distance, _MOST_NEAR)
    selected = binding | _pairs(entries, most_broken | nearest)
    limits_by_outage = defaultdict(list)
    for outage, limit in sorted(selected):
        limits_by_outage[outage].append(limit)

    has_cut = _is_among(entries, selected)
    # An outage that is met by some action could be met by more of it, so it holds nothing back.
    corrected = [outage for outage, _, _ in assessment.screening.actions]
    may_break = matters & ~np.isin(entries.outage, corrected)
    is_pooled = ~has_cut & entries.is_of_network & ((costs > 0) | may_break)
    pooled = _pooled_penalties(entries.take(is_pooled), pricing, likelihoods)

    active_limits = [*(limit for _, limit in binding), *entries.limit[costs > 0]]
    is_among_worst = ranks < np.where(is_hard, NEAREST, _WORST + 1)
    is_critical = np.isin(entries.limit, active_limits) & is_among_worst
    is_critical |= (costs > 0) & ~has_cut & ~is_pooled
    shedding = np.flatnonzero(shed).tolist()
    critical = sorted({*limits_by_outage, *entries.outage[is_critical].tolist(), *shedding})
    return Selection(dict(limits_by_outage), pooled, critical)


def _pairs(entries: LimitEntries, rows: Bools) -> set[tuple[int, int]]:
    """The outage and the limit of each of those rows."""
    return set(zip(entries.outage[rows].tolist(), entries.limit[rows].tolist(), strict=True))


def _is_among(entries: LimitEntries, pairs: set[tuple[int, int]]) -> Bools:
    """By entry: whether its outage and limit are one of the pairs, each taken as one number."""
    width = 1 + max([entries.limit.max(initial=0), *(limit for _, limit in pairs)])
    codes = [outage * width + limit for outage, limit in pairs]
    return np.isin(entries.outage * width + entries.limit, codes)


def _lowest(candidates: Bools, keys: Floats, most: int) -> Bools:
    """Marks the candidates with the lowest keys, and at most so many."""
    rows = np.flatnonzero(candidates)
    chosen = np.zeros(len(candidates), bool)
    chosen[rows[np.argsort(keys[rows], kind="stable")[:most]]] = True
    return chosen


def _pooled_penalties(
    entries: LimitEntries, pricing: Pricing, likelihoods: Floats
) -> dict[int, Penalty]:
    """A penalty for each of the limits that are nearest to being broken, or furthest past it."""
    entries = entries.take(np.lexsort((-entries.excess, entries.limit)))
    limits, first, counts = np.unique(entries.limit, return_index=True, return_counts=True)
    penalties = {}
    for k in np.sort(np.argsort(-entries.excess[first], kind="stable")[:_MOST_POOLED]):
        members = entries.take(first[k] + np.arange(counts[k]))
        limit = int(limits[k])
        worst = float(members.excess[0])
        if pricing.price(limit) or worst > 0:
            traced = _POOLED_RANGE[kind_of(limit)]
            penalties[limit] = pricing.pooled(members, likelihoods[members.outage], traced)
        else:  # a hard limit that holds so far needs only its nearest outage
            penalties[limit] = pricing.penalty(limit)._replace(start=-worst)
    return penalties
