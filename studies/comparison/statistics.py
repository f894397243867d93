"""Nonparametric tests on scores [algorithm, run]. Runs with one number share a seed."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from ...data.network import Floats


def mean_ranks(scores: Floats) -> Floats:
    """Friedman's: 1 is the best."""
    return stats.rankdata(scores, axis=0).mean(axis=1)


def wilcoxon_pairs(
    names: Sequence[str], scores: Floats, against: str | None = None
) -> list[dict[str, Any]]:
    """Two-sided signed-rank tests, with Holm's correction over all that are made.

    They are of every pair, or of `against` and each of the others.
    """
    pairs = list(combinations(range(len(names)), 2))
    if against is not None:
        pairs = [(names.index(against), k) for k, name in enumerate(names) if name != against]
    ranks = [_signed_ranks(scores[one] - scores[other]) for one, other in pairs]
    p = np.array([_signed_rank_p(signed) for signed in ranks])
    leans = [sum(signed) for signed in ranks]
    return [
        {"pair": [names[one], names[other]], "p": raw, "p_holm": corrected}
        | {"better": None if corrected >= 0.05 else names[other if lean > 0 else one]}
        for (one, other), raw, corrected, lean in zip(pairs, p, holm(p), leans, strict=True)
    ]


def _signed_ranks(gaps: Floats) -> tuple[float, ...]:
    """All that the test and its direction depend on. A gap of zero counts for neither."""
    gaps = np.sort(gaps[gaps != 0])
    return tuple((np.sign(gaps) * stats.rankdata(np.abs(gaps))).tolist())


@lru_cache(maxsize=1024)  # with ties SciPy tries every sign, which can take a second
def _signed_rank_p(ranks: tuple[float, ...]) -> float:
    return float(stats.wilcoxon(ranks).pvalue) if len(ranks) > 1 else 1.0


def holm(p: Floats) -> Floats:
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return corrected
