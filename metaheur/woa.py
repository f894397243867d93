"""Whale optimisation algorithm."""

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .shared.population import evaluated
from .shared.search import Algorithm, Moves, Run
from .shared.steps import SpiralShape, ramp


class WOA(Algorithm):
    """Mirjalili and Lewis (2016), equations 2.1 to 2.8, read in a translation of their section 2.

    There A and C are vectors, so each gene has its own, and |A| < 1 is tested for each. The
    spiral's l is one number in −1..1. Copies of the authors' code take one A and one C for a whale,
    which moves all its genes the same way and does far worse: `per_gene=0` is close to that.
    """

    name = "woa"

    a: float = Field(2.0, gt=0, le=100, description="Coefficient a at the start; it falls to 0")
    b: SpiralShape = 1.0
    per_gene: int = Field(1, ge=0, le=1, description="0 gives a whale one A and C for all genes")

    def moves(self, run: Run) -> Moves:
        pod = yield from evaluated(run, run.first_population())
        while True:
            pod = yield from evaluated(run, self._hunted(run, pod.positions))

    def _hunted(self, run: Run, x: Floats) -> Floats:
        r1, r2 = run.rng.random((2, len(x), x.shape[1] if self.per_gene else 1))
        turn, choice = run.rng.random((2, len(x), 1))
        a = ramp(run, self.a, 0) * (2 * r1 - 1)
        t = 2 * turn - 1
        prey = np.where(np.abs(a) < 1, run.best, x[run.rng.integers(len(x), size=len(x))])
        spiral = run.best + np.abs(run.best - x) * np.exp(self.b * t) * np.cos(2 * np.pi * t)
        return np.where(choice < 0.5, prey - a * np.abs(2 * r2 * prey - x), spiral)
