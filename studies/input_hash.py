"""A study's hash, and which parts of the study it covers.

Checkpoints hold that hash. So a study that means what it meant in a release keeps its hash,
whatever fields the records have gained since.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..data.network import Network
from ..data.planning import Outage, Planning, Security
from ..data.scenarios import Profile, Scenario
from ..data.schema import plain
from ..data.study import OUTAGE_TERMS, Commitment, Control, DeviceGroup, Study

# Labels, and what only serves to resolve the names in a study's files.
_NOT_HASHED = (
    "name",
    "title",
    "source",
    "search",
    "loaded_with",
    "bus_names",
    "unit_names",
    "unit_fuels",
    "starts",
    "first_time",
    "first_rating",
    "shares",
    "circuit_ids",
    "machine_ids",
    "bus_loads",
    "fixed_shunts",
    "switched_shunts",
    "bus_owners",
    "held_load_buses",
    "aims",
    "omissions",
    "leave_out",
)

# The fields that came after checkpoints did, each with the value that keeps the earlier meaning.
_ADDED: dict[type, dict[str, Any]] = {
    Network: {
        "branch_shunts": (),
        "emergency_voltage": None,
        "current_ratings": False,
        "current_ratings_of": "lines",
        "equipment": (),
        "units_off": (),
        "regulators": (),
        "varying_loads": (),
    },
    Study: {"commitment": Commitment()},
    Scenario: {"group_scale": (), "units_off": (), "rating_mva": ()},
    Profile: {
        "groups": (),
        "group_scale": None,
        "mw": None,
        "status": None,
        "rating_mva": None,
        "days": None,
    },
    Control: {"initial": 0.0},
    DeviceGroup: {"responds": True, "fixed_by_site": ()},
    Outage: {
        "buses": (),
        "load_mw": (),
        "load_mvar": (),
        "unit_mw": (),
        "shunts": (),
        "capacitors": (),
        "probability": 0.0,
        "new_circuit": None,
    },
    Security: {
        "response": "textbook",
        "pickup": (),
        "pickup_within": "island",
        "set_aside": (),
        "overload_steps": (),
    },
}


def input_hash(study: Study) -> str:
    """The SHA-256 of what the study says, however its files are named, laid out or encoded."""
    digest = hashlib.sha256()

    def feed(item: Any) -> None:
        if isinstance(item, np.ndarray):
            digest.update(item.astype("<f8").tobytes())
        elif isinstance(item, BaseModel):
            digest.update(f"{getattr(item, 'kind', '')}{item.model_dump_json()}".encode())
        elif is_dataclass(item):
            for value in _hashed_values(item):
                feed(value)
        elif isinstance(item, Mapping):
            feed(tuple(sorted(item.items())))
        elif isinstance(item, tuple) and not all(isinstance(part, int | float) for part in item):
            for part in (len(item), *item):
                feed(part)
        else:
            digest.update(f"{plain(item)!r};".encode())

    feed(_without_unused(study))
    return digest.hexdigest()


def _hashed_values(record: Any) -> Iterator[Any]:
    """The values of a record's fields that count. An added one comes with its name."""
    added = _ADDED.get(type(record), {})
    for field in fields(record):
        name = field.name
        value = getattr(record, field.name)
        if name in added:
            if isinstance(value, np.ndarray) or value != added[name]:
                yield name, value
        elif name not in _NOT_HASHED and not _says_nothing(name, value):
            yield value


def _says_nothing(name: str, value: Any) -> bool:
    return (name == "planning" and value == Planning()) or (name == "cost" and value is None)


def _without_unused(study: Study) -> Study:
    """Drops what a case or an outage file says, but this study makes no use of."""
    if study.weights:  # an optimum has set points of its own
        study = replace(study, network=replace(study.network, regulators=()))
    network = study.network
    security = study.planning.security
    if security is not None and not security.is_textbook:
        return study
    lost = {k for scenario in study.planning.listed for k in scenario.branches_out}
    lost |= {k for outage in study.security.outages for k in outage.branches}
    shunts = tuple(shunt for shunt in network.branch_shunts if shunt.branch in lost)
    study = replace(study, network=replace(network, branch_shunts=shunts, emergency_voltage=None))
    is_weighed = any(study.weighs(term) for term in OUTAGE_TERMS)
    if is_weighed and (study.security.likelihoods != 1).any():
        return study
    return without_probabilities(study)


def without_probabilities(study: Study) -> Study:
    if (security := study.planning.security) is None:
        return study
    outages = tuple(replace(outage, probability=0.0) for outage in security.outages)
    planning = replace(study.planning, security=replace(security, outages=outages))
    return replace(study, planning=planning)
