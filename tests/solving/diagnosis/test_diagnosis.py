import pickle

import pyomo.environ as pyo
import pytest
from collection import exchange
from helpers import bundled, close, failure, one_pair

import equimod as em
from equimod.numerics.mcp.polish import Polished
from equimod.solving.portfolios import mcp


def test_a_check_of_the_start_solves_nothing():
    m = bundled("free_entry")
    assert em.check(m.FREEENT)
    m.M = 50
    found = em.check(m.FREEENT)
    assert not found
    assert [(row.name, row.value) for row in found.rows] == [("DEMAND", close(-25))]
    assert "DEMAND is off by 25" in str(found)
    assert m.N.value == 2.5


def test_the_undefined_expression_is_named_with_its_values():
    m = one_pair(lambda x: em.ge(x, 1))
    m.share = pyo.Param(["a"], initialize=-0.5, mutable=True)
    m.row = em.ge(m.x + 3 * pyo.log(m.share["a"]), 1)
    assert "row cannot be evaluated at the start: log(share[a]) is undefined for share[a] = -0.5" in failure(m.mcp)
    m.row = em.ge(2, 1 / m.x)
    assert "1/x is undefined for x = 0" in str(em.check(m.mcp))


def test_a_method_that_claims_a_wrong_point_is_not_believed(monkeypatch):
    for wrong in 1.0, float("nan"):
        monkeypatch.setattr(mcp, "polish", lambda system, x, control, w=wrong: [Polished(x * 0 + w, 0.0, True)])
        assert "row is off by" in failure(one_pair(lambda x: em.ge(x, 2)).mcp, method="newton")


def test_a_missing_numeraire():
    assert "numeraire is likely missing: x[0], x[1], x[2], x[3]" in str(
        em.check(exchange(4, 2.0, False).model(1).problem)
    )
    assert "numeraire" not in str(em.check(exchange(4, 2.0, True).model(1).problem))


def test_a_flipped_sign():
    m = em.Model()
    m.q, m.p = pyo.Var(bounds=(0, None), initialize=1), pyo.Var(initialize=1)
    m.supply = em.eq(m.p, 1)
    m.sales = em.ge(m.p, 2 + m.q)  # revenue covers cost, where cost should cover revenue
    assert "The sign of sales may be flipped" in failure(em.MCP((m.sales, m.q), (m.supply, m.p)))


def test_a_variable_that_runs_away():
    assert "x runs away" in failure(one_pair(lambda x: em.ge(0, 1 / (1 + x))).mcp)


def test_structural_and_numerical_singularity():
    m = em.Model()
    m.x, m.y, m.z = pyo.Var(), pyo.Var(), pyo.Var()
    m.a, m.b, m.c = em.eq(m.x, 1), em.eq(m.x**2, 4), em.eq(m.y + m.z, 3)
    m.system = em.MCP(m.a, m.b, m.c)
    assert "structurally singular: the rows a, b share too few variables, and the variables y, z" in failure(m.system)
    m.b = em.eq(2 * m.y + 2 * m.z, 5)
    assert "the rows b, c repeat or contradict each other, and leave y, z undetermined" in failure(m.system)


def test_rounding_in_huge_units_is_no_failure():
    m = one_pair(lambda x: em.eq(1e14 * x**2, 2e14), start=1)
    assert em.solve(m.mcp, method="newton").residual <= 1e-6
    assert m.x.value == close(2**0.5, 1e-12)


def test_an_error_survives_the_trip_between_processes():
    with pytest.raises(em.SolveError) as caught:
        em.solve(one_pair(lambda x: em.ge(-1, x)).mcp, method="newton")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_an_unknown_or_unsuitable_method():
    m = bundled("oligopoly")
    with pytest.raises(em.DataError, match="Did you mean 'newton'"):
        em.solve(m.cournot, method="newtn")
    with pytest.raises(em.ModelError, match="'newton' does not solve this NLP"):
        em.solve(m.monopoly, method="newton")


def test_a_point_has_pyomos_own_names():
    m = em.Model()
    m.x, m.y = pyo.Var([1, "2", "a b", "c,d"], ["e", 2.5], initialize=1), pyo.Var(initialize=1)
    m.row = em.ge(sum(m.x.values()), m.y)
    assert set(em.check(em.LP(m.row, minimize=m.y)).point) == {each.name for each in (*m.x.values(), m.y)}
