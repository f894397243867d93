"""The branches of the relaxation. Each keeps only what no tap or device on it could undo."""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeGuard, TypeVar

import pyomo.core as pyo

from ...data.device import Device, Section, Site
from ...data.network import Network
from ...data.study import Control, Study
from ..blocks import Relaxation
from ..devices import CUPFC, SSSC, UPFC
from ..grid.network import rows
from ..phasor import Phasor
from ..ports import Ends
from .angle_cuts import lifted_cuts
from .convex_terms import NoBound

Kind = TypeVar("Kind", bound=Device)


class Exchanges(NamedTuple):
    """What devices on lines could give their from buses, by bus number."""

    free_mvar: set[int]
    supplied: dict[int, list[Any]]  # MW


def declare_relaxed_flows(m: Relaxation, network: Network) -> None:
    lines = rows(network.branch_on)
    m.p_from, m.q_from, m.p_to, m.q_to = (pyo.Var(lines, initialize=0.0) for _ in range(4))
    m.current = pyo.VarList(bounds=(0, None), initialize=0.1)


def between(m: Relaxation, one: float, other: float, amount: Any) -> Any:
    """Any multiple of the non-negative `amount` from `one` to `other`."""
    if one == other:
        return one * amount
    low, high = sorted((one, other))
    value = m.between.add()
    value.value = (low + high) / 2 * pyo.value(amount)
    m.relaxed.add(value >= low * amount)
    m.relaxed.add(value <= high * amount)
    return value


def constrain_relaxed_branches(m: Relaxation, study: Study) -> Exchanges:
    """Adds each branch's rows, and returns what devices on lines could give to buses."""
    network = study.network
    exchanges = Exchanges(set(), defaultdict(list))
    taps = {tap.index: tap for tap in study.taps}
    candidates: dict[int, list[Device]] = defaultdict(list)
    for group in study.devices:
        for site in group.sites if group.device.on_line else ():
            candidates[site].append(group.device)
    products: dict[tuple[int, int], Phasor] = {}
    for row in m.p_from:
        index = row - 1
        devices = candidates[index]
        sources = [device.series_voltage for device in devices if acts_as(device, SSSC)]
        compensators = [device for device in devices if device.effect == "reactance"]
        # An exchange of power covers every reactance, and so an SSSC too.
        if converters := [d for d in devices if d.effect == "flows" and not acts_as(d, SSSC)]:
            if not all(map(is_converter, converters)):
                _users_exchange(m, study, index, converters, exchanges)
            elif _exchange(m, network, index, converters):
                exchanges.free_mvar.add(int(network.branches.from_bus[index]))
        elif compensators or sources:
            _compensated(m, network, index, compensators, max(sources, default=0.0))
        else:
            product = _plain(m, network, index, taps.get(index))
            if not devices and index not in taps:
                _tie_to_voltages(m, network, index, product, products)
    return exchanges


def _ends(m: Relaxation, network: Network, index: int) -> tuple[Any, Any]:
    return m.w[int(network.branches.from_bus[index])], m.w[int(network.branches.to_bus[index])]


def section_of(network: Network, index: int) -> Section:
    """A branch's r, x, b and shift, as the case has them."""
    table = network.branches
    return Section(*(float(column[index]) for column in (table.r, table.x, table.b, table.shift)))


def _cone(m: Relaxation, power: Phasor, w: Any, current: Any) -> None:
    """Relaxes |S|² = w·|I|² to an inequality."""
    m.relaxed.add(power.squared() / w <= current)


def _plain(m: Relaxation, network: Network, index: int, tap: Control | None) -> Phasor:
    """Adds the rows of a branch that no series device or converter can sit on.

    Returns V·Vt*, where V is the from voltage behind the tap and the shift.
    """
    row = index + 1
    r, x, b, _ = section_of(network, index)
    w_from, w_to = _ends(m, network, index)
    low, high = (tap.low, tap.high) if tap else (float(network.tap[index]),) * 2
    w = between(m, high**-2, low**-2, w_from)
    current = m.current.add()
    if low < high:
        w.setlb(0.5 * w_from.lb / high**2)  # the cone divides by it
    power = Phasor(m.p_from[row], m.q_from[row] + b / 2 * w)
    m.relaxed.add(power.re + m.p_to[row] == r * current)
    m.relaxed.add(power.im + m.q_to[row] + b / 2 * w_to == x * current)
    m.relaxed.add(w_to == w - 2 * (r * power.re + x * power.im) + (r**2 + x**2) * current)
    _cone(m, power, w, current)
    return Phasor(w) - power * complex(r, -x)


def _compensated(
    m: Relaxation, network: Network, index: int, devices: Sequence[Device], source: float
) -> None:
    """Adds the rows of a line whose reactance is unknown: its losses, but no voltage drop.

    `source` is the largest series voltage of an SSSC that could be there instead.
    """
    row = index + 1
    r, x, b, _ = section_of(network, index)
    w_from, w_to = _ends(m, network, index)
    near = Phasor(m.p_from[row], m.q_from[row] + b / 2 * w_from)
    far = Phasor(m.p_to[row], m.q_to[row] + b / 2 * w_to)
    current = m.current.add()
    m.relaxed.add(near.re + far.re == r * current)
    _cone(m, near, w_from, current)
    _cone(m, far, w_to, current)
    reaches = [device.reach(network.base_mva) for device in devices]
    if all(reaches):
        factors = [1.0, *(factor for reach in reaches for factor in reach or ())]
        absorbed = between(m, x * min(factors), x * max(factors), current)
        if source:  # it gives or takes |Vse|·|I|
            m.relaxed.add(((near.im + far.im - absorbed) / source) ** 2 - current <= 0)
        else:
            m.relaxed.add(near.im + far.im == absorbed)


def _exchange(m: Relaxation, network: Network, index: int, devices: Sequence[Device]) -> bool:
    """Adds the rows of a line on which a converter could exchange power without loss.

    Only a section that ends on a bus has a loss that we can bound. Returns whether some device
    takes the from end of the line off its bus.
    """
    row = index + 1
    line = section_of(network, index)
    losses = []
    site = devices[0].site(network, index)
    forms = [device.resting_equivalent(site) for device in devices]
    ends = ((0, m.p_from[row], m.q_from[row]), (-1, m.p_to[row], m.q_to[row]))
    off_bus = any(form.metered for form in forms)
    for (end, p, q), w in zip(ends, _ends(m, network, index), strict=True):
        sections = [form.sections[end] for form in forms]
        r = min(s.r for s in sections)
        charging = [s.b / 2 for s in (line, *sections)]
        if r > 0 and not (end == 0 and off_bus):
            series = Phasor(p, q + between(m, min(charging), max(charging), w))
            losses.append(r * (series.squared() / w))
    if off_bus:
        m.q_from[row].fix(0.0)  # the bus's free Mvar covers it, and two free variables stall Ipopt
    if line.r >= 0:
        m.relaxed.add(sum(losses) <= m.p_from[row] + m.p_to[row])
    return off_bus


def acts_as(device: Device, kind: type[Kind]) -> TypeGuard[Kind]:
    """Whether it has the physics of this built-in kind, which a subclass may have changed."""
    return type(device).declare is kind.declare and type(device).equivalent is kind.equivalent


def is_converter(device: Device) -> bool:
    """Whether it acts as a UPFC or a C-UPFC."""
    return acts_as(device, UPFC) or acts_as(device, CUPFC)


def _users_exchange(
    m: Relaxation, study: Study, index: int, devices: Sequence[Device], exchanges: Exchanges
) -> None:
    """Adds the rows of a line that a user's kind of device could take over.

    All that is known is that the device and its line are no source of MW.
    """
    network = study.network
    row = index + 1
    supplied = 0
    site = devices[0].site(network, index)
    bus = int(network.branches.from_bus[index])
    if feeding := [device for device in devices if _feeds_bus(device, site)]:
        if "loss" in study.weights:  # what it takes from the bus lowers the line's metered loss
            raise NoBound(f"nothing is known of the loss on a line with a {feeding[0].kind}")
        m.q_from[row].fix(0.0)  # as in `_exchange`
        exchanges.free_mvar.add(bus)
        exchanges.supplied[bus].append(supplied := m.between.add())
    if site.r >= 0:
        m.relaxed.add(m.p_from[row] + m.p_to[row] >= supplied)


def _feeds_bus(device: Device, site: Site) -> bool:
    """Whether a device gives power straight to its line's from bus."""
    scratch = pyo.Block(concrete=True)
    ends = Ends(Phasor.variable(scratch, "near", 1), Phasor.variable(scratch, "far", 1))
    return device.declare(pyo.Block(concrete=True), site, ends).supplied is not None


def _tie_to_voltages(
    m: Relaxation,
    network: Network,
    index: int,
    inner: Phasor,
    products: dict[tuple[int, int], Phasor],
) -> None:
    """Makes parallel branches share Vf·Vt*, and confines that by the angle limits."""
    line = section_of(network, index)
    ends = (int(network.from_index[index]), int(network.to_index[index]))
    product = inner * cmath.rect(network.tap[index], math.radians(line.shift))
    oriented = product if ends[0] < ends[1] else product.conj()
    first = products.setdefault((min(ends), max(ends)), oriented)
    if first is not oriented:
        gap = (oriented - first) / math.hypot(line.r, line.x)
        m.relaxed.add(gap.re == 0)
        m.relaxed.add(gap.im == 0)
    low, high = (math.radians(limit[index]) for limit in network.angle_limits)
    if not high - low < math.pi:
        return
    m.relaxed.add((product * cmath.rect(1, -high)).im <= 0)
    m.relaxed.add((product * cmath.rect(1, -low)).im >= 0)
    buses = network.buses
    near, far = ((max(float(buses.vmin[k]), 0), max(float(buses.vmax[k]), 0)) for k in ends)
    if math.isfinite(near[1] + far[1]):
        for cut in lifted_cuts(product, (low, high), *_ends(m, network, index), near, far):
            m.relaxed.add(cut >= 0)
