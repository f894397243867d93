"""Lets a profile's rows decide among the layouts that its representative rows put forward."""

import math
from collections.abc import Sequence

from ...data.derived.economics import objective_of
from ...data.network import Floats
from ..operation.profile_samples import Sample
from ..operation.scenario_table import ScenarioTable
from .finalist_sizes import Finalist, Sizer
from .layouts import Brief, Layout, hours_of, layout_of
from .profile_rows import RowRunner


class FinalistComparison:
    """Runs the finalists on ever more rows, tunes their sizes, and drops those that fall behind.

    `baseline_table` has every row without devices, unless some have failed.
    """

    def __init__(self, runner: RowRunner, baseline_table: ScenarioTable, brief: Brief) -> None:
        self._coordinator = runner.coordinator
        self._study = runner.coordinator.study
        self._scope = runner.working_set.scope
        self._runner = runner
        self._brief = brief
        self._sizer = Sizer(runner, baseline_table, bool(brief.least_devices))
        self._weights = dict(self._scope.weights)

    def run(
        self, finalists: Sequence[Finalist], samples: Sequence[Sample], must_pass: bool
    ) -> Finalist | None:
        """Runs them all, until each is done or cannot catch up. The first starts in front.

        If the one in front `must_pass` and fails on some rows, it stops there and returns that one.
        """
        # Under a cap, it is the cap that sets the sizes.
        may_tune = self._study.weighs("investment") and self._scope.most_investment == math.inf
        running = list(finalists)
        if may_tune and self._study.commitment.whole_units:
            # A unit that can go off saves in one jump, of which slightly larger sizes show nothing.
            for finalist in running:
                each_its_own = self._runner.run_each(finalist.searched.sites, samples[0].rows)
                finalist.other_sizes += [each_its_own.sizes] if each_its_own.sizes else []
        for sample in samples:
            if must_pass and running and not self._take_passing_size(running[0], sample):
                return running[0]
            # One that is left alone can wait for the last sample. So does any in an appraisal,
            # which has many contests to run.
            is_contested = len(running) > 1 and not self._brief.least_devices
            is_due = is_contested or sample is samples[0] or sample is samples[-1]
            passed: list[Finalist] = []
            for finalist in running:
                if passed and self._coordinator.is_stopped():
                    break
                has_failed = self._sizer.objective(finalist, sample, finalist.sizes) == math.inf
                if may_tune and (has_failed or (is_due and not finalist.is_far_from_paying)):
                    self._sizer.tune(finalist, sample, self._rivals(passed, sample))
                if self._sizer.objective(finalist, sample, finalist.sizes) < math.inf:
                    finalist.sample = sample
                    passed.append(finalist)
            passed.sort(
                key=lambda finalist: self._sizer.objective(finalist, sample, finalist.sizes)
            )
            running = [
                finalist
                for k, finalist in enumerate(passed)
                if not self._is_out(finalist, sample, self._rivals(passed[:k], sample))
            ]
        return None

    def layout(self, finalist: Finalist, reference: ScenarioTable | None = None) -> Layout:
        """Its layout on every row. If it dropped out, an estimate from its gap to `reference`."""
        table = finalist.table
        sample = finalist.sample
        hours = hours_of(self._study)
        layout = layout_of(self._study, self._scope, finalist.searched.sites, table, hours)
        if reference is None or sample is None or len(table.scenarios) == len(reference.scenarios):
            return layout
        terms = dict(layout.terms)
        means = reference.means(reference.terms, hours)
        for name in table.terms.keys() & means.keys():
            here, there = (
                one.terms[name][one.positions(sample.rows)] for one in (table, reference)
            )
            terms[name] = means[name] + float(sample.shares @ (here - there))
        objective = objective_of(self._study, self._weights, terms)
        return layout._replace(terms=terms, objective=objective)

    def _take_passing_size(self, finalist: Finalist, sample: Sample) -> bool:
        """Takes its best size so far, or else that of the search. False if rows fail at both."""
        for sizes in (finalist.sizes, finalist.searched.table.sizes):
            if self._sizer.objective(finalist, sample, sizes) < math.inf:
                finalist.sizes = sizes
                return True
        return False

    def _rivals(self, finalists: Sequence[Finalist], sample: Sample) -> list[Floats]:
        """The objective by row of each, and of installing nothing if that is a choice."""
        rivals = [self._sizer.by_row(finalist, sample, finalist.sizes) for finalist in finalists]
        if self._brief.to_beat is not None:
            rivals.append(self._brief.to_beat[sample.rows])
        elif self._study.weighs("investment") and not self._brief.least_devices:
            rivals.append(self._sizer.baseline_costs(sample))
        return [rival for rival in rivals if rival is not None]

    def _is_out(self, finalist: Finalist, sample: Sample, rivals: list[Floats]) -> bool:
        """Whether the rows outside the sample could not put it clearly ahead of some rival."""
        by_row = self._sizer.by_row(finalist, sample, finalist.sizes)
        tolerance = self._sizer.tolerance(finalist, finalist.sizes)
        return by_row is None or any(
            sample.shares @ (by_row - rival) - sample.uncertainty(by_row - rival) > -tolerance
            for rival in rivals
        )
