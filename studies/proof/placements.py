"""The sites of a study's devices as a tree: one device is placed at each level."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from ...data.plan import ABSENT, Plan, devices_of, placed
from ...data.study import Study
from ...models.relaxations.semidefinite.converters import is_converter
from ...models.relaxations.semidefinite.region import OPEN, sites_left

Sites = tuple[int, ...]
Name = tuple[tuple[str, int], ...]  # each kind with its site, whichever device of the kind is there


def name_of(study: Study, sites: Sites) -> Name:
    return tuple(sorted((device.kind, k) for device, k in placed(study, Plan(sites, (), ()))))


def named(study: Study, devices: Sequence[Mapping[str, Any]]) -> Name:
    """The same, from a result's records of them."""
    index_of = study.network.index_of
    sites = (d["branch"] - 1 if "branch" in d else int(index_of(d["at"])) for d in devices)
    return tuple(sorted(zip((device["kind"] for device in devices), sites, strict=True)))


class Placements:
    def __init__(self, study: Study) -> None:
        self._study = study
        devices = devices_of(study)
        self._converters = [k for k, device in enumerate(devices) if is_converter(device)]
        self._order = self._converters + [
            k for k in range(len(devices)) if k not in self._converters
        ]
        self.root: Sites = (OPEN,) * len(devices)

    @property
    def of_converters(self) -> int:
        """At most how many ways there are to place those."""
        groups = (group for group in self._study.devices if is_converter(group.device))
        return math.prod(math.comb(len(group.sites), group.count) for group in groups)

    def can_relax(self, sites: Sites) -> bool:
        """A converter cannot be turned off, so no one relaxation covers several sites of it."""
        return all(sites[k] != OPEN for k in self._converters)

    def below(self, sites: Sites) -> list[Sites]:
        """With the next device placed in every way. One that has to pay may be left out."""
        number = next(k for k in self._order if sites[k] == OPEN)
        choices = [*sites_left(self._study, sites, number)]
        choices += [ABSENT] * self._study.weighs("investment")
        return [(*sites[:number], site, *sites[number + 1 :]) for site in choices]

    def first_to_relax(self) -> Sites:
        """One placement of the converters, to tell how large a relaxation is."""
        waiting = [self.root]
        while not self.can_relax(sites := waiting.pop()):
            waiting += reversed(self.below(sites))
        return sites

    def above(self, sites: Sites) -> Iterator[Sites]:
        """These sites, and all that lead to them from the root."""
        for level in range(len(sites) + 1):
            yield tuple(OPEN if k in self._order[level:] else s for k, s in enumerate(sites))

    def complete(self, most: int) -> list[Sites] | None:
        """All of them, unless there are more than `most`."""
        found = [self.root]
        for _ in self._order:
            found = list(islice((one for sites in found for one in self.below(sites)), most + 1))
            if len(found) > most:
                return None
        return found
