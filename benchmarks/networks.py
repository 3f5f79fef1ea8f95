"""Seeded spatial Cournot problems of any size, as CSV tables and as plain Pyomo models."""

import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.mpec import Complementarity, complements

import equimod as em


@dataclass(frozen=True)
class Network:
    capacity: NDArray[np.float64]
    cost: NDArray[np.float64]
    size: NDArray[np.float64]
    elasticity: NDArray[np.float64]
    distance: NDArray[np.float64]
    freight: float = 2.0


def draw(firms: int, markets: int, seed: int = 0) -> Network:
    """Firms and markets scattered over a unit square, with capacities that mostly bind."""
    random = np.random.default_rng(seed)
    plants, towns = random.random((firms, 1, 2)), random.random((1, markets, 2))
    return Network(
        capacity=random.uniform(2, 12, firms) * markets / firms,
        cost=random.uniform(1, 2, firms),
        size=random.uniform(20, 100, markets),
        elasticity=random.uniform(1.2, 2.5, markets),
        distance=np.linalg.norm(plants - towns, axis=2),
    )


def model(network: Network, plain: bool) -> Any:
    """The same algebra as pyomo.mpec blocks or as an equimod problem, with no file to read. All levels are 1."""
    m = pyo.ConcreteModel() if plain else em.Model()
    m.I, m.J = pyo.RangeSet(0, len(network.cost) - 1), pyo.RangeSet(0, len(network.size) - 1)
    delivered = (network.cost[:, None] + network.freight * network.distance).tolist()
    m.c = pyo.Param(m.I, m.J, initialize=lambda m, i, j: delivered[i][j], mutable=True)
    for name, over in ("capacity", m.I), ("size", m.J), ("elasticity", m.J):
        m.add_component(
            name, pyo.Param(over, initialize=dict(enumerate(getattr(network, name).tolist())), mutable=True)
        )
    m.X, m.LAMBDA = pyo.Var(m.I, m.J, bounds=(0, None), initialize=1), pyo.Var(m.I, bounds=(0, None), initialize=1)
    m.Q, m.P = pyo.Var(m.J, initialize=1), pyo.Var(m.J, initialize=1)

    def foc(i: int, j: int) -> tuple[Any, Any]:
        return m.c[i, j] + m.LAMBDA[i], m.P[j] * (1 - m.X[i, j] / (m.elasticity[j] * m.Q[j]))

    def supply(i: int) -> tuple[Any, Any]:
        return m.capacity[i], sum(m.X[i, j] for j in m.J)

    def sales(j: int) -> tuple[Any, Any]:
        return m.Q[j], sum(m.X[i, j] for i in m.I)

    def demand(j: int) -> tuple[Any, Any]:
        return m.P[j], (m.size[j] / m.Q[j]) ** (1 / m.elasticity[j])

    if plain:
        m.FOC = Complementarity(m.I, m.J, rule=lambda m, i, j: complements(operator.ge(*foc(i, j)), m.X[i, j] >= 0))
        m.SUPPLY = Complementarity(m.I, rule=lambda m, i: complements(operator.ge(*supply(i)), m.LAMBDA[i] >= 0))
        m.SALES = pyo.Constraint(m.J, rule=lambda m, j: operator.eq(*sales(j)))
        m.DEMAND = pyo.Constraint(m.J, rule=lambda m, j: operator.eq(*demand(j)))
        return m

    @m.Equation(m.I, m.J)
    def FOC(m: Any, i: int, j: int) -> em.Relation:
        return em.ge(*foc(i, j))

    @m.Equation(m.I)
    def SUPPLY(m: Any, i: int) -> em.Relation:
        return em.ge(*supply(i))

    @m.Equation(m.J)
    def SALES(m: Any, j: int) -> em.Relation:
        return em.eq(*sales(j))

    @m.Equation(m.J)
    def DEMAND(m: Any, j: int) -> em.Relation:
        return em.eq(*demand(j))

    m.cournot = em.MCP((m.FOC, m.X), (m.SUPPLY, m.LAMBDA), (m.SALES, m.Q), (m.DEMAND, m.P))
    return m
