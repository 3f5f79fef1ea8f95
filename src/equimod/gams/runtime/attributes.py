"""GAMS's model attributes, and those of its options that can change a result."""

from dataclasses import dataclass

from equimod.formats.special_values import NA
from equimod.solving.solution import Solution

# GAMS's codes for `solvestat`.
NORMAL_COMPLETION = 1
ITERATION_INTERRUPT = 2

# GAMS's codes for the `modelstat` of a problem that is not solved.
UNBOUNDED = 3
INFEASIBLE = 4
LOCALLY_INFEASIBLE = 5
INTERMEDIATE_INFEASIBLE = 6
INTEGER_INFEASIBLE = 10


@dataclass
class Options:
    """`option iterlim = 0` and its kin, as `m.option`. Each is NA until it is set."""

    iterlim: float = NA
    """0 only checks the present levels. Any other limit is not kept to."""
    optcr: float = NA
    solveopt: float = NA
    """0 replaces what earlier solves have left, 1 merges with it, and 2 also clears variables that drop out."""
    savepoint: float = NA
    """1 writes each solution to MODEL_p.gdx, and 2 to a numbered file."""


@dataclass
class Status:
    """A GAMS model's attributes after its latest solve, and its own options. A program may assign to any."""

    modelstat: float = 0
    solvestat: float = 0
    objval: float = 0
    iterusd: float = 0
    resusd: float = 0
    numequ: float = 0
    numvar: float = 0
    numinfes: float = 0
    nodusd: float = 0
    domusd: float = 0
    objest: float = 0
    suminfes: float = 0
    maxinfes: float = 0
    meaninfes: float = 0
    numnopt: float = 0
    numredef: float = 0
    numdvar: float = 0
    numnz: float = 0
    etsolve: float = 0
    etsolver: float = 0
    etalg: float = 0
    resgen: float = 0
    number: float = 0
    """Of the solve, among all of the run."""
    marginals: float = 0
    holdfixed: float = 0
    iterlim: float = NA
    optcr: float = NA
    solveopt: float = NA
    savepoint: float = NA

    @staticmethod
    def of(solution: Solution) -> "Status":
        instance = solution.instance
        status = Status(
            modelstat=solution.model_status,
            solvestat=NORMAL_COMPLETION,
            objval=solution.objective or 0,
            objest=solution.objective or 0,
            iterusd=solution.iterations,
            numequ=len(instance.compiled.formulation.rows),
            numvar=len(instance.compiled.variables),
            numdvar=len(instance.integers),
            numnz=instance.compiled.nonzeros,
            numredef=int(solution.redefined.sum()),
            marginals=1,
            resusd=solution.seconds,
            etsolve=solution.seconds,
            etsolver=solution.seconds,
            etalg=solution.seconds,
        )
        gap = solution.candidate.gap
        if gap is not None:
            status.nodusd = gap.nodes
            status.objest = solution.sign * gap.bound
        return status
