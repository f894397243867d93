"""`rank`: the weak buses."""

from ._load import StudySource, as_study
from ._result import Result, described
from ._weak import weak_buses


def rank(study: StudySource) -> Result:
    """The load buses by fuzzy severity, weakest first."""
    study = as_study(study)
    numbers = study.network.buses.number
    buses = [
        {"bus": numbers[index], "severity": severity, "l_index": l_index, "voltage": voltage}
        for index, severity, l_index, voltage in weak_buses(study)
    ]
    return Result(described("rank", "feasible", study, buses=buses))
