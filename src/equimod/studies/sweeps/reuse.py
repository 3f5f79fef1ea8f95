"""Build a model once for all the cases of a sweep, where that cannot give a stale answer.

That is safe only if the swept numbers enter the model as mutable Params and in no other way. To find
out, the model is built with a placeholder for each of them, which raises ValueWasUsed when anything
computes with it. If the build succeeds, a case needs only to set those Params.
"""

import contextlib
import logging
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NoReturn

import pyomo.core as pyo

from equimod.inputs.data import Data
from equimod.inputs.readings import Reading
from equimod.inputs.settings import Target, uncovered
from equimod.language.equations import Equation, pyomo_index
from equimod.language.model import is_reserved
from equimod.language.problems import Problem


class ValueWasUsed(Exception):
    """The model was built from a swept number's value, as in a calibration, and not from its Param."""


class _Withheld:
    """Stands in a Param while the model is built, and cannot be computed with."""

    def _refuse(self, *_: Any) -> NoReturn:
        raise ValueWasUsed

    __float__ = __bool__ = __eq__ = __ne__ = __format__ = __str__ = _refuse
    __hash__ = object.__hash__


class _Withholding(Data):
    """Data that give a `_Withheld` in place of each swept number."""

    swept: Sequence[Target] = ()

    @classmethod
    def of(cls, data: Data, swept: Sequence[Target]) -> "_Withholding":
        """Data's constructor is passed by, so that the copy shares the files that are read already."""
        probe = cls.__new__(cls)
        vars(probe).update(vars(data.fresh()))
        probe.swept = swept
        probe.settings = uncovered(data.settings, swept)
        return probe

    def _current(self, reading: Reading) -> dict[Any, Any]:
        setters = reading.setters([*self.settings, *self.swept])
        hidden = {pyomo_index(index): _Withheld() for index, target in setters.items() if target in self.swept}
        return super()._current(reading) | hidden


@contextlib.contextmanager
def _unlogged() -> Iterator[None]:
    """Pyomo logs an error for each exception in a rule, and those of a trial build are expected."""
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(before)


def _parts_of(component: Any) -> list[Any]:
    """The objects that define one component of a model."""
    if isinstance(component, Equation):
        return [component.rows]
    if isinstance(component, Problem):
        return list(component.fingerprint())
    if component.ctype in (pyo.Expression, pyo.Constraint, pyo.Objective):
        return [x for entry in component.values() for x in (entry.expr, entry.active, getattr(entry, "sense", None))]
    if component.ctype is pyo.Set and not component.is_indexed():
        is_ordered = type(component).__name__.startswith("Ordered")
        return list(component) if is_ordered else []
    if component.ctype in (pyo.Var, pyo.Param):
        return [component, component.active, *component.values()]
    return [component, component.active]


def _structure(model: Any) -> list[Any]:
    """Objects that keep their identity unless a runner changes more than levels, bounds and parameters."""
    found = [part for name, part in vars(model).items() if not name.startswith("_")]
    for component in model.component_objects():
        found += _parts_of(component)
    return found


def _swept_entries(probe: _Withholding) -> dict[Target, list[tuple[Reading, Any]]]:
    """The entries of Params that each swept name sets. Their placeholders give way to the data's values."""
    entries: dict[Target, list[tuple[Reading, Any]]] = {target: [] for target in probe.swept}
    for reading in probe.readings:
        for index, target in reading.setters([*probe.settings, *probe.swept]).items():
            if target not in probe.swept:
                continue
            if reading.param is None:  # it was read as a plain number
                raise ValueWasUsed
            entry = reading.param[pyomo_index(index)]
            if not isinstance(entry.value, _Withheld):  # the model assigned to it
                raise ValueWasUsed
            entry.set_value(reading.values[index])
            entries[target].append((reading, entry))
    return entries


class Reusable:
    """A model in which the swept numbers stand only as mutable Params, and the state in which it was built."""

    def __init__(self, build: Callable[[Data], Any], data: Data, swept: Sequence[Target]) -> None:
        """Raises ValueWasUsed if the model is not such a one."""
        probe = _Withholding.of(data, swept)
        try:
            with _unlogged():
                self.model = build(probe)
        except Exception:  # whatever it is, building each case in full will show it if it is real
            raise ValueWasUsed from None
        self.data = data.under({}, like=probe)
        self._entries = _swept_entries(probe)
        if not hasattr(self.model, "component_objects"):
            raise ValueWasUsed
        self._remember_the_state()

    def _remember_the_state(self) -> None:
        """Keep what `reset` restores and `is_intact` compares."""
        variables = self.model.component_data_objects(pyo.Var)
        self._variables = [(v, v.value, v.fixed, v.lower, v.upper, v.domain) for v in variables]
        mutable = (param for param in self.model.component_objects(pyo.Param) if param.mutable)
        self._parameters = [(entry, entry.value) for param in mutable for entry in param.values()]
        # A placeholder that is still here was copied, into a level, a bound or another Param.
        if any(isinstance(part, _Withheld) for state in (*self._variables, *self._parameters) for part in state):
            raise ValueWasUsed
        self._structure = _structure(self.model)

    @property
    def keeps_own_state(self) -> bool:
        """Whether the model holds objects that a runner could change unseen."""
        parts = (part for name, part in vars(self.model).items() if not (name.startswith("_") or is_reserved(name)))
        restored = (pyo.Var, pyo.Param, pyo.Set, pyo.Expression, pyo.Constraint, pyo.Objective, Equation, Problem)
        return not all(isinstance(part, (*restored, pyo.Block, int, float, str)) for part in parts)

    @property
    def is_intact(self) -> bool:
        """Whether `reset` can undo all that was done to the model since it was built."""
        now = _structure(self.model)
        return len(now) == len(self._structure) and all(map(operator.is_, now, self._structure))

    def reset(self) -> None:
        """Put back the levels, bounds and parameters that the model was built with."""
        for variable, level, fixed, lower, upper, domain in self._variables:
            variable.domain = domain
            variable.set_value(level, skip_validation=True)
            variable.fixed = fixed
            variable.lower = lower
            variable.upper = upper
        for entry, value in self._parameters:
            entry.set_value(value)

    def change(self, settings: Mapping[Target, float]) -> None:
        for target, value in settings.items():
            for reading, entry in self._entries[target]:
                reading.require_within_limits(target, value)
                entry.set_value(value)
