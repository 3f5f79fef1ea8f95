"""Write solve statements as Python, and the problems that they solve."""

from typing import NamedTuple

from equimod.gams.transcriber import tree
from equimod.gams.transcriber.functions import RESULT_OPTIONS
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.writing.names import Names
from equimod.gams.transcriber.writing.python_code import call
from equimod.gams.transcriber.writing.text_code import doc_argument


class Setting(NamedTuple):
    """An option that a statement sets, for all models or for one."""

    name: str
    value: float | None
    """The value if it is a literal number, and otherwise None."""


def setting_of(statement: tree.Statement) -> Setting | None:
    if isinstance(statement, tree.Option):
        return Setting(statement.name, statement.value)
    if isinstance(statement, tree.Assignment) and statement.target.symbol.kind == tree.MODEL:
        value = statement.value.value if isinstance(statement.value, tree.Number) else None
        return Setting(statement.target.suffix, value)
    return None


def _can_change_a_result(setting: Setting, *, has_mip: bool) -> bool:
    match setting.name:
        case "iterlim":  # only a limit of zero counts, and a value that is worked out may be zero
            return not setting.value
        case "optcr":
            return has_mip
        case "solveopt":  # 1 is merge, the default
            return setting.value != 1
        case "savepoint":
            return setting.value != 0
    return False


def options_in_effect(program: GamsProgram) -> set[str]:
    """Those of RESULT_OPTIONS that can change what this program does, or that it reads."""
    statements = list(tree.all_within(program.statements))
    has_mip = any(isinstance(each, tree.Solve) and each.type == "MIP" for each in statements)
    options = set()
    for setting in map(setting_of, statements):
        if setting and _can_change_a_result(setting, has_mip=has_mip):
            options.add(setting.name)
    for symbol in program.symbols.values():
        if symbol.kind == tree.MODEL:
            options |= symbol.attributes_read.intersection(RESULT_OPTIONS)
    return options


def _member(member: tree.Member, solve: tree.Solve, names: Names) -> str:
    """An equation, or its pair with a variable. As in GAMS, only an MCP or an MPEC takes notice of pairs."""
    equation = member.equation
    variable = member.variable
    if equation.definition is None:
        raise solve.place.error(f"the equation {equation.name} of {solve.model.name} is never defined")
    if variable is None or solve.type not in ("MCP", "MPEC"):
        return names.of(equation)
    if variable.domain is None:
        variable.domain = (None,) * equation.dimension
    if variable.dimension != equation.dimension:
        raise solve.model.place.error(f"the pair {equation.name}.{variable.name} has unequal numbers of indices")
    sign = "-" if member.negated else ""
    return f"({sign}{names.of(equation)}, {names.of(variable)})"


def _problem(solve: tree.Solve, names: Names) -> str:
    if not solve.model.members:
        raise solve.place.error(f"the model {solve.model.name} has no equations")
    arguments = [_member(member, solve, names) for member in solve.model.members]
    if solve.objective:
        arguments.append(f"{solve.direction}={names.of(solve.objective)}")
    if solve.relax:
        arguments.append("relax=True")
    kind = "gams.EMP" if solve.type == "EMP" else f"em.{solve.type}"
    return call(kind, *arguments, *doc_argument(solve.model.text))


class _Problem(NamedTuple):
    name: str
    first_solve: tree.Solve


class SolveWriter:
    """GAMS gives the type and the objective in each solve, and equimod gives them in the problem.

    So each way in which a model is solved becomes a problem of its own. The first of them has the
    model's name, and holds the model's attributes.
    """

    def __init__(self, program: GamsProgram, names: Names) -> None:
        self._names = names
        self._problems: dict[tuple[object, ...], _Problem] = {}
        self.options = options_in_effect(program)
        self.solved_models: set[tree.DeclaredSymbol] = set()

    def _problem_name(self, solve: tree.Solve) -> str:
        model = solve.model
        way = (model, solve.type, solve.direction, solve.objective, solve.relax)
        if way not in self._problems:
            if model in self.solved_models:
                name = self._names.made_up(way, f"{model.name}_{solve.type.lower()}")
            else:
                name = self._names.attribute(model)
            self._problems[way] = _Problem(name, solve)
            self.solved_models.add(model)
        return self._problems[way].name

    def solve(self, solve: tree.Solve) -> str:
        """A plain `study.solve`, unless the program relies on something that only `gams.solve` does."""
        model = solve.model
        problem = f"m.{self._problem_name(solve)}"
        holds_attributes = problem == self._names.of(model)
        is_generated_ahead = model.economy and (model.economy.is_generated_ahead or model.economy.given)
        uses_attributes = model.attributes_read or (model.assignments and not holds_attributes)
        if not (is_generated_ahead or uses_attributes or self.options or solve.type == "EMP"):
            return f"study.solve({problem})"
        arguments = ["study", problem]
        if model.attributes_read & {"modelstat", "solvestat"}:  # the program deals with a failure itself
            arguments.append("go_on=True")
        if not holds_attributes:
            arguments.append(f"attributes={self._names.of(model)}")
        return call("gams.solve", *arguments)

    def problems(self) -> list[str]:
        """A line for each problem that has been solved. Those of MPSGE are written with their economies."""
        return [
            f"m.{problem.name} = {_problem(problem.first_solve, self._names)}"
            for problem in self._problems.values()
            if not problem.first_solve.model.economy
        ]
