"""Identical firms in a linear market: the benchmarks for learning by trial and error. The data are ours."""

import pyomo.environ as pyo

import equimod as em


def build(data: em.Data) -> em.Model:
    m = em.Model("Trial and error")
    m.c, m.d = data.scalar("c", at_least=0), data.scalar("d", at_least=0)
    m.a = data.scalar("a", above=em.value(m.c), why="otherwise nothing is produced")
    m.b = data.scalar("b", above=0)
    m.i = pyo.RangeSet(int(data.number("n", at_least=1, at_most=500, whole=True)))

    m.q = pyo.Var(m.i, bounds=(0, None), doc="output")
    m.Q = pyo.Expression(expr=sum(m.q[i] for i in m.i))
    m.P = pyo.Expression(expr=m.a - m.b * m.Q)

    game = em.Game(em.Player(i, maximize=(m.P - m.c - m.d * m.q[i] / 2) * m.q[i], over=m.q[i]) for i in m.i)
    m.cournot, m.cartel, m.competition = game.nash(), game.cartel(), game.price_taking(m.P)
    return m
