"""Where Ipopt starts when no solved plan is near."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...models.planned import PlannedModel
from ...solvers.flow.single import case_settings, run_flow

Values = list[tuple[Any, float]]

# MUMPS's safeguards cost a fifth of the time on a small network. A retry has them all.
QUICK = {
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}


def cold_starts(model: PlannedModel) -> Iterator[tuple[Values, dict[str, Any]]]:
    """Starting values and Ipopt options, to try in turn while the solver fails."""
    yield [], QUICK
    network, m = model.study.network, model.state
    state = run_flow(model.study, case_settings(model.study))
    values: Values = []
    if state is not None:
        voltage, on = state.voltage[0, network.bus_on], network.generator_on
        values += zip(m.vm.values(), np.abs(voltage).tolist(), strict=True)
        values += zip(m.va.values(), np.angle(voltage).tolist(), strict=True)
        values += zip(m.pg.values(), (state.pg[0, on] / network.base_mva).tolist(), strict=True)
        values += zip(m.qg.values(), (state.qg[0, on] / network.base_mva).tolist(), strict=True)
    yield values, {"mu_strategy": "adaptive"}


def scattered_start(model: PlannedModel, seed: int) -> Values:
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
