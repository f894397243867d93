"""The second step of loading: holds the source and the call's additions to the schema."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic import JsonValue

from ...data.device import Device
from ...data.errors import InputError, located, suggestion
from ...data.files.bundled import locate
from ...data.files.study_file import DeviceEntry, StudyFile
from ...data.schema import validated
from ...models.devices import KINDS
from .source import SourceContent


class WantedDevice(NamedTuple):
    """A `[[devices]]` table, validated for its kind."""

    place: str  # what messages call it
    entry: DeviceEntry
    device: Device  # of the entry's kind and ratings


class Request(NamedTuple):
    """Everything that was asked for. It is well formed, but has not yet met the network."""

    file: StudyFile
    devices: Sequence[WantedDevice]  # the file's, then the call's
    folder: Path  # the study file's
    # What the call gave, for the result to record. `file` and `devices` include it already.
    changes: Mapping[str, JsonValue]
    added_devices: Sequence[str | Mapping[str, JsonValue]]
    leave_out: list[str]

    def path(self, key: str, name: str) -> Path:
        """The file named under a top-level key. A call's changes start from the working folder."""
        return locate(name, {}, Path() if key in self.changes else self.folder)


def validate(
    source: SourceContent,
    changes: Mapping[str, JsonValue],
    added_devices: Sequence[str | Mapping[str, JsonValue]],
    kinds: Iterable[type[Device]],
    leave_out: list[str],
) -> Request:
    """Validates the source's keys, with the call's changes and additions laid over them."""
    known = KINDS | {kind.kind.lower(): kind for kind in kinds}
    with located(source.label):
        file = _changed(validated(StudyFile, source.keys), changes)
        file = file.model_copy(update={"leave_out": sorted({*file.leave_out, *leave_out})})
        entries = [(f"devices[{k}]", entry) for k, entry in enumerate(file.devices, 1)]
        for given in added_devices:
            table = {"kind": given} if isinstance(given, str) else given
            entries.append(("added device", validated(DeviceEntry, table, "added device")))
        devices = [_wanted(entry, known, place) for place, entry in entries]
    return Request(file, devices, source.path.parent, changes, added_devices, leave_out)


def _changed(file: StudyFile, changes: Mapping[str, JsonValue]) -> StudyFile:
    if "case" in changes:
        raise InputError("changes: pass another case as the source instead")
    changed = validated(StudyFile, {"case": file.case, **changes}, "changes")
    return file.model_copy(update={key: getattr(changed, key) for key in changes})


def _wanted(entry: DeviceEntry, known: Mapping[str, type[Device]], place: str) -> WantedDevice:
    name = entry.kind.strip().lower()
    if (kind := known.get(name) or known.get(name.replace("-", ""))) is None:
        raise InputError(f"{place}: unknown kind {entry.kind!r}; {suggestion(name, known)}")
    ratings = dict(entry.model_extra or {})
    for key in ratings.keys() - kind.model_fields.keys():
        keys = [*DeviceEntry.model_fields, *kind.model_fields]
        raise InputError(f"{place}: unknown key {key!r}; {suggestion(key, keys)}")
    # A name only labels, so it can serve both the entry and a kind that has one.
    if "name" in kind.model_fields.keys() & entry.model_fields_set:
        ratings["name"] = entry.name
    for key in kind.model_fields.keys() & DeviceEntry.model_fields.keys() - {"name"}:
        raise InputError(
            f"{place}: `{key}` is a key of every device, so it cannot be a rating of a "
            f"{kind.kind}; rename that field of its class"
        )
    return WantedDevice(place, entry, validated(kind, ratings, place))
