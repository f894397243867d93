"""A state whose units are off, or on by only a share. They keep their rows."""

from dataclasses import replace

import numpy as np

from ..curves import Emission, Fuel, ValvePoint
from ..network import Cost, Floats
from ..study import Shares, Study, Unit
from .pieces import pieces_of
from .terminals import FREE

_LIMITS = ("pmin", "pmax", "qmin", "qmax", "pc1", "pc2", "qc1min", "qc1max", "qc2min", "qc2max")


def committed(state: Study, shares: Floats) -> Study:
    """The state as the optimiser has committed its units, with a record of that."""
    return replace(with_shares(state, shares), shares=Shares(shares, state.network))


def least_mw(state: Study) -> Floats:
    """The least that each generator can make, which is 0 if the study may switch it off."""
    least = state.network.generators.pmin.copy()
    least[list(state.commitment.units)] = 0.0
    return least


def with_shares(state: Study, shares: Floats) -> Study:
    """The state with each generator on by its share u.

    Its limits are then u times its own, and it costs and emits u·f(P/u). At 0 it is off.
    """
    network = state.network
    table = network.generators
    is_off = shares == 0
    scaled = {
        name: shares * np.where(is_off, 0.0, getattr(table, name))  # a limit may be infinite
        for name in ("pg", "qg", *_LIMITS)
    }
    partial = {k: float(shares[k]) for k in np.flatnonzero(shares != 1).tolist()}
    network = network.with_values(
        network.buses,
        replace(table, **scaled),
        p_costs=_costs(network.p_costs, partial),
        q_costs=_costs(network.q_costs, partial),
        units_off=tuple(sorted({*network.units_off, *np.flatnonzero(is_off).tolist()})),
    )
    units = dict(state.units)
    has_pieces = pieces_of(state)
    for k in units.keys() & partial.keys():
        share = partial[k]
        units[k] = _at_share(units[k], share) if share else _idle(units[k], k in has_pieces)
    return replace(state, network=network, units=units)


def _costs(whole: tuple[Cost, ...], shares: dict[int, float]) -> tuple[Cost, ...]:
    costs = list(whole)
    for k, share in shares.items() if costs else ():
        costs[k] = costs[k].at_share(share) if share else FREE
    return tuple(costs)


def _idle(unit: Unit, has_pieces: bool) -> Unit:
    # An empty zone leaves one piece, so the unit keeps its place among a plan's pieces.
    zones = ((0.0, 0.0),) if has_pieces else ()
    return Unit(prohibited=zones, emission=Emission() if unit.emission else None)


def _at_share(unit: Unit, share: float) -> Unit:
    """That share of a unit which burns fuel."""
    valve = unit.valve_point
    emission = unit.emission
    if emission:
        scaled = {
            "alpha": emission.alpha * share,
            "gamma": emission.gamma / share,
            "zeta": emission.zeta * share,
            "exponent": emission.exponent / share,
        }
        emission = emission.model_copy(update=scaled)
    return Unit(
        valve_point=valve and ValvePoint(d=valve.d * share, e=valve.e / share),
        fuels=tuple(
            Fuel(a=fuel.a * share, b=fuel.b, c=fuel.c / share, mw=_times(share, fuel.mw))
            for fuel in unit.fuels
        ),
        prohibited=tuple(_times(share, zone) for zone in unit.prohibited),
        emission=emission,
    )


def _times(share: float, limits: tuple[float, float]) -> tuple[float, float]:
    return share * limits[0], share * limits[1]
