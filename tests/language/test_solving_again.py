"""A second solve sees every change that was made since the first."""

import math

import pyomo.environ as pyo
import pytest
from helpers import close

import equimod as em


@pytest.mark.parametrize(("relation", "sign"), [(em.le, 1), (em.ge, -1)])
def test_a_limit_that_was_infinite_binds_once_it_is_finite(relation, sign):
    m = em.Model()
    m.limit = pyo.Param(initialize=sign * math.inf, mutable=True)
    m.x = pyo.Var(bounds=(-10, 10))
    m.row = relation(m.x, m.limit)
    m.best = em.LP(m.row, maximize=sign * m.x)
    em.solve(m.best)
    m.limit = 3
    assert em.solve(m.best).objective == close(sign * 3)


def test_one_of_several_named_expressions_may_be_defined_again():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.first, m.second = pyo.Expression(expr=2 * m.x), pyo.Expression(expr=3 * m.y)
    m.for_x, m.for_y = pyo.Constraint(expr=m.first == 6), pyo.Constraint(expr=m.second == 6)
    em.solve(m)
    m.second.set_value(m.y - m.x)
    em.solve(m)
    assert m.y.value == close(9)
