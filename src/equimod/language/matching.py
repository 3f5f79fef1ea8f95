"""GAMS's rules for which rows and variables make a problem. They depend on the bounds at each solve.

- A variable is in one pair at most. A pair whose variable is fixed is dropped, and is not checked.
- A variable with only a lower bound cannot complement an =L= row, nor one with only an upper bound
  a =G= row.
- In a problem with no objective, the unpaired rows are =E=, and are as many as the unpaired
  variables that are not fixed. In an MCP, those variables have no bounds.
"""

from typing import Any

import numpy as np

from equimod.errors import ModelError, some
from equimod.language.equations import Row
from equimod.language.formulation import Formulation
from equimod.language.relations import EQUAL, FREE, GREATER, LESS
from equimod.numerics.arrays import Floats, Indices, Mask

_FLIPPED = {GREATER: LESS, LESS: GREATER}


def sense_of_f(row: Row) -> str:
    """The relation of the row's F to zero, which is the reverse of its own if the row is negated."""
    return _FLIPPED.get(row.sense, row.sense) if row.negated else row.sense


def paired_variables(formulation: Formulation) -> list[Any]:
    """The partners, each of which may be in one pair only."""
    first_rows: dict[int, Row] = {}
    for row, variable in zip(formulation.rows, formulation.partners):
        if variable is None:
            continue
        first = first_rows.setdefault(id(variable), row)
        if first is not row:
            raise ModelError(f"{variable.name} is paired with both {first.name} and {row.name}")
    return [variable for variable in formulation.partners if variable is not None]


def match(
    formulation: Formulation, variables: list[Any], partners: Indices, lower: Floats, upper: Floats, empty: Mask
) -> None:
    """Raise ModelError for a broken rule.

    `partners` has the place of each row's variable, or -1, and `empty` marks the rows without variables.
    """
    not_fixed = lower < upper
    has_lower = np.isfinite(lower)
    has_upper = np.isfinite(upper)
    paired_rows = np.flatnonzero(partners >= 0)
    kept_rows = paired_rows[not_fixed[partners[paired_rows]]]
    kept_variables = partners[kept_rows]
    _check_senses(formulation, kept_rows, has_lower[kept_variables], has_upper[kept_variables])
    _refuse_empty_pairs(formulation, kept_rows[empty[kept_rows]])
    if formulation.objective is not None:
        return

    unpaired_rows = [formulation.rows[k] for k in np.flatnonzero((partners < 0) & ~empty)]
    if formulation.reported:  # then an =N= row is only there to be listed
        unpaired_rows = [row for row in unpaired_rows if row.sense != FREE]
    _check_unpaired_rows(formulation, unpaired_rows)

    is_unpaired = not_fixed.copy()
    is_unpaired[partners[paired_rows]] = False
    if formulation.type == "MCP":
        bounded = [variables[k].name for k in np.flatnonzero(is_unpaired & (has_lower | has_upper))]
        if bounded:
            raise ModelError(
                f"an unpaired variable must be free or fixed: {some(bounded)}. Pair each with an equation, or fix it."
            )
    if len(unpaired_rows) != is_unpaired.sum():
        raise _not_square(formulation, unpaired_rows, [variables[k] for k in np.flatnonzero(is_unpaired)])


def _check_senses(formulation: Formulation, rows: Indices, has_lower: Mask, has_upper: Mask) -> None:
    """Each of these rows must suit its partner's bounds, unless its pair states bounds of its own."""
    for k, lower, upper in zip(rows.tolist(), has_lower.tolist(), has_upper.tolist()):
        if (lower or upper) and k not in formulation.pair_bounds:
            _check_bounded_pair(formulation.rows[k], formulation.partners[k], has_lower=lower, has_upper=upper)


def _check_bounded_pair(row: Row, variable: Any, *, has_lower: bool, has_upper: bool) -> None:
    sense = sense_of_f(row)
    # A bare inequality is read as larger =G= smaller, the only way to suit a lower bound alone.
    if not row.keeps_sides and (sense != GREATER or has_upper):
        raise ModelError(
            f"{row.name} is a bare comparison, which loses its sides, and is paired with the bounded "
            f"{variable.name}, for which they matter. Write em.eq(left, right), em.ge or em.le."
        )
    if has_lower and has_upper:
        return
    wrong_sense = LESS if has_lower else GREATER
    if sense == wrong_sense:
        bound = "a lower" if has_lower else "an upper"
        raise ModelError(
            f"{row.name} is {sense}, but its variable {variable.name} has only {bound} bound, "
            f"which needs {_FLIPPED[sense]}. Swap the sides, or pair (-{row.symbol.name}, ...)."
        )


def _refuse_empty_pairs(formulation: Formulation, empty_rows: Indices) -> None:
    if len(empty_rows):
        row = formulation.rows[empty_rows[0]]
        name = formulation.partners[empty_rows[0]].name
        raise ModelError(f"{row.name} has no variables, and its partner {name} is not fixed. Fix {name}.")


def _check_unpaired_rows(formulation: Formulation, rows: list[Row]) -> None:
    wrong = [row for row in rows if row.sense != EQUAL]
    if wrong:
        kind = "=N= row" if all(row.sense == FREE for row in wrong) else "inequality"
        advice = "Pair each with a variable." if formulation.type == "MCP" else "A CNS has only =E= rows."
        raise ModelError(f"an unpaired {kind} is not allowed: {some(row.name for row in wrong)}. {advice}")


def _not_square(formulation: Formulation, rows: list[Row], variables: list[Any]) -> ModelError:
    row_names = some(row.name for row in rows) or "none"
    variable_names = some(variable.name for variable in variables) or "none"
    advice = "Fix a variable or add an equation." if len(variables) > len(rows) else "Free a variable or drop a row."
    return ModelError(
        f"the {formulation.type} is not square. Unpaired rows, {len(rows)}: {row_names}. "
        f"Unpaired variables that are not fixed, {len(variables)}: {variable_names}. {advice}"
    )
