"""Runs rows of a profile that were not searched, with the sites and sizes fixed."""

import math
from collections.abc import Iterable

import numpy as np

from ...data.derived.pieces import pieces_of
from ...data.derived.representative import net_load
from ...data.network import Floats, Ints
from ...data.plan import Sizes
from ...data.study import Study
from ...models.coupling.state import LEAST_SIZE
from ..jobs.coordinator import Coordinator
from ..operation.scenario_table import ScenarioTable, merged
from ..operation.scenarios import LEAST_SEARCH, operate_all
from ..running.batches import batches
from ..security.working_set import WorkingSet
from .layouts import Layout, scenario_budget

_ROWS_A_JOB = 32


def oddness(study: Study) -> Floats:
    """MW by which each row's net load lies from the median."""
    assert study.planning.profile is not None
    net = net_load(study.network, study.planning.profile)
    return np.abs(net - np.median(net))


class Rows:
    """`working_set` is that of the search, and `stand_ins` has the searched row for each row.

    A ledger keeps in full only the first row and the searched ones, unless it `keeps_all`.
    """

    def __init__(
        self,
        coordinator: Coordinator,
        working_set: WorkingSet,
        stand_ins: Ints,
        budget: int | None,
        keeps_all: bool,
    ) -> None:
        self._session = coordinator
        self._study = coordinator.study
        self._working_set = working_set
        self._stand_ins = stand_ins
        self._count = len(stand_ins)
        self._budget = budget
        self._left = self._count - len(working_set.scope.scenarios)
        self._kept = frozenset(
            range(self._count) if keeps_all else [0, *working_set.scope.scenarios]
        )

    def completed(self, layout: Layout, *hints: ScenarioTable) -> ScenarioTable:
        """The layout's ledger on every row. It stops at the first rows that fail."""
        rest = np.setdiff1d(np.arange(self._count), layout.ledger.scenarios)
        if not len(rest):
            return layout.ledger
        return merged([layout.ledger, self.run(layout, layout.ledger.sizes, rest, *hints)])

    def run(
        self, layout: Layout, sizes: Sizes, rows: Ints, *hints: ScenarioTable, brief: bool = False
    ) -> ScenarioTable:
        """With the layout's devices at those sizes. It stops at the first rows that fail.

        `hints` have pieces and steps that are worth a try. If `brief`, few others get one.
        """
        margin = LEAST_SIZE * self._study.network.base_mva  # or the row that set a size has no room
        roomy = tuple(tuple(mva + margin for mva in converters) for converters in sizes)
        fixed = self._working_set.scope._replace(
            sizes=roomy, sizes_fixed=True, most_investment=math.inf
        )
        working_set = self._working_set._replace(scope=fixed).with_outages(layout.ledger.binding())
        searched = scenario_budget(self._study, working_set.scope, self._budget) * len(
            fixed.scenarios
        )
        budget = min(searched // self._left, self._budget or searched)
        if brief or budget < LEAST_SEARCH:  # steps can be rounded, but pieces must be searched
            budget = LEAST_SEARCH if pieces_of(self._study) else 1
        ledgers = []
        for ledger in self._operated(working_set, layout.sites, rows, budget, *hints):
            ledgers.append(ledger)
            if ledger.failed:
                break
        return merged(ledgers)

    def without_devices(
        self, bare: ScenarioTable, rows: Ints, choices: ScenarioTable
    ) -> ScenarioTable:
        """Those rows again, with just the pieces and steps of `choices`. Some may fail."""
        working_set = self._working_set.with_outages(bare.binding())
        return merged(list(self._operated(working_set, (), rows, 0, choices)))

    def _operated(
        self,
        working_set: WorkingSet,
        sites: tuple[int, ...],
        rows: Ints,
        budget: int,
        *hints: ScenarioTable,
    ) -> Iterable[ScenarioTable]:
        groups = self._groups(rows)
        return operate_all(self._session, working_set, sites, groups, budget, self._kept, *hints)

    def _groups(self, rows: Ints) -> list[list[int]]:
        """Like rows together, since each starts from the last. The likeliest to fail go first."""
        profile = self._study.planning.profile
        if profile is None:
            return [[row] for row in rows.tolist()]
        net = net_load(self._study.network, profile)[rows]
        ordered = rows[np.lexsort((net, self._stand_ins[rows]))].tolist()
        groups = [list(group) for group in batches(ordered, _ROWS_A_JOB)]
        odd = oddness(self._study)
        return sorted(groups, key=lambda group: -odd[group].max())
