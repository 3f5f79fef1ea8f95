"""Who owns each variable and each row of an EMP model, by the clauses of its info file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from equimod.compiler.nodes import variables_in
from equimod.errors import ModelError, some
from equimod.gams.runtime.emp.info_file import Clause, Name, clauses
from equimod.gams.runtime.emp.names import Symbols
from equimod.language.equations import Row

_AGENT_KEYWORDS = ("min", "max", "vi", "dualequ")
"""Each clause with one of these makes one agent."""


@dataclass(eq=False)
class EmpAgent:
    """One that optimises, or with no objective a variational inequality."""

    objective: Any = None
    maximizes: bool = False
    variables: list[Any] = field(default_factory=list)
    constraints: list[Row] = field(default_factory=list)
    functions: dict[int, Row] = field(default_factory=dict)
    """Of a variational inequality: the F of a variable, by its `id`. The other variables have F = 0."""
    takes_the_rest: bool = False
    """Whether it has the variables in its rows that nobody names."""

    @property
    def name(self) -> str:
        if self.objective is None:
            return "a vi"
        direction = "max" if self.maximizes else "min"
        return f"{direction} {self.objective.name}"


class Multiplier(NamedTuple):
    """A variable that stands for a row's marginal."""

    variable: Any
    row: Row
    sign: int
    """1 if it is the marginal, and -1 if it is the negative of that."""


def is_fixed(variable: Any) -> bool:
    return bool(variable.fixed or (variable.lb is not None and variable.lb == variable.ub))


def variables_of(rows: Iterable[Row]) -> list[Any]:
    seen: set[int] = set()
    return [variable for row in rows for side in row.sides for variable in variables_in(side, seen)]


def _two_by_two(clause: Clause) -> Iterator[tuple[Name, Name]]:
    if len(clause.names) % 2:
        raise ModelError(f"{clause.keyword} in the EMP info file takes pairs, and {clause.names[-1]} has no partner")
    return zip(clause.names[::2], clause.names[1::2])


def _require_the_right_objective(keywords: list[str], objective: Any) -> None:
    is_bilevel = "bilevel" in keywords
    is_equilibrium = "equilibrium" in keywords
    takes_no_objective = is_equilibrium or ("vi" in keywords and not is_bilevel)
    if takes_no_objective and objective is not None:
        raise ModelError("an EMP equilibrium or vi is solved without an objective in the solve statement")
    if not takes_no_objective and objective is None:
        raise ModelError("an EMP solve with no objective needs equilibrium or vi in the file %emp.info%")
    has_optimisers = "min" in keywords or "max" in keywords
    if has_optimisers and not (is_equilibrium or is_bilevel):
        raise ModelError("in the EMP info file, agents that optimise must follow equilibrium or bilevel")


def _require_supported(clause: Clause) -> None:
    """For the clauses that assign nothing: `equilibrium` stands alone, and `modeltype` has one of three words."""
    words = [str(name).lower() for name in clause.names]
    if clause.keyword == "equilibrium":
        is_supported = not words
    else:
        is_supported = len(words) == 1 and words[0] in ("mcp", "nlp", "mpec")
    if not is_supported:
        raise ModelError(f"EMP's {clause.keyword} {' '.join(words[:3])} is not supported")


class Ownership:
    """The agents of a model. Every row, and every variable that is not fixed, has exactly one owner.

    `objective` is that of the solve statement, or None. It belongs to the leader of a bilevel problem, and otherwise
    to one agent that has all that the file does not name.
    """

    def __init__(self, model: Any, rows: list[Row], info: str, objective: Any, *, maximizes: bool) -> None:
        self._rows = rows
        self._variables = variables_of(rows)
        self._symbols = Symbols(model, rows, self._variables)
        self._owners: dict[int, str] = {}
        """The name of the owner of each row and variable that has one so far, by its `id`."""
        self._main = EmpAgent(objective, maximizes)
        """The agent of the solve statement. It takes part only if it has an objective."""
        self.agents: list[EmpAgent] = []
        """All but the leader."""
        self.leader: EmpAgent | None = None
        self.dual_variables: dict[Row, Multiplier] = {}
        """Those of the model's own variables that `dualvar` makes multipliers."""

        found = clauses(info, set(self._symbols.by_name))
        self.is_annotated = bool(found)
        keywords = [clause.keyword for clause in found]
        _require_the_right_objective(keywords, objective)
        if objective is not None and "bilevel" not in keywords:
            self._claim([objective], self._main.name)
        for clause in found:
            self._read(clause)
        if self.leader:
            self._owners.setdefault(id(objective), self._main.name)
        self._fill_in_stars()
        self._share_out_the_rest(keywords)

    def _claim(self, things: Iterable[Any], owner: str) -> list[Any]:
        """Note the owner of these rows or variables, and give them as a list. A second owner is an error."""
        claimed = list(things)
        for thing in claimed:
            if id(thing) in self._owners:
                message = f"{thing.name} belongs both to {self._owners[id(thing)]} and to {owner}."
                if isinstance(thing, Row):
                    message += " For a constraint that several share, use em.Game."
                raise ModelError(message)
            self._owners[id(thing)] = owner
        return claimed

    def _unclaimed(self, things: Iterable[Any]) -> list[Any]:
        return [thing for thing in things if id(thing) not in self._owners]

    def _take(self, agent: EmpAgent, name: Name) -> None:
        """Give an agent the rows of an equation as constraints, or the entries of a variable."""
        if name.symbol == "*":
            agent.takes_the_rest = True
            return
        own = agent.constraints if self._symbols.is_equation(name) else agent.variables
        new = (each for each in self._symbols.entries(name) if each is not agent.objective)
        own += self._claim(new, agent.name)

    def _pair(self, agent: EmpAgent, equation: Name, variable: Name) -> None:
        """Give a variational inequality a variable, with an equation as its F."""
        for row, partner in self._symbols.pairs(equation, variable):
            self._claim([row, partner], agent.name)
            agent.variables.append(partner)
            agent.functions[id(partner)] = -row if equation.is_flipped else row

    def _optimiser(self, clause: Clause) -> EmpAgent:
        """The first name is its objective, and the others are its variables and constraints."""
        first = clause.names[0] if clause.names else Name("*")
        is_variable = first.symbol != "*" and not self._symbols.is_equation(first)
        objectives = self._symbols.entries(first) if is_variable else []
        if len(objectives) != 1:
            raise ModelError(f"{clause.keyword} {first} in the EMP info file must name one variable of the model")
        agent = EmpAgent(objectives[0], maximizes=clause.keyword == "max")
        self._claim(objectives, agent.name)
        for name in clause.names[1:]:
            self._take(agent, name)
        return agent

    def _variational_inequality(self, clause: Clause) -> EmpAgent:
        """An equation that a variable follows is its F. The other equations are constraints."""
        agent = EmpAgent()
        names = list(clause.names)
        while names:
            name = names.pop(0)
            if self._symbols.is_equation(name) and names and not self._symbols.is_equation(names[0]):
                self._pair(agent, name, names.pop(0))
            else:
                self._take(agent, name)
        return agent

    def _dual_equations(self, clause: Clause) -> EmpAgent:
        """`dualequ` is a variational inequality with no constraints."""
        agent = EmpAgent()
        for equation, variable in _two_by_two(clause):
            self._pair(agent, equation, variable)
        return agent

    def _read_dual_variables(self, clause: Clause) -> None:
        for variable, equation in _two_by_two(clause):
            sign = -1 if equation.is_flipped else 1
            for row, dual in self._symbols.pairs(equation, variable):
                self._claim([dual], f"the dualvar of {row.name}")
                self.dual_variables[row] = Multiplier(dual, row, sign)

    def _read(self, clause: Clause) -> None:
        match clause.keyword:
            case "min" | "max":
                self.agents.append(self._optimiser(clause))
            case "vi":
                self.agents.append(self._variational_inequality(clause))
            case "dualequ":
                self.agents.append(self._dual_equations(clause))
            case "dualvar":
                self._read_dual_variables(clause)
            case "bilevel":
                self.leader = self._main
                for name in clause.names:
                    self._take(self.leader, name)
            case _:
                _require_supported(clause)

    def _fill_in_stars(self) -> None:
        """Give each agent with a `*` the variables in its constraints that the file does not name."""
        loose = {id(variable) for variable in self._unclaimed(self._variables) if not is_fixed(variable)}
        for agent in self.agents:
            if not agent.takes_the_rest:
                continue
            used = variables_of(agent.constraints)
            agent.variables += self._claim((variable for variable in used if id(variable) in loose), agent.name)
            # What is left is fixed. Several may use it, and its marginal is that of the first.
            agent.variables += self._claim(self._unclaimed(used), agent.name)

    def _default_owner(self, keywords: list[str]) -> EmpAgent | None:
        """The agent of the solve statement, or else a lone `vi` outside an equilibrium."""
        if self._main.objective is not None:
            return self._main
        if keywords.count("vi") == 1 and "equilibrium" not in keywords:
            kinds = [word for word in keywords if word in _AGENT_KEYWORDS]
            return self.agents[kinds.index("vi")]
        return None

    def _share_out_the_rest(self, keywords: list[str]) -> None:
        """Give what has no owner yet to the default one. If there is none, only fixed variables may be left."""
        rows = self._unclaimed(self._rows)
        variables = self._unclaimed(self._variables)
        owner = self._default_owner(keywords)
        if owner is None:
            left = [*rows, *(variable for variable in variables if not is_fixed(variable))]
            if left:
                raise ModelError(f"the EMP info file gives these to no agent: {some(each.name for each in left)}")
            return
        owner.constraints += rows
        owner.variables += variables
        if owner is self._main and not self.leader:
            self.agents.append(owner)
