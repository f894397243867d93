"""`rank`: the weak buses."""

from ..data.errors import located
from ._load import StudySource, as_study
from ._result import Result, described
from ._weak import weak_buses


def rank(study: StudySource) -> Result:
    """The load buses by fuzzy severity, weakest first."""
    study = as_study(study)
    numbers = study.network.buses.number
    with located(study.source):
        ranked = weak_buses(study)
    buses = [
        {"bus": numbers[index], "severity": severity, "l_index": l_index, "voltage": voltage}
        for index, severity, l_index, voltage in ranked
    ]
    return Result(described("rank", "feasible" if buses else "failed", study, buses=buses))
