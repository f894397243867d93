"""One model that serves every plan of a study."""

from collections.abc import Sequence
from typing import Any

from ..data.plan import Plan, StateSpec, placed
from ..data.study import Study
from .extensions import Extensions
from .opf import build_model
from .state_model import mean_term


class PlanModel:
    """The states, and what they share: the Pyomo model, its objective and the devices' sites."""

    def __init__(
        self, study: Study, extensions: Extensions, specs: Sequence[StateSpec] = ()
    ) -> None:
        """By default the only state is the study as it stands. Results show the first."""
        self.study = study
        self.pyomo, self.states = build_model(study, specs or [StateSpec(study)], extensions)
        self.own_constraints = [row for s in self.states for row in s.own.constraints.values()]
        self._pieced = [(state, index) for state in self.states for index in state.pieces]
        self._stepped = [control for state in self.states for control in state.stepped]

    def apply(self, plan: Plan) -> None:
        sites = list(placed(self.study, plan))
        for state in self.states:
            state.place(sites)
        for (state, index), choice in zip(self._pieced, plan.pieces, strict=True):
            state.choose_piece(index, choice)
        for control, step in zip(self._stepped, plan.steps, strict=True):
            control.choose(step)

    def term(self, name: str) -> Any:
        return mean_term(self.states, name)

    def stepped_values(self) -> tuple[float, ...]:
        """Ratios and Mvar, in the order of a plan's steps."""
        return tuple(control.scale * control.variable.value for control in self._stepped)

    def piece_dispatch(self) -> tuple[float, ...]:
        """MW, in the order of a plan's pieces."""
        base = self.study.network.base_mva
        return tuple(base * state.m.pg[index + 1].value for state, index in self._pieced)
