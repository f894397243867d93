"""What results call the scenarios and outages of a study."""

import numpy as np

from ...data.network import Ints
from ...data.planning import Security
from ...data.study import Study
from .records.security import OutageName
from .records.state import StateName
from .tables import Table


def scenario_names(study: Study) -> list[str]:
    """The name of each scenario or profile row. A study with neither has one, which is empty."""
    planning = study.planning
    if planning.profile:
        return list(planning.profile.names)
    return [scenario.name for scenario in planning.listed] or [""]


class StateNames:
    """Names a state, given the numbers of its scenario and its outage."""

    def __init__(self, study: Study, security: Security) -> None:
        self.network = study.network
        self._security = security
        self.scenarios = np.array(scenario_names(study), object)
        # NOTHING_LOST is −1, so it picks the empty name at the end.
        self.outages = np.array([*(outage.name for outage in security.outages), ""], object)

    def state(self, scenario: int, outage: int) -> StateName:
        return StateName(scenario=self.scenarios[scenario], outage=self.outages[outage])

    def columns(self, scenarios: Ints, outages: Ints) -> Table:
        """Names many states, as two columns of a table."""
        return {"scenario": self.scenarios[scenarios], "outage": self.outages[outages]}

    def with_lost(self, scenario: int, outage: int) -> OutageName:
        """Names one state, and the branches and units that are out in it."""
        lost = self._security.lost_in(outage)
        lines = [self.network.branch_label(k) for k in lost.branches]
        units = [self.network.describe_generator(k) for k in lost.generators]
        return OutageName(**self.state(scenario, outage).given(), lost=lines + units)

    def places(self, outage: int) -> list[str]:
        """The ends of an outage's branches, and the buses of its units."""
        lost = self._security.lost_in(outage)
        lines = [self.network.branch_label(k) for k in lost.branches]
        return lines + [f"bus {self.network.generators.bus[k]}" for k in lost.generators]
