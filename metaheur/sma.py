"""Slime mould algorithm."""

import math

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .shared.population import Population, evaluated
from .shared.search import Algorithm, Moves, Run


class SMA(Algorithm):
    """Li et al. (2020), equations 2.1 to 2.7; used by Nusair et al. (2021).

    The paper was not available. The equations are those of the authors' own code, which cites
    them by number. That code restarts a member with one random number for all genes, which puts
    it on the box's diagonal; here each gene has its own. All members move at once, not in turn.

    Equation 2.1 shrinks a gene towards 0 with chance 1 − tanh|score − best|, so the search
    depends on the origin and on the objective's unit. An infeasible score acts as a very large
    penalty would: while there is one, the weights of the feasible members are 1.
    """

    name = "sma"

    z: float = Field(0.03, ge=0, le=1, description="Chance that a member restarts at random")

    def moves(self, run: Run) -> Moves:
        mould = yield from evaluated(run, run.first_population())
        while True:
            mould = yield from evaluated(run, self._grown(run, mould))

    def _grown(self, run: Run, mould: Population) -> Floats:
        x = mould.positions
        rng = run.rng
        left = 1 - run.progress
        r, vb, vc, branch = rng.random((4, *x.shape))
        weight = 1 + r * _smell(mould.scores)[:, None]
        xa, xb = x[rng.integers(len(x), size=(2, *x.shape)), np.arange(x.shape[1])]
        approach = run.best + math.atanh(left) * (2 * vb - 1) * (weight * xa - xb)
        p = np.tanh(mould.scores - run.best_score)[:, None]
        moved = np.where(branch < p, approach, left * (2 * vc - 1) * x)
        return np.where(rng.random((len(x), 1)) < self.z, run.uniform(len(x)), moved)


def _smell(scores: Floats) -> Floats:
    """The logarithm of equation 2.5: positive in the better half, negative in the other."""
    order = scores.argsort(kind="stable")
    behind = scores - scores[order[0]]
    smell = np.log10(behind / (behind[order[-1]] or 1.0) + 1)
    smell[order[len(order) // 2 :]] *= -1
    return smell
