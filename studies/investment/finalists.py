"""Lets a profile's rows decide among the layouts that its representative rows put forward."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...data.derived.economics import full_sizes, objective_of, present_cost, size_price
from ...data.network import Floats, Ints
from ...data.plan import Sizes, groups_of
from ..operation.profile_samples import Sample, by_gain
from ..operation.scenario_table import ScenarioTable, merged
from .layouts import Brief, Layout, Shortlist, capital_charge, hours_of, layout_of, running_costs
from .profile_rows import RowRunner
from .size_search import next_scale

_OF_INVESTMENT = 1e-3  # a gain below this share and the next is not worth running rows for
_OF_OBJECTIVE = 1e-6
_WORTH_A_SECOND_RUN = 5  # times that, where all the rows of a long profile would be run again
_OF_GAIN = 0.01  # in an appraisal of such a profile, nor is this share of what the devices gain
_SMALL = 0.1  # of a size that does not pay, to see whether any does
_FAR_FROM_PAYING = 0.5  # of the price of that small size

Converter = tuple[int, int]  # a device's slot, and the number of one of its converters


class Finalist:
    """A layout from a shortlist, and the rows that have been run with it at each size."""

    def __init__(self, shortlist: Shortlist, searched: Layout) -> None:
        self.shortlist = shortlist
        self.searched = searched  # on the shortlist's rows
        self.sizes = searched.table.sizes  # the best so far
        self.tables = {self.sizes: searched.table}
        self.other_sizes: list[Sizes] = []  # that are worth a try, until they have had it
        self.sample: Sample | None = None  # the last that it passed
        self.sampled_gain = 0.0  # over the baseline, where that is to set its tolerance
        self.is_far_from_paying = False

    @property
    def table(self) -> ScenarioTable:
        """The rows that have been run at its best size."""
        return self.tables[self.sizes]

    @property
    def has_passed(self) -> bool:
        """Whether it was run beyond the search, and no row has failed at its best size."""
        return self.sample is not None and self.table.passes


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
        self._baseline_table = baseline_table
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
            # One that is left alone can wait for the last sample.
            # An appraisal has many contests to run, and does without the tuning in between.
            is_contested = len(running) > 1 and not self._brief.least_devices
            is_due = is_contested or sample is samples[0] or sample is samples[-1]
            passed: list[Finalist] = []
            for finalist in running:
                if passed and self._coordinator.is_stopped():
                    break
                has_failed = self._objective(finalist, sample, finalist.sizes) == math.inf
                if may_tune and (has_failed or (is_due and not finalist.is_far_from_paying)):
                    self._tune(finalist, sample, self._rivals(passed, sample))
                if self._objective(finalist, sample, finalist.sizes) < math.inf:
                    finalist.sample = sample
                    passed.append(finalist)
            passed.sort(key=lambda finalist: self._objective(finalist, sample, finalist.sizes))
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
            if self._objective(finalist, sample, sizes) < math.inf:
                finalist.sizes = sizes
                return True
        return False

    def _tune(self, finalist: Finalist, sample: Sample, rivals: list[Floats]) -> None:
        """Seeks better sizes on the rows that gain most, and takes them if the sample agrees."""
        on_sample = partial(self._objective, finalist, sample)
        if finalist.other_sizes and not self._coordinator.is_stopped():
            finalist.sizes = min(finalist.sizes, *finalist.other_sizes, key=on_sample)
            finalist.other_sizes = []
        reached = on_sample(finalist.sizes)
        estimate = on_sample
        to_beat = math.inf
        least_gain = 0.0
        at_no_size = math.inf
        gains = np.ones(len(sample.rows))  # all alike, unless the baseline tells
        if (without_devices := self._baseline_costs(sample)) is not None:
            at_no_size = self._paid(finalist, ()) + float(sample.shares @ without_devices)
        if (by_row := self._by_row(finalist, sample, finalist.sizes)) is not None:
            marks = (sample.shares @ rival + sample.uncertainty(by_row - rival) for rival in rivals)
            to_beat = min(marks, default=math.inf)
            if without_devices is not None:
                gains = without_devices - self._costs_in(finalist.table, sample.rows)
                if self._brief.least_devices and sample.unseen:
                    finalist.sampled_gain = float(sample.shares @ gains)
            rows, shares = by_gain(sample, gains)
            if len(rows) < len(sample.rows):
                estimate = partial(self._estimate, finalist, reached, rows, shares)
                least_gain = self._tolerance(finalist, finalist.sizes, _WORTH_A_SECOND_RUN)
        start = finalist.sizes
        if self._brief.least_devices and at_no_size <= reached < math.inf:
            start = self._scaled(finalist, start, self._priced(start), _SMALL)
            loss = estimate(start) - at_no_size
            if loss >= 0:  # devices that must be built do not shrink towards nothing
                price = self._paid(finalist, start) - self._paid(finalist, ())
                finalist.is_far_from_paying = loss > _FAR_FROM_PAYING * price
                return
        sizes = self._best_sizes(finalist, start, estimate, at_no_size, to_beat)
        if estimate(sizes) < reached - least_gain and on_sample(sizes) < reached:
            finalist.sizes = sizes

    def _priced(self, sizes: Sizes) -> list[Converter]:
        groups = groups_of(self._study)
        parts = (
            (slot, number) for slot, device in enumerate(sizes) for number in range(len(device))
        )
        return [(slot, number) for slot, number in parts if size_price(groups[slot], number)]

    def _best_sizes(
        self,
        finalist: Finalist,
        start: Sizes,
        objective: Callable[[Sizes], float],
        at_no_size: float,
        to_beat: float,
    ) -> Sizes:
        """Scales all the priced sizes together, and then, if that gets in front, each alone."""

        def best_scaled(first: Sizes, moved: list[Converter], at_0: float, rival: float) -> Sizes:
            values = {1.0: objective(first)}
            best = first
            while not self._coordinator.is_stopped():
                tolerance = self._tolerance(finalist, best)
                if (scale := next_scale(values | {0.0: at_0}, rival, tolerance)) is None:
                    break
                values[scale] = objective(self._scaled(finalist, first, moved, scale))
                best = self._scaled(finalist, first, moved, min(values, key=values.__getitem__))
            return best

        if not (converters := self._priced(start)):
            return start
        sizes = best_scaled(start, converters, at_no_size, to_beat)
        if len(converters) > 1 and objective(sizes) < to_beat:
            for converter in converters:
                sizes = best_scaled(sizes, [converter], math.inf, math.inf)
        return sizes

    def _estimate(
        self, finalist: Finalist, reached: float, rows: Ints, shares: Floats, sizes: Sizes
    ) -> float:
        """The objective at other sizes, from what it has `reached` and the change in a few rows."""
        old, new = (self._run_rows(finalist, one, rows) for one in (finalist.sizes, sizes))
        if old is None or new is None:
            return math.inf
        dearer = self._paid(finalist, sizes) - self._paid(finalist, finalist.sizes)
        return reached + float(shares @ (new - old)) + dearer

    def _rivals(self, finalists: Sequence[Finalist], sample: Sample) -> list[Floats]:
        """The objective by row of each, and of installing nothing if that is a choice."""
        rivals = [self._by_row(finalist, sample, finalist.sizes) for finalist in finalists]
        if self._brief.to_beat is not None:
            rivals.append(self._brief.to_beat[sample.rows])
        elif self._study.weighs("investment") and not self._brief.least_devices:
            rivals.append(self._baseline_costs(sample))
        return [rival for rival in rivals if rival is not None]

    def _is_out(self, finalist: Finalist, sample: Sample, rivals: list[Floats]) -> bool:
        """Whether the rows outside the sample could not put it clearly ahead of some rival."""
        by_row = self._by_row(finalist, sample, finalist.sizes)
        tolerance = self._tolerance(finalist, finalist.sizes)
        return by_row is None or any(
            sample.shares @ (by_row - rival) - sample.uncertainty(by_row - rival) > -tolerance
            for rival in rivals
        )

    def _objective(self, finalist: Finalist, sample: Sample, sizes: Sizes) -> float:
        """The mean over the sample, which is infinite if a row fails."""
        by_row = self._by_row(finalist, sample, sizes)
        return math.inf if by_row is None else float(sample.shares @ by_row)

    def _by_row(self, finalist: Finalist, sample: Sample, sizes: Sizes) -> Floats | None:
        """Each row's objective with the investment, or None if a row fails."""
        costs = self._run_rows(finalist, sizes, sample.rows)
        return None if costs is None else costs + self._paid(finalist, sizes)

    def _run_rows(self, finalist: Finalist, sizes: Sizes, rows: Ints) -> Floats | None:
        """Each row's running cost at those sizes, or None if one fails. No row is run twice."""
        table = finalist.tables.get(sizes)
        missing = rows if table is None else np.setdiff1d(rows, table.scenarios)
        if table is None or (len(missing) and table.passes):
            # Rows that were run at another size need little more than the same pieces and steps.
            brief = bool(np.isin(missing, finalist.table.scenarios).all())
            hints = (finalist.table, self._baseline_table)
            more = self._runner.run(finalist.searched, sizes, missing, *hints, brief=brief)
            table = finalist.tables[sizes] = more if table is None else merged(table, more)
        return self._costs_in(table, rows) if table.passes else None

    def _baseline_costs(self, sample: Sample) -> Floats | None:
        """Each row's running cost without devices, or None if one fails."""
        table = self._baseline_table
        return self._costs_in(table, sample.rows) if table.passes else None

    def _costs_in(self, table: ScenarioTable, rows: Ints) -> Floats:
        return running_costs(self._study, self._weights, table)[table.positions(rows)]

    def _paid(self, finalist: Finalist, sizes: Sizes) -> float:
        """What its devices add to the objective, at those sizes."""
        present = present_cost(self._study, finalist.searched.sites, sizes)
        return capital_charge(self._study, self._weights, present)

    def _tolerance(self, finalist: Finalist, sizes: Sizes, times: float = 1.0) -> float:
        """The least gain that is worth running rows for."""
        paid = self._paid(finalist, sizes)
        fine = max(_OF_INVESTMENT * paid, _OF_OBJECTIVE * abs(finalist.searched.objective))
        return max(times * fine, _OF_GAIN * finalist.sampled_gain)

    def _scaled(
        self, finalist: Finalist, sizes: Sizes, moved: list[Converter], scale: float
    ) -> Sizes:
        """The sizes with those that are `moved` times the scale, but none beyond its full size."""
        scaled = [list(device) for device in sizes]
        for slot, number in moved:
            group = groups_of(self._study)[slot]
            full = full_sizes(self._study, group, finalist.searched.sites[slot])
            scaled[slot][number] = min(
                scale * sizes[slot][number], full[number] if full else math.inf
            )
        return tuple(map(tuple, scaled))
