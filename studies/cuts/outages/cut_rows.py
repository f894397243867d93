"""Turns limits after an outage into rows for the optimiser, with few entries each.

A gradient by the controls is dense: every unit moves every flow. But a flow after an outage is
nearly the same flow with nothing lost, plus a share of the lost branch's. The model has both, so a
row names those, its *anchor*, and then only what the anchor leaves of the exact gradient.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....data.network import Complexes, Floats, Ints
from ....data.security.cuts import POOLED, CorrectiveControl, Cut, JointLimit, Linear
from ....data.security.quantities import Action, Form, part
from ....solvers.flow.response.results import OutageFlows
from ....solvers.flow.response.sensitivities import Sensitivities
from .analysis import OutageAnalysis
from .corrective_controls import control_ranges
from .gradients import Linearised, lever_slopes, linearised

_SLIGHT = 1e-3  # of a gradient's largest entry
_VOLTAGE_MOVE, _LARGEST_MOVE = 0.02, 1.0  # p.u.: by which entries of different kinds are compared
_ROUNDING = 1e-12
_REACHED, _NUDGE, _FLAT = 2e-3, 1e-3, 1e-5  # p.u.


class Pulls(NamedTuple):
    """The levers in a row."""

    levers: Ints
    slopes: Floats
    values: Floats


_NO_PULLS = Pulls(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class CutRows(NamedTuple):
    cuts: tuple[Cut, ...] = ()
    levers: tuple[CorrectiveControl, ...] = ()
    ties: tuple[JointLimit, ...] = ()


class CutBuilder:
    """A row gets at most `most` entries beside its anchor. `reach` is as in `Sensitivities`."""

    def __init__(self, analysis: OutageAnalysis, most: int, reach: Floats | None = None) -> None:
        self._scene = analysis
        self._numbers = analysis.engine.quantities
        self._reach = reach
        self._is_dense = analysis.corrective is not None and analysis.corrective.takes_dense_rows
        self._most = self._numbers.inputs if self._is_dense else most
        self._network = analysis.engine.study.network
        low, high = control_ranges(analysis.engine, analysis.values)
        self._moves = moves = np.minimum(high - low, _LARGEST_MOVE)
        moves[part(self._numbers.vm)] = np.minimum(moves[part(self._numbers.vm)], _VOLTAGE_MOVE)
        moves[self._numbers.load_factor.start] = _VOLTAGE_MOVE

    @cached_property
    def _intact(self) -> Sensitivities:
        return Sensitivities(self._scene.engine, self._scene.monitored.intact)

    @cached_property
    def _balances(self) -> list[tuple[Ints, Floats, Complexes]]:
        """For each island its units, and the gradients of its MW, which the model holds at 0."""
        numbers = self._numbers
        found = []
        islands = self._network.island[self._network.generator_index]
        for slack in np.flatnonzero(self._scene.monitored.intact.setup.grid.units.share):
            (inputs,), (load,) = self._by_intact([{numbers.pg[slack]: 1.0}])
            inputs[numbers.pg[slack]] -= 1
            inside = (islands == islands[slack]) & self._network.generator_on
            found.append((numbers.pg.start + np.flatnonzero(inside), inputs, load))
        return found

    def rows(self, outage: int, action: Action, limits: Sequence[int], price: float) -> CutRows:
        """For those limits that apply. `price` is that of shedding, for each p.u."""
        analysis = self._scene
        flows, action = analysis.run(outage, action)
        if (found := linearised(analysis, flows, action, limits, self._reach)) is None:
            return CutRows()
        levers: list[CorrectiveControl] = []
        ties: list[JointLimit] = []
        slopes = found.inputs
        if analysis.corrective is not None and analysis.corrective.exist:
            slopes = lever_slopes(analysis, flows, found)
            chosen = analysis.corrective.chosen(flows, action, slopes[found.along])
            levers = analysis.corrective.of(flows, action, chosen, price)
            ties = analysis.corrective.ties(flows, levers, found.follows)
        moved = np.array([lever.number for lever in levers], np.int64)
        anchors, left, _ = self._anchored(flows, found, moved)
        pulled = np.array([lever.value for lever in levers])

        def linear(row: int, value: float) -> Linear:
            weights = self._weights(anchors[row], left[row], found.inputs[row])
            return self._through(value, weights, Pulls(moved, slopes[row, moved], pulled))

        bends = self._bends(flows, action, found) if self._is_dense else {}
        cuts = []
        for limit, excess, along, across in zip(*found[:4], strict=True):
            own = [] if across is None else [linear(across, 0.0)]
            cuts.append(Cut(outage, limit, linear(along, excess), (*own, *bends.get(limit, ()))))
        return CutRows(tuple(cuts), tuple(levers), tuple(ties))

    def pooled(self, limit: int) -> Cut:
        """The change in a rating's or a voltage's excess with nothing lost."""
        slope = self._scene.monitored.slope(self._scene.monitored.intact, {}, limit)
        along, *across = (self._through(0.0, form, _NO_PULLS) for form in slope if form is not None)
        return Cut(POOLED, limit, along, tuple(across))

    def _bends(
        self, flows: OutageFlows, action: Action, found: Linearised
    ) -> dict[int, list[Linear]]:
        """By limit that is reached: its upward curvature in the settings of a converter.

        A converter's best response lies in a valley, which cuts without this would zigzag along.
        """
        analysis = self._scene
        outage = flows.outages[0]
        assert analysis.corrective is not None
        settings = analysis.corrective.responding
        rows = [k for k, excess in enumerate(found.excess) if excess > -_REACHED]
        if len(settings) < 2 or not rows or not flows.is_solved[0]:
            return {}
        limits = [found.limits[k] for k in rows]
        along = [found.along[k] for k in rows]
        now = np.array([action.get(k, analysis.values[k]) for k in settings.tolist()])
        slopes = []
        for number, value in zip(settings.tolist(), now.tolist(), strict=True):
            moved = {**action, number: value + _NUDGE}
            there = linearised(analysis, analysis.engine.alone(outage, moved), moved, limits)
            if there is None or there.limits != limits:
                return {}
            slopes.append(there.inputs[there.along][:, settings])
        hessians = (np.stack(slopes, axis=2) - found.inputs[along][:, settings, None]) / _NUDGE
        bends = {}
        for k, hessian in zip(rows, hessians, strict=True):
            if (across := found.across[k]) is not None:  # which the cut has already
                hessian = hessian - 2 * np.outer(*[found.inputs[across, settings]] * 2)
            curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
            roots = directions[:, curvatures > _FLAT] * np.sqrt(curvatures[curvatures > _FLAT] / 2)
            bends[found.limits[k]] = [
                self._through(0.0, {}, Pulls(settings, root, now)) for root in roots.T
            ]
        return bends

    def by_load(
        self, outage: int, action: Action, limits: Sequence[int], prices: Floats, shedding: float
    ) -> Complexes:
        """What more load at each bus adds to some priced limits, beyond what their anchors tell."""
        flows, action = self._scene.run(outage, action)
        if (found := linearised(self._scene, flows, action, limits, self._reach)) is None:
            return np.zeros(len(self._numbers.vm), complex)
        price_of = dict(zip(limits, prices.tolist(), strict=True))
        shed = np.array([action.get(number, 0.0) for number in self._numbers.shed])
        left = self._anchored(flows, found, np.zeros(0, np.int64))[2] - shed * found.load
        weights = np.array([price_of[limit] for limit in found.limits])
        return weights @ left[found.along] + shedding * shed

    def _by_intact(self, forms: Sequence[Form]) -> tuple[Floats, Complexes]:
        inputs, load = self._intact(forms)
        factor = self._numbers.load_factor.start
        inputs[:, factor] /= max(self._scene.values[factor], 1e-6)
        return inputs, load

    def _anchored(
        self, flows: OutageFlows, found: Linearised, levers: Ints
    ) -> tuple[list[Form], Floats, Complexes]:
        """Each form's anchor, and what is left of its gradients by the controls and the loads."""
        if self._is_dense:
            left = found.inputs.copy()
            left[:, levers] = 0.0
            return [{} for _ in found.forms], left, found.load
        anchors = [self._anchor(flows, *pair) for pair in zip(found.forms, found.load, strict=True)]
        told, told_load = self._by_intact(anchors)
        left = found.inputs.copy()
        left_load = found.load - told_load
        left[:, levers] = 0.0  # the state after the outage has its own of these
        left -= told
        for units, balance, by_load in self._balances:
            # Any multiple may be added, and this one makes the most entries vanish.
            factor = np.median(left[:, units] / balance[units], axis=1, keepdims=True)
            left -= factor * balance
            left_load -= factor * by_load
        return anchors, left, left_load

    def _anchor(self, flows: OutageFlows, form: Form, by_load: Complexes) -> Form:
        """To lose a branch is, to first order, to inject what it drew from each end."""
        numbers = self._numbers
        network = self._network
        if not flows.is_solved[0]:
            return {}  # so near a nose, nothing is like the state with nothing lost
        flow_kinds = range(numbers.p_from.start, numbers.q_to.stop)
        anchor = {
            k: w for k, w in form.items() if k in flow_kinds or k in numbers.vm or k in numbers.qg
        }
        for branch in self._scene.engine.security.outages[flows.outages[0]].branches:
            ends = (
                (numbers.p_from, numbers.q_from, network.from_index[branch]),
                (numbers.p_to, numbers.q_to, network.to_index[branch]),
            )
            for p, q, bus in ends if network.branch_on[branch] else ():
                # A limit on the lost branch itself has nothing to hold on to.
                anchor[p[branch]], anchor[q[branch]] = -by_load[bus].real, -by_load[bus].imag
        return anchor

    def _weights(self, anchor: Form, left: Floats, exact: Floats) -> Form:
        """The anchor, and the entries that matter most of what it leaves of the exact gradient."""
        worth = np.abs(left) * self._moves
        floor = _ROUNDING
        if np.count_nonzero(worth) > self._most:
            floor = _SLIGHT * (np.abs(exact) * self._moves).max()
        kept = np.flatnonzero(worth > floor)
        kept = kept[np.argsort(-worth[kept], kind="stable")[: self._most]]
        sizes = self._numbers.size.start + np.flatnonzero(exact[part(self._numbers.size)])
        weights = {number: weight for number, weight in anchor.items() if weight}
        for number in (*kept.tolist(), *sizes.tolist()):
            weights[number] = weights.get(number, 0.0) + left[number]
        return weights

    def _through(self, value: float, form: Form, pulls: Pulls) -> Linear:
        """The row that has this value at the operating point, with its levers where they are."""
        numbers = np.array(list(form), np.int64)
        weights = np.array(list(form.values()), float)
        constant = value - weights @ self._scene.values[numbers] - pulls.slopes @ pulls.values
        return Linear(float(constant), numbers, weights, pulls.levers, pulls.slopes)
