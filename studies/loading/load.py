"""Loads a study, and seats its devices' kinds and sites."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ...data import caps
from ...data.derived.doubts import doubts
from ...data.derived.sites import assign_sites, default_sites, named_sites, sites_at
from ...data.device import Device
from ...data.errors import InputError, located, suggestion, warn_input
from ...data.files.bundled import bundled_cases, bundled_studies
from ...data.files.study_file import DeviceEntry, StudyFile
from ...data.schema import validated
from ...data.study import DeviceGroup, Study
from ...models.devices import KINDS
from ...solvers.flow.single import NoFlow
from .build import Source, build_study, check_terms, read_study_file
from .weak import weak_buses

_WEAKEST = 5

StudySource = Study | Source


def load_study(
    source: Source,
    *,
    changes: Mapping[str, Any] | None = None,
    devices: Iterable[str | Mapping[str, Any]] = (),
    kinds: Iterable[type[Device]] = (),
) -> Study:
    """A study file, a bundled name, or a case file or dictionary for its plain cost OPF.

    `changes` holds keys of a study file that replace the source's, such as `objective`.
    `devices` adds devices to the file's: each a kind's name, or the keys of a `[[devices]]` table.
    `kinds` makes your own `Device` classes known by their `kind`.
    """
    file, case, path = read_study_file(source)
    devices = [devices] if isinstance(devices, str | Mapping) else list(devices)
    known = KINDS | {kind.kind.lower(): kind for kind in kinds}
    name = path.stem if path in (bundled_cases() | bundled_studies()).values() else str(path)
    with located(name):
        if changes:
            if "case" in changes:
                raise InputError("changes: pass another case as the source instead")
            own = validated(StudyFile, {"case": file.case, **changes}, "changes")
            file = file.model_copy(update={key: getattr(own, key) for key in changes})
        study = build_study(file, case, path.stem, name)
        for doubt in doubts(study.network):
            warn_input(f"{name}: {doubt}")
        entries = [(f"devices[{k}]", entry) for k, entry in enumerate(file.devices, 1)]
        for added in devices:
            table = {"kind": added} if isinstance(added, str) else added
            entries.append(("added device", validated(DeviceEntry, table, "added device")))
        loaded_with = {"changes": dict(changes or {}), "devices": devices}
        groups = [_group(study, entry, known, place) for place, entry in entries]
        return replace(study, devices=_merged(groups), loaded_with=loaded_with)


def as_study(source: StudySource) -> Study:
    return source if isinstance(source, Study) else load_study(source)


def checked(study: Study) -> Study:
    """The study, if its data can give its objective."""
    with located(study.source):
        check_terms(study)
    return study


def _group(
    study: Study, entry: DeviceEntry, known: Mapping[str, type[Device]], place: str
) -> DeviceGroup:
    kind = entry.kind.strip().lower()
    if (found := known.get(kind) or known.get(kind.replace("-", ""))) is None:
        raise InputError(f"{place}: unknown kind {entry.kind!r}; {suggestion(kind, known)}")
    ratings = entry.model_extra or {}
    for key in ratings.keys() - found.model_fields.keys():
        keys = [*DeviceEntry.model_fields, *found.model_fields]
        raise InputError(f"{place}: unknown key {key!r}; {suggestion(key, keys)}")
    device = validated(found, ratings, place)
    with located(f"{place}.at"):
        if entry.at is None or entry.at == "all":
            sites = default_sites(study, device)
        elif entry.at == "weak":
            try:
                weakest = weak_buses(study)[:_WEAKEST]
            except NoFlow as reason:
                raise InputError(f"no bus can be ranked at the case's settings: {reason}") from None
            sites = sites_at(study, device, [bus.bus_index for bus in weakest])
        else:
            sites = named_sites(study, device, entry.at)
    if entry.count > len(sites):
        raise InputError(
            f"{place}: count is {entry.count}, but a {device.kind} has only {len(sites)} "
            f"candidate site{'' if len(sites) == 1 else 's'}, and two never share one"
        )
    return DeviceGroup(device, entry.count, tuple(sites))


def _merged(groups: list[DeviceGroup]) -> tuple[DeviceGroup, ...]:
    """Entries that say the same become one, so that swapping their sites is no new plan."""
    counts: dict[tuple[Device, tuple[int, ...]], int] = {}
    for group in groups:
        key = group.device, group.sites
        counts[key] = counts.get(key, 0) + group.count
    merged = tuple(DeviceGroup(device, count, sites) for (device, sites), count in counts.items())
    if sum(counts.values()) > caps.MAX_DEVICES:
        raise InputError(f"devices: there are more than {caps.MAX_DEVICES}, the limit")
    if assign_sites(merged) is None:
        raise InputError(
            "devices: there are more devices than sites for them; two of one kind never share a "
            "site, and a UPFC or C-UPFC has its line to itself"
        )
    return merged
