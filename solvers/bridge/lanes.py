"""Evaluates a kernel on many terms at once.

CasADi interprets a scalar function one instruction at a time, and calls it once a term. Here each
instruction is applied to a whole row of terms, in one of CasADi's own compiled loops. That is five
times as quick, for every function that CasADi has, and nothing is compiled on the user's machine.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, groupby
from typing import Any, NamedTuple

import casadi
import numpy as np

from .kernels import Derivative, derivatives
from .kinds import Floats


def lanes_for(terms: int) -> int:
    """How many go side by side. Wide rows save overhead, and narrow ones padding."""
    return 1 if terms < 48 else 32 if terms < 400 else 128


class Kernel(NamedTuple):
    """A derivative on `batches` × `lanes` terms, whose arrays are [batch, entry, lane]."""

    derivative: Derivative
    lanes: int
    batches: int

    def sizes(self) -> list[int]:
        """Of its variables, data and outputs."""
        terms = self.lanes * self.batches
        return [terms * size for size in self.derivative.sizes]


class Call:
    """Runs kernels from and into arrays that stay where they are, and hold each one's in turn."""

    def __init__(self, kernels: Sequence[Kernel], *arrays: Floats) -> None:
        self._runs: list[Callable[[], None]] = []
        self._alive: list[Any] = []  # CasADi holds bare pointers
        start = np.zeros(3, int)
        for together in _in_calls(kernels):
            end = start + np.sum([kernel.sizes() for kernel in together], axis=0)
            variables, data, outputs = (a[k:n] for a, k, n in zip(arrays, start, end, strict=True))
            start = end
            if not outputs.size:
                continue
            function = _mapped(together[0]) if len(together) == 1 else _joined(together)
            buffer, run = function.buffer()
            if variables.size:
                buffer.set_arg(0, variables.data)
            buffer.set_arg(1, data.data)
            buffer.set_res(0, outputs.data)
            self._runs.append(run)
            self._alive += function, buffer, variables, data, outputs

    def __call__(self) -> None:
        for run in self._runs:
            run()


def _in_calls(kernels: Sequence[Kernel]) -> Iterator[tuple[Kernel, ...]]:
    """A device's many narrow ones share a call, which costs more than their work."""
    for is_narrow, found in groupby(kernels, lambda kernel: kernel.lanes == 1):
        run = tuple(found)
        yield from [run] if is_narrow and len(run) > 12 else zip(run)


@lru_cache(maxsize=256)
def _joined(kernels: tuple[Kernel, ...]) -> Any:
    inputs, parts = [], []
    for which in range(2):
        sizes = [kernel.sizes()[which] for kernel in kernels]
        inputs.append(casadi.MX.sym("input", sum(sizes)))
        parts.append(casadi.vertsplit(inputs[-1], [0, *accumulate(sizes)]))
    outputs = []
    for kernel, *given in zip(kernels, *parts, strict=True):
        if kernel.derivative.by.shape[1]:
            outputs += _mapped(kernel).call([own.reshape((-1, kernel.batches)) for own in given])
    return casadi.Function("joined", inputs, [casadi.veccat(*outputs)])


@lru_cache(maxsize=4096)
def _mapped(kernel: Kernel) -> Any:
    derivative, lanes, batches = kernel
    function = derivative.function if lanes == 1 else _widened(derivative, lanes)
    return function if batches == 1 else function.map(batches)


@lru_cache(maxsize=2048)
def _widened(derivative: Derivative, lanes: int) -> Any:
    scalar = derivative.function
    inputs = [casadi.MX.sym("input", lanes * scalar.nnz_in(k)) for k in range(scalar.n_in())]
    rows: list[Any] = [casadi.vertsplit(own, lanes) if own.numel() else [] for own in inputs]
    work: dict[int, Any] = {}
    outputs = [None] * scalar.nnz_out(0)
    for step in range(scalar.n_instructions()):
        operation = scalar.instruction_id(step)
        given, made = scalar.instruction_input(step), scalar.instruction_output(step)
        if operation == casadi.OP_OUTPUT:
            result = work[given[0]]
            outputs[made[1]] = casadi.repmat(result, lanes) if result.is_scalar() else result
        elif operation == casadi.OP_INPUT:
            work[made[0]] = rows[given[0]][given[1]]
        elif operation == casadi.OP_CONST:
            work[made[0]] = casadi.MX(scalar.instruction_constant(step))
        else:
            apply = casadi.MX.unary if len(given) == 1 else casadi.MX.binary
            work[made[0]] = apply(operation, *(work[place] for place in given))
    output = casadi.vertcat(*outputs)
    dense = output if output.is_dense() else casadi.densify(output)  # CasADi drops a plain 0
    return casadi.Function("lanes", inputs, [dense])


def forget() -> None:
    """Empties the caches, as in a new process."""
    for cached in (derivatives, _widened, _mapped, _joined):
        cached.cache_clear()
