"""Cournot firms with capacities ship to markets whose demand has a constant elasticity.

Markusen's network (M4-5c) with many firms. The data are ours.
"""

import pyomo.environ as pyo

import equimod as em


def build(data: em.Data) -> em.Model:
    m = em.Model("Spatial Cournot")
    m.I = data.set("firms", "firm")
    m.J = data.set("markets", "market")
    m.routes = data.domain("distance", m.I, m.J)
    m.capacity = data.param("firms", "capacity", m.I, at_least=0, infinite=True)
    m.cost = data.param("firms", "cost", m.I, at_least=0, doc="marginal cost of production")
    m.size = data.param("markets", "size", m.J, above=0, doc="demand at a price of 1")
    m.elasticity = data.param("markets", "elasticity", m.J, above=0)
    m.distance = data.param("distance", m.routes, at_least=0)
    m.freight = data.scalar("freight", at_least=0)

    m.X = pyo.Var(m.routes, bounds=(0, None), initialize=1, doc="shipment from firm i to market j")
    m.LAMBDA = pyo.Var(m.I, bounds=(0, None), initialize=1, doc="shadow price on capacity")
    m.Q = pyo.Var(m.J, initialize=1, doc="sales in market j")
    m.P = pyo.Var(m.J, initialize=1, doc="price in market j")

    @m.Equation(m.routes, doc="marginal cost covers marginal revenue")
    def FOC(m: em.Model, i: str, j: str) -> em.Relation:
        delivered = m.cost[i] + m.freight * m.distance[i, j] + m.LAMBDA[i]
        return em.ge(delivered, m.P[j] * (1 - m.X[i, j] / (m.elasticity[j] * m.Q[j])))

    @m.Equation(m.I, doc="capacity covers shipments")
    def SUPPLY(m: em.Model, i: str) -> em.Relation:
        return em.ge(m.capacity[i], sum(m.X[i, j] for j in m.J if (i, j) in m.routes))

    @m.Equation(m.J, doc="sales are what arrives")
    def SALES(m: em.Model, j: str) -> em.Relation:
        return em.eq(m.Q[j], sum(m.X[i, j] for i in m.I if (i, j) in m.routes))

    @m.Equation(m.J, doc="inverse demand")
    def DEMAND(m: em.Model, j: str) -> em.Relation:
        return em.eq(m.P[j], (m.size[j] / m.Q[j]) ** (1 / m.elasticity[j]))

    m.cournot = em.MCP((m.FOC, m.X), (m.SUPPLY, m.LAMBDA), (m.SALES, m.Q), (m.DEMAND, m.P))
    return m
