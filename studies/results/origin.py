"""Where a result came from: its study, and the versions that computed it."""

import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import TypedDict

from ...data.study import Study
from ..input_hash import input_hash
from .records.base import LoadedWith, StudyOrigin

_SOLVERS = ("casadi", "cyipopt", "cyipopt-wheels", "qdldl", "clarabel")
_LIBRARIES = ("factsopf", "pyomo", *_SOLVERS, "deap", "numpy", "scipy")


class Origin(TypedDict):
    """The keys of a `Summary` that say where it came from."""

    study: StudyOrigin
    input_hash: str
    versions: dict[str, str]


def origin_of(study: Study) -> Origin:
    """The arguments that every `Summary` of this study takes."""
    about = StudyOrigin(
        name=study.name,
        title=study.title,
        source=study.source or study.name,
        loaded_with=LoadedWith.model_validate(study.loaded_with),
    )
    return Origin(study=about, input_hash=input_hash(study), versions=_versions())


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
