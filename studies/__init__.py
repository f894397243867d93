"""The commands of factsopf, for use from Python. Only the names exported here are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..data.errors import InputError, InputWarning, WorkerError
    from ..models.blocks import State
    from .commands.appraise import appraise
    from .commands.bound import bound
    from .commands.check import check
    from .commands.compare import compare
    from .commands.flow import flow
    from .commands.new import new
    from .commands.outages import outages
    from .commands.pareto import pareto
    from .commands.problem import problem
    from .commands.rank import rank
    from .commands.solve import solve
    from .loading.load import load_study
    from .results.saved import load_result

# Imported on first use, so that `--help` and `list` start at once.
_HOMES = {
    "InputError": "..data.errors",
    "InputWarning": "..data.errors",
    "State": "..models.blocks",
    "WorkerError": "..data.errors",
    "appraise": ".commands.appraise",
    "bound": ".commands.bound",
    "check": ".commands.check",
    "compare": ".commands.compare",
    "flow": ".commands.flow",
    "load_result": ".results.saved",
    "load_study": ".loading.load",
    "new": ".commands.new",
    "outages": ".commands.outages",
    "pareto": ".commands.pareto",
    "problem": ".commands.problem",
    "rank": ".commands.rank",
    "solve": ".commands.solve",
}

__all__ = [
    "InputError",
    "InputWarning",
    "State",
    "WorkerError",
    "appraise",
    "bound",
    "check",
    "compare",
    "flow",
    "load_result",
    "load_study",
    "new",
    "outages",
    "pareto",
    "problem",
    "rank",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
