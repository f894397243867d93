"""Which outages get a cut of their own on a limit, and which share one."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from ...data.network import Bools, Floats
from ...data.security.cuts import Penalty
from .limits.monitored import FLOW, KINDS, VOLTAGE, LimitEntries, ranks_by_limit, rows_of
from .limits.penalties import Pricing
from .outages.screening import NEAREST

Pair = tuple[int, int]  # an outage and a limit

_WORST = 3  # outages of each limit
_DEAR = 20  # times what is negligible: an outage that costs this much has a cut whatever its rank
_MOST_BROKEN, _MOST_NEAR, _MOST_POOLS = 400, 100, 600  # in one round, beside the cuts that bind
_REACH = {FLOW: 0.3, VOLTAGE: 0.02}  # p.u., over which a pool's penalty is traced


class Choice(NamedTuple):
    own: dict[int, list[int]]  # limits, by outage
    pools: dict[int, Penalty]  # by limit
    watched: list[int]  # the outages that are worth running again, until all are


def choose(
    entries: LimitEntries,
    binding: Iterable[Pair],
    acted: Collection[int],
    tariff: Pricing,
    likelihoods: Floats,
) -> Choice:
    """`binding` had a price in the last solve. In the `acted` outages something is done."""
    costs = tariff.costs(entries, likelihoods[entries.outage])
    ranks = ranks_by_limit(entries)
    is_hard = tariff.is_hard(entries.limit)
    kind = entries.limit % KINDS
    counts = is_hard | (likelihoods[entries.outage] > 0)
    is_dear = (costs > _DEAR * tariff.negligible) & (~is_hard | (ranks < NEAREST))
    is_broken = (costs > 0) & ((ranks < _WORST) | is_dear)
    is_near = (costs == 0) & (ranks < _WORST) & counts
    # A voltage is near at a tenth of the distance, and each limit's worst outage goes first.
    room = -entries.excess * np.where(kind == VOLTAGE, 10, 1) + 0.02 * ranks
    chosen = _first(is_broken, -costs / (1 + ranks), _MOST_BROKEN) | _first(
        is_near, room, _MOST_NEAR
    )
    pairs = {
        *binding,
        *zip(entries.outage[chosen].tolist(), entries.limit[chosen].tolist(), strict=True),
    }
    own = defaultdict(list)
    for outage, limit in sorted(pairs):
        own[outage].append(limit)
    width = 1 + max(entries.limit.max(initial=0), max((limit for _, limit in pairs), default=0))
    has_own = np.isin(
        entries.outage * width + entries.limit, [k * width + limit for k, limit in pairs]
    )
    # An outage that is met by some action could be met by more of it, so it holds nothing back.
    may_break = counts & ~np.isin(entries.outage, list(acted))
    is_pooled = ~has_own & np.isin(kind, (FLOW, VOLTAGE)) & ((costs > 0) | may_break)
    is_pressed = np.isin(
        entries.limit, [*(limit for _, limit in binding), *entries.limit[costs > 0]]
    )
    is_watched = is_pressed & (ranks < np.where(is_hard, NEAREST, _WORST + 1))
    is_watched |= (costs > 0) & ~has_own & ~is_pooled
    watched = sorted({*own, *entries.outage[is_watched].tolist()})
    return Choice(dict(own), _pools(rows_of(entries, is_pooled), tariff, likelihoods), watched)


def _first(candidates: Bools, keys: Floats, most: int) -> Bools:
    rows = np.flatnonzero(candidates)
    chosen = np.zeros(len(candidates), bool)
    chosen[rows[np.argsort(keys[rows], kind="stable")[:most]]] = True
    return chosen


def _pools(members: LimitEntries, tariff: Pricing, likelihoods: Floats) -> dict[int, Penalty]:
    """For the limits that are nearest to being broken, or furthest past it."""
    members = rows_of(members, np.lexsort((-members.excess, members.limit)))
    limits, first, counts = np.unique(members.limit, return_index=True, return_counts=True)
    pools = {}
    for k in np.sort(np.argsort(-members.excess[first], kind="stable")[:_MOST_POOLS]):
        own = rows_of(members, first[k] + np.arange(counts[k]))
        limit = int(limits[k])
        worst = float(own.excess[0])
        if tariff.price(limit % KINDS) or worst > 0:
            pools[limit] = tariff.pooled(own, likelihoods[own.outage], _REACH[limit % KINDS])
        else:  # a hard limit that holds so far needs only its nearest outage
            pools[limit] = tariff.penalty(limit)._replace(start=-worst)
    return pools
