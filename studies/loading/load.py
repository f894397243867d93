"""Loads a study in three steps: `source.py` reads, `request.py` validates, `build.py` builds."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from ...data.derived.omissions import Task
from ...data.device import Device
from ...data.errors import InputError, located, some_of
from ...data.study import Study
from .build import build_study
from .grid.leaving_out import keys_in, refuse_omissions
from .request import validate
from .source import Source, read_source
from .terms import check_room, check_terms

StudySource = Study | Source


def load_study(
    source: Source,
    *,
    changes: Mapping[str, Any] | None = None,
    devices: Iterable[str | Mapping[str, Any]] = (),
    kinds: Iterable[type[Device]] = (),
    leave_out: str | Sequence[str] = (),
) -> Study:
    """Loads a study file, a bundled name, or a case file or dictionary for its plain cost OPF.

    `changes` holds keys of a study file that replace the source's, such as `objective`.
    A path among them is relative to the working folder.
    `devices` adds devices to the file's: each a kind's name, or the keys of a `[[devices]]` table.
    `kinds` makes your own `Device` classes known by their `kind`.
    `leave_out` adds to the file's key of that name: the kinds of data in the case to do without.
    """
    added = [devices] if isinstance(devices, str | Mapping) else list(devices)
    content = read_source(source)
    keys = keys_in(leave_out)
    changed = _as_json(dict(changes or {}))
    return build_study(content, validate(content, changed, _as_json(added), kinds, keys))


def _as_json(value: Any) -> Any:
    """Turns paths, dates and keys into text, since a result records the call as JSON."""
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_json, value))
    if isinstance(value, date):
        return value.isoformat()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def as_study(source: StudySource, task: Task = Task.OPTIMUM) -> Study:
    """Loads the study if need be, and refuses it if it lacks case data that bears on the task."""
    study = source if isinstance(source, Study) else load_study(source)
    refuse_omissions(study, task)
    return study


def checked(study: Study) -> Study:
    """Returns the study, or refuses it if its data cannot give its objective."""
    with located(study.source):
        check_terms(study)
        if not study.weighs("investment"):
            check_room(study)
    return study


def single_state(study: Study, command: str) -> Study:
    """Returns the study, or refuses it if it has more than the one state that `command` takes."""
    if parts := study.planning_parts:
        raise InputError(
            f"{study.source}: `{command}` works on a single state at a given load, and this study "
            f"has {some_of(parts)}; `solve`, `pareto` and `outages` take such studies"
        )
    return study
