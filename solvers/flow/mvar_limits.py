"""The power flow with nothing lost, in which units hold their voltages only while they can."""

from dataclasses import replace

import numpy as np

from ...data.derived.roles import roles_of
from ...data.planning import Security
from ...data.settings import Settings
from ...data.study import Study
from .limits import Limits
from .single import NoFlow, run_flow
from .solved import SolvedFlow

_OF_MVAR = ("reactive output", "upper capability curve", "lower capability curve")


def run_flow_within_mvar_limits(
    study: Study, settings: Settings, unlimited: SolvedFlow | None = None, slack_too: bool = False
) -> SolvedFlow:
    """The units of a bus stop at their summed Mvar limit, and take the voltage back when it
    crosses their set point. The flow's settings have the voltages that they end at."""
    flow = unlimited or run_flow(study, settings)
    network = study.network
    if not any(breach.kind in _OF_MVAR for breach in Limits(study).broken(flow, 1e-8)):
        return flow  # with no need to load the compiled engine
    from .response.engine import OutageEngine

    limited = OutageEngine(study, Security(), flow).within_mvar_limits(slack_too)
    if not limited.is_solved[0]:
        raise NoFlow("the power flow has no solution with the units within their Mvar limits")
    voltage = limited.voltage[0]
    holds = roles_of(network).holds_voltage[network.generator_index]
    ends_at = np.where(holds, np.abs(voltage[network.generator_index]), settings.generator_voltage)
    return run_flow(study, replace(settings, generator_voltage=ends_at), voltage)
