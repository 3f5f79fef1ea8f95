"""The one rule for keeping work between solves: it is used again only if all that it was made from is unchanged.

Generated rows, derived conditions and compiled problems are each held in a `Kept`. What they are made from has two
parts. The *sources* are known beforehand, such as a problem's equations, and are compared by identity. The *reads* are
recorded while the work is done, such as what a named expression held or whether a variable was fixed.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

from equimod.compiler import nodes

_Value = TypeVar("_Value")


def are_same(these: Sequence[Any], those: Sequence[Any]) -> bool:
    """Whether they are the same objects. Pyomo's `==` would build an expression."""
    return len(these) == len(those) and all(map(operator.is_, these, those))


class Reads:
    """What a piece of work has relied on, as tests that are true for as long as it may be kept."""

    def __init__(self) -> None:
        self._tests: list[Callable[[], bool]] = []

    def rely_on(self, test: Callable[[], bool]) -> None:
        self._tests.append(test)

    def read(self, look: Callable[[], _Value]) -> _Value:
        """The result of `look`, which must stay equal."""
        seen = look()
        self.rely_on(lambda: bool(look() == seen))
        return seen

    def look_inside(self, expressions: Iterable[Any]) -> None:
        """Each named expression within these must keep its definition."""
        seen: set[int] = set()
        within = (node for root in expressions for node in nodes.bottom_up(root, seen))
        held = [(node, node.args[0]) for node in within if nodes.KINDS[node.__class__] == nodes.NAMED]
        if held:
            self.rely_on(lambda: all(node.args[0] is definition for node, definition in held))

    def distrust(self) -> None:
        """The work read something that cannot be watched, so it is never kept."""
        self.rely_on(lambda: False)

    def still_hold(self) -> bool:
        return all(map(operator.call, self._tests))


class Kept(Generic[_Value]):
    """Holds the result of some work. It is empty in a clone or a pickle, which does the work again."""

    def __init__(self) -> None:
        self.latest: _Value | None = None
        """The last result, which may be out of date."""
        self._sources: Sequence[Any] = ()
        self._reads = Reads()

    def current(self, sources: Sequence[Any], make: Callable[[Reads], _Value]) -> _Value:
        """The kept result if it is known to be current, and otherwise a new one."""
        if self.latest is None or not (are_same(self._sources, sources) and self._reads.still_hold()):
            self.latest = None  # so that a failure leaves nothing behind
            self._sources = sources
            self._reads = Reads()
            self.latest = make(self._reads)
        return self.latest

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Kept, ()
