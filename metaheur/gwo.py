"""Grey wolf optimizer."""

from pydantic import Field

from .shared.population import evaluated
from .shared.search import Algorithm, Moves, Run
from .shared.steps import ramp


class GWO(Algorithm):
    """Mirjalili et al. (2014), equations 3.3 to 3.7; used by Nusair et al. (2021).

    The paper was not available. The equations are those of copies of the authors' code, which
    cites them by number. The leaders α, β and δ are the three best positions found so far, so a
    deposed leader steps down one rank.
    """

    name = "gwo"

    a: float = Field(2.0, gt=0, le=100, description="Coefficient a at the start; it falls to 0")

    def moves(self, run: Run) -> Moves:
        pack = yield from evaluated(run, run.first_population())
        leaders = pack.fittest(3)
        while True:
            x = pack.positions
            lead = leaders.positions[:, None]
            r1, r2 = run.rng.random((2, 3, *x.shape))
            steps = ramp(run, self.a, 0) * (2 * r1 - 1) * abs(2 * r2 * lead - x)
            pack = yield from evaluated(run, (lead - steps).sum(axis=0) / 3)
            leaders = leaders.joined(pack).fittest(3)
