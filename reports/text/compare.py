"""The outlines of `compare`, on one study and across several."""

from collections.abc import Sequence
from typing import TypeVar

from ...data.limit_kinds import LimitKind
from ...studies.results.records.compare import (
    CompareAcrossSummary,
    ComparedStudy,
    CompareSummary,
    RankedAlgorithm,
    Ranking,
)
from .shared.objective import objective_name
from .shared.outline import Outline, Section
from .shared.words import counted, figure, fixed, listed, spaced

A = TypeVar("A", bound=RankedAlgorithm)

_LIMITS_SHOWN = 3
_NOISE = 1e-6  # relative


def by_rank(algorithms: Sequence[A]) -> list[A]:
    return sorted(algorithms, key=lambda algorithm: algorithm.mean_rank)


def compare_outline(summary: CompareSummary) -> Outline:
    """Reports which algorithm ranks first on one study, and the tests behind that."""
    name, unit = objective_name(summary.weights)
    best = by_rank(summary.algorithms)[0].best
    answer = spaced(f"{_leaders(summary)}, with a best {name} of {figure(best)}", unit)
    if best is None:
        answer = f"{_leaders(summary)}, though none of its runs is feasible"
    if not any(algorithm.feasible_runs for algorithm in summary.algorithms):
        answer = "No run of any algorithm is feasible"
    verified, share = _verified(summary, summary.options.runs)
    verdict = spaced(
        _standing(summary), _optimum(summary), verified, summary.optimum_note, _cut_short(summary)
    )
    sections = [_statistics(summary), _tests(summary), *_infeasible_runs(summary)]
    return Outline(summary.study.title, answer, verdict, share > 0.5, sections, is_mixed=share < 1)


def _verified(summary: Ranking, runs: int) -> tuple[str, float]:
    """A sentence on how many runs are feasible, and their share. Each algorithm had `runs`."""
    feasible = sum(algorithm.feasible_runs for algorithm in summary.algorithms)
    total = runs * len(summary.algorithms)
    text = f"The power flow verified {feasible} of {counted(total, 'run')} as feasible."
    return text, feasible / max(total, 1)


def _leaders(summary: Ranking) -> str:
    first, *others = by_rank(summary.algorithms)
    if tied := [other.name for other in others if other.mean_rank == first.mean_rank]:
        return f"{first.name} ranks first (level with {listed(tied, 3)})"
    return f"{first.name} ranks first"


def _standing(summary: CompareSummary) -> str:
    """Says how the algorithm that `against` names did, if it names one."""
    if (name := summary.against) is None:
        return ""
    winners = [test.better for test in summary.wilcoxon]
    won = winners.count(name)
    lost = len(winners) - won - winners.count(None)
    others = counted(len(winners), "other")
    return f"At 5%, {name} is better than {won} of the {others} and worse than {lost}."


def _optimum(summary: CompareSummary) -> str:
    if (optimum := summary.optimum) is None:
        return "The search with Ipopt found no feasible point."
    values = [value for a in summary.algorithms for value in (a.best, a.polished)]
    least = min((value for value in values if value is not None), default=optimum)
    if least < optimum - _NOISE * abs(optimum):
        return f"Ipopt gives {figure(optimum)}, and a run, as it is or polished, {figure(least)}."
    return f"The best known value, found with Ipopt, is {figure(optimum)}."


def _cut_short(summary: CompareSummary) -> str:
    if not summary.cut_short:
        return ""
    done = summary.options.evaluations
    what = "these are the runs that all had finished"
    if summary.asked and done < summary.asked.evaluations:
        what = (
            f"not one round of {summary.asked.evaluations:,} evaluations was finished, "
            f"so these are whole runs of {done:,}"
        )
    return f"Cut short ({summary.cut_short}): {what}."


def _rules(summary: Ranking) -> str:
    options = summary.options
    rules = [
        f"{options.evaluations:,} evaluations per run",
        f"population {options.population}",
        "feasibility first" if options.penalty is None else f"penalty {options.penalty:g}",
        "controls scaled to ±1" if options.units == "scaled" else "controls in their own units",
    ]
    if options.repair:
        rules.append("Mvar limits repaired")
    if summary.seed is not None:
        rules.append(f"seed {summary.seed}")
    return f"{', '.join(rules)}."


def _statistics(summary: CompareSummary) -> Section:
    rows = []
    for a in by_rank(summary.algorithms):
        feasible = f"{a.feasible_runs}/{summary.options.runs}"
        spread = figure(a.std if a.feasible_runs > 1 else None, 2)
        objectives = map(figure, (a.best, a.mean, a.worst))
        rows.append([a.name, feasible, *objectives, spread, fixed(a.gap_percent, 3)])
    header = ("algorithm", "feasible", "best", "mean", "worst", "std dev", "gap, %")
    remark = f"{_rules(summary)} The gap is from the best run to the best known value."
    links = [("LaTeX", "table.tex"), ("CSV", "statistics.csv")]
    links += [("Best settings, LaTeX", "best_settings.tex"), ("CSV", "best_settings.csv")]
    return Section("Over the feasible runs", header, rows, "lrrrrrr", remark, None, links=links)


def _tests(summary: CompareSummary) -> Section:
    reference = summary.reference
    tests = summary.tests_against(reference)
    rows = []
    for a in by_rank(summary.algorithms):
        tested = ["", ""]
        if test := tests.get(a.name):
            outcome = {None: "–", reference: "worse"}.get(test.better, "better")
            tested = [f"{test.p_holm:.2g}", outcome]
        rows.append(
            [a.name, fixed(a.mean_rank, 2), *tested, figure(a.polished), fixed(a.seconds, 2)]
        )
    remarks = [f"Friedman's test gives p = {summary.friedman.p:.2g}."] if summary.friedman else []
    if tests:
        over = "these tests" if summary.against else "all pairs"
        remarks.append(
            f"p: Wilcoxon's signed-rank test against {reference}, Holm-corrected over {over}."
        )
    needed = (40 * len(summary.wilcoxon)).bit_length()  # the least p of n runs is 2 / 2ⁿ
    if summary.options.runs < needed and not any(test.better for test in summary.wilcoxon):
        remarks.append(f"With under {needed} runs, no difference can show at 5%.")
    remarks.append(
        "Polished: what Ipopt makes of the best point, with its sites, steps and cost pieces kept."
    )
    if summary.unpolished:
        remarks.append(f"There was no time to polish {listed(summary.unpolished)}.")
    header = ("algorithm", "Friedman rank", "p", "at 5%", "polished", "seconds per run")
    return Section("Ranks and tests", header, rows, "lrrlrr", " ".join(remarks), most=None)


def _infeasible_runs(summary: CompareSummary) -> list[Section]:
    rows = []
    kinds = set()
    for algorithm in by_rank(summary.algorithms):
        if not (infeasible := algorithm.infeasible):
            continue
        limits = [
            f"{limit.where}: {limit.kind} by {figure(limit.amount, 2)} {limit.unit} ({limit.runs})"
            for limit in infeasible.limits[:_LIMITS_SHOWN]
        ]
        if infeasible.without_flow:
            limits.append(f"no power flow ({infeasible.without_flow})")
        excesses = figure(infeasible.least, 2), figure(infeasible.median, 2)
        rows.append([algorithm.name, str(infeasible.runs), *excesses, "; ".join(limits)])
        kinds |= {limit.kind for limit in infeasible.limits}
    remark = (
        "The excess is the sum of a run's violations, in p.u. Each limit has its largest "
        "excess, and in brackets the runs that break it."
    )
    if LimitKind.MVAR in kinds and not summary.options.repair:
        remark += " With --repair, a generator at an Mvar limit gives up its voltage."
    header = ("algorithm", "runs", "least excess", "median", "most often broken")
    return [Section("Infeasible runs", header, rows, "lrrrl", remark, most=None)] if rows else []


def across_outline(summary: CompareAcrossSummary) -> Outline:
    """Reports which algorithm ranks first across several studies."""
    studies = summary.studies
    runs = sum(study.options.runs for study in studies)
    answer = f"{_leaders(summary)} across {counted(len(studies), 'study', 'studies')}"
    verdict, share = _verified(summary, runs)
    if test := summary.friedman:
        is_rough = test.method == "chi-square" and len(studies) < 10
        caveat = ", a rough figure with so few" if is_rough else ""
        verdict += f" Friedman's test over the studies gives p = {test.p:.2g}{caveat}."
    for study in studies:
        if study.cut_short:
            verdict += f" {study.folder}: {_cut_short(study)}"
    if summary.left_out:
        verdict += f" Ctrl-C left out {listed(summary.left_out)}."
    sections = [_places(summary, runs), _studies(studies)]
    return Outline(summary.study.title, answer, verdict, share > 0.5, sections, is_mixed=share < 1)


def _places(summary: CompareAcrossSummary, runs: int) -> Section:
    rows = []
    for a in by_rank(summary.algorithms):
        places = " ".join(f"{place:g}" for place in a.places)
        tally = f"{a.tally.better} / {a.tally.same} / {a.tally.worse}"
        cells = [a.name, fixed(a.mean_rank, 2), places, f"{a.feasible_runs}/{runs}"]
        rows.append([*cells, "" if a.name == summary.reference else tally])
    remark = (
        "Places are by the Friedman rank in each study, in the order of the studies below. "
        f"+ / = / − counts the studies where an algorithm is better than {summary.reference} at "
        "5%, neither, or worse, by Wilcoxon's signed-rank test with Holm's correction. "
        f"{_rules(summary)}"
    )
    header = ("algorithm", "mean place", "places", "feasible", "+ / = / −")
    links = (("LaTeX", "table.tex"), ("CSV", "ranks.csv"))
    return Section("Across the studies", header, rows, "lrlrr", remark, most=None, links=links)


def _studies(studies: Sequence[ComparedStudy]) -> Section:
    rows = []
    for study in studies:
        first = by_rank(study.algorithms)[0]
        objectives = map(figure, (first.best, first.mean, study.optimum))
        rows.append([study.folder, first.name, *objectives, objective_name(study.weights)[1]])
    notes = (f"{study.folder}: {study.optimum_note}" for study in studies if study.optimum_note)
    header = ("study", "first", "its best", "its mean", "best known", "")
    links = [(study.folder, f"{study.folder}/report.html") for study in studies]
    return Section("Studies", header, rows, "llrrrl", " ".join(notes), most=None, links=links)
