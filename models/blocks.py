"""What each Pyomo block holds, so that editors complete `m.` and mypy rejects a misspelling.

Values are in p.u. and radians. Buses go by number; generators and branches by their 1-based row.
The classes hold annotations alone: a real attribute would take a name from users' components.
Checkpoints record the components' names, so those cannot change.
"""

from collections.abc import Iterable, Iterator
from math import inf
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    # Pyomo's blocks answer to any name. These stand-ins answer only to what is declared.
    class Block:
        """A Pyomo block, as far as this project uses one."""

        name: str
        active: bool

        def __init__(self, *, name: str = "", concrete: bool = False) -> None: ...
        def model(self) -> "Block": ...
        def add_component(self, name: str, component: Any) -> None: ...
        def del_component(self, component: Any) -> None: ...
        def component(self, name: str) -> Any: ...
        def component_map(self, ctype: Any = None) -> Any: ...
        def component_objects(self, ctype: Any = None) -> Iterator[Any]: ...
        def component_data_objects(
            self, ctype: Any = None, active: Any = None
        ) -> Iterator[Any]: ...
        def block_data_objects(self, active: bool | None = None) -> Iterator["Block"]: ...

    class ConcreteModel(Block): ...
else:
    from pyomo.core import ConcreteModel
    from pyomo.core.base.block import ScalarBlock as Block


class Indexed(Protocol):
    """Pyomo variables, parameters, expressions or constraints, by key."""

    def __getitem__(self, key: Any) -> Any: ...
    def __setitem__(self, key: Any, value: Any) -> None: ...
    def __contains__(self, key: Any) -> bool: ...
    def __iter__(self) -> Iterator[Any]: ...
    def __len__(self) -> int: ...
    def keys(self) -> Iterable[Any]: ...
    def values(self) -> Iterable[Any]: ...
    def items(self) -> Iterable[tuple[Any, Any]]: ...


class Variables(Indexed, Protocol):
    """Pyomo variables by key, which can also be read or set all at once."""

    def fix(self) -> None: ...
    def extract_values(self) -> dict[Any, Any]: ...
    def set_values(self, values: dict[Any, Any], skip_validation: bool) -> None: ...


class Listed(Indexed, Protocol):
    """A VarList or a ConstraintList."""

    def add(self, relation: Any = None) -> Any: ...


class Powers(Block):
    """The powers of the generators and the branches."""

    pg: Variables  # by generator
    qg: Variables
    p_from: Indexed  # into a branch at each end, where its rating holds
    q_from: Indexed
    p_to: Indexed
    q_to: Indexed


class State(Powers):
    """One operating state of the grid: the `m` that your constraints and terms receive."""

    vm: Variables  # by bus
    va: Variables
    tap: Variables  # by branch
    capacitor: Variables  # by bus
    on: Variables  # by generator, for those that may be off


class Ports(Block):
    """Variables at the candidate sites, fixed at 0 until a device drives them."""

    added_susceptance: Indexed  # by bus
    added_p: Indexed
    added_q: Indexed
    added_reactance: Indexed  # by branch, as a share of its own
    added_shift: Indexed
    added_rating: Indexed  # as a share of its own
    added_circuits: Indexed
    added_p_from: Indexed
    added_q_from: Indexed
    added_p_to: Indexed
    added_q_to: Indexed
    supplied_p: Indexed  # into the branch's from bus
    supplied_q: Indexed
    devices: Block  # holds the blocks of the devices in place


class Switched(Block):
    """What a commitment or a profile switches. Only a study with one has any of these."""

    on: Variables  # by generator: the share by which it is on, if it may be off
    leeway: Variables  # fixed
    least_mw: Variables  # fixed; these three only for the units that the study commits
    most_mw: Variables
    within_share: Indexed
    rating_scale: Variables  # by branch, fixed: the case's rating over the row's, squared


class Grid(Powers, Switched):
    """What the exact model and its relaxation declare alike."""

    p_balance: Indexed
    q_balance: Indexed
    rating_from: Indexed  # on the square of the flow
    rating_to: Indexed
    capability: Indexed
    dc_balance: Indexed  # by the row of a to end
    converter_rating: Indexed  # by the row of a FACTS device's first terminal, and a name
    # Only with a weight on fuel_cost:
    ripple: Indexed  # the sign of a valve-point term on the chosen piece
    fuel: Indexed  # the chosen fuel's a, b and c
    segment_cost: Listed
    above_segment: Listed
    solar: Indexed


class Loads(Block):
    """The loads as variables. Only a planning study has them, since its loads move."""

    load_p: Variables  # by bus, fixed
    load_q: Variables
    load_factor: Any  # on all of them; free only with a weight on loadability
    shed: Indexed  # the share of a bus's load; only where it has a price
    # By bus, fixed: the shunts that have gone out with a branch. Only after an outage.
    lost_gs: Indexed
    lost_bs: Indexed


class StateBlock(State, Ports, Grid, Loads):
    """All of a state, with the parts that are no concern of users."""

    angle: Indexed
    term: Indexed  # by name
    own: Indexed  # a block for each of the users' functions
    # Only with a weight on voltage_deviation:
    above_one: Indexed
    below_one: Indexed
    deviation: Indexed
    # Only with a weight or a limit on the L-index:
    l_index: Any
    u_re: Indexed
    u_im: Indexed
    no_load_re: Indexed
    no_load_im: Indexed
    stability: Indexed


class Model(ConcreteModel):
    """Holds a StateBlock for each state, and whatever spans them."""

    objective: Any
    size: Indexed  # only in a planning study: by device and converter
    dearer_sites: Any  # fixed: the $ by which the placed devices' sites pass their cheapest
    most_investment: Any
    front: Block  # either of these takes the objective's place
    soft: Block


class StoreBlock(Block):
    """The energy of one store through some days, in p.u. hours above half full."""

    level: Indexed  # by state, at its end
    carried: Listed  # from one state to the next
    within: Listed  # its size


class Ties(Block):
    """The rows by which the state after an outage keeps the controls of its scenario."""

    mw: Indexed  # by generator
    mvar: Indexed  # by generator, at load buses
    voltage: Indexed  # by bus
    tap: Indexed  # by branch
    capacitor: Indexed  # by bus
    load_factor: Any


class AfterOutage(ConcreteModel):
    """The state after an outage, with its ties.

    It is a model of its own while users' functions run, so that they take stock of it alone.
    """

    state: StateBlock
    ties: Ties


class CutBlock(Block):
    """What one scenario knows of its outages."""

    corrective: Listed  # what may be moved after an outage
    slack: Listed
    across: Listed
    cut: Listed
    hard: Listed  # the rows that have no slack


class Relaxation(Grid, ConcreteModel):
    """The second-order-cone relaxation."""

    w: Indexed  # squared voltages, by bus
    current: Listed  # squared, in series impedances
    between: Listed  # what a tap, a capacitor or a device could make of a quantity
    absorbed: Listed  # MW that users' devices could take
    relaxed: Listed  # the rows that stand for the branches' equations
    objective: Any
    # Only after `allow_excess`:
    excess: Listed
    elastic: Listed


def branch_flows(m: Powers) -> tuple[Indexed, ...]:
    """P and Q into the branches' from ends, then into their to ends."""
    return m.p_from, m.q_from, m.p_to, m.q_to


def bounds_of(variable: Any) -> tuple[float, float]:
    """A variable's bounds, with an infinity where Pyomo has None."""
    low, high = variable.bounds
    return -inf if low is None else low, inf if high is None else high
