"""The model: a Pyomo ConcreteModel that also holds equations and problems."""

import keyword
import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, ClassVar, TypeVar

from pyomo.core import Block, ConcreteModel, Expression, Param, Var

from equimod.compiler import nodes
from equimod.errors import some
from equimod.formats.gdx.symbols import Gdx
from equimod.language import equations
from equimod.language.relations import Relation, as_relation

_Rule = TypeVar("_Rule", bound=Callable[..., Any])
_NAMES_IN_REPR = 40


@cache
def _own_attributes() -> frozenset[str]:
    return frozenset(dir(Model()))


def is_reserved(name: str) -> bool:
    """Whether Python or Pyomo keeps a component from having this name."""
    return keyword.iskeyword(name) or name in _own_attributes()


def attribute_name(name: str) -> str:
    """The attribute that holds a symbol of this name: the reverse of `listed_name`."""
    return name + "_" if is_reserved(name.rstrip("_")) else name


def listed_name(component: Any) -> str:
    """The name in a listing. As is usual in Python, `lambda_` stands for `lambda`."""
    name: str = component.name
    return name[:-1] if name.endswith("_") and is_reserved(name.rstrip("_")) else name


def plain_name(component: Any) -> str:
    """Its name without dots or brackets, so that a part of the top model can be named after it."""
    return re.sub(r"\W+", "_", component.name).strip("_")


def spare_name(model: Any, name: str) -> str:
    """The name, with as many underscores after it as make it new to the model."""
    while hasattr(model, name):
        name += "_"
    return name


def _is_component(value: Any) -> bool:
    return hasattr(value, "ctype")


class Model(ConcreteModel):  # type: ignore[misc]
    """`m.name = em.eq(left, right)` declares an equation of one row, and `@m.Equation(sets)` an indexed one.

    Declaring an equation again changes it in every problem that uses it.
    """

    _equation_class: ClassVar[type[equations.Equation]] = equations.Equation

    def __init__(self, name: str = "model") -> None:
        super().__init__(name=name)
        self._deleted: list[Any] = []
        """Components that were deleted or declared again. An equation may still hold them."""

    def Equation(self, *sets: Any, doc: str = "", name: str = "") -> Callable[[_Rule], _Rule]:
        """A decorator that declares an equation over these sets, named after its rule by default."""

        def declare(rule: _Rule) -> _Rule:
            setattr(self, name or rule.__name__, self._equation_class(*sets, rule=rule, doc=doc))
            return rule

        return declare

    def __setattr__(self, name: str, value: Any) -> None:
        """Take a relation or a comparison as an equation, and let a name be declared again."""
        if nodes.KINDS[value.__class__] in nodes.COMPARISONS:
            value = as_relation(value)
        if isinstance(value, Relation):
            value = self._equation_class(rule=equations.Listed({(): value}), doc=value.doc)
        present = self.__dict__.get(name)
        if isinstance(value, equations.Equation) and isinstance(present, equations.Equation):
            # Problems hold the present equation, so that one is changed in place.
            present.sets = value.sets
            present.rule = value.rule
            present.doc = value.doc or present.doc
            present.construct()
            return
        if isinstance(present, Var | Param | Expression) and _is_component(value) and value is not present:
            self.del_component(present)
        super().__setattr__(name, value)

    def add_component(self, name: str, val: Any) -> None:
        """A relation is an equation here too."""
        if isinstance(val, Relation):
            setattr(self, name, val)
        else:
            super().add_component(name, val)

    def del_component(self, name_or_object: Any) -> None:
        """Remember what is deleted, so that a problem that still uses it can name it."""
        component = self.component(name_or_object)
        super().del_component(name_or_object)
        if isinstance(component, Var | Param | Expression | Block):
            self._deleted.append(component)
        if isinstance(component, Param) and not component.mutable:
            for equation in self.component_objects(equations.Equation):
                equation.may_hold_numbers_of(component.name)

    def __repr__(self) -> str:
        names = (part.name for part in self.component_objects())
        return f"<Model {self.name}: {some(names, _NAMES_IN_REPR)}>"

    # The hooks below do nothing here. The model of `equimod.gams` overrides them.

    def _finish(self) -> None:
        """Called when the model's file has built it."""

    def _remember_solve(self, report: Callable[[], Any], structure: object) -> None:
        """Called with each solution, after its levels are written.

        Solutions that come with the same `structure` object have the same rows.
        """

    def _take_state_of(self, fresh: Any) -> bool:
        """Take on the state of a model that the same file has just built from other data.

        Returns whether that could be done. A sweep then need not compile the fresh one.
        """
        return False

    def _as_gdx(self) -> Gdx:
        """The symbols that the model holds beyond what its solves report."""
        return Gdx(self.name, ())

    def _overwritten(self, name: str, values: dict[tuple[Any, ...], float]) -> Iterable[str]:
        """A remark for each of the numbers that the user gave, and that the model's own code has since replaced."""
        return ()

    def __getattr__(self, name: str) -> Any:
        """Tells a type checker that a model has components of any name."""
        return super().__getattr__(name)
