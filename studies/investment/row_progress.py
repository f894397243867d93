"""Says how far a run through a profile's rows has come, and how long the rest should take."""

import logging
import time
from collections import deque
from collections.abc import Iterator

from ...data.derived.sites import site_name
from ...data.plan import Plan, placed
from ..jobs.coordinator import Coordinator
from ..operation.scenario_table import ScenarioTable

_log = logging.getLogger("factsopf.rows")

# Jobs, by which the pace is judged. Those that a checkpoint had take no time, and soon drop out.
_RECENT = 24


def counted(
    coordinator: Coordinator, tables: Iterator[ScenarioTable], total: int, sites: tuple[int, ...]
) -> Iterator[ScenarioTable]:
    """Passes on the tables of a run of `total` rows with devices at those sites, and logs each."""
    what = _in_words(coordinator, sites)
    marks = deque([(time.monotonic(), 0)], _RECENT)
    done = 0
    solves = 0
    for table in tables:
        done += len(table.scenarios) + len(table.failed)
        solves += table.solves
        marks.append((time.monotonic(), done))
        (then, done_then), (now, _) = marks[0], marks[-1]
        seconds = (total - done) * (now - then) / (done - done_then)
        coordinator.solves_ahead = solves * (total - done) // done
        left = f", about {_duration(seconds)} left" if done < total else ""
        _log.info(f"{done:,} of {total:,} rows{what}{left}")
        yield table


def _in_words(coordinator: Coordinator, sites: tuple[int, ...]) -> str:
    study = coordinator.study
    devices = placed(study, Plan(sites, (), ()))
    names = [f"{device.kind} {site_name(study.network, device, site)}" for device, site in devices]
    if names:
        return f" with {', '.join(names)}"
    return " without devices" if study.devices else ""


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 2 * 3600 else f"{seconds / 3600:.1f} h"
