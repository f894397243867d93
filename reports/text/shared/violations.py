"""Broken limits: the figures of one, and the table of many."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count

from ....studies.results.records.security import WorstOutage
from ....studies.results.records.state import Violation
from .outline import Section
from .words import figure, fixed, spaced, unbroken

_FEW = 12  # violations, which stay in their own order


def value_and_limit(breach: Violation | WorstOutage) -> tuple[str, str]:
    """Writes both with enough digits to tell them apart. A violation's value gets its unit."""
    digits = 4 if figure(breach.value, 4) != figure(breach.limit, 4) else 7
    unit = breach.unit if isinstance(breach, Violation) else ""
    limit = "–" if math.isnan(breach.limit) else f"{breach.limit:,.{digits + 1}g}"
    return unbroken(spaced(figure(breach.value, digits), unit)), limit


def percent_of_rating(breach: Violation | WorstOutage) -> str:
    """Writes the loading of an overloaded branch, which never shows as 100%."""
    percent = 100 * breach.value / breach.limit
    if percent < 100.05:
        return ">100%"
    return f"{fixed(percent, 1 if percent < 101 else 0)}%"


def violation_sections(broken: Sequence[Violation], title: str = "Broken limits") -> list[Section]:
    """The table of these violations, if there are any."""
    remark = ""
    if len(broken) > _FEW:
        broken = _worst_of_each_kind_first(broken)
        remark = "The worst of each kind come first."
    rows = [
        [v.where, v.kind, figure(v.value, 6), f"{v.limit:.6g}", f"{figure(v.amount, 3)} {v.unit}"]
        for v in broken
    ]
    header = ("where", "what", "value", "limit", "by")
    return [Section(title, header, rows, "llrrr", remark, leads=True)] if rows else []


def _worst_of_each_kind_first(broken: Sequence[Violation]) -> list[Violation]:
    """Takes the kinds in turn, since their amounts cannot be compared and none must be hidden."""
    ranked = sorted(broken, key=lambda v: 0 if math.isnan(v.amount) else -v.amount)
    turns = defaultdict[str, Iterator[int]](count)
    return sorted(ranked, key=lambda v: next(turns[v.kind]))
