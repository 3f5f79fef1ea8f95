"""A model whose scalars are plain numbers, and which keeps the marginals of its solves."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import pyomo.core as pyo

from equimod.errors import ModelError, suggestion
from equimod.formats.gdx.symbols import Gdx
from equimod.formats.listings.report import LEVEL, LOWER, MARGINAL, UPPER, SolveReport
from equimod.gams.runtime.attributes import Status
from equimod.gams.runtime.draws import GENERATOR_ATTRIBUTE
from equimod.gams.runtime.equations import Equation
from equimod.gams.runtime.records import all_symbols
from equimod.gams.runtime.recycling import take_state
from equimod.gams.runtime.sets import Subset, Universe
from equimod.gams.runtime.tables import Parameter, as_number
from equimod.gams.runtime.variables import WithAttributes
from equimod.language import model as language
from equimod.language.equations import entry_name, labels, pyomo_index
from equimod.language.problems import Problem

_Rule = TypeVar("_Rule", bound=Callable[..., Any])
_ZERO_MARGINAL = 1e-11
"""What is left of a zero marginal. It must not count as true in a condition."""
_COLUMNS_OF_VARIABLES = {"m": MARGINAL}
_COLUMNS_OF_EQUATIONS = {"l": LEVEL, "m": MARGINAL, "lo": LOWER, "up": UPPER}
"""The attributes that are taken from a solve's report. A variable holds its level and bounds itself."""


class _PendingSolve:
    """The latest solve, if its marginals are not yet in the attributes. It is left out of a copy."""

    report: Callable[[], SolveReport] | None = None
    structure: object = None
    """The compiled problem that was solved."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _PendingSolve, ()


class Model(language.Model):
    """An `em.Model` whose equations follow its data at every solve, and which keeps the marginals in `.m`."""

    _equation_class = Equation

    def __init__(self, name: str = "model") -> None:
        super().__init__(name)
        self._universe = Universe()
        self._pending = _PendingSolve()

    def Equation(
        self, *sets: Any, doc: str = "", name: str = "", only: Callable[[Any], Iterable[Any]] | None = None
    ) -> Callable[[_Rule], _Rule]:
        """`only(m)` gives the indices that may have a row, so that the rule need not be tried on all the others."""
        declared = super().Equation(*sets, doc=doc, name=name)

        def declare(rule: _Rule) -> _Rule:
            declared(rule)
            getattr(self, name or rule.__name__).only = only
            return rule

        return declare

    def __setattr__(self, name: str, value: Any) -> None:
        """A scalar takes only numbers, and no other symbol takes one. After the build, no new scalar can be made."""
        if not name.startswith("_"):
            held = self.__dict__.get(name)
            if isinstance(held, float):
                self.__dict__[name] = as_number(value, name)
                return
            if hasattr(held, "ctype") and isinstance(value, int | float):
                raise ModelError(f"{name} is not a scalar: assign to its entries, or to an attribute such as .l")
            if held is None and isinstance(value, int | float | complex):
                value = self._new_scalar(name, value)
        super().__setattr__(name, value)
        self._adopt(value)

    def _new_scalar(self, name: str, value: complex) -> float:
        if self.__dict__.get("_finished"):
            known = (each for each, own in self.__dict__.items() if isinstance(own, float) and each[0] != "_")
            raise ModelError(
                f"the model has no scalar {name}. {suggestion(name, known)} A new one goes in its own file."
            )
        return value if isinstance(value, int) else as_number(value, name)

    def _adopt(self, part: Any) -> None:
        """Give a new symbol's labels their place in the model's order, and a new problem GAMS's attributes."""
        if isinstance(part, Problem):
            for attribute, default in vars(Status()).items():
                setattr(part, attribute, getattr(part, attribute, default))
        elif isinstance(part, pyo.Set) and not part.is_indexed() and part.isfinite():
            self._universe.take(itertools.chain.from_iterable(map(labels, part)))
        elif isinstance(part, Parameter | Subset | WithAttributes):
            domain = part.over if isinstance(part, WithAttributes) else part.domain
            self._universe.take(domain.universe)
            domain.universe = self._universe

    def add_labels(self, *names: str) -> None:
        """Labels that the code names and no set has, so that a GDX file may have them in any letter case."""
        self._universe.take(names)

    def _finish(self) -> None:
        self._finished = True

    def _remember_solve(self, report: Callable[[], SolveReport], structure: object) -> None:
        """Hold on to a solve, whose report is made and written into the attributes only when one of them is read.

        A later solve of the same structure overwrites all of it. So a loop that solves one problem, and reads no
        marginal, never has its reports made.
        """
        if self._pending.structure is not structure:
            self._apply_pending_solves()
        self._pending.report = report
        self._pending.structure = structure

    def _apply_pending_solves(self) -> None:
        """Write what the latest solve found into the attributes."""
        make_report = self._pending.report
        if make_report is None:
            return
        self._pending.report = None
        report = make_report()
        for block in report.variables.blocks:
            self._write_attributes(block, _COLUMNS_OF_VARIABLES)
        for block in report.equations.blocks:
            self._write_attributes(block, _COLUMNS_OF_EQUATIONS)

    def _write_attributes(self, block: Any, columns: dict[str, int]) -> None:
        """From one symbol's block of a report."""
        symbol = self.component(language.attribute_name(block.name))
        if not hasattr(symbol, "attributes"):
            return
        indices = [each[0] if len(each) == 1 else each for each in block.labels]
        for suffix, column in columns.items():
            numbers = block.values[:, column].tolist()
            cleaned = {index: 0.0 if abs(x) <= _ZERO_MARGINAL else x for index, x in zip(indices, numbers)}
            symbol.attributes[suffix].update(cleaned)

    def _take_state_of(self, fresh: Any) -> bool:
        """See recycling.py. The random numbers and the count of solves also go on from those of the fresh model."""
        self._pending = _PendingSolve()
        if not (isinstance(fresh, Model) and take_state(self, fresh)):
            return False
        for name in GENERATOR_ATTRIBUTE, "_solve_count":
            self.__dict__.pop(name, None)
            if name in vars(fresh):
                self.__dict__[name] = vars(fresh)[name]
        return True

    def clone(self, *arguments: Any, **options: Any) -> Any:
        self._apply_pending_solves()
        return super().clone(*arguments, **options)

    def _as_gdx(self) -> Gdx:
        return Gdx(self.name, all_symbols(self), map(str, self._universe))

    def _overwritten(self, name: str, values: dict[tuple[Any, ...], float]) -> Iterator[str]:
        """A note for each of the values that a user gave for a symbol, and that it no longer has."""
        symbol = vars(self).get(language.attribute_name(name))
        if not isinstance(symbol, float | Parameter):
            return
        for index, given in values.items():
            now = symbol if isinstance(symbol, float) else symbol[pyomo_index(index)]
            if now != given:
                yield f"{entry_name(name, index)} was given as {given:g}, but the program itself then makes it {now:g}"
