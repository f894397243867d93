"""Shows users' functions the limits of a unit that may be off: its share of its own.

Otherwise `m.pg[row].ub - m.pg[row]` would count a unit that is off as spinning reserve.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core.base.var import VarData

from ..blocks import StateBlock
from .inventory import shown


def _by_share(power: Any, limit: Any) -> Any:
    if isinstance(limit, tuple):
        return tuple(_by_share(power, side) for side in limit)
    if limit is None:
        return None
    if (on := power.parent_block().component("on")) is None:
        raise ValueError(
            f"it reads a limit of {shown(power)}, whose unit may be off, and an outage constraint "
            "cannot tell whether it is; state this under `constraints` instead"
        )
    return limit * on[power.index()]


def _limit(name: str) -> property:
    own = getattr(VarData, name)
    return property(lambda power: _by_share(power, own.fget(power)), own.fset)


class _SwitchedPower(VarData):
    """A unit's MW or Mvar, whose limits read as expressions in its share."""

    __slots__ = ()
    lb = _limit("lb")
    ub = _limit("ub")
    lower = _limit("lower")
    upper = _limit("upper")
    bounds = _limit("bounds")


@contextmanager
def limits_by_share(m: StateBlock, switched: Iterable[int]) -> Iterator[None]:
    """Meanwhile, each limit of those units is multiplied by `m.on`."""
    powers: list[Any] = [power[index + 1] for index in switched for power in (m.pg, m.qg)]
    for power in powers:
        power.__class__ = _SwitchedPower
    try:
        yield
    finally:
        for power in powers:
            power.__class__ = VarData
