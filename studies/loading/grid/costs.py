"""`costs`: gives a case the cost curves of a PSS/E OPF data file."""

from dataclasses import replace
from pathlib import Path

from ....data.derived.terminals import FREE
from ....data.errors import InputError, some_of
from ....data.files.study_file import Generator
from ....data.formats.psse.side_files.costs import read_costs
from ....data.network import Network


def with_costs_from(path: Path, case: Network, entries: list[Generator]) -> Network:
    """The case with the file's costs.

    A unit that the file leaves out keeps the case's cost, or needs one among the `entries`.
    """
    costs = dict(enumerate(case.p_costs)) | read_costs(path, case)
    units = case.generators
    priced = {
        (entry.bus, entry.unit)
        for entry in entries
        if not entry.new and (entry.cost or entry.fuels or entry.wind or entry.solar)
    }
    makes_mw = case.unit_on & ((units.pmin != 0) | (units.pmax != 0))
    unpriced = [
        f"the {case.describe_generator(k)}"
        for k in range(len(units))
        if k not in costs and makes_mw[k] and (units.bus[k], case.unit_number(k)) not in priced
    ]
    if unpriced:
        raise InputError(
            f"{path}: there is no cost for {some_of(unpriced)}; add a generator dispatch record "
            "for each, or a `cost` under [[generators]]"
        )
    return replace(case, p_costs=tuple(costs.get(k, FREE) for k in range(len(units))))
