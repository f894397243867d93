"""The objective and the broken limits of a whole population."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ....data.derived.least_current import running_angles
from ....data.errors import InputError
from ....data.limit_kinds import LimitKind
from ....data.network import Floats
from ....data.study import Study
from ....models.blocks import Indexed, State
from ....models.coupling.joint import one_state_model
from ....models.user.extensions import Extensions
from ....solvers.bridge import UnsupportedModel, over_arrays
from ....solvers.flow.limits import Limit, Limits
from ....solvers.flow.population.flows import PopulationFlow
from ....solvers.flow.solved import SolvedFlow
from ....solvers.flow.terms import Terms
from ...judging.verify import Verdict, judge
from .vector import ControlVector, clashes

_NOISE = 1e-8  # p.u.; well inside the verification's tolerance, so that none is gained from that
_BATCH = 2**18  # buses and branches, over all the members in one batch: about 100 MB
_LEAST_BATCH = 32  # members

Getter = Callable[[SolvedFlow], Floats]


class Assessment(NamedTuple):
    """The objective and the violation of each member of a population.

    A member that has no power flow, or whose devices clash, is infinite in all three.
    """

    objective: Floats
    violation: Floats  # the sum of the excesses over the limits, in p.u.
    squared: Floats  # the sum of their squares


class Fitness:
    """Assesses vectors of controls by the compiled power flow, with users' terms and limits."""

    def __init__(self, study: Study, extensions: Extensions, repair: bool = False) -> None:
        self._study = study
        self._repair = repair
        self.vector = ControlVector(study)
        self._flow = PopulationFlow(study, repair)
        self._terms = Terms(study)
        self._limits = Limits(study)
        self._user_terms: dict[str, Getter] = {}
        self._user_constraints: list[tuple[str, Getter, float, float]] = []
        if extensions.constraints or extensions.terms:
            self._compile(extensions)

    def _compile(self, extensions: Extensions) -> None:
        """Turns users' Pyomo expressions into functions of a power flow."""
        (state,) = one_state_model(self._study, extensions).states
        getters = _getters(state.m, self._study)
        for name in state.m.term.keys() - extensions.terms.keys():
            getters[id(state.m.term[name])] = partial(self._term, name)

        def compiled(what: str, expression: Any) -> Getter:
            try:
                return over_arrays(expression, lambda node: getters.get(id(node)))
            except UnsupportedModel as error:
                raise InputError(f"{what}: a power flow cannot evaluate it: {error}") from None

        for name, term in state.user.terms.items():
            self._user_terms[name] = compiled(f"term {name}", term)
        for name, row in state.user.constraints.items():
            low = -np.inf if row.lb is None else row.lb
            high = np.inf if row.ub is None else row.ub
            where = f"constraint {name}"
            self._user_constraints.append((where, compiled(where, row.body), low, high))

    def _term(self, name: str, flow: SolvedFlow) -> Floats:
        """A built-in term, from the flow: the model's holds only one piece of a nonsmooth cost."""
        return self._terms(flow)[name]

    def __call__(self, positions: Floats) -> Assessment:
        """Assesses the members in batches, so that memory does not grow with their number."""
        network = self._study.network
        size = max(_BATCH // (len(network.buses) + len(network.branches)), _LEAST_BATCH)
        batches = np.split(positions, range(size, len(positions), size))
        return Assessment(*np.hstack([self._assessed(batch) for batch in batches]))

    def _assessed(self, positions: Floats) -> Assessment:
        settings = self.vector.decode(positions)
        with np.errstate(all="ignore"):
            flow = self._flow(settings)
            terms = self._terms(flow) | {name: get(flow) for name, get in self._user_terms.items()}
            objective = sum(weight * terms[name] for name, weight in self._study.weights.items())
            limits = [*self._limits.of_flow(flow), *self._user_limits(flow)]
            excess = np.hstack([self._limits.excess(limit) for limit in limits])
            excess[excess < _NOISE] = 0
            # Adding 0 × an excess gives every member an objective, and NaN to one with no flow.
            objectives = objective + 0 * excess[:, 0]
            figures = np.array([objectives, excess.sum(1), (excess**2).sum(1)])
        figures[:, clashes(settings) | np.isnan(figures).any(axis=0)] = np.inf
        return Assessment(*figures)

    def _user_limits(self, flow: SolvedFlow) -> Iterator[Limit]:
        for where, get, low, high in self._user_constraints:
            value = np.broadcast_to(get(flow), len(flow.pg))[:, None]
            # It is of no bus, branch or generator, which a breach says by the index −1.
            yield Limit(LimitKind.USER, "", [where].__getitem__, [-1], value, low, high)

    def repaired(self, position: Floats) -> Floats:
        """The position with the voltages that the repair leaves, for a plain flow to repeat."""
        if not self._repair:
            return position
        with np.errstate(all="ignore"):
            sizes = np.abs(self._flow(self.vector.decode(position[None])).voltage[0])
        return self.vector.with_voltages(position, sizes) if np.isfinite(sizes).all() else position

    def verdict(self, position: Floats) -> Verdict:
        """Judges one position by the verifying power flow, and by users' constraints."""
        settings = self.vector.single(position)
        if clashes(settings).any():
            return Verdict(cause="two devices are at a site that they cannot share")
        verdict = judge(self._study, settings)
        if verdict.flow is None:
            return verdict
        with np.errstate(all="ignore"):
            limits = list(self._user_limits(verdict.flow))
        breaches = self._limits.broken_among(limits)
        return replace(verdict, violations=(*verdict.violations, *breaches))


def _getters(m: State, study: Study) -> dict[int, Getter]:
    """How to read from a flow each quantity that users' functions may name, by its `id`."""
    network = study.network
    base = network.base_mva
    getters: dict[int, Getter] = {}

    def offer(component: Indexed, columns: Any, get: Callable[[SolvedFlow, int], Floats]) -> None:
        for item, k in zip(component.values(), columns, strict=True):
            getters[id(item)] = lambda flow, k=k: get(flow, k)  # type: ignore[misc]

    angles = lru_cache(maxsize=1)(lambda flow: running_angles(network, flow.voltage))
    buses = np.flatnonzero(network.bus_on)
    units = np.flatnonzero(network.generator_on)
    lines = np.flatnonzero(network.branch_on)
    offer(m.vm, buses, lambda s, k: np.abs(s.voltage[:, k]))
    offer(m.va, buses, lambda s, k: angles(s)[:, k])
    offer(m.pg, units, lambda s, k: s.pg[:, k] / base)
    offer(m.qg, units, lambda s, k: s.qg[:, k] / base)
    offer(m.p_from, lines, lambda s, k: s.s_from[:, k].real / base)
    offer(m.q_from, lines, lambda s, k: s.s_from[:, k].imag / base)
    offer(m.p_to, lines, lambda s, k: s.s_to[:, k].real / base)
    offer(m.q_to, lines, lambda s, k: s.s_to[:, k].imag / base)
    offer(m.tap, range(len(m.tap)), lambda s, k: s.settings.taps[:, k])
    offer(m.capacitor, range(len(m.capacitor)), lambda s, k: s.settings.capacitor_mvar[:, k] / base)
    return getters
