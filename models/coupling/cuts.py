"""One scenario's cuts as Pyomo rows, with the levers that its outages may pull."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...data.network import Floats
from ...data.security.cuts import CutSet, Linear, Penalty
from ..blocks import CutBlock, bounds_of

Parts = Mapping[int, Any]  # the model's variables and expressions, by their numbers


class CutModel:
    """The Pyomo block of one scenario's cuts, and the `cost` of its levers and slacks.

    `unit` is the objective's usual slope, to which slacks are scaled so as not to swamp it.
    """

    def __init__(self, cut_set: CutSet, parts: Parts, unit: float) -> None:
        self.block = block = CutBlock(concrete=True)
        self._cut_set = cut_set
        self._parts = parts
        self._unit = unit
        block.lever = pyo.VarList()
        block.slack = pyo.VarList()
        block.across = pyo.VarList()
        block.cut = pyo.ConstraintList()
        block.tie = pyo.ConstraintList()
        self._costs: list[Any] = []
        self._levers = {}
        for outage, number, value, low, high, price in cut_set.corrective:
            self._levers[outage, number] = lever = block.lever.add()
            lever.bounds = (low, high)
            lever.value = min(max(value, low), high)
            if price:
                self._costs.append(price * lever)
        for outage, body, low, high in cut_set.joint_limits:
            block.tie.add((low, self._linear(outage, body), high))
        self._declare_cuts()
        for number, (low, high) in zip(
            cut_set.trusted.tolist(), cut_set.bounds.tolist(), strict=True
        ):
            if not parts[number].is_variable_type():
                block.tie.add((low, parts[number], high))
        self.cost = sum(self._costs)

    def _declare_cuts(self) -> None:
        block = self.block
        allowances = {}
        for cut, penalty, now in zip(*self._cut_set[:3], strict=True):
            if (cut.outage, cut.limit) not in allowances:
                allowances[cut.outage, cut.limit] = self._allowance(penalty, now)
            excess = self._linear(cut.outage, cut.excess)
            for linear in cut.across:
                across = block.across.add()
                across.value = 0.0
                block.tie.add(across - self._linear(cut.outage, linear) == 0)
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
        terms = zip(linear.numbers.tolist(), linear.weights.tolist(), strict=True)
        corrective = zip(
            linear.corrective.tolist(), linear.corrective_weights.tolist(), strict=True
        )
        return pyo.quicksum(
            [weight * self._parts[number] for number, weight in terms]
            + [weight * self._levers[outage, number] for number, weight in corrective],
            start=linear.constant,
        )

    @contextmanager
    def trusted(self) -> Iterator[None]:
        """Narrows the controls' bounds to where the cuts are trusted, for a while."""
        cut_set = self._cut_set
        full_bounds = []
        for number, (low, high) in zip(
            cut_set.trusted.tolist(), cut_set.bounds.tolist(), strict=True
        ):
            if (variable := self._parts[number]).is_variable_type():
                full_bounds.append((variable, variable.bounds))
                least, most = bounds_of(variable)
                variable.bounds = min(max(low, least), most), max(min(high, most), least)
        try:
            yield
        finally:
            for variable, bounds in full_bounds:
                variable.bounds = bounds

    def corrective_values(self) -> Floats:
        """The levers' values, in the guide's order. The model must hold the solution."""
        return np.array([lever.value for lever in self._levers.values()], float)

    def prices(self, multipliers: Mapping[int, float]) -> Floats:
        """For each cut, how fast the objective would fall if its limit were eased."""
        return np.array([multipliers[id(row)] for row in self.block.cut.values()], float)
