"""Which of a problem's solutions is wanted: the conditions that `problem.require` states."""

from dataclasses import dataclass, replace

from equimod.compiler.evaluate import Evaluator
from equimod.errors import ModelError, some
from equimod.instances.compiled import Compiled
from equimod.instances.instance import Instance
from equimod.language.equations import Row
from equimod.language.relations import GREATER, LESS, Relation
from equimod.numerics.arrays import Floats

_NAMED = 4
"""How many of a condition's variables a message names."""


@dataclass(frozen=True)
class _Symbol:
    """Stands in for the equation of a row that was made from a condition."""

    name: str


def _holds(condition: Relation, evaluate: Evaluator, tolerance: float) -> bool:
    """To the tolerance, against the size of its sides. A side that is NaN fails, and equal infinities pass."""
    left, right = evaluate(condition.left), evaluate(condition.right)
    allowed = tolerance * (abs(left) + abs(right))
    too_low = condition.sense != LESS and not left >= right - allowed
    too_high = condition.sense != GREATER and not left <= right + allowed
    return left == right or not (too_low or too_high)


def unmet(instance: Instance, x: Floats, tolerance: float) -> list[Relation]:
    """The conditions that do not hold at x."""
    conditions = instance.compiled.formulation.conditions
    if not conditions:
        return []
    evaluate = instance.evaluator(x)
    return [condition for condition in conditions if not _holds(condition, evaluate, tolerance)]


def ruled_out_by_the_data(instance: Instance, tolerance: float) -> list[Relation]:
    """The conditions without variables that do not hold, so that no solution can be wanted."""
    conditions = instance.compiled.conditions_on_data
    return [condition for condition in conditions if not _holds(condition, Evaluator(), tolerance)]


def described(instance: Instance, condition: Relation, x: Floats) -> str:
    """A broken condition in the user's words, or else as a formula, with the values of its sides."""
    evaluate = instance.evaluator(x)
    figures = f"{evaluate(condition.left):.6g} {condition.sense} {evaluate(condition.right):.6g} is false"
    if variables := condition.variables():
        figures += f", in {some(map(str, variables), _NAMED)}"
    words = condition.doc or f"{condition.left} {condition.sense} {condition.right}"
    return f'"{words}" ({figures})'


def _compiled_with_conditions(compiled: Compiled) -> Compiled:
    """It has no stated type, so that GAMS's matching rules do not refuse the added rows."""
    formulation = compiled.formulation
    conditions = [condition for condition in formulation.conditions if condition.variables()]
    rows = [Row(_Symbol("a condition"), None, each.left, each.sense, each.right) for each in conditions]
    partners = formulation.partners + [None] * len(rows)
    extended = replace(formulation, type="", rows=formulation.rows + rows, partners=partners, conditions=())
    return Compiled(extended, compiled.model, compiled.name)


def with_conditions_as_rows(instance: Instance) -> Instance:
    """The problem with its conditions as constraints, which lead a method to a solution that is wanted."""
    compiled = instance.compiled
    if compiled.guided is None:
        compiled.guided = _compiled_with_conditions(compiled)
    if others := compiled.guided.variables[len(compiled.variables) :]:
        raise ModelError(f"a condition of {compiled.name} has {some(v.name for v in others)}, which its equations lack")
    return Instance(compiled.guided).starting_at(instance.start)
