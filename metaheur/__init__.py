"""Search algorithms behind one ask/tell interface. They know nothing about grids."""

from ._search import Algorithm, Box, Moves, Run, Search
from .ga import GA

ALGORITHMS: dict[str, type[Algorithm]] = {kind.name: kind for kind in (GA,)}

__all__ = ["ALGORITHMS", "Algorithm", "Box", "Moves", "Run", "Search"]
