"""Turns the rows of a settings file into a study's settings."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...data.derived.roles import dispatched, roles_of
from ...data.derived.sites import find_branch, find_bus, find_generator
from ...data.errors import InputError, located, suggestion
from ...data.files.settings_reader import Row
from ...data.files.settings_writer import control_place
from ...data.network import Bools, Floats
from ...data.settings import Settings
from ...data.study import Control, Study
from ...models.devices import KINDS
from ...solvers.flow.single import case_settings
from .replay_devices import Assumptions, DeviceRows

GENERATOR_CONTROLS = ("generator_mw", "generator_voltage", "generator_mvar")
_CONTROLS = (*GENERATOR_CONTROLS, "tap", "capacitor_mvar")
_ABSURD = 1e9


class Replay:
    """Reads one column of settings.

    Afterwards `given` has each control's values by index, and `assumed` what the rows left open.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self._devices = DeviceRows(study)
        self.given: dict[str, dict[int, float]] = defaultdict(dict)
        self.assumed = Assumptions()

    def read(self, rows: Sequence[Row]) -> Settings:
        """The settings that the rows give. A control that they leave out has the case's value."""
        for row in rows:
            with located(row.place):
                self._take(row)
        self._share_voltages()
        network = self._study.network
        case = case_settings(self._study)
        on = network.generator_on
        holds_voltage = roles_of(network).holds_voltage[network.generator_index]
        units = network.generators
        is_fixed = (units.pmin == units.pg) & (units.pmax == units.pg)
        settings = Settings(
            self._filled("generator_mw", case.generator_mw, on & dispatched(network) & ~is_fixed),
            self._filled("generator_voltage", case.generator_voltage, on & holds_voltage),
            self._filled("generator_mvar", case.generator_mvar, on & ~holds_voltage),
            self._filled("tap", case.taps),
            self._filled("capacitor_mvar", case.capacitor_mvar),
        )
        return self._devices.added_to(settings, self.assumed)

    def _take(self, row: Row) -> None:
        """Checks one row, and keeps its value."""
        must_be_positive = row.control in ("tap", "generator_voltage")
        if abs(row.value) > _ABSURD or (must_be_positive and row.value <= 0):
            raise InputError(f"{row.control} cannot be {row.value:g}")
        if row.control in _CONTROLS:
            item = find_control(self._study, row.control, row.at)
            earlier = self.given[row.control].setdefault(item, row.value)
        elif row.control in self._devices.controls:
            earlier = self._devices.take(row)
        else:
            hint = suggestion(row.control, [*_CONTROLS, *self._devices.controls])
            kind = row.control.partition("_")[0]
            placed = self._study.devices
            if kind in KINDS.keys() - {group.device.kind for group in placed}:
                hint = f"it has no {kind}: add one, as with --device {kind}"
            raise InputError(f"the study has no control {row.control!r}; {hint}")
        if earlier != row.value:
            raise InputError(f"{row.control} at {row.at} is given twice, with different values")

    def _share_voltages(self) -> None:
        """Gives the voltage of one unit to all the others at its bus."""
        buses = self._study.network.generators.bus
        given = self.given["generator_voltage"]
        for k, voltage in list(given.items()):
            for other in np.flatnonzero(buses == buses[k]).tolist():
                if abs(given.setdefault(other, voltage) - voltage) > 1e-9:
                    raise InputError(f"bus {buses[k]} is given two different voltages")

    def _filled(self, control: str, default: Floats, is_wanted: Bools | bool = True) -> Floats:
        """One control's values. `is_wanted` marks those that ought to have been given."""
        given = self.given[control]
        values = default.astype(float)
        values[list(given)] = list(given.values())
        wanted = np.flatnonzero(np.broadcast_to(is_wanted, values.shape)).tolist()
        if missing := [control_place(self._study, control, k) for k in wanted if k not in given]:
            self.assumed.not_given(f"{control} at {', '.join(missing)}", "the case's value")
        return values


def find_control(study: Study, control: str, at: str) -> int:
    """The index of the generator at that place, or the tap's or capacitor's place in the study."""
    network = study.network
    if control == "tap":
        index = find_branch(network, at)
        return _place(study.taps, index, f"tap control on {network.describe_branch(index)}")
    if control == "capacitor_mvar":
        return _place(study.capacitors, find_bus(network, at), f"capacitor at bus {at}")
    if not (unit := re.fullmatch(r"([^#]*?)\s*(?:#\s*([0-9]{1,8}))?", at)):
        raise InputError(f"{at!r} is not a generator; write 7#2 for the second at bus 7")
    return find_generator(network, unit[1], int(unit[2] or 1), terminals=True)


def _place(controls: Sequence[Control], index: int, what: str) -> int:
    """The place among the study's taps or capacitors of the one at this branch or bus."""
    for place, control in enumerate(controls):
        if control.index == index:
            return place
    raise InputError(f"the study has no {what}")
