"""The study as it stands in one scenario, and after one outage."""

from dataclasses import replace

import numpy as np

from ..network import PQ, PV, REFERENCE, Bools, Buses, Floats, Ints, Network
from ..planning import Outage, Planning, Security
from ..scenarios import Pairs, Scenario
from ..study import Study
from .capability import capability_edges
from .roles import roles_of, running_units
from .shares import with_shares
from .terminals import followers


def in_scenario(study: Study, scenario: Scenario) -> Study:
    """The study of one state that a scenario makes: with its loads, limits and branches."""
    if scenario == Scenario():  # the network keeps what it has worked out
        return replace(study, planning=Planning())
    network = study.network
    units = network.generators
    for column, pairs in (("pmin", scenario.min_mw), ("pmax", scenario.max_mw)):
        if pairs:
            units = units.changed([k for k, _ in pairs], **{column: [mw for _, mw in pairs]})
    out = list(scenario.branches_out)
    network = network.with_values(_loads_in(network.buses, scenario), units)
    if scenario.rating_mva:
        network = _rerated(network, scenario.rating_mva)
    if out:
        network = network.without_branches(out)
    taps = tuple(tap for tap in study.taps if tap.index not in out)
    state = replace(study, network=network, taps=taps, planning=Planning())
    if not (off := units_off(study.network, scenario)):
        return state
    shares = np.ones(len(units))
    shares[off] = 0.0
    return with_shares(state, shares)


def _loads_in(buses: Buses, scenario: Scenario) -> Buses:
    pd = buses.pd * scenario.load_scale
    qd = buses.qd * scenario.load_scale
    for group, factor in scenario.group_scale:
        members = list(group.buses)
        pd[members] = factor * buses.pd[members]
        qd[members] = (factor if group.scales_mvar else 1.0) * buses.qd[members]
    for bus, mw in scenario.load_mw:
        pd[bus] = mw
        if buses.pd[bus]:  # or it has no power factor
            qd[bus] = mw * buses.qd[bus] / buses.pd[bus]
    return replace(buses, pd=pd, qd=qd)


def _rerated(network: Network, ratings: Pairs) -> Network:
    """The network with those ratings, and its emergency ratings moved in proportion."""
    table = network.branches
    indices = [k for k, _ in ratings]
    rate_a = np.array([mva for _, mva in ratings])
    factor = rate_a / table.rate_a[indices]
    rate_b = factor * table.rate_b[indices]
    rate_c = factor * table.rate_c[indices]
    table = table.changed(indices, rate_a=rate_a, rate_b=rate_b, rate_c=rate_c)
    return replace(network, branches=table, first_rating=network.case_rating)


def units_off(network: Network, scenario: Scenario) -> list[int]:
    """The units that the scenario switches off, or holds at 0 MW where they cannot run."""
    most = dict(scenario.max_mw)
    at_zero = (k for k, least in scenario.min_mw if least == 0 and most.get(k) == 0)
    return sorted({*scenario.units_off, *(k for k in at_zero if network.generators.pmin[k] > 0)})


def serving(study: Study, share: Floats | float) -> Study:
    """The study with each load multiplied by its share, at its power factor."""
    buses = study.network.buses
    buses = replace(buses, pd=buses.pd * share, qd=buses.qd * share)
    return replace(study, network=study.network.with_values(buses))


def in_emergency(study: Study, security: Security) -> Study:
    """The study with the limits that hold after any outage, and nothing lost yet."""
    network = study.network
    buses = network.buses
    table = network.branches
    if network.emergency_voltage is not None and not security.is_textbook:
        given = network.emergency_voltage.T
        vmin, vmax = np.where(np.isnan(given), [buses.vmin, buses.vmax], given)
        buses = replace(buses, vmin=vmin, vmax=vmax)
    if security.voltage:
        low, high = security.voltage
        buses = replace(buses, vmin=np.minimum(buses.vmin, low), vmax=np.maximum(buses.vmax, high))
    free = np.full(len(table), 360.0)
    table = replace(table, rate_a=_emergency_rating(network, security), angmin=-free, angmax=free)
    network = replace(network, buses=buses, branches=table, first_rating=network.case_rating)
    # What goes unserved with nothing lost stays so.
    weights = {term: weight for term, weight in study.weights.items() if term == "unserved"}
    return replace(study, network=network, l_index_limit=None, units={}, weights=weights)


def _emergency_rating(network: Network, security: Security) -> Floats:
    table = network.branches
    if not isinstance(security.rating, str):
        return table.rate_a * security.rating
    rate_b = np.where(table.rate_b > 0, table.rate_b, table.rate_a)
    if security.rating == "rate_b":
        return rate_b
    return np.where(table.rate_c > 0, table.rate_c, rate_b)


def slack_units_after(network: Network, outage: Outage) -> Ints:
    """The slack units after an outage. The largest unit left in its island replaces a lost one."""
    slack = roles_of(network).slack_units.copy()
    island = network.island[network.generator_index]
    remains = running_units(network)
    remains[list(outage.generators)] = False
    for k in np.flatnonzero(~remains[slack]):
        able = remains & (island == island[slack[k]])
        slack[k] = np.where(able, network.generators.pmax, -np.inf).argmax()
    return np.unique(slack)


def mw_reach(study: Study, scenario: Network, outage: Outage) -> Floats:
    """How far each unit may move after the outage. It goes by Pmax in the study itself."""
    share = study.security.redispatch
    pmax = np.where(scenario.is_terminal, 0.0, np.maximum(study.network.generators.pmax, 0.0))
    reach = share * pmax if share else np.zeros(len(pmax))
    reach[[*slack_units_after(scenario, outage), *outage.generators, *followers(scenario)]] = np.inf
    return reach


def has_mvar_range(network: Network) -> Bools:
    """The units in service whose Mvar can move. A dispatchable load's follows its MW."""
    units = network.generators
    movable = network.generator_on & (units.qmin < units.qmax)
    movable[[edge.generator for edge in capability_edges(network) if edge.low == edge.high]] = False
    return movable


def regulating_units(network: Network) -> Bools:
    """The units that hold a voltage: they have an Mvar range, and stand at no load bus."""
    return has_mvar_range(network) & roles_of(network).holds_voltage[network.generator_index]


def keeps_mvar(network: Network) -> Bools:
    """The units that have an Mvar range, but keep their Mvar after an outage: at load buses."""
    return has_mvar_range(network) & ~roles_of(network).holds_voltage[network.generator_index]


def holds_voltage_after(network: Network, outage: Outage) -> Bools:
    """The buses that hold their voltage: no load bus, and none left without an Mvar range."""
    regulating = regulating_units(network)
    regulating[list(outage.generators)] = False
    return network.buses_of(regulating)


def after_outage(emergency: Study, outage: Outage, degrees: Floats) -> Study:
    """The study after an outage by the textbook rule, with the bus types that then hold.

    A new reference takes its angle from `degrees`, by bus. The outage must leave every island
    whole, and with a unit.
    """
    network = emergency.network
    holds = holds_voltage_after(network, outage)
    slack = network.generator_index[slack_units_after(network, outage)]
    units = network.generators.changed(list(outage.generators), status=0)
    # With no range, the limit is the unit's Mvar, whatever output the case states.
    is_pinned = ~holds[network.generator_index] & (units.qmin == units.qmax)
    units = units.changed(is_pinned, qg=units.qmin[is_pinned])
    network = replace(network, generators=units).without_branches(outage.branches)
    kind = np.where(network.bus_on, np.where(holds, PV, PQ), network.buses.type)
    buses = replace(network.buses, type=kind).changed(slack, type=REFERENCE, va=degrees[slack])
    return replace(emergency, network=replace(network, buses=buses))
