"""The data that a case can hold and a Network cannot, and the refusal that names it.

A reader notes each such item as an Omission. A command then refuses those that bear on its answer,
unless the user has named their keys under `leave_out`.
"""

import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from ..errors import InputError, suggestion
from ..network import Network, Omission


class Task(IntEnum):
    """What a command works out. Whatever bears on one task bears on the later ones too."""

    FLOW = 1
    OUTAGES = 2
    OPTIMUM = 3


class Kind(NamedTuple):
    """A kind of data that can be left out."""

    words: str  # what messages call it
    bears_on: Task  # the first task whose answer it changes


KINDS = {
    "dc_lines": Kind("DC lines", Task.FLOW),
    "dc_grids": Kind("DC grids", Task.FLOW),
    "facts_devices": Kind("FACTS devices", Task.FLOW),
    "remote_regulation": Kind("regulation of remote buses", Task.FLOW),
    "impedance_correction": Kind("impedance correction", Task.FLOW),
    "induction_machines": Kind("induction machines", Task.FLOW),
    "gne_devices": Kind("GNE devices", Task.FLOW),
    "switches": Kind("switches that split or join buses", Task.FLOW),
    "storage": Kind("storage", Task.FLOW),
    "three_phase": Kind("three-phase buses", Task.FLOW),
    "branch_asymmetry": Kind("branches that differ by direction", Task.FLOW),
    "callbacks": Kind("callbacks", Task.FLOW),
    "unread_data": Kind("data whose meaning is unclear", Task.FLOW),
    "automatic_adjustment": Kind("automatic adjustments that the file switches on", Task.FLOW),
    "load_voltage_dependence": Kind("loads that vary with voltage", Task.OUTAGES),
    "power_factor_control": Kind("Mvar that follows a unit's MW", Task.OUTAGES),
    "base_load_flags": Kind("base-loaded units", Task.OUTAGES),
    "area_interchange": Kind("area interchange targets", Task.OPTIMUM),
    "interface_limits": Kind("interface flow limits", Task.OPTIMUM),
    "reserves": Kind("reserve requirements", Task.OPTIMUM),
    "soft_limits": Kind("soft limits", Task.OPTIMUM),
    "user_constraints": Kind("extra constraints", Task.OPTIMUM),
    "user_costs": Kind("extra cost terms", Task.OPTIMUM),
    "opf_data": Kind("OPF limits and controls beside the costs", Task.OPTIMUM),
}


def known_keys(given: object) -> list[str]:
    """The keys in a list, or in text that parts them by commas, each once."""
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple | set) or not all(isinstance(t, str) for t in texts):
        raise InputError(f'expected a list such as ["interface_limits"], not {given!r}')
    words = [word.strip() for text in texts for word in text.split(",") if word.strip()]
    keys = {word.lower().replace("-", "_").replace(" ", "_"): word for word in words}
    for key, word in keys.items():
        if key not in KINDS:
            raise InputError(f"unknown kind of data {word!r}; {suggestion(key, KINDS)}")
    return sorted(keys)


def with_omissions(network: Network, omissions: Iterable[Omission]) -> Network:
    return replace(network, omissions=(*network.omissions, *omissions))


def left_out(network: Network) -> dict[str, str]:
    """What the user has asked to leave out of the network, in words by key."""
    return in_words(item for item in network.omissions if item.key in network.leave_out)


def unaccepted(network: Network, task: Task, taps: Collection[int] = ()) -> list[Omission]:
    """The omissions that bear on the task, and whose keys the user has not given.

    `taps` holds the branches whose ratios are controls.
    """
    can_move = network.generator_on & (network.generators.pmin < network.generators.pmax)
    return [
        item
        for item in network.omissions
        if item.key not in network.leave_out
        and KINDS[item.key].bears_on <= task
        and (item.unit is None or can_move[item.unit])
        and (item.tap is None or (item.tap in taps and task == Task.OPTIMUM))
    ]


def refuse_unaccepted(network: Network, task: Task, source: str, taps: Sequence[int] = ()) -> None:
    """Raises one error for all the `unaccepted` omissions, with the words that accept them."""
    if not (missing := in_words(unaccepted(network, task, taps))):
        return
    how = how_to_leave_out([*network.leave_out, *missing])
    raise InputError(
        f"{source}: this data changes the answer, and cannot be modelled here: "
        f"{'; '.join(missing.values())}. To go on without it, {how}"
    )


def how_to_leave_out(keys: Collection[str]) -> str:
    """The end of a refusal: how to accept an answer without the data of these keys."""
    return (
        f"give `--leave-out {','.join(sorted(keys))}`, "
        f"or put `{study_line(keys)}` at the top of the study file"
    )


def study_line(keys: Collection[str]) -> str:
    return f"leave_out = {json.dumps(sorted(keys))}"


def in_words(omissions: Iterable[Omission]) -> dict[str, str]:
    """What is omitted and where, by key, as in "induction machines (line 40 and 2 more)"."""
    places: dict[str, list[str]] = {}
    for item in omissions:
        places.setdefault(item.key, []).append(item.place)
    return {key: f"{KINDS[key].words} ({_first_of(at)})" for key, at in places.items()}


def _first_of(places: list[str], most: int = 3) -> str:
    more = f" and {len(places) - most:,} more" if places[most:] else ""
    return ", ".join(places[:most]) + more
