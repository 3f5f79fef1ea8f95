"""Firms with rising marginal costs sell one good, whose demand has a constant elasticity.

Kalvelagen, "Modeling of oligopolistic producer behavior with GAMS", after Murphy, Sherali and Soyster.
"""

from typing import Any

import pyomo.environ as pyo

import equimod as em


def build(data: em.Data) -> em.Model:
    m = em.Model("Cournot oligopoly")
    m.i = data.set("firms", "firm")
    m.c = data.param("firms", "c", m.i, at_least=0, doc="unit cost")
    m.K = data.param("firms", "K", m.i, above=0, doc="scale of the firm")
    m.beta = data.param("firms", "beta", m.i, above=0, doc="elasticity of supply")
    m.scale = data.scalar("scale", above=0)
    m.eta = data.scalar("eta", above=1, why="with inelastic demand no monopoly price exists")
    start = data.number("start", at_least=0)

    m.q = pyo.Var(m.i, bounds=(0, None), initialize=start, doc="quantities produced")
    m.p = pyo.Var(doc="demand price")
    m.tq = pyo.Var(initialize=start * len(m.i), doc="total quantity")

    def marginal_cost(i: str) -> Any:
        return m.c[i] + (m.q[i] / m.K[i]) ** (1 / m.beta[i])

    def cost(i: str) -> Any:
        power = 1 + 1 / m.beta[i]
        return m.c[i] * m.q[i] + m.K[i] * (m.q[i] / m.K[i]) ** power / power

    @m.Equation(m.i, doc="marginal cost covers marginal revenue")
    def equilibrium(m: em.Model, i: str) -> em.Relation:
        return em.ge(marginal_cost(i), m.p * (1 - m.q[i] / (m.eta * m.tq)))

    @m.Equation(m.i, doc="marginal cost covers the price")
    def price_taking(m: em.Model, i: str) -> em.Relation:
        return em.ge(marginal_cost(i), m.p)

    m.demand_function = em.eq(m.p, (m.scale / m.tq) ** (1 / m.eta), "inverse demand")
    m.summation = em.eq(m.tq, sum(m.q[i] for i in m.i), "total quantity")
    m.profit = pyo.Expression(m.i, rule=lambda m, i: m.p * m.q[i] - cost(i))

    market = (m.demand_function, m.p), (m.summation, m.tq)
    m.cournot = em.MCP((m.equilibrium, m.q), *market)
    m.monopoly = em.NLP(m.demand_function, m.summation, maximize=sum(m.profit[i] for i in m.i))
    m.competition = em.MCP((m.price_taking, m.q), *market)
    return m
