"""The cliques of a chordal extension, by eliminating the node of least degree."""

import heapq
from collections import defaultdict
from collections.abc import Iterable

LARGEST = 12  # nodes in a clique; the work on one grows with its sixth power


def cliques(edges: Iterable[tuple[int, int]], largest: int = LARGEST) -> list[list[int]]:
    """They cover every edge. One that is too large is cut up, which loosens the relaxation."""
    around: dict[int, set[int]] = defaultdict(set)
    for one, other in edges:
        around[one].add(other)
        around[other].add(one)
    waiting = [(len(others), node) for node, others in around.items()]
    heapq.heapify(waiting)
    found: list[list[int]] = []
    holding: dict[int, list[set[int]]] = defaultdict(list)
    while waiting:
        degree, node = heapq.heappop(waiting)
        if node not in around or degree != len(around[node]):
            continue
        others = sorted(around.pop(node))
        for start in range(0, degree, largest - 1):
            part = set(others[start : start + largest - 1])
            for other in part:
                around[other] = (around[other] | part) - {node, other}
                heapq.heappush(waiting, (len(around[other]), other))
            if not any(part <= earlier for earlier in holding[node]):
                found.append(sorted({node, *part}))
                for other in part:
                    holding[other].append(part)
    return found
