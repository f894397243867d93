"""How many states one problem of Ipopt's can take."""

from ...data.plan import Scope
from ...data.study import Study

_ROOM = 6000  # buses in all its states
_FEW = 4  # outages, which no network is too large for


def most_states(study: Study) -> int:
    """Beyond this, an outage joins only if it must."""
    return _ROOM // int(study.network.bus_on.sum())


def is_crowded(study: Study, scope: Scope) -> bool:
    """Whether so many have had to join that one attempt takes minutes."""
    return len(scope.outages) > max(most_states(study), _FEW)
