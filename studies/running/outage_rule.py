"""What a checkpoint's header says of the rule for outages, which releases did not record."""

from ...data.derived.capability import capability_edges
from ...data.derived.states import holds_voltage_after, units_off
from ...data.planning import Outage
from ...data.study import Study
from ..results.hashed import as_a_release_read_it, input_hash

RESPONSE = "response"  # absent under the textbook rule, as in a released checkpoint
RELEASED_HASH = "released_hash"  # only where a release's results for the study no longer hold

TEXTBOOK_STEP = (
    "If that is this study under the textbook rule for outages, which used to be the default, "
    'add `response = "textbook"` under [security]'
)


def outage_rule(study: Study) -> dict[str, str]:
    """The keys that the study adds to a checkpoint's header."""
    security = study.planning.security
    if security is not None and not security.is_textbook:
        return {RESPONSE: security.response}
    released = input_hash(as_a_release_read_it(study))
    if released != input_hash(study) or _frees_a_voltage(study) or _limits_a_unit_more(study):
        return {RELEASED_HASH: released}
    return {}


def _limits_a_unit_more(study: Study) -> bool:
    """Whether a unit is off, or has a level side to its capability. A release modelled neither."""
    network = study.network
    has_level_side = any(not e.slope and e.low < e.high for e in capability_edges(network))
    return has_level_side or any(units_off(network, one) for one in study.planning.listed)


def _frees_a_voltage(study: Study) -> bool:
    """Whether a bus has a unit after some outage but holds no voltage. In a release, it did."""
    network = study.network
    for lost in {outage.generators for outage in study.security.outages}:
        remains = network.generator_on.copy()
        remains[list(lost)] = False
        holds = holds_voltage_after(network, Outage("", generators=lost))
        if not holds[network.generator_index[remains]].all():
            return True
    return False
