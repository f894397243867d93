"""Lists the outages that a study's `[security]` asks for, less those that it sets aside."""

from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from typing import Literal, NamedTuple

import numpy as np

from ....data import caps
from ....data.derived.sites import Place, find_branch
from ....data.derived.terminals import links
from ....data.errors import InputError, located
from ....data.files.planning_tables import SecurityTable, Selection
from ....data.formats.psse.transformers import windings_by_star
from ....data.network import Network
from ....data.planning import Outage
from .scenarios import listed_branches

DROP_IT = "take it off the list"


class Wanted(NamedTuple):
    """An outage, and how it was asked for: in a list, by "all", or in a file."""

    outage: Outage
    source: Literal["list", "all", "file"]


def wanted_outages(
    network: Network, table: SecurityTable, file: list[Outage] | None
) -> list[Wanted]:
    """Lists the outages of the table, and then those of its `file`. With no file, all branches."""
    branches = table.branches
    if branches is None:
        branches = "all" if file is None else "none"
    wanted = _branches(network, branches) + _generators(network, table.generators)
    wanted += _dc_lines(network, table.dc_lines)
    known = {item.outage for item in wanted}  # equal outages have the same name, too
    wanted += [
        Wanted(outage, "file") for outage in dict.fromkeys(file or ()) if outage not in known
    ]
    return list(_named_apart(wanted))


def _named_apart(wanted: list[Wanted]) -> Iterator[Wanted]:
    """Makes the names differ, since a file may call any outage "branch 5"."""
    taken: set[str] = set()
    for outage, source in wanted:
        while outage.name in taken:
            outage = replace(outage, name=f"{outage.name} (file)")
        taken.add(outage.name)
        yield Wanted(outage, source)


def _branches(network: Network, chosen: Selection) -> list[Wanted]:
    indices = np.flatnonzero(network.branch_on).tolist() if chosen == "all" else []
    if not isinstance(chosen, str):
        with located("security.branches"):
            check_outage_count(len(chosen))
            indices = listed_branches(network, chosen)
    return [Wanted(Outage(f"branch {k + 1}", branches=(k,)), _source(chosen)) for k in indices]


def _generators(network: Network, chosen: Selection) -> list[Wanted]:
    makes_mw = network.unit_on & (network.generators.pmax > 0)
    indices = np.flatnonzero(makes_mw).tolist() if chosen == "all" else []
    if not isinstance(chosen, str):
        with located("security.generators"):
            indices = _listed_generators(network, chosen)
    return [Wanted(Outage(f"generator {k + 1}", generators=(k,)), _source(chosen)) for k in indices]


def _source(chosen: Selection) -> Literal["list", "all"]:
    return "all" if chosen == "all" else "list"


def _dc_lines(network: Network, chosen: str) -> list[Wanted]:
    if chosen == "none":
        return []
    lines = [first for first, item in links(network).items() if item.kind == "DC line"]
    if not lines:
        raise InputError("security.dc_lines: the case has no DC line in service")
    outages = (Outage(network.describe_equipment(k), generators=(k, k + 1)) for k in lines)
    return list(_named_apart([Wanted(outage, "all") for outage in outages]))


def _listed_generators(network: Network, rows: list[Place]) -> list[int]:
    count = network.unit_count
    indices = dict[int, None]()  # an ordered set
    for row in rows:
        if isinstance(row, str) or not 1 <= row <= count:
            raise InputError(
                f"the case has no generator {row!r}: give rows of its generator table, "
                f"1 to {count}, not bus numbers"
            )
        if row - 1 in indices:
            raise InputError(f"{describe_row(network, row - 1)} is listed twice; list it once")
        if not network.generator_on[row - 1]:
            raise InputError(f"{describe_row(network, row - 1)} is out of service; {DROP_IT}")
        indices[row - 1] = None
    return list(indices)


def describe_row(network: Network, index: int) -> str:
    return f"generator {index + 1} (at bus {network.generators.bus[index]})"


def check_outage_count(outages: int) -> None:
    if outages > caps.MAX_OUTAGES:
        raise InputError(
            f"there are {outages:,} outages, and the limit is {caps.MAX_OUTAGES:,}; "
            "list those that matter"
        )


def without_excepted(
    network: Network, wanted: list[Wanted], excepted: list[Place]
) -> tuple[list[Wanted], list[str]]:
    """The outages that `except` leaves, and the names of those that it sets aside."""
    if not excepted:
        return wanted, []
    names = {item.outage.name for item in wanted}
    by_branch = _by_sole_branch(network, [item.outage for item in wanted])
    aside: set[str] = set()
    for place in excepted:
        if isinstance(place, str) and place.strip() in names:
            aside.add(place.strip())
            continue
        branch = _excepted_branch(network, place, names)
        if branch not in by_branch:
            raise InputError(
                f"no outage takes {network.describe_branch(branch)} alone; "
                "one that takes more is set aside by its name"
            )
        aside.update(by_branch[branch])
    kept = [item for item in wanted if item.outage.name not in aside]
    return kept, [item.outage.name for item in wanted if item.outage.name in aside]


def _by_sole_branch(network: Network, outages: list[Outage]) -> dict[int, list[str]]:
    """The names of the outages that take one branch, or one transformer's windings, and no more."""
    star_of = {leg: star for star, legs in windings_by_star(network).items() for leg in legs}
    names: dict[int, list[str]] = {}
    for outage in outages:
        if outage.generators or outage.buses or not outage.only_switches:
            continue
        stars = {star_of.get(branch) for branch in outage.branches}
        if len(outage.branches) == 1 or (len(stars) == 1 and None not in stars):
            for branch in outage.branches:
                names.setdefault(branch, []).append(outage.name)
    return names


def _excepted_branch(network: Network, place: Place, names: set[str]) -> int:
    if isinstance(place, int) or not any(letter.isalpha() for letter in place):
        return find_branch(network, place)
    by_lower_case = {name.lower(): name for name in sorted(names)}
    nearest = get_close_matches(place.strip().lower(), by_lower_case, n=1)
    hint = f"; did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    raise InputError(f"no outage is named {place!r}{hint}")
