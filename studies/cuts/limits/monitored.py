"""Numbers every limit that holds after an outage, and finds those that are broken or near."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ....data.network import Bools, Floats, Ints
from ....data.security.quantities import Action, Form
from ....solvers.flow.limits import TOLERANCE
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows
from ....solvers.flow.response.sensitivities import Sensitivities
from .converter_limits import converter_watches
from .device_limits import DeviceSizes
from .network_limits import Monitor, Name, Ratings, Reserves, Slope, UnitLimits, Voltages

# A limit's number is (2 × its place + 1 if it is an upper one) × KINDS + its kind.
FLOW, VOLTAGE, SIZE, OTHER, NO_FLOW = range(5)
KINDS = 5
_KIND_OF = {Ratings: FLOW, Voltages: VOLTAGE, DeviceSizes: SIZE}
_FELT = 1e-4  # p.u.; an outage that brings a limit no nearer than this leaves it to the base case
_PAST_THE_NOSE = 0.02  # of an outage: how far beyond all of it a grid is asked to have a flow
_SAGGED = 0.02  # p.u.


class LimitEntries(NamedTuple):
    """Limits after outages, a row each."""

    outage: Ints
    limit: Ints
    excess: Floats  # p.u.; negative within the limit
    value: Floats  # these two in the limit's own unit
    bound: Floats


def rows_of(entries: LimitEntries, rows: Ints | Bools) -> LimitEntries:
    return LimitEntries(*(column[rows] for column in entries))


def joined(parts: Sequence[LimitEntries]) -> LimitEntries:
    empty = LimitEntries(np.zeros(0, np.int64), np.zeros(0, np.int64), *np.zeros((3, 0)))
    return LimitEntries(*map(np.concatenate, zip(empty, *parts, strict=True)))


def ranks_by_limit(entries: LimitEntries) -> Ints:
    """Each row's place among those of its limit: 0 for the largest excess."""
    order = np.lexsort((entries.outage, -entries.excess, entries.limit))
    limits = entries.limit[order]
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(limits, limits)
    return ranks


class MonitoredLimits:
    """`more` are the watches of devices and of users' constraints."""

    def __init__(self, engine: OutageEngine, more: Sequence[Monitor]) -> None:
        of_units = UnitLimits if engine.security.is_textbook else Reserves
        self._watches = [Ratings(engine), Voltages(engine), of_units(engine), *more]
        self._watches += converter_watches(engine)
        self._firsts = [0, *accumulate(watch.count for watch in self._watches)]
        self._numbers = engine.quantities
        self.intact = engine.unlimited()
        excesses = [self._sides(watch, self.intact, {})[0][:, 0] for watch in self._watches[:2]]
        # Of ratings and voltages with nothing lost, by a limit's number // KINDS.
        self.intact_excess = np.nan_to_num(
            np.concatenate([own.T.ravel() for own in excesses]), neginf=-1e9
        )

    def entries(self, flows: OutageFlows, action: Action, every: bool = False) -> LimitEntries:
        """The limits that are broken, or near and nearer than with nothing lost.

        With `every`, all that are near, for a response that may move any of them.
        """
        outages = np.array(flows.outages, np.int64)
        found = []
        for watch, first in zip(self._watches, self._firsts, strict=False):
            excess, value, bounds = self._sides(watch, flows, action)
            side, member, item = at = np.nonzero((excess > -watch.near) & flows.is_solved[:, None])
            place = 2 * (first + item) + side
            kind = _KIND_OF.get(type(watch), OTHER)
            rows = LimitEntries(
                outages[member], KINDS * place + kind, excess[at], value[member, item], bounds[at]
            )
            if kind in (FLOW, VOLTAGE) and not every:
                felt = np.where(rows.excess > -10 * _FELT, TOLERANCE / 10, _FELT)
                is_felt = rows.excess - self.intact_excess[place] > felt
                rows = rows_of(rows, np.flatnonzero(is_felt | (rows.excess > TOLERANCE / 10)))
            found.append(rows)
        failed = np.flatnonzero(~flows.is_solved)
        share = flows.raw.reached[failed]
        whole = np.ones(len(failed))
        limit = np.full(len(failed), NO_FLOW)
        found.append(LimitEntries(outages[failed], limit, 1 + _PAST_THE_NOSE - share, share, whole))
        return joined(found)

    def excesses(self, flows: OutageFlows, action: Action, limits: Sequence[int]) -> Floats:
        """Of some limits in the first flow. NaN for one that does not apply there."""
        if not flows.is_solved[0]:
            lacking = 1 + _PAST_THE_NOSE - flows.raw.reached[0]
            return np.where(np.equal(limits, NO_FLOW), lacking, np.nan)
        tables: dict[Monitor, Floats] = {}
        found = np.full(len(limits), np.nan)
        for row, limit in enumerate(limits):
            if limit != NO_FLOW:
                watch, item, side = self._locate(limit)
                if watch not in tables:
                    tables[watch] = self._sides(watch, flows, action)[0]
                found[row] = tables[watch][side, 0, item]
        return found

    def slope(self, flows: OutageFlows, action: Action, limit: int) -> Slope:
        """Of the excess over one limit, in the first flow."""
        watch, item, is_upper = self._locate(limit)
        slope = watch.slope(flows, action, item)
        return slope if is_upper else Slope({k: -weight for k, weight in slope.along.items()})

    def slope_to_a_flow(self, flows: OutageFlows, sensitivities: Sensitivities) -> Slope | None:
        """Of the share of an outage that the grid cannot withstand.

        Near the nose, whatever lifts the weakest voltage lets that much more of the outage in.
        """
        if flows.raw.reached[0] == 0:
            return None
        before = self.intact.voltage[0]
        now = flows.voltage[0]
        ratio = np.divide(now, before, out=np.ones_like(now), where=now != 0)
        sag = 1 - np.abs(ratio)
        turn = np.abs(np.angle(ratio))
        weakest: Form = {self._numbers.vm[sag.argmax()]: 1.0}
        if sag.max() < _SAGGED:  # the voltages are held, and the angles give way
            weakest = {self._numbers.va[turn.argmax()]: 1.0}
        (by_share,) = sensitivities.by_share(sensitivities([weakest]))
        return Slope({k: weight / by_share for k, weight in weakest.items()}) if by_share else None

    def name(self, limit: int) -> tuple[Name, int]:
        """And the index of its branch or bus, if it is a rating or a voltage."""
        watch, item, _ = self._locate(limit)
        return watch.name(item), item if limit % KINDS in (FLOW, VOLTAGE) else -1

    def _locate(self, limit: int) -> tuple[Monitor, int, int]:
        place, side = divmod(limit // KINDS, 2)
        k = bisect_right(self._firsts, place) - 1
        return self._watches[k], place - self._firsts[k], side

    def _sides(self, watch: Monitor, flows: OutageFlows, action: Action) -> tuple[Floats, ...]:
        """The excess [side, outage, item], the value, and the bounds like the excess."""
        value, low, high = watch.measure(flows, action)
        bounds = np.stack(np.broadcast_arrays(low, high, value)[:2])
        return np.stack([low - value, value - high]) / watch.scale, value, bounds
