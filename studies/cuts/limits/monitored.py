"""Numbers every limit that holds after an outage, and finds those that are broken or near."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cache
from itertools import accumulate

import numpy as np

from ....data.network import Floats
from ....data.security.quantities import Action, Form
from ....solvers.flow.limits import TOLERANCE
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows
from ....solvers.flow.response.sensitivities import Sensitivities
from .converter_limits import converter_monitors
from .device_limits import DeviceSizes
from .entries import FLOW, KINDS, NO_FLOW, OTHER, SIZE, VOLTAGE, LimitEntries, joined, kind_of
from .monitor import Label, Monitor, Slope
from .network_limits import BranchRatings, BusVoltages, Reserves, UnitLimits

_KIND_OF = {BranchRatings: FLOW, BusVoltages: VOLTAGE, DeviceSizes: SIZE}
_FELT = 1e-4  # p.u.; an outage that brings a limit no nearer than this leaves it to the base case
_PAST_THE_NOSE = 0.02  # of an outage: how far beyond all of it a grid is asked to have a flow
_SAGGED = 0.02  # p.u.


class MonitoredLimits:
    """All the limits of one base case's outages. `more` are those of devices and of the user."""

    def __init__(self, engine: OutageEngine, more: Sequence[Monitor]) -> None:
        of_network = [BranchRatings(engine), BusVoltages(engine)]
        of_units = UnitLimits(engine) if engine.security.is_textbook else Reserves(engine)
        self._monitors = [*of_network, of_units, *more, *converter_monitors(engine)]
        self._first_items = [0, *accumulate(monitor.count for monitor in self._monitors)]
        self._numbers = engine.quantities
        self.intact = engine.unlimited()
        excesses = [monitor.excesses(self.intact, {})[0][:, 0].T.ravel() for monitor in of_network]
        # Over the ratings and voltage limits in the base case, by a limit's number // KINDS.
        self.intact_excess = np.nan_to_num(np.concatenate(excesses), neginf=-1e9)

    def entries(self, flows: OutageFlows, action: Action, every: bool = False) -> LimitEntries:
        """The limits that are broken, or near and nearer than in the base case.

        With `every`, all that are near, for a corrective action that may move any of them.
        """
        outages = np.array(flows.outages, np.int64)
        parts = []
        for monitor, first in zip(self._monitors, self._first_items, strict=False):
            excess, value, bounds = monitor.excesses(flows, action)
            near = np.nonzero((excess > -monitor.near) & flows.is_solved[:, None])
            side, member, item = near
            place = 2 * (first + item) + side
            kind = _KIND_OF.get(type(monitor), OTHER)
            limits = KINDS * place + kind
            rows = LimitEntries(
                outages[member], limits, excess[near], value[member, item], bounds[near]
            )
            if kind in (FLOW, VOLTAGE) and not every:
                least_change = np.where(rows.excess > -10 * _FELT, TOLERANCE / 10, _FELT)
                is_nearer = rows.excess - self.intact_excess[place] > least_change
                rows = rows.take(is_nearer | (rows.excess > TOLERANCE / 10))
            parts.append(rows)
        failed = outages[~flows.is_solved]
        withstood = flows.raw.reached[~flows.is_solved]
        lacking = 1 + _PAST_THE_NOSE - withstood
        no_flow = np.full(len(failed), NO_FLOW)
        parts.append(LimitEntries(failed, no_flow, lacking, withstood, np.ones(len(failed))))
        return joined(parts)

    def excesses(self, flows: OutageFlows, action: Action, limits: Sequence[int]) -> Floats:
        """The excess over some limits in the first flow. NaN for one that does not apply there."""
        if not flows.is_solved[0]:
            lacking = 1 + _PAST_THE_NOSE - flows.raw.reached[0]
            return np.where(np.equal(limits, NO_FLOW), lacking, np.nan)
        excesses_of = cache(lambda monitor: monitor.excesses(flows, action)[0])
        excesses = np.full(len(limits), np.nan)
        for row, limit in enumerate(limits):
            if limit != NO_FLOW:
                monitor, item, side = self._locate(limit)
                excesses[row] = excesses_of(monitor)[side, 0, item]
        return excesses

    def slope(self, flows: OutageFlows, action: Action, limit: int) -> Slope:
        """The slope of the excess over one limit, in the first flow."""
        monitor, item, is_upper = self._locate(limit)
        slope = monitor.slope(flows, action, item)
        return slope if is_upper else Slope({k: -weight for k, weight in slope.along.items()})

    def slope_to_a_flow(self, flows: OutageFlows, sensitivities: Sensitivities) -> Slope | None:
        """The slope of the share of an outage that the grid cannot withstand.

        Near the nose, whatever lifts the weakest voltage lets that much more of the outage in.
        """
        if flows.raw.reached[0] == 0:
            return None
        before = self.intact.voltage[0]
        after = flows.voltage[0]
        ratio = np.divide(after, before, out=np.ones_like(after), where=after != 0)
        sag = 1 - np.abs(ratio)
        weakest: Form = {self._numbers.vm[sag.argmax()]: 1.0}
        if sag.max() < _SAGGED:  # the voltages are held, and the angles give way
            weakest = {self._numbers.va[np.abs(np.angle(ratio)).argmax()]: 1.0}
        (by_share,) = sensitivities.by_share(sensitivities([weakest]))
        return Slope({k: weight / by_share for k, weight in weakest.items()}) if by_share else None

    def label(self, limit: int) -> tuple[Label, int]:
        """A limit in words, and the index of its branch or bus, or −1 if it has neither."""
        monitor, item, _ = self._locate(limit)
        return monitor.label(item), item if kind_of(limit) in (FLOW, VOLTAGE) else -1

    def _locate(self, limit: int) -> tuple[Monitor, int, int]:
        """A limit's monitor, its item there, and its side: 1 for an upper limit."""
        place, side = divmod(limit // KINDS, 2)
        k = bisect_right(self._first_items, place) - 1
        return self._monitors[k], place - self._first_items[k], side
