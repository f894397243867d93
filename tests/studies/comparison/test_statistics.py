"""The tests of `compare`, against counting every case."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import stats

from factsopf.studies.comparison.friedman import friedman
from factsopf.studies.comparison.statistics import holm, wilcoxon_pairs


def midranks(values):
    return [sum(o < v for o in values) + (sum(o == v for o in values) + 1) / 2 for v in values]


def pair(gaps):
    (test,) = wilcoxon_pairs(["a", "b"], np.array([gaps, np.zeros(len(gaps))]))
    return test


def test_four_equal_gaps_show_no_difference():
    assert (pair([1, 1, 1, 1]).p, pair([1, 1, 1, 1]).better) == (0.125, None)


@pytest.mark.parametrize("seed", range(12))
def test_the_signed_rank_p_is_that_of_all_signs(seed):
    gaps = np.random.default_rng(seed).integers(-2, 2 + seed, 1 + seed % 8)
    kept = gaps[gaps != 0]
    ranks = midranks(np.abs(kept))
    sums = [abs(np.dot(signs, ranks)) for signs in product([-1, 1], repeat=len(kept))]
    expected = np.mean(np.array(sums) >= abs(np.sign(kept) @ ranks))
    assert pair(gaps).p == pytest.approx(expected)


def test_zero_gaps_do_not_turn_the_direction():
    """Ranked above many zeros, the 24 small gaps would outweigh the 23 large ones."""
    gaps = [*range(-24, 0), *range(101, 124)]
    assert pair(gaps).better == "b"
    assert pair(gaps + [0] * 2000) == pair(gaps)


def test_holm_is_the_closed_test_of_every_subset():
    p = np.array([0.04, 0.01, 0.01, 0.6, 0.03])
    subsets = [s for size in range(1, 6) for s in combinations(range(5), size)]
    closed = [max(len(s) * p[list(s)].min() for s in subsets if k in s) for k in range(5)]
    assert holm(p) == pytest.approx(np.minimum(closed, 1))


@pytest.mark.parametrize("shape", [(3, 2), (3, 4), (3, 5), (4, 2), (4, 3), (5, 2)], ids=str)
@pytest.mark.parametrize("levels", [3, 1000], ids=["ties", "no ties"])
def test_friedmans_p_is_that_of_all_orders(shape, levels):
    scores = np.random.default_rng(1).integers(levels, size=shape) + np.arange(shape[0])[:, None]
    first, *others = [midranks(block) for block in scores.T]
    sums = np.array(list(product(*map(permutations, others)))).sum(axis=1) + first
    expected = np.mean((sums**2).sum(axis=1) >= (sums[0] ** 2).sum())
    test = friedman(scores)
    assert (test.p, test.method) == (pytest.approx(expected), "exact")
    assert test.p_chi_square == pytest.approx(stats.friedmanchisquare(*scores).pvalue)


def test_with_too_many_orders_to_count_they_are_sampled():
    """Two blocks are Spearman's test, whose p for 8 is counted here."""
    other = np.array([1, 0, 4, 2, 3, 7, 5, 6])
    orders = np.array(list(permutations(range(8))))
    expected = np.mean(orders @ np.arange(8) >= other @ np.arange(8))
    test = friedman(np.transpose([np.arange(8), other]))
    assert (test.p, test.method) == (pytest.approx(expected, abs=0.002), "sampled")
    assert test.p_chi_square > 0.05 > expected


def test_with_many_blocks_friedmans_p_is_the_chi_squares():
    scores = np.random.default_rng(0).random((8, 30))
    assert friedman(scores).p == stats.friedmanchisquare(*scores).pvalue
