"""What a search is given, whatever kind of study it is."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ...data.study import Study
from ...metaheur import Algorithm
from ...models.user.extensions import Extensions
from ...solvers.bridge import Ipopt
from .checkpoint import Codec, Recheck, journalled
from .released import stored_repr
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
    def runner(
        self,
        builder: Builder,
        here: Callable[[Any], Any],
        codec: Codec,
        identity: Mapping[str, Any],
        recheck: Recheck | None = None,
    ) -> Iterator[Runner]:
        with (
            runner(builder, here, self.workers, self.scheduler) as spread,
            journalled(spread, codec, self.checkpoint, self.resume, identity, recheck) as run,
        ):
            yield run


class Setup(NamedTuple):
    study: Study
    extensions: Extensions
    ipopt: Ipopt
    algorithm: Algorithm
    seed: int
    stop: Stop
    spread: Spread
    progress: Progress | None

    @property
    def alike(self) -> dict[str, Any]:
        """The options that a resumed run must share. Either linear solver has the same optima."""
        algorithm = stored_repr(self.algorithm)
        return {"seed": self.seed, "algorithm": algorithm, "backend": self.ipopt.backend}
