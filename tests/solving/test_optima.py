"""Good optima are kept: in long models, where they are not unique, and on kinks. Failures say only what is shown."""

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import close, failure, levels, rows

import equimod as em

ALPHA, BETA = 0.3, 0.8


def growth_with_warming(periods):
    """Brock and Mirman's economy, with a damage that emissions cause. Those of the last period harm nobody."""
    m, t = em.Model(), range(periods)
    m.c, m.k, m.y = (pyo.Var(t, bounds=(1e-4, None), initialize=1) for _ in range(3))
    m.smoke, m.carbon, m.welfare = pyo.Var(t, bounds=(0, None)), pyo.Var(t), pyo.Var()
    m.k[0].fix(1)
    m.carbon[0].fix(1)
    m.output = rows(t, lambda t: em.eq(m.y[t], 4 * pyo.exp(-0.02 * m.carbon[t]) * m.k[t] ** ALPHA))
    m.use = rows(t, lambda t: em.le(m.c[t] + (m.k[t + 1] if t + 1 < periods else 0), m.y[t]))
    m.emit = rows(t, lambda t: em.ge(m.smoke[t], 0.99**t))
    m.air = rows(t[1:], lambda t: em.eq(m.carbon[t], 0.9 * m.carbon[t - 1] + m.smoke[t - 1]))
    m.total = em.eq(m.welfare, sum(BETA**t * pyo.log(m.c[t]) for t in t))
    m.plan = em.NLP(m.output, m.use, m.emit, m.air, m.total, maximize=m.welfare)
    return m


@pytest.mark.parametrize("periods", [10, 70, 150])
def test_a_discounted_model_whose_last_periods_hardly_count(periods):
    capital, carbon, welfare = 1.0, 1.0, 0.0
    for t in range(periods):
        saved = 1 - (1 - ALPHA * BETA) / (1 - (ALPHA * BETA) ** (periods - t))
        output = 4 * np.exp(-0.02 * carbon) * capital**ALPHA
        welfare += BETA**t * np.log((1 - saved) * output)
        capital, carbon = saved * output, 0.9 * carbon + 0.99**t
    solution = em.solve(growth_with_warming(periods).plan)
    assert solution.objective == close(welfare)
    assert not solution.restarted


def test_an_objective_that_is_flat_along_a_ray():
    """Cross-entropy balancing fixes only the ratios of the scale factors. Osborne's iteration gives the same table."""
    prior, n = np.random.default_rng(0).uniform(1, 9, (4, 4)), range(4)
    m = em.Model()
    m.d = pyo.Var(n, bounds=(1e-3, None), initialize=1)
    em.solve(em.NLP(minimize=sum(prior[i, j] * m.d[i] / m.d[j] for i in n for j in n if i != j)))
    d = np.array(levels(m.d))
    table = prior * d[:, None] / d
    assert table.sum(axis=0) == close(table.sum(axis=1))


def test_an_exact_fit_is_taken_at_once():
    m = em.Model()
    m.a, m.b, m.miss = pyo.Var(initialize=1), pyo.Var(initialize=1), pyo.Var()
    m.loss = em.eq(m.miss, sum((1000 * (m.a * m.b * x - 0.004 * x)) ** 2 for x in range(1, 5)))
    solution = em.solve(em.NLP(m.loss, minimize=m.miss))
    assert m.a.value * m.b.value == close(0.004, 1e-10)
    assert not solution.restarted
    assert solution.iterations < 100


def test_a_degenerate_lcp_whose_plants_tie():
    m = em.Model()
    m.q, m.p = pyo.Var(range(4), bounds=(0, 5)), pyo.Var(bounds=(0, None))
    m.run = rows(range(4), lambda k: em.free(20, m.p))
    m.market = em.ge(sum(m.q.values()), 12)
    em.solve(em.MCP((m.run, m.q), (m.market, m.p)))
    assert sum(levels(m.q)) == close(12)
    assert m.p.value == close(20)


@pytest.mark.parametrize(
    ("loss", "best", "least"),
    [
        ("sum(i, abs(power(ord(i), 3) - b))", 27, 180),
        ("smax(i, abs(ord(i) - b))", 3, 2),
        ("-min(2*b, 12 - b)", 4, -8),
        ("sqr(b) + 5*max(0, 1 - b)", 1, 1),
        ("sqr(b - 3) - abs(b)", 3.5, -3.25),
    ],
)
def test_an_optimum_on_or_beside_a_kink(gms, loss, best, least):
    text = (
        f"set i /1*5/; variable b, z; equation e; e.. z =e= {loss}; b.l = 1.5; model m /e/; solve m using dnlp min z;"
    )
    (solution,) = em.run(gms(text)).solutions
    assert solution.variables["b"].level.item() == close(best)
    assert solution.objective == close(least)


def test_an_infeasible_lp_names_only_the_rows_and_bounds_that_conflict():
    m = em.Model()
    m.x, m.y, m.other = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.need, m.limit, m.innocent = em.ge(m.x + m.y, 6), em.le(m.y, 3), em.ge(m.other + m.x, 1)
    said = failure(em.LP(m.need, m.limit, m.innocent, minimize=m.x + m.other))
    assert "infeasible: need, limit cannot hold together with the bounds x <= 2." in said


def test_unbounded_is_said_with_a_ray_and_not_without():
    m = em.Model()
    m.x, m.y = pyo.Var(bounds=(0, None), initialize=1), pyo.Var(bounds=(0, 4), initialize=1)
    for objective in m.x + m.y, pyo.log(m.x) + m.y:
        assert "unbounded: it improves without limit, with every row holding, along a ray in x." in failure(
            em.NLP(maximize=objective)
        )
    assert "objective is unbounded" not in failure(em.NLP(maximize=m.y - 1 / (1 + m.x)))


def test_a_nonlinear_program_is_not_called_infeasible_without_proof():
    m = em.Model()
    m.x = pyo.Var(initialize=1)
    m.row = em.le(m.x**2 + 1, 0)
    with pytest.raises(em.SolveError, match="does not prove that there is none") as caught:
        em.solve(em.NLP(m.row, minimize=m.x))
    assert not caught.value.diagnosis.verdict


def test_huge_levels_that_multiply_tiny_ones_make_no_optimum():
    """A bar carries a load of 1 at a stress of at most 4, so its area is 0.25, and not 0 at an endless strain."""
    m = em.Model()
    m.area, m.strain = pyo.Var(bounds=(0, None)), pyo.Var(initialize=1e14)
    m.slip = pyo.Var(bounds=(0, None), initialize=1e14)
    m.weight, m.stress = em.eq(m.area * (m.strain - m.slip), 1), em.ge(4, m.strain - m.slip)
    assert em.solve(em.MPEC(m.weight, (m.stress, m.slip), minimize=m.area)).objective == close(0.25)


@pytest.mark.parametrize(("costs", "appeal"), [([13, 12, 19], [12.6, 10.9, 16.4]), ([10, 9, 5], [9.3, 7.7, 5.2])])
def test_logit_prices_are_found_and_are_nash(costs, appeal):
    prices, firms = np.add(costs, 1.0), range(3)
    for _ in range(500):
        pull = np.exp(np.subtract(appeal, 0.8 * prices))
        prices = (prices + costs + 1 / (0.8 * (1 - pull / (1 + pull.sum())))) / 2
    m = em.Model()
    m.p = pyo.Var(firms, bounds=(0, None), initialize=lambda m, j: 1.2 * costs[j])
    pulls = [pyo.exp(appeal[j] - 0.8 * m.p[j]) for j in firms]
    game = em.Game(em.Player(j, maximize=(m.p[j] - costs[j]) * pulls[j] / (1 + sum(pulls)), over=m.p[j]) for j in firms)
    em.solve(game.nash())
    assert levels(m.p) == close(prices)
    assert game.check()


@pytest.mark.parametrize("as_variable", [False, True])
def test_an_objective_that_is_only_approached_along_a_curve_is_never_a_silent_success(as_variable):
    m = em.Model()
    m.x, m.y, m.z = pyo.Var(bounds=(0, None), initialize=1), pyo.Var(bounds=(0, None), initialize=1), pyo.Var()
    m.curve, m.cost = em.eq(m.x * m.y, 1), em.eq(m.z, 5 + m.x)
    problem = em.NLP(m.curve, m.cost, minimize=m.z) if as_variable else em.NLP(m.curve, minimize=5 + m.x)
    solution = em.solve(problem)
    assert solution.objective == close(5, 1e-7)
    assert "the objective may only approach this value" in solution.notes[-1]


def test_an_optimum_is_followed_without_ipopt_but_not_onto_a_peak():
    """The minimum of x^4 - a x^2 + x / 100 near 0 turns into a peak as a rises through zero."""
    m = em.Model()
    m.a, m.x = pyo.Param(initialize=-1.0, mutable=True), pyo.Var(initialize=1)
    m.problem = em.NLP(minimize=m.x**4 - m.a * m.x**2 + m.x / 100)
    for a, method in (-1, "ipopt"), (-1.1, "newton"), (1, "ipopt"):
        m.a = a
        assert em.solve(m.problem).method == method
        assert 4 * m.x.value**3 - 2 * a * m.x.value + 0.01 == close(0)
        assert 12 * m.x.value**2 > 2 * a


def test_a_linear_program_starts_from_its_last_vertex():
    m, costs = em.Model(), np.random.default_rng(0).uniform(1, 9, (20, 20)).tolist()
    m.x, m.need = pyo.Var(range(20), range(20), bounds=(0, None)), pyo.Param(initialize=1.0, mutable=True)
    m.supply = rows(range(20), lambda i: em.le(sum(m.x[i, :]), 1.13 + i / 97))
    m.demand = rows(range(20), lambda j: em.ge(sum(m.x[:, j]), m.need + j / 89))
    m.problem = em.LP(m.supply, m.demand, minimize=sum(costs[i][j] * m.x[i, j] for i, j in m.x))
    first = em.solve(m.problem)
    m.need = 1.0001
    second = em.solve(m.problem)
    rise = 1e-4 * first.equations["demand"].marginal.sum()
    assert second.objective == close(first.objective + rise)
    assert second.iterations < first.iterations / 2
