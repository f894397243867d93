"""The outline of `compare`, on one study or across several."""

from ...studies.results.tested import reference, tests_against
from .words import Outline, Section, Summary, counted, figure, fixed, listed, objective_name

_LIMITS_SHOWN = 3
_NOISE = 1e-6  # relative


def compare_outline(summary: Summary) -> Outline:
    summary = {"against": None, **summary}
    entries = sorted(summary["algorithms"], key=lambda entry: entry["mean_rank"])
    if "studies" in summary:
        return _across(summary, entries)
    name, unit = objective_name(summary["weights"])
    first = entries[0]
    answer = f"{_leaders(entries)}, with a best {name} of {figure(first['best'])} {unit}".strip()
    if first["best"] is None:
        answer = f"{_leaders(entries)}, though none of its runs is feasible"
    if not any(entry["feasible_runs"] for entry in entries):
        answer = "No run of any algorithm is feasible"
    verified, share = _verified(entries, summary["options"]["runs"])
    said = [_standing(summary), _optimum(summary), verified, summary["optimum_note"], _cut(summary)]
    sections = [
        _statistics(summary, entries),
        _tests(summary, entries),
        *_infeasible(summary, entries),
    ]
    title = summary["study"]["title"]
    verdict = " ".join(filter(None, said))
    return Outline(title, answer, verdict, share > 0.5, sections, share < 1)


def _verified(entries: list[Summary], runs: int) -> tuple[str, float]:
    """How many runs are feasible, and their share. Each entry had `runs`."""
    feasible = sum(entry["feasible_runs"] for entry in entries)
    total = runs * len(entries)
    said = f"The power flow verified {feasible} of {counted(total, 'run')} as feasible."
    return said, feasible / max(total, 1)


def _leaders(entries: list[Summary]) -> str:
    first, *tied = (e["name"] for e in entries if e["mean_rank"] == entries[0]["mean_rank"])
    return f"{first} ranks first" + f" (level with {listed(tied, 3)})" * bool(tied)


def _standing(summary: Summary) -> str:
    if (name := summary["against"]) is None:
        return ""
    winners = [test["better"] for test in summary["wilcoxon"]]
    won = winners.count(name)
    drawn = winners.count(None)
    return (
        f"At 5%, {name} is better than {won} of the {counted(len(winners), 'other')} "
        f"and worse than {len(winners) - won - drawn}."
    )


def _optimum(summary: Summary) -> str:
    if (optimum := summary["optimum"]) is None:
        return "The search with Ipopt found no feasible point."
    values = [e[key] for e in summary["algorithms"] for key in ("best", "polished")]
    least = min((value for value in values if value is not None), default=optimum)
    if least < optimum - _NOISE * abs(optimum):
        return f"Ipopt gives {figure(optimum)}, and a run, as it is or polished, {figure(least)}."
    return f"The best known value, found with Ipopt, is {figure(optimum)}."


def _cut(summary: Summary) -> str:
    if not summary["cut_short"]:
        return ""
    asked = summary.get("asked", summary["options"])
    done = summary["options"]["evaluations"]
    what = "these are the runs that all had finished"
    if done < asked["evaluations"]:
        what = (
            f"not one round of {asked['evaluations']:,} evaluations was finished, "
            f"so these are whole runs of {done:,}"
        )
    return f"Cut short ({summary['cut_short']}): {what}."


def _rules(summary: Summary) -> str:
    options = summary["options"]
    rules = [
        f"{options['evaluations']:,} evaluations per run",
        f"population {options['population']}",
        "feasibility first" if options["penalty"] is None else f"penalty {options['penalty']:g}",
        "controls scaled to ±1"
        if options.get("units") == "scaled"
        else "controls in their own units",
        *["Mvar limits repaired"] * options.get("repair", False),
        *[f"seed {summary['seed']}"] * (summary["seed"] is not None),
    ]
    return f"{', '.join(rules)}."


def _statistics(summary: Summary, entries: list[Summary]) -> Section:
    rows = [
        [e["name"], f"{e['feasible_runs']}/{summary['options']['runs']}"]
        + [figure(e[key]) for key in ("best", "mean", "worst")]
        + [figure(e["std"] if e["feasible_runs"] > 1 else None, 2), fixed(e["gap_percent"], 3)]
        for e in entries
    ]
    header = ("algorithm", "feasible", "best", "mean", "worst", "std dev", "gap, %")
    remark = f"{_rules(summary)} The gap is from the best run to the best known value."
    links = [("LaTeX", "table.tex")]
    if "asked" in summary:
        links.append(("CSV", "statistics.csv"))
    if "asked" in summary and summary["status"] == "feasible":
        links += [("Best settings, LaTeX", "best_settings.tex"), ("CSV", "best_settings.csv")]
    return Section("Over the feasible runs", header, rows, "lrrrrrr", remark, None, links=links)


def _tests(summary: Summary, entries: list[Summary]) -> Section:
    first = reference(summary)
    runs = summary["options"]["runs"]
    tests = tests_against(first, summary)
    rows = []
    for e in entries:
        tested = ["", ""]
        if test := tests.get(e["name"]):
            outcome = {None: "–", first: "worse"}.get(test["better"], "better")
            tested = [f"{test['p_holm']:.2g}", outcome]
        rows.append(
            [
                e["name"],
                fixed(e["mean_rank"], 2),
                *tested,
                figure(e["polished"]),
                fixed(e["seconds"], 2),
            ]
        )
    over = "these tests" if summary["against"] else "all pairs"
    said = [f"Friedman's test gives p = {test['p']:.2g}."] if (test := summary["friedman"]) else []
    if tests:
        said.append(f"p: Wilcoxon's signed-rank test against {first}, Holm-corrected over {over}.")
    needed = (40 * len(summary["wilcoxon"])).bit_length()  # the least p of n runs is 2 / 2ⁿ
    if runs < needed and not any(test["better"] for test in summary["wilcoxon"]):
        said.append(f"With under {needed} runs, no difference can show at 5%.")
    said.append(
        "Polished: what Ipopt makes of the best point, with its sites, steps and cost pieces kept."
    )
    if summary.get("unpolished"):
        said.append(f"There was no time to polish {listed(summary['unpolished'])}.")
    header = ("algorithm", "Friedman rank", "p", "at 5%", "polished", "seconds per run")
    return Section("Ranks and tests", header, rows, "lrrlrr", " ".join(said), None)


def _infeasible(summary: Summary, entries: list[Summary]) -> list[Section]:
    rows = []
    kinds = set()
    for entry in entries:
        if not (found := entry.get("infeasible")):
            continue
        limits = [
            f"{k['where']}: {k['kind']} by {figure(k['amount'], 2)} {k['unit']} ({k['runs']})"
            for k in found["limits"][:_LIMITS_SHOWN]
        ]
        limits += [f"no power flow ({found['without_flow']})"] * bool(found["without_flow"])
        sums = [figure(found[key], 2) for key in ("least", "median")]
        rows.append([entry["name"], str(found["runs"]), *sums, "; ".join(limits)])
        kinds |= {limit["kind"] for limit in found["limits"]}
    remark = (
        "The excess is the sum of a run's violations, in p.u. Each limit has its largest "
        "excess, and in brackets the runs that break it."
    )
    if "reactive output" in kinds and not summary["options"].get("repair"):
        remark += " With --repair, a generator at an Mvar limit gives up its voltage."
    header = ("algorithm", "runs", "least excess", "median", "most often broken")
    return [Section("Infeasible runs", header, rows, "lrrrl", remark, None)] if rows else []


def _across(summary: Summary, entries: list[Summary]) -> Outline:
    parts = summary["studies"]
    first = reference(summary)
    runs = sum(part["options"]["runs"] for part in parts)
    verified, share = _verified(entries, runs)
    answer = f"{_leaders(entries)} across {counted(len(parts), 'study', 'studies')}"
    said = [verified]
    if test := summary["friedman"]:
        # A result with no `method` has the chi-square's p, however few the studies.
        is_rough = "method" not in test and len(parts) < 10
        rough = ", a rough figure with so few" if is_rough else ""
        said.append(f"Friedman's test over the studies gives p = {test['p']:.2g}{rough}.")
    said += [f"{part['folder']}: {cut}" for part in parts if (cut := _cut(part))]
    said += [f"Ctrl-C left out {listed(summary['left_out'])}."] * bool(summary["left_out"])
    rows = [
        [e["name"], fixed(e["mean_rank"], 2), " ".join(f"{place:g}" for place in e["places"])]
        + [f"{e['feasible_runs']}/{runs}"]
        + ["" if e["name"] == first else " / ".join(map(str, e["tally"].values()))]
        for e in entries
    ]
    remark = (
        "Places are by the Friedman rank in each study, in the order of the studies below. "
        f"+ / = / − counts the studies where an algorithm is better than {first} at 5%, "
        f"neither, or worse, by Wilcoxon's signed-rank test with Holm's correction. "
        f"{_rules(summary)}"
    )
    header = ("algorithm", "mean place", "places", "feasible", "+ / = / −")
    files = (("LaTeX", "table.tex"), ("CSV", "ranks.csv"))
    ranks = Section("Across the studies", header, rows, "lrlrr", remark, None, links=files)
    title = summary["study"]["title"]
    sections = [ranks, _studies(parts)]
    return Outline(title, answer, " ".join(said), share > 0.5, sections, share < 1)


def _studies(parts: list[Summary]) -> Section:
    rows = []
    for part in parts:
        first = min(part["algorithms"], key=lambda entry: entry["mean_rank"])
        figures = [figure(first["best"]), figure(first["mean"]), figure(part["optimum"])]
        rows.append([part["folder"], first["name"], *figures, objective_name(part["weights"])[1]])
    notes = (f"{part['folder']}: {part['optimum_note']}" for part in parts if part["optimum_note"])
    header = ("study", "first", "its best", "its mean", "best known", "")
    links = [(part["folder"], f"{part['folder']}/report.html") for part in parts]
    return Section("Studies", header, rows, "llrrrl", " ".join(notes), None, links=links)
