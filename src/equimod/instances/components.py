"""Refuse two mistakes that Pyomo lets pass: a component that is no longer the model's, and GAMS's suffixes.

An expression holds its variables and parameters themselves, and not their names. So after one is deleted or declared
again, the rows go on using the old one, and nothing in them shows it.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import pyomo.core as pyo

from equimod.compiler import nodes
from equimod.compiler.internals import LooseParameter
from equimod.compiler.recording import Recording
from equimod.errors import ModelError
from equimod.language.formulation import Formulation
from equimod.language.keeping import are_same

_GAMS_SUFFIXES = {"fx": ".fix(level)", "lo": ".setlb(bound)", "up": ".setub(bound)", "l": ".value = level"}


def _distinct_components(entries: Iterable[Any]) -> list[Any]:
    """None stands for a component that has been deleted, and then collected as garbage."""
    components = (entry.parent_component() for entry in entries)
    return list({id(component): component for component in components}.values())


def _components_in(expressions: Iterable[Any]) -> list[Any]:
    seen: set[int] = set()
    within = (node for root in expressions for node in nodes.bottom_up(root, seen))
    named = (node for node in within if nodes.VARIABLE <= nodes.KINDS[node.__class__] <= nodes.NAMED)
    return _distinct_components(node for node in named if not isinstance(node, LooseParameter))


def _beside_the_rows(formulation: Formulation) -> list[Any]:
    """The expressions that a solve relies on, and that are not on its tape."""
    limits = [limit for row in formulation.rows if row.limits[0] is not None for limit in row.limits]
    limits += [limit for both in formulation.pair_bounds.values() for limit in both]
    sides = [side for condition in formulation.conditions for side in (condition.left, condition.right)]
    return [*limits, *sides, *formulation.zeros]


class Components:
    """The variables, parameters and named expressions that a compiled problem uses."""

    def __init__(self, formulation: Formulation, recording: Recording, model: Any, name: str) -> None:
        self._model = model
        self._name = name
        self.of_variables = _distinct_components(recording.variables)
        named = _distinct_components(node for node, _ in recording.named)
        others = _components_in([*recording.parameters, *_beside_the_rows(formulation)])
        self._in_rows = self._with_their_models([*self.of_variables, *named, *others])
        self._bounds: Sequence[Any] = ()
        self._in_bounds: list[tuple[Any, Any]] = []

    def _gone(self, component: Any) -> ModelError:
        name = "a variable, parameter or expression" if component is None else component.name
        return ModelError(
            f"{name} was declared again or deleted, and {self._name} uses the old one. "
            "Change its values instead, or declare the equations and the problem again."
        )

    def _was_deleted(self, component: Any) -> bool:
        """A component may also belong to another model, or to none. We mark ours with `stands_alone`."""
        if component is None:
            return True
        top = component.model()
        if isinstance(top, pyo.Model) or self._model is None:
            return False
        top = component if top is None else top
        if any(top is each for each in getattr(self._model, "_deleted", ())):
            return True
        return not getattr(top, "stands_alone", False) and any(
            top.local_name == each.local_name for each in self._model.component_objects(top.ctype)
        )

    def _with_their_models(self, components: list[Any]) -> list[tuple[Any, Any]]:
        for component in components:
            if self._was_deleted(component):
                raise self._gone(component)
        return [(component, component.model()) for component in components]

    def require_current(self, bounds: Sequence[Any]) -> None:
        """Called for each solve, with those bounds of the variables that are not plain numbers."""
        if (bounds or self._bounds) and not are_same(bounds, self._bounds):
            self._in_bounds = self._with_their_models(_components_in(bounds))
            self._bounds = bounds
        for component, model in *self._in_rows, *self._in_bounds:
            if component.model() is not model:
                raise self._gone(component)
        for component in self.of_variables:
            if not vars(component).keys().isdisjoint(_GAMS_SUFFIXES):
                suffix = next(name for name in _GAMS_SUFFIXES if name in vars(component))
                delattr(component, suffix)
                raise ModelError(f"{component.name}.{suffix} has no effect on a pyo.Var. Use {_GAMS_SUFFIXES[suffix]}")
