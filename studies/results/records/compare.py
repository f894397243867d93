"""The results of `compare`, on one study and across several."""

from collections.abc import Sequence
from typing import Literal

from ....data.schema import Json
from .base import IpoptOptions, Number, Record, Summary
from .proof import Optimum
from .state import Device

FriedmanMethod = Literal["exact", "sampled", "chi-square"]


class OftenBroken(Record):
    """A limit that some runs of an algorithm break."""

    where: str
    kind: str
    runs: int
    """How many runs break it."""
    amount: Number
    """The most that any of them breaks it by."""
    unit: str


class InfeasibleRuns(Record):
    """How far an algorithm's infeasible runs are from feasible."""

    runs: int
    without_flow: int
    """How many of them have no power flow."""
    least: float | None
    """The least violation of any: the sum of its excesses in p.u. With no power flow that is
    infinite, and so `null`."""
    median: float | None
    largest: float | None
    limits: list[OftenBroken]
    """The ten limits that are broken most often."""


class RankedAlgorithm(Record):
    """One algorithm of a comparison."""

    name: str
    """Its name, with any parameters that differ from the defaults."""
    parameters: Json
    source: str | None = None
    """What names it on the command line. `null` for a class that was given in Python."""
    mean_rank: Number
    """Its mean rank over the runs, or its mean place over several studies. 1 is the best."""
    feasible_runs: int


class AlgorithmStatistics(RankedAlgorithm):
    """How one algorithm did on one study."""

    best: float | None
    """The least objective of its feasible runs. The next four are over those runs too."""
    mean: float | None
    median: float | None = None
    worst: float | None
    std: float | None
    """The sample standard deviation, or 0 for one run."""
    gap_percent: float | None
    """How far `best` is above `optimum`."""
    polished: float | None
    """What Ipopt makes of its best run, with the sites, steps and cost pieces kept."""
    evaluations: int
    """The most that one run took."""
    seconds: Number
    """The mean time of a run."""
    devices: list[Device]
    """The devices of its best run."""
    infeasible: InfeasibleRuns | None = None
    """`null` if every run is feasible."""


class Tally(Record):
    """In how many studies Wilcoxon's test finds an algorithm better than the reference, or not.

    The reference is the one that `against` names, or else the one that ranks first.
    """

    better: int
    same: int
    worse: int


class AlgorithmPlaces(RankedAlgorithm):
    """How one algorithm did across several studies."""

    places: list[Number]
    """Its place in each of the `studies`, by its mean rank there."""
    tally: Tally


class FriedmanTest(Record):
    """Friedman's test of whether any algorithm differs from the others."""

    statistic: Number
    p: Number
    method: FriedmanMethod | None = None
    """How `p` was found. A result without this key has the chi-square's."""
    p_chi_square: float | None = None
    """The approximation that papers print."""


class WilcoxonTest(Record):
    """Wilcoxon's two-sided signed-rank test of two algorithms."""

    pair: tuple[str, str]
    p: Number
    p_holm: Number
    """`p` with Holm's correction over all the tests that were made."""
    better: str | None
    """The better of the two, if `p_holm` is under 5%."""


class Effort(Record):
    """How much work each algorithm is given."""

    runs: int
    evaluations: int
    """For each run."""


class CompareOptions(IpoptOptions, Effort):
    """What it takes to repeat a `compare`.

    For one study, `runs` and `evaluations` are those that were done. For several, they are those
    that were asked for.
    """

    population: int
    ranking: Literal["feasibility", "penalty"]
    penalty: float | None
    units: Literal["scaled", "own"] = "own"
    repair: bool = False
    constraints: list[str] = []
    """The names of your constraints."""
    constraint_files: list[str] = []
    outage_constraints: list[str] = []


class Ranking(Summary):
    """The keys that every result of `compare` has."""

    command: str = "compare"
    algorithms: Sequence[RankedAlgorithm]
    against: str | None = None
    """The algorithm that the others are tested against. `null` if every pair is tested."""
    friedman: FriedmanTest | None
    """`null` with under three algorithms, with one run or study, or if all are level."""
    cut_short: str | None
    """`time limit` or `interrupted`, if it ended early."""
    seconds: Number
    seed: int | None
    """`null` if the studies have different seeds."""
    has_voltages: bool = False
    """Whether the result has the table `voltages`."""
    options: CompareOptions

    @property
    def reference(self) -> str:
        """The algorithm that a table's p-values are against."""
        return self.against or min(self.algorithms, key=lambda entry: entry.mean_rank).name


class CompareSummary(Optimum, Ranking):
    """The result of `compare` on one study."""

    algorithms: list[AlgorithmStatistics]
    wilcoxon: list[WilcoxonTest]
    weights: dict[str, Number]
    asked: Effort | None = None
    """What was asked for. `options` has what was done, which a time limit can make less."""
    unpolished: list[str] = []
    """The algorithms whose best run there was no time to polish."""

    def tests_against(self, name: str) -> dict[str, WilcoxonTest]:
        """The tests that this algorithm is in, by the name of the other one."""
        tests = {}
        for test in self.wilcoxon:
            first, second = test.pair
            if name in test.pair:
                tests[second if name == first else first] = test
        return tests


class ComparedStudy(CompareSummary):
    """One of several studies in a comparison."""

    folder: str
    """The folder that holds its own result."""


class CompareAcrossSummary(Ranking):
    """The result of `compare` on a list of studies. Friedman's test is over the studies."""

    algorithms: list[AlgorithmPlaces]
    studies: list[ComparedStudy]
    left_out: list[str]
    """The studies that Ctrl-C left undone."""
