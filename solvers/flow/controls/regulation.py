"""The flow of a case's own settings, with its remote regulation and its loads that vary.

It is a loop around the plain flow. Each round works out the plants' own voltages and the loads at
which the case's rules would hold, and runs the plain flow at those, until nothing moves.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....data.network import Complexes, Network
from ....data.settings import Settings
from ....data.study import Study
from ..single import NoFlow, run_flow
from ..solved import SolvedFlow
from .regulated_equations import RegulatedEquations, load_change

_MOST_ROUNDS = 30
_PRESSURE = 0.02  # p.u.
_SETTLED = 1e-8  # p.u.


class Settled(NamedTuple):
    """A power flow that meets the case's rules, and the plain case that gives it."""

    study: Study  # with each load at what it draws in the flow
    settings: Settings  # with the voltage that each remote plant holds at its own bus
    flow: SolvedFlow


def settled_flow(
    study: Study,
    settings: Settings,
    run: Callable[[Study, Settings], SolvedFlow] = run_flow,
) -> Settled:
    """Runs the flow with remote regulation and varying loads, or raises NoFlow.

    A plant at its Mvar limit lets go of the remote bus, even if `run` heeds no such limits: a small
    plant may be unable to hold a far bus with any Mvar.
    """
    if not (study.network.regulators or study.network.varying_loads):
        return Settled(study, settings, run(study, settings))
    equations = RegulatedEquations(study, settings)

    def run_at(voltage: Complexes) -> Settled:
        """Runs the plain flow with the loads and the plants' set points of these voltages."""
        state = replace(study, network=_with_loads_at(study.network, voltage))
        at_units = study.network.generator_index
        is_remote = equations.is_plant[at_units]
        # A limit that moves with the voltage is only known while the plain flow is pressed to it.
        sizes = np.abs(voltage) + _PRESSURE * equations.pressing()
        set_points = np.where(is_remote, sizes[at_units], settings.generator_voltage)
        held = replace(settings, generator_voltage=set_points)
        return Settled(state, held, run(state, held))

    try:
        latest = Settled(study, settings, run(study, settings))
    except NoFlow:  # an unsolved file's voltages at the plants may be far too low
        if (voltage := equations.newton(equations.stored_voltages())) is None:
            raise
        latest = run_at(voltage)
    for _ in range(_MOST_ROUNDS):
        equations.follow_limits(latest.study, latest.settings, latest.flow)
        if (voltage := equations.newton(latest.flow.voltage[0])) is None:
            break
        if np.abs(voltage - latest.flow.voltage[0]).max() < _SETTLED:
            return latest
        latest = run_at(voltage)
    if not study.network.regulators:
        raise NoFlow("the power flow does not converge with the loads that vary with voltage")
    raise NoFlow(
        "the power flow does not converge with the remote buses at their set points; a plant may "
        "be unable to move its bus. With `--leave-out remote_regulation`, each holds its own"
    )


def _with_loads_at(network: Network, voltage: Complexes) -> Network:
    buses = network.buses
    change, _ = load_change(network, np.abs(voltage))
    loads = replace(buses, pd=buses.pd + change.real, qd=buses.qd + change.imag)
    return replace(network, buses=loads, varying_loads=())
