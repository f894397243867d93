"""One model that serves every plan of a study."""

from collections.abc import Sequence
from typing import Any

from ..data.plan import Plan, Scope, placed
from ..data.study import Study
from .blocks import Model
from .objectives.costs import choose_piece
from .state_model import StateModel


class PlanModel:
    """The states, and what they share: the Pyomo model, its objective and the devices' sites."""

    def __init__(self, study: Study, pyomo: Model, scenarios: Sequence[StateModel]) -> None:
        self.study = study
        self.pyomo = pyomo
        self.scenarios = list(scenarios)
        self.states = list(scenarios)  # a planning study adds those after its outages
        self.scope = Scope((), (), ())  # which those stand for, in a model that is told

    @property
    def user_constraints(self) -> list[Any]:
        return [row for state in self.states for row in state.user.constraints.values()]

    def apply(self, plan: Plan) -> None:
        """Places the plan's devices in every state, and chooses its pieces, units and steps."""
        sites = list(placed(self.study, plan))
        for state in self.states:
            state.place(sites)
        for (state, index), choice in zip(self._pieced(), plan.pieces, strict=True):
            choose_piece(state.m, state.study, index, state.pieces[index], choice)
        for position, state in enumerate(self.scenarios):
            count = state.switches.count
            state.commit(plan.running[position * count :][:count])
        controls = (control for state in self.scenarios for control in state.stepped)
        for control, step in zip(controls, plan.steps, strict=True):
            control.choose(step)

    def stepped_values(self) -> tuple[float, ...]:
        """The stepped controls' ratios and Mvar, in the order of a plan's steps."""
        return tuple(c.scale * c.variable.value for state in self.scenarios for c in state.stepped)

    def piece_dispatch(self) -> tuple[float, ...]:
        """The MW of the units whose costs have pieces, in the order of a plan's pieces."""
        base = self.study.network.base_mva
        return tuple(base * state.m.pg[index + 1].value for state, index in self._pieced())

    def committed_shares(self) -> tuple[float, ...]:
        """The shares of the units that a plan puts on or off, in the order of its `running`."""
        units = self.study.commitment.whole_units
        return tuple(state.m.on[k + 1].value for state in self.scenarios for k in units)

    def _pieced(self) -> list[tuple[StateModel, int]]:
        return [(state, index) for state in self.scenarios for index in state.pieces]
