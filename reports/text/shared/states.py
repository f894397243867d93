"""Names a study's scenarios, outages and states.

A study of one state is one with a single scenario and no outage, and is reported as that.
"""

from ....studies.results.records.security import OutageName, Security
from ....studies.results.records.solve import PlanningReport, SolveSummary
from ....studies.results.records.state import StateName
from .words import spaced

_NAMED = 3  # elements that an outage takes out


def planning_of(summary: SolveSummary) -> PlanningReport:
    return summary.planning or PlanningReport(scenarios=1, states=1, first="", profile=None)


def security_of(summary: SolveSummary) -> Security:
    return summary.security or Security(outages=0, left_out=[])


def has_scenarios(summary: SolveSummary) -> bool:
    return planning_of(summary).scenarios > 1


def scenario_noun(summary: SolveSummary) -> str:
    return "row" if planning_of(summary).profile else "scenario"


def in_scenario(name: str) -> str:
    return f'in "{name}"'


def first_state(summary: SolveSummary) -> str:
    """Says which state the tables show, or nothing if there is only one."""
    return state_words(summary, StateName(scenario=planning_of(summary).first, outage=""))


def state_words(summary: SolveSummary, state: StateName) -> str:
    """Says which state this is, as in 'in "peak" after the loss of branch 3'."""
    scenario = in_scenario(state.scenario) if has_scenarios(summary) else ""
    if not security_of(summary).outages:
        return scenario
    lost = f"after the loss of {state.outage}" if state.outage else "with nothing lost"
    return spaced(scenario, lost)


def outage_name(state: OutageName) -> str:
    """Names an outage, with the ends of its branch or whatever else it takes out."""
    lost = state.lost if len(state.lost) <= _NAMED else [*state.lost[:_NAMED], "…"]
    # The outage's own name says what kind of equipment it is, so the word need not come twice.
    places = ", ".join(name.removeprefix("generator ") for name in lost)
    return f"{state.outage} ({places})" if lost else state.outage
