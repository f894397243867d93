"""Reads each unit's share in making up a loss from a PSS/E inertia and governor file (.inl)."""

from pathlib import Path

import numpy as np

from ....disk.text import read_text
from ....errors import InputError, notes_about, some_of
from ....network import Network
from ...text_records import Tally
from ..syntax.layouts import layout
from .machines import Machines, data_lines, is_end, laid_out

_FIELDS = layout("BUS ID H PMAX PMIN R D")


def read_pickup(path: Path, network: Network) -> tuple[float, ...]:
    """Each generator's share: the sixth field of its record, or 0 where it has none."""
    text = read_text(path)
    with notes_about(str(path)) as notes:
        tally = Tally()
        machines = Machines(network, tally)
        shares = dict[int, float]()
        end = 0  # the line of the 0 that ends the data
        for line in data_lines(text):
            if is_end(line):
                end = end or line.line
                continue
            if end:
                raise line.fault(f"there is more data after the 0 at line {end}, which ends it")
            record = laid_out(line, _FIELDS)
            unit = machines.named_by(record)
            if (share := record.number("R", None)) < 0:
                raise record.fault(f"R is {share:g}; a share cannot be below 0")
            if unit is not None:
                shares[unit] = share
        on = np.flatnonzero(network.generator_on).tolist()
        if not any(shares.get(unit) for unit in on):
            raise InputError(
                "no unit in service has a share above 0; each line is "
                f"`{', '.join(_FIELDS)}`, and R is the share"
            )
        tally.report(notes.append)
        can_move = network.generators.pmin < network.generators.pmax
        if unlisted := [unit for unit in on if unit not in shares and can_move[unit]]:
            names = some_of([f"the {network.describe_generator(unit)}" for unit in unlisted])
            notes.append(f"units without a record take no part in making up a loss: {names}")
        return tuple(shares.get(unit, 0.0) for unit in range(len(network.generators)))
