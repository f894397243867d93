"""Holds users' outage constraints to the power flow after each outage."""

from collections.abc import Sequence

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.visitor import identify_variables

from ....data.derived.least_current import running_angles
from ....data.errors import InputError
from ....data.limit_kinds import LimitKind
from ....data.network import Floats
from ....data.security.quantities import Action, Quantities
from ....data.study import Study
from ....models.coupling.numbering import numbered_parts
from ....models.coupling.stand_in import stand_in_state
from ....models.user.extensions import Extensions
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows
from ...judging.verify import value_of
from ...search.plan_solver import refuse_nonsmooth
from .monitor import UNDEFINED, Label, Measures, Monitor, Slope
from .values import values_after

_FAINT = 1e-3  # a constraint whose largest slope is below this is scaled up, or anything would pass


class UserConstraintModel:
    """The user's outage constraints, on a stand-in for one scenario's state after an outage."""

    def __init__(self, emergency: Study, extensions: Extensions) -> None:
        # The model is kept, since Pyomo's components hold only weak references to it.
        self._model, state, added = stand_in_state(emergency, extensions)
        self.names = list(added.constraints)
        self.rows = list(added.constraints.values())
        self.variables = [variable for variable in added.variables if not variable.fixed]
        refuse_nonsmooth(added)
        for variable in self.variables:
            if not variable.is_continuous():
                raise InputError(f"Ipopt cannot take {variable.name}: it is an integer variable")
        self.bounds = _with_infinities([variable.bounds for variable in self.variables])
        values = [variable.value or 0.0 for variable in self.variables]
        self.starts = np.clip(values, *self.bounds.T)
        numbers = Quantities(emergency, (), len(self.variables))
        parts = numbered_parts(state, emergency, numbers)
        parts |= dict(zip(numbers.user_variables, self.variables, strict=True))
        number_of = {id(variable): number for number, variable in parts.items()}
        # By constraint: the variables that it names, by their numbers.
        self.inputs = [
            {number_of[id(v)]: v for v in identify_variables(row.body) if id(v) in number_of}
            for row in self.rows
        ]


def _with_infinities(pairs: Sequence[tuple[float | None, float | None]]) -> Floats:
    """Pyomo's lower and upper bounds as [pair, 2], where it has None for no bound."""
    bounds = np.array(pairs, float).reshape(-1, 2)
    return np.where(np.isnan(bounds), [-np.inf, np.inf], bounds)


class UserConstraints(Monitor):
    """The user's outage constraints. One that names the voltage of a dark bus does not apply."""

    def __init__(self, engine: OutageEngine, rules: UserConstraintModel) -> None:
        super().__init__(engine)
        self._rules = rules
        self.count = len(rules.rows)
        self._angles = running_angles(self._network, engine.before.voltage[0])
        limits = _with_infinities([(row.lb, row.ub) for row in rules.rows])
        self._low, self._high = limits.T
        largest_bound = np.abs(np.where(np.isinf(limits), 0.0, limits)).max(axis=1, initial=0)
        self.scale = np.maximum(largest_bound, 1.0)
        intact = engine.unlimited()
        for item in range(self.count):
            steepest = max(map(abs, self._derivatives(intact, {}, item).values()), default=0.0)
            if 0 < steepest < _FAINT and self._low[item] != self._high[item]:
                self.scale[item] = max(steepest, largest_bound[item])

    def label(self, item: int) -> Label:
        return Label(LimitKind.USER, f"constraint {self._rules.names[item]}", "")

    def measure(self, flows: OutageFlows, action: Action) -> Measures:
        value = np.full((len(flows.outages), self.count), np.nan)
        for member in np.flatnonzero(flows.is_solved).tolist():
            for item in self._set_variables(flows, member, action, range(self.count)):
                body = value_of(self._rules.rows[item].body)
                beyond = UNDEFINED if self._high[item] < np.inf else -UNDEFINED
                value[member, item] = beyond if np.isnan(body) else body
        return Measures(value, self._low, self._high)

    def slope(self, flows: OutageFlows, action: Action, item: int) -> Slope:
        derivatives = self._derivatives(flows, action, item)
        return Slope({number: slope / self.scale[item] for number, slope in derivatives.items()})

    def _derivatives(self, flows: OutageFlows, action: Action, item: int) -> dict[int, float]:
        inputs = self._rules.inputs[item]
        body = self._rules.rows[item].body
        if not inputs or not self._set_variables(flows, 0, action, range(item, item + 1)):
            return {}
        if np.isnan(value_of(body)):
            return {}
        slopes = differentiate(body, wrt_list=list(inputs.values()))
        return dict(zip(inputs, map(pyo.value, slopes), strict=True))

    def _set_variables(
        self, flows: OutageFlows, member: int, action: Action, items: range
    ) -> list[int]:
        """Puts one flow into the variables of those constraints. Returns the ones that apply."""
        numbers = self._numbers
        values = values_after(self._engine, flows, member, self._angles)
        starts = zip(numbers.user_variables, self._rules.starts, strict=True)
        values[numbers.user_variables] = [action.get(number, start) for number, start in starts]
        dark = np.flatnonzero(flows.is_dark[member])
        values[numbers.vm.start + dark] = values[numbers.va.start + dark] = np.nan
        applying = [k for k in items if not np.isnan(values[list(self._rules.inputs[k])]).any()]
        for item in applying:
            for number, variable in self._rules.inputs[item].items():
                variable.set_value(float(values[number]), skip_validation=True)
        return applying
