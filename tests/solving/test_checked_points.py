"""What is said of a point that the user gives, or at which a solve gives up."""

import pyomo.environ as pyo
import pytest

import equimod as em


@pytest.mark.parametrize(("output", "holds"), [(1e-14, True), (1e-4, False)])
def test_only_rounding_counts_as_zero_in_the_users_levels(output, holds):
    """A plant whose cost of 2 is above the price of 1 must be shut."""
    m = em.Model()
    m.output, m.price = pyo.Var(bounds=(0, None), initialize=output), pyo.Var(initialize=1)
    m.profit, m.market = em.ge(2 + m.output, m.price), em.eq(m.price, 1)
    assert bool(em.check(em.MCP((m.profit, m.output), (m.market, m.price)))) == holds


def test_a_feasible_point_that_is_no_optimum_has_a_residual_above_the_tolerance():
    m = em.Model()
    m.x = pyo.Var(bounds=(0, None))
    m.least = em.ge(m.x, 1)
    with pytest.raises(em.SolveError) as caught:
        em.solve(em.LP(m.least, maximize=m.x))
    assert caught.value.diagnosis.residual > 1e-6
