"""Runs rows of a profile that were not searched, with the sites and sizes fixed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...data.derived.pieces import pieces_of
from ...data.network import Ints
from ...data.plan import Sizes
from ...models.coupling.sizes import LEAST_SIZE
from ..jobs.coordinator import Coordinator
from ..operation.representative import mw_from_median, net_load
from ..operation.run_scenarios import LEAST_SEARCH, run_in_groups
from ..operation.scenario_table import ScenarioTable, merged
from ..running.batches import batches
from ..security.working_set import WorkingSet
from .layouts import Layout, scenario_budget, state_count
from .row_progress import counted

MOST_FILES = 200  # states that all get a case file
_ROWS_A_JOB = 32


@dataclass(frozen=True)
class RowRunner:
    """Runs rows with what the search has learnt, which is in its `working_set`.

    `stand_ins` has the searched row that stands for each row. The operating points of only the
    first row and the searched ones are kept, unless the study has few states.
    """

    coordinator: Coordinator
    working_set: WorkingSet
    stand_ins: Ints
    rows: Ints  # all but those that have been set aside

    def complete(self, layout: Layout, *hints: ScenarioTable) -> ScenarioTable:
        """Runs the rows that the layout's table lacks, up to the first that fail."""
        rest = np.setdiff1d(self.rows, layout.table.scenarios)
        if not len(rest):
            return layout.table
        return merged(layout.table, self.run(layout, layout.table.sizes, rest, *hints))

    def run(
        self, layout: Layout, sizes: Sizes, rows: Ints, *hints: ScenarioTable, brief: bool = False
    ) -> ScenarioTable:
        """Runs the rows with the layout's devices at those sizes, up to the first that fail.

        `hints` have choices that are worth a try. If `brief`, few others get one.
        """
        study = self.coordinator.study
        margin = LEAST_SIZE * study.network.base_mva  # or the row that set a size would not fit it
        sizes = tuple(tuple(mva + margin for mva in converters) for converters in sizes)
        scope = self.working_set.scope._replace(
            sizes=sizes, sizes_fixed=True, most_investment=math.inf
        )
        working_set = self.working_set._replace(scope=scope).with_outages(layout.table.binding())
        tables = []
        for table in self._in_groups(working_set, layout.sites, rows, self._budget(brief), *hints):
            tables.append(table)
            if table.failed:
                break
        return merged(*tables)

    def run_each(self, sites: tuple[int, ...], rows: Ints) -> ScenarioTable:
        """Runs every one of the rows, whatever fails. Each may have devices of any size."""
        return merged(*self._in_groups(self.working_set, sites, rows, self._budget()))

    def _budget(self, brief: bool = False) -> int:
        """The solves for one row's choices. The rows share as many as the searched ones had."""
        scope = self.working_set.scope
        searched = len(scope.scenarios)
        total = searched * scenario_budget(self.coordinator, scope)
        budget = min(total // max(len(self.rows) - searched, 1), self.coordinator.budget or total)
        if brief or budget < LEAST_SEARCH:  # steps can be rounded, but pieces must be searched
            return LEAST_SEARCH if pieces_of(self.coordinator.study) else 1
        return budget

    def rerun_baseline(
        self, baseline_table: ScenarioTable, rows: Ints, choices: ScenarioTable
    ) -> ScenarioTable:
        """Runs the rows without devices, with just the units, pieces and steps of `choices`."""
        working_set = self.working_set.with_outages(baseline_table.binding())
        return merged(*self._in_groups(working_set, (), rows, 0, choices))

    def _in_groups(
        self,
        working_set: WorkingSet,
        sites: tuple[int, ...],
        rows: Ints,
        budget: int,
        *hints: ScenarioTable,
    ) -> Iterator[ScenarioTable]:
        """Runs like rows together, since each starts from the last; the likeliest to fail first."""
        study = self.coordinator.study
        groups: list[Sequence[int]] = [[row] for row in rows.tolist()]
        if study.planning.profile:
            net = net_load(study.network, study.planning.profile)[rows]
            groups = batches(rows[np.lexsort((net, self.stand_ins[rows]))].tolist(), _ROWS_A_JOB)
            distance = mw_from_median(study.network, study.planning.profile)
            groups.sort(key=lambda group: -distance[group].max())
        scope = working_set.scope
        keeps_all = state_count(study) <= MOST_FILES
        kept = range(len(self.stand_ins)) if keeps_all else [scope.priced, *scope.scenarios]
        tables = run_in_groups(self.coordinator, working_set, sites, groups, budget, kept, *hints)
        return counted(self.coordinator, tables, len(rows), sites)
