"""What `study.display` shows of a component or a value, as GAMS's DISPLAY statement would."""

from dataclasses import dataclass, field
from typing import Any

from equimod.formats.listings.report import Display
from equimod.formats.special_values import special_name
from equimod.language.equations import labels
from equimod.language.model import listed_name
from equimod.language.values import by_labels

_MOST_DECIMALS = 15
_VARIABLE_SUFFIXES = (".L", ".M", ".LO", ".UP")

_Values = dict[tuple[Any, ...], float]


@dataclass
class DisplayOptions:
    """How what follows is printed: GAMS's options `decimals`, `solslack`, and `x:2` for the decimals of one symbol."""

    decimals: float = 3
    solslack: float = 0
    decimals_of: dict[str, float] = field(default_factory=dict)


def _is_sparse_table(thing: Any) -> bool:
    """Whether it is a table of `equimod.gams`, which is a higher layer and cannot be imported here."""
    return hasattr(thing, "lookup")


def _values(thing: Any) -> _Values:
    """Its numbers by their labels. GAMS's special values, such as EPS, stay what they are."""
    if isinstance(thing, float):
        return {(): thing if special_name(thing) else float(thing)}
    if _is_sparse_table(thing):
        return {labels(index): x for index, x in thing.items()}
    return by_labels(thing)


def _columns(thing: Any, values: _Values) -> tuple[Any, ...]:
    """The last labels of a sparse table in their declared order, which its first row may not show."""
    first = next(iter(values), ())
    if not _is_sparse_table(thing) or len(first) < 2:
        return ()
    full_row = {(*first[:-1], index[-1]): None for index in values}
    return tuple(index[-1] for index in thing.domain.ordered(full_row))


def _decimals(name: str, layout: DisplayOptions) -> int:
    symbol = name.partition(".")[0]
    wanted = layout.decimals_of.get(symbol, layout.decimals)
    return int(min(max(wanted, 0), _MOST_DECIMALS))


def displayed(name: str, thing: Any, title: str, layout: DisplayOptions) -> Display:
    """A set, a variable or a parameter. Without a title, a component's own description is its text."""
    text = title or ""
    if not text and hasattr(thing, "name"):
        text = getattr(thing, "doc", None) or ""
    ctype = getattr(getattr(thing, "ctype", None), "__name__", "")
    if ctype in ("Set", "Subset"):
        return Display(name, dict.fromkeys(map(labels, thing), 1.0), text, "SET")

    decimals = _decimals(name, layout)
    if ctype == "Var" and listed_name(thing) == name:
        name += ".L"
    kind = "VARIABLE" if name.endswith(_VARIABLE_SUFFIXES) else "PARAMETER"
    values = _values(thing)
    return Display(name, values, text, kind, decimals=decimals, columns=_columns(thing, values))
