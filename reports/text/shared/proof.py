"""What `--prove` has shown, for every command that takes it."""

from ....studies.results.records.proof import Bounded, BoundSummary
from .outline import Section
from .words import counted, figure, sites

_SHOWN = 6  # placements


def proof_sections(summary: Bounded, is_stated: bool = False) -> list[Section]:
    """The section on the proof, if there is one. `is_stated` if the verdict has its statement."""
    if not (proof := summary.proof):
        return []
    gap = summary.gap_percent
    words = [] if is_stated else [proof.statement]
    # The statement gives a gap of under 100% in place of the bound, which heads `bound`'s report.
    if gap is not None and gap < 100 and not isinstance(summary, BoundSummary):
        words.append(f"The lower bound is {figure(summary.bound)}.")
    if proof.improved:
        before = proof.searched_objective
        search = "none" if before is None else f"only {figure(before)}"
        words.append(f"The proof found this point; the search had found {search}.")
    if proof.reasons and gap is not None:
        words.append(f"The target of {proof.target_percent:g}% is not reached.")
    words += proof.reasons
    if proof.cut_short and not proof.reasons:
        words.append(f"Cut short ({proof.cut_short}) once the target was reached.")
    words.append(f"{counted(proof.relaxations, 'relaxation')} in {proof.seconds:.1f} s.")
    # Placements that share one bound have not been told apart.
    is_telling = len({placement.bound for placement in proof.sites}) > 1
    shown = proof.sites[:_SHOWN] if is_telling else []
    all_devices = [device for placement in proof.sites for device in placement.devices]
    rows = [
        [
            sites(placement.devices, all_devices) or "no device",
            "infeasible" if placement.infeasible else figure(placement.bound),
            "ruled out" if placement.ruled_out else "",
        ]
        for placement in shown
    ]
    header = ("lowest bounds", "no plan below", "")
    return [Section("Proof", header, rows, "lrl", " ".join(words), leads=True)]
