"""Nonparametric tests on scores [algorithm, run]. Runs with one number share a seed."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy import stats

from ...data.network import Floats
from ..results.records.compare import WilcoxonTest

_LEVEL = 0.05  # of significance


def mean_ranks(scores: Floats) -> Floats:
    """Each algorithm's Friedman rank: its mean rank over the runs, where 1 is the best."""
    return stats.rankdata(scores, axis=0).mean(axis=1)


def wilcoxon_pairs(
    names: Sequence[str], scores: Floats, against: str | None = None
) -> list[WilcoxonTest]:
    """Two-sided signed-rank tests, with Holm's correction over all that are made.

    They are of every pair, or of `against` and each of the others.
    """
    pairs = list(combinations(range(len(names)), 2))
    if against is not None:
        pairs = [(names.index(against), k) for k, name in enumerate(names) if name != against]
    ranks = [_signed_ranks(scores[one] - scores[other]) for one, other in pairs]
    p = np.array([_signed_rank_p(signed) for signed in ranks])
    tests = []
    for (one, other), signed, raw, corrected in zip(pairs, ranks, p, holm(p), strict=True):
        lower = names[other if sum(signed) > 0 else one]
        better = None if corrected >= _LEVEL else lower
        pair = names[one], names[other]
        tests.append(WilcoxonTest(pair=pair, p=raw, p_holm=corrected, better=better))
    return tests


def _signed_ranks(gaps: Floats) -> tuple[float, ...]:
    """Ranks the gaps by size, and gives each rank its gap's sign. A gap of zero is left out."""
    gaps = np.sort(gaps[gaps != 0])
    return tuple((np.sign(gaps) * stats.rankdata(np.abs(gaps))).tolist())


@lru_cache(maxsize=1024)  # with ties SciPy tries every sign, which can take a second
def _signed_rank_p(ranks: tuple[float, ...]) -> float:
    return float(stats.wilcoxon(ranks).pvalue) if len(ranks) > 1 else 1.0


def holm(p: Floats) -> Floats:
    """The p-values with Holm's correction for making all these tests at once."""
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return corrected
