"""Which sectors and markets of an economy do not balance."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from equimod.general_equilibrium.accounts import Accounts
from equimod.instances.checking import check_levels
from equimod.instances.compiled import compile_problem
from equimod.instances.instance import Instance
from equimod.language.equations import Row

_Evaluate = Callable[[Any], float]


def _is_excused(variable: Any, gap_is_positive: bool, accounts: Accounts, evaluate: _Evaluate) -> bool:
    """Whether the variable that a row is paired with lets it be out of balance.

    One at its lower bound, such as an idle sector, allows a positive gap. A fixed one drops its row, except
    that the market of a fixed price must still clear.
    """
    if variable is None:
        return False
    is_at_bound = variable.lb is not None and evaluate(variable) <= variable.lb
    if is_at_bound and gap_is_positive:
        return True
    return bool(variable.fixed) and id(variable) not in accounts.markets


def _described(row: Row, variable: Any, left: float, right: float, accounts: Accounts) -> str:
    name = row.symbol.name
    is_derived = name in accounts.equations
    if is_derived and name.startswith("profit_"):
        sides = f"sector {variable.name}: costs {left:.8g}, revenue {right:.8g}"
    elif is_derived and name.startswith("market_"):
        sides = f"market {variable.name}: supply {left:.8g}, demand {right:.8g}"
    else:
        sides = f"the row {row.name}: left side {left:.8g}, right side {right:.8g}"
    return f"{sides}, a gap of {left - right:.6g}"


def _unbalanced_budgets(accounts: Accounts, evaluate: _Evaluate, tolerance: float) -> Iterator[str]:
    for income in accounts.incomes:
        earned = evaluate(income)
        spent = evaluate(accounts.spending[id(income)])
        if abs(earned - spent) > tolerance * max(abs(earned), spent):
            yield f"consumer {income.name}: income {earned:.8g}, demands worth {spent:.8g}"


def imbalances(economy: Any, accounts: Accounts, tolerance: float) -> list[str]:
    """A line for each row that fails, and then for each consumer whose budget could be the cause."""
    instance = Instance(compile_problem(economy))
    with np.errstate(all="ignore"):
        checked = check_levels(instance, instance.start, tolerance)
    allowances = checked.verdict.rows.allowed[1:]  # the first is the objective's
    evaluate = instance.evaluator(instance.start)
    formulation = instance.compiled.formulation

    lines = []
    for row, variable, allowed in zip(formulation.rows, formulation.partners, allowances):
        left = evaluate(row.left)
        right = evaluate(row.right)
        is_balanced = abs(left - right) <= allowed
        if not (is_balanced or _is_excused(variable, left > right, accounts, evaluate)):
            lines.append(_described(row, variable, left, right, accounts))
    if lines:
        lines += _unbalanced_budgets(accounts, evaluate, tolerance)
    return lines
