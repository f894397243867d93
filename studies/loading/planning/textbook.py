"""Leaves out the outages that the textbook's response cannot run: those that split the network."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ....data.derived.checks import some_buses
from ....data.derived.splits import Splits, Supply, cut_off
from ....data.errors import InputError, some_of, warn_input
from ....data.network import Network
from ....data.planning import Outage, Security
from ....data.scenarios import Scenario
from ....data.study import Study
from .outage_list import DROP_IT, Wanted, describe_row


def without_splits(study: Study, security: Security, wanted: list[Wanted]) -> Security:
    """Keeps only those of the `wanted` outages that leave each island whole and supplied."""
    network = study.network
    listed = study.planning.listed
    kept, left_out = _kept_and_left_out(network, wanted)
    skipped = list(_skipped(network, kept, listed))
    left_out += [_in_scenario(kept[k], listed[at]) for at, k in skipped]
    if len(skipped) == len(kept) * len(study.planning.scenarios):
        raise InputError(
            f"security: no outage is left: each of the {len(wanted):,} splits the network, as in a "
            'radial one, or leaves an island without a unit; name others, or remove "textbook"'
        )
    if names := [repr(item.outage.name) for item in left_out if item.source == "file"]:
        warn_input(
            f"{study.source}: security.file: left out {len(names):,} of its outages, for splitting "
            f"the network or leaving an island without a unit: {some_of(names)}"
        )
    return replace(
        security,
        outages=tuple(item.outage for item in kept),
        left_out=tuple(item.outage.name for item in left_out),
        skipped=tuple(skipped),
    )


def _kept_and_left_out(network: Network, wanted: list[Wanted]) -> tuple[list[Wanted], list[Wanted]]:
    """The outages that can be studied, and those that are left out."""
    splits = Splits(network)
    supply = Supply(network)
    kept: list[Wanted] = []
    left_out: list[Wanted] = []
    for item in wanted:
        outage = item.outage
        if not (splits.by(outage.branches) or supply.ends_with(outage.generators)):
            kept.append(item)
        elif item.source == "list":
            raise _refusal(network, outage)
        else:
            left_out.append(item)
    return kept, left_out


def _skipped(
    network: Network, kept: list[Wanted], listed: Sequence[Scenario]
) -> Iterator[tuple[int, int]]:
    """Each scenario and outage that split the network only together."""
    splitting: dict[tuple[int, ...], list[int]] = {(): []}  # outages, by the branches out
    for at, scenario in enumerate(listed):
        if (out := scenario.branches_out) not in splitting:
            splits = Splits(network.without_branches(out))
            splitting[out] = [k for k, item in enumerate(kept) if splits.by(item.outage.branches)]
        for k in splitting[out]:
            if kept[k].source == "list":
                raise _refusal(network.without_branches(out), kept[k].outage, scenario.name)
            yield at, k


def _in_scenario(item: Wanted, scenario: Scenario) -> Wanted:
    return Wanted(Outage(f"{item.outage.name} in {scenario.name}"), item.source)


def _refusal(network: Network, outage: Outage, scenario: str = "") -> InputError:
    """The error for a listed outage that cannot be run. Such an outage takes one element."""
    way_out = f'{DROP_IT}, or use "all", which leaves such outages out'
    if outage.generators:
        unit = describe_row(network, outage.generators[0])
        return InputError(f"security.generators: {unit} is its island's only unit; {way_out}")
    when = f" in the scenario {scenario!r}, with its branches_out" if scenario else ""
    return InputError(
        f"security.branches: the loss of {network.describe_branch(outage.branches[0])} splits the "
        f"network{when}: {some_buses(cut_off(network, outage.branches))} would be cut off; "
        f"{way_out}"
    )
