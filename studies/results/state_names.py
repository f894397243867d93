"""What results call the scenarios and outages of a study."""

from typing import Any

import numpy as np

from ...data.planning import Security
from ...data.study import Study


def scenario_names(study: Study) -> list[str]:
    profile = study.planning.profile
    return list(profile.names) if profile else [own.name for own in study.planning.listed] or [""]


class StateNames:
    """`scenarios` and `outages` are arrays of text. The state with nothing lost has no name."""

    def __init__(self, study: Study, security: Security) -> None:
        self.network = study.network
        self._security = security
        self.scenarios = np.array(scenario_names(study), object)
        self.outages = np.array([*(outage.name for outage in security.outages), ""], object)

    def state(self, scenario: Any, outage: Any) -> dict[str, Any]:
        """Names one state, or as columns many."""
        return {"scenario": self.scenarios[scenario], "outage": self.outages[outage]}

    def with_lost(self, scenario: int, outage: int) -> dict[str, Any]:
        """Names one state, and the branches and units that are out in it."""
        lost = self._security.lost_in(outage)
        network = self.network
        elements = [network.branch_label(k) for k in lost.branches]
        elements += [network.describe_generator(k) for k in lost.generators]
        return self.state(scenario, outage) | {"lost": elements}

    def places(self, outage: int) -> list[str]:
        """The ends of an outage's branches, and the buses of its units."""
        lost = self._security.lost_in(outage)
        network = self.network
        lines = [network.branch_label(k) for k in lost.branches]
        return lines + [f"bus {network.generators.bus[k]}" for k in lost.generators]
