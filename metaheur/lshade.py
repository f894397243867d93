"""Success-history differential evolution with a shrinking population."""

import numpy as np
from pydantic import Field

from ..data.network import Floats
from .shared.population import Population, evaluated
from .shared.search import Algorithm, Moves, Run
from .shared.steps import partners, ramp

_LAST_POPULATION = 4
_SPREAD = 0.1  # of F and CR about the remembered means


class LSHADE(Algorithm):
    """L-SHADE of Tanabe and Fukunaga (2014).

    The paper was not available. The steps and values are those of copies of Tanabe's code, in
    which the parents that lose go to the archive. He starts with 18 members for each gene, on
    10,000 evaluations for each. Here it starts so large that its mean over the budget is the
    population that every algorithm gets. Successes are weighted by the fall in score, so those
    that lessen a violation outweigh the rest.
    """

    name = "lshade"

    memory: int = Field(6, ge=1, le=10_000, description="Pairs of F and CR that are remembered")
    p: float = Field(0.11, gt=0, le=1, description="Share of the best members that lead a mutant")
    archive: float = Field(2.6, ge=0, le=100, description="Size of the archive, in populations")

    def moves(self, run: Run) -> Moves:
        members = yield from evaluated(run, run.first_population())
        if more := run.population - _LAST_POPULATION:
            members = members.joined((yield from evaluated(run, run.uniform(more))))
        first = len(members.scores)
        means = np.full((self.memory, 2), 0.5)
        slot = 0
        archive = members.positions[:0]
        while True:
            f, cr = _drawn(run.rng, means, len(members.scores))
            tried = yield from evaluated(run, self._trials(run, members, archive, f, cr))
            if (won := tried.scores < members.scores).any():
                gains = members.scores[won] - tried.scores[won]
                means[slot] = _remembered(means[slot], f[won], cr[won], gains)
                slot = (slot + 1) % self.memory
                archive = np.r_[archive, members.positions[won]]
            size = int(ramp(run, first, _LAST_POPULATION) + 0.5)
            members = members.bettered_by(tried).fittest(size)
            archive = archive[run.rng.permutation(len(archive))[: int(self.archive * size + 0.5)]]

    def _trials(
        self, run: Run, members: Population, archive: Floats, f: Floats, cr: Floats
    ) -> Floats:
        """The trials of current-to-pbest/1/bin.

        A gene that leaves the box stops halfway to its wall.
        """
        x = members.positions
        rng = run.rng
        every = np.arange(len(x))
        pool = np.r_[x, archive]
        leaders = members.fittest(max(int(self.p * len(x) + 0.5), 2)).positions
        leader = leaders[rng.integers(len(leaders), size=len(x))]
        (plus,) = partners(rng, len(x), 1)
        minus = rng.integers(len(pool) - 2, size=len(x))
        for taken in np.sort([every, plus], axis=0):
            minus += minus >= taken
        mutant = x + f[:, None] * (leader - x + x[plus] - pool[minus])
        wall = run.box.clip(mutant)
        crossed = rng.random(x.shape) < cr[:, None]
        crossed[every, rng.integers(x.shape[1], size=len(x))] = True
        return np.where(crossed, np.where(wall == mutant, mutant, (wall + x) / 2), x)


def _drawn(rng: np.random.Generator, means: Floats, count: int) -> tuple[Floats, Floats]:
    """F from a Cauchy distribution cut off at 0, and CR from a normal one. Both end at 1."""
    mean_f, mean_cr = means[rng.integers(len(means), size=count)].T
    least = np.arctan(-mean_f / _SPREAD)
    f = mean_f + _SPREAD * np.tan(np.pi / 2 - (np.pi / 2 - least) * rng.random(count))
    cr = np.clip(mean_cr + _SPREAD * rng.standard_normal(count), 0, 1)
    return np.minimum(f, 1), np.nan_to_num(cr)


def _remembered(old: Floats, f: Floats, cr: Floats, gains: Floats) -> tuple[float, float]:
    """The weighted Lehmer means of the F and CR that succeeded.

    Once only CR = 0 succeeds, NaN keeps this slot at 0 for good.
    """
    ended = np.isnan(old[1]) or not gains @ cr
    return gains @ f**2 / (gains @ f), np.nan if ended else gains @ cr**2 / (gains @ cr)
