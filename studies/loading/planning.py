"""Resolves a study's scenarios, outages and prices against its network."""

from dataclasses import replace
from pathlib import Path

from ...data.errors import InputError, located
from ...data.files.bundled import locate
from ...data.formats.outages.reader import read_outages
from ...data.planning import Economics, Planning
from ...data.study import Study
from .profile import profile_of
from .scenarios import listed_scenarios
from .schema import Request
from .security import security_of


def planning_of(study: Study, request: Request, folder: Path) -> Planning:
    """`folder` is the study file's. A path in a call's changes starts from the working folder."""

    def path_of(table: str, name: str) -> Path:
        return locate(name, {}, Path() if table in request.loaded_with["changes"] else folder)

    file = request.file
    if file.scenarios and file.profile:
        raise InputError("[[scenarios]] and [profile] both give the scenarios; keep one of them")
    listed = listed_scenarios(study, file.scenarios)
    profile = security = named = None
    if file.profile:
        with located("profile.file"):
            path = path_of("profile", file.profile.file)
            profile = profile_of(study, path, file.profile.representative)
    planning = Planning(listed, profile, None, file.economics or Economics())
    if file.security:
        if file.security.file:
            with located("security.file"):
                named = read_outages(path_of("security", file.security.file), study.network)
        security = security_of(replace(study, planning=planning), file.security, listed, named)
    return replace(planning, security=security)
