"""Scored positions, and the ways in which algorithms select among them."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...data.network import Floats
from .search import Run


@dataclass(frozen=True, eq=False)
class Population:
    """Some positions [member, gene], each with its score."""

    positions: Floats
    scores: Floats

    def __getitem__(self, members: NDArray[np.intp]) -> "Population":
        return Population(self.positions[members], self.scores[members])

    def joined(self, other: "Population") -> "Population":
        return Population(
            np.concatenate([self.positions, other.positions]),
            np.concatenate([self.scores, other.scores]),
        )

    def bettered_by(self, tried: "Population") -> "Population":
        """Each member, or its trial if that is no worse: discrete genes make ties common."""
        moved = tried.scores <= self.scores
        return Population(
            np.where(moved[:, None], tried.positions, self.positions),
            np.minimum(tried.scores, self.scores),
        )

    def fittest(self, count: int) -> "Population":
        """That many of the best members, the best first."""
        return self[self.scores.argsort(kind="stable")[:count]]


Step = Generator[Floats, Floats, Population]  # use as `members = yield from step`


def evaluated(run: Run, positions: Floats) -> Step:
    """The positions, clipped to the box, with their scores."""
    inside = run.box.clip(positions)
    return Population(inside, (yield inside))


def greedy(run: Run, members: Population, trials: Floats) -> Step:
    """The members, each moved to its trial unless that is worse."""
    return members.bettered_by((yield from evaluated(run, trials)))
