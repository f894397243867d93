"""Friedman's test on scores [algorithm, block]. A block is a run's seed, or a study."""

from itertools import permutations

import numpy as np
from scipy import stats

from ...data.network import Floats, Ints
from ..results.records.compare import FriedmanMethod, FriedmanTest

# With more algorithms or blocks than these, the orders are never counted.
_MOST_ALGORITHMS = 7
_MOST_BLOCKS = 30
_MOST_SUMS = 1_000_000  # that counting may form: a few tenths of a second
_FEW_BLOCKS = 10  # up to which the chi-square distribution is a poor fit
_DRAWS = 20_000


def friedman(scores: Floats) -> FriedmanTest | None:
    """The statistic, and the chance of rank sums as uneven if no algorithm is better.

    `p_chi_square` is the approximation that papers print. It gives 0.0498 for some tables of three
    algorithms and four runs whose true p is 0.069, so `p` uses it only with many blocks.
    """
    if len(scores) < 3 or scores.shape[1] < 2 or (scores == scores[0]).all():
        return None
    test = stats.friedmanchisquare(*scores)
    ranks = (2 * stats.rankdata(scores, axis=0)).astype(np.int64).T  # doubled, so ties are whole
    p, method = _best_p(ranks, test.pvalue)
    return FriedmanTest(statistic=test.statistic, p=p, method=method, p_chi_square=test.pvalue)


def _best_p(ranks: Ints, chi_square_p: float) -> tuple[float, FriedmanMethod]:
    """The most accurate p that is quick to find, and how it was found."""
    if (exact := _exact_p(ranks)) is not None:
        return exact, "exact"
    if len(ranks) <= _FEW_BLOCKS:
        as_uneven = _draws_as_uneven(ranks)
        # Where no draw is as uneven, the chi-square can tell how much smaller p is.
        if as_uneven or chi_square_p > 1 / _DRAWS:
            return (as_uneven + 1) / (_DRAWS + 1), "sampled"
    return chi_square_p, "chi-square"


def _unevenness(sums: Ints) -> Ints:
    """A measure of rank sums [..., algorithm] that rises with Friedman's statistic."""
    return (sums**2).sum(axis=-1)


def _exact_p(ranks: Ints) -> float | None:
    """Counts every order of each block's ranks [block, algorithm]. None if there are too many.

    Which algorithm has which sum does not matter, so sorted sums stand for all their like.
    """
    blocks, algorithms = ranks.shape
    if algorithms > _MOST_ALGORITHMS or blocks > _MOST_BLOCKS:
        return None
    sums = ranks[:1]
    formed = 0
    chances: np.ndarray = np.ones(1)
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


def _draws_as_uneven(ranks: Ints) -> int:
    """Counts the random orders, always the same ones, that are as uneven as these ranks."""
    rng = np.random.default_rng(0)
    sums = np.zeros((_DRAWS, ranks.shape[1]), np.int64)
    for block in ranks:
        sums += rng.permuted(np.tile(block, (_DRAWS, 1)), axis=1)
    return int((_unevenness(sums) >= _unevenness(ranks.sum(axis=0))).sum())
