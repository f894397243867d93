"""What a search is given, whatever kind of study it is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ...data.schema import Json
from ...data.study import Study
from ...metaheur import Algorithm
from ...models.user.extensions import Extensions
from ...solvers.bridge import Ipopt
from .checkpoint import Jobs, journalled
from .stop import Stop
from .workers import Builder, Runner, runner

Progress = Callable[[int, int], None]  # work done, and the most that there can be


class Spread(NamedTuple):
    """Where the jobs run, and where the finished ones are kept."""

    workers: int | None = None
    scheduler: str | None = None
    checkpoint: str | Path | None = None
    resume: bool = False

    @contextmanager
    def runner(self, builder: Builder, here: Callable[[Any], Any], jobs: Jobs) -> Iterator[Runner]:
        """Starts the workers and the checkpoint. `here` is what `builder` made in this process."""
        with (
            runner(builder, here, self.workers, self.scheduler) as on_workers,
            journalled(on_workers, jobs, self.checkpoint, self.resume) as run,
        ):
            yield run


class Setup(NamedTuple):
    """The study, the user's additions to it, and how the search is to be run."""

    study: Study
    extensions: Extensions
    ipopt: Ipopt
    algorithm: Algorithm
    seed: int
    stop: Stop
    spread: Spread
    progress: Progress | None

    @property
    def alike(self) -> Json:
        """The options that a resumed run must share. Either linear solver has the same optima."""
        return {"seed": self.seed, "algorithm": repr(self.algorithm), "backend": self.ipopt.backend}
