"""Find a sign error in an MCP, from where its Jacobian violates the sign pattern of economic equilibrium conditions.

A row rises with its own variable, or at least does not fall: marginal cost less marginal revenue with output, supply
less demand with price. Two rows do not reinforce each other more than they hold themselves back: a capacity's rent
deters output, while output uses up capacity. These are the principal minors of orders 1 and 2 of a P0 matrix, and no
change of units alters their signs. The row of a free variable has no direction. So it is substituted out or, if it
lacks that variable, as a balance lacks its price, turned the way that fits most of the other rows.

A violation is an entry of the Jacobian that goes against this pattern. A change of sign is proposed only if it removes
most of the violations in its equation, and the problem then solves.
"""

from dataclasses import dataclass, replace

import numpy as np

from equimod.instances.checking import Checked
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats, Mask
from equimod.numerics.control import Control
from equimod.numerics.derivatives.function import Function
from equimod.numerics.mcp.problem import Mcp, natural_units
from equimod.numerics.mcp.square import quick_solution
from equimod.numerics.program import Program
from equimod.numerics.sizes import QUICK_FACTORISATION
from equimod.numerics.starts import defined_start

_NO_SLOPE = 1e-9
"""A slope below this, in natural units, counts as zero."""
_WELL_CONDITIONED = 1e10
"""Free variables are substituted out only if their block of the Jacobian has a condition number below this."""
_MOST_CHANGES = 16
"""The most sign changes tried of each kind: of a whole equation, and of an equation's terms in one variable."""
_INSIDE = 0.1
"""How far the start is moved off its bounds, as a share of the natural units, so that no slope is zero by chance."""
_FAR_OUT = 1e3, 1e6
"""The distances, in natural units, at which a decreasing row must still be no higher than at the solution."""


@dataclass(frozen=True)
class SignChange:
    """Negate a whole equation, or only its terms in `variable`. Both fields are symbol numbers."""

    equation: int
    variable: int | None = None


def _bounded(mcp: Mcp) -> Mask:
    return np.isfinite(mcp.lower) | np.isfinite(mcp.upper)


def _units_at(mcp: Mcp, x: Floats) -> tuple[Floats, Floats]:
    return natural_units(x, mcp.values(x), mcp.jacobian(x))


class _Signs:
    """The signs of an MCP's Jacobian near a start, as written or after a change.

    Arrays are indexed by the variables that are not fixed, and row i is the one paired with variable i.
    """

    def __init__(self, instance: Instance, start: Floats) -> None:
        self.program = instance.program()
        mcp = instance.mcp()
        self.equations = instance.compiled.equation_numbers[instance.selection.rows]
        self._variables = instance.compiled.symbol_numbers[instance.selection.free]
        self._bounded = _bounded(mcp)

        sizes, _ = _units_at(mcp, start)
        inside = mcp.inside(start, _INSIDE * np.maximum(sizes, np.median(sizes)))
        self._point = inside if np.isfinite(mcp.values(inside)).all() else start
        self._variable_units, self._row_units = _units_at(mcp, self._point)

    def changed(self, change: SignChange) -> Program:
        """The program with the weights of the chosen terms negated."""
        tape = self.program.function.tape
        # These are by the tape's targets, which begin with the objective, and by its slots.
        in_equation = np.concatenate([[False], self.equations == change.equation, np.zeros(tape.intermediates, bool)])
        in_variable = np.append(self._variables == change.variable, np.zeros(tape.intermediates + tape.inputs, bool))
        terms = []
        for group in tape.terms:
            chosen = in_equation[group.targets]
            if change.variable is not None:
                chosen &= in_variable[group.slots].any(axis=1)
            terms.append(replace(group, weights=np.where(chosen, -group.weights, group.weights)))
        function = Function(replace(tape, terms=tuple(terms)))
        function.load(self.program.function.inputs)
        return replace(self.program, function=function)

    def _jacobian(self, program: Program) -> Floats:
        """The dense Jacobian in natural units, without the objective's row."""
        function = program.function
        count = len(self._point)
        jacobian = np.zeros((count + 1, count))
        jacobian[function.jacobian_pattern] = np.nan_to_num(function.jacobian(self._point), posinf=0, neginf=0)
        return jacobian[1:] * self._variable_units / self._row_units[:, None]

    def _substituted(self, jacobian: Floats) -> tuple[Floats, Mask]:
        """The Schur complement that eliminates free variables, and a mask of the variables left to check.

        All free variables are eliminated if their block is well conditioned. Failing that, only those that occur in
        their own rows are.
        """
        free = ~self._bounded
        in_own_row = jacobian.diagonal() != 0
        for adjusting in free, free & in_own_row:
            block = jacobian[np.ix_(adjusting, adjusting)]
            if adjusting.any() and np.linalg.cond(block) < _WELL_CONDITIONED:
                response = np.linalg.solve(block, jacobian[adjusting])
                return jacobian - jacobian[:, adjusting] @ response, ~adjusting
        return jacobian, self._bounded | ~in_own_row

    def _slopes(self, program: Program) -> Floats:
        """The reduced Jacobian to test for the P0 pattern, with zero for each entry whose sign is not informative."""
        jacobian, kept = self._substituted(self._jacobian(program))
        counts = np.outer(kept, kept) & (np.abs(jacobian) > _NO_SLOPE)
        slopes = np.where(counts, jacobian, 0.0)

        # The row of a free variable is turned round if it would reinforce most of the bounded ones.
        free = ~self._bounded
        reinforcing = np.sign(slopes * slopes.T)[:, self._bounded].sum(axis=1) > 0
        slopes[free & reinforcing] *= -1
        slopes[np.ix_(free, free)] = 0.0
        return slopes

    def violations(self, program: Program) -> Mask:
        """A mask of the negative principal minors: those of order 1 on the diagonal, and those of order 2 off it."""
        slopes = self._slopes(program)
        own = np.maximum(slopes.diagonal(), 0.0)
        violated: Mask = slopes * slopes.T > (1 + _NO_SLOPE) * np.outer(own, own)
        np.fill_diagonal(violated, slopes.diagonal() < 0)
        return violated

    def count_in(self, violations: Mask, equation: int) -> int:
        return int(violations[self.equations == equation].sum())

    def changes_to_try(self, violations: Mask) -> list[SignChange]:
        """Candidate sign changes: whole equations first, then terms, each with the most violations first."""
        rows, columns = np.nonzero(violations)
        blocks = np.column_stack([self.equations[rows], self._variables[columns]])
        distinct, counts = np.unique(blocks, axis=0, return_counts=True)
        worst_first = distinct[np.argsort(-counts, kind="stable")].tolist()
        of_equations = list(dict.fromkeys(SignChange(equation) for equation, _ in worst_first))
        of_terms = [SignChange(equation, variable) for equation, variable in worst_first]
        return of_equations[:_MOST_CHANGES] + of_terms[:_MOST_CHANGES]


def _signs(instance: Instance) -> _Signs | None:
    """The `_Signs` of an instance. None if it is too large, has no bound to orient a row, or cannot be evaluated."""
    mcp = instance.mcp()
    levels = instance.start[instance.selection.free]
    if len(levels) > QUICK_FACTORISATION or not _bounded(mcp).any():
        return None
    start = defined_start(mcp.values, levels, mcp.floor, mcp.ceiling)
    return None if start is None else _Signs(instance, start)


def sign_changes_that_solve(instance: Instance, control: Control) -> list[SignChange]:
    """The changes of sign that leave the fewest violations, and with each of which the problem solves."""
    signs = _signs(instance)
    if signs is None:
        return []
    before = signs.violations(signs.program)
    remaining: dict[SignChange, int] = {}
    for change in signs.changes_to_try(before):
        after = signs.violations(signs.changed(change))
        removes_most = signs.count_in(after, change.equation) < signs.count_in(before, change.equation) / 2
        if removes_most and after.sum() < before.sum():
            remaining[change] = int(after.sum())
        if control.expired:
            return []
    fewest = min(remaining.values(), default=0)
    best = [change for change, count in remaining.items() if count == fewest]
    start = instance.start[instance.selection.free]
    return [change for change in best if quick_solution(signs.changed(change), start, control) is not None]


def _idle_equations(instance: Instance, checked: Checked) -> list[int]:
    """The equations whose variables are all at their lower bound and have no upper one, with some row positive."""
    live = instance.selection.live
    rows = instance.compiled.pair_rows[live]
    idle = (checked.candidate.x[live] <= instance.pair_lower[live]) & np.isinf(instance.pair_upper[live])
    positive = checked.values[rows] > checked.verdict.rows.allowed[rows]
    equations = instance.compiled.equation_numbers[rows]
    return sorted(set(equations[positive].tolist()) - set(equations[~idle].tolist()))


def _is_always_decreasing(instance: Instance, x: Floats, equation: int, sizes: Floats) -> bool:
    """Whether the equation's rows are no higher than at x, even when their variables are far above it."""
    mcp = instance.mcp()
    own = instance.compiled.equation_numbers[instance.selection.rows] == equation
    here = mcp.values(x)[own]
    for distance in _FAR_OUT:
        far_out = mcp.values(x + own * sizes * distance)[own]
        if not (far_out <= here).all():
            return False
    return True


def reversed_equation(instance: Instance, checked: Checked, control: Control) -> int | None:
    """An equation whose variables are all at their lower bounds only because its sign is reversed, or None.

    Increasing returns also make a row fall with its variable. But then it levels off or turns, or it fits the other
    rows as it stands, so that reversing it would break the pattern elsewhere.
    """
    suspects = _idle_equations(instance, checked)
    if not suspects:
        return None
    free = instance.selection.free
    mcp = instance.mcp()
    x = checked.candidate.x[free]
    sizes, _ = _units_at(mcp, x)
    suspects = [equation for equation in suspects if _is_always_decreasing(instance, x, equation, sizes)]
    signs = _signs(instance) if suspects else None
    if signs is None:
        return None

    before = signs.violations(signs.program)
    for equation in suspects:
        if not signs.count_in(before, equation):
            continue
        turned = signs.changed(SignChange(equation))
        if signs.count_in(signs.violations(turned), equation):
            continue
        found = quick_solution(turned, instance.start[free], control)
        if found is None:
            continue
        in_use = found > mcp.lower
        if in_use[signs.equations == equation].any():
            return equation
    return None
