"""The terms of the objective at a power flow, by their true nonsmooth formulas."""

from functools import lru_cache

import numpy as np

from ...data.curves import multi_fuel_cost, renewable_costs
from ...data.network import Bools, Cost, Floats, Polynomial
from ...data.study import Study
from .solved import SolvedFlow


class _Table:
    """Evaluates a case's cost rows, the polynomials all at once and the segments too."""

    def __init__(self, costs: tuple[Cost, ...], counted: Bools) -> None:
        rows = [(k, costs[k]) for k in np.flatnonzero(counted).tolist()]
        segments = {k: cost.lines() for k, cost in rows if not isinstance(cost, Polynomial)}
        self._segmented = list(segments)
        counts = [len(lines) for lines in segments.values()]
        self._of_line = np.repeat(self._segmented, counts)
        self._first_lines = np.cumsum([0, *counts[:-1]])
        self._lines = np.array([line for lines in segments.values() for line in lines]).T
        polynomials = [(k, c.coefficients) for k, c in rows if isinstance(c, Polynomial)]
        highest_degree = max([0, *(len(coefficients) - 1 for _, coefficients in polynomials)])
        self._rising = np.zeros((highest_degree + 1, len(counted)))
        for k, coefficients in polynomials:
            self._rising[: len(coefficients), k] = coefficients[::-1]

    def __call__(self, power: Floats) -> Floats:
        total = np.polynomial.polynomial.polyval(power, self._rising, tensor=False)
        if self._segmented:
            slope, intercept = self._lines
            on_lines = slope * power[:, self._of_line] + intercept
            total[:, self._segmented] = np.maximum.reduceat(on_lines, self._first_lines, axis=1)
        return total


@lru_cache(maxsize=4)  # the rows of a profile have the same costs
def _table(costs: tuple[Cost, ...], counted: bytes) -> _Table:
    return _Table(costs, np.frombuffer(counted, bool))


class Terms:
    """Evaluates the terms of a study's objective, for each member of a flow."""

    def __init__(self, study: Study) -> None:
        self._study = study
        network = study.network
        self._has_emission = study.has_emission
        tabled = network.generator_on & study.has_costs
        tabled[[k for k, unit in study.units.items() if unit.replaces_case_cost]] = False
        self._mw_costs = _table(network.p_costs, tabled.tobytes())
        priced = network.generator_on & bool(network.q_costs)
        self._mvar_costs = _table(network.q_costs, priced.tobytes())

    def costs(self, flow: SolvedFlow) -> dict[str, Floats]:
        """The costs in $/h by part, each [member, generator]. Only the parts that the study has."""
        study = self._study
        parts = {"fuel": self._mw_costs(flow.pg)}
        if study.network.q_costs:
            parts["reactive"] = self._mvar_costs(flow.qg)
        for k, unit in study.units.items():
            mw = flow.pg[:, k]
            unit_parts = {}
            if unit.fuels:
                unit_parts["fuel"] = multi_fuel_cost(unit.fuels, mw)
            if unit.valve_point:
                unit_parts["valve_point"] = unit.valve_point(mw, study.network.generators.pmin[k])
            if unit.renewable:
                unit_parts |= renewable_costs(unit.renewable, mw)
            for part, cost in unit_parts.items():
                parts.setdefault(part, np.zeros_like(flow.pg))[:, k] = cost
        return parts

    def __call__(self, flow: SolvedFlow) -> dict[str, Floats]:
        """Every term that the data allows."""
        study = self._study
        terms = {}
        if study.has_costs:
            terms["fuel_cost"] = np.sum(list(self.costs(flow).values()), axis=(0, 2))
        terms["loss"] = (flow.s_from.real + flow.s_to.real).sum(axis=1)
        terms["loss"] -= flow.pg[:, study.network.is_terminal].sum(axis=1)  # in DC lines
        at_loads = np.abs(flow.voltage[:, study.network.is_load_bus])
        terms["voltage_deviation"] = np.abs(at_loads - 1).sum(axis=1)
        if self._has_emission:
            curves = [(k, unit.emission) for k, unit in study.units.items() if unit.emission]
            terms["emission"] = np.sum([curve(flow.pg[:, k]) for k, curve in curves], axis=0)
        if flow.l_index is not None:
            terms["l_index"] = flow.l_index.max(axis=1)
        return terms
