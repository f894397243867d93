"""One scenario's cuts as Pyomo rows, with the corrective controls of its outages."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...data.network import Floats
from ...data.security.cuts import CutSet, Linear, Penalty
from ..blocks import CutBlock, bounds_of

Parts = Mapping[int, Any]  # the model's variables and expressions, by their numbers


class CutModel:
    """The Pyomo block of one scenario's cuts, and the `cost` of its controls and slacks.

    `unit` is the objective's usual slope, to which slacks are scaled so as not to swamp it.
    """

    def __init__(self, cut_set: CutSet, parts: Parts, unit: float) -> None:
        self.block = block = CutBlock(concrete=True)
        self._parts = parts
        self._unit = unit
        block.corrective = pyo.VarList()
        block.slack = pyo.VarList()
        block.across = pyo.VarList()
        block.cut = pyo.ConstraintList()
        block.hard = pyo.ConstraintList()
        self._costs: list[Any] = []
        self._controls = {}
        for outage, number, value, low, high, price in cut_set.corrective:
            self._controls[outage, number] = control = block.corrective.add()
            control.bounds = (low, high)
            control.value = min(max(value, low), high)
            if price:
                self._costs.append(price * control)
        for outage, body, low, high in cut_set.joint_limits:
            block.hard.add((low, self._linear(outage, body), high))
        self._declare_cuts(cut_set)
        self._region = []  # the variables that the trust region narrows, with their bounds there
        bounds = cut_set.bounds.tolist()
        for number, (low, high) in zip(cut_set.trusted.tolist(), bounds, strict=True):
            if parts[number].is_variable_type():
                self._region.append((parts[number], low, high))
            else:
                block.hard.add((low, parts[number], high))
        self.cost = sum(self._costs)

    def _declare_cuts(self, cut_set: CutSet) -> None:
        block = self.block
        allowances = {}
        cuts = zip(cut_set.cuts, cut_set.penalties, cut_set.excesses, strict=True)
        for cut, penalty, start in cuts:
            if (cut.outage, cut.limit) not in allowances:
                allowances[cut.outage, cut.limit] = self._allowance(penalty, start)
            excess = self._linear(cut.outage, cut.excess)
            for linear in cut.across:
                across = block.across.add()
                across.value = 0.0
                block.hard.add(across - self._linear(cut.outage, linear) == 0)
                excess += across**2
            block.cut.add(excess - allowances[cut.outage, cut.limit] <= penalty.start)

    def _allowance(self, penalty: Penalty, excess: float) -> Any:
        """The excess that is paid for, as one slack for each slope."""
        allowed = 0
        excess = excess - penalty.start
        for width, slope in zip(penalty.widths, penalty.slopes, strict=True):
            scale = min(self._unit / slope, 1.0) if slope else 1.0
            slack = self.block.slack.add()
            slack.bounds = 0, None if width == math.inf else width / scale
            slack.value = min(max(excess, 0.0), width) / scale
            excess -= width
            self._costs.append(slope * scale * slack)
            allowed += scale * slack
        return allowed

    def _linear(self, outage: int, linear: Linear) -> Any:
        variables = [self._parts[number] for number in linear.numbers.tolist()]
        variables += [self._controls[outage, number] for number in linear.corrective.tolist()]
        weights = linear.weights.tolist() + linear.corrective_weights.tolist()
        terms = [weight * variable for weight, variable in zip(weights, variables, strict=True)]
        return pyo.quicksum(terms, start=linear.constant)

    @contextmanager
    def trusted(self) -> Iterator[None]:
        """Narrows the controls' bounds to where the cuts are trusted, for a while."""
        full_bounds = [(variable, variable.bounds) for variable, _, _ in self._region]
        for variable, low, high in self._region:
            least, most = bounds_of(variable)
            variable.bounds = min(max(low, least), most), max(min(high, most), least)
        try:
            yield
        finally:
            for variable, bounds in full_bounds:
                variable.bounds = bounds

    def corrective_values(self) -> Floats:
        """The corrective controls' values, in their order. The model must hold the solution."""
        return np.array([control.value for control in self._controls.values()], float)

    def prices(self, multipliers: Mapping[int, float]) -> Floats:
        """For each cut, how fast the objective would fall if its limit were eased."""
        return np.array([multipliers[id(row)] for row in self.block.cut.values()], float)
