"""The conditions that a game derives for a shared quantity, whichever way round it is defined."""

import pyomo.environ as pyo
import pytest
from helpers import close

import equimod as em


@pytest.fixture(params=["left", "right"])
def cournot(request):
    """The solution for two firms with costs of 10 and 20, with the price alone on one side of its definition."""
    m = em.Model()
    m.q, m.p = pyo.Var([10, 20], bounds=(0, None)), pyo.Var()
    price = 120 - 2 * sum(m.q.values())
    m.demand = em.eq(m.p, price) if request.param == "left" else em.eq(price, m.p)
    firms = [em.Player(cost, maximize=(m.p - cost) * m.q[cost], over=m.q[cost]) for cost in m.q]
    return em.solve(em.Game(firms, shared=[(m.demand, m.p)]).nash())


def test_each_firm_foresees_the_price(cournot):
    """Each sells (120 - 2 * its own cost + the other's cost) / 6."""
    assert cournot.variables["q"].level.tolist() == close([20, 15])


def test_an_explicit_definition_needs_no_multipliers(cournot):
    assert set(cournot.variables) == {"q", "p"}
