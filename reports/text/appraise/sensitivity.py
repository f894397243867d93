"""What would change the winner of an appraisal."""

from ....studies.results.records.appraise import AppraiseSummary, Sensitivity
from ..shared.outline import Section
from ..shared.words import percent, sentence, spaced

_TITLE = "What would change the winner"


def sensitivity_sections(summary: AppraiseSummary) -> list[Section]:
    """How far the prices and the discount rate can move before the winner changes."""
    feasible = sum(option.status == "feasible" for option in summary.options)
    if not (feasible and (turns := summary.sensitivity)):
        return []
    by_rate = {"lower": turns.lower_rate, "higher": turns.higher_rate}
    unmoved = " or ".join(word for word, turn in by_rate.items() if not turn)
    has_hopeless = len(turns.cheaper) + bool(turns.winner) < feasible
    remark = spaced(
        sentence(f"of the single options, the winner is {_named(turns.winner)}"),
        f"No {unmoved} discount rate changes that." if unmoved else "",
        "An option that is not listed would not win even for free." if has_hopeless else "",
        "Sites and sizes are held.",
    )
    return [Section(_TITLE, ("if", "the winner is"), _rows(turns), "ll", remark, leads=True)]


def _rows(turns: Sensitivity) -> list[tuple[str, str]]:
    changes = []
    if dearer := turns.dearer:
        changes.append((f"{turns.winner} costs {percent(dearer.at - 1)} more", dearer))
    changes += [(f"{one.winner} costs {percent(1 - one.at)} less", one) for one in turns.cheaper]
    for turn, side in ((turns.lower_rate, "below"), (turns.higher_rate, "above")):
        if turn:
            changes.append((f"the discount rate is {side} {turn.at:.1%}", turn))
    return [(words, _named(turn.winner)) for words, turn in changes]


def _named(winner: str | None) -> str:
    return winner or "to build nothing"
