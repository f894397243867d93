"""The response to one outage from a given operating point: a small problem of its own."""

import pyomo.core as pyo

from ...data.plan import Plan, Sizes, placed
from ...data.runtime.memory import building_to_last
from ...data.settings import OperatingPoint
from ...data.study import Study
from ..blocks import Model
from ..grid.loads import shed_power
from ..plan_model import PlanModel
from ..user.extensions import Extensions
from .outage import OutageState
from .sizes import SizeVariables

_SIZE_PRICE = 1e-3  # beside 1 for shedding; or a device would respond with all that it has


class ResponseModel(PlanModel):
    """Finds the response that sheds the least load. Any that sheds none will do."""

    @building_to_last()
    def __init__(self, study: Study, scenario: Study, extensions: Extensions) -> None:
        model = Model(name="opf")
        self.state = OutageState(study, scenario, extensions)
        model.add_component("after", self.state.block)
        super().__init__(study, model, [self.state])
        self._sizes = SizeVariables(model, study)
        model.objective = pyo.Objective(expr=0)
        self._sites: tuple[int, ...] | None = None

    def pose(
        self, emergency: Study, outage: int, plan: Plan, before: OperatingPoint | None, sizes: Sizes
    ) -> None:
        """Sets the model up for one outage under one plan.

        With no operating point `before`, every control and size is free.
        """
        state = self.state
        m = state.m
        state.lose(emergency, outage)
        for control in state.free_steps:
            control.relax()
        state.place(placed(self.study, plan))
        if before is not None:
            state.hold(plan, before)
        fixed = before is not None and self.study.weighs("investment")
        self._sizes.apply([state], plan, sizes, fixed)
        if plan.sites != self._sites:
            self._sites = plan.sites
            # The 1 gives the solver's relative accuracy something to go by.
            spent = shed_power(m) + _SIZE_PRICE * self._sizes.total()
            self.pyomo.objective.set_value(1 + 0 * m.load_factor + spent)
