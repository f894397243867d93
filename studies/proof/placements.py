"""The sites of a study's devices as a tree: one device is placed at each level."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from ...data.plan import ABSENT, Plan, devices_of, placed
from ...data.study import Study
from ...models.relaxations.branches import is_converter
from ...models.relaxations.semidefinite.region import OPEN, sites_left
from ..results.records.state import Site

Sites = tuple[int, ...]  # for each device: the index of its bus or branch, ABSENT or OPEN
# Each kind with its site, sorted. It stays the same if two devices of one kind swap sites.
PlacementKey = tuple[tuple[str, int], ...]


def placement_key(study: Study, sites: Sites) -> PlacementKey:
    """Identifies the placement that has these sites."""
    return tuple(sorted((device.kind, k) for device, k in placed(study, Plan(sites, (), ()))))


def reported_placement_key(study: Study, devices: Sequence[Site]) -> PlacementKey:
    """Identifies the placement of the devices in a result."""

    def index_of(site: Site) -> int:
        return int(study.network.index_of(site.at)) if site.branch is None else site.branch - 1

    return tuple(sorted((site.kind, index_of(site)) for site in devices))


class Placements:
    """Branches on the devices' sites. Converters, such as UPFCs, are placed first."""

    def __init__(self, study: Study) -> None:
        self._study = study
        devices = devices_of(study)
        self._converters = [k for k, device in enumerate(devices) if is_converter(device)]
        self._order = sorted(range(len(devices)), key=lambda k: k not in self._converters)
        self.root: Sites = (OPEN,) * len(devices)

    @property
    def converter_placements(self) -> int:
        """At most how many ways there are to place the converters."""
        groups = (group for group in self._study.devices if is_converter(group.device))
        return math.prod(math.comb(len(group.sites), group.count) for group in groups)

    def can_relax(self, sites: Sites) -> bool:
        """Whether one relaxation covers these sites, which it does once the converters are placed.

        A converter cannot be turned off, so it cannot have a share in several sites.
        """
        return all(sites[k] != OPEN for k in self._converters)

    def children(self, sites: Sites) -> list[Sites]:
        """Places the next device in every way. One that has to pay may also be left out."""
        number = next(k for k in self._order if sites[k] == OPEN)
        choices = list(sites_left(self._study, sites, number))
        if self._study.weighs("investment"):
            choices.append(ABSENT)
        return [(*sites[:number], site, *sites[number + 1 :]) for site in choices]

    def first_to_relax(self) -> Sites:
        """One placement of the converters, to tell how large a relaxation is."""
        waiting = [self.root]
        while not self.can_relax(sites := waiting.pop()):
            waiting += reversed(self.children(sites))
        return sites

    def path_to(self, sites: Sites) -> Iterator[Sites]:
        """The nodes from the root to these sites, both included."""
        for level in range(len(sites) + 1):
            unplaced = self._order[level:]
            yield tuple(OPEN if k in unplaced else site for k, site in enumerate(sites))

    def complete(self, most: int) -> list[Sites] | None:
        """Every placement of all the devices, or None if there are more than `most`."""
        level = [self.root]
        for _ in self._order:
            children = (child for sites in level for child in self.children(sites))
            level = list(islice(children, most + 1))
            if len(level) > most:
                return None
        return level
