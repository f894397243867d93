"""The cliques of a chordal extension, by eliminating the node of least degree."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

_LARGEST = (16, 12, 9, 6)  # nodes in a clique
_MOST_ENTRIES = 6e6  # of the dense blocks in the solver's linear system


def cliques(edges: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Cliques that cover every edge, and are as large as time and memory allow."""
    for largest in _LARGEST:
        cover = cliques_up_to(edges, largest)
        if sum((len(clique) * (2 * len(clique) + 1)) ** 2 for clique in cover) <= _MOST_ENTRIES:
            break
    return cover


def cliques_up_to(edges: Sequence[tuple[int, int]], largest: int) -> list[list[int]]:
    """Cliques of at most `largest` nodes that cover every edge.

    A node whose clique would be larger keeps only its edges, which loosens the relaxation.
    """
    around: dict[int, set[int]] = defaultdict(set)
    for one, other in edges:
        around[one].add(other)
        around[other].add(one)
    given = {node: set(others) for node, others in around.items()}
    waiting = [(len(others), node) for node, others in around.items()]
    heapq.heapify(waiting)
    cover: list[list[int]] = []
    holding: dict[int, list[set[int]]] = defaultdict(list)  # the cliques so far, by node
    while waiting:
        degree, node = heapq.heappop(waiting)
        if node not in around or degree != len(around[node]):
            continue
        others = around.pop(node)
        fits = degree < largest
        for other in others:
            around[other] = (around[other] | others if fits else around[other]) - {node, other}
            heapq.heappush(waiting, (len(around[other]), other))
        for part in [others] if fits else [{other} for other in sorted(others & given[node])]:
            if part and not any(part <= earlier for earlier in holding[node]):
                cover.append(sorted({node, *part}))
                for other in part:
                    holding[other].append(part)
    return cover
