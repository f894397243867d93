"""Scenarios, and the states after some of their outages, as one problem."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...data.derived.economics import hourly, is_sized, least_fixed_cost
from ...data.derived.states import in_emergency
from ...data.plan import ABSENT, Plan, Scope, groups_of, stores_in
from ...data.planning import Security
from ...data.runtime.memory import building_to_last
from ...data.study import Study
from ..blocks import Model, StateBlock
from ..grid.loads import shed_power
from ..plan_model import PlanModel
from ..state_model import StateModel
from ..user.extensions import Extensions
from .outage import OutageState
from .sizes import SizeVariables
from .storage import Stores

_LEAST_LIKELIHOOD = 1e-6  # of the largest; shedding that cost nothing would have no one value


class JointModel(PlanModel):
    """Some scenarios and outages as states of one Pyomo model. Call `set_scope`, then `apply`."""

    @building_to_last()
    def __init__(self, study: Study, scenarios: Sequence[Study], extensions: Extensions) -> None:
        model = Model(name="opf")
        self._extensions = extensions
        self._built_from = list(scenarios)
        self.before: list[StateModel] = []
        for number, scenario in enumerate(scenarios, 1):
            model.add_component("state" if number == 1 else f"state_{number}", m := StateBlock())
            self.before.append(StateModel(m, study, scenario, extensions))
        super().__init__(study, model, self.before)
        self.after: list[list[OutageState]] = [[] for _ in scenarios]
        self._spare: list[list[OutageState]] = [[] for _ in scenarios]
        self.stores = Stores(study, self.before)
        model.objective = pyo.Objective(expr=0)
        self._objective_for: object = None  # all that the objective was written from

    @cached_property
    def sizes(self) -> SizeVariables:
        """The variables of the devices' sizes, which few studies need."""
        return SizeVariables(self.pyomo, self.study)

    def set_scope(self, scope: Scope, scenarios: Sequence[Study]) -> None:
        """Makes the model hold the scope's scenarios and outages.

        Each of `scenarios` may differ from the one built here in what a profile's rows may.
        """
        previous = self.scope
        self.scope = scope
        if (scope.scenarios, scope.outages) == (previous.scenarios, previous.outages):
            return
        for position, (number, scenario) in enumerate(zip(scope.scenarios, scenarios, strict=True)):
            self.before[position].become(scenario)
            self._attach(position, [k for at, k in scope.outages if at == number], scenario)
        self.states = [*self.before, *chain(*self.after)]

    def apply(self, plan: Plan) -> None:
        """Places the plan in every state, and ties the outages' devices to their scenarios'."""
        super().apply(plan)
        scope = self.scope
        for before, states in zip(self.before, self.after, strict=True):
            for state in states:
                for control in state.free_steps:
                    control.relax()
                state.tie_devices(plan, before)
        if self.study.weighs("investment"):
            self.sizes.apply(chain(self.before, *self.after), plan, scope.sizes, scope.sizes_fixed)
        self.stores.apply(plan, scope, self._energy_sizes(plan))
        # Other scenarios alone keep the objective, since for a new one all is laid out anew.
        outages = [[(state, state.outage) for state in states] for states in self.after]
        is_placed = [site != ABSENT for site in plan.sites]
        depends_on = scope._replace(scenarios=(), outages=(), schedule=()), outages, is_placed
        if depends_on != self._objective_for:
            self._objective_for = depends_on
            self.pyomo.objective.set_value(self._objective())
            self._cap_investment(plan)

    def _energy_sizes(self, plan: Plan) -> dict[int, Any]:
        """By slot, the variables for the MWh of the placed stores whose energy has a price."""
        groups = groups_of(self.study)
        slots = (k for k in stores_in(self.study, plan.sites) if is_sized(self.study, groups[k], 1))
        return {slot: self.sizes.by_slot[slot][1] for slot in slots}

    def _attach(self, position: int, outages: list[int], scenario: Study) -> None:
        """Gives one scenario a state for each of these outages, reusing those that it had.

        A block's name says what it holds, since solutions go by those names.
        """
        model = self.pyomo
        spare = self._spare[position]
        for state in reversed(self.after[position]):
            model.del_component(state.block)
            spare.append(state)
        self.after[position] = []
        emergency = in_emergency(scenario, self.study.security) if outages else scenario
        for outage in outages:
            with building_to_last():
                state = spare.pop() if spare else self._new_state(position)
            model.add_component(after_name(position, outage), state.block)
            state.lose(emergency, outage)
            state.tie(self.before[position].m)
            self.after[position].append(state)

    def _new_state(self, position: int) -> OutageState:
        return OutageState(self.study, self._built_from[position], self._extensions)

    def _objective(self) -> Any:
        """The weighted sum of the scope's terms.

        It leaves out what devices cost whatever their size and site, which would hide their gains.
        """
        first = self.before[0]
        # A planning study's terms may all be 0, and its objective must not be a plain number.
        total = 0 * first.m.load_factor if first.has_variable_loads else 0
        for name, weight in self.scope.weights:
            if name == "investment":
                total += weight * hourly(self.study, self.sizes.cost(self.scope.per_mva))
                continue
            for position, share in enumerate(self.scope.shares):
                total += weight * share * self._term(name, position)
        return total

    def _term(self, name: str, position: int) -> Any:
        m = self.before[position].m
        if name == "shedding":
            counts = shedding_counts(self.study.security)
            shed = sum(counts[after.outage] * shed_power(after.m) for after in self.after[position])
            return self.study.network.base_mva * shed
        if name == "unserved":
            return self.study.network.base_mva * shed_power(m)
        if name in ("overload", "voltage_excess"):
            return 0  # only cuts pay for these
        if name == "loadability":
            return -m.load_factor
        return m.term[name]

    def _cap_investment(self, plan: Plan) -> None:
        model = self.pyomo
        study = self.study
        model.del_component("most_investment")
        if self.scope.most_investment < math.inf and plan.sites:
            left = self.scope.most_investment - hourly(study, least_fixed_cost(study, plan.sites))
            model.most_investment = pyo.Constraint(expr=hourly(study, self.sizes.cost()) <= left)


def shedding_counts(security: Security) -> list[float]:
    """What each outage's shedding counts for in the objective: its likelihood, but never 0."""
    likelihoods = security.likelihoods
    least = _LEAST_LIKELIHOOD * likelihoods.max(initial=0.0)
    return np.where(likelihoods > 0, likelihoods, least).tolist()


def after_name(position: int, outage: int) -> str:
    """The name of the block that holds a scenario's state after an outage."""
    return f"after_{position + 1}_{outage + 1}"


def one_state_model(study: Study, extensions: Extensions) -> JointModel:
    """The model of a study that has one state, with the study's own objective."""
    model = JointModel(study, [study], extensions)
    model.set_scope(Scope((0,), (1.0,), tuple(study.weights.items())), [study])
    return model
