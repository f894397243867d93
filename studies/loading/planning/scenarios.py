"""Resolves a study's `[[scenarios]]`."""

from ....data import caps
from ....data.derived.checks import some_buses
from ....data.derived.sites import Place, find_branch, find_generator
from ....data.derived.splits import Supply, cut_off
from ....data.derived.states import units_off
from ....data.errors import InputError, located
from ....data.files.planning_tables import ScenarioEntry, ScenarioGenerator
from ....data.network import Network
from ....data.scenarios import Scenario
from ....data.study import Study, Unit
from ..grid.generators import check_mw


def listed_scenarios(study: Study, entries: list[ScenarioEntry]) -> tuple[Scenario, ...]:
    """Makes a scenario of each entry, and refuses one that splits or starves an island."""
    if len(entries) > caps.MAX_SCENARIOS:
        raise InputError(
            f"scenarios: there are {len(entries):,}, and the limit is {caps.MAX_SCENARIOS}; "
            "a [profile] takes more"
        )
    numbers: dict[str, int] = {}
    scenarios = []
    for number, entry in enumerate(entries, 1):
        place = f"scenarios[{number}]"
        name = entry.name.strip() or f"scenario {number}"
        if numbers.setdefault(name, number) != number:
            raise InputError(f"{place}: scenarios[{numbers[name]}] is named {name!r} too")
        with located(f"{place}.branches_out"):
            out = _branches_out(study.network, entry.branches_out)
        limits = sorted(_mw_limits(study, entry.generators, place).items())
        min_mw = tuple((unit, low) for unit, (low, _) in limits)
        max_mw = tuple((unit, high) for unit, (_, high) in limits)
        scenario = Scenario(name, entry.hours, entry.load_scale, (), min_mw, max_mw, out)
        if Supply(study.network).ends_with(units_off(study.network, scenario)):
            raise InputError(
                f"{place}.generators: no unit is left running in an island; "
                "one must take up the slack"
            )
        scenarios.append(scenario)
    return tuple(scenarios)


def listed_branches(network: Network, places: list[Place]) -> list[int]:
    """The indices of some branches, in their order. None may be listed twice."""
    indices: dict[int, None] = {}
    for place in places:
        if (index := find_branch(network, place)) in indices:
            raise InputError(f"{network.describe_branch(index)} is listed twice; list it once")
        indices[index] = None
    return list(indices)


def _branches_out(network: Network, places: list[Place]) -> tuple[int, ...]:
    out = sorted(listed_branches(network, places))
    if out and len(parted := cut_off(network, out)):
        lost = network.describe_branch(out[0]) if len(out) == 1 else "these branches"
        raise InputError(
            f"without {lost}, {some_buses(parted)} would be cut off; "
            "a scenario must leave every island whole"
        )
    return tuple(out)


def _mw_limits(
    study: Study, entries: list[ScenarioGenerator], place: str
) -> dict[int, tuple[float, float]]:
    limits: dict[int, tuple[float, float]] = {}
    for number, entry in enumerate(entries, 1):
        with located(f"{place}.generators[{number}]"):
            index = find_generator(study.network, entry.bus, entry.unit)
            if index in limits:
                raise InputError(f"the {study.network.describe_generator(index)} is changed twice")
            is_off = entry.mw == (0, 0) and study.network.generators.pmin[index] > 0
            if not is_off:
                check_mw(study.units.get(index, Unit()), *entry.mw)
            limits[index] = entry.mw
    return limits
