"""Sectors and consumers: what each buys, sells and owns in the benchmark, and how readily it substitutes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from equimod.compiler import nodes
from equimod.errors import ModelError, suggestion

TOP = ""
"""The nest of whatever is in no other."""


def one_variable(thing: Any, role: str) -> Any:
    if nodes.KINDS[thing.__class__] != nodes.VARIABLE:
        raise ModelError(f'{role} is one variable, such as m.P or m.P["food"], and not {getattr(thing, "name", thing)}')
    return thing


def _from_data(value: Any, role: str) -> Any:
    """The value, which must not depend on any variable. `role` says what it is, for the error."""
    if nodes.KINDS[value.__class__] in (nodes.NUMBER, nodes.PARAMETER):
        return value
    if not hasattr(value, "is_potentially_variable") or value.is_indexed() or nodes.variables_in(value):
        raise ModelError(f"{role} is a number, a parameter or an expression in parameters, and not {value}")
    return value


def _rate(value: Any) -> Any:
    if nodes.KINDS[value.__class__] == nodes.OTHER:
        raise ModelError(f"a tax rate is one number, parameter, variable or expression, and not {value}")
    return value


class Tax(NamedTuple):
    income: Any
    """Of the consumer that gets the revenue."""
    rate: Any


@dataclass(frozen=True, slots=True, eq=False)
class Flow:
    """An input, an output or a final demand. Its good is known by the variable that is its price."""

    good: Any
    quantity: Any
    price: Any
    """In the benchmark, as the agent sees it: with the tax on an input, and without that on an output."""
    nest: str
    taxes: tuple[Tax, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Endowment:
    good: Any
    quantity: Any
    scale: Any


@dataclass(frozen=True, slots=True, eq=False)
class Nest:
    elasticity: Any
    under: str


class Agent:
    """What sectors and consumers have in common: a variable, and purchases in a tree of nests."""

    takes_negative_quantities: ClassVar[bool] = False

    def __init__(self, variable: Any, elasticity: Any) -> None:
        self.variable = variable
        self.elasticity = _from_data(elasticity, "an elasticity")
        self.nests: dict[str, Nest] = {}
        self.purchases: list[Flow] = []
        self.least_price: float | None = None
        """A floor on the prices that it responds to: in a nest with substitution, a lower price counts as this."""

    def fingerprint(self) -> list[Any]:
        """Objects to compare by identity: while they are all the same, so are its rows."""
        return [self.variable, self.elasticity, self.least_price, *self.nests.values(), *self.purchases]

    def nest(self, name: Any, elasticity: Any, under: Any = None) -> None:
        """A group of goods with an elasticity of its own. It lies under the top, or under another nest."""
        self.nests[_nest_key(name)] = Nest(_from_data(elasticity, "an elasticity"), _nest_key(under))

    def path_to(self, nest: str) -> list[str]:
        """The nests from just under the top down to this one."""
        path: list[str] = []
        while nest != TOP:
            if nest not in self.nests:
                raise ModelError(f"{self.variable.name} has no nest {nest!r}. {suggestion(nest, self.nests)}")
            if nest in path:
                raise ModelError(f"the nest {nest!r} of {self.variable.name} lies under itself")
            path.append(nest)
            nest = self.nests[nest].under
        return path[::-1]

    def _checked_taxes(self, taxes: Any) -> tuple[Tax, ...]:
        is_a_list = isinstance(taxes, Iterable) and not hasattr(taxes, "ctype")
        given = tuple(taxes) if is_a_list else (taxes,)
        if not (is_a_list and all(isinstance(tax, tuple) and len(tax) == 2 for tax in given)):
            raise ModelError(f"{self.variable.name}: taxes is a list of (income, rate), as in taxes=[(m.GOV, m.t)]")
        return tuple(Tax(one_variable(income, "the income that a tax goes to"), _rate(rate)) for income, rate in given)

    def _add(self, flows: list[Flow], good: Any, quantity: Any, price: Any, nest: Any, taxes: Iterable[Any]) -> None:
        flow = Flow(
            good=one_variable(good, "a good's price"),
            quantity=_from_data(quantity, "a benchmark quantity"),
            price=_from_data(price, "a benchmark price"),
            nest=_nest_key(nest),
            taxes=self._checked_taxes(taxes),
        )
        flows.append(flow)


def _nest_key(name: Any) -> str:
    return TOP if name is None else str(name).lower()


class Sector(Agent):
    """An activity with constant returns, whose variable is its level: 1 in the benchmark."""

    def __init__(self, variable: Any, elasticity: Any, transformation: Any) -> None:
        super().__init__(one_variable(variable, "a sector's level"), elasticity)
        self.transformation = _from_data(transformation, "an elasticity of transformation")
        self.sales: list[Flow] = []

    def fingerprint(self) -> list[Any]:
        return [*super().fingerprint(), self.transformation, *self.sales]

    def input(
        self, good: Any, quantity: Any = 1, *, price: Any = 1, nest: Any = None, taxes: Iterable[Any] = ()
    ) -> None:
        """The sector pays the good's price times 1 plus the sum of the rates. A rate may hold a variable."""
        self._add(self.purchases, good, quantity, price, nest, taxes)

    def output(
        self, good: Any, quantity: Any = 1, *, price: Any = 1, nest: Any = None, taxes: Iterable[Any] = ()
    ) -> None:
        """The sector keeps the good's price times 1 less the sum of the rates."""
        self._add(self.sales, good, quantity, price, nest, taxes)


class Consumer(Agent):
    """A household or a government, whose variable is its income."""

    def __init__(self, variable: Any, elasticity: Any) -> None:
        super().__init__(one_variable(variable, "a consumer's income"), elasticity)
        self.endowments: list[Endowment] = []

    def fingerprint(self) -> list[Any]:
        return [*super().fingerprint(), *self.endowments]

    def demand(self, good: Any, quantity: Any = 1, *, price: Any = 1, nest: Any = None, taxes: None = None) -> None:
        if taxes is not None:
            raise ModelError(
                f"a demand of {self.variable.name} has no taxes. For a consumption tax, let a sector buy the good with "
                "the tax, and sell it on at a price of its own."
            )
        self._add(self.purchases, good, quantity, price, nest, ())

    def endowment(self, good: Any, quantity: Any = 1, *, scale: Any = 1) -> None:
        """A negative quantity is a fixed demand. `scale` rations it, as in `scale=1 - m.unemployment`."""
        owned = Endowment(one_variable(good, "a good's price"), _from_data(quantity, "an endowment"), scale)
        self.endowments.append(owned)
