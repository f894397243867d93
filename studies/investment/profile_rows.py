"""Runs rows of a profile that were not searched, with the sites and sizes fixed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...data.derived.pieces import pieces_of
from ...data.network import Ints
from ...data.plan import Sizes, stores_in
from ...models.coupling.sizes import LEAST_SIZE
from ..jobs.coordinator import Coordinator
from ..operation.choices import LEAST_SEARCH
from ..operation.periods import periods_with, whole_periods
from ..operation.representative import mw_from_median, net_load
from ..operation.run_scenarios import run_in_groups
from ..operation.scenario_table import ScenarioTable, merged
from ..running.batches import batches
from ..security.working_set import WorkingSet
from .layouts import Layout, hours_of, running_costs, scenario_budget, state_count
from .row_progress import counted

MOST_FILES = 200  # states that all get a case file
_ROWS_A_JOB = 32
_DAYS_A_JOB = 3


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
        working_set = self._at_sizes(layout, sizes)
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

    def with_choices_of(
        self, layout: Layout, other: ScenarioTable, tried: ScenarioTable | None = None
    ) -> ScenarioTable:
        """The layout's table, with the other's units, pieces and steps where those do better.

        That they were found only with some devices does not make them a gain of those devices.
        It has had its chance with the choices of `tried`.
        """
        study = self.coordinator.study
        table = layout.table
        is_new = [(other.choices != known.choices).any(axis=1) for known in (table, tried or table)]
        rows = table.scenarios[np.all(is_new, axis=0)]
        if not len(rows):
            return table
        if stores_in(study, layout.sites):
            rows = whole_periods(study, rows)
        working_set = (
            self._at_sizes(layout, table.sizes)
            if layout.sites
            else self.working_set.with_outages(table.binding())
        )
        again = merged(*self._in_groups(working_set, layout.sites, rows, 0, other))
        if not len(again.scenarios):
            return table
        weights = dict(working_set.scope.weights)
        before = running_costs(study, weights, table)[table.positions(again.scenarios)]
        gains = np.zeros(len(self.stand_ins))
        gains[again.scenarios] = before - running_costs(study, weights, again)
        gains[again.insecure] = -math.inf
        gains *= hours_of(study)
        periods = periods_with(study, layout.sites, again.scenarios)
        better = np.array([row for one in periods if gains[one].sum() > 0 for row in one], int)
        return merged(table.only(np.setdiff1d(table.scenarios, better)), again.only(better))

    def _at_sizes(self, layout: Layout, sizes: Sizes) -> WorkingSet:
        """The working set with those sizes fixed, and the outages that bind in the layout."""
        # Without a margin, the row that set a size would not fit it.
        margin = LEAST_SIZE * self.coordinator.study.network.base_mva
        sizes = tuple(tuple(mva + margin for mva in converters) for converters in sizes)
        scope = self.working_set.scope._replace(
            sizes=sizes, sizes_fixed=True, most_investment=math.inf
        )
        return self.working_set._replace(scope=scope).with_outages(layout.table.binding())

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
        groups = periods_with(study, sites, rows)
        if study.planning.profile:
            net = net_load(study.network, study.planning.profile)
            groups.sort(key=lambda period: (self.stand_ins[period[0]], net[period].sum()))
            at_once = _DAYS_A_JOB if stores_in(study, sites) else _ROWS_A_JOB
            groups = [list(chain(*periods)) for periods in batches(groups, at_once)]
            distance = mw_from_median(study.network, study.planning.profile)
            groups.sort(key=lambda group: -distance[group].max())
        scope = working_set.scope
        keeps_all = state_count(study) <= MOST_FILES
        kept = range(len(self.stand_ins)) if keeps_all else [scope.priced, *scope.scenarios]
        tables = run_in_groups(self.coordinator, working_set, sites, groups, budget, kept, *hints)
        return counted(self.coordinator, tables, len(rows), sites)
