"""The devices that can be turned off. One whose site is open has a share in every site left."""

import cmath
import math
from itertools import groupby
from typing import NamedTuple

from ....data.device import Device
from ....data.plan import groups_of
from ...devices import SSSC, STATCOM, SVC, TCPS, TCSC
from ...ports import is_live
from ..branches import acts_as
from .circuit import Circuit
from .program import Linear, Range, Solved, total
from .region import OPEN, Split, halves, sites_left

SWITCHABLE = (SVC, STATCOM, TCSC, TCPS, SSSC)


class Fitted(NamedTuple):
    """A device at one site of the region."""

    device: Device
    site: int
    number: int  # among the study's devices
    share: Linear | None = None  # where the site is open: 1 if the device is here, or else 0


def fit_devices(c: Circuit) -> list[Fitted]:
    """Each device at its site or, where that is open, with a share in every site left."""
    study = c.study
    sites = c.region.sites
    fitted = []
    groups = groups_of(study)
    for number, (group, site) in enumerate(zip(groups, sites, strict=True)):
        if site >= 0:
            fitted.append(Fitted(group.device, site, number))
    waiting = [number for number, site in enumerate(sites) if site == OPEN]
    for group, numbers in groupby(waiting, groups.__getitem__):
        first, *others = numbers
        shares = {site: c.program.variable(0, 1) for site in sites_left(study, sites, first)}
        c.program.nonnegative(1 + len(others) - total(shares.values()))
        fitted += [Fitted(group.device, k, first, u) for k, u in shares.items()]
    return [one for one in fitted if is_live(c.network, one.device, one.site)]


def setting_range(c: Circuit, fitted: Fitted, whole: Range) -> Range:
    """The range of a device's setting in the region. At an open site it includes 0."""
    if fitted.share is None:
        return c.range_of(("setting", fitted.number), whole)
    return min(whole[0], 0.0), max(whole[1], 0.0)


def _by_share(c: Circuit, fitted: Fitted, value: Linear, low: float, high: float) -> None:
    """Holds a value within limits that shrink to 0 with the device's share in its site."""
    if fitted.share is not None:
        if low > -math.inf:
            c.program.nonnegative(value - low * fitted.share)
        c.program.nonnegative(high * fitted.share - value)


def offer_phasors(c: Circuit, fitted: Fitted, near: Linear, **phasors: Linear) -> None:
    """Says how to read a device's phasors from a solution, as a start for Ipopt.

    As in the exact model, their angles count from that of the from bus.
    """
    w = c.lifted.squared(near)
    for name, phasor in phasors.items():
        turned = c.lifted.product(phasor, near)
        c.device_readers[name, fitted.number] = lambda solved, turned=turned: (  # type: ignore[misc]
            solved.of(turned) / math.sqrt(max(solved.real(w), 1e-12))
        )


def declare_shunt_device(c: Circuit, fitted: Fitted) -> None:
    """Adds the Mvar of an SVC or a STATCOM to its bus."""
    device = fitted.device
    bus = fitted.site
    assert isinstance(device, SVC | STATCOM)
    low, high = (mvar / c.network.base_mva for mvar in setting_range(c, fitted, device.mvar))
    is_svc = acts_as(device, SVC)
    amount = c.w[bus] if is_svc else c.magnitude(bus)
    mvar = c.multiple(amount, (low, high))
    most = c.program.span(amount)[1]
    _by_share(c, fitted, mvar, low * most, high * most)
    c.drawn[bus].append(-1j * mvar)
    name = "susceptance" if is_svc else "current"
    c.device_readers[name, fitted.number] = lambda s: s.real(mvar) / max(s.real(amount), 1e-12)


def behind_shifter(c: Circuit, fitted: Fitted, near: Linear) -> Linear:
    """The voltage behind a TCPS: of the same size, delayed along an arc or within its chord."""
    device = fitted.device
    lifted = c.lifted
    assert acts_as(device, TCPS)
    degrees = setting_range(c, fitted, device.degrees)
    low, high = map(math.radians, degrees)
    middle = (low + high) / 2
    half = min((high - low) / 2, math.pi)
    centre = near * cmath.rect(1, -middle)
    reach = 2 * math.sin(half / 2)
    if not reach:
        return centre
    added = lifted.node(0.0, lifted.largest(near), implied=True)
    behind = centre + reach * added
    w = lifted.squared(near)
    added_squared = lifted.squared(added)
    both = lifted.product(added, centre)
    c.program.zero(2 * both.re + reach * added_squared)  # |behind|² = |near|², over the reach
    row = c.program.nonnegative(w - added_squared)
    turn = lifted.product(near, behind)
    widest = min(max(-low, high), math.pi)
    if fitted.share is not None:
        most = lifted.largest(near) ** 2
        sines = (math.sin(low), math.sin(high)) if widest < math.pi / 2 else (-1.0, 1.0)
        _by_share(c, fitted, turn.im, most * sines[0], most * sines[1])
        _by_share(c, fitted, (w - turn.re) / (1 - math.cos(widest)), -math.inf, most)
        return behind

    def shift(solved: Solved) -> float:
        return middle + cmath.phase(solved.of(turn) * cmath.rect(1, -middle))

    def split(solved: Solved) -> Split:
        stray = solved.real(added_squared) - abs(solved.of(both)) ** 2 / max(solved.real(w), 1e-12)
        parts = halves(degrees, math.degrees(shift(solved)))
        return Split(("setting", fitted.number), solved.prices[row] * stray, parts)

    c.device_readers["shift", fitted.number] = shift
    c.splitters.append(split)
    return behind
