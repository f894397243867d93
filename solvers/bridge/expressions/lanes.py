"""Evaluates a formula on many terms at once.

CasADi interprets a scalar function one instruction at a time, and calls it once a term. Here each
instruction is applied to a whole row of terms, in one of CasADi's own compiled loops. That is five
times as quick, for every function that CasADi has, and nothing is compiled on the user's machine.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, groupby
from typing import Any, NamedTuple

import casadi

from ....data.network import Floats
from .kernels import Formula, formula_of

_INPUTS = 2


def lanes_for(terms: int) -> int:
    """How many terms go side by side. Wide rows save overhead, and narrow ones padding."""
    return 1 if terms < 16 else 20 if terms <= 80 else 64 if terms < 600 else 128


class Kernel(NamedTuple):
    """A formula on `batches` × `lanes` terms, whose arrays are [batch, entry, lane]."""

    formula: Formula
    lanes: int
    batches: int

    def sizes(self) -> list[int]:
        """The sizes of its inputs, then of its outputs."""
        return [self.lanes * self.batches * size for size in self.formula.sizes]


class Call:
    """Runs kernels from and into arrays that stay where they are, and hold each one's in turn."""

    def __init__(self, kernels: Sequence[Kernel], *arrays: Floats) -> None:
        self._runs: list[Callable[[], None]] = []
        self._alive: list[Any] = [arrays]  # CasADi holds bare pointers
        starts = [0] * len(arrays)
        for together in _in_calls(kernels):
            function, sizes = _joined(together)
            buffer, run = function.buffer()
            for k, size in enumerate(sizes):
                view = arrays[k][starts[k] : starts[k] + size]
                starts[k] += size
                if size and k < _INPUTS:
                    buffer.set_arg(k, view.data)
                elif size:
                    buffer.set_res(k - _INPUTS, view.data)
            self._runs.append(run)
            self._alive += function, buffer

    def __call__(self) -> None:
        for run in self._runs:
            run()


def _in_calls(kernels: Sequence[Kernel]) -> Iterator[tuple[Kernel, ...]]:
    """Groups the kernels into calls.

    A device's many single terms share a call, which costs more than their work.
    """
    for is_narrow, neighbours in groupby(kernels, lambda kernel: kernel.lanes == 1):
        alike = tuple(neighbours)
        if is_narrow and len(alike) > 12:
            yield alike
        else:
            yield from ((kernel,) for kernel in alike)


@lru_cache(maxsize=4096)
def _joined(kernels: tuple[Kernel, ...]) -> tuple[Any, list[int]]:
    """The kernels as one CasADi function, with the sizes of its inputs and outputs."""
    if len(kernels) == 1:
        formula, lanes, batches = kernels[0]
        function = formula.function if lanes == 1 else _widened(formula, lanes)
        return function if batches == 1 else function.map(batches), kernels[0].sizes()
    sizes = list(zip(*(kernel.sizes() for kernel in kernels), strict=True))
    inputs = [casadi.MX.sym("input", sum(by_kernel)) for by_kernel in sizes[:_INPUTS]]
    parts = [casadi.vertsplit(whole, [0, *accumulate(sizes[k])]) for k, whole in enumerate(inputs)]
    results = []
    for kernel, *given in zip(kernels, *parts, strict=True):
        if kernel.batches > 1:
            given = [part.reshape((-1, kernel.batches)) for part in given]
        results.append(_joined((kernel,))[0].call(given))
    outputs = [casadi.veccat(*by_kernel) for by_kernel in zip(*results, strict=True)]
    return casadi.Function("joined", inputs, outputs), list(map(sum, sizes))


@lru_cache(maxsize=2048)
def _widened(formula: Formula, lanes: int) -> Any:
    """A formula as a function of `lanes` terms, each instruction acting on all of them."""
    scalar = formula.function
    inputs = [casadi.MX.sym("input", lanes * size) for size in formula.sizes[:_INPUTS]]
    rows: list[Any] = [casadi.vertsplit(x, lanes) if x.numel() else [] for x in inputs]
    work: dict[int, Any] = {}
    outputs: list[list[Any]] = [[None] * size for size in formula.sizes[_INPUTS:]]
    for step in range(scalar.n_instructions()):
        operation = scalar.instruction_id(step)
        given = scalar.instruction_input(step)
        made = scalar.instruction_output(step)
        if operation == casadi.OP_OUTPUT:
            result = work[given[0]]
            outputs[made[0]][made[1]] = (
                casadi.repmat(result, lanes) if result.is_scalar() else result
            )
        elif operation == casadi.OP_INPUT:
            work[made[0]] = rows[given[0]][given[1]]
        elif operation == casadi.OP_CONST:
            work[made[0]] = casadi.MX(scalar.instruction_constant(step))
        elif len(given) == 1:
            work[made[0]] = casadi.MX.unary(operation, work[given[0]])
        else:
            work[made[0]] = casadi.MX.binary(operation, work[given[0]], work[given[1]])
    joined = (casadi.vertcat(*entries) if entries else casadi.MX(0, 1) for entries in outputs)
    dense = [y if y.is_dense() else casadi.densify(y) for y in joined]  # a plain 0 is not
    return casadi.Function("lanes", inputs, dense)


def forget() -> None:
    """Empties the caches, so that a benchmark can time a solve as a new process would take it."""
    for cached in (formula_of, _widened, _joined):
        cached.cache_clear()
