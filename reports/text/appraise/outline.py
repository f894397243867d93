"""The outline of `appraise`, in the order of a board's questions."""

from ....studies.results.records.appraise import AppraiseSummary
from ..shared.outline import Outline, Section
from ..shared.security import shortfall
from ..shared.words import NOTICED_MWH, counted, described, listed, sentence, spaced
from .effects import option_sections, year_sections
from .money import dollars, economics_of, money_caveats, ranking_sections
from .sensitivity import sensitivity_sections


def appraise_outline(summary: AppraiseSummary) -> Outline:
    """Reports what to build, how the options rank, and what each does."""
    sections = [
        *ranking_sections(summary),
        *sensitivity_sections(summary),
        *year_sections(summary),
        *option_sections(summary),
        _effort(summary),
    ]
    title = summary.study.title
    if summary.status != "feasible":
        answer = "No option, and no combination that was tried, makes the grid feasible"
        why = sentence(f"without devices, {summary.without_devices.message}")
        return Outline(title, answer, spaced(why, _cut_short(summary)), False, sections)
    lacking = _lacking(summary)
    return Outline(
        title, _answer(summary), _verdict(summary, lacking), True, sections, bool(lacking)
    )


def _answer(summary: AppraiseSummary) -> str:
    best = summary.best
    if not best.devices:
        return "Build nothing: no option pays for itself"
    what = listed([described(device) for device in best.devices])
    if summary.ranked_by == "cost":
        return f"The grid is not feasible as it stands. The cheapest remedy is {what}"
    worth = dollars(economics_of(best).net_present_value or 0.0)
    return f"Build {what}, for a net present value of {worth}"


def _lacking(summary: AppraiseSummary) -> str:
    """What the best choice leaves unserved, broken or untried."""
    best = summary.best
    clauses = [shortfall(best.security)] if best.security else []
    if best.year and best.year.unserved_mwh >= NOTICED_MWH:
        clauses.append(f"{best.year.unserved_mwh:,.6g} MWh of load is not served")
    return "; ".join(filter(None, clauses))


def _verdict(summary: AppraiseSummary, lacking: str) -> str:
    verification = summary.best.verification
    states = verification.states or 1 if verification else 1
    where = f" in all {states:,} states" if states > 1 else ""
    return spaced(
        f"This, and each option that is ranked, is verified by an independent power flow{where}.",
        sentence(f"even so, {lacking}") if lacking else "",
        *money_caveats(summary),
        _cut_short(summary),
    )


def _cut_short(summary: AppraiseSummary) -> str:
    reason = summary.cut_short
    return f"Cut short ({reason}): some options may have better sites or sizes." if reason else ""


def _effort(summary: AppraiseSummary) -> Section:
    remark = spaced(
        summary.commitment.note if summary.commitment else "",
        "Sites are those of a search, and no proof covers them.",
        f"{counted(summary.inner_solves, 'solve')} by Ipopt in {summary.seconds:,.0f} s.",
    )
    links = [
        (name, name) for name in ("scenarios.csv", "dispatch.csv", "congestion.csv", "solved.m")
    ]
    return Section("How it was found", remark=remark, links=links, is_wide=True)
