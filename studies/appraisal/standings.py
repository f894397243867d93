"""What came of each option, and of the options together."""

from typing import NamedTuple

from ...data.plan import ABSENT
from ..diagnosis.no_answer import Failure
from ..investment.layouts import Decision, Layout
from ..jobs.coordinator import Coordinator
from ..operation.scope_search import has_size, least_gain


class Entry(NamedTuple):
    """What came of planning the study with some of its groups of devices."""

    groups: tuple[int, ...]
    coordinator: Coordinator  # of the study with just those
    decision: Decision
    failure: Failure | None  # if it has no layout, or none for some rows

    @property
    def layout(self) -> Layout | None:
        """Its layout, if that holds every hard limit in every row."""
        best = self.decision.best
        return best if best and best.is_secure and not self.decision.unsolved else None

    @property
    def objective(self) -> float:
        return self.layout.objective if self.layout else float("inf")

    @property
    def is_idle(self) -> bool:
        """Whether it builds devices of no size, and saves no more than the solver's noise."""
        baseline = self.decision.baseline
        if not (self.layout and self.layout.sites and baseline):
            return False
        sizes = enumerate(self.layout.table.sizes)
        gain = baseline.objective - self.objective
        is_slight = gain <= least_gain(self.coordinator, baseline.objective)
        return is_slight and not any(has_size(self.coordinator.study, *slot) for slot in sizes)

    @property
    def paid(self) -> float:
        """The part of its objective that is investment."""
        weight = self.coordinator.study.weights["investment"]
        return weight * self.layout.terms["investment"] if self.layout else 0.0

    @property
    def sites(self) -> tuple[int, ...]:
        """The sites of the devices that it builds, even if those are not enough."""
        best = self.decision.best
        return tuple(site for site in best.sites if site != ABSENT) if best else ()


class Standings(NamedTuple):
    """Every entry, each with the same baseline."""

    nothing: Entry
    options: list[Entry]  # in the study's order
    combination: Entry | None  # the best with two devices or more, if any came near

    @property
    def best(self) -> Entry:
        """Of entries that are equally good, the one that builds least."""
        entries = [self.nothing, *self.options, *filter(None, [self.combination])]
        return min((one for one in entries if not one.is_idle), key=lambda one: one.objective)
