"""The outlines of `check`, `bound` and `compare`."""

from .proof_section import proof_section
from .solve_sections import device_sections, terms_section
from .words import (
    Outline,
    Section,
    Summary,
    counted,
    figure,
    fixed,
    objective_name,
    sentence,
    violations,
)

_PRINTED = 1e-6  # relative; results are printed to seven digits


def _claim(summary: Summary) -> str:
    bound, optimum = summary["bound"], summary["optimum"]
    if summary["verdict"] == "attainable":
        verdict = "is attainable: a feasible point at least as good is known"
    elif summary["verdict"] == "impossible":
        verdict = "is impossible: the study has no feasible point"
        if bound is not None:
            verdict = f"is impossible: no point can go below {figure(bound)}"
    else:
        verdict = "has no feasible point to back it"
        if optimum is not None:
            verdict = f"is better than the best point found, {figure(optimum)}"
        verdict += ". No bound rules it out, so it needs settings that reproduce it"
    text = f"The claim of {summary['claim']:.10g} {verdict}."
    return f"{text} {_backing(summary)}" if summary["objective"] is not None else text


def _backing(summary: Summary) -> str:
    excess = summary["objective"] - summary["claim"]
    if summary["violations"]:
        return "These settings do not back it, since they break limits."
    if excess > _PRINTED * abs(summary["claim"]):
        return f"These settings do not reach it: they give {figure(excess, 3)} more."
    return "These settings reach it."


def check_outline(summary: Summary) -> Outline:
    title, (name, unit) = summary["study"]["title"], objective_name(summary["weights"])
    optimum, claim, sections = figure(summary["optimum"]), "", []
    if "claim" in summary:
        claim = _claim(summary)
        note = "" if "proof" in summary else summary["bound_note"]
        sections.append(Section("Claim", remark=f"{claim} {note}".strip()))
    proof = [proof_section(summary)] if "proof" in summary else []
    if summary["options"]["settings"] is None:
        found = f"The best point found has {name} {optimum} {unit}".strip()
        if summary["optimum"] is None:
            found = "The search found no feasible point"
        found = f"{sentence(found)} {summary['optimum_note']}".strip()
        return Outline(title, claim, found, summary["verdict"] == "attainable", proof)
    sections += proof
    if summary["assumed"]:
        sections.append(
            Section("Assumed", (), [[text] for text in summary["assumed"]], "l", most=None)
        )
    if summary["status"] == "failed":
        return Outline(
            title,
            "These settings give no power flow",
            sentence(summary["message"]),
            False,
            sections,
        )
    broken, tolerance = len(summary["violations"]), summary["options"]["tolerance"]
    verdict = f"Every limit holds to {tolerance:g} p.u."
    if broken:
        verdict = f"Not feasible: {counted(broken, 'limit')} broken by more than {tolerance:g} p.u."
    against = f"The slack bus gives {fixed(summary['slack_mw'], 4)} MW."
    if summary["gap"] is not None:
        side = "above" if summary["gap"] >= 0 else "below"
        gap = figure(abs(summary["gap"]), 4)
        is_same = abs(summary["gap"]) <= _PRINTED / 10 * abs(summary["optimum"])
        relation = "equals" if is_same else f"is {gap} {side}"
        against += f" The objective {relation} the Ipopt optimum, {optimum}."
    if not broken and summary.get("bound") is not None and summary["objective"] < summary["bound"]:
        against += " It lies below the lower bound, by passing limits within the tolerance."
    against = f"{against} {summary['optimum_note']}".strip()
    sections = [*violations(summary), *sections, terms_section(summary), *device_sections(summary)]
    answer = f"These settings give {name} {figure(summary['objective'])} {unit}".strip()
    return Outline(
        title, answer, verdict, not broken, [*sections, Section("Replay", remark=against)]
    )


def bound_outline(summary: Summary) -> Outline:
    title, (name, unit) = summary["study"]["title"], objective_name(summary["weights"])
    answer = f"No plan's {name} can go below {figure(summary['bound'])} {unit}".strip()
    if "proof" in summary:
        return _proof_outline(summary, answer)
    if summary["bound"] is None:
        return Outline(title, "No lower bound", summary["bound_note"], False)
    method = "From the second-order-cone relaxation, which holds for every placement and setting."
    return Outline(title, answer, f"{method} {summary['bound_note']}".strip(), True)


def _proof_outline(summary: Summary, answer: str) -> Outline:
    has_bound, found = summary["bound"] is not None, "The search found no feasible point."
    if not has_bound:
        answer = "Proven infeasible" if summary["proof"]["infeasible"] else "No lower bound"
    if summary["optimum"] is not None:
        found = f"The best point found, and verified, has {figure(summary['optimum'])}."
    verdict = f"{found} {summary['proof']['statement']} {summary['optimum_note']}".strip()
    sections = [proof_section(summary, is_stated=True)]
    return Outline(summary["study"]["title"], answer, verdict, has_bound, sections)


def compare_outline(summary: Summary) -> Outline:
    options, (name, unit) = summary["options"], objective_name(summary["weights"])
    entries = sorted(summary["algorithms"], key=lambda entry: entry["mean_rank"])
    first = entries[0]
    answer = f"{first['name']} ranks first, with a best {name} of {figure(first['best'])} {unit}"
    if first["best"] is None:
        answer = f"{first['name']} ranks first, though none of its runs is feasible"
    feasible = sum(entry["feasible_runs"] for entry in entries)
    verdict = f"The hybrid optimum is {figure(summary['optimum'])}."
    if summary["optimum"] is None:
        verdict = "The hybrid search found no feasible point."
    runs = counted(options["runs"] * len(entries), "run")
    verdict += f" The power flow verified {feasible} of {runs} as feasible."
    verdict = f"{verdict} {summary['optimum_note']}".strip()
    if summary["cut_short"]:
        verdict += f" Cut short ({summary['cut_short']}): these are the runs that all had finished."
    rows = [
        [e["name"], f"{e['feasible_runs']}/{options['runs']}"]
        + [figure(e[key]) for key in ("best", "mean", "worst")]
        + [figure(e["std"] if e["feasible_runs"] > 1 else None, 2), fixed(e["gap_percent"], 3)]
        for e in entries
    ]
    header = ("algorithm", "feasible", "best", "mean", "worst", "std", "gap %")
    ranking = (
        "feasibility first" if options["penalty"] is None else f"penalty {options['penalty']:g}"
    )
    remark = (
        f"{options['evaluations']:,} evaluations a run, population {options['population']}, "
        f"{ranking}, seed {summary['seed']}. The gap is from the best run to the hybrid optimum."
    )
    table = Section("Over the feasible runs", header, rows, "lrrrrrr", remark, None)
    sections = [table, _tests(summary, entries)]
    return Outline(summary["study"]["title"], answer.strip(), verdict, bool(feasible), sections)


def _tests(summary: Summary, entries: list[Summary]) -> Section:
    first = entries[0]["name"]
    p = {
        n: test["p_holm"]
        for test in summary["wilcoxon"]
        if first in test["pair"]
        for n in test["pair"]
    }
    rows = [
        [e["name"], fixed(e["mean_rank"], 2), f"{p[e['name']]:.2g}" if k else ""]
        + [figure(e["polished"]), fixed(e["seconds"], 2)]
        for k, e in enumerate(entries)
    ]
    remark = (
        f"p: Wilcoxon's signed-rank test against {first}, Holm-corrected over all pairs. Polished: "
        "what Ipopt makes of the best point, with its sites, steps and cost pieces kept."
    )
    if summary["friedman"]:
        remark = f"Friedman's test gives p = {summary['friedman']['p']:.2g}. {remark}"
    header = ("algorithm", "Friedman rank", "p", "polished", "s a run")
    return Section("Ranks and tests", header, rows, "lrrrr", remark, None)
