"""A part of all the plans and settings of a study, and the ways to cut one in two."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ....data.plan import ABSENT, groups_of
from ....data.study import Control, Study
from .program import Range, Solved

OPEN = -2  # in place of a site that is not chosen yet
Key = tuple[str, int]  # what has a range, and the index of its branch, bus, generator or device


@dataclass(frozen=True)
class Region:
    """The plans and settings that agree with some sites and some ranges."""

    sites: tuple[int, ...]  # for each device: an index, ABSENT or OPEN
    ranges: Mapping[Key, Range] = field(default_factory=dict)  # those that are narrowed

    def narrowed(self, key: Key, limits: Range) -> "Region":
        return Region(self.sites, {**self.ranges, key: limits})


class Split(NamedTuple):
    """A way to cut a region in two, by one range."""

    key: Key
    promise: float  # a guess at how much of the objective the relaxation hides here
    parts: tuple[Range, Range]


Splitter = Callable[[Solved], Split | None]


def sites_left(study: Study, sites: tuple[int, ...], number: int) -> Iterator[int]:
    """Where that device could still go. Those of one group are alike, so their sites rise."""
    groups = groups_of(study)
    its_group = groups[number]
    chosen = [(group, site) for group, site in zip(groups, sites, strict=True) if site != OPEN]
    taken = {site for group, site in chosen if group.device.excludes(its_group.device)}
    earlier = [sites[k] for k in range(number) if groups[k] is its_group and sites[k] != OPEN]
    if ABSENT not in earlier:
        yield from (k for k in its_group.sites if k not in taken and k > max(earlier, default=-1))


def halves(limits: Range, value: float) -> tuple[Range, Range]:
    """Cuts a range near the value, but never so near an end that one part is nearly the whole."""
    low, high = limits
    cut = (min(max(value, low), high) + (low + high) / 2) / 2
    return (low, cut), (cut, high)


def control_range(control: Control) -> Range:
    """A control's lowest and highest setting. Its last step may fall short of its limit."""
    if not control.step:
        return control.low, control.high
    return float(control.levels[0]), float(control.levels[-1])


def control_split(
    key: Key, control: Control, limits: Range, value: float, promise: float, size: float
) -> Split | None:
    """Cuts a control's range, between two steps if it has any. `size` is the objective's."""
    if not limits[0] < limits[1]:
        return None
    if not control.step:
        return Split(key, promise, halves(limits, value))
    first, last = (round(control.position(limit)) for limit in limits)
    position = control.position(value)
    # What rounding costs is of the second order, and the relaxation gives no hint of it.
    off = abs(position - round(position))
    rounding = size * (1e-7 + 4e-6 * off**2) * (off > 1e-4)
    cut = position if rounding >= promise else control.position(halves(limits, value)[0][1])
    below = min(max(int(cut), first), last - 1)
    one, other = control.levels[below : below + 2].tolist()
    return Split(key, promise + rounding, ((limits[0], one), (other, limits[1])))
