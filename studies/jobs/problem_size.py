"""How many states one problem of Ipopt's can take."""

from ...data.plan import Scope
from ...data.study import Study

_MOST_BUSES = 6000  # in all its states
_FEW = 4  # outages, which no network is too large for


def most_states(study: Study) -> int:
    """How many states one problem should hold. Beyond that, an outage joins only if it must."""
    return _MOST_BUSES // int(study.network.bus_on.sum())


def is_crowded(study: Study, scope: Scope) -> bool:
    """Whether the problem holds too many outage states to be worth a second start."""
    return len(scope.outages) > max(most_states(study), _FEW)
