"""Refuses an objective that a study's data cannot give."""

import numpy as np

from ...data.derived.economics import fixed_cost_at, size_price
from ...data.derived.sites import assign_sites
from ...data.errors import InputError
from ...data.study import OUTAGE_TERMS, Study


def check_terms(study: Study) -> None:
    """Refuses a weight on any term that the study lacks the data for."""
    if "fuel_cost" in study.weights and not study.has_costs:
        raise InputError(
            "fuel_cost needs a cost for every generator, and the case has none: give each a "
            "`cost` under [[generators]] in a study file, name a .rop file as `costs`, "
            "or minimise `loss` under [objective]"
        )
    if "emission" in study.weights and not study.has_emission:
        missing = [study.network.describe_generator(k) for k in study.without_emission()]
        cause = f"the {missing[0]} has" if missing else "the generators have"
        raise InputError(f"objective.emission: {cause} no emission coefficients")
    if not study.network.is_load_bus.any():
        for term in sorted({"voltage_deviation", "l_index"} & set(study.weights)):
            raise InputError(f"objective.{term}: the network has no load bus")
    if study.weighs("investment"):
        _check_prices(study)
    for term in OUTAGE_TERMS:
        if study.weighs(term) and not study.planning.security:
            cause = "load is shed" if term == "shedding" else "it counts"
            raise InputError(
                f"objective.{term}: {cause} only after an outage, and the study has none; "
                "add [security], or remove the weight"
            )
    if study.weighs("loadability") and study.weighs("unserved"):
        raise InputError(
            "objective.loadability: a load that may go unserved has no limit; "
            "remove one of the two weights"
        )
    if study.weighs("loadability"):
        _check_loads(study)


def check_room(study: Study) -> None:
    """Refuses devices that cannot all be built at once."""
    if assign_sites(study.devices) is None:
        raise InputError(
            "devices: there are more devices than sites for them; two of one kind never share a "
            "site, and an SSSC, UPFC, C-UPFC or circuit has its line to itself"
        )


def _check_prices(study: Study) -> None:
    if not study.devices:
        raise InputError(
            "objective.investment: there is no device to invest in; add [[devices]] with a "
            "`cost`, or remove the weight"
        )
    for group in study.devices:
        device = group.device
        prices = fixed_cost_at(study, group), size_price(group, 0), size_price(group, 1)
        if not any((*prices, *group.fixed_by_site)):
            lack = "no cost above 0" if group.cost else "no cost"
            raise InputError(
                f"objective.investment: the {device.kind} has {lack}, and there are no default "
                "prices; give it `cost = { fixed = ..., per_mva = ... }` in $, or remove the weight"
            )


def _check_loads(study: Study) -> None:
    """Refuses to maximise the load factor if, in some period, there is no load for it to scale."""
    network = study.network
    profile = study.planning.profile
    loaded = network.bus_on & ((network.buses.pd != 0) | (network.buses.qd != 0))
    when = ""
    if profile and len(profile.buses):
        loaded[profile.buses[network.buses.pd[profile.buses] != 0]] = False  # the rows set these
        if not len(idle := np.flatnonzero(~profile.load_mw.any(axis=1))):
            return
        when = f" in {profile.names[idle[0]]!r} of the profile"
    if not loaded.any():
        raise InputError(f"objective.loadability: the network has no load to scale{when}")
