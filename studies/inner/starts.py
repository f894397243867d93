"""Where Ipopt starts when no solved plan is near."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...data.derived.least_current import running_angles
from ...models.plan_model import PlanModel
from ...solvers.flow.single import case_flow
from ...solvers.flow.solved import SolvedFlow

Values = list[tuple[Any, float]]

# MUMPS's safeguards cost a fifth of the time on a small network. A retry has them all.
QUICK = {
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}


def cold_starts(model: PlanModel) -> Iterator[tuple[Values, dict[str, Any]]]:
    """Starting values and Ipopt options, to try in turn until one leads to a solution."""
    yield [], QUICK
    flow, adaptive = case_flow(model.study), {"mu_strategy": "adaptive"}
    if flow is not None:
        yield flow_start(model, flow), adaptive
    flat = [(size, 1.0) for size in model.state.vm.values()]
    yield flat + scattered_start(model, 1), adaptive if flow is None else {}


def flow_start(model: PlanModel, flow: SolvedFlow) -> Values:
    network, m, base = model.study.network, model.state, model.study.network.base_mva
    voltage, on = flow.voltage[0, network.bus_on], network.generator_on
    columns = (
        (m.vm, np.abs(voltage)),
        (m.va, running_angles(network, flow.voltage[0])[network.bus_on]),
        (m.pg, flow.pg[0, on] / base),
        (m.qg, flow.qg[0, on] / base),
        (m.tap, flow.settings.taps),
        (m.capacitor, flow.settings.capacitor_mvar / base),
    )
    return [
        pair for own, values in columns for pair in zip(own.values(), values.tolist(), strict=True)
    ]


def scattered_start(model: PlanModel, seed: int) -> Values:
    """Controls drawn at random, for a problem that may have several local optima."""
    rng, m = np.random.default_rng(seed), model.state
    values: Values = []
    for variable in (*m.pg.values(), *m.tap.values(), *model.device_variables()):
        low, high = variable.bounds
        if low is None or high is None:
            values.append((variable, (variable.value or 0.0) + rng.normal(0, 0.05)))
        else:
            # Towards the ends, where the cusps of a valve-point cost are.
            values.append((variable, low + rng.beta(0.3, 0.3) * (high - low)))
    return values
