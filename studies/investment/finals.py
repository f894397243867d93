"""Lets a profile's rows decide among the layouts that its representative rows put forward."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...data.derived.economics import capital_of, fixed_capital, hourly, objective_of
from ...data.network import Floats, Ints
from ...data.plan import Scope, Sizes
from ..jobs.coordinator import Coordinator
from ..operation.samples import Sample, by_gain
from ..operation.scenario_table import ScenarioTable, merged
from .layouts import Layout, Placement, layout_of, operating
from .rows import Rows
from .size_steps import next_scale

_OF_INVESTMENT, _OF_OBJECTIVE = 1e-3, 1e-6  # a gain below both is not worth running rows for
_WORTH_A_SECOND_RUN = 5  # times that, where all the rows of a long profile would be run again

Converter = tuple[int, int]  # a device's slot, and the number of one of its converters


@dataclass(eq=False)
class Finalist:
    placement: Placement
    searched: Layout  # on the placement's rows
    sizes: Sizes  # the best so far
    ledgers: dict[Sizes, ScenarioTable] = field(
        default_factory=dict
    )  # of the rows run at each size
    second_opinion: Sizes | None = None  # the sizes from another search, until they are tried
    sample: Sample | None = None  # the last that it passed

    @property
    def has_passed(self) -> bool:
        """Whether it was run beyond the search, and no row has failed at its best size."""
        return self.sample is not None and self.ledgers[self.sizes].passes

    @classmethod
    def of(cls, placement: Placement, layout: Layout) -> "Finalist":
        sizes = layout.ledger.sizes
        return cls(placement, layout, sizes, {sizes: layout.ledger})


class Finals:
    """`bare` is the ledger without devices: of every row, unless some have failed."""

    def __init__(
        self, coordinator: Coordinator, scope: Scope, hours: Floats, rows: Rows, bare: ScenarioTable
    ) -> None:
        self._session = coordinator
        self._study = coordinator.study
        self._scope = scope
        self._hours = hours
        self._rows = rows
        self._bare = bare
        self._weights = dict(scope.weights)
        self._is_priced = coordinator.study.weighs("investment")
        # Under a cap, it is the cap that sets the sizes.
        self._tunes = self._is_priced and scope.most_investment == math.inf

    def run(
        self, finalists: Sequence[Finalist], samples: Sequence[Sample], must_pass: bool
    ) -> Finalist | None:
        """Runs them all, until each is done or cannot catch up. The first starts in front.

        If the one in front `must_pass` and fails on some rows, it stops there and returns that one.
        """
        running = list(finalists)
        for sample in samples:
            if must_pass and running and not self._passes(running[0], sample):
                return running[0]
            passed: list[Finalist] = []
            for finalist in running:
                if passed and self._session.is_stopped():
                    break
                has_failed = self._value(finalist, finalist.sizes, sample) == math.inf
                # One that is left alone can wait for the last sample.
                is_due = len(running) > 1 or sample is samples[0] or sample is samples[-1]
                if self._tunes and (has_failed or is_due):
                    self._tune(finalist, sample, self._rivals(passed, sample))
                if self._value(finalist, finalist.sizes, sample) < math.inf:
                    finalist.sample = sample
                    passed.append(finalist)
            running = self._still_in(passed, sample)
        return None

    def layout(self, finalist: Finalist, reference: ScenarioTable | None = None) -> Layout:
        """On every row. If it dropped out, that is estimated from how it stood to `reference`."""
        ledger = finalist.ledgers[finalist.sizes]
        sample = finalist.sample
        layout = layout_of(self._study, self._scope, finalist.searched.sites, ledger, self._hours)
        if reference is None or sample is None or len(ledger.scenarios) == len(self._hours):
            return layout
        terms = dict(layout.terms)
        means = reference.mean(self._hours)
        for name in ledger.terms.keys() & means.keys():
            here, there = (_at(one, one.terms[name], sample.rows) for one in (ledger, reference))
            terms[name] = means[name] + float(sample.shares @ (here - there))
        objective = objective_of(self._study, self._weights, terms)
        return layout._replace(terms=terms, objective=objective)

    def _still_in(self, passed: list[Finalist], sample: Sample) -> list[Finalist]:
        """Those that none before them has put out, the best first."""
        ranked = sorted(passed, key=lambda finalist: self._value(finalist, finalist.sizes, sample))
        return [
            finalist
            for k, finalist in enumerate(ranked)
            if not self._is_out(finalist, sample, self._rivals(ranked[:k], sample))
        ]

    def _passes(self, finalist: Finalist, sample: Sample) -> bool:
        """At its best size so far, or else at the size from the search, which it then takes."""
        for sizes in (finalist.sizes, finalist.searched.ledger.sizes):
            if self._value(finalist, sizes, sample) < math.inf:
                finalist.sizes = sizes
                return True
        return False

    def _tune(self, finalist: Finalist, sample: Sample, rivals: list[Floats]) -> None:
        """Seeks better sizes on the rows that gain most, and takes them if the sample agrees."""
        if finalist.second_opinion and not self._session.is_stopped():
            starts = (finalist.sizes, finalist.second_opinion)
            finalist.second_opinion = None
            finalist.sizes = min(starts, key=partial(self._value, finalist, sample=sample))
        first = finalist.sizes
        estimate = partial(self._value, finalist, sample=sample)
        reached = estimate(first)
        to_beat = math.inf
        least_gain = 0.0
        if (by_row := self._by_row(finalist, first, sample)) is not None:
            leads = (sample.shares @ rival + sample.doubt(by_row - rival) for rival in rivals)
            to_beat = min(leads, default=math.inf)
            rows, shares = by_gain(sample, self._gains(finalist, sample))
            if len(rows) < len(sample.rows):
                estimate = partial(self._estimate, finalist, reached, rows, shares)
                least_gain = _WORTH_A_SECOND_RUN * self._tolerance(finalist, first)
        sizes = self._best_sizes(finalist, estimate, self._at_no_size(finalist, sample), to_beat)
        is_hopeful = estimate(sizes) < reached - least_gain
        if is_hopeful and self._value(finalist, sizes, sample) < reached:
            finalist.sizes = sizes

    def _best_sizes(
        self,
        finalist: Finalist,
        objective: Callable[[Sizes], float],
        at_no_size: float,
        to_beat: float,
    ) -> Sizes:
        """Scales all the converters together, and then, if that gets in front, each by itself."""

        def scaled(first: Sizes, moved: list[Converter], at_zero: float, rival: float) -> Sizes:
            values = {1.0: objective(first)}
            best = first
            while not self._session.is_stopped():
                tolerance = self._tolerance(finalist, best)
                if (scale := next_scale(values | {0.0: at_zero}, rival, tolerance)) is None:
                    break
                values[scale] = objective(_scaled(first, moved, scale))
                best = _scaled(first, moved, min(values, key=values.__getitem__))
            return best

        converters = [
            (slot, number)
            for slot, device in enumerate(finalist.sizes)
            for number in range(len(device))
        ]
        sizes = scaled(finalist.sizes, converters, at_no_size, to_beat)
        if len(converters) > 1 and objective(sizes) < to_beat:
            for converter in converters:
                sizes = scaled(sizes, [converter], math.inf, math.inf)
        return sizes

    def _estimate(
        self, finalist: Finalist, reached: float, rows: Ints, shares: Floats, sizes: Sizes
    ) -> float:
        """The objective at other sizes, from what it has `reached` and the change in a few rows."""
        now, then = (self._running(finalist, one, rows) for one in (finalist.sizes, sizes))
        if now is None or then is None:
            return math.inf
        dearer = capital_of(self._study, sizes) - capital_of(self._study, finalist.sizes)
        return reached + float(shares @ (then - now)) + self._price(dearer)

    def _gains(self, finalist: Finalist, sample: Sample) -> Floats:
        """By row, over no devices. All are alike if that is not known."""
        if not self._bare.passes:
            return np.ones(len(sample.rows))
        ledger = finalist.ledgers[finalist.sizes]
        return self._operating(self._bare, sample.rows) - self._operating(ledger, sample.rows)

    def _at_no_size(self, finalist: Finalist, sample: Sample) -> float:
        if not self._bare.passes:
            return math.inf
        fixed = self._price(fixed_capital(self._study, finalist.searched.sites))
        return fixed + float(sample.shares @ self._operating(self._bare, sample.rows))

    def _rivals(self, finalists: Sequence[Finalist], sample: Sample) -> list[Floats]:
        """The objective by row of each, and of installing nothing if that is a choice."""
        rivals = [self._by_row(finalist, finalist.sizes, sample) for finalist in finalists]
        if self._is_priced and self._bare.passes:
            rivals.append(self._operating(self._bare, sample.rows))
        return [rival for rival in rivals if rival is not None]

    def _is_out(self, finalist: Finalist, sample: Sample, rivals: list[Floats]) -> bool:
        """Whether the rows outside the sample could not put it clearly ahead of some rival."""
        by_row = self._by_row(finalist, finalist.sizes, sample)
        tolerance = self._tolerance(finalist, finalist.sizes)
        return by_row is None or any(
            sample.shares @ (by_row - rival) - sample.doubt(by_row - rival) > -tolerance
            for rival in rivals
        )

    def _value(self, finalist: Finalist, sizes: Sizes, sample: Sample) -> float:
        by_row = self._by_row(finalist, sizes, sample)
        return math.inf if by_row is None else float(sample.shares @ by_row)

    def _by_row(self, finalist: Finalist, sizes: Sizes, sample: Sample) -> Floats | None:
        """The objective with the investment, or None if a row fails."""
        running = self._running(finalist, sizes, sample.rows)
        return None if running is None else running + self._price(capital_of(self._study, sizes))

    def _running(self, finalist: Finalist, sizes: Sizes, rows: Ints) -> Floats | None:
        """Likewise, without the investment. Rows that have not been run at those sizes are now."""
        ledger = finalist.ledgers.get(sizes)
        missing = rows if ledger is None else np.setdiff1d(rows, ledger.scenarios)
        if len(missing) and (ledger is None or ledger.passes):
            # Rows that were run at another size need little more than the same pieces and steps.
            best = finalist.ledgers[finalist.sizes]
            layout = finalist.searched
            is_brief = bool(np.isin(missing, best.scenarios).all())
            more = self._rows.run(layout, sizes, missing, best, self._bare, brief=is_brief)
            ledger = finalist.ledgers[sizes] = merged([more] if ledger is None else [ledger, more])
        return self._operating(ledger, rows) if ledger is not None and ledger.passes else None

    def _operating(self, ledger: ScenarioTable, rows: Ints) -> Floats:
        return _at(ledger, operating(self._study, self._weights, ledger), rows)

    def _price(self, capital: float) -> float:
        return (
            self._weights["investment"] * hourly(self._study, capital) if self._is_priced else 0.0
        )

    def _tolerance(self, finalist: Finalist, sizes: Sizes) -> float:
        paid = self._price(capital_of(self._study, sizes))
        return max(_OF_INVESTMENT * paid, _OF_OBJECTIVE * abs(finalist.searched.objective))


def _at(ledger: ScenarioTable, values: Floats, rows: Ints) -> Floats:
    """Of values for the ledger's scenarios, those for some of them."""
    return values[np.searchsorted(ledger.scenarios, rows)]


def _scaled(sizes: Sizes, moved: list[Converter], scale: float) -> Sizes:
    return tuple(
        tuple(mva * scale if (slot, number) in moved else mva for number, mva in enumerate(device))
        for slot, device in enumerate(sizes)
    )
