"""`problem`: a study as a function of a vector, for any optimiser."""

import pickle
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import StrictBool

from ...data.errors import InputError
from ...data.network import Floats
from ...data.schema import Positive, Record, validated
from ...data.study import Study
from ...models.user.extensions import Extensions, Rule
from ...solvers.flow.limits import TOLERANCE
from ..checking.columns import Replayed, checked_result
from ..checking.printed import Given
from ..comparison.encoding.fitness import Assessment, Fitness
from ..comparison.encoding.space import Space, Units
from ..loading.load import StudySource, as_study, single_state
from ..loading.options import constraint_options, extended, find_ipopt
from ..results.records.check import CheckOptions
from ..results.records.proof import Optimum
from ..results.result import Result
from .solve import optimum_of

_INFEASIBLE = 1e9  # above any objective
_STEEP = 1e3  # per p.u.: optimisers stop when their scores differ by too small a share
_NO_FLOW = 1e20
_SLACK = 1e-9  # of a range, by which rounding may pass a bound


class _Options(Record):
    units: Units
    repair: StrictBool
    penalty: Positive | None


class Evaluation(NamedTuple):
    """The objective and violation of each member. Both are infinite if it has no power flow."""

    objective: Floats
    violation: Floats  # the sum of the excesses over the limits, in p.u.; 0 if it is feasible


def problem(
    study: StudySource,
    *,
    constraints: Iterable[Rule] = (),
    units: str = "own",
    repair: bool = False,
    penalty: float | None = None,
) -> "Problem":
    """The problem that `compare` gives its algorithms, with the same meaning of each argument.

    The controls are in their "own" `units`, or "scaled" to ±1.
    """
    options = validated(_Options, {"units": units, "repair": repair, "penalty": penalty})
    loaded = extended(single_state(as_study(study), "problem"), constraints)
    return Problem(*loaded, options)


class Problem:
    """A study as a function of a vector of controls.

    `names`, `bounds` (low, high) and `integers` each have an item for every control.
    """

    def __init__(self, study: Study, extensions: Extensions, options: _Options) -> None:
        self._study = study
        self._extensions = extensions
        self._options = options
        self._fitness = Fitness(study, extensions, options.repair)
        self._space = space = Space(self._fitness.vector.box, options.units)
        self._low = space.box.lower
        self._high = space.box.upper - space.box.discrete
        self.names: list[str] = np.array(self._fitness.vector.names())[space.genes].tolist()
        self.bounds = list(zip(self._low.tolist(), self._high.tolist(), strict=True))
        self.integers = space.box.discrete.copy()

    def __repr__(self) -> str:
        counts = f"{len(self.names)} controls, {self.integers.sum()} of them integers"
        return f"<problem of {self._study.name}: {counts}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        import cloudpickle  # plain pickle cannot take every user's function

        return cloudpickle.dumps((self._study, self._extensions, self._options))

    def evaluate(self, X: ArrayLike) -> Evaluation:
        """Evaluates a population [member, control]. A value beyond its bounds is a violation."""
        return Evaluation(*self._assessed(self._array(X))[:2])

    def __call__(self, x: ArrayLike) -> Any:
        """One number to minimise, or one for each member of a population.

        It is the objective where that is feasible. Anywhere else it is over 1e9 and grows with the
        violation, unless `penalty` asks for the papers' objective + penalty × squared violations.
        """
        objective, violation, squared = self._assessed(self._array(x))
        if self._options.penalty is None:
            scores = np.where(violation > 0, _INFEASIBLE * (1 + _STEEP * violation), objective)
        else:
            scores = objective + self._options.penalty * squared
        scores = np.minimum(scores, _NO_FLOW)
        return scores if np.ndim(x) == 2 else float(scores[0])

    def check(self, x: ArrayLike) -> Result:
        """What `check` makes of these controls, by the verifying power flow and to 1e-6 p.u.

        The first call also searches for the optimum that the `gap` is measured from.
        """
        given = self._array(x)
        if len(given) != 1:
            raise InputError(f"check takes one member, not {len(given)}")
        for k in np.flatnonzero(self._excess(given)[0]):
            low, high = self.bounds[k]
            raise InputError(f"{self.names[k]} is {given[0, k]:g}, outside {low:g} to {high:g}")
        verdict = self._fitness.verdict(self._fitness.repaired(self._controls(given)[0]))
        options = CheckOptions(
            settings=None,
            tolerance=TOLERANCE,
            **find_ipopt(None, None)._asdict(),
            **constraint_options(self._extensions),
        )
        columns = [Replayed("x", verdict)]
        return checked_result(self._study, Given([]), columns, self._optimum, options)

    @cached_property
    def _optimum(self) -> Optimum:
        optimum, _ = optimum_of(self._study, self._extensions, find_ipopt(None, None))
        return optimum

    def _array(self, given: ArrayLike) -> Floats:
        """One member or several, as an array [member, control]."""
        try:
            members = np.atleast_2d(np.asarray(given, dtype=float))
        except (TypeError, ValueError) as error:
            raise InputError(f"the controls must be numbers: {error}") from None
        if members.ndim > 2 or members.shape[1] != len(self.names):
            raise InputError(
                f"expected {len(self.names)} controls, or a row of them for each member, "
                f"not an array of shape {np.shape(given)}"
            )
        return members

    def _rounded(self, given: Floats) -> Floats:
        return np.where(self._space.box.discrete, np.rint(given), given)

    def _excess(self, given: Floats) -> Floats:
        """How far each value is beyond its bounds, as a share of its range. For NaN, infinity."""
        values = self._rounded(given)
        width = np.maximum(self._high - self._low, _SLACK)
        beyond = np.maximum(self._low - values, values - self._high) / width
        return np.where(beyond <= _SLACK, 0.0, np.where(np.isnan(beyond), np.inf, beyond))

    def _controls(self, given: Floats) -> Floats:
        """All the controls in their own units, with each given value brought within its bounds."""
        return self._space.controls(np.fmin(np.fmax(self._rounded(given), self._low), self._high))

    def _assessed(self, given: Floats) -> Assessment:
        if not len(given):
            return Assessment(*np.empty((3, 0)))
        assessed = self._fitness(self._controls(given))
        excess = self._excess(given)
        violation = assessed.violation + excess.sum(axis=1)
        objective = np.where(violation < np.inf, assessed.objective, np.inf)
        return Assessment(objective, violation, assessed.squared + (excess**2).sum(axis=1))


@lru_cache(maxsize=4)  # SciPy sends the problem to its workers again with every generation
def _rebuilt(pickled: bytes) -> Problem:
    return Problem(*pickle.loads(pickled))
