"""How far the search went, and how much better any plan could be."""

from ....studies.results.records.security import Security
from ....studies.results.records.solve import SolveSummary
from ..shared.outline import Section
from ..shared.proof import proof_sections
from ..shared.states import planning_of
from ..shared.words import counted, figure, listed, spaced


def bound_sections(summary: SolveSummary, is_stated: bool = False) -> list[Section]:
    """The proof or the plain bound, if either was asked for."""
    if summary.proof or summary.bound_note is None:
        return proof_sections(summary, is_stated)
    bound = ""
    if summary.bound is not None:
        gap = summary.gap_percent
        within = "" if gap is None else f": this one is proven within {gap:.3g}%"
        bound = f"No plan can go below {figure(summary.bound)}{within}."
    return [Section("Lower bound", remark=spaced(bound, summary.bound_note), leads=True)]


def search_section(summary: SolveSummary) -> Section:
    """Says which plans were tried, and at what effort."""
    search = summary.search
    algorithm = summary.options.algorithm
    plans = counted(search.plans, "plan")
    how = {
        "enumerated": f"Enumerated all {plans}." if search.plans > 1 else "No discrete choices.",
        "layouts enumerated": f"Of {plans}, enumerated every choice of sites and cost pieces; "
        f"{algorithm} and descent chose the steps.",
        "every site": f"Of {plans}, tried every site, though not in every combination.",
        "screened": f"Of {plans}, tried the sites that the multipliers ranked first.",
        "none": f"There are {plans}.",
    }.get(search.method, f"Of {plans}, tried those that {algorithm} and descent chose.")
    if search.candidate_sites:
        how += f" Solved {search.sites_solved} of {counted(search.candidate_sites, 'site')}."
    # A planning study's `plans` and `history` are only those of its search for sites.
    if summary.planning and search.method == "none":
        how = ""
    elif not summary.planning and search.plans > 1 and search.history:
        how += f" The last improvement came at solve {search.history[-1][0]:,}."
    effort = f"{counted(summary.inner_solves, 'solve')} by Ipopt in {summary.seconds:.1f} s"
    return Section("Search", remark=spaced(how, f"{effort}, seed {summary.seed}."))


def unfinished_rounds(security: Security) -> str:
    """A sentence, if the rounds of cuts ran out before they had settled."""
    if not security.unfinished:
        return ""
    return "The rounds of cuts ran out, and a better point may exist: a `--time-limit` allows more."


def joined_rows(summary: SolveSummary) -> str:
    """A sentence on the rows of a profile that the search had to add, or nothing."""
    profile = planning_of(summary).profile
    if not (profile and profile.joined):
        return ""
    rows = counted(len(profile.joined), "row")
    return f"{rows} failed at first and joined the search: {listed(profile.joined, 4)}."
