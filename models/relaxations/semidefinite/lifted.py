"""Products of phasors as variables: W = V·V*, of which the relaxation keeps only W ⪰ 0."""

import math

from .cliques import cliques
from .program import Linear, Program

_ROOT_TWO = math.sqrt(2)


class Lifted:
    """Holds W. A phasor is a `Linear` of nodes, and a product of two is one of W's entries."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._largest: list[float] = []
        self._entries: dict[tuple[int, int], Linear] = {}

    def node(self, low: float, high: float, implied: bool = False) -> Linear:
        """A new phasor, whose magnitude has these limits."""
        number = len(self._largest)
        self._largest.append(high)
        self._entries[number, number] = self._program.variable(low**2, high**2, implied)
        return Linear({number: 1.0})

    def largest(self, phasor: Linear) -> float:
        """The most that a phasor's magnitude can be."""
        return sum(abs(factor) * self._largest[node] for node, factor in phasor.terms.items())

    def product(self, one: Linear, other: Linear) -> Linear:
        """One phasor times the conjugate of the other."""
        terms: dict[int, complex] = {}
        for row, left in one.terms.items():
            for column, right in other.terms.items():
                both = left * right.conjugate()
                for key, factor in self._entry(row, column).terms.items():
                    terms[key] = terms.get(key, 0.0) + both * factor
        return Linear(terms)

    def squared(self, phasor: Linear) -> Linear:
        return self.product(phasor, phasor).re

    def within(self, phasor: Linear, low: float, high: float) -> None:
        self._program.within(self.squared(phasor), low**2 if low else -math.inf, high**2)

    def constrain_blocks(self) -> None:
        """Holds W ⪰ 0 on cliques, which by Grone's theorem is as strong as on the whole.

        Call it last.
        """
        for clique in cliques([pair for pair in self._entries if pair[0] < pair[1]]):
            if len(clique) == 2:  # a second-order cone, which is far cheaper
                i, j = clique
                one = self._entry(i, i)
                other = self._entry(j, j)
                both = self._entry(i, j)
                self._program.norm_at_most(one + other, one - other, 2 * both.re, 2 * both.im)
            else:
                self._program.semidefinite(2 * len(clique), self._real_form(clique))

    def _entry(self, row: int, column: int) -> Linear:
        if (row, column) not in self._entries:
            most = self._largest[row] * self._largest[column]
            re, im = (self._program.variable(-most, most, implied=True) for _ in range(2))
            self._entries[row, column] = re + 1j * im
            self._entries[column, row] = re - 1j * im
        return self._entries[row, column]

    def _real_form(self, clique: list[int]) -> list[Linear]:
        """The upper triangle of [[Re W, −Im W], [Im W, Re W]], which is ⪰ 0 just if W is."""
        entries = [[self._entry(row, column) for row in clique] for column in clique]
        real = [
            [(entry * _ROOT_TWO).re for entry in column[:k]] + [column[k]]
            for k, column in enumerate(entries)
        ]
        rows = [entry for column in real for entry in column]
        for column, lower in zip(entries, real, strict=True):
            rows += [(entry * -_ROOT_TWO).im for entry in column] + lower
        return rows
