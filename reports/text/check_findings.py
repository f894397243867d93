"""What `check` found of one column of settings, in sentences."""

import math

from ...studies.results.records.check import CheckedColumn, CheckSummary
from .shared.objective import objective_name
from .shared.words import counted, figure, fixed, spaced

Checked = CheckedColumn | CheckSummary  # a summary repeats the findings of one of its columns

PRINTED = 1e-6  # relative; results are printed to seven digits


def has_settings(column: Checked) -> bool:
    """Whether settings were replayed, rather than only a claim judged."""
    return bool(column.terms) or column.status == "failed"


def stands(column: Checked) -> bool:
    """Whether everything that was given in a column is borne out."""
    if column.status is None:  # it has no settings
        return column.verdict == "attainable"
    agrees = column.slack_agrees is not False and all(p.agrees for p in column.printed)
    backs_claim = column.claim is None or (column.reaches_claim and column.verdict != "impossible")
    return column.status == "feasible" and agrees and backs_claim


def limit_words(summary: CheckSummary, column: Checked) -> str:
    tolerance = summary.options.tolerance
    if broken := len(column.violations):
        return f"Not feasible: {counted(broken, 'limit')} broken by more than {tolerance:g} p.u."
    return f"Every limit holds to {tolerance:g} p.u."


def claim_words(summary: CheckSummary, column: Checked) -> str:
    """A sentence with the verdict on a column's claim, or nothing if it makes none."""
    if (claim := column.claim) is None:
        return ""
    if column.verdict == "attainable":
        verdict = "is attainable: a feasible point at least as good is known"
        known = (summary.optimum, column.objective if column.status == "feasible" else None)
        best = min((value for value in known if value is not None), default=math.inf)
        if PRINTED * abs(claim) < best - claim <= column.claim_rounding:
            verdict = f"is attainable: a feasible point gives {figure(best)}, which rounds to it"
    elif column.verdict == "impossible":
        verdict = "is impossible: the study has no feasible point"
        if summary.bound is not None:
            verdict = f"is impossible: no point can go below {figure(summary.bound)}"
    else:
        verdict = "has no feasible point to back it"
        if summary.optimum is not None:
            verdict = f"is better than the best point found, {figure(summary.optimum)}"
        verdict += ". No bound rules it out, so it needs settings that reproduce it"
    return f"The claim of {claim:.10g} {verdict}."


def backing(column: Checked) -> str:
    """A sentence on whether a column's settings reach its claim, if it has both."""
    if column.objective is None or column.claim is None:
        return ""
    if column.violations:
        return "These settings do not back it, since they break limits."
    if not column.reaches_claim:
        excess = column.objective - column.claim
        return f"These settings do not reach it: they give {figure(excess, 3)} more."
    if column.verdict == "impossible":
        return "These settings reach it only by passing limits within the tolerance."
    return "These settings reach it."


def slack_words(summary: CheckSummary, column: Checked) -> str:
    """Says so if the slack output that was given is not the one that the power flow needs."""
    given = column.slack_mw_given
    needed = column.slack_mw
    if column.slack_agrees is not False or given is None or needed is None:
        return ""
    side = "less" if given < needed else "more"
    text = (
        f"The slack output is given as {given:,.10g} MW, which is {figure(abs(needed - given), 3)} "
        f"MW {side} than the {fixed(needed, 4)} that the power flow needs."
    )
    name, unit = objective_name(summary.weights)
    value = column.objective_with_slack_given
    if value is not None and abs(value - (column.objective or 0)) > PRINTED * abs(value):
        text += f" With the given output the {name} would be {spaced(figure(value), unit)}."
    return text


def findings(summary: CheckSummary, column: CheckedColumn) -> list[str]:
    """All that there is to say of one column of a table, as a list of remarks."""
    remarks = []
    if column.status == "failed":
        remarks.append(f"These settings give no power flow: {column.message}.")
    elif column.objective is not None:
        remarks += [limit_words(summary, column), slack_words(summary, column)]
        remarks += [
            f"{p.label} is given as {p.printed:,.10g}, and comes to {figure(p.replayed)}."
            for p in column.printed
            if not p.agrees
        ]
    remarks.append(spaced(claim_words(summary, column), backing(column)))
    if column.assumed or summary.unread:
        remarks.append("This rests on what is listed under Assumed.")
    return list(filter(None, remarks))
