"""Hands out the power flows and gradients of each round, and gathers what comes back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ...data.network import Complexes, Floats
from ...data.security.cuts import POOLED, CutSet
from ...data.security.quantities import Action
from ...data.study import Study
from ..running.batches import batches
from .assessment import Assessment, actions_of
from .cut_selection import Choice, choose
from .cut_set import guide_of, trusted
from .estimate import Estimate, estimate_of
from .flow_worker import joined_rows
from .jobs import Linearise, PriceLoads, ScenarioSolution, ScreenOutages
from .limits.penalties import Pricing
from .outages.cut_rows import CutRows
from .outages.screening import Actions, Screening, merged, packed, unpacked
from .trust_region import TrustRegion

Runner = Callable[[Iterable[Any]], Iterator[Any]]

_JOB_SIZE = 400_000  # outages times buses: about half a second
_ENTRIES = 25_000  # in all of a scenario's rows, beside their anchors
_LEAST_ENTRIES, _MOST_ENTRIES = 12, 200  # in one row
_LEAST_LIKELIHOOD = 1e-6  # of the largest; shedding that cost nothing would have no one value


class FlowJobs:
    """Hands out the power flows of a study's scenarios, in jobs whose size the grid alone sets."""

    def __init__(self, study: Study, run: Runner) -> None:
        self._study = study
        self._run = run
        self._likelihoods = study.security.likelihoods
        self._per_job = max(_JOB_SIZE // len(study.network.buses), 8)

    def examined(
        self,
        dispatch: ScenarioSolution,
        guide: CutSet,
        outages: Sequence[int],
        tariff: Pricing,
        earlier: Actions = (),
        is_hasty: bool = False,
    ) -> Iterator[Screening]:
        """The optimiser's own actions are tried first, and those of the round before."""
        suggested = unpacked(earlier) | actions_of(guide.levers, dispatch)
        jobs = (
            ScreenOutages(dispatch.point, tuple(own), tariff, _of(suggested, own), is_hasty)
            for own in batches(outages, self._per_job)
        )
        return self._run(jobs)

    def assessment(
        self,
        dispatch: ScenarioSolution,
        guide: CutSet,
        parts: Sequence[Screening],
        earlier: Estimate | None,
    ) -> Assessment:
        screening = merged(parts)
        study = self._study
        estimate = estimate_of(screening, len(self._likelihoods), study.network.base_mva, earlier)
        return Assessment(dispatch, guide, screening, estimate)

    def choice(self, assessment: Assessment, tariff: Pricing) -> Choice:
        binding = [
            (cut.outage, cut.limit) for cut, _ in assessment.binding(tariff) if cut.outage != POOLED
        ]
        acted = {outage for outage, _, _ in assessment.screening.actions}
        entries = assessment.estimate.entries
        # An outage that sheds load sits on the limits that make it.
        is_cause = (assessment.estimate.shed[entries.outage] > 0) & (entries.excess > -1e-4)
        binding += zip(
            entries.outage[is_cause].tolist(), entries.limit[is_cause].tolist(), strict=True
        )
        choice = choose(entries, binding, acted, tariff, self._likelihoods)
        shedding = np.flatnonzero(assessment.estimate.shed).tolist()
        return choice._replace(watched=sorted({*choice.watched, *shedding}))

    def guide(
        self,
        assessment: Assessment,
        choice: Choice,
        trust: TrustRegion | None,
        tariff: Pricing,
        care: float,
        spare: float,
    ) -> CutSet:
        """Takes the cuts anew at the track's point. `care` scales the margins in hard limits."""
        dispatch = assessment.solution
        actions = unpacked(assessment.screening.actions)
        radius = dispatch.span if trust is None else trust.radius
        reach = radius[: len(self._study.network.generators)]
        rows = self._rows(dispatch, choice, actions, tariff, reach)
        guide = guide_of(rows, assessment, choice, tariff, self._likelihoods, care, spare)
        guide = guide._replace(reach=reach)
        return guide if trust is None else trusted(guide, dispatch, trust)

    def load_prices(self, assessment: Assessment, tariff: Pricing) -> Complexes:
        """In the objective, for each p.u. of P + jQ at each bus."""
        prices: dict[int, dict[int, float]] = {}
        for cut, price in assessment.binding(tariff):
            if cut.outage != POOLED:
                own = prices.setdefault(cut.outage, {})
                own[cut.limit] = own.get(cut.limit, 0.0) + price
        jobs = [
            PriceLoads(
                assessment.solution.point,
                tuple((k, tuple(prices[k]), np.array(list(prices[k].values()))) for k in outages),
                _of(unpacked(assessment.screening.actions), outages),
                self._shedding(outages, tariff),
                assessment.guide.reach,
            )
            for outages in batches(sorted(prices), self._per_job)
        ]
        return sum(self._run(jobs), np.zeros(len(self._study.network.buses), complex))

    def _rows(
        self,
        dispatch: ScenarioSolution,
        choice: Choice,
        actions: dict[int, Action],
        tariff: Pricing,
        reach: Floats,
    ) -> CutRows:
        count = sum(map(len, choice.own.values()))
        most = int(np.clip(_ENTRIES // max(2 * count, 1), _LEAST_ENTRIES, _MOST_ENTRIES))
        jobs = [
            Linearise(
                dispatch.point,
                tuple((k, tuple(choice.own[k])) for k in outages),
                tuple(choice.pools) if number == 0 else (),
                _of(actions, outages),
                self._shedding(outages, tariff),
                most,
                reach,
            )
            for number, outages in enumerate(batches(list(choice.own), self._per_job // 2) or [[]])
        ]
        return joined_rows(list(self._run(jobs)))

    def _shedding(self, outages: Sequence[int], tariff: Pricing) -> tuple[float, ...]:
        counts = np.maximum(self._likelihoods, _LEAST_LIKELIHOOD * self._likelihoods.max())
        return tuple((tariff.shedding * counts[list(outages)]).tolist())


def _of(actions: dict[int, Action], outages: Sequence[int]) -> Actions:
    return packed({k: actions[k] for k in outages if k in actions})
