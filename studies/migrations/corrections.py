"""Tells which studies the model's corrections since version 0.7.0 bear on."""

from dataclasses import replace

from ...data.derived.capability import capability_edges
from ...data.derived.states import holds_voltage_after, units_off
from ...data.planning import Outage
from ...data.study import Study
from ..input_hash import input_hash, without_probabilities


def hash_before_corrections(study: Study) -> str | None:
    """The hash that 0.7.0 gave the study, if its results for it no longer hold. Otherwise None."""
    if study.planning.security is not None and not study.security.is_textbook:
        return None  # that version had only the textbook rule
    # It ignored the shunts of branches, and the probabilities of outages.
    without_shunts = replace(study, network=replace(study.network, branch_shunts=()))
    old_hash = input_hash(without_probabilities(without_shunts))
    is_corrected = (
        old_hash != input_hash(study) or _frees_a_voltage(study) or _limits_a_unit_more(study)
    )
    return old_hash if is_corrected else None


def _limits_a_unit_more(study: Study) -> bool:
    """Whether a unit is off, or has a level side to its capability. 0.7.0 modelled neither."""
    network = study.network
    edges = capability_edges(network)
    has_level_side = any(not edge.slope and edge.low < edge.high for edge in edges)
    return has_level_side or any(units_off(network, one) for one in study.planning.listed)


def _frees_a_voltage(study: Study) -> bool:
    """Whether a bus has a unit after some outage but holds no voltage. In 0.7.0, it did."""
    network = study.network
    for lost in {outage.generators for outage in study.security.outages}:
        remains = network.generator_on.copy()
        remains[list(lost)] = False
        holds = holds_voltage_after(network, Outage("", generators=lost))
        if not holds[network.generator_index[remains]].all():
            return True
    return False
