"""Does the jobs of a round that need only power flows."""

from functools import lru_cache

import numpy as np

from ...data.derived.states import in_emergency, in_scenario
from ...data.network import Complexes
from ...data.study import Study
from ...models.user.extensions import Extensions
from .jobs import Linearise, PriceLoads, ScreenOutages
from .limits.user_limits import UserConstraintModel
from .outages.analysis import OutageAnalysis, analysis_of
from .outages.corrective_action import Corrector
from .outages.cut_rows import CutBuilder, joined_rows
from .outages.records import BaseCase, CutRows, Screening
from .outages.screening import screen, unpacked


class FlowWorker:
    """Screens outages and takes cuts. It keeps its latest base case, which many jobs share."""

    def __init__(self, study: Study, extensions: Extensions) -> None:
        self._study = study
        self._extensions = extensions
        self._latest: tuple[object, OutageAnalysis] | None = None
        self.rules = lru_cache(maxsize=4)(self._user_constraints)

    def __call__(
        self, job: ScreenOutages | Linearise | PriceLoads
    ) -> Screening | CutRows | Complexes:
        analysis = self.analysis(job.point)
        if isinstance(job, ScreenOutages):
            corrector = Corrector(analysis, job.pricing, job.is_hasty)
            return screen(analysis, job.outages, corrector, job.suggested)
        if isinstance(job, Linearise):
            return _cut_rows(analysis, job)
        return _load_prices(analysis, job)

    def analysis(self, point: BaseCase) -> OutageAnalysis:
        """Prepares a base case for its outages, unless it is the same as the last one."""
        controls = point.operating_point
        arrays = b"".join(np.asarray(part).tobytes() for part in (*controls[:5], controls.buses))
        others = point.scenario, point.sites, point.sizes, point.is_relaxed
        key = arrays, others, controls.devices, controls.load_factor
        if self._latest is None or self._latest[0] != key:
            self._latest = key, analysis_of(self._study, point, self.rules(point.scenario))
        return self._latest[1]

    def _user_constraints(self, scenario: int) -> UserConstraintModel | None:
        if not self._extensions.outage_constraints:
            return None
        state = in_scenario(self._study, self._study.planning.scenarios[scenario])
        return UserConstraintModel(in_emergency(state, self._study.security), self._extensions)


def _cut_rows(analysis: OutageAnalysis, job: Linearise) -> CutRows:
    builder = CutBuilder(analysis, job.most_entries, job.reach)
    actions = unpacked(job.actions)
    by_outage = [
        builder.rows(outage, actions.get(outage, {}), limits, shedding)
        for (outage, limits), shedding in zip(job.by_outage, job.shedding, strict=True)
    ]
    pooled = CutRows(tuple(map(builder.pooled, job.pooled)))
    return joined_rows([*by_outage, pooled])


def _load_prices(analysis: OutageAnalysis, job: PriceLoads) -> Complexes:
    builder = CutBuilder(analysis, 0, job.reach)
    actions = unpacked(job.actions)
    total = np.zeros(len(analysis.engine.study.network.buses), complex)
    for (outage, limits, prices), shedding in zip(job.by_outage, job.shedding, strict=True):
        total += builder.load_prices(outage, actions.get(outage, {}), limits, prices, shedding)
    return total
