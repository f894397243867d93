"""Holds the devices that do not respond to the settings that they had before an outage."""

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables

from ...data.device import per_unit, unit_of
from ..devices import SSSC
from ..grid.network import constraints
from ..ports import ends_of
from ..relaxations.branches import acts_as
from ..state_model import Attached, StateModel

Fraction = tuple[Any, Any]  # a setting as a numerator and a denominator, both smooth


def settings_in(state: StateModel, attached: Attached) -> dict[str, Fraction]:
    """A placed device's settings, as expressions of that state's variables."""
    device, index, block, _ = attached
    network = state.study.network
    if acts_as(device, SSSC):
        site = device.site(network, index)
        ends = ends_of(state.m, network, device, index)
        return {"compensation": device.express_compensation(block, site, ends)}
    return {name: (block.component(name), 1.0) for name in device.settings(network.base_mva)}


def hold_device(
    state: StateModel, slot: int, attached: Attached, before: Mapping[str, Fraction]
) -> None:
    """Keeps a placed device's settings that `before` names at those values, until it is moved."""
    relations = {}
    settings = settings_in(state, attached)
    for name, (was_top, was_bottom) in before.items():
        top, bottom = settings[name]
        scale = per_unit(unit_of(name), state.study.network.base_mva)
        relations[name] = (top * was_bottom - was_top * bottom) / scale == 0
        _drop_bounds(state, top, attached)
    block = pyo.Block(concrete=True)
    block.kept = constraints(relations)
    state.attach(f"held{slot}_{attached.site}", block)
    state.device_ties += block.kept.values()


def _drop_bounds(state: StateModel, setting: Any, attached: Attached) -> None:
    """Frees a held setting of its bounds, if it is one of the device's own variables.

    With bounds on a held copy too, every outage would seem to bind at a device's rating.
    """
    variables = list(identify_variables(setting, include_fixed=False))
    is_devices_variable = len(variables) == 1 and variables[0].parent_block() is attached.block
    if is_devices_variable and setting.polynomial_degree() == 1:
        state.set_bounds(variables[0], None, None)
