"""Whether each column of a paper's table gives its powers in MW and Mvar, or in p.u."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.derived.roles import roles_of
from ...data.errors import InputError
from ...data.files.printed.labels import label_of
from ...data.files.printed.numbers import is_plain_number
from ...data.files.printed.table import Line, PrintedTable
from ...data.network import Floats
from ...data.study import Study
from ...solvers.flow.single import case_flow

_MW = "MW or Mvar"
_PER_UNIT = "p.u."
_SCALES = {"MW": _MW, "Mvar": _MW, "p.u.": _PER_UNIT}
_LEAST_BASE = 10  # MVA; on a smaller base, the size of a value does not tell its unit


class Power(NamedTuple):
    """A row in MW or Mvar, unless it is in p.u."""

    line: Line
    kind: str  # a control of a settings file, "loss" or "device"
    limits: tuple[float, float] = (-np.inf, np.inf)


class Units:
    """Decides which of a table's powers are in p.u.

    A row's unit comes first, then its column's, the corner's, and the size of the values.
    Values that plainly contradict the unit that is printed are refused.
    """

    def __init__(self, study: Study, table: PrintedTable, powers: Sequence[Power]) -> None:
        self._study = study
        network = study.network
        self._base = network.base_mva
        self._load = network.buses.pd[network.bus_on].sum()
        self._corner = _SCALES.get(label_of(table.corner).unit, "")
        self._in_per_unit: set[tuple[str, str, str]] = set()  # place, label and column
        self.base = Decimal(repr(float(self._base))).normalize()
        self.assumed: dict[str, list[str]] = {name: [] for name in table.names}
        for name in table.names:
            self._settle(name, [p for p in powers if is_plain_number(p.line.cells.get(name, ""))])

    def factor(self, line: Line, column: str) -> Decimal:
        """What turns this cell's value into MW or Mvar."""
        is_scaled = (line.place, line.label.text, column) in self._in_per_unit
        return self.base if is_scaled else Decimal(1)

    def _settle(self, column: str, powers: list[Power]) -> None:
        """Decides the scale of each kind of row in one column, starting with the units' MW."""
        groups = defaultdict[tuple[str, str], list[Power]](list)
        for power in sorted(powers, key=lambda power: power.kind != "generator_mw"):
            groups[power.kind, _SCALES.get(power.line.label.unit, "")].append(power)
        outputs: dict[str, str] = {}  # the scale of the column's MW rows, by what those rows say
        for (kind, printed), group in groups.items():
            scale = self._scale(column, group, printed, outputs.get(printed, ""))
            if kind == "generator_mw":
                outputs[printed] = scale
            if scale == _PER_UNIT:
                self._in_per_unit |= {(p.line.place, p.line.label.text, column) for p in group}

    def _scale(self, column: str, group: list[Power], printed: str, outputs: str) -> str:
        """The scale of rows of one kind, whose labels all say the scale `printed`.

        `outputs` is the scale that was decided for the units' MW with such labels.
        """
        heading = _SCALES.get(label_of(column).unit, "")
        apparent = self._apparent_scale(column, group)
        line = group[0].line
        rows = f"{line.label.text} and its like" if len(group) > 1 else line.label.text
        if printed and heading and printed != heading:
            return heading if (apparent or outputs) == heading else printed
        stated = printed or heading or self._corner
        is_contradicted = stated and apparent and apparent != stated and heading != _MW
        # Capacitors that are all but off look the same as those in p.u.
        is_bare_capacitor = not stated and group[0].kind == "capacitor_mvar"
        is_ambiguous = is_bare_capacitor and apparent == _PER_UNIT and outputs != _PER_UNIT
        if is_contradicted or is_ambiguous:
            size, unit = ("small", "MW or Mvar") if apparent == _PER_UNIT else ("large", "p.u.")
            raise InputError(
                f"{line.place}: {rows}: the values of {column} are very {size} for {unit}; "
                "end that column's heading with (p.u.) or (MW), whichever is meant"
            )
        scale = stated or apparent or outputs or _MW
        if scale == _PER_UNIT and not stated:
            self.assumed[column].append(f"{rows}: no unit is given, and the values fit p.u.")
        return scale

    def _apparent_scale(self, column: str, group: list[Power]) -> str:
        """The scale that the size of the values shows, if it shows one."""
        kind = group[0].kind
        values = np.abs([float(p.line.cells[column]) for p in group])
        limits = np.array([power.limits for power in group], dtype=float)
        sizes = np.minimum(np.abs(limits).max(axis=1), self._load)
        if kind == "loss":
            sizes = np.array([max(self._case_loss, self._load / 50)])
        if self._base < _LEAST_BASE or sizes.sum() <= 0 or not values.any():
            return ""
        if values.sum() * np.sqrt(self._base) > sizes.sum():
            return _MW  # as p.u. they would be many times their limits
        scaled = values * self._base
        if kind == "generator_mw":
            is_small = self._are_small_outputs(values, limits[:, 0], sizes)
        elif kind == "capacitor_mvar":
            shares = scaled[sizes > 0] / sizes[sizes > 0]
            is_small = len(shares) > 2 and np.median(shares) > 0.1 and shares.max() < 1.01
        else:
            is_small = kind == "loss" and values[0] < self._case_loss / 30
        return _PER_UNIT if is_small else ""

    def _are_small_outputs(self, values: Floats, least: Floats, most: Floats) -> bool:
        """Whether only as p.u. they come near the load, or near the units' minimum outputs."""
        total = values.sum()
        margin = 2 * np.sqrt(self._base)
        if len(values) < 2 or total * self._base > 2 * most.sum():
            return False
        network = self._study.network
        is_whole = len(values) >= network.generator_on.sum() - len(roles_of(network).slack_units)
        near_load = total < self._load / margin < total * self._base
        near_least = 2 * total < least.sum() < 2 * total * self._base
        return bool(near_least or (near_load and (is_whole or most.sum() > self._load / 4)))

    @cached_property
    def _case_loss(self) -> float:
        """The loss at the case's own settings, but no more than a tenth of the load."""
        flow = case_flow(self._study)
        loss = (flow.s_from + flow.s_to).real.sum() if flow else 0.0
        return float(min(loss, self._load / 10))
