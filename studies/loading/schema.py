"""The second step of loading: holds the source and the call's additions to the schema."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...data.device import Device
from ...data.errors import InputError, located, suggestion
from ...data.files.bundled import locate
from ...data.files.study_file import DeviceEntry, StudyFile
from ...data.planning import DeviceCost
from ...data.schema import validated
from ...models.devices import KINDS
from .source import Origin


class WantedDevice(NamedTuple):
    place: str  # what messages call it
    entry: DeviceEntry
    device: Device  # of the entry's kind and ratings
    cost: DeviceCost | None
    responds: bool


class Request(NamedTuple):
    """Everything that was asked for. It is well formed, but has not yet met the network."""

    file: StudyFile
    devices: Sequence[WantedDevice]  # the file's, then the call's
    loaded_with: Mapping[str, Any]
    folder: Path  # the study file's
    leave_out: list[str]  # the call's keys, which are among the file's too

    def path(self, key: str, name: str) -> Path:
        """The file named under a top-level key. A call's changes start from the working folder."""
        return locate(name, {}, Path() if key in self.loaded_with["changes"] else self.folder)


def validate(
    origin: Origin,
    changes: Mapping[str, Any],
    added: Sequence[str | Mapping[str, Any]],
    kinds: Iterable[type[Device]],
    leave_out: list[str],
) -> Request:
    changes = _with_plain_paths(changes)
    known = KINDS | {kind.kind.lower(): kind for kind in kinds}
    with located(origin.label):
        file = _changed(validated(StudyFile, origin.content), changes)
        file = file.model_copy(update={"leave_out": sorted({*file.leave_out, *leave_out})})
        entries = [(f"devices[{k}]", entry) for k, entry in enumerate(file.devices, 1)]
        for given in added:
            table = {"kind": given} if isinstance(given, str) else given
            entries.append(("added device", validated(DeviceEntry, table, "added device")))
        devices = [_wanted(entry, known, at) for at, entry in entries]
    loaded_with = {"changes": dict(changes), "devices": added}
    return Request(file, devices, loaded_with, origin.path.parent, leave_out)


def _with_plain_paths(changes: Mapping[str, Any]) -> dict[str, Any]:
    """A result records the changes, as JSON."""

    def plain(value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    def plain_table(table: Any) -> Any:
        if isinstance(table, Mapping):
            return {key: plain(value) for key, value in table.items()}
        return plain(table)

    return {key: plain_table(table) for key, table in changes.items()}


def _changed(file: StudyFile, changes: Mapping[str, Any]) -> StudyFile:
    if "case" in changes:
        raise InputError("changes: pass another case as the source instead")
    own = validated(StudyFile, {"case": file.case, **changes}, "changes")
    return file.model_copy(update={key: getattr(own, key) for key in changes})


def _wanted(entry: DeviceEntry, known: Mapping[str, type[Device]], place: str) -> WantedDevice:
    kind = entry.kind.strip().lower()
    if (found := known.get(kind) or known.get(kind.replace("-", ""))) is None:
        raise InputError(f"{place}: unknown kind {entry.kind!r}; {suggestion(kind, known)}")
    ratings = entry.model_extra or {}
    for key in ratings.keys() - found.model_fields.keys():
        keys = [*DeviceEntry.model_fields, *found.model_fields]
        raise InputError(f"{place}: unknown key {key!r}; {suggestion(key, keys)}")
    given: Any = entry.cost
    cost = None
    if "cost" in found.model_fields and "cost" in entry.model_fields_set:
        ratings = ratings | {"cost": given}
    elif given is not None:
        cost = validated(DeviceCost, given, f"{place}.cost")
    responds: Any = entry.responds
    if "responds" in found.model_fields and "responds" in entry.model_fields_set:
        ratings = ratings | {"responds": responds}
        responds = True
    elif not isinstance(responds, bool | np.bool_):
        raise InputError(f"{place}.responds: expected true or false, not {responds!r}")
    return WantedDevice(place, entry, validated(found, ratings, place), cost, bool(responds))
