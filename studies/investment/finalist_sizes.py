"""Runs one finalist on samples of a profile's rows, and tunes its sizes there."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...data.derived.economics import full_sizes, present_cost, size_price
from ...data.network import Floats, Ints
from ...data.plan import Sizes, groups_of
from ..operation.profile_samples import Sample, by_gain
from ..operation.scenario_table import ScenarioTable, merged
from .layouts import Layout, Shortlist, capital_charge, running_costs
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


class Sizer:
    """Runs finalists at given sizes, and seeks better ones. No row is run twice at one size.

    `baseline_table` has every row without devices, unless some have failed. In an appraisal, the
    devices `must_be_built`.
    """

    def __init__(
        self, runner: RowRunner, baseline_table: ScenarioTable, must_be_built: bool
    ) -> None:
        self._coordinator = runner.coordinator
        self._study = runner.coordinator.study
        self._runner = runner
        self._baseline_table = baseline_table
        self._must_be_built = must_be_built
        self._weights = dict(runner.working_set.scope.weights)

    def tune(self, finalist: Finalist, sample: Sample, rivals: list[Floats]) -> None:
        """Seeks better sizes on the rows that gain most, and takes them if the sample agrees."""
        on_sample = partial(self.objective, finalist, sample)
        if finalist.other_sizes and not self._coordinator.is_stopped():
            finalist.sizes = min(finalist.sizes, *finalist.other_sizes, key=on_sample)
            finalist.other_sizes = []
        reached = on_sample(finalist.sizes)
        estimate = on_sample
        to_beat = math.inf
        least_gain = 0.0
        at_no_size = math.inf
        gains = np.ones(len(sample.rows))  # all alike, unless the baseline tells
        if (without_devices := self.baseline_costs(sample)) is not None:
            at_no_size = self._paid(finalist, ()) + float(sample.shares @ without_devices)
        if (by_row := self.by_row(finalist, sample, finalist.sizes)) is not None:
            marks = (sample.shares @ rival + sample.uncertainty(by_row - rival) for rival in rivals)
            to_beat = min(marks, default=math.inf)
            if without_devices is not None:
                gains = without_devices - self._costs_in(finalist.table, sample.rows)
                if self._must_be_built and sample.unseen:
                    finalist.sampled_gain = float(sample.shares @ gains)
            rows, shares = by_gain(sample, gains)
            if len(rows) < len(sample.rows):
                estimate = partial(self._estimate, finalist, reached, rows, shares)
                least_gain = self.tolerance(finalist, finalist.sizes, _WORTH_A_SECOND_RUN)
        start = finalist.sizes
        if self._must_be_built and at_no_size <= reached < math.inf:
            start = self._scaled(finalist, start, self._priced(start), _SMALL)
            loss = estimate(start) - at_no_size
            if loss >= 0:  # devices that must be built do not shrink towards nothing
                price = self._paid(finalist, start) - self._paid(finalist, ())
                finalist.is_far_from_paying = loss > _FAR_FROM_PAYING * price
                return
        sizes = self._best_sizes(finalist, start, estimate, at_no_size, to_beat)
        if estimate(sizes) < reached - least_gain and on_sample(sizes) < reached:
            finalist.sizes = sizes

    def objective(self, finalist: Finalist, sample: Sample, sizes: Sizes) -> float:
        """The mean over the sample, which is infinite if a row fails."""
        by_row = self.by_row(finalist, sample, sizes)
        return math.inf if by_row is None else float(sample.shares @ by_row)

    def by_row(self, finalist: Finalist, sample: Sample, sizes: Sizes) -> Floats | None:
        """Each row's objective with the investment, or None if a row fails."""
        costs = self._run_rows(finalist, sizes, sample.rows)
        return None if costs is None else costs + self._paid(finalist, sizes)

    def baseline_costs(self, sample: Sample) -> Floats | None:
        """Each row's running cost without devices, or None if one fails."""
        table = self._baseline_table
        return self._costs_in(table, sample.rows) if table.passes else None

    def tolerance(self, finalist: Finalist, sizes: Sizes, times: float = 1.0) -> float:
        """The least gain that is worth running rows for."""
        paid = self._paid(finalist, sizes)
        fine = max(_OF_INVESTMENT * paid, _OF_OBJECTIVE * abs(finalist.searched.objective))
        return max(times * fine, _OF_GAIN * finalist.sampled_gain)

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
                tolerance = self.tolerance(finalist, best)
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

    def _estimate(
        self, finalist: Finalist, reached: float, rows: Ints, shares: Floats, sizes: Sizes
    ) -> float:
        """The objective at other sizes, from what it has `reached` and the change in a few rows."""
        old, new = (self._run_rows(finalist, one, rows) for one in (finalist.sizes, sizes))
        if old is None or new is None:
            return math.inf
        dearer = self._paid(finalist, sizes) - self._paid(finalist, finalist.sizes)
        return reached + float(shares @ (new - old)) + dearer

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

    def _costs_in(self, table: ScenarioTable, rows: Ints) -> Floats:
        return running_costs(self._study, self._weights, table)[table.positions(rows)]

    def _paid(self, finalist: Finalist, sizes: Sizes) -> float:
        """What its devices add to the objective, at those sizes."""
        present = present_cost(self._study, finalist.searched.sites, sizes)
        return capital_charge(self._study, self._weights, present)
