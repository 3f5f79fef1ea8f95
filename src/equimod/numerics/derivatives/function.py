"""Evaluate a tape and its derivatives over arrays.

Write x for the variables, w for the intermediates, and s = (x, w) for the slots that vary. The
intermediates are evaluated level by level, and then the rows F. All derivatives start from the
*slopes*: the derivatives of each target by s, with w treated as if it were independent of x.
With Z = ds/dx, which `chain.py` builds from the slopes of the intermediates:

    Jacobian   (dF/ds) Z
    gradient   of y'F, by a reverse pass that gives each intermediate its adjoint d(y'F)/dw
    Hessian    of y'F, as Z' H Z, where H sums the second derivatives of all targets by s,
               each times its y or its adjoint

Every pattern is planned when it is first asked for, and never changes. These methods run at each
step of a solve, so keep their calls few.
"""

import math
from functools import cached_property

import numpy as np

from equimod.numerics.arrays import NO_INDICES, Floats, Indices, Mask, add_up
from equimod.numerics.derivatives.chain import Chain, Product
from equimod.numerics.derivatives.stages import TermDerivatives, stages_of
from equimod.numerics.derivatives.tape import Tape


class Function:
    """A tape with its buffers. Call `load` before any evaluation. Undefined values come back as NaN.

    The buffers hold the last point, so that asking for several things there evaluates it once.
    """

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self._slots = np.zeros(tape.slot_count)
        self._x = self._slots[: tape.variables]
        self.inputs = self._slots[tape.first_input :]
        self._stages = stages_of(tape)
        self._intermediate_stages = self._stages[:-1]
        self._row_stage = self._stages[-1]
        self._coefficients = np.zeros(0)
        """The coefficients of all the stages, concatenated."""
        self._loaded: bytes | None = None
        """Cache key: the inputs for which the coefficients were computed."""
        self._point: bytes | None = None
        """Cache key: the x at which the buffers were evaluated."""
        self._slopes: Floats | None = None
        """The cached slopes at that x, or None until they are asked for."""

    # Values

    def load(self, inputs: Floats) -> None:
        """Set the inputs for the evaluations that follow."""
        loaded = inputs.tobytes()
        if loaded == self._loaded:
            return
        self.inputs[:] = inputs
        self._loaded = loaded
        for stage in self._stages:
            stage.coefficients = stage.weights * self._slots[stage.factors]
        self._coefficients = np.concatenate([stage.coefficients for stage in self._stages])
        self._point = None

    def values(self, x: Floats) -> Floats:
        self._x[:] = x
        self._point = self._x.tobytes()
        self._slopes = None
        for stage in self._intermediate_stages:
            self._slots[stage.targets + self.tape.target_to_slot] = stage.evaluate(self._slots)
        return self._row_stage.evaluate(self._slots)

    def _move_to(self, x: Floats) -> None:
        if x.tobytes() != self._point:
            self.values(x)

    def intermediates(self, x: Floats) -> Floats:
        self._move_to(x)
        return self._slots[self.tape.variables : self.tape.first_input].copy()

    def magnitudes(self, x: Floats) -> Floats:
        """For each row, the sum of the absolute values of its terms, constants included."""
        self._move_to(x)
        stage = self._row_stage
        return add_up(stage.places, np.abs(stage.term_values * stage.coefficients), self.tape.rows)

    def constants(self) -> Floats:
        """The part of each row that is outside every term with a variable.

        It is the value of the linear terms alone, with every variable at zero.
        """
        slots = self._slots.copy()
        slots[: self.tape.first_input] = 0.0
        for stage in self._stages:
            linear = slice(stage.nonlinear_count, None)
            operands = slots[stage.linear_slots]
            # A variable's term counts as zero even if its coefficient is infinite or undefined.
            terms = np.where(operands == 0, 0.0, stage.coefficients[linear] * operands)
            sums = add_up(stage.places[linear], terms, len(stage.targets))
            if stage is not self._row_stage:
                slots[stage.targets + self.tape.target_to_slot] = sums
        return sums

    # First derivatives

    @cached_property
    def _first(self) -> TermDerivatives:
        return TermDerivatives(self._stages, self.tape.first_input, order=1)

    @property
    def slope_pattern(self) -> tuple[Indices, Indices]:
        """The target and the slot of each entry of `slopes`. A pair may repeat."""
        return self._first.targets, self._first.slots[0]

    def slopes(self, x: Floats) -> Floats:
        """First derivatives, with the intermediates treated as variables. The array is read-only."""
        self._move_to(x)
        if self._slopes is None:
            self._slopes = self._first.evaluate(self._coefficients)
            self._slopes.setflags(write=False)
        return self._slopes

    def _reverse_pass(self, slopes: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Reverse-mode differentiation of `weights @ rows`. Returns the adjoints of the targets, and the gradient.

        Each round passes the adjoints of the targets on to the slots that they read, which completes
        one more level of intermediates. A target whose adjoint is zero passes on nothing, even
        where its slope is infinite or undefined.
        """
        tape = self.tape
        targets, slots = self.slope_pattern
        if not tape.intermediates and math.isfinite(slopes @ slopes):
            return weights, add_up(slots, weights[targets] * slopes, tape.variables)
        by_target = np.concatenate([weights, np.zeros(tape.intermediates)])
        for _ in range(tape.depth + 1):
            adjoints = by_target[targets]
            passed_on = np.where(adjoints == 0, 0.0, adjoints * slopes)
            by_slot = add_up(slots, passed_on, tape.first_input)
            by_target[tape.rows :] = by_slot[tape.variables :]
        return by_target, by_slot[: tape.variables]

    def gradient(self, x: Floats, weights: Floats) -> Floats:
        """First derivatives of the weighted sum of the rows."""
        _, by_variable = self._reverse_pass(self.slopes(x), weights)
        return by_variable

    def gradient_terms(self, x: Floats, weights: Floats) -> Floats:
        """For each entry of `gradient`, the sum of the absolute values of its finite terms."""
        targets, slots = self.slope_pattern
        slopes = self.slopes(x)
        by_target, _ = self._reverse_pass(slopes, weights)
        terms = np.abs(by_target[targets] * slopes)
        finite_terms = np.where(np.isfinite(terms), terms, 0.0)
        return add_up(slots, finite_terms, self.tape.first_input)[: self.tape.variables]

    def variables_in(self, rows: Mask) -> Mask:
        """A mask of the variables that occur in any of these rows, directly or through intermediates."""
        targets, _ = self.slope_pattern
        # With every slope at 1, the reverse pass counts the paths from the rows to each variable.
        _, paths = self._reverse_pass(np.ones(len(targets)), rows.astype(np.float64))
        return paths > 0

    @cached_property
    def _chain(self) -> Chain:
        return Chain(self.tape, *self.slope_pattern)

    @property
    def jacobian_pattern(self) -> tuple[Indices, Indices]:
        """The row and the variable of each entry of `jacobian`, each pair once, sorted by row."""
        return self._chain.rows, self._chain.columns

    def jacobian(self, x: Floats) -> Floats:
        return self._chain.jacobian(self.slopes(x))

    # Second derivatives

    @cached_property
    def _second(self) -> TermDerivatives:
        return TermDerivatives(self._stages, self.tape.first_input, order=2)

    @cached_property
    def _hessian_products(self) -> tuple[Product, Product]:
        """The plans of H Z, and of (H Z)' Z. The second is Z' H Z, since H is symmetric."""
        inner = self._chain.times(*self._second.slots)
        outer = self._chain.times(inner.columns, inner.rows)
        return inner, outer

    @property
    def hessian_pattern(self) -> tuple[Indices, Indices]:
        """The two variables of each entry of `hessian`: both triangles, each pair once, sorted by row."""
        if self.tape.is_linear:
            return NO_INDICES, NO_INDICES
        _, outer = self._hessian_products
        return outer.rows, outer.columns

    def hessian(self, x: Floats, weights: Floats) -> Floats:
        """Second derivatives of the weighted sum of the rows."""
        if self.tape.is_linear:
            return np.zeros(0)
        slopes = self.slopes(x)
        z = self._chain.total_derivatives(slopes)
        by_target, _ = self._reverse_pass(slopes, weights)
        adjoints = by_target[self._second.targets]
        h = np.where(adjoints == 0, 0.0, self._second.evaluate(self._coefficients) * adjoints)
        inner, outer = self._hessian_products
        return outer.multiply(inner.multiply(h, z), z)

    def fill(self) -> float:
        """An upper bound on the number of extra Jacobian and Hessian entries if the intermediates are substituted out.

        A slot's width bounds the number of variables that it depends on. A first derivative by the
        slot turns into that many, and a second derivative into the product of two widths.
        """
        tape = self.tape
        targets, slots = self.slope_pattern
        of_intermediate = targets >= tape.rows
        readers = targets[of_intermediate] - tape.rows
        read = slots[of_intermediate]
        width = np.ones(tape.first_input)
        for _ in range(tape.depth):
            reached = add_up(readers, width[read], tape.intermediates)
            width[tape.variables :] = np.minimum(reached, tape.variables)
        one, other = self._second.slots
        substituted = float(width[slots].sum() + (width[one] * width[other]).sum())
        return substituted - len(slots) - len(one)
