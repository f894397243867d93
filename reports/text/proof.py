"""What `--prove` has shown, for every command that takes it."""

from collections.abc import Sequence
from typing import Any

from .words import Section, Summary, counted, figure, sites

_SHOWN = 6  # placements


def proof_section(summary: Summary, is_stated: bool = False) -> Section:
    """`is_stated` if the outline's verdict holds the statement."""
    proof = summary["proof"]
    words = [] if is_stated else [proof["statement"]]
    if "%" in proof["statement"] and summary["command"] != "bound":
        words.append(f"The lower bound is {figure(summary['bound'])}.")
    if proof["improved"]:
        before = proof["searched_objective"]
        search = "none" if before is None else f"only {figure(before)}"
        words.append(f"The proof found this point; the search had found {search}.")
    if proof["reasons"] and summary["gap_percent"] is not None:
        words.append(f"The target of {proof['target_percent']:g}% is not reached.")
    words += proof["reasons"]
    if proof["cut_short"] and not proof["reasons"]:
        words.append(f"Cut short ({proof['cut_short']}) once the target was reached.")
    words.append(f"{counted(proof['relaxations'], 'relaxation')} in {proof['seconds']:.1f} s.")
    # Placements that share one bound have not been told apart.
    is_telling = len({place["bound"] for place in proof["sites"]}) > 1
    shown = proof["sites"][:_SHOWN] if is_telling else []
    every = [device for place in proof["sites"] for device in place["devices"]]
    rows = [
        [sites(place["devices"], every) or "no device"]
        + ["infeasible" if place["infeasible"] else figure(place["bound"])]
        + ["ruled out" if place["ruled_out"] else ""]
        for place in shown
    ]
    header = ("lowest bounds", "no plan below", "") if rows else ()
    return Section("Proof", header, rows, "lrl", " ".join(words), leads=True)


def bound_at(proof: Summary, devices: Sequence[Summary]) -> float | None:
    """That of the placement with these devices, if it is listed."""

    def name(own: Sequence[Summary]) -> set[Any]:
        return {(device["kind"], device["at"], device.get("branch")) for device in own}

    return next((p["bound"] for p in proof["sites"] if name(p["devices"]) == name(devices)), None)
