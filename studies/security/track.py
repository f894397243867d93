"""One scenario from round to round: its outages at the latest point, and the next cuts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from ...data.cuts import POOLED, Cut, Guide, Lever, Penalty
from ...data.network import Complexes, Floats
from ...data.quantities import Action
from ...data.study import Study
from ...solvers.flow.limits import TOLERANCE
from .choice import Choice, choose
from .cutting import Rows
from .estimate import Estimate, estimate_of
from .examiner import joined_rows
from .jobs import Dispatch, Examine, Linearise, PriceLoads
from .screening import Actions, Screening, merged, packed, unpacked
from .tariff import Tariff
from .trust import Trust
from .watchlist import FLOW, KINDS, NO_FLOW, SIZE, VOLTAGE, ranks_by_limit

Runner = Callable[[Iterable[Any]], Iterator[Any]]

_JOB_SIZE = 400_000  # outages times buses: about half a second
_ENTRIES = 25_000  # in all of a scenario's rows, beside their anchors
_LEAST_ENTRIES, _MOST_ENTRIES = 12, 200  # in one row
_BINDS = 1e-2  # of what is negligible, for each 0.01% of a p.u. by which a limit is eased
_MARGINS = {FLOW: 2e-3, VOLTAGE: 5e-4}  # p.u.: the furthest that a hard limit is aimed inside
_DEAR = 100  # times what is negligible
_LEAST_SHARE = 1e-3
_LEAST_LIKELIHOOD = 1e-6  # of the largest; shedding that cost nothing would have no one value


class Lesson(NamedTuple):
    """What securing one plan has shown of a scenario. A like plan starts from it."""

    scenario: int
    guide: Guide
    estimate: Estimate
    watched: tuple[int, ...]
    tariff: Tariff


class Track(NamedTuple):
    """A scenario at one point."""

    dispatch: Dispatch
    guide: Guide  # that led here
    screening: Screening  # of the outages that were run here
    estimate: Estimate

    def worst_outages(self, tariff: Tariff) -> list[int]:
        """Those that break some limit the most, and dearly; the dearest last."""
        entries = self.screening.entries
        costs = tariff.costs(entries) * (ranks_by_limit(entries) == 0)
        order = np.argsort(costs, kind="stable")
        return entries.outage[order[costs[order] > _DEAR * tariff.negligible]].tolist()

    def unmet(self, tariff: Tariff) -> bool:
        """Whether the cuts themselves said that some hard limit would be broken here."""
        entries, actions = self.estimate.entries, _actions(self.guide.levers, self.dispatch)
        if ((entries.limit == NO_FLOW) & (entries.value == 0)).any():
            return True  # so far from a flow that there is no cut
        hard = (cut for cut in self.guide.cuts if not tariff.price(cut.limit % KINDS))
        own = (cut for cut in hard if cut.outage != POOLED)
        return any(
            cut.at(self.dispatch.values, actions.get(cut.outage, {})) > TOLERANCE for cut in own
        )

    def share_of_price(self, tariff: Tariff) -> float:
        """Of the hard limits' price, a share that is above what any of them cost to keep."""
        rows = zip(
            self.guide.cuts, self.guide.penalties, self.dispatch.prices.tolist(), strict=True
        )
        shares = (
            price / penalty.slopes[0]
            for cut, penalty, price in rows
            if not tariff.price(cut.limit % KINDS)
        )
        return 2 * max(shares, default=0.0) + _LEAST_SHARE

    def presses_levers(self, trust: Trust) -> bool:
        """Whether the solve pulled any lever as far as it was trusted to."""
        pulled = zip(self.guide.levers, self.dispatch.levers.tolist(), strict=True)
        return any(
            abs(value - own.value) > 0.9 * trust.lever_share * trust.span[own.number] > 0
            for own, value in pulled
        )

    def margin_cost(self, tariff: Tariff) -> float:
        """What it has cost to aim inside the hard limits."""
        rows = zip(
            self.guide.cuts, self.guide.penalties, self.dispatch.prices.tolist(), strict=True
        )
        return -sum(price * penalty.start for cut, penalty, price in rows if cut.outage != POOLED)

    def binding(self, tariff: Tariff) -> list[tuple[Cut, float]]:
        """The cuts that had a price."""
        priced = zip(self.guide.cuts, self.dispatch.prices.tolist(), strict=True)
        return [(cut, price) for cut, price in priced if price * 1e-4 > _BINDS * tariff.negligible]


class Tracker:
    """Hands out the power flows of a study's scenarios, in jobs whose size the grid alone sets."""

    def __init__(self, study: Study, run: Runner) -> None:
        self._study, self._run, self._likelihoods = study, run, study.security.likelihoods
        self._per_job = max(_JOB_SIZE // len(study.network.buses), 8)

    def examined(
        self,
        dispatch: Dispatch,
        guide: Guide,
        outages: Sequence[int],
        tariff: Tariff,
        earlier: Actions = (),
        is_hasty: bool = False,
    ) -> Iterator[Screening]:
        """The optimiser's own actions are tried first, and those of the round before."""
        suggested = unpacked(earlier) | _actions(guide.levers, dispatch)
        jobs = (
            Examine(dispatch.point, tuple(own), tariff, _of(suggested, own), is_hasty)
            for own in _batches(outages, self._per_job)
        )
        return self._run(jobs)

    def track(
        self, dispatch: Dispatch, guide: Guide, parts: Sequence[Screening], earlier: Estimate | None
    ) -> Track:
        screening, study = merged(parts), self._study
        estimate = estimate_of(screening, len(self._likelihoods), study.network.base_mva, earlier)
        return Track(dispatch, guide, screening, estimate)

    def choice(self, track: Track, tariff: Tariff) -> Choice:
        binding = [
            (cut.outage, cut.limit) for cut, _ in track.binding(tariff) if cut.outage != POOLED
        ]
        acted = {outage for outage, _, _ in track.screening.actions}
        entries = track.estimate.entries
        # An outage that sheds load sits on the limits that make it.
        is_cause = (track.estimate.shed[entries.outage] > 0) & (entries.excess > -1e-4)
        binding += zip(
            entries.outage[is_cause].tolist(), entries.limit[is_cause].tolist(), strict=True
        )
        choice = choose(entries, binding, acted, tariff, self._likelihoods)
        shedding = np.flatnonzero(track.estimate.shed).tolist()
        return choice._replace(watched=sorted({*choice.watched, *shedding}))

    def guide(
        self,
        track: Track,
        choice: Choice,
        trust: Trust | None,
        tariff: Tariff,
        care: float,
        spare: float,
    ) -> Guide:
        """Takes the cuts anew at the track's point. `care` scales the margins in hard limits."""
        dispatch, actions = track.dispatch, unpacked(track.screening.actions)
        radius = dispatch.span if trust is None else trust.radius
        reach = radius[: len(self._study.network.generators)]
        rows = self._rows(dispatch, choice, actions, tariff, reach)
        at_levers = _actions(rows.levers, None)
        actual = {
            (c.outage, c.limit): c.at(dispatch.values, at_levers.get(c.outage, {}))
            for c in rows.cuts
        }
        errors: dict[int, float] = {}
        cuts = list(rows.cuts)
        for cut, _ in track.binding(tariff):
            action = at_levers.get(cut.outage, {})
            if cut.outage == POOLED or not action.keys() >= set(cut.excess.levers.tolist()):
                continue
            error = actual.get((cut.outage, cut.limit), np.nan) - cut.at(dispatch.values, action)
            # A limit that is paid for anyway has no edge to keep away from.
            if error > 0 and (
                cut.at(dispatch.values, action) < TOLERANCE or not tariff.price(cut.limit % KINDS)
            ):
                errors[cut.limit] = max(error, errors.get(cut.limit, 0.0))
            # One that fell short lies across a kink, and still holds on its own side of it. And
            # once an outage has a flow, nothing but the old cut tells where that would end.
            if error > 1e-7 or (cut.limit == NO_FLOW and np.isnan(error)):
                cuts.append(cut)
        affordable = _affordable_margins(track, tariff, spare)
        margins = (
            max(affordable.get(cut.limit % KINDS, 0.0), care * errors.get(cut.limit, 0.0))
            for cut in cuts
        )
        penalties = tuple(map(self._penalty, cuts, repeat(choice), repeat(tariff), margins))
        excesses = tuple(actual.get(cut[:2], 0.0) for cut in cuts)
        guide = Guide(tuple(cuts), penalties, excesses, rows.levers, rows.ties, reach=reach)
        return guide if trust is None else _trusted(guide, dispatch, trust)

    def load_prices(self, track: Track, tariff: Tariff) -> Complexes:
        """In the objective, for each p.u. of P + jQ at each bus."""
        prices: dict[int, dict[int, float]] = {}
        for cut, price in track.binding(tariff):
            if cut.outage != POOLED:
                own = prices.setdefault(cut.outage, {})
                own[cut.limit] = own.get(cut.limit, 0.0) + price
        jobs = [
            PriceLoads(
                track.dispatch.point,
                tuple((k, tuple(prices[k]), np.array(list(prices[k].values()))) for k in outages),
                _of(unpacked(track.screening.actions), outages),
                self._shedding(outages, tariff),
                track.guide.reach,
            )
            for outages in _batches(sorted(prices), self._per_job)
        ]
        return sum(self._run(jobs), np.zeros(len(self._study.network.buses), complex))

    def _rows(
        self,
        dispatch: Dispatch,
        choice: Choice,
        actions: dict[int, Action],
        tariff: Tariff,
        reach: Floats,
    ) -> Rows:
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
            for number, outages in enumerate(_batches(list(choice.own), self._per_job // 2) or [[]])
        ]
        return joined_rows(list(self._run(jobs)))

    def _shedding(self, outages: Sequence[int], tariff: Tariff) -> tuple[float, ...]:
        counts = np.maximum(self._likelihoods, _LEAST_LIKELIHOOD * self._likelihoods.max())
        return tuple((tariff.shedding * counts[list(outages)]).tolist())

    def _penalty(self, cut: Cut, choice: Choice, tariff: Tariff, margin: float) -> Penalty:
        kind = cut.limit % KINDS
        if kind == SIZE:  # the size is a variable of the model, which has its own price
            return tariff._replace(size=0.0).penalty(cut.limit)
        if cut.outage == POOLED:
            penalty = choice.pools[cut.limit]
        else:
            penalty = tariff.penalty(cut.limit, float(self._likelihoods[cut.outage]), cut.outage)
        return penalty._replace(start=penalty.start - min(margin, _MARGINS.get(kind, 0.0)))


def _affordable_margins(track: Track, tariff: Tariff, spare: float) -> dict[int, float]:
    """By kind: how far inside its hard limits the next point can aim, at about that cost."""
    prices = dict.fromkeys(_MARGINS, 0.0)
    for cut, price in track.binding(tariff):
        if cut.limit % KINDS in prices:
            prices[cut.limit % KINDS] += price
    return {kind: spare / max(price, 1e-300) for kind, price in prices.items()}


def _trusted(guide: Guide, dispatch: Dispatch, trust: Trust) -> Guide:
    controls = np.flatnonzero(dispatch.is_control)
    centre, radius = dispatch.values[controls], trust.radius[controls]
    levers = []
    for lever in guide.levers:
        reach = trust.lever_share * trust.span[lever.number]
        low, high = np.clip(
            [lever.value - reach, lever.value + reach], lever.low, lever.high
        ).tolist()
        levers.append(lever._replace(low=low, high=high))
    bounds = np.transpose([centre - radius, centre + radius])
    return guide._replace(trusted=controls, bounds=bounds, levers=tuple(levers))


def _actions(levers: Sequence[Lever], dispatch: Dispatch | None) -> dict[int, Action]:
    """Where the levers stand; or those that a solve has pulled, and how far."""
    actions: dict[int, dict[int, float]] = {}
    for k, lever in enumerate(levers):
        value = (
            lever.value
            if dispatch is None
            else float(np.clip(dispatch.levers[k], lever.low, lever.high))
        )
        if dispatch is None or abs(value - dispatch.values[lever.number]) > 1e-7:
            actions.setdefault(lever.outage, {})[lever.number] = value
    return dict(actions)


def _of(actions: dict[int, Action], outages: Sequence[int]) -> Actions:
    return packed({k: actions[k] for k in outages if k in actions})


def _batches(items: Sequence[int], size: int) -> list[Sequence[int]]:
    return [items[first : first + size] for first in range(0, len(items), size)]
