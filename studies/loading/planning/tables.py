"""Resolves a study's scenarios, outages and prices against its network."""

from collections.abc import Sequence
from dataclasses import replace

from ....data.device import Storage
from ....data.errors import InputError, located
from ....data.files.planning_tables import SecurityTable
from ....data.formats.outages.reader import read_outages
from ....data.formats.psse.side_files.pickup import read_pickup
from ....data.planning import Economics, Outage, Planning
from ....data.study import Study
from ..request import Request
from .days import NEEDS_DAYS
from .profile import profile_of, with_ratings
from .profile_files import ProfileFile
from .scenarios import listed_scenarios
from .security import security_of
from .yearly_hours import check_yearly_hours


def with_planning(study: Study, request: Request, profile_files: Sequence[ProfileFile]) -> Study:
    """Adds the scenarios, the economics and the outages, reading any files that those name."""
    file = request.file
    listed = listed_scenarios(study, file.scenarios)
    profile = None
    stores = [wanted for wanted in request.devices if isinstance(wanted.device, Storage)]
    if stores and not file.profile:
        raise InputError(f"{stores[0].place}: {NEEDS_DAYS}, and the study has none")
    if file.profile:
        profile = profile_of(study, file.profile, profile_files, file.load_scale, bool(stores))
        study = replace(study, network=with_ratings(study.network, profile))
    planning = Planning(listed, profile, None, file.economics or Economics())
    if request.devices and all(device.entry.cost for device in request.devices):
        check_yearly_hours(listed, planning.economics)
    study = replace(study, planning=planning)
    if not (table := file.security):
        return study
    if table.response == "textbook" and study.commitment.rule != "case":
        raise InputError(
            'commitment cannot go with response = "textbook", where one slack unit that may be off '
            "picks up every loss; use the automatic response"
        )
    security = security_of(study, table, _outage_file(study, table, request))
    if table.pickup_file:
        with located("security.pickup"):
            shares = read_pickup(request.path("security", table.pickup_file), study.network)
        security = replace(security, pickup=shares)
    return replace(study, planning=replace(planning, security=security))


def _outage_file(study: Study, table: SecurityTable, request: Request) -> list[Outage] | None:
    if not table.file:
        return None
    with located("security.subsystems"):
        subsystems = request.path("security", table.subsystems) if table.subsystems else None
    profile = study.planning.profile
    with located("security.file"):
        return read_outages(
            request.path("security", table.file),
            study.network,
            response=table.response,
            subsystems=subsystems,
            capacitors=[capacitor.index for capacitor in study.capacitors],
            profiled=profile.buses.tolist() if profile else (),
        )
