"""The outline of `solve`, in the order of a planner's questions.

A section appears when there is something to say, so a study of one state has fewer.
"""

from dataclasses import replace

from ....studies.results.records.solve import SolveSummary
from ..shared.controls import control_sections
from ..shared.devices import device_sections
from ..shared.outline import Outline, Section
from ..shared.security import not_run_sections, shortfall
from ..shared.states import first_state, has_scenarios, security_of
from ..shared.words import spaced
from ..shared.work_list import work_list_sections
from . import headline, no_answer
from .binding import binding_sections
from .drivers import hour_sections, outage_sections
from .gain import objective_section, runner_up_sections
from .money import money_sections
from .search import bound_sections, search_section
from .year import unserved_load, unsolved_sections, year_sections

_ROWS_OF_A_STATE = 6  # on a terminal, where that state is one of several


def solve_outline(summary: SolveSummary) -> Outline:
    """Reports the best plan, or why there is none."""
    if summary.status != "feasible":
        return _without_answer(summary)
    security = security_of(summary)
    sections = [
        *device_sections(summary, "What to build" if summary.planning else "Devices"),
        *money_sections(summary),
        *year_sections(summary),
        *work_list_sections(security, has_scenarios(summary)),
        objective_section(summary),
        *bound_sections(summary, is_stated=True),
        *outage_sections(summary),
        *hour_sections(summary),
        *runner_up_sections(summary),
        *_of_first_state(summary, binding_sections(summary)),
        search_section(summary),
    ]
    answer = headline.answer(summary)
    is_mixed = bool(shortfall(security) or unserved_load(summary))
    return Outline(summary.study.title, answer, headline.verdict(summary), True, sections, is_mixed)


def _without_answer(summary: SolveSummary) -> Outline:
    security = security_of(summary)
    sections = [
        *unsolved_sections(summary),
        *no_answer.unmet_limit_sections(summary),
        *work_list_sections(security, has_scenarios(summary)),
        *no_answer.hopeless_sections(summary),
        *no_answer.remedy_sections(summary),
        *not_run_sections(security),
        *year_sections(summary),
        *_point_that_was_found(summary),
        *bound_sections(summary),
        search_section(summary),
    ]
    answer = no_answer.answer(summary)
    return Outline(summary.study.title, answer, no_answer.verdict(summary), False, sections)


def _point_that_was_found(summary: SolveSummary) -> list[Section]:
    """The sections on the point that is given where only outages or some rows stand in the way."""
    if not summary.dispatch:
        return []
    objective = objective_section(summary)
    if summary.year and summary.year.unsolved and not security_of(summary).in_the_way:
        return [
            *device_sections(summary, "Devices, for the rows that were solved"),
            *money_sections(summary),
            replace(objective, title="Objective, over the rows that were solved"),
            *_of_first_state(summary, []),
        ]
    remark = spaced(objective.remark, "Prices here include a steep penalty on the broken limits.")
    return [
        replace(objective, title="Objective at the least insecure point", remark=remark),
        *device_sections(summary, "Devices at the least insecure point"),
        *_of_first_state(summary, []),
    ]


def _of_first_state(summary: SolveSummary, binding: list[Section]) -> list[Section]:
    """Those sections and the controls, with the name of their state if there are several."""
    controls = control_sections(summary)
    if not (state := first_state(summary)):
        return binding + controls
    controls = [replace(section, most=_ROWS_OF_A_STATE) for section in controls]
    return [replace(section, title=f"{section.title} ({state})") for section in binding + controls]
