"""Holds users' outage constraints to the power flow after each outage."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.visitor import identify_variables

from ....data.derived.least_current import running_angles
from ....data.errors import InputError
from ....data.limit_kinds import LimitKind
from ....data.security.quantities import Action, Quantities
from ....data.study import Study
from ....models.coupling.numbering import numbered_parts
from ....models.coupling.stand_in import stand_in_state
from ....models.user.extensions import Extensions
from ....solvers.bridge import UnsupportedModel, check_smooth
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows
from ...judging.verify import value_of
from .network_limits import Measures, Monitor, Name, Slope
from .values import values_after

_UNDEFINED = 1e9  # the excess of a constraint outside its domain
_FAINT = 1e-3  # a constraint whose largest slope is below this is scaled up, or anything would pass


class OwnRules:
    """The constraints on a stand-in for one scenario's states after an outage."""

    def __init__(self, emergency: Study, extensions: Extensions) -> None:
        self.model, self.m, self.own = stand_in_state(emergency, extensions)
        self.study = emergency
        self.rows = list(self.own.constraints.values())
        self.variables = [variable for variable in self.own.variables if not variable.fixed]
        for name, row in self.own.constraints.items():
            try:
                check_smooth(row.body)
            except UnsupportedModel as error:
                raise InputError(f"constraint {name}: Ipopt cannot take it: {error}") from None
        for variable in self.variables:
            if not variable.is_continuous():
                raise InputError(f"Ipopt cannot take {variable.name}: it is an integer variable")
        bounds = np.array([variable.bounds for variable in self.variables], float).reshape(-1, 2)
        self.bounds = np.where(np.isnan(bounds), [-np.inf, np.inf], bounds)
        self.starts = np.clip(
            [variable.value or 0.0 for variable in self.variables], *self.bounds.T
        )
        numbers = Quantities(emergency, (), len(self.variables))
        parts = numbered_parts(self.m, emergency, numbers)
        parts |= dict(zip(numbers.own, self.variables, strict=True))
        number_of = {id(variable): number for number, variable in parts.items()}
        self.inputs = [
            {number_of[id(v)]: v for v in identify_variables(row.body) if id(v) in number_of}
            for row in self.rows
        ]


class OwnConstraints(Monitor):
    """One that speaks of the voltage of a dark bus does not apply."""

    def __init__(self, engine: OutageEngine, rules: OwnRules) -> None:
        super().__init__(engine)
        self._rules = rules
        self.count = len(rules.rows)
        self._angles = running_angles(self._network, engine.before.voltage[0])
        limits = np.array([(row.lb, row.ub) for row in rules.rows], float).reshape(-1, 2)
        self._low, self._high = np.where(np.isnan(limits), [-np.inf, np.inf], limits).T
        self.scale = np.maximum(np.abs(np.nan_to_num(limits)).max(axis=1, initial=0), 1.0)
        intact = engine.unlimited()
        for item in range(self.count):
            steepest = max(map(abs, self._derivatives(intact, {}, item).values()), default=0.0)
            if 0 < steepest < _FAINT and abs(self._high[item] - self._low[item]) > 0:
                self.scale[item] = max(steepest, np.abs(np.nan_to_num(limits[item])).max())

    def name(self, item: int) -> Name:
        return Name(LimitKind.USER, f"constraint {list(self._rules.own.constraints)[item]}", "")

    def measure(self, flows: OutageFlows, action: Any) -> Measures:
        value = np.full((len(flows.outages), self.count), np.nan)
        for member in np.flatnonzero(flows.is_solved).tolist():
            for item in self._hold(flows, member, action, range(self.count)):
                found = value_of(self._rules.rows[item].body)
                beyond = _UNDEFINED if self._high[item] < np.inf else -_UNDEFINED
                value[member, item] = beyond if np.isnan(found) else found
        return Measures(value, self._low, self._high)

    def slope(self, flows: OutageFlows, action: Any, item: int) -> Slope:
        derivatives = self._derivatives(flows, action, item)
        return Slope({number: slope / self.scale[item] for number, slope in derivatives.items()})

    def _derivatives(self, flows: OutageFlows, action: Action, item: int) -> dict[int, float]:
        inputs = self._rules.inputs[item]
        body = self._rules.rows[item].body
        if not inputs or not self._hold(flows, 0, action, range(item, item + 1)):
            return {}
        if np.isnan(value_of(body)):
            return {}
        slopes = differentiate(body, wrt_list=list(inputs.values()))
        return dict(zip(inputs, map(pyo.value, slopes), strict=True))

    def _hold(self, flows: OutageFlows, member: int, action: Action, items: range) -> list[int]:
        """Puts one flow into the variables of those constraints. Returns the ones that apply."""
        numbers = self._numbers
        values = values_after(self._engine, flows, member, self._angles)
        values[numbers.own] = [
            action.get(k, v) for k, v in zip(numbers.own, self._rules.starts, strict=True)
        ]
        values[np.add(numbers.vm.start, np.flatnonzero(flows.is_dark[member]))] = np.nan
        values[np.add(numbers.va.start, np.flatnonzero(flows.is_dark[member]))] = np.nan
        applying = [k for k in items if not np.isnan(values[list(self._rules.inputs[k])]).any()]
        for item in applying:
            for number, variable in self._rules.inputs[item].items():
                variable.set_value(float(values[number]), skip_validation=True)
        return applying
