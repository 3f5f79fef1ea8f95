"""A checked solution, with GAMS's LOWER, LEVEL, UPPER and MARGINAL for every row and variable."""

import html
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from equimod.compiler.internals import write_levels
from equimod.errors import ModelError
from equimod.formats.listings.report import MARGINAL, Block, Frames, SolveReport
from equimod.formats.listings.writer import solve_text
from equimod.instances.checking import Checked
from equimod.instances.compiled import Entries
from equimod.instances.instance import Instance
from equimod.language.equations import Equation, Row, labels
from equimod.language.model import Model, listed_name
from equimod.notes import Note
from equimod.numerics.arrays import Floats, Indices, Mask
from equimod.numerics.verdict.optimality import reduced_costs
from equimod.solving.diagnosis.notes import cautions
from equimod.solving.row_listing import listed_rows
from equimod.solving.ties import least_multipliers

# GAMS's numbers for the status of a model.
_OPTIMAL = 1
_LOCALLY_OPTIMAL = 2
_INTEGER_SOLUTION = 8
_SOLVED = 16

_PICKLED = "name type method restarted residual iterations seconds objective gap cautions report".split()

_RowKey = tuple[int, Any]
"""The `id` of a row's symbol, and its index."""


class Marginals(NamedTuple):
    by_row: Floats
    by_variable: Floats


class Solution:
    """What `solve` found. It does not change when the model does. `print` shows its listing."""

    # Most solves of a sweep are never listed, so marginals, notes and the report are worked out on first use.
    # Throughout, adding 0.0 turns -0.0 into 0.0.

    status = "solved"

    def __init__(self, name: str, instance: Instance, checked: Checked, iterations: int, seconds: float) -> None:
        candidate = checked.candidate
        formulation = instance.compiled.formulation
        self.instance = instance
        self.checked = checked
        self.candidate = candidate
        self.row_values = checked.values
        self.holds_fixed = instance.compiled.holds_fixed
        self._formulation = formulation
        self.sign = -1.0 if formulation.maximize else 1.0
        """What turns the objective that was minimised into the user's."""

        self.name = name
        self.type = instance.type
        self.method = candidate.method
        self.restarted = candidate.restarted
        self.residual = checked.verdict.residual
        self.iterations = iterations
        self.seconds = seconds

        self.objective: float | None = None
        if formulation.objective is not None:
            self.objective = self.sign * float(checked.values[0]) + 0.0
        self.gap: float | None = None
        """Of a MIP, or an MPEC with a bound: the share by which the objective may fall short of the best possible."""
        if candidate.gap:
            self.gap = candidate.gap.share
        elif self.type == "MIP":
            self.gap = 0.0

    @property
    def variables(self) -> Frames:
        """A DataFrame of lower, level, upper and marginal for each variable, by its name."""
        return self.report.variables

    @property
    def equations(self) -> Frames:
        """The same for each equation."""
        return self.report.equations

    @property
    def notes(self) -> list[Note]:
        """What the listing says of the solution, beside its numbers."""
        notes = []
        if self.restarted:
            notes.append(
                Note(
                    "restarted",
                    "found after a restart from another point: there may be another solution nearer the start",
                )
            )
        notes += self.cautions
        notes += *self._formulation.notes, *self.instance.notes
        if (gap := self.candidate.gap) and gap.share:
            notes.append(
                Note("gap", f"the best possible objective is {self.sign * gap.bound:.8g}, a gap of {gap.share:.3g}")
            )
        return notes

    @cached_property
    def cautions(self) -> list[Note]:
        """Signs that this solves the model as written, and not as it was meant. They are looked for on first use."""
        return [*self._formulation.cautions, *self.checked.doubts, *cautions(self.instance, self.checked)]

    def restore(self) -> None:
        """Write the levels into the model."""
        write_levels(self.instance.compiled.variables, self.candidate.x)
        model = self.instance.compiled.model
        if isinstance(model, Model):
            model._remember_solve(lambda: self.report, self.instance.compiled)

    def marginal(self, entry: Any) -> float:
        """The marginal of one variable, such as `m.x["a"]`, or of one row, such as `m.supply["a"]`."""
        if isinstance(entry, Equation):
            entry = entry[None]
        place = self.instance.compiled.place.get(id(entry))
        if place is not None:
            return float(self.marginals.by_variable[place])
        key = _row_key(entry)
        if key is None or key not in self._row_places:
            raise ModelError(f"{entry.name} is not one row or one variable of {self.name}")
        return float(self.marginals.by_row[self._row_places[key]])

    @cached_property
    def _row_places(self) -> dict[_RowKey, int]:
        """Where several rows have one key, it stands for the first."""
        places: dict[_RowKey, int] = {}
        for k, row in enumerate(self._formulation.rows, 1):
            places.setdefault((id(row.symbol), row.index), k)
        return places

    @cached_property
    def written_signs(self) -> Floats:
        """What turns each F into the row's left side minus its right."""
        return np.array([1.0, *(-1.0 if row.negated else 1.0 for row in self._formulation.rows)])

    @cached_property
    def multipliers(self) -> Floats:
        """By row: the change in the objective that is minimised, per unit of the row's bound."""
        multipliers = np.zeros(len(self.row_values))
        rows = self.instance.selection.rows
        if self.candidate.answer is not None:
            multipliers[rows] = self._of_the_answer[1 : 1 + len(rows)]
        return multipliers

    @cached_property
    def _of_the_answer(self) -> Floats:
        """The multipliers of the program that was solved."""
        answer = self.candidate.answer
        assert answer is not None
        program = self.instance.program()  # which loads this solve's parameters, since later solves share the function
        if self.candidate.keeps_multipliers or answer.verdict.optimality is None:
            return answer.multipliers
        with np.errstate(all="ignore"):
            return least_multipliers(answer, program, answer.verdict.optimality.tolerance)

    @cached_property
    def marginals(self) -> Marginals:
        """As GAMS lists them. Derived conditions get those of the model that they were derived from."""
        is_optimum = self.objective is not None and (self.candidate.answer or not len(self.instance.selection.free))
        marginals = self._marginals_of_an_optimum() if is_optimum else self._marginals_of_a_system()
        if reported := self._formulation.reported:
            evaluate = self.instance.evaluator(self.candidate.x)
            for row, marginal in reported.row_marginals.items():
                marginals.by_row[self._row_places[row]] = evaluate(marginal) + 0.0
            for variable, marginal in reported.variable_marginals:
                marginals.by_variable[self.instance.compiled.place[id(variable)]] = evaluate(marginal) + 0.0
        return marginals

    def _marginals_of_an_optimum(self) -> Marginals:
        """A row's is its multiplier, and a variable's is its reduced cost."""
        instance = self.instance
        answer = self.candidate.answer
        with np.errstate(all="ignore"):
            costs = reduced_costs(instance.whole_program(), self.candidate.x, self.multipliers)
            if answer is not None and instance.compiled.recording.tape.has_kinks:
                # On a kink the slope is any between those of its sides, and the answer's multipliers say which.
                free = instance.selection.free
                costs[free] = reduced_costs(answer.program, answer.x, self._of_the_answer)[: len(free)]
        return Marginals(self.sign * self.multipliers * self.written_signs + 0.0, self.sign * costs + 0.0)

    def _marginals_of_a_system(self) -> Marginals:
        """In a pair, the row's is the variable's level, and the variable's is the row's F. Others are 0."""
        compiled = self.instance.compiled
        selection = self.instance.selection
        x = self.candidate.x
        rows, variables = compiled.pair_rows, compiled.pair_variables
        if selection.square and self.type == "MCP" and len(selection.constraints):
            # GAMS matches unpaired rows with unpaired variables in their order.
            declared = compiled.declared_places
            unpaired = declared[np.isin(declared, selection.free[len(selection.live) :])]
            rows = np.append(rows, selection.constraints[: len(unpaired)])
            variables = np.append(variables, unpaired)
        by_row = np.zeros(len(self.instance.row_lower))
        by_row[rows] = x[variables]
        by_variable = np.zeros(len(x))
        by_variable[variables] = self.row_values[rows]
        return Marginals(by_row, by_variable)

    @property
    def redefined(self) -> Mask:
        """The rows whose written relation fails, which a variable at its bound allows in an MCP."""
        allowed = self.checked.verdict.rows.allowed
        too_low = self.row_values < self.instance.written_lower - allowed
        too_high = self.row_values > self.instance.written_upper + allowed
        return too_low | too_high

    @property
    def model_status(self) -> int:
        """GAMS's: 1 optimal, 2 locally optimal, 8 an integer solution with a gap, 16 a solved square system."""
        if self.type == "CNS":
            return _SOLVED
        if self.type == "MIP" and self.gap:
            return _INTEGER_SOLUTION
        if self._formulation.reported:
            return _LOCALLY_OPTIMAL
        if self.objective is None:
            return _OPTIMAL
        is_linear = self.type in ("LP", "MIP") or (
            self.instance.compiled.recording.tape.is_linear and self.type == "NLP"
        )
        return _OPTIMAL if is_linear else _LOCALLY_OPTIMAL

    @cached_property
    def _equations(self) -> list[Entries]:
        """The user's equations, without the rows that we added, and with each row once."""
        formulation = self._formulation
        hidden = formulation.hidden | {id(row) for _, row in formulation.auxiliaries}
        names = {id(symbol): symbol.name for symbol in self.instance.compiled.equations}
        groups: dict[str, list[int]] = {}  # by name, since two economies may each derive rows of one equation
        for k, row in enumerate(formulation.rows, 1):
            symbol = id(row.symbol)
            is_hidden = id(row) in hidden or symbol in hidden
            if not is_hidden and self._row_places[symbol, row.index] == k:
                groups.setdefault(names[symbol], []).append(k)
        equations = []
        for places in groups.values():
            rows = [formulation.rows[k - 1] for k in places]
            equations.append(Entries(rows[0].symbol, [row.index for row in rows], np.array(places)))
        return equations

    @cached_property
    def places(self) -> dict[tuple[str, str], Indices]:
        """By "EQU" or "VAR" and name: the compiled problem's row or variable for each line of a block."""
        places = {("EQU", listed_name(each.symbol)): each.places for each in self._equations}
        places |= {("VAR", listed_name(each.symbol)): each.places for each in self.instance.compiled.declared}
        return places

    def _equation_blocks(self) -> list[Block]:
        rows = listed_rows(
            self.instance, self.candidate.x, self.row_values, self.written_signs, holds_fixed=self.holds_fixed
        )
        columns = rows.lower, rows.level, rows.upper, self.marginals.by_row
        flags = np.where(self.redefined, "REDEF", "")
        return [_block(entries, columns, flags) for entries in self._equations]

    def _variable_blocks(self) -> list[Block]:
        """A variable that a hook held for this solve only is listed with its own bounds."""
        instance = self.instance
        lower, upper = instance.lower.copy(), instance.upper.copy()
        for k, own in instance.own_bounds_of_held.items():
            lower[k], upper[k] = own
        columns = lower, self.candidate.x + 0.0, upper, self.marginals.by_variable
        no_flags = np.full(len(lower), "")
        return [_block(entries, columns, no_flags) for entries in instance.compiled.declared]

    @cached_property
    def report(self) -> SolveReport:
        """The solution in the form that a listing is written from and read into."""
        with np.errstate(all="ignore"):
            equations = self._equation_blocks()
            variables = self._variable_blocks()
        objective = self._formulation.objective
        direction = "MAXIMIZE" if self._formulation.maximize else "MINIMIZE"
        return SolveReport(
            name=self.name,
            type=self.type,
            model_status=self.model_status,
            method=self.method,
            objective=self.objective,
            objective_name=listed_name(objective) if hasattr(objective, "parent_component") else "",
            direction="" if objective is None else direction,
            residual=self.residual,
            iterations=self.iterations,
            gap=self.gap,
            notes=tuple(self.notes),
            equations=Frames(equations),
            variables=Frames(variables),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle has the figures, and not the model, whose rules may be local functions."""
        state = {name: getattr(self, name) for name in _PICKLED}
        return _detached, (), state | {"_notes": self.notes}

    def __copy__(self) -> "Solution":
        return self  # it does not change

    def __str__(self) -> str:
        return solve_text(self.report)

    def __repr__(self) -> str:
        return f"<Solution {self.name}: {self.type} solved by {self.method}, residual {self.residual:.1e}>"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self)[1:-1])}</p>{self.variables._repr_html_()}"


def _detached() -> "DetachedSolution":
    return DetachedSolution.__new__(DetachedSolution)


class DetachedSolution(Solution):
    """A solution that has come out of a pickle. It knows its variables and rows only by name."""

    _notes: list[Note]

    @property
    def notes(self) -> list[Note]:
        return self._notes

    @property
    def model_status(self) -> int:
        return self.report.model_status or 0

    def restore(self) -> None:
        raise ModelError(
            "a solution from a pickle has no model. To put it in one, use em.solve(problem, start=solution)"
        )

    def marginal(self, entry: Any) -> float:
        if isinstance(entry, Equation):
            entry = entry[None]
        if isinstance(entry, Row):
            symbol, index = entry.symbol, entry.index
        else:
            symbol, index = entry.parent_component(), () if entry.is_indexed() else entry.index()
        for block in *self.variables.blocks, *self.equations.blocks:
            if block.name == listed_name(symbol) and labels(index) in block.labels:
                return float(block.values[block.labels.index(labels(index)), MARGINAL])
        raise ModelError(f"{entry.name} is not one row or one variable of {self.name}")


def _row_key(entry: Any) -> _RowKey | None:
    """Of one of our rows, or of one Pyomo constraint. None for a whole indexed component."""
    if isinstance(entry, Row):
        return id(entry.symbol), entry.index
    if entry.is_indexed():
        return None
    return id(entry.parent_component()), entry.index()


def _block(entries: Entries, columns: tuple[Floats, ...], flags: Any) -> Block:
    """One symbol's lines of a listing, from `columns` and `flags` that cover all rows or all variables."""
    symbol, indices, places = entries
    values = np.column_stack([column[places] for column in columns])
    line_labels = [labels(index) for index in indices]
    return Block(listed_name(symbol), symbol.doc or "", line_labels, values, flags[places].tolist())
