"""Lets a run resume from a checkpoint of format 1.

Such a file is never rewritten. Its results are looked up by their old keys, and new ones are added
to it in today's form. docs/clusters.md describes both formats.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core.expr.visitor import identify_mutable_parameters

from ...data.schema import Json
from ...metaheur import ALGORITHMS, Algorithm
from ...metaheur.goa import GOA
from ...models.devices import KINDS
from ...models.plan_model import PlanModel
from ...models.state_model import StateModel
from ..input_hash import input_hash
from .corrections import hash_before_corrections
from .format1_jobs import old_keys, upgraded_result

FORMAT = 2

_SLIGHT_SHIFT = 1.0  # degrees
_NEWER_ALGORITHMS = ("lshade", "tlbo", "woa")  # than a comparison with no `units` in its header
_TEXTBOOK_STEP = (
    "If that is this study under the textbook rule for outages, which used to be the default, "
    'add `response = "textbook"` under [security]'
)
ANY_STEP = "If only factsopf has changed since, CHANGELOG.md has the step to take"


def upgraded_header(stored: Json) -> Json:
    """Spells out the options that an early header leaves unsaid."""
    if stored.get("command") == "compare" and "units" not in stored:
        return stored | {"units": "own", "repair": False, "is_early": True}
    algorithm = str(stored.get("algorithm"))
    if algorithm.startswith(("GOA(", "AGOA(")) and "distance_genes" not in algorithm:
        algorithm = re.sub(r"(length=[^,)]+)", r"\1, distance_genes=0", algorithm)
        return stored | {"algorithm": algorithm, "is_early": True}
    return stored


def as_started(algorithm: Algorithm, header: Json | None) -> Algorithm:
    """The algorithm as the checkpoint ran it: an early GOA took one distance over all genes."""
    is_open = isinstance(algorithm, GOA) and "distance_genes" not in algorithm.model_fields_set
    if is_open and header and header.get("is_early"):
        return algorithm.model_copy(update={"distance_genes": 0})
    return algorithm


def all_algorithms(header: Json | None) -> list[str]:
    """What "all" meant when the comparison with this checkpoint was started."""
    newer = _NEWER_ALGORITHMS if header and header.get("is_early") else ()
    return [name for name in ALGORITHMS if name not in newer]


class Migration:
    """Finds out what a checkpoint of format 1 is worth to a run on this model."""

    def __init__(self, stored: Json, model: PlanModel) -> None:
        study = model.study
        self._stored = stored
        self._hash = input_hash(study)
        self._old_hash = hash_before_corrections(study)
        self.is_of_this_study = stored.get("input_hash") in {self._hash, self._old_hash} - {None}
        # Whether a release wrote it for this study before its model was corrected.
        self.is_outdated = self._old_hash is not None and "released_hash" not in stored
        # The first release did not record what users' relations hide, such as parameters.
        self.is_trusted = "details" in stored or not any(map(_may_differ, model.states))
        is_automatic = study.planning.security is not None and not study.security.is_textbook
        self.advice = _TEXTBOOK_STEP if is_automatic and "response" not in stored else ANY_STEP

    def header(self, wanted: Json) -> Json:
        """The stored header as today's format has it, to be compared with the `wanted` one."""
        header = {"details": wanted["details"], **self._stored}
        if self.is_of_this_study:
            header["input_hash"] = self._hash
        return header

    def keys(self, job: Any) -> Iterator[Any]:
        """The keys that the job's result may have. `job` is encoded in today's format."""
        for key in old_keys(job):
            # Results that came after a correction are marked with the study's new hash.
            yield key if self._old_hash is None else [self._hash, key]

    def result(self, stored: Any) -> Any:
        """A stored result, in today's format. None if it lacks what results now need."""
        try:
            return upgraded_result(stored)
        except KeyError:  # before version 0.7.0, states did not say which devices were at a rating
            return None


def _may_differ(state: StateModel) -> bool:
    """Whether a result of the first release could be wrong for this state.

    It may have been computed with other parameters, or from starts that ignored a phase shift.
    """
    network = state.study.network
    user = state.user
    shift = np.abs(network.branches.shift[network.branch_on]).max(initial=0)
    constraints = list(user.constraints.values())
    relations = [*constraints, *user.terms.values()]
    return bool(
        shift > _SLIGHT_SHIFT
        or user.variables
        or any(type(group.device) not in KINDS.values() for group in state.study.devices)
        or list(map(id, constraints)) != list(map(id, user.declared))
        or any(list(identify_mutable_parameters(relation.expr)) for relation in relations)
    )
