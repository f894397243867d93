"""Turns the rows of a settings file into a study's settings."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...data.derived.roles import dispatched, roles_of
from ...data.derived.sites import find_branch, find_bus, find_generator
from ...data.errors import InputError, located, suggestion
from ...data.files.settings_reader import Row
from ...data.files.settings_writer import generator_place
from ...data.network import Floats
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
        study = self._study
        network = study.network
        case = case_settings(study)
        roles = roles_of(network)
        on = np.flatnonzero(network.generator_on).tolist()
        holding = roles.holds_voltage[network.generator_index]
        units = {k: generator_place(network, k) for k in on}
        limits = network.generators
        is_fixed = (limits.pmin == limits.pg) & (limits.pmax == limits.pg)
        is_free = dispatched(network) & ~is_fixed
        free = {k: at for k, at in units.items() if is_free[k]}
        regulating = {k: at for k, at in units.items() if holding[k]}
        others = {k: at for k, at in units.items() if not holding[k]}
        taps = {k: str(tap.index + 1) for k, tap in enumerate(study.taps)}
        banks = {k: str(network.buses.number[c.index]) for k, c in enumerate(study.capacitors)}
        settings = Settings(
            self._filled("generator_mw", free, case.generator_mw),
            self._filled("generator_voltage", regulating, case.generator_voltage),
            self._filled("generator_mvar", others, case.generator_mvar),
            self._filled("tap", taps, case.taps),
            self._filled("capacitor_mvar", banks, case.capacitor_mvar),
        )
        return self._devices.added_to(settings, self.assumed)

    def _take(self, row: Row) -> None:
        """Checks one row, and keeps its value."""
        must_be_positive = row.control in ("tap", "generator_voltage")
        if abs(row.value) > _ABSURD or (must_be_positive and row.value <= 0):
            raise InputError(f"{row.control} cannot be {row.value:g}")
        if row.control in _CONTROLS:
            earlier = self.given[row.control].setdefault(self._item(row), row.value)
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

    def _item(self, row: Row) -> int:
        """The generator's index, or the tap's or capacitor's place in the study."""
        study = self._study
        network = study.network
        if row.control == "tap":
            index = find_branch(network, row.at)
            return _place(study.taps, index, f"tap control on {network.describe_branch(index)}")
        if row.control == "capacitor_mvar":
            return _place(study.capacitors, find_bus(network, row.at), f"capacitor at bus {row.at}")
        if not (unit := re.fullmatch(r"([^#]*?)\s*(?:#\s*([0-9]{1,8}))?", row.at)):
            raise InputError(f"{row.at!r} is not a generator; write 7#2 for the second at bus 7")
        return find_generator(network, unit[1], int(unit[2] or 1), terminals=True)

    def _share_voltages(self) -> None:
        """Gives the voltage of one unit to all the others at its bus."""
        buses = self._study.network.generators.bus
        given = self.given["generator_voltage"]
        for k, voltage in list(given.items()):
            for other in np.flatnonzero(buses == buses[k]).tolist():
                if abs(given.setdefault(other, voltage) - voltage) > 1e-9:
                    raise InputError(f"bus {buses[k]} is given two different voltages")

    def _filled(self, control: str, wanted: dict[int, str], default: Floats) -> Floats:
        """One control's values. `wanted` names, by index, those that ought to have been given."""
        given = self.given[control]
        values = default.astype(float)
        values[list(given)] = list(given.values())
        if missing := ", ".join(at for k, at in wanted.items() if k not in given):
            self.assumed.not_given(f"{control} at {missing}", "the case's value")
        return values


def _place(controls: Sequence[Control], index: int, what: str) -> int:
    """The place among the study's taps or capacitors of the one at this branch or bus."""
    for place, control in enumerate(controls):
        if control.index == index:
            return place
    raise InputError(f"the study has no {what}")
