"""Resolves a study's `[security]`: which outages there are, and the limits after them."""

import numpy as np

from ....data import caps
from ....data.derived.checks import refuse_dc_fed_islands
from ....data.derived.states import in_emergency
from ....data.errors import InputError, located, some_of, warn_input
from ....data.files.planning_tables import SecurityTable
from ....data.planning import Outage, Security
from ....data.study import Study
from .outage_list import check_outage_count, wanted_outages, without_excepted
from .textbook import without_splits


def security_of(study: Study, table: SecurityTable, file: list[Outage] | None = None) -> Security:
    """Makes the outages and the rules after them, for a study that has its scenarios already."""
    with located("security"):
        refuse_dc_fed_islands(study.network, "no unit there could make up for an outage")
    wanted = wanted_outages(study.network, table, file)
    if not wanted:
        raise InputError(
            "security: there is no outage; give branches, generators or a file, "
            "or remove [security]"
        )
    with located("security.except"):
        wanted, set_aside = without_excepted(study.network, wanted, table.set_aside)
        if not wanted:
            raise InputError("it sets every outage aside; keep one, or remove [security]")
    security = Security(
        outages=tuple(item.outage for item in wanted),
        rating=table.rating,
        voltage=table.voltage,
        redispatch=table.redispatch,
        corrective=tuple(table.corrective),
        response=table.response,
        pickup_within=table.pickup_within,
        set_aside=tuple(set_aside),
        overload_steps=tuple(table.overload_steps),
    )
    if security.is_textbook:
        security = without_splits(study, security, wanted)
    with located("security"):
        _check_size(len(security.outages), len(study.planning.scenarios))
    _check_ratings(study, security)
    _check_voltages(study, security)
    _note_idle_controls(study, security)
    _note_missing_probabilities(study, security)
    return security


def every_branch_outage(study: Study) -> Security:
    """What an empty `[security]` would mean, for a study that has none."""
    if not study.network.branch_on.any():
        raise InputError(
            "there is no outage to run: no branch is in service; for the loss of units, name "
            "`generators` under [security] in a study file"
        )
    return security_of(study, SecurityTable())


def _check_size(outages: int, periods: int) -> None:
    check_outage_count(outages)
    if (states := periods * (outages + 1)) > caps.MAX_STATES:
        raise InputError(
            f"{periods:,} scenarios with {outages:,} outages make {states:,} states, and the limit "
            f"is {caps.MAX_STATES:,}; use fewer of either"
        )


def _check_ratings(study: Study, security: Security) -> None:
    """Refuses negative emergency ratings, and warns of those that are below the normal ones."""
    network = study.network
    place = f"{study.source}: security.rating"
    table = network.branches
    on = network.branch_on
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
        more = f", as are those of {len(tighter) - 1:,} more branches" if tighter[1:] else ""
        warn_input(
            f"{place}: {stated(tighter[0])}, below its rateA of {table.rate_a[tighter[0]]:g}, so "
            f"its limit is tighter after an outage{more}; `rating = 1` would keep rate A"
        )


def _check_voltages(study: Study, security: Security) -> None:
    if study.network.emergency_voltage is None:
        return
    network = in_emergency(study, security).network
    buses = network.buses
    for bus in np.flatnonzero(network.bus_on & (buses.vmin > buses.vmax)).tolist():
        raise InputError(
            f"security: after an outage bus {buses.number[bus]} must be above {buses.vmin[bus]:g} "
            f"and below {buses.vmax[bus]:g} p.u.; correct its EVHI and EVLO in the case"
        )


def _note_missing_probabilities(study: Study, security: Security) -> None:
    without = [repr(outage.name) for outage in security.outages if not outage.probability]
    if 0 < len(without) < len(security.outages):
        warn_input(
            f"{study.source}: security: other outages have a probability, so those without one "
            f"count for nothing in shedding, overload and voltage_excess: {some_of(without)}"
        )


def _note_idle_controls(study: Study, security: Security) -> None:
    for name, controls in (("taps", study.taps), ("capacitors", study.capacitors)):
        if name in security.corrective and not controls:
            warn_input(
                f'{study.source}: security.corrective: "{name}" has no effect, '
                f"as the study has no [{name}]"
            )
