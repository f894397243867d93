"""What would let a planning study go on, where some states cannot be met."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...data.errors import some_of
from ...data.limit_kinds import LimitKind
from ...data.study import Study
from ...solvers.flow.limits import Breach

_NAMED = 6


class Obstacles(NamedTuple):
    """The outages that stand in the way of a secure point."""

    outages: Sequence[str]
    broken: Sequence[Breach]  # at least the worst breach of each hard limit
    may_conflict: bool  # whether some could be met if the others were not there
    lack_flow: bool = False  # whether some have no power flow


def listed(names: Sequence[str]) -> str:
    """The first few names as a phrase, such as "a, b and 3 more"."""
    return some_of(names, _NAMED)


def remedies_with_nothing_lost(states: Sequence[Sequence[Breach]]) -> list[str]:
    """What would help the scenarios that fail, given the broken limits of each."""
    has_surplus = [any(b.kind == LimitKind.MW and b.value < b.limit for b in one) for one in states]
    remedies = []
    if not all(has_surplus):
        remedies.append("Lower the load where nothing is lost, or widen the limits that it breaks.")
    if any(has_surplus):
        remedies.append(
            "Where the load is too light, let units run lower: `mw` under [[generators]]."
        )
    return remedies


def remedies_after_outages(study: Study, obstacles: Obstacles) -> list[str]:
    """What would help. The wider limits are enough for each outage, but not always for all."""
    device = "Add a device, as with `--device statcom`."
    return [
        f"Leave {listed(obstacles.outages)} out, through `except` under [security].",
        *_prices(study, obstacles),
        *_wider_limits(obstacles.broken),
        *_actions(study, obstacles),
        "Add a device, or a larger one." if study.devices else device,
    ]


def _prices(study: Study, obstacles: Obstacles) -> list[str]:
    kinds = {breach.kind for breach in obstacles.broken}
    remedies = []
    if LimitKind.FLOW in kinds:
        remedies.append("Accept overloads at a price: give `overload` a weight under [objective].")
    if LimitKind.VOLTAGE in kinds:
        remedies.append(
            "Accept voltages out of range at a price: give `voltage_excess` a weight under "
            "[objective]."
        )
    if not study.weighs("shedding"):
        remedies.append("Let load be shed at a price: give `shedding` a weight under [objective].")
    return remedies


def _wider_limits(broken: Sequence[Breach]) -> list[str]:
    remedies = []
    if overloads := [b.value / b.limit for b in broken if b.kind == LimitKind.FLOW]:
        more = math.ceil(100 * (max(overloads) - 1))
        remedies.append(
            f"Allow up to {more}% more flow after an outage, through `rating` under [security]."
        )
    if voltages := [b.value for b in broken if b.kind == LimitKind.VOLTAGE]:
        low = math.floor(100 * min(*voltages, 0.95)) / 100
        high = math.ceil(100 * max(*voltages, 1.05)) / 100
        remedies.append(
            f"Widen the voltage limits: `voltage = [{low:g}, {high:g}]` under [security]."
        )
    return remedies


def _actions(study: Study, obstacles: Obstacles) -> list[str]:
    """What may be done after an outage. Only controls that are held can make outages conflict."""
    security = study.security
    kinds = {breach.kind for breach in obstacles.broken}
    remedies = []
    may_help = obstacles.may_conflict or obstacles.lack_flow
    if (may_help or kinds & {LimitKind.FLOW, LimitKind.MW}) and security.redispatch < 1:
        amount = "more `redispatch`" if security.redispatch else "`redispatch`"
        remedies.append(f"Allow {amount} under [security].")
    of_voltage = may_help or kinds & {LimitKind.VOLTAGE, LimitKind.MW, LimitKind.MVAR}
    if of_voltage and "voltages" not in security.corrective:
        remedies.append(
            'Let units change their voltages: `corrective = ["voltages"]` under [security].'
        )
    if LimitKind.RESERVE in kinds:
        remedies.append("Add reserve: put more units in service, or let more of them pick up.")
    return remedies
