"""Nothing that was written is dropped or read as something else, and problems fit into one another."""

import pyomo.environ as pyo
import pytest
from helpers import close, levels

import equimod as em


def mills():
    m = em.Model()
    m.q = pyo.Var(["ash", "elm"], bounds=(0, None), initialize=0)
    m.order = em.ge(m.q["ash"] + m.q["elm"], 30)
    m.cost = pyo.Objective(expr=2 * m.q["ash"] + 3 * m.q["elm"])

    @m.Equation(["ash", "elm"])
    def room(m, i):
        return em.le(m.q[i], 20)

    return m


def test_a_model_that_is_solved_whole_includes_its_own_equations():
    m = mills()
    assert not em.check(m)
    solution = em.solve(m)
    assert solution.objective == close(2 * 20 + 3 * 10)
    assert solution.marginal(m.order) == close(3)


def test_an_equation_that_a_problem_pairs_is_refused_by_name():
    m = mills()
    m.price = pyo.Var(bounds=(0, None))
    m.market = em.MCP((m.order, m.price))
    with pytest.raises(em.ModelError, match=r"need partners: order\. Solve market"):
        em.solve(m)


@pytest.mark.parametrize("domain", [pyo.NonNegativeIntegers, pyo.NonNegativeReals])
def test_a_fixed_variable_is_a_constant_in_a_linear_model(domain):
    m = em.Model()
    m.n, m.size = pyo.Var(within=domain), pyo.Var()
    m.enough = em.ge(m.size**2 * m.n, abs(m.size) * 26)
    is_whole = domain is pyo.NonNegativeIntegers
    plan = (em.MIP if is_whole else em.LP)(m.enough, minimize=m.n)
    for size, whole, share in (4, 7, 6.5), (10, 3, 2.6):
        m.size.fix(size)
        assert em.solve(plan).objective == close(whole if is_whole else share)
    m.size.unfix()
    with pytest.raises(em.ModelError, match="nonlinear terms in enough"):
        em.solve(plan)


def market():
    """Supply is p, and demand is 100 - p - tax. So q = (100 - tax) / 2."""
    m = em.Model()
    m.q, m.p, m.tax = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None)), pyo.Var(initialize=0)
    m.profit, m.clears = em.ge(m.q, m.p), em.ge(m.q, 100 - m.p - m.tax)
    m.market = em.MCP((m.profit, m.q), (m.clears, m.p))
    return m


def test_an_mcp_as_the_constraints_of_an_mpec():
    m = market()
    assert em.solve(em.MPEC(m.market, maximize=m.tax * m.q)).objective == close(50 * 25)


def test_an_mcp_within_a_larger_one_brings_its_conditions():
    """The tax raises 800 at 20 and at 80."""
    m = market()
    m.budget = em.eq(m.tax * m.q, 800)
    m.market.require(em.le(m.q, 20))
    em.solve(em.MCP(m.market, (m.budget, m.tax)))
    assert m.tax.value == close(80)


def test_what_cannot_be_part_of_a_problem():
    m = market()
    with pytest.raises(em.ModelError, match="has an objective"):
        em.MCP(em.NLP(m.profit, minimize=m.q))
    with pytest.raises(em.ModelError, match="market has pairs"):
        em.NLP(m.market, minimize=m.q)
    with pytest.raises(em.ModelError, match="profit is listed twice"):
        em.solve(em.MCP(m.market, (m.profit, m.tax)))


def regions():
    """Three Armington regions with an elasticity of 5. The tariffs come from the gravity equations, in NumPy."""
    trade = [[80, 12, 8], [10, 70, 10], [10, 8, 42]]
    m = em.Model()
    m.A, m.W, m.P, m.H, m.U = (pyo.Var(range(3)) for _ in range(5))
    m.t = pyo.Var(range(3), bounds=(0, 2), initialize=0)
    m.t[2].fix(0)
    m.world = em.Economy()
    for r in range(3):
        blend, home = m.world.sector(m.A[r], 5), m.world.consumer(m.H[r])
        blend.output(m.P[r], sum(trade[r]))
        for origin in range(3):
            blend.input(m.W[origin], trade[origin][r], taxes=[(m.H[r], m.t[r])] if origin != r else [])
        home.demand(m.P[r], sum(trade[r]))
        home.endowment(m.W[r], sum(trade[r]))
        m.world.report(m.U[r], m.H[r])
    return m


def test_an_optimal_tariff_and_its_export_to_pyomo():
    m = regions()
    m.t[1].fix(0)
    m.best = em.MPEC(m.world, maximize=m.U[0])
    plain = m.best.to_pyomo()
    em.solve(m.best)
    assert m.t[0].value == close(0.275556)
    em.solve(plain)
    assert plain.t[0].value == close(0.275556)


def test_a_tariff_war_with_the_economys_own_numeraire():
    m = regions()
    game = em.Game([em.Player(r, maximize=m.U[r], over=m.t[r]) for r in (0, 1)], foresee=m.world)
    solution = em.solve(game.nash())
    assert levels(m.t) == close([0.273070, 0.272903, 0])
    assert [note.kind for note in solution.notes] == ["numeraire"]


@pytest.mark.parametrize("place", ["block", "list", "plain model"])
def test_a_relation_that_is_no_equation_is_refused_by_name(place):
    m = pyo.ConcreteModel() if place == "plain model" else em.Model()
    m.x, m.region = pyo.Var(bounds=(0, 10)), pyo.Block()
    m.most = pyo.Objective(expr=m.x, sense=pyo.maximize)
    (m.region if place == "block" else m).cap = [em.le(m.x, 1)] if place == "list" else em.le(m.x, 1)
    with pytest.raises(em.ModelError, match=r"cap of .* would be left out"):
        em.solve(m)


def test_a_players_constraint_is_a_constraint_of_the_whole_model_too():
    m = mills()
    m.nash = em.Game([em.Player(i, minimize=m.q[i], over=m.q[i], subject_to=m.room[i]) for i in m.q]).nash()
    m.add_component("more", em.ge(m.q["elm"], 15))
    assert em.solve(m).objective == close(2 * 15 + 3 * 15)
