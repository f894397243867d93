"""What `check` found of one column of settings, in sentences."""

import math

from .words import Summary, figure, fixed, objective_name

PRINTED = 1e-6  # relative; results are printed to seven digits


def contradicted(column: Summary) -> bool:
    """Whether the power flow denies a figure that was given with the settings."""
    agreed = [column.get("slack_agrees"), *(p["agrees"] for p in column.get("printed", ()))]
    return False in agreed


def claim_words(summary: Summary, column: Summary) -> str:
    bound = summary["bound"]
    optimum = summary["optimum"]
    claim = column["claim"]
    if column["verdict"] == "attainable":
        verdict = "is attainable: a feasible point at least as good is known"
        known = (optimum, _feasible_value(column))
        best = min((value for value in known if value is not None), default=math.inf)
        if PRINTED * abs(claim) < best - claim <= column.get("claim_rounding", 0):
            verdict = f"is attainable: a feasible point gives {figure(best)}, which rounds to it"
    elif column["verdict"] == "impossible":
        verdict = "is impossible: the study has no feasible point"
        if bound is not None:
            verdict = f"is impossible: no point can go below {figure(bound)}"
    else:
        verdict = "has no feasible point to back it"
        if optimum is not None:
            verdict = f"is better than the best point found, {figure(optimum)}"
        verdict += ". No bound rules it out, so it needs settings that reproduce it"
    return f"The claim of {claim:.10g} {verdict}."


def _feasible_value(column: Summary) -> float | None:
    return column["objective"] if column["status"] == "feasible" else None


def backing(column: Summary) -> str:
    if column["objective"] is None:
        return ""
    excess = column["objective"] - column["claim"]
    if column["violations"]:
        return "These settings do not back it, since they break limits."
    if not column.get("reaches_claim", excess <= PRINTED * abs(column["claim"])):
        return f"These settings do not reach it: they give {figure(excess, 3)} more."
    if column["verdict"] == "impossible":
        return "These settings reach it only by passing limits within the tolerance."
    return "These settings reach it."


def slack_words(summary: Summary, column: Summary) -> str:
    if column.get("slack_agrees") is not False:
        return ""
    given = column["slack_mw_given"]
    needed = column["slack_mw"]
    side = "less" if given < needed else "more"
    said = (
        f"The slack output is given as {given:,.10g} MW, which is {figure(abs(needed - given), 3)} "
        f"MW {side} than the {fixed(needed, 4)} that the power flow needs."
    )
    name, unit = objective_name(summary["weights"])
    value = column["objective_with_slack_given"]
    if value is not None and abs(value - column["objective"]) > PRINTED * abs(value):
        said += f" With the given output the {name} would be {f'{figure(value)} {unit}'.strip()}."
    return said


def figures_words(column: Summary) -> list[str]:
    return [
        f"{p['label']} is given as {p['printed']:,.10g}, and comes to {figure(p['replayed'])}."
        for p in column["printed"]
        if not p["agrees"]
    ]
