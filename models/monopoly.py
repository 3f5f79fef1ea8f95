"""A monopoly with a constant marginal cost, facing demand of constant elasticity (Markusen, M4-1)."""

import pyomo.environ as pyo

import equimod as em


def build(data: em.Data) -> em.Model:
    m = em.Model("Monopoly")
    m.SI = data.scalar("SI", above=1, why="with inelastic demand no monopoly price exists")
    m.M = data.scalar("M", above=0)
    m.C = data.scalar("C", above=0)
    m.FC = data.scalar("FC", at_least=0)

    m.PR = pyo.Var(doc="profit")
    m.X = pyo.Var(bounds=(0, None), initialize=data.number("X0", at_least=0), doc="output or demand")
    m.P = pyo.Var(bounds=(0, None), initialize=data.number("P0", at_least=0), doc="price")
    m.MK = pyo.Var(bounds=(0, None), doc="markup")
    m.surplus = pyo.Expression(expr=m.P * m.X / (m.SI - 1), doc="consumer surplus")

    m.PROFIT = em.eq(m.PR, m.P * m.X - m.C * m.X, "profit")
    m.DEMAND = em.eq(m.X, m.P**-m.SI * m.M, "supply equals demand")
    m.FOC1 = em.ge(m.C, m.P * (1 - 1 / m.SI), "marginal cost covers marginal revenue, by the elasticity")
    m.FOC2 = em.ge(m.C, m.P * (1 - m.MK), "marginal cost covers marginal revenue, by the markup")
    m.MARKUP = em.ge(m.MK, 1 / m.SI, "markup rule")

    m.PMAXNLP = em.NLP(m.PROFIT, m.DEMAND, maximize=m.PR)
    m.PMAXMCP1 = em.MCP((m.FOC1, m.X), (m.DEMAND, m.P))
    m.PMAXMCP2 = em.MCP((m.FOC2, m.X), (m.DEMAND, m.P), (m.MARKUP, m.MK))
    return m
