"""The rows and variables of a model that the names in an EMP info file stand for."""

from collections.abc import Iterable, Iterator
from typing import Any

from equimod.errors import ModelError, suggestion
from equimod.formats.text import key
from equimod.gams.runtime.emp.info_file import Name
from equimod.gams.runtime.variables import WithAttributes
from equimod.language.equations import Equation, Row, labels
from equimod.language.model import listed_name


def _by_labels(entries: Iterable[tuple[Any, Any]]) -> dict[tuple[str, ...], Any]:
    return {tuple(map(key, labels(index))): entry for index, entry in entries}


class Symbols:
    """Finds what a name stands for. As in GAMS, a row or a variable that the model lacks is passed over."""

    def __init__(self, model: Any, rows: list[Row], variables: list[Any]) -> None:
        parts = (part for part in model.component_objects() if isinstance(part, Equation | WithAttributes))
        self.by_name = {listed_name(part).lower(): part for part in parts}
        groups: dict[int, list[tuple[Any, Any]]] = {}
        for row in rows:
            groups.setdefault(id(row.symbol), []).append((row.index, row))
        for variable in variables:
            groups.setdefault(id(variable.parent_component()), []).append((variable.index(), variable))
        self._entries = {identity: _by_labels(group) for identity, group in groups.items()}
        """By the `id` of a symbol, its rows or its variables in use, by their labels."""

    def symbol(self, name: Name) -> Any:
        if name.symbol.lower() not in self.by_name:
            advice = suggestion(name.symbol, map(listed_name, self.by_name.values()))
            raise ModelError(f"the EMP info file names {name.symbol}, which is no variable or equation. {advice}")
        return self.by_name[name.symbol.lower()]

    def is_equation(self, name: Name) -> bool:
        return name.symbol != "*" and isinstance(self.symbol(name), Equation)

    def entries(self, name: Name) -> list[Any]:
        own = self._entries.get(id(self.symbol(name)), {})
        if name.labels is None:
            return list(own.values())
        wanted = tuple(map(key, name.labels))
        return [own[wanted]] if wanted in own else []

    def _partner(self, name: Name, index: Any) -> Any:
        """A variable at its own labels, or else at this index of a row. It need not be in any row."""
        variable = self.symbol(name)
        if not variable.is_indexed():
            return variable
        try:
            return variable[index if name.labels is None else name.labels]
        except KeyError:
            raise ModelError(f"the EMP info file pairs {name} with a row whose labels it does not have") from None

    def pairs(self, equation: Name, variable: Name) -> Iterator[tuple[Row, Any]]:
        """Each row with its variable. Names without labels are paired label by label."""
        if not self.is_equation(equation) or self.is_equation(variable):
            raise ModelError(f"the EMP info file pairs {equation} with {variable}, which are no equation and variable")
        named = self.entries(variable) if variable.labels else []
        for row in self.entries(equation):
            partner = named[0] if named else self._partner(variable, row.index)
            yield row, partner
