"""`settings.csv`: one `control,at,value` row for each setting."""

from math import isnan

import numpy as np

from ..network import PQ, Bools, Network
from ..settings import Settings
from ..study import Study


def generator_place(network: Network, index: int) -> str:
    """A generator's bus, with `#2` after it for the second unit there."""
    unit = network.unit_number(index)
    bus = network.generators.bus[index]
    return f"{bus}#{unit}" if unit > 1 else str(bus)


def control_place(study: Study, control: str, item: int) -> str:
    """Where a control is, as a settings file says it under `at`.

    `item` is a generator's index, or a tap's or a capacitor's place in the study.
    """
    if control == "tap":
        return str(study.taps[item].index + 1)
    if control == "capacitor_mvar":
        return str(study.network.buses.number[study.capacitors[item].index])
    return generator_place(study.network, item)


def needs_mvar(network: Network) -> Bools:
    """For each generator, whether its Mvar is a setting. Elsewhere the power flow settles it."""
    at = network.generator_index
    return (network.units_at[at] > 1) | (network.buses.type[at] == PQ)


def format_settings(study: Study, settings: Settings) -> str:
    """The text of a settings file.

    A line goes by its row: that is unique, and no spreadsheet takes it for a date.
    """
    network = study.network
    with_mvar = needs_mvar(network)
    on = np.flatnonzero(network.generator_on).tolist()
    places = {k: generator_place(network, k) for k in on}
    rows: list[tuple[str, object, float]] = []
    rows += [("generator_mw", places[k], settings.generator_mw[k]) for k in on]
    rows += [("generator_voltage", places[k], settings.generator_voltage[k]) for k in on]
    rows += [("generator_mvar", places[k], settings.generator_mvar[k]) for k in on if with_mvar[k]]
    for tap, ratio in zip(study.taps, settings.taps, strict=True):
        rows.append(("tap", tap.index + 1, ratio))
    for bank, mvar in zip(study.capacitors, settings.capacitor_mvar, strict=True):
        rows.append(("capacitor_mvar", network.buses.number[bank.index], mvar))
    for placed in settings.devices:
        device = placed.device
        site = placed.index + 1 if device.on_line else network.buses.number[placed.index]
        rows += [(f"{device.kind}_{name}", site, value) for name, value in placed.settings.items()]
    lines = [f"{name},{at},{float(value)!r}\n" for name, at, value in rows if not isnan(value)]
    return "control,at,value\n" + "".join(lines)
