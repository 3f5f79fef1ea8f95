"""Derivatives of an optimum by its parameters, against closed forms."""

import pyomo.environ as pyo
import pytest
from helpers import close

import equimod as em


def test_the_curvature_of_a_constraint_counts():
    """On the unit circle, a x + y is largest at x = a / sqrt(1 + a ** 2)."""
    m = em.Model()
    m.a = pyo.Param(initialize=0.75, mutable=True)
    m.x, m.y = pyo.Var(initialize=0.5), pyo.Var(initialize=0.5)
    m.circle = em.le(m.x**2 + m.y**2, 1)
    found = em.statics(em.NLP(m.circle, maximize=m.a * m.x + m.y), m.a)
    assert found.derivatives.loc["x", "a"] == close((1 + 0.75**2) ** -1.5)


@pytest.mark.parametrize(("target", "slopes"), [(0, [0.5, 0]), (9, [0, 0.5])], ids=["lower", "upper"])
def test_a_range_passes_on_only_the_limit_that_binds(target, slopes):
    m = pyo.ConcreteModel()
    m.least, m.most = pyo.Param(initialize=2, mutable=True), pyo.Param(initialize=6, mutable=True)
    m.x = pyo.Var()
    m.range = pyo.Constraint(expr=(m.least, 2 * m.x, m.most))
    m.loss = pyo.Objective(expr=(m.x - target) ** 2)
    assert em.statics(m, m.least, m.most).derivatives.loc["x"].tolist() == close(slopes)
