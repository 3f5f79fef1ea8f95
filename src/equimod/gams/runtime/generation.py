"""What an equation's rows were made from, so that they can be kept until their structure changes.

Rows are first made with plain numbers. If a parameter then changes between solves, they are made once more with that
parameter *live*: each entry that is read becomes a mutable Pyomo parameter, which the compiled problem takes as an
input. Whatever decided the structure is noted as a guard: an entry that was zero, the outcome of a comparison, a
coefficient that was folded away. While the guards hold, new values are only written into those inputs.
"""

import math
import operator
import types
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from equimod.compiler.evaluate import Evaluator
from equimod.compiler.internals import LooseParameter
from equimod.compiler.repeated import Repeated
from equimod.gams.runtime.dependence import Dependence
from equimod.gams.runtime.tables import Parameter
from equimod.gams.runtime.variables import WithAttributes


def _is_ordinary(value: Any) -> bool:
    """Zero and the special values can change an equation's structure, so they are never live."""
    return value.__class__ in (int, float) and value != 0


@dataclass(frozen=True, eq=False)
class _Same:
    """Equal only for the same object. Holding it keeps a new one from getting its `id`."""

    thing: Any

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.thing is self.thing


def _state(symbol: Any) -> Any:
    """Something that stays equal for as long as the symbol is unchanged.

    For a parameter it is a dictionary of its values, in which a scalar has the index (). For a set it is a list of
    its members. A variable only has to be the same one, since its levels are no part of a row.
    """
    if isinstance(symbol, Parameter):
        return symbol.snapshot()
    if isinstance(symbol, WithAttributes):
        return _Same(symbol)
    if isinstance(symbol, int | float):
        return {(): symbol}
    if hasattr(symbol, "lookup"):
        return symbol.lookup().indices
    return list(symbol)


def is_numeric(state: Any) -> bool:
    """Whether it is the state of a parameter or a scalar, which alone can be live."""
    return isinstance(state, dict)


def _same_number(a: Any, b: Any) -> bool:
    """EPS equals 0, but is true in a condition, so the two differ."""
    return a is b or (a == b and bool(a) == bool(b))


def _same_state(a: Any, b: Any) -> bool:
    if a is b:
        return True
    if a != b:
        return False
    # A table holds no zeros, so only a scalar can have gone from 0 to EPS or back.
    return not is_numeric(a) or bool(a.get(())) == bool(b.get(()))


class _Test(NamedTuple):
    """A comparison of a live entry with a plain number, and how it came out."""

    compare: Callable[[Any, Any], Any]
    other: float
    outcome: bool


def _guarded(compare: Callable[[Any, Any], Any]) -> Callable[["_Entry", Any], Any]:
    def method(entry: "_Entry", other: Any) -> Any:
        if not isinstance(other, int | float):
            raise TypeError("only a comparison with a plain number can be guarded")
        outcome = compare(entry(), other)
        entry.tests.add(_Test(compare, other, outcome))
        return outcome

    return method


class _Entry(LooseParameter):
    """A live number that is not zero. A comparison gives a plain truth value, and is noted as a guard."""

    def __init__(self, value: float) -> None:
        super().__init__(value)
        self.tests: set[_Test] = set()

    def __bool__(self) -> bool:
        return True

    __lt__ = _guarded(operator.lt)
    __le__ = _guarded(operator.le)
    __gt__ = _guarded(operator.gt)
    __ge__ = _guarded(operator.ge)
    __eq__ = _guarded(operator.eq)
    __ne__ = _guarded(operator.ne)
    __hash__ = object.__hash__


class _Live:
    """Stands for a parameter while rows are made. A scalar is one with the index ()."""

    def __init__(self, table: Any) -> None:
        self._table = table
        self._entries: dict[Any, _Entry] = {}
        self._fixed: dict[Any, float] = {}
        """The zeros and special values that were read, which must stay as they are."""
        self._indices: set[Any] | None = None
        """The indices that have values, which must stay as they are once a rule has run over them."""

    def __getitem__(self, index: Any) -> Any:
        if index in self._entries:
            return self._entries[index]
        value = self._table[index]
        if _is_ordinary(value):
            return self._entries.setdefault(index, _Entry(value))
        return self._fixed.setdefault(index, value)

    def _whole(self) -> Any:
        """The table itself, for a use that depends on which of its entries are not zero."""
        if self._indices is None:
            self._indices = set(self._table)
        return self._table

    def search(self, pattern: Sequence[Any], wanted: tuple[int, ...]) -> Any:
        return self._whole().search(pattern, wanted)

    def __iter__(self) -> Iterator[Any]:
        yield from self._whole()

    def __len__(self) -> int:
        return len(self._whole())

    def renew(self, values: dict[Any, float]) -> bool:
        """Write the new values into the entries. False if a guard fails."""
        if self._indices is not None and self._indices != values.keys():
            return False
        if not all(_same_number(values.get(index, 0.0), held) for index, held in self._fixed.items()):
            return False
        for index, entry in self._entries.items():
            value = values.get(index)
            if not _is_ordinary(value):
                return False
            for compare, other, outcome in entry.tests:
                if compare(value, other) != outcome:
                    return False
            entry.write(value)
        return True


_UNDEFINED = math.inf


def _role(value: float) -> float | None:
    """What a coefficient's value means for the structure of a row.

    0 and 1 can fold a term away, and stand for themselves. One that is not finite is `_UNDEFINED`, which is an
    error. Any other value is as good as another, and gives None.
    """
    if value in (0, 1):
        return value
    if math.isfinite(value):
        return None
    return _UNDEFINED


class Generation:
    """The symbols that one making of an equation's rows could read, their states at that time, and its guards."""

    def __init__(self, model: Any, read: Dependence, sets: Iterable[Any], live: Collection[str]) -> None:
        symbols = {name: vars(model)[name] for name in read.symbols}
        self._model = model
        self._globals = read.globals
        self._never_live = [(each, _state(each)) for each in (*sets, *read.other_symbols)]
        self._by_the_models_name = read.names(model)
        """Whether the rule may pass by the view, and so read plain numbers where it is given live ones."""
        self.changed: dict[str, Any] = {}
        """The new state of each symbol that `renew` last found changed. That of a deleted one is None."""
        self._states = {name: _state(symbol) for name, symbol in symbols.items()}
        self._live: dict[str, _Live] = {}
        for name in live:
            symbols[name] = self._make_live(name, symbols[name])
        self.view = types.SimpleNamespace(**symbols) if live else model
        """What the rule is given as its model."""
        self._coefficients: list[Any] = []
        self._roles: list[float | None] = []
        self._evaluate = Evaluator()
        self._coefficient_values = Repeated(self._coefficients, [])

    def _make_live(self, name: str, symbol: Any) -> Any:
        """Gives what the rule is to see in place of the symbol."""
        if isinstance(symbol, int | float):
            self._live[name] = _Live({(): symbol})
            return self._live[name][()]
        self._live[name] = _Live(symbol)
        return self._live[name]

    def resolve(self, coefficient: Any) -> Any:
        """Note the role of a coefficient in live numbers. Gives its value if that can fold a term, and else itself."""
        role = _role(self._evaluate(coefficient))
        if role == _UNDEFINED:
            raise ArithmeticError
        self._coefficients.append(coefficient)
        self._roles.append(role)
        return coefficient if role is None else role

    def _changes(self) -> dict[str, Any]:
        parts = vars(self._model)
        changed = {}
        for name, earlier in self._states.items():
            state = _state(parts[name]) if name in parts else None
            if not _same_state(state, earlier):
                changed[name] = state
        return changed

    def renew(self) -> bool:
        """Bring the rows up to date with what has changed. False if their structure changes, so that they must go."""
        self.changed = self._changes()
        if not all(each.is_unchanged for each in self._globals):
            return False
        if not all(_same_state(_state(each), earlier) for each, earlier in self._never_live):
            return False
        if not self.changed:
            return True
        if self._by_the_models_name:
            return False
        for name, state in self.changed.items():
            if name not in self._live or not (is_numeric(state) and self._live[name].renew(state)):
                return False
        self._states |= self.changed
        roles = list(map(_role, self._coefficient_values([])))
        return roles == self._roles
