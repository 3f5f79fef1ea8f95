"""A problem in numbers: rows and variables with bounds, complementarity pairs, and perhaps an objective."""

from dataclasses import dataclass, field, replace

import numpy as np

from equimod.numerics.arrays import NO_INDICES, Floats, Indices
from equimod.numerics.derivatives.function import Function

_TOO_DENSE = 2e6
"""The intermediates are kept as variables if substituting them out could add this many derivatives."""


@dataclass(frozen=True)
class Pairs:
    """Each of `rows` complements one of `variables`, with respect to `lower` and `upper`."""

    rows: Indices = field(default_factory=NO_INDICES.copy)
    variables: Indices = field(default_factory=NO_INDICES.copy)
    lower: Floats = field(default_factory=lambda: np.zeros(0))
    upper: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Program:
    """Minimise row 0 of `function`, with the variables and the rows within their bounds.

    Row 0 and the rows of the pairs have infinite bounds. An MCP is a program whose row 0 is zero.
    """

    function: Function
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    pairs: Pairs = field(default_factory=Pairs)
    integers: Indices = field(default_factory=NO_INDICES.copy)
    """The variables that must be whole numbers."""

    def clip(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def with_bounds(self, lower: Floats, upper: Floats) -> "Program":
        """With new bounds on the variables. Those that are tighter than before also hold for their pairs."""
        pairs = self.pairs
        raised = np.where(lower > self.lower, lower, -np.inf)[pairs.variables]
        lowered = np.where(upper < self.upper, upper, np.inf)[pairs.variables]
        pairs = replace(pairs, lower=np.maximum(pairs.lower, raised), upper=np.minimum(pairs.upper, lowered))
        return replace(self, lower=lower, upper=upper, pairs=pairs)

    def objective(self, x: Floats) -> float:
        return float(self.function.values(x)[0])

    @property
    def has_objective(self) -> bool:
        """Whether row 0 depends on anything but the inputs."""
        targets, _ = self.function.slope_pattern
        return 0 in targets


@dataclass(frozen=True)
class ObjectiveVariable:
    """A free variable z that is all of the objective, and is linear in the one equation that has it.

    That is how GAMS models state an objective: minimise `cost * z`, where the equation in `row`
    holds `slope * z + g(x)` at a constant.
    """

    variable: int
    row: int
    cost: float
    slope: float

    @property
    def multiplier(self) -> float:
        """That of the equation, which is the same at every solution."""
        return self.cost / self.slope

    def completed(self, program: Program, x: Floats) -> Floats:
        """x with z at the level that its equation gives."""
        x = x.copy()
        x[self.variable] = 0.0
        without_z = program.function.values(x)[self.row]
        x[self.variable] = (program.row_lower[self.row] - without_z) / self.slope
        return x


def objective_variable(program: Program, x: Floats) -> ObjectiveVariable | None:
    """The program's objective variable, if it has one and also has other variables."""
    function = program.function
    rows, columns = function.jacobian_pattern
    if np.count_nonzero(rows == 0) != 1 or len(x) < 2:
        return None
    z = int(columns[0])  # the pattern is sorted by row, so the objective's one entry is the first
    entries = np.flatnonzero(columns == z)
    is_in_one_row = len(entries) == 2  # besides the objective
    is_free = program.lower[z] == -np.inf and program.upper[z] == np.inf
    if not (is_in_one_row and is_free):
        return None
    nonlinear_variables, _ = function.hessian_pattern
    if z in nonlinear_variables:
        return None
    row = int(rows[entries[1]])
    cost, slope = function.jacobian(x)[entries].tolist()
    is_equation = program.row_lower[row] == program.row_upper[row]
    if not is_equation or cost == 0 or slope == 0 or not np.isfinite(cost / slope):
        return None
    return ObjectiveVariable(z, row, cost, slope)


def lifted_if_dense(program: Program, x: Floats) -> tuple[Program, Floats]:
    """The program and its start, in a form whose derivatives are sparse.

    If substituting out the intermediates would fill them in, each intermediate becomes one more
    variable, with an equation that defines it. Otherwise the program is returned as it is.
    """
    function = program.function
    if not function.tape.intermediates or function.fill() < _TOO_DENSE:
        return program, x
    lifted = Function(function.tape.lift())
    lifted.load(function.inputs)
    zeros = np.zeros(function.tape.intermediates)
    unbounded = np.full(function.tape.intermediates, np.inf)
    bigger = replace(
        program,
        function=lifted,
        lower=np.append(program.lower, -unbounded),
        upper=np.append(program.upper, unbounded),
        row_lower=np.append(program.row_lower, zeros),
        row_upper=np.append(program.row_upper, zeros),
    )
    return bigger, np.append(x, function.intermediates(x))
