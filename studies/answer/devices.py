"""A layout's devices as an answer reports them, with their sizes and ratings over all states."""

import numpy as np

from ...data.plan import ABSENT, converter_sizes, devices_of
from ...data.study import Study
from ...solvers.flow.solved import SolvedFlow
from ..investment.layouts import Layout
from ..results.records.state import Device, DeviceEffect
from ..results.state_names import StateNames
from ..results.tables import device_records, sized_site


def devices_in(study: Study, layout: Layout, state: Study, flow: SolvedFlow) -> list[Device]:
    """The devices, with their settings in the first scenario and their sizes over all states.

    `state` and `flow` are the layout's `first_flow`.
    """
    kinds = devices_of(study)
    in_service = iter(device_records(state, flow))
    devices = []
    for slot, is_in_service in _built(layout).items():
        sized = sized_site(study, kinds[slot], layout.sites[slot], layout.table.sizes[slot])
        devices.append(next(in_service) if is_in_service else sized)
        if study.planning_parts:  # another state may need more than the first
            devices[-1].take(sized)
    return devices


def effects_in_all_states(
    study: Study, layout: Layout, in_first_state: list[DeviceEffect]
) -> list[DeviceEffect]:
    """Adds each device's sizes, and the states in which it is at a rating, to its effect."""
    states = layout.table.states
    names = StateNames(study, study.security)
    in_service = iter(in_first_state)
    kinds = devices_of(study)
    effects = []
    for slot, is_in_service in _built(layout).items():
        effect = next(in_service) if is_in_service else DeviceEffect(at_rating=[])
        rows = np.flatnonzero(states["at_rating"][:, slot])
        first = (names.state(states["scenario"][row], states["outage"][row]) for row in rows)
        effect.converter_sizes_mva = list(converter_sizes(kinds[slot], layout.table.sizes[slot]))
        effect.states_at_rating = len(rows)
        effect.first_at_rating = next(first, None)
        effects.append(effect)
    return effects


def _built(layout: Layout) -> dict[int, bool]:
    """For each device that is built, by its slot: whether the first scenario has its line in."""
    point = layout.table.kept[0].states[0].operating_point
    assert point is not None
    slots = (slot for slot, site in enumerate(layout.sites) if site != ABSENT)
    return {slot: point.devices[slot] is not None for slot in slots}
