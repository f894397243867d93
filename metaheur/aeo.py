"""Artificial ecosystem-based optimisation."""

import numpy as np

from ..data.network import Floats
from .shared.population import evaluated, greedy
from .shared.search import Algorithm, Moves, Run


class AEO(Algorithm):
    """Zhao et al. (2020); used by Nusair et al. (2021). It has no parameters.

    Neither the paper nor its authors' code was available. The equations are those of the AEO in
    Izci et al.'s code (2021), without their Nelder-Mead step. A chained comparison there never
    lets a consumer be an omnivore; here the three diets are equally likely. As there, the
    decomposition factor is, with equal chance, one number for a member or one for each gene.
    Moves that leave the box are clipped.
    """

    name = "aeo"

    def moves(self, run: Run) -> Moves:
        chain = yield from evaluated(run, run.first_population())
        while True:
            chain = chain[np.argsort(-chain.scores, kind="stable")]  # the worst is the producer
            chain = yield from greedy(run, chain, _fed(run, chain.positions))
            chain = yield from greedy(run, chain, _decomposed(run, chain.positions))


def _fed(run: Run, x: Floats) -> Floats:
    """Production and consumption, for members ordered from worst to best."""
    rng = run.rng
    a = (1 - run.progress) * rng.random()
    producer = (1 - a) * x[-1] + a * run.uniform(1)[0]
    diet, mix, pick = rng.random((3, len(x)))
    plants = np.where(diet < 1 / 3, 1.0, np.where(diet < 2 / 3, 0.0, mix))[:, None]
    plants[1] = 1  # the first consumer has no other to eat
    prey = x[1 + (pick * (np.arange(len(x)) - 1)).astype(np.intp)]  # a worse consumer
    u, v = rng.standard_normal((2, *x.shape))
    fed = x + 0.5 * u / np.abs(v) * (x - plants * producer - (1 - plants) * prey)
    fed[0] = producer
    return fed


def _decomposed(run: Run, x: Floats) -> Floats:
    r, double, shared = run.rng.random((3, len(x), 1))
    u = run.rng.standard_normal(x.shape)
    d = 3 * np.where(shared < 0.5, u[:, :1], u)
    e = r * np.where(double < 0.5, 2, 1) - 1
    h = 2 * r - 1
    return run.best + d * (e * run.best - h * x)
