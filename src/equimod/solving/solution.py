"""A checked solution, with GAMS's LOWER, LEVEL, UPPER and MARGINAL for every row and variable."""

from functools import cached_property
from typing import Any

import numpy as np

from equimod.compiler.internals import write_levels
from equimod.errors import ModelError
from equimod.language.equations import Equation, Row, labels
from equimod.listings.report import Block, Frames, SolveReport
from equimod.listings.writer import solve_text
from equimod.numeric.arrays import Floats, Indices
from equimod.solving.checking import Checked
from equimod.solving.instance import Instance

_BROKEN = 1e-6


class Solution:
    """What `solve` found. It does not change when the model does. `print` shows its listing."""

    status = "solved"

    def __init__(self, name: str, instance: Instance, checked: Checked, iterations: int, seconds: float) -> None:
        self._instance, self._checked = instance, checked
        self._statement = instance.compiled.statement
        self._sign = -1.0 if self._statement.maximize else 1.0
        self.name, self.type = name, instance.type
        self.method, self.restarted = checked.candidate.method, checked.candidate.restarted
        self.residual, self.iterations, self.seconds = checked.residual, iterations, seconds
        self.objective = None if self._statement.objective is None else self._sign * float(checked.values[0]) + 0.0

    @property
    def variables(self) -> Frames:
        """A DataFrame of lower, level, upper and marginal for each variable, by its name."""
        return self.report.variables

    @property
    def equations(self) -> Frames:
        """The same for each equation."""
        return self.report.equations

    @property
    def notes(self) -> list[str]:
        return list(self.report.notes)

    def restore(self) -> None:
        """Write the levels into the model."""
        write_levels(self._instance.compiled.variables, self._checked.candidate.x)

    def marginal(self, entry: Any) -> float:
        """The marginal of one variable, such as `m.x["a"]`, or of one row, such as `m.supply["a"]`."""
        entry = entry[None] if isinstance(entry, Equation) else entry
        if (place := self._instance.compiled.place.get(id(entry))) is not None:
            return float(self._marginals[1][place])
        key = (id(entry.symbol), entry.index) if isinstance(entry, Row) else None
        if key is None and not entry.is_indexed():
            key = id(entry.parent_component()), entry.index()
        if key is None or key not in self._row_places:
            raise ModelError(f"{entry.name} is not one row or one variable of {self.name}")
        return float(self._marginals[0][self._row_places[key]])

    @cached_property
    def _row_places(self) -> dict[tuple[int, Any], int]:
        places = [((id(row.symbol), row.index), k) for k, row in enumerate(self._statement.rows, 1)]
        return dict(reversed(places))

    @cached_property
    def _written_signs(self) -> Floats:
        """What turns each F into the row's left side minus its right."""
        return np.array([1.0, *(-1.0 if row.negated else 1.0 for row in self._statement.rows)])

    @cached_property
    def _marginals(self) -> tuple[Floats, Floats]:
        """By row and by variable."""
        instance, compiled = self._instance, self._instance.compiled
        x, multipliers = self._checked.candidate.x, self._checked.candidate.multipliers
        if self.objective is not None and multipliers is not None:
            with np.errstate(all="ignore"):
                costs = instance.whole().gradient(x, np.append(1.0, -multipliers[1:]))
            return self._sign * multipliers * self._written_signs + 0.0, self._sign * costs + 0.0
        by_row, by_variable = np.zeros(len(instance.row_lower)), np.zeros(len(x))
        rows, variables = compiled.pair_rows, np.arange(len(compiled.pair_rows))
        if instance.selection.square and self.type == "MCP" and len(instance.selection.constraints):
            # GAMS matches unpaired rows with unpaired variables in their order.
            order = np.concatenate([variables[:0], *(places for *_, places in compiled.declared)])
            single = order[np.isin(order, instance.selection.free[len(instance.selection.live) :])]
            rows, variables = (
                np.append(rows, instance.selection.constraints[: len(single)]),
                np.append(variables, single),
            )
        by_row[rows], by_variable[variables] = x[variables], self._checked.values[rows]
        return by_row, by_variable

    def _equation_blocks(self) -> list[Block]:
        instance, signs, f = self._instance, self._written_signs, self._checked.values
        function = instance.whole()
        constants = function.constants()
        levels = f - constants
        if instance.endless is not None:
            function.load(np.where(np.isinf(instance.inputs), 0.0, instance.inputs))
            levels[instance.endless] = (function.values(self._checked.candidate.x) - function.constants())[
                instance.endless
            ]
        limits = [
            signs * np.where(np.isinf(limit), limit, limit - constants)
            for limit in (instance.written_lower, instance.written_upper)
        ]
        lower, upper = np.minimum(*limits) + 0.0, np.maximum(*limits) + 0.0
        broken = (f < instance.written_lower - _BROKEN) | (f > instance.written_upper + _BROKEN)
        flags = np.where(broken, "REDEF", "")
        hidden = {id(row) for _, row in self._statement.stand_ins}
        groups: dict[int, list[int]] = {}
        for k, row in enumerate(self._statement.rows, 1):
            if id(row) not in hidden and self._row_places[id(row.symbol), row.index] == k:
                groups.setdefault(id(row.symbol), []).append(k)
        blocks = []
        for places in groups.values():
            rows = [self._statement.rows[k - 1] for k in places]
            columns = lower, signs * levels + 0.0, upper, self._marginals[0]
            blocks.append(_block(rows[0].symbol, [row.index for row in rows], np.array(places), columns, flags))
        return blocks

    @cached_property
    def report(self) -> SolveReport:
        """The solution in the form that a listing is written from and read into."""
        instance, x = self._instance, self._checked.candidate.x
        with np.errstate(all="ignore"):
            equations = self._equation_blocks()
            columns = instance.lower, x + 0.0, instance.upper, self._marginals[1]
        variables = [_block(*each, columns, np.full(len(x), "")) for each in instance.compiled.declared]
        notes = []
        if self.restarted:
            notes.append("found after a restart from another point: there may be another solution nearer the start")
        exact = self.objective is None or (instance.compiled.recording.tape.is_linear and self.type != "MPEC")
        objective = self._statement.objective
        return SolveReport(
            name=self.name,
            type=self.type,
            model_status=16 if self.type == "CNS" else 1 if exact else 2,
            method=self.method,
            objective=self.objective,
            objective_name=objective.name if hasattr(objective, "parent_component") else "",
            direction="" if objective is None else "MAXIMIZE" if self._statement.maximize else "MINIMIZE",
            residual=self.residual,
            iterations=self.iterations,
            notes=tuple(notes),
            equations=Frames(equations),
            variables=Frames(variables),
        )

    def __str__(self) -> str:
        return solve_text(self.report)

    def __repr__(self) -> str:
        return f"<Solution {self.name}: {self.type} solved by {self.method}, residual {self.residual:.1e}>"


def _block(symbol: Any, indices: list[Any], places: Indices, columns: tuple[Floats, ...], flags: Any) -> Block:
    values = np.column_stack([column[places] for column in columns])
    return Block(symbol.name, symbol.doc or "", [labels(index) for index in indices], values, flags[places].tolist())
