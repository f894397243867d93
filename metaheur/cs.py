"""Cuckoo search."""

from pydantic import Field

from ..data.network import Floats
from .shared.population import evaluated, greedy
from .shared.search import Algorithm, Moves, Run
from .shared.steps import LevyIndex, LevyScale, flight, partners


class CS(Algorithm):
    """Yang and Deb (2009), as in Khelifi et al. (2018), equations 15 and 16.

    Khelifi gives no values. Those here, the order (a Lévy flight, then the local walk, each kept
    unless worse) and the flight's scale, α times the offset from the best nest, follow copies of
    Yang's code; the 2009 paper was not consulted. The step size s is uniform in 0..1 for each
    nest. A gene walks with chance pa, as equation 15 has it. The code uses 1 − pa: `cs:pa=0.75`.
    """

    name = "cs"

    pa: float = Field(0.25, ge=0, le=1, description="Chance that a gene takes the local walk")
    alpha: LevyScale = 0.01
    beta: LevyIndex = 1.5

    def moves(self, run: Run) -> Moves:
        nests = yield from evaluated(run, run.first_population())
        while True:
            nests = yield from greedy(run, nests, self._flown(run, nests.positions))
            nests = yield from greedy(run, nests, self._walked(run, nests.positions))

    def _flown(self, run: Run, x: Floats) -> Floats:
        return flight(run, x, self.alpha, self.beta)

    def _walked(self, run: Run, x: Floats) -> Floats:
        j, k = partners(run.rng, len(x), 2)
        walks = run.rng.random(x.shape) < self.pa
        return x + run.rng.random((len(x), 1)) * walks * (x[j] - x[k])
