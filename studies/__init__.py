"""The jobs of factsopf, for use from Python. Only the names exported here are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..data.errors import InputError, InputWarning, WorkerError
    from ._bound import bound
    from ._check import check
    from ._compare import compare
    from ._flow import flow
    from ._new import new
    from ._pareto import pareto
    from ._rank import rank
    from ._solve import solve
    from .loading.load import load_study
    from .results.saved import load_result

# Imported on first use, so that `--help` and `list` start at once.
_HOMES = {
    "InputError": "..data.errors",
    "InputWarning": "..data.errors",
    "WorkerError": "..data.errors",
    "bound": "._bound",
    "check": "._check",
    "compare": "._compare",
    "flow": "._flow",
    "load_result": ".results.saved",
    "load_study": ".loading.load",
    "new": "._new",
    "pareto": "._pareto",
    "rank": "._rank",
    "solve": "._solve",
}

__all__ = [
    "InputError",
    "InputWarning",
    "WorkerError",
    "bound",
    "check",
    "compare",
    "flow",
    "load_result",
    "load_study",
    "new",
    "pareto",
    "rank",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
