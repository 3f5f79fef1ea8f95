"""The LOWER, LEVEL and UPPER that GAMS lists for a row.

GAMS moves a row's variable terms to the left and its constants to the right. LEVEL is the left side then,
and the right side is LOWER, UPPER or both, according to the relation.
"""

from typing import NamedTuple

import numpy as np

from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats
from equimod.numerics.derivatives.function import Function


class ListedRows(NamedTuple):
    lower: Floats
    level: Floats
    upper: Floats


def _constants_with_fixed(instance: Instance, x: Floats) -> Floats:
    """Of each row, if the fixed variables count as numbers. With y fixed at 2, `(x + 3) * y` has the constant 6."""
    tape = instance.compiled.recording.tape
    free, held = instance.selection.free, instance.selection.held
    function = Function(tape.restrict(np.arange(tape.rows), free).without_nonlinear_terms())
    function.load(np.concatenate([instance.inputs, x[held]]))
    return function.values(np.zeros(len(free)))


def _variable_terms(instance: Instance, x: Floats) -> Floats:
    """Of each row, with infinite constants taken as 0, since they cannot be subtracted out."""
    function = instance.whole()
    function.load(np.where(np.isinf(instance.inputs), 0.0, instance.inputs))
    return function.values(x) - function.constants()


def listed_rows(instance: Instance, x: Floats, f: Floats, signs: Floats, *, holds_fixed: bool) -> ListedRows:
    """From each row's F at x. The `signs` turn F into the left side minus the right, as the row was written."""
    if holds_fixed and instance.infinite_rows is None:
        constants = _constants_with_fixed(instance, x)
    else:
        constants = instance.whole().constants()

    # An =N= row has no bound to move its constant to.
    unbounded = np.isinf(instance.written_lower) & np.isinf(instance.written_upper)
    levels = np.where(unbounded, f, f - constants)
    if instance.infinite_rows is not None:
        levels[instance.infinite_rows] = _variable_terms(instance, x)[instance.infinite_rows]

    def as_written(limit: Floats) -> Floats:
        return signs * np.where(np.isinf(limit), limit, limit - constants)

    # A negative sign swaps the limits. Adding 0.0 turns -0.0 into 0.0.
    limits = as_written(instance.written_lower), as_written(instance.written_upper)
    return ListedRows(np.minimum(*limits) + 0.0, signs * levels + 0.0, np.maximum(*limits) + 0.0)
