"""What an equation's rule can read, as far as its code shows.

An equation's rows can be kept between solves only if all that its rule reads is known. Python gives no way to watch
the reads of a plain variable, so the rule's compiled code is searched for the names that it uses. Each must be a symbol
of the model, or a function or constant that gives the same result each time. With any other name, such as that of a
dictionary or of a function of the user's, the rows are made again for every solve.
"""

import builtins
import dis
import itertools
import math
import types
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import pyomo.core as pyo

from equimod.formats.special_values import EPS, INF, NA, UNDF
from equimod.gams.runtime import functions
from equimod.gams.runtime.sets import Subset
from equimod.gams.runtime.tables import Parameter
from equimod.gams.runtime.variables import WithAttributes

_PURE_MODULES = ("equimod", "equimod.gams", "math")
_PURE = (abs, any, all, bool, float, int, len, max, min, sum, itertools.product, EPS, INF, NA, UNDF)
_PURE_ATTRIBUTES = {"eq", "ge", "le", "free", "SKIP", "ord", "only", "lag", "lead", "nonzero", "either", "projection"}
_PURE_ATTRIBUTES |= {"EPS", "INF", "NA", "UNDF", *dir(math)}
_SUFFIXES = {"l", "m", "lo", "up"}
"""These can change, but `Attribute.uses` shows whether a rule has read one. So their names are allowed too."""


class Global(NamedTuple):
    """A global name in a rule, with what it stood for."""

    namespace: dict[str, Any]
    name: str
    value: Any

    @property
    def is_unchanged(self) -> bool:
        return self.namespace.get(self.name, vars(builtins).get(self.name)) is self.value


class Dependence(NamedTuple):
    symbols: list[str]
    """The names of those that are read as attributes of the model."""
    globals: list[Global]

    other_symbols: list[Any]
    """Those that are reached by a global name, as after `cost = m.cost`."""

    def names(self, thing: Any) -> bool:
        """Whether one of the global names stands for this."""
        return any(each.value is thing for each in self.globals)


class _Names(NamedTuple):
    globals: frozenset[str]
    attributes: frozenset[str]
    reads_a_level: bool
    """Whether something is called with no arguments, which is how Pyomo gives a level: `m.x[i]()`."""


@cache
def _names_in(code: types.CodeType) -> _Names:
    """Those in inner functions and comprehensions are included."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("PRECALL", "EXTENDED_ARG")]
    named = [step for step in steps if step.opcode in dis.hasname]
    inner = [_names_in(constant) for constant in code.co_consts if isinstance(constant, types.CodeType)]
    # A comprehension is also called with no arguments, straight after its iterator is made.
    calls = (before for before, step in itertools.pairwise(steps) if step.opname == "CALL" and step.arg == 0)
    return _Names(
        frozenset(step.argval for step in named if "GLOBAL" in step.opname).union(*(each.globals for each in inner)),
        frozenset(step.argval for step in named if "GLOBAL" not in step.opname).union(
            *(each.attributes for each in inner)
        ),
        any(before.opname != "GET_ITER" for before in calls) or any(each.reads_a_level for each in inner),
    )


@cache
def _attributes_of_a_variable() -> frozenset[str]:
    """A symbol with such a name cannot be told from a read of a variable's state, as in `m.x.value`."""
    return frozenset(dir(pyo.Var()))


def _is_pure(thing: Any) -> bool:
    """Whether it gives the same result each time. An instance of one of our classes holds data, and so does not."""
    if isinstance(thing, types.ModuleType):
        return thing.__name__ in _PURE_MODULES
    if isinstance(thing, types.FunctionType):
        home = thing.__module__ or ""
        is_ours = home.startswith(("equimod.gams.", "equimod.formats.special_values"))
        return is_ours and home not in ("equimod.gams.runtime.draws", "equimod.gams.runtime.dates")
    return any(thing is each for each in _PURE)


def _is_symbol(thing: Any) -> bool:
    is_plain_set = isinstance(thing, pyo.Set) and not thing.is_indexed()
    return is_plain_set or isinstance(thing, int | float | Parameter | Subset | WithAttributes)


def _is_plain_function(rule: Callable[..., Any]) -> bool:
    """Whether it holds no values of its own, in a closure or as defaults."""
    if not isinstance(rule, types.FunctionType):
        return False
    return not (rule.__closure__ or rule.__defaults__ or rule.__kwdefaults__)


def _is_known_attribute(name: str, parts: dict[str, Any]) -> bool:
    if name in parts:
        return _is_symbol(parts[name]) and name not in _attributes_of_a_variable()
    return name in _PURE_ATTRIBUTES or name in _SUFFIXES or _is_pure(vars(functions).get(name))


def dependence(model: Any, *rules: Callable[..., Any]) -> Dependence | None:
    """All that the rules can read, or None if they may also depend on something else."""
    parts = vars(model)
    symbols: set[str] = set()
    found: list[Global] = []
    for rule in rules:
        if not _is_plain_function(rule):
            return None
        names = _names_in(rule.__code__)
        if names.reads_a_level or not all(_is_known_attribute(name, parts) for name in names.attributes):
            return None
        symbols |= names.attributes & parts.keys()
        namespace = rule.__globals__
        found += [Global(namespace, name, namespace.get(name, vars(builtins).get(name))) for name in names.globals]
    others = [each.value for each in found if not (_is_pure(each.value) or each.value is model)]
    if not all(map(_is_symbol, others)):
        return None
    return Dependence(sorted(symbols), found, others)


def variables_named(model: Any, rule: Callable[..., Any]) -> list[Any]:
    """Those that stand in a rule's code, whether or not any row has them."""
    symbols = map(vars(model).get, _names_in(rule.__code__).attributes)
    return [symbol for symbol in symbols if isinstance(symbol, WithAttributes)]
