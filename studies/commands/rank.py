"""`rank`: the weak buses."""

from ...data.derived.omissions import Task
from ...data.errors import located
from ...solvers.flow.controls.regulation import settled_flow
from ...solvers.flow.single import NoFlow, case_settings
from ..loading.grid.leaving_out import refuse_adjustments
from ..loading.load import StudySource, as_study, single_state
from ..loading.weak import weak_buses
from ..results.origin import origin_of
from ..results.records.flow import RankSummary, WeakBus
from ..results.result import Result


def rank(study: StudySource) -> Result:
    """The load buses by fuzzy severity, weakest first."""
    study = single_state(as_study(study, Task.FLOW), "rank")
    numbers = study.network.buses.number
    try:
        if study.network.aims:
            refuse_adjustments(study, settled_flow(study, case_settings(study)).flow)
        with located(study.source):
            ranked = weak_buses(study)
    except NoFlow as reason:
        failure = RankSummary(status="failed", buses=[], message=str(reason), **origin_of(study))
        return Result(failure)
    buses = [
        WeakBus(bus=numbers[index], severity=severity, l_index=l_index, voltage=voltage)
        for index, severity, l_index, voltage in ranked
    ]
    return Result(RankSummary(status="feasible", buses=buses, **origin_of(study)))
