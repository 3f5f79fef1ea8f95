"""Which symbols of a model an equation's rule can read, as far as its code shows.

An equation's rows can be kept between solves only if all that its rule reads is known. So the rule's compiled
code is searched for the names that it uses. Each must be a symbol of the model, or be harmless, which is to
say that it gives the same result each time. Any other name, such as that of a variable of the runner or a
function of the user's, could change unseen.
"""

import builtins
import itertools
import math
import types
from collections.abc import Callable
from functools import cache
from typing import Any

import pyomo.core as pyo

from equimod.gams.runtime.sets import Subset
from equimod.gams.runtime.tables import Parameter
from equimod.gams.runtime.variables import WithAttributes

_HARMLESS_MODULES = ("equimod", "equimod.gams", "math")
_HARMLESS_FUNCTIONS = (abs, any, all, bool, float, int, len, max, min, sum, itertools.product)
_HARMLESS_ATTRIBUTES = {"eq", "ge", "le", "free", "SKIP", "ord", "only", *dir(math)}
_SUFFIXES = {"l", "m", "lo", "up"}
"""These can change, but `Attribute.uses` shows whether a rule has read one. So their names are harmless too."""


@cache
def _names_in(code: types.CodeType) -> frozenset[str]:
    """The names of globals and of attributes alike, with those in inner functions and comprehensions."""
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, types.CodeType))
    return frozenset(code.co_names).union(*inner)


@cache
def _attributes_of_a_variable() -> frozenset[str]:
    """A symbol with such a name cannot be told from a read of a variable's state, as in `m.x.value`."""
    return frozenset(dir(pyo.Var()))


def _is_harmless(thing: Any) -> bool:
    """Whether a global name stands for something that gives the same result each time."""
    if isinstance(thing, types.ModuleType):
        return thing.__name__ in _HARMLESS_MODULES
    home = getattr(thing, "__module__", None) or ""
    if home == "equimod.gams.runtime.draws":
        return False
    is_ours = home.startswith(("equimod.gams.", "equimod.formats.special_values"))
    return is_ours or any(thing is each for each in _HARMLESS_FUNCTIONS)


def _is_symbol(thing: Any) -> bool:
    is_plain_set = isinstance(thing, pyo.Set) and not thing.is_indexed()
    return is_plain_set or isinstance(thing, int | float | Parameter | Subset | WithAttributes)


def _is_plain_function(rule: Callable[..., Any]) -> bool:
    """Whether it holds no values of its own, in a closure or as defaults."""
    if not isinstance(rule, types.FunctionType):
        return False
    return not (rule.__closure__ or rule.__defaults__ or rule.__kwdefaults__)


def _is_accounted_for(name: str, rule_globals: dict[str, Any], parts: dict[str, Any]) -> bool:
    """Whether each thing that a name in a rule's code could stand for is a symbol of the model, or is harmless."""
    if name in rule_globals and not _is_harmless(rule_globals[name]):
        return False
    if name in parts:
        return _is_symbol(parts[name]) and name not in _attributes_of_a_variable()
    if name in rule_globals or name in _HARMLESS_ATTRIBUTES or name in _SUFFIXES:
        return True
    return _is_harmless(getattr(builtins, name, None))


def symbols_read(model: Any, *rules: Callable[..., Any]) -> list[str] | None:
    """The names of the symbols that the rules can read, or None if they may also depend on something else."""
    parts = vars(model)
    read: set[str] = set()
    for rule in rules:
        if not _is_plain_function(rule):
            return None
        names = _names_in(rule.__code__)
        if not all(_is_accounted_for(name, rule.__globals__, parts) for name in names):
            return None
        read.update(name for name in names if name in parts)
    return sorted(read)


def variables_named(model: Any, rule: Callable[..., Any]) -> list[Any]:
    """Those that stand in a rule's code, whether or not any row has them."""
    symbols = map(vars(model).get, _names_in(rule.__code__))
    return [symbol for symbol in symbols if isinstance(symbol, WithAttributes)]
