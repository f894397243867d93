"""Friedman's test on scores [algorithm, block]. A block is a run's seed, or a study."""

from itertools import permutations
from typing import Any

import numpy as np
from scipy import stats

from ...data.network import Floats, Ints

_MOST_COUNTED = 7, 30  # algorithms and blocks, beyond which the orders are never counted
_MOST_SUMS = 1_000_000  # that counting may form: a few tenths of a second
_FEW_BLOCKS = 10  # up to which the chi-square distribution is a poor fit
_DRAWS = 20_000


def friedman(scores: Floats) -> dict[str, Any] | None:
    """The statistic, and the chance of rank sums as uneven if no algorithm is better.

    `p_chi_square` is the approximation that papers print. It gives 0.0498 for some tables of three
    algorithms and four runs whose true p is 0.069, so `p` uses it only with many blocks.
    """
    if len(scores) < 3 or scores.shape[1] < 2 or (scores == scores[0]).all():
        return None
    test = stats.friedmanchisquare(*scores)
    ranks = (2 * stats.rankdata(scores, axis=0)).astype(np.int64).T  # doubled, so ties are whole
    p = _exact_p(ranks)
    method = "exact"
    if p is None and len(ranks) <= _FEW_BLOCKS:
        as_uneven = _sampled(ranks)
        # Where no draw is as uneven, the chi-square can tell how much smaller p is.
        if as_uneven or test.pvalue > 1 / _DRAWS:
            p = (as_uneven + 1) / (_DRAWS + 1)
            method = "sampled"
    if p is None:
        p = test.pvalue
        method = "chi-square"
    return {"statistic": test.statistic, "p": p, "method": method, "p_chi_square": test.pvalue}


def _unevenness(sums: Ints) -> Ints:
    """Rises with Friedman's statistic, for rank sums [..., algorithm]."""
    return (sums**2).sum(axis=-1)


def _exact_p(ranks: Ints) -> float | None:
    """Counts every order of each block's ranks [block, algorithm]. None if there are too many.

    Which algorithm has which sum does not matter, so sorted sums stand for all their like.
    """
    blocks, algorithms = ranks.shape
    if algorithms > _MOST_COUNTED[0] or blocks > _MOST_COUNTED[1]:
        return None
    sums = ranks[:1]
    formed = 0
    chances: Any = np.ones(1)
    shape = (2 * algorithms * blocks + 1,) * algorithms
    for block in ranks[1:].tolist():
        orders = np.array(sorted(set(permutations(block))))
        formed += len(sums) * len(orders)
        if formed > _MOST_SUMS:
            return None
        every = np.sort((sums[:, None] + orders).reshape(-1, algorithms))
        keys = np.ravel_multi_index(tuple(every.T), shape)
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        sums = every[first]
        chances = np.bincount(group, np.repeat(chances / len(orders), len(orders)))
    as_uneven = _unevenness(sums) >= _unevenness(ranks.sum(axis=0))
    return min(float(chances[as_uneven].sum()), 1.0)


def _sampled(ranks: Ints) -> int:
    """Counts the random orders, always the same ones, that are as uneven as these ranks."""
    rng = np.random.default_rng(0)
    sums = np.zeros((_DRAWS, ranks.shape[1]), np.int64)
    for block in ranks:
        sums += rng.permuted(np.tile(block, (_DRAWS, 1)), axis=1)
    return int((_unevenness(sums) >= _unevenness(ranks.sum(axis=0))).sum())
