"""The power flow with nothing lost, in which units hold their voltages only while they can."""

from dataclasses import replace

import numpy as np

from ....data.derived.roles import roles_of
from ....data.limit_kinds import LimitKind
from ....data.planning import Security
from ....data.settings import Settings
from ....data.study import Study
from ..limits import Limits
from ..single import NoFlow, run_flow
from ..solved import SolvedFlow

_OF_MVAR = (
    LimitKind.MVAR,
    LimitKind.UPPER_CAPABILITY,
    LimitKind.LOWER_CAPABILITY,
    LimitKind.SHUNT_CURRENT,
)
_NO_BREACH = 1e-8  # p.u.


def run_flow_within_mvar_limits(
    study: Study, settings: Settings, unlimited: SolvedFlow | None = None, slack_too: bool = False
) -> SolvedFlow:
    """Runs the flow in which the units of a bus stop at their summed Mvar limit.

    They take the voltage back when it crosses their set point. The slack bus is exempt, without
    `slack_too`. The flow's settings have the voltages and the Mvar that the units end at.
    """
    flow = unlimited or run_flow(study, settings)
    if not any(breach.kind in _OF_MVAR for breach in Limits(study).broken(flow, _NO_BREACH)):
        return flow  # with no need to load the compiled engine
    return _limited(study, settings, flow, slack_too, units_too=True)


def run_flow_within_ratings(study: Study, settings: Settings) -> SolvedFlow:
    """Runs the plain flow, in which only the converters of a RAW file stop at their ratings."""
    flow = run_flow(study, settings)
    network = study.network
    if not any(item.is_scheduled for item in network.equipment):
        return flow
    for breach in Limits(study).broken(flow, _NO_BREACH):
        if breach.kind in _OF_MVAR and network.is_terminal[breach.item]:
            return _limited(study, settings, flow, slack_too=False, units_too=False)
    return flow


def _limited(
    study: Study, settings: Settings, flow: SolvedFlow, slack_too: bool, units_too: bool
) -> SolvedFlow:
    """Finds the limited voltages with the outage engine, and runs the plain flow at those."""
    from ..response.engine import OutageEngine

    network = study.network
    limited = OutageEngine(study, Security(), flow).within_mvar_limits(slack_too, units_too)
    if not limited.is_solved[0]:
        raise NoFlow("the power flow has no solution with the units within their Mvar limits")
    voltage = limited.voltage[0]
    roles = roles_of(network)
    at_units = network.generator_index
    ends_at = np.abs(voltage[at_units])
    is_exempt = ~network.is_terminal
    if units_too:
        is_exempt &= roles.slack[at_units] & (not slack_too)
    settings = replace(
        settings,
        generator_voltage=np.where(
            roles.holds_voltage[at_units], ends_at, settings.generator_voltage
        ),
        generator_mvar=np.where(is_exempt, settings.generator_mvar, limited.output[0].imag),
    )
    return run_flow(study, settings, voltage)
