"""Finds the buses and branches that users name, and the sites open to a device."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..device import Device, Storage
from ..errors import InputError, some_of, with_article
from ..network import Bools, Ints, Network
from ..study import DeviceGroup, Study

Place = int | str  # a bus number, a branch row or "from-to"

_ENDS = re.compile(r"\s*(\d{1,18})\s*[-–—]\s*(\d{1,18})\s*")
_NUMBER = re.compile(r"\s*-?\d{1,18}\s*")
# How months start in English, and in German, French, Spanish, Portuguese and Italian.
_MONTHS = [
    "jan|ene|gen",
    "f[eé][bv]",
    "m[aä]r|mrz",
    "a[pbv]r",
    "ma[yig]",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|ao[uû]",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "d[eé][cz]|dic",
]


def find_bus(network: Network, place: Place) -> int:
    """The index of a bus in service, from its number."""
    if not _NUMBER.fullmatch(str(place)):
        raise InputError(f"{place!r} is not a bus number")
    matching = np.flatnonzero(network.buses.number == int(place))
    if not len(matching):
        raise InputError(f"the case has no bus {place}")
    if not network.bus_on[matching[0]]:
        raise InputError(f"bus {place} is isolated")
    return int(matching[0])


def find_branch(network: Network, place: Place) -> int:
    """The index of a branch in service, from its row or its "from-to" in either order."""
    branches = network.branches
    if ends := _ENDS.fullmatch(str(place)):
        one, other = map(int, ends.groups())
        if not len(joins := joining(network, one, other)):
            raise InputError(f"no branch joins buses {one} and {other}")
        live = joins[network.branch_on[joins]]
        rows = ((live if len(live) else joins) + 1).tolist()
        if len(live) > 1:
            listed = some_of([str(row) for row in rows], most=len(rows))
            raise InputError(f'"{place}" matches branches {listed}: name one by its row')
        row = rows[0]
    elif _NUMBER.fullmatch(str(place)):
        row = int(place)
        if not 1 <= row <= len(branches):
            raise InputError(f"the case has no branch {row}: its rows are 1 to {len(branches)}")
    elif ends_as_date := _as_date(str(place)):
        raise InputError(_date_fault(network, str(place), *ends_as_date))
    else:
        raise InputError(f'{place!r} is neither a branch row nor "from-to"')
    if not network.branch_on[row - 1]:
        raise InputError(f"{network.describe_branch(row - 1)} is out of service")
    return row - 1


def _as_date(text: str) -> tuple[int, int] | None:
    """The two numbers from which a spreadsheet would make this date."""
    parts = re.findall(r"[^\W\d_]+|\d{1,4}", re.sub(r"[ T]0?0:00(:00)?$", "", text.strip()).lower())
    numbers = [int(part) for part in parts if part.isdecimal()]
    months = [k for part in parts for k, name in enumerate(_MONTHS, 1) if re.match(name, part)]
    if len(parts) == 3 and numbers:  # one is the year that the spreadsheet added
        numbers.pop(0 if numbers[0] > 1900 else -1)
    both = [*months, *numbers]
    is_date = len(both) == 2 and len(parts) in (2, 3) and (months or len(parts) == 3)
    return (both[0], both[1]) if is_date and min(both) <= 12 else None


def _date_fault(network: Network, text: str, one: int, other: int) -> str:
    rows = joining(network, one, other) + 1
    line = network.branch_label(rows[0] - 1) if len(rows) else f"{one}-{other}"
    row = f", {' or '.join(map(str, rows))}" if len(rows) else ""
    return (
        f"{text!r} is a date, which a spreadsheet will have made of line {line}; "
        f"give the branch's row{row}, or format the cell as text"
    )


def joining(network: Network, one: int, other: int) -> Ints:
    """The branches between two buses, in either direction."""
    start = network.branches.from_bus
    end = network.branches.to_bus
    return np.flatnonzero(((start == one) & (end == other)) | ((start == other) & (end == one)))


def is_reversed(network: Network, place: Place, index: int) -> bool:
    """Whether `place` names this branch from its to bus."""
    ends = _ENDS.fullmatch(str(place))
    return ends is not None and int(ends[1]) != network.branches.from_bus[index]


def find_generator(network: Network, bus: Place, unit: int = 1, terminals: bool = False) -> int:
    """The index of a unit in service at a bus. With `terminals`, those count as further units."""
    find_bus(network, bus)
    there = np.flatnonzero(
        (network.generators.bus == int(bus)) & (terminals | ~network.is_terminal)
    )
    if not len(there):
        raise InputError(f"bus {bus} has no generator")
    if not 1 <= unit <= len(there):
        raise InputError(f"bus {bus} has no unit {unit}, only {len(there)}")
    if not network.generator_on[there[unit - 1]]:
        raise InputError(f"the {network.describe_generator(there[unit - 1])} is out of service")
    return int(there[unit - 1])


def lines(study: Study) -> list[int]:
    """The branches in service with ratio 0 and no tap control."""
    plain = study.network.branch_on & (study.network.branches.ratio == 0)
    plain[[tap.index for tap in study.taps]] = False
    return np.flatnonzero(plain).tolist()


def default_sites(study: Study, device: Device) -> list[int]:
    """Where a device may go if the study does not say. A FACTS device takes no unit's bus."""
    network = study.network
    if not device.on_line:
        buses = network.bus_on if isinstance(device, Storage) else network.is_load_bus
        return np.flatnonzero(buses).tolist()
    is_open = network.branch_on.copy()
    for is_barred in _barred_branches(study, device).values():
        is_open &= ~is_barred
    return np.flatnonzero(is_open).tolist()


def _barred_branches(study: Study, device: Device) -> dict[str, Bools]:
    """The branches that cannot take a device, by the reason."""
    network = study.network
    kind = with_article(device.kind)
    if device.effect == "rating":
        return {f"has no rating for {kind} to raise": np.isinf(network.rating)}
    every = np.arange(len(network.branches))
    barred = {f"is a transformer, and {kind} goes on a line": ~np.isin(every, lines(study))}
    if device.effect == "circuits":
        out = [k for scenario in study.planning.listed for k in scenario.branches_out]
        shunted = [shunt.branch for shunt in network.branch_shunts]
        own_row = "add the second line to the case instead"
        barred[f"is out in a scenario, where {kind} would go out with it; {own_row}"] = np.isin(
            every, out
        )
        barred[f"has shunts of its own, which {kind} would lack; {own_row}"] = np.isin(
            every, shunted
        )
    return barred


def named_sites(study: Study, device: Device, places: Iterable[Place]) -> list[int]:
    """The indices of the buses or lines that a study names for a device, in order."""
    network = study.network
    if not device.on_line:
        return sorted({find_bus(network, place) for place in places})
    sites = {find_branch(network, place) for place in places}
    for reason, is_barred in _barred_branches(study, device).items():
        for site in sorted(site for site in sites if is_barred[site]):
            raise InputError(f"{network.describe_branch(site)} {reason}")
    return sorted(sites)


def sites_at(study: Study, device: Device, buses: Sequence[int]) -> list[int]:
    """The default sites at, or on a line that ends at, one of these bus indices."""
    network = study.network
    sites = default_sites(study, device)
    if not device.on_line:
        return [site for site in sites if site in buses]
    return [k for k in sites if network.from_index[k] in buses or network.to_index[k] in buses]


def site_name(network: Network, device: Device, index: int) -> Place:
    """What users call a site: a bus number, or "from-to"."""
    return network.branch_label(index) if device.on_line else int(network.buses.number[index])


def assign_sites(
    groups: Sequence[DeviceGroup], wishes: Sequence[Sequence[int]] | None = None
) -> list[int] | None:
    """A site for each device, group by group, that no two conflict over; None if there is none.

    `wishes` orders each device's sites. An earlier device gives way only when it must.
    """
    devices = [group.device for group in groups for _ in range(group.count)]
    options = wishes or [group.sites for group in groups for _ in range(group.count)]
    seated: dict[int, int] = {}

    def rivals(number: int, site: int) -> list[int]:
        return [
            k for k, at in seated.items() if at == site and devices[k].excludes(devices[number])
        ]

    def seat(number: int, visited: set[tuple[int, int]]) -> bool:
        """Gives a device a site, moving others if it must, and tells whether it could."""
        for site in options[number]:
            if not rivals(number, site):
                seated[number] = site
                return True
        for site in options[number]:
            displaced = rivals(number, site)
            if any((k, site) in visited for k in displaced):
                continue
            visited.update((k, site) for k in (number, *displaced))
            before = dict(seated)
            for k in displaced:
                del seated[k]
            seated[number] = site
            if all(seat(k, visited) for k in displaced):
                return True
            seated.clear()
            seated.update(before)
        return False

    if all(seat(number, set()) for number in range(len(devices))):
        return [seated[number] for number in range(len(devices))]
    return None
