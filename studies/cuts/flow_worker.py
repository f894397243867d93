"""Does the jobs that need only power flows. Each worker has one, and keeps its latest scene."""

from functools import lru_cache

import numpy as np

from ...data.derived.states import in_emergency, in_scenario
from ...data.network import Complexes
from ...data.study import Study
from ...models.user.extensions import Extensions
from .jobs import Linearise, PriceLoads, ScreenOutages
from .limits.user_limits import OwnRules
from .outages.analysis import BaseCase, OutageAnalysis, analysis_of
from .outages.corrective_action import Corrector
from .outages.cut_rows import CutBuilder, CutRows
from .outages.screening import Screening, screen, unpacked


class FlowWorker:
    def __init__(self, study: Study, extensions: Extensions) -> None:
        self._study = study
        self._extensions = extensions
        self._latest: tuple[object, OutageAnalysis] | None = None
        self.rules = lru_cache(maxsize=4)(self._new_rules)

    def __call__(
        self, job: ScreenOutages | Linearise | PriceLoads
    ) -> Screening | CutRows | Complexes:
        analysis = self.analysis(job.point)
        if isinstance(job, ScreenOutages):
            return screen(
                analysis, job.outages, Corrector(analysis, job.tariff, job.is_hasty), job.suggested
            )
        return _rows(analysis, job) if isinstance(job, Linearise) else _load_prices(analysis, job)

    def analysis(self, point: BaseCase) -> OutageAnalysis:
        operation = point.operation
        arrays = b"".join(np.asarray(part).tobytes() for part in (*operation[:5], operation.buses))
        others = point.scenario, point.sites, point.sizes, point.is_relaxed
        key = arrays, others, operation.devices, operation.load_factor
        if self._latest is None or self._latest[0] != key:
            self._latest = key, analysis_of(self._study, point, self.rules(point.scenario))
        return self._latest[1]

    def _new_rules(self, scenario: int) -> OwnRules | None:
        if not self._extensions.outage_constraints:
            return None
        state = in_scenario(self._study, self._study.planning.scenarios[scenario])
        return OwnRules(in_emergency(state, self._study.security), self._extensions)


def _rows(analysis: OutageAnalysis, job: Linearise) -> CutRows:
    cutter = CutBuilder(analysis, job.most, job.reach)
    actions = unpacked(job.actions)
    parts = [
        cutter.rows(outage, actions.get(outage, {}), limits, price)
        for (outage, limits), price in zip(job.own, job.shedding, strict=True)
    ]
    return joined_rows([*parts, CutRows(tuple(map(cutter.pooled, job.pooled)))])


def joined_rows(parts: list[CutRows]) -> CutRows:
    return CutRows(
        *(
            tuple(item for own in kind for item in own)
            for kind in zip(CutRows(), *parts, strict=True)
        )
    )


def _load_prices(analysis: OutageAnalysis, job: PriceLoads) -> Complexes:
    cutter = CutBuilder(analysis, 0, job.reach)
    actions = unpacked(job.actions)
    total = np.zeros(len(analysis.engine.study.network.buses), complex)
    for (outage, limits, prices), shedding in zip(job.own, job.shedding, strict=True):
        total += cutter.by_load(outage, actions.get(outage, {}), limits, prices, shedding)
    return total
