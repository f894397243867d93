"""Resolves a study's scenarios, outages and prices against its network."""

from pathlib import Path

from ...data.planning import Economics, Planning
from ...data.study import Study
from .scenarios import listed_scenarios
from .schema import Request
from .security import security_of


def planning_of(study: Study, request: Request, folder: Path) -> Planning:
    """`folder` is the study file's."""
    file = request.file
    listed = listed_scenarios(study, file.scenarios)
    security = None
    if file.security:
        security = security_of(study, file.security, listed)
    return Planning(listed, None, security, file.economics or Economics())
