"""Resolves a study's `[security]`: which outages there are, and the limits after them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ...data import caps
from ...data.derived.sites import Place
from ...data.derived.splits import Splits, Supply, cut_off, without
from ...data.derived.states import in_emergency
from ...data.errors import InputError, located, warn_input
from ...data.files.planning_tables import SecurityTable, Selection
from ...data.formats.outages.reader import OutageFile
from ...data.formats.text_records import some_of
from ...data.network import Network
from ...data.planning import Outage, Scenario, Security
from ...data.study import Study
from .scenarios import listed_branches, some_buses

_DROP_IT = "take it off the list"


class _Wanted(NamedTuple):
    outage: Outage
    source: Literal["list", "all", "file"]


def security_of(
    study: Study,
    table: SecurityTable,
    listed: Sequence[Scenario],
    file: OutageFile | None = None,
) -> Security:
    wanted = _wanted(study.network, table, file)
    if not wanted:
        raise InputError(
            "security: there is no outage; give branches, generators or a file, "
            "or remove [security]"
        )
    if (security := _resolved(study, table, listed, wanted)) is None:
        raise InputError(
            f"security: no outage is left: each of the {len(wanted):,} splits the network, as in a "
            "radial one, or leaves an island without a unit; name others, or remove [security]"
        )
    return security


def every_branch_outage(study: Study) -> Security:
    """For a study with no `[security]`: what an empty one would mean."""
    table = SecurityTable()
    wanted = _wanted(study.network, table, None)
    if (security := _resolved(study, table, study.planning.listed, wanted)) is None:
        raise InputError(
            "there is no outage to run: the network is radial, so the loss of any branch splits "
            "it; for the loss of units, name `generators` under [security] in a study file"
        )
    return security


def _resolved(
    study: Study, table: SecurityTable, listed: Sequence[Scenario], wanted: list[_Wanted]
) -> Security | None:
    """None if every outage is left out."""
    network, periods = study.network, len(study.planning.profile or listed) or 1
    kept, lost = _parted(network, wanted)
    with located("security"):
        _check_size(len(kept), periods)
    skipped = list(_skipped(network, kept, listed))
    lost += [_in_scenario(kept[k], listed[at]) for at, k in skipped]
    if len(skipped) == len(kept) * periods:
        return None
    security = Security(
        outages=tuple(one.outage for one in kept),
        left_out=tuple(one.outage.name for one in lost),
        skipped=tuple(skipped),
        rating=table.rating,
        voltage=table.voltage,
        redispatch=table.redispatch,
        corrective=tuple(table.corrective),
    )
    _check_ratings(study, security)
    _note_left_out(study, [one.outage.name for one in lost if one.source == "file"])
    _note_idle_controls(study, security)
    return security


def _wanted(network: Network, table: SecurityTable, file: OutageFile | None) -> list[_Wanted]:
    usual: Selection = "none" if file else "all"
    wanted = _branches(network, usual if table.branches is None else table.branches)
    wanted += _generators(network, table.generators)
    if not file:
        return wanted
    every = _branches(network, "all") if file.every_branch else []
    every += _generators(network, "all") if file.every_unit else []
    known = {one.outage for one in wanted}
    for outage in (*(one.outage for one in every), *file.outages):
        if outage not in known:  # by the same name, too
            known.add(outage)
            wanted.append(_Wanted(outage, "file"))
    return list(_named_apart(wanted))


def _named_apart(wanted: list[_Wanted]) -> Iterator[_Wanted]:
    """A file may call any outage "branch 5"."""
    taken: set[str] = set()
    for outage, source in wanted:
        while outage.name in taken:
            outage = replace(outage, name=f"{outage.name} (file)")
        taken.add(outage.name)
        yield _Wanted(outage, source)


def _branches(network: Network, chosen: Selection) -> list[_Wanted]:
    if isinstance(chosen, str):
        every = np.flatnonzero(network.branch_on).tolist() if chosen == "all" else []
        return [_Wanted(Outage(f"branch {k + 1}", branches=(k,)), "all") for k in every]
    with located("security.branches"):
        _check_outages(len(chosen))
        indices = listed_branches(network, chosen)
    return [_Wanted(Outage(f"branch {k + 1}", branches=(k,)), "list") for k in indices]


def _generators(network: Network, chosen: Selection) -> list[_Wanted]:
    if isinstance(chosen, str):
        able = network.generator_on & (network.generators.pmax > 0)
        every = np.flatnonzero(able).tolist() if chosen == "all" else []
        return [_Wanted(Outage(f"generator {k + 1}", generators=(k,)), "all") for k in every]
    with located("security.generators"):
        indices = _listed_generators(network, chosen)
    return [_Wanted(Outage(f"generator {k + 1}", generators=(k,)), "list") for k in indices]


def _listed_generators(network: Network, rows: list[Place]) -> list[int]:
    count, found = len(network.generators), dict[int, None]()
    for row in rows:
        if isinstance(row, str) or not 1 <= row <= count:
            raise InputError(
                f"the case has no generator {row!r}: give rows of its generator table, "
                f"1 to {count}, not bus numbers"
            )
        if row - 1 in found:
            raise InputError(f"{_generator(network, row - 1)} is listed twice; list it once")
        if not network.generator_on[row - 1]:
            raise InputError(f"{_generator(network, row - 1)} is out of service; {_DROP_IT}")
        found[row - 1] = None
    return list(found)


def _generator(network: Network, index: int) -> str:
    return f"generator {index + 1} (at bus {network.generators.bus[index]})"


def _parted(network: Network, wanted: list[_Wanted]) -> tuple[list[_Wanted], list[_Wanted]]:
    """The outages that can be studied, and those that are left out."""
    splits, supply = Splits(network), Supply(network)
    kept: list[_Wanted] = []
    lost: list[_Wanted] = []
    for one in wanted:
        outage = one.outage
        fatal = splits.by(outage.branches) or supply.ends_with(outage.generators)
        if fatal and one.source == "list":
            raise _refusal(network, outage)
        (lost if fatal else kept).append(one)
    return kept, lost


def _skipped(
    network: Network, kept: list[_Wanted], listed: Sequence[Scenario]
) -> Iterator[tuple[int, int]]:
    """Each scenario and outage that split the network only together."""
    found: dict[tuple[int, ...], list[int]] = {(): []}
    for at, scenario in enumerate(listed):
        if (out := scenario.branches_out) not in found:
            splits = Splits(without(network, out))
            found[out] = [k for k, one in enumerate(kept) if splits.by(one.outage.branches)]
        for k in found[out]:
            if kept[k].source == "list":
                raise _refusal(without(network, out), kept[k].outage, scenario.name)
            yield at, k


def _in_scenario(one: _Wanted, scenario: Scenario) -> _Wanted:
    return _Wanted(Outage(f"{one.outage.name} in {scenario.name}"), one.source)


def _refusal(network: Network, outage: Outage, scenario: str = "") -> InputError:
    """Of a listed outage, which takes one element."""
    way_out = f'{_DROP_IT}, or use "all", which leaves such outages out'
    if outage.generators:
        unit = _generator(network, outage.generators[0])
        return InputError(f"security.generators: {unit} is its island's only unit; {way_out}")
    when = f" in the scenario {scenario!r}, with its branches_out" if scenario else ""
    return InputError(
        f"security.branches: the loss of {network.describe_branch(outage.branches[0])} splits the "
        f"network{when}: {some_buses(cut_off(network, outage.branches))} would be cut off; "
        f"{way_out}"
    )


def _check_outages(outages: int) -> None:
    if outages > caps.MAX_OUTAGES:
        raise InputError(
            f"there are {outages:,} outages, and the limit is {caps.MAX_OUTAGES:,}; "
            "list those that matter"
        )


def _check_size(outages: int, periods: int) -> None:
    _check_outages(outages)
    if (states := periods * (outages + 1)) > caps.MAX_STATES:
        raise InputError(
            f"{periods:,} scenarios with {outages:,} outages make {states:,} states, and the limit "
            f"is {caps.MAX_STATES:,}; use fewer of either"
        )


def _check_ratings(study: Study, security: Security) -> None:
    network, place = study.network, f"{study.source}: security.rating"
    table, on = network.branches, network.branch_on
    if not isinstance(security.rating, str):
        if security.rating < 1:
            warn_input(f"{place}: {security.rating:g} makes limits tighter after an outage")
        return
    uses_c = (table.rate_c != 0) & (security.rating == "rate_c")
    given = np.where(uses_c, table.rate_c, table.rate_b)

    def stated(index: int) -> str:
        column = "rateC" if uses_c[index] else "rateB"
        return f"{network.describe_branch(index)}: {column} is {given[index]:g} MVA"

    for index in np.flatnonzero(on & (given < 0)).tolist():
        raise InputError(f"security.rating: {stated(index)}; use 0 where there is no such rating")
    after = in_emergency(study, security).network.rating
    if tighter := np.flatnonzero(on & (after < network.rating) & (after < table.rate_a)).tolist():
        more = f", as are those of {len(tighter) - 1:,} more branches" * (len(tighter) > 1)
        warn_input(
            f"{place}: {stated(tighter[0])}, below its rateA of {table.rate_a[tighter[0]]:g}, so "
            f"its limit is tighter after an outage{more}; `rating = 1` would keep rate A"
        )


def _note_left_out(study: Study, names: list[str]) -> None:
    if names:
        warn_input(
            f"{study.source}: security.file: left out {len(names):,} of its outages, for splitting "
            f"the network or leaving an island without a unit: {some_of(list(map(repr, names)))}"
        )


def _note_idle_controls(study: Study, security: Security) -> None:
    for name, controls in (("taps", study.taps), ("capacitors", study.capacitors)):
        if name in security.corrective and not controls:
            warn_input(
                f'{study.source}: security.corrective: "{name}" has no effect, '
                f"as the study has no [{name}]"
            )
