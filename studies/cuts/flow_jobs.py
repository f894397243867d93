"""Hands out the power flows and gradients of each round, and gathers what comes back."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...data.network import Complexes, Floats
from ...data.security.cuts import CutSet
from ...data.security.quantities import Action
from ...data.study import Study
from ..running.batches import batches
from ..running.workers import Runner
from .assessment import Assessment, optimised_actions
from .cut_selection import Selection
from .jobs import Linearise, PriceLoads, ScenarioSolution, ScreenOutages
from .limits.penalties import Pricing
from .outages.cut_rows import joined_rows
from .outages.records import Actions, CutRows, Screening
from .outages.screening import packed, unpacked

_JOB_SIZE = 400_000  # outages times buses: about half a second
_ENTRIES = 25_000  # in all of a scenario's rows, beside their base-case terms
_LEAST_ENTRIES, _MOST_ENTRIES = 12, 200  # in one row
_LEAST_LIKELIHOOD = 1e-6  # of the largest; shedding that cost nothing would have no one value


class FlowJobs:
    """Splits the work on a scenario's outages into jobs, whose size the grid alone sets."""

    def __init__(self, study: Study, run: Runner) -> None:
        self._run = run
        self._buses = len(study.network.buses)
        self._likelihoods = study.security.likelihoods
        self._per_job = max(_JOB_SIZE // self._buses, 8)

    def screenings(
        self,
        solution: ScenarioSolution,
        cut_set: CutSet,
        outages: Sequence[int],
        pricing: Pricing,
        earlier: Actions = (),
        is_hasty: bool = False,
    ) -> Iterator[Screening]:
        """Runs the outages at a solution, and yields a screening for each job.

        The search for a corrective action starts from the optimiser's, or else the `earlier` one.
        """
        suggested = unpacked(earlier) | optimised_actions(cut_set, solution)
        return self._run(
            ScreenOutages(solution.point, tuple(batch), pricing, _only(suggested, batch), is_hasty)
            for batch in batches(outages, self._per_job)
        )

    def cut_rows(
        self, assessment: Assessment, selection: Selection, pricing: Pricing, reach: Floats
    ) -> CutRows:
        """Takes the selected cuts at the assessment's point. `reach` is as in `Linearise`."""
        limits = selection.limits_by_outage
        actions = unpacked(assessment.screening.actions)
        count = sum(map(len, limits.values()))
        most_entries = int(np.clip(_ENTRIES // max(2 * count, 1), _LEAST_ENTRIES, _MOST_ENTRIES))
        # The first job takes the pooled cuts too, so there is one even with no outage.
        outages_by_job = batches(list(limits), self._per_job // 2) or [[]]
        jobs = [
            Linearise(
                assessment.solution.point,
                tuple((outage, tuple(limits[outage])) for outage in outages),
                tuple(selection.pooled) if number == 0 else (),
                _only(actions, outages),
                self._shedding_prices(outages, pricing),
                most_entries,
                reach,
            )
            for number, outages in enumerate(outages_by_job)
        ]
        return joined_rows(list(self._run(jobs)))

    def load_prices(self, assessment: Assessment, pricing: Pricing) -> Complexes:
        """What the outages add to the objective for each p.u. of P + jQ at each bus."""
        prices: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for cut, price in assessment.binding(pricing):
            prices[cut.outage][cut.limit] += price
        actions = unpacked(assessment.screening.actions)
        jobs = [
            PriceLoads(
                assessment.solution.point,
                tuple((k, tuple(prices[k]), np.array(list(prices[k].values()))) for k in outages),
                _only(actions, outages),
                self._shedding_prices(outages, pricing),
                assessment.cut_set.reach,
            )
            for outages in batches(sorted(prices), self._per_job)
        ]
        return sum(self._run(jobs), np.zeros(self._buses, complex))

    def _shedding_prices(self, outages: Sequence[int], pricing: Pricing) -> tuple[float, ...]:
        weights = np.maximum(self._likelihoods, _LEAST_LIKELIHOOD * self._likelihoods.max())
        return tuple((pricing.shedding * weights[list(outages)]).tolist())


def _only(actions: Mapping[int, Action], outages: Sequence[int]) -> Actions:
    """The actions of those outages, packed for a job."""
    return packed({outage: actions[outage] for outage in outages if outage in actions})
