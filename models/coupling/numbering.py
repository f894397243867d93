"""Finds the model's variable or expression for each number of `Quantities`."""

from typing import Any

from ...data.security.quantities import Quantities
from ...data.study import Study
from ..blocks import State, branch_flows


def numbered_parts(m: State, study: Study, numbers: Quantities) -> dict[int, Any]:
    """The parts that every state has, by number. Equipment that is out of service has none."""
    buses = study.network.buses.number[study.network.bus_on]
    bus_indices = study.network.index_of(buses).tolist()
    parts: dict[int, Any] = {}
    for kind, by_bus in ((numbers.vm, m.vm), (numbers.va, m.va)):
        parts |= {kind[k]: part for k, part in zip(bus_indices, by_bus.values(), strict=True)}
    kinds = numbers.pg, numbers.qg, numbers.p_from, numbers.q_from, numbers.p_to, numbers.q_to
    for kind, by_row in zip(kinds, (m.pg, m.qg, *branch_flows(m)), strict=True):
        parts |= {kind[row - 1]: part for row, part in by_row.items()}
    for kind, controls in ((numbers.tap, m.tap), (numbers.capacitor, m.capacitor)):
        parts |= dict(zip(kind, controls.values(), strict=True))
    return parts
