"""Turns limits after an outage into rows for the optimiser, with few entries each.

A gradient by the controls is dense: every unit moves every flow. But a flow after an outage is
nearly the same flow in the base case, plus a share of the lost branch's, as with line outage
distribution factors. The model has both flows, so a row names those, its *base-case terms*, and
then only the *residual* that they leave of the exact gradient.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from ....data.network import Complexes, Floats, Ints
from ....data.security.cuts import POOLED, CorrectiveControl, Cut, JointLimit, Linear
from ....data.security.quantities import Action, Form, part
from ....solvers.flow.response.results import OutageFlows
from ....solvers.flow.response.sensitivities import Sensitivities
from .analysis import OutageAnalysis
from .corrective_controls import control_ranges
from .gradients import Gradients, corrective_slopes, gradients_of
from .records import CutRows

_SLIGHT = 1e-3  # of a gradient's largest entry
_VOLTAGE_MOVE, _LARGEST_MOVE = 0.02, 1.0  # p.u.: by which entries of different kinds are compared
_ROUNDING = 1e-12
_REACHED = 2e-3  # p.u. from a limit
_NUDGE = 1e-3  # p.u., of the differences that give a curvature
_FLAT = 1e-5  # a curvature that does not count


def joined_rows(parts: Sequence[CutRows]) -> CutRows:
    return CutRows(*(tuple(chain(*field)) for field in zip(*parts, strict=True)))


class _CorrectiveTerms(NamedTuple):
    numbers: Ints
    slopes: Floats
    values: Floats


_NO_CONTROLS = np.zeros(0, np.int64)
_NO_TERMS = _CorrectiveTerms(_NO_CONTROLS, np.zeros(0), np.zeros(0))


class CutBuilder:
    """Takes cuts at one base case, each with at most `most_entries` beside its base-case terms.

    `reach` is, by unit, the move in p.u. over which its slopes are taken.
    """

    def __init__(
        self, analysis: OutageAnalysis, most_entries: int, reach: Floats | None = None
    ) -> None:
        self._analysis = analysis
        self._numbers = numbers = analysis.engine.quantities
        self._network = analysis.engine.study.network
        self._reach = reach
        self._is_dense = analysis.corrective.takes_dense_rows
        self._most_entries = numbers.inputs if self._is_dense else most_entries
        low, high = control_ranges(analysis.engine, analysis.values)
        moves = np.minimum(high - low, _LARGEST_MOVE)
        moves[part(numbers.vm)] = np.minimum(moves[part(numbers.vm)], _VOLTAGE_MOVE)
        moves[numbers.load_factor.start] = _VOLTAGE_MOVE
        moves[part(numbers.unserved)] *= _VOLTAGE_MOVE
        self._usual_moves = moves

    def rows(self, outage: int, action: Action, limits: Sequence[int], shedding: float) -> CutRows:
        """The cuts of those limits that apply after an outage. `shedding` is the price of a p.u."""
        analysis = self._analysis
        options = analysis.corrective
        flows, action = analysis.run(outage, action)
        if (gradients := gradients_of(analysis, flows, action, limits, self._reach)) is None:
            return CutRows()
        controls: list[CorrectiveControl] = []
        joint_limits: list[JointLimit] = []
        slopes = gradients.by_input
        if options.exist:
            slopes = corrective_slopes(analysis, flows, gradients)
            chosen = options.most_effective(flows, action, slopes[gradients.along])
            controls = options.controls(flows, action, chosen, shedding)
            joint_limits = options.joint_limits(flows, controls, gradients.follows)
        numbers = np.array([control.number for control in controls], np.int64)
        values = np.array([control.value for control in controls])
        base_terms, residuals, _ = self._split(flows, gradients, numbers)

        def linear(row: int, value: float) -> Linear:
            weights = self._sparse(base_terms[row], residuals[row], gradients.by_input[row])
            corrective = _CorrectiveTerms(numbers, slopes[row, numbers], values)
            return self._through(value, weights, corrective)

        curvatures = self._curvatures(flows, action, gradients) if self._is_dense else {}
        cuts = []
        for limit, excess, along, across in gradients.limits:
            squared = [] if across is None else [linear(across, 0.0)]
            squared += curvatures.get(limit, [])
            cuts.append(Cut(outage, limit, linear(along, excess), tuple(squared)))
        return CutRows(tuple(cuts), tuple(controls), tuple(joint_limits))

    def pooled(self, limit: int) -> Cut:
        """The cut that many outages share: the change in the base case's excess over a limit."""
        monitored = self._analysis.monitored
        slope = monitored.slope(monitored.intact, {}, limit)
        along, *across = (self._through(0.0, form, _NO_TERMS) for form in slope if form is not None)
        return Cut(POOLED, limit, along, tuple(across))

    def load_prices(
        self, outage: int, action: Action, limits: Sequence[int], prices: Floats, shedding: float
    ) -> Complexes:
        """What more load at each bus adds to some priced limits, beyond their base-case terms."""
        flows, action = self._analysis.run(outage, action)
        if (gradients := gradients_of(self._analysis, flows, action, limits, self._reach)) is None:
            return np.zeros(len(self._numbers.vm), complex)
        price_of = dict(zip(limits, prices.tolist(), strict=True))
        weights = np.array([price_of[rows.limit] for rows in gradients.limits])
        shed = np.array([action.get(number, 0.0) for number in self._numbers.shed])
        _, _, residuals = self._split(flows, gradients, _NO_CONTROLS)
        of_served_load = residuals - shed * gradients.by_load
        return weights @ of_served_load[gradients.along] + shedding * shed

    @cached_property
    def _base_sensitivities(self) -> Sensitivities:
        return Sensitivities(self._analysis.engine, self._analysis.monitored.intact)

    def _base_gradients(self, forms: Sequence[Form]) -> tuple[Floats, Complexes]:
        """The gradients of some forms in the base case, by the inputs and by the loads."""
        by_input, by_load = self._base_sensitivities(forms)
        self._analysis.add_load_slopes(by_input, by_load)
        return by_input, by_load

    @cached_property
    def _balances(self) -> list[tuple[Ints, Floats, Complexes]]:
        """For each island its units, and the gradients of its MW, which the model holds at 0."""
        numbers = self._numbers
        balances = []
        islands = self._network.island[self._network.generator_index]
        for slack in np.flatnonzero(self._analysis.monitored.intact.setup.grid.units.share):
            (by_input,), (by_load,) = self._base_gradients([{numbers.pg[slack]: 1.0}])
            by_input[numbers.pg[slack]] -= 1
            inside = (islands == islands[slack]) & self._network.generator_on
            balances.append((numbers.pg.start + np.flatnonzero(inside), by_input, by_load))
        return balances

    def _curvatures(
        self, flows: OutageFlows, action: Action, gradients: Gradients
    ) -> dict[int, list[Linear]]:
        """By limit that is reached: rows whose squares are its curvature in devices' settings.

        A converter's best response lies in a valley, which cuts without this would zigzag along.
        """
        analysis = self._analysis
        settings = analysis.corrective.responding
        reached = [rows for rows in gradients.limits if rows.excess > -_REACHED]
        if len(settings) < 2 or not reached or not flows.is_solved[0]:
            return {}
        limits = [rows.limit for rows in reached]
        values = np.array([action.get(k, analysis.values[k]) for k in settings.tolist()])
        slopes = []
        for number, value in zip(settings.tolist(), values.tolist(), strict=True):
            nudged = {**action, number: value + _NUDGE}
            nudged_flows = analysis.engine.alone(flows.outages[0], nudged)
            there = gradients_of(analysis, nudged_flows, nudged, limits)
            if there is None or len(there.limits) < len(limits):
                return {}
            slopes.append(there.by_input[there.along][:, settings])
        here = gradients.by_input[[rows.along for rows in reached]][:, settings, None]
        hessians = (np.stack(slopes, axis=2) - here) / _NUDGE
        squared = {}
        for rows, hessian in zip(reached, hessians, strict=True):
            if rows.across is not None:  # the cut has that curvature already
                across = gradients.by_input[rows.across, settings]
                hessian = hessian - 2 * np.outer(across, across)
            curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
            roots = directions[:, curvatures > _FLAT] * np.sqrt(curvatures[curvatures > _FLAT] / 2)
            squared[rows.limit] = [
                self._through(0.0, {}, _CorrectiveTerms(settings, root, values)) for root in roots.T
            ]
        return squared

    def _split(
        self, flows: OutageFlows, gradients: Gradients, corrective: Ints
    ) -> tuple[list[Form], Floats, Complexes]:
        """Splits each gradient into base-case terms, and residuals by the inputs and the loads."""
        by_input = gradients.by_input.copy()
        by_input[:, corrective] = 0.0  # the state after the outage sets these anew
        if self._is_dense:
            return [{} for _ in gradients.forms], by_input, gradients.by_load
        pairs = zip(gradients.forms, gradients.by_load, strict=True)
        base_terms = [self._base_terms(flows, form, by_load) for form, by_load in pairs]
        base_by_input, base_by_load = self._base_gradients(base_terms)
        by_input -= base_by_input
        by_load = gradients.by_load - base_by_load
        for units, balance_by_input, balance_by_load in self._balances:
            # Any multiple of a balance may be added, and this one makes the most entries vanish.
            factor = np.median(by_input[:, units] / balance_by_input[units], axis=1, keepdims=True)
            by_input -= factor * balance_by_input
            by_load -= factor * balance_by_load
        return base_terms, by_input, by_load

    def _base_terms(self, flows: OutageFlows, form: Form, by_load: Complexes) -> Form:
        """The flows, voltages and Mvar of the base case that stand for a form after the outage."""
        numbers = self._numbers
        network = self._network
        if not flows.is_solved[0]:
            return {}  # so near a nose, nothing is like the base case
        branch_flows = range(numbers.p_from.start, numbers.q_to.stop)
        terms = {
            number: weight
            for number, weight in form.items()
            if number in branch_flows or number in numbers.vm or number in numbers.qg
        }
        # To lose a branch is, to first order, to inject what it drew from each end.
        engine = self._analysis.engine
        outage = engine.security.outages[flows.outages[0]]
        shares = {k: 1.0 for k in outage.branches if network.branch_on[k]}
        shares |= dict.fromkeys(engine.halved_by(outage), 0.5)
        for branch, lost in shares.items():
            for p, q, bus in (
                (numbers.p_from, numbers.q_from, network.from_index[branch]),
                (numbers.p_to, numbers.q_to, network.to_index[branch]),
            ):
                # A limit on the branch itself keeps its terms only for a circuit that is left.
                for number, slope in (p[branch], by_load[bus].real), (q[branch], by_load[bus].imag):
                    terms[number] = (1 - lost) * terms.get(number, 0.0) - lost * slope
        return terms

    def _sparse(self, base_terms: Form, residual: Floats, exact: Floats) -> Form:
        """The base-case terms, and those entries of the residual that matter most."""
        effect = np.abs(residual) * self._usual_moves
        floor = _ROUNDING
        if np.count_nonzero(effect) > self._most_entries:
            floor = _SLIGHT * (np.abs(exact) * self._usual_moves).max()
        kept = np.flatnonzero(effect > floor)
        kept = kept[np.argsort(-effect[kept], kind="stable")[: self._most_entries]]
        sizes = self._numbers.size.start + np.flatnonzero(exact[part(self._numbers.size)])
        weights = {number: weight for number, weight in base_terms.items() if weight}
        for number in (*kept.tolist(), *sizes.tolist()):
            weights[number] = weights.get(number, 0.0) + residual[number]
        return weights

    def _through(self, value: float, form: Form, corrective: _CorrectiveTerms) -> Linear:
        """The row that has this value at the base case, with the corrective action as it is."""
        numbers = np.array(list(form), np.int64)
        weights = np.array(list(form.values()), float)
        of_base_case = weights @ self._analysis.values[numbers]
        constant = value - of_base_case - corrective.slopes @ corrective.values
        return Linear(float(constant), numbers, weights, corrective.numbers, corrective.slopes)
