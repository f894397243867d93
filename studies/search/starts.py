"""Where Ipopt starts when no solved plan is near."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from ...data.derived.least_current import running_angles
from ...models.plan_model import PlanModel
from ...models.state_model import StateModel
from ...solvers.bridge import Options
from ...solvers.flow.single import case_flow
from ...solvers.flow.solved import SolvedFlow

Values = list[tuple[Any, float]]  # variables, each with its starting value

# MUMPS's safeguards cost a fifth of the time on a small network. A retry has them all.
QUICK: Options = {
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}


def cold_starts(model: PlanModel) -> Iterator[tuple[Values, Options]]:
    """Starting values and Ipopt options, to try in turn until one leads to a solution."""
    yield [], QUICK
    starts = [flow_start(s, flow) for s in model.states if (flow := case_flow(s.study))]
    has_flows = len(starts) == len(model.states)
    adaptive = {"mu_strategy": "adaptive"}
    if has_flows:
        yield list(chain(*starts)), adaptive
    flat = [(size, 1.0) for state in model.states for size in state.m.vm.values()]
    yield flat + random_start(model, 1), {} if has_flows else adaptive


def flow_start(state: StateModel, flow: SolvedFlow) -> Values:
    """Starts a state's variables where a power flow has them."""
    network = state.study.network
    m = state.m
    base = network.base_mva
    voltage = flow.voltage[0, network.bus_on]
    on = network.generator_on
    columns = (
        (m.vm, np.abs(voltage)),
        (m.va, running_angles(network, flow.voltage[0])[network.bus_on]),
        (m.pg, flow.pg[0, on] / base),
        (m.qg, flow.qg[0, on] / base),
        (m.tap, flow.settings.taps),
        (m.capacitor, flow.settings.capacitor_mvar / base),
    )
    pairs = (zip(variables.values(), values.tolist(), strict=True) for variables, values in columns)
    return list(chain(*pairs))


def random_start(model: PlanModel, seed: int) -> Values:
    """Controls drawn at random, for a problem that may have several local optima."""
    rng = np.random.default_rng(seed)
    controls = ((*s.m.pg.values(), *s.m.tap.values(), *s.device_variables()) for s in model.states)
    values: Values = []
    for variable in chain(*controls):
        low, high = variable.bounds
        if low is None or high is None:
            values.append((variable, (variable.value or 0.0) + rng.normal(0, 0.05)))
        else:
            # Towards the ends, where the cusps of a valve-point cost are.
            values.append((variable, low + rng.beta(0.3, 0.3) * (high - low)))
    return values
