"""GAMS's `execute_load`, `execute_unload` and `execute`, on the files of a run.

A symbol goes by its name, as in GAMS: "cost", "x.l" for one attribute, or "cost=c" if the file calls it c.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from equimod.errors import DataError, ModelError, suggestion
from equimod.formats.gdx.symbols import SUFFIXES, Gdx, Kind, Labels, Symbol
from equimod.formats.gdx.writing import gdx_bytes
from equimod.formats.text import key
from equimod.gams.host import Host
from equimod.gams.runtime.equations import Equation
from equimod.gams.runtime.records import all_symbols, as_symbol
from equimod.gams.runtime.sets import ANY, Subset
from equimod.gams.runtime.tables import Parameter
from equimod.gams.runtime.variables import WithAttributes
from equimod.gams.tools.commands import ToolCommand
from equimod.gams.tools.workspace import MissingFile, with_ending
from equimod.language.model import attribute_name, listed_name
from equimod.notes import Note

_POINT = ("l", "m")
"""The attributes that `execute_loadpoint` takes."""
_WHOLE = ("l", "m", "lo", "up")
"""The attributes that `execute_load` takes, unless it names one."""


@dataclass(frozen=True)
class _Item:
    """One of the symbols that a statement names. A suffix is empty if the whole symbol is meant."""

    attribute: str
    """The symbol's name on the model."""
    suffix: str
    name_in_file: str
    suffix_in_file: str

    @staticmethod
    def parse(model: Any, text: str) -> "_Item":
        own, _, other = (part.strip() for part in text.partition("="))
        name, _, suffix = own.partition(".")
        if attribute_name(name) not in vars(model):
            known = suggestion(name, (each for each in vars(model) if not each.startswith("_")))
            raise ModelError(f"the model has no symbol {name}. {known}")
        other_name, _, other_suffix = (other or name).partition(".")
        return _Item(
            attribute=attribute_name(name),
            suffix=suffix.lower(),
            name_in_file=other_name,
            suffix_in_file=(other_suffix or suffix).lower(),
        )


def _with_texts(study: Host, symbol: Symbol, table: str) -> Symbol:
    """A set with the descriptions that its table gives its members. Any other symbol stays as it is."""
    if symbol.kind != Kind.SET:
        return symbol
    texts = study.data.descriptions(table)
    if not texts:
        return symbol
    described = {labels: texts.get(tuple(map(key, labels)), "") for labels in symbol.records}
    return replace(symbol, source=described)


def _named_symbol(study: Host, model: Any, name: str) -> Symbol:
    item = _Item.parse(model, name)
    symbol = as_symbol(item.name_in_file, vars(model)[item.attribute])
    if symbol is None:
        raise ModelError(f"{item.attribute} is not a set, a parameter, a variable or an equation")
    return _with_texts(study, symbol, item.attribute)


def unload(study: Host, model: Any, file: str, *names: str) -> None:
    """Write the symbols that are named, or else all, to a GDX file. `--out` saves it."""
    if names:
        symbols = [_named_symbol(study, model, name) for name in names]
    else:
        symbols = [_with_texts(study, symbol, symbol.name) for symbol in all_symbols(model)]
    file = with_ending(file, ".gdx")
    gdx = Gdx(file, symbols, map(str, model._universe))
    study.files.write(file, gdx_bytes(gdx))


class _Loader:
    """Carries out one statement that loads from a GDX file.

    One that loads a `point` takes levels and marginals, and merges them with what the symbols have.
    """

    def __init__(self, study: Host, model: Any, gdx: Gdx, *, checks_domains: bool = False, point: bool = False) -> None:
        self._study = study
        self._model = model
        self._gdx = gdx
        self._checks_domains = checks_domains
        self._point = point
        self._already_reset: set[str] = set()

    def _speller(self, members: Any) -> Callable[[str], Any]:
        """From a label of the file to the model's spelling of it, or to None if it is outside this set."""
        if members is not ANY:
            own = {key(label): label for label in members}
            return lambda label: own.get(key(label))
        known = {key(label): label for label in self._model._universe}

        def spelled(label: str) -> Any:
            found = known.get(key(label))
            return self._study.data.spelled(label) if found is None else found

        return spelled

    def _within(self, sets: Sequence[Any], symbol: Symbol, values: dict[Labels, Any]) -> dict[Any, Any]:
        """The records that lie within the sets, under the model's own spelling of their labels."""
        if len(sets) != symbol.dimension:
            raise DataError(f"{self._gdx.name}: {symbol.name} has {symbol.dimension} indices, and not {len(sets)}")
        spellers = [self._speller(members) for members in sets]
        found = {}
        outside = []
        for labels, value in values.items():
            own = tuple(spell(label) for spell, label in zip(spellers, labels))
            if None not in own:
                index = own[0] if len(own) == 1 else own
                found[index] = value
            elif self._checks_domains:
                entry = ".".join(labels)
                raise DataError(f"{self._gdx.name}: the entry {entry} of {symbol.name} is outside its domain")
            else:
                outside.append(labels[own.index(None)])
        if outside:
            self._note_left_out(symbol, outside)
        return found

    def _note_left_out(self, symbol: Symbol, outside: list[str]) -> None:
        """`outside` has a label for each record. A load in a loop, or of several attributes, is noted once."""
        note = (
            f"{self._gdx.name}: {len(outside)} record(s) of {symbol.name} are left out, since they are outside the "
            f"domain that they are loaded into. The first such label is {outside[0]!r}"
        )
        if note not in self._study.notes:
            self._study.notes.append(Note("data", note))

    def _numbers(self, sets: Sequence[Any], symbol: Symbol, suffix: str) -> dict[Any, float]:
        """A parameter's values, or one attribute of a variable or an equation, as far as they lie within the sets."""
        if symbol.kind == Kind.PARAMETER:
            return self._within(sets, symbol, symbol.records)
        if symbol.kind == Kind.SET or suffix not in SUFFIXES:
            raise DataError(
                f"{self._gdx.name}: {symbol.name} is a {symbol.kind}, which does not fit what it is loaded into"
            )
        return self._within(sets, symbol, symbol.column(suffix))

    def _load_attributes(self, target: Any, item: _Item, symbol: Symbol) -> None:
        """Load a variable or an equation.

        By the GDX manual, even a load of one attribute first resets all the others. That is done only once in a
        statement, so that it can name several.
        """
        if not self._point and item.attribute not in self._already_reset:
            target.reset()
            self._already_reset.add(item.attribute)
        suffixes: Sequence[str] = _POINT if self._point else _WHOLE
        if item.suffix:
            suffixes = [item.suffix]
        for suffix in suffixes:
            table = target.attributes[suffix]
            values = self._numbers(table.domain.sets, symbol, item.suffix_in_file or suffix)
            if item.suffix in ("l", "m") and not self._point:
                table.replace(values)
            else:
                table.update(values)

    def load(self, name: str) -> None:
        item = _Item.parse(self._model, name)
        target = vars(self._model)[item.attribute]
        symbol = self._gdx.symbol(item.name_in_file)
        if isinstance(target, int | float):
            values = self._numbers((), symbol, item.suffix_in_file)
            setattr(self._model, item.attribute, values[()])
        elif isinstance(target, Parameter):
            values = self._numbers(target.domain.sets, symbol, item.suffix_in_file)
            if self._point:
                target.update(values)
            else:
                target.replace(values)
        elif isinstance(target, Subset):
            target.replace(self._within(target.domain.sets, symbol, symbol.records))
        elif isinstance(target, WithAttributes | Equation):
            self._load_attributes(target, item, symbol)
        else:
            raise ModelError(f"{item.attribute} cannot be loaded as the program runs. For a set, use a gams.Subset.")


def load(study: Host, model: Any, file: str, *names: str, check_domains: bool = False) -> None:
    """Replace symbols by those of a GDX file.

    Records outside a domain are left out with a note, or with `check_domains` refused.
    """
    loader = _Loader(study, model, study.files.gdx(file), checks_domains=check_domains)
    for name in names:
        loader.load(name)


def load_point(study: Host, model: Any, file: str, *names: str) -> None:
    """Take levels and marginals from a GDX file: of the symbols that are named, or else of all that it shares."""
    gdx = study.files.gdx(file)
    if not names:
        own = [listed_name(part) for part in vars(model).values() if isinstance(part, WithAttributes | Equation)]
        names = tuple(name for name in own if name.lower() in gdx.symbols)
    loader = _Loader(study, model, gdx, point=True)
    for name in names:
        loader.load(name)


def execute(study: Host, command: str) -> None:
    """Carry out `gdxxrw`, `csv2gdx` or `del`. No program is ever run, and any other is left out with a note."""
    parsed = ToolCommand.parse(command)
    if not parsed.is_known:
        study.notes.append(
            Note("skipped_command", f"{parsed.program} is left out, since equimod runs no other program")
        )
        return
    try:
        parsed.carry_out(study.files)
    except MissingFile as error:  # GAMS goes on, and so only a later use of the output fails
        study.notes.append(Note("skipped_command", f"{parsed.program} is left out, since {error}"))
