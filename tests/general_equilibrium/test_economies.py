"""Economies from sectors and consumers, against closed forms and against their conditions solved by SciPy."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from small_economy import by_hand, two_by_two

import equimod as em


def test_the_benchmark_balances_and_names_its_numeraire():
    m = two_by_two()
    m.economy.check_benchmark()
    solution = em.solve(m.economy)
    assert m.H.value == approx(200)
    assert m.Y["X"].value == approx(1)
    assert m.W["labour"].value == approx(1)
    assert solution.notes == ["the numeraire is P[X], at 1"]
    assert not m.P["X"].fixed
    assert solution.variables["P"].loc["X", "upper"] == np.inf


def test_one_model_passes_through_elasticities_of_0_and_1():
    m = two_by_two(tax=0.1)
    for sigma in 0.5, 0, 1e-3, 0.99995, 1, 1.00005, 1.001, 4:
        m.sigma = sigma
        em.solve(m.economy)
        wage, welfare, revenue = by_hand(sigma, 0.1)
        assert m.W["labour"].value / m.W["capital"].value == approx(wage, rel=1e-7)
        assert m.economy.welfare(m.H) == approx(welfare, rel=1e-8)
        assert m.economy.tax_revenue(m.H) == approx(revenue, rel=1e-7)
        assert m.economy.equivalent_variation(m.H) == approx(200 * (welfare - 1), abs=1e-6)
        assert sum(m.economy.demand(m.Y[j], m.W["labour"]) for j in m.Y) == approx(100)
        assert m.economy.supply(m.Y["X"], m.P["X"]) == approx(m.economy.demand(m.H, m.P["X"]))


@pytest.mark.parametrize("sigma", [0.5, 1.0])
def test_statics_match_differences_of_the_closed_form(sigma):
    m = two_by_two(sigma, 0.5)
    m.W["capital"].fix(1)
    slopes = em.statics(m.economy, m.tax, m.sigma).derivatives.loc["W[labour]"]
    assert slopes["tax"] == approx((by_hand(sigma, 0.501)[0] - by_hand(sigma, 0.499)[0]) / 0.002, rel=1e-4)
    assert slopes["sigma"] == approx((by_hand(sigma + 1e-3, 0.5)[0] - by_hand(sigma - 1e-3, 0.5)[0]) / 2e-3, rel=1e-4)


def test_statics_by_an_elasticity_of_zero_are_refused():
    m = two_by_two(0, 0.1)
    with pytest.raises(em.ModelError, match="no derivatives by sigma"):
        em.statics(m.economy, m.sigma)


def permits():
    m = em.Model()
    m.cap, m.rate = pyo.Param(initialize=20, mutable=True), pyo.Param(initialize=10, mutable=True)
    m.dirty, m.clean, m.P, m.PL, m.permit, m.H = (pyo.Var() for _ in range(6))
    m.economy = em.Economy()
    for level, labour in (m.dirty, 100), (m.clean, 150):
        sector = m.economy.sector(level)
        sector.output(m.P, 100)
        sector.input(m.PL, labour)
        sector.input(m.permit, m.rate if level is m.dirty else 0)
    household = m.economy.consumer(m.H)
    household.demand(m.P, 100)
    household.endowment(m.PL, 100)
    household.endowment(m.permit, m.cap)
    return m


def test_zero_prices_zero_quantities_and_idle_sectors():
    m = permits()
    # With both sectors at work, 150 PL = 100 and 100 PL + 10 permit = 100.
    for cap, rate, (permit, dirty, clean) in (
        (20, 10, (0, 1, 0)),
        (4, 10, (10 / 3, 0.4, 0.4)),
        (4, 0, (0, 1, 0)),
        (5, 10, (10 / 3, 0.5, 1 / 3)),
    ):
        m.cap, m.rate = cap, rate
        em.solve(m.economy)
        assert m.permit.value == approx(permit, abs=1e-8)
        assert m.dirty.value == approx(dirty, abs=1e-8)
        assert m.clean.value == approx(clean, abs=1e-8)
    m.cap = 0
    em.solve(m.economy)
    assert m.dirty.value == approx(0, abs=1e-8)
    assert m.clean.value == approx(2 / 3, abs=1e-8)


def test_deep_nests_of_one_elasticity_are_one_nest():
    def prices(nested):
        m = em.Model()
        m.P, m.H = pyo.Var(range(4)), pyo.Var()
        m.economy = em.Economy()
        household = m.economy.consumer(m.H, 2)
        for k in range(4):
            household.nest(f"n{k}", 2, under=f"n{k - 1}" if k else None)
            household.demand(m.P[k], 10, price=1 + k, nest=f"n{k}" if nested else None)
            household.endowment(m.P[k], 10 * (1 + k) ** 4)
        em.solve(m.economy)
        return [m.P[k].value for k in range(4)]

    assert prices(True) == approx([1, 1 / 2, 1 / 3, 1 / 4]) == prices(False)


def test_outputs_are_transformed():
    """Supply is in the ratio p**2, and Cobb-Douglas demand with shares of 8 to 1 in the ratio 8 / p."""
    m = em.Model()
    m.Y, m.P, m.PL, m.H = pyo.Var(), pyo.Var(["b", "a"]), pyo.Var(), pyo.Var()
    m.economy = em.Economy()
    sector, household = m.economy.sector(m.Y, transformation=2), m.economy.consumer(m.H)
    sector.input(m.PL, 2)
    household.endowment(m.PL, 2)
    for good, share in ("b", 1), ("a", 8):
        sector.output(m.P[good])
        household.demand(m.P[good], share)
    em.solve(m.economy)
    assert m.P["a"].value == approx(2)


@pytest.mark.parametrize(("floor", "unemployed"), [(1.25, 0.36), (0.8, 0)])
def test_a_wage_floor_rations_labour(floor, unemployed):
    """Cobb-Douglas with equal shares: labour's marginal product is 1.25 where employment is 1.25 ** -2."""
    m = em.Model()
    m.Y, m.P, m.PL, m.PK, m.H, m.used = (pyo.Var() for _ in range(6))
    m.U = pyo.Var()
    m.economy = em.Economy()
    sector, household = m.economy.sector(m.Y, 1), m.economy.consumer(m.H)
    sector.output(m.P, 2)
    sector.input(m.PL)
    sector.input(m.PK)
    household.demand(m.P, 2)
    household.endowment(m.PL, scale=1 - m.U)
    household.endowment(m.PK)
    m.economy.constraint(m.U, em.ge(m.PL, floor * m.P))
    m.economy.report(m.used, m.Y, demand=m.PL)
    assert "constraint_U" in em.solve(m.economy).equations
    assert m.U.value == approx(unemployed)
    assert m.used.value == approx(1 - unemployed)


def test_an_unbalanced_benchmark_is_reported_by_sector_and_market():
    m = two_by_two()
    m.Z = pyo.Var()
    sector = m.economy.sector(m.Z)
    sector.output(m.P["X"], 7)
    sector.input(m.W["labour"], 5)
    with pytest.raises(em.DataError) as caught:
        m.economy.check_benchmark()
    assert [line.strip() for line in str(caught.value).splitlines()[1:]] == [
        "sector Z: costs 5, revenue 7, a gap of -2",
        "market P[X]: supply 107, demand 100, a gap of 7",
        "market W[labour]: supply 100, demand 105, a gap of -5",
    ]


def test_a_clone_and_an_export_have_their_own_variables():
    m = two_by_two(0.5)
    em.solve(m.economy)
    clone = m.clone()
    clone.tax = 0.5
    plain = clone.economy.to_pyomo()
    em.solve(clone.economy)
    em.solve(plain)
    for each in clone, plain:
        assert each.W["labour"].value / each.W["capital"].value == approx(by_hand(0.5, 0.5)[0])
    assert m.W["labour"].value == approx(1)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m: m.household.demand(m.P, 1), "one variable"),
        (lambda m: m.household.demand(m.P["X"], m.H), "a benchmark quantity is a number"),
        (lambda m: m.household.demand(m.P["X"], -1), r"quantity of P\[X\] in H is -1"),
        (lambda m: m.household.demand(m.P["X"], price=0), r"benchmark price of P\[X\] in H is 0"),
        (lambda m: m.household.demand(m.P["X"], nest="food"), "H has no nest 'food'"),
        (lambda m: (m.household.nest("a", 1, "a"), m.household.demand(m.P["X"], nest="a")), "under itself"),
        (lambda m: m.sigma.set_value(-1), r"an elasticity of Y\[X\] is -1"),
        (lambda m: m.economy.sector(m.Y["X"]), "two sectors"),
        (lambda m: m.economy.sector(m.Z).input(m.P["X"], taxes=[(m.Z, 0.1)]), "no consumer's income"),
        (lambda m: m.economy.sector(m.Z).input(m.P["X"], taxes=[0.1]), r"list of \(income, rate\)"),
        (lambda m: m.economy.sector(m.Z).input(m.P["X"], taxes=0.1), r"list of \(income, rate\)"),
        (lambda m: m.economy.sector(m.Z).output(m.P["X"], taxes=m.tax), r"list of \(income, rate\)"),
        (lambda m: m.economy.sector(m.Z).input(m.P["X"], taxes=[(m.H, "10%")]), "a tax rate is one number"),
        (lambda m: m.household.demand(m.P["X"], taxes=[(m.H, 0.1)]), "For a consumption tax, let a sector"),
        (lambda m: m.economy.consumer(m.Z).endowment(m.P["X"]), "no demand to spend it on"),
        (lambda m: m.economy.welfare(m.Z), "Z is no consumer's income"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    m = two_by_two()
    m.Z = pyo.Var()
    with pytest.raises(em.ModelError, match=message):
        mistake(m)
        em.solve(m.economy)


def test_the_open_economy_is_the_one_written_by_hand():
    """The same data, with the conditions derived on paper: real quantities, and no agents for entry or the markup."""
    goods, factors = ["food", "services", "cars"], ["labour", "capital"]
    io = dict(zip(goods, ([10, 15, 5], [5, 30, 15], [5, 20, 20])))
    added, final = dict(zip(goods, ([40, 50], [130, 60], [35, 25]))), dict(zip(goods, (72, 165, 121)))
    home, exports, imports = (dict(zip(goods, each)) for each in ((70, 220, 95), (50, 20, 20), (20, 10, 60)))
    esub, sigma, eta = (dict(zip(goods, each)) for each in ((0.6, 1, 0.8), (3, 1.5, 4), (2, 1, 2)))
    before, after = dict(zip(goods, (0.1, 0, 0.1))), dict(zip(goods, (0.1, 0, 0.3)))
    firms0 = 9.5 / (4 - 3 * 95 / 161)

    m = em.Model()
    m.y, m.a, m.pd, m.pa = (pyo.Var(goods, initialize=1) for _ in range(4))
    m.w, m.n, m.income = pyo.Var(factors, initialize=1), pyo.Var(initialize=firms0), pyo.Var(initialize=358)
    rows, hired, duties = [], {"labour": 4 * m.n / firms0, "capital": 6 * m.n / firms0}, 0
    for k, j in enumerate(goods):
        used, landed = home[j] + imports[j] * (1 + before[j]), (1 + after[j]) / (1 + before[j])
        share, s = home[j] / used, sigma[j]
        rows.append((m.pa[j] ** (1 - s), share * m.pd[j] ** (1 - s) + (1 - share) * landed ** (1 - s)))
        bought = home[j] * m.a[j] * (m.pa[j] / m.pd[j]) ** s
        duties += after[j] * imports[j] * m.a[j] * (m.pa[j] / landed) ** s
        rows.append((used * m.a[j], sum(io[i][k] * m.y[i] for i in goods) + final[j] / 358 * m.income / m.pa[j]))

        net, worth = m.pd[j], home[j]
        if j == "cars":
            markup = 1 / (m.n * (s + (1 - s) * share * (m.pd[j] / m.pa[j]) ** (1 - s)))
            net, worth = m.pd[j] * (1 - markup) / (85 / 95), 85
            rows.append((markup * m.pd[j] * bought, m.n / firms0 * (4 * m.w["labour"] + 6 * m.w["capital"])))
        revenue = ((worth * net ** (1 + eta[j]) + exports[j]) / (worth + exports[j])) ** (1 / (1 + eta[j]))
        rows.append((home[j] * m.y[j] * (net / revenue) ** eta[j], bought))

        a, e, wage, rent = added[j][0] / sum(added[j]), esub[j], m.w["labour"], m.w["capital"]
        cost = (
            wage**a * rent ** (1 - a) if e == 1 else (a * wage ** (1 - e) + (1 - a) * rent ** (1 - e)) ** (1 / (1 - e))
        )
        rows.append(
            (sum(x * m.pa[i] for i, x in zip(goods, io[j])) + sum(added[j]) * cost, (worth + exports[j]) * revenue)
        )
        for f, x in zip(factors, added[j]):
            hired[f] += x * m.y[j] * (cost / m.w[f]) ** e
    rows += [(hired["labour"], 209), (hired["capital"], 141)]
    rows.append((m.income, 209 * m.w["labour"] + 141 * m.w["capital"] + duties))
    m.Equation(range(len(rows)), name="rows")(lambda m, k: em.eq(*rows[k]))
    em.solve(em.MCP(m.rows))

    found = em.run("open_economy").results["TARIFF"]
    living = np.prod([m.pa[j].value ** (final[j] / 358) for j in goods])
    assert [found[f"output[{j}]"] for j in goods] == approx([m.y[j].value for j in goods], rel=1e-8)
    assert found["firms[cars]"] == approx(m.n.value, rel=1e-8)
    assert found["tariff revenue"] == approx(em.value(duties), rel=1e-8)
    assert found["equivalent variation"] == approx(m.income.value / living - 358, rel=1e-7)


def with_twice_the_labour(sigma=1.0):
    m = two_by_two(sigma)
    m.household.endowment(m.W["labour"], 100)
    return m


def test_the_chosen_numeraires_market_must_clear():
    m = with_twice_the_labour()
    m.W["labour"].setlb(1)
    with pytest.raises(em.SolveError, match=r"numeraire P\[X\] does not clear.*at a bound: W\[labour\]"):
        em.solve(m.economy)


def test_a_fixed_prices_market_that_does_not_clear_is_noted():
    """At the benchmark's prices, an income of 300 takes 150 of each factor."""
    m = with_twice_the_labour()
    m.W.fix(1)
    (note,) = em.solve(m.economy).notes
    assert "market_W[labour] is off by 50" in note
    assert "market_W[capital] is off by -50" in note


def test_a_numeraire_whose_good_is_free_is_no_solution():
    """In fixed proportions, 100 of capital can employ at most 150 of labour."""
    m = with_twice_the_labour(sigma=0)
    m.W["labour"].fix(1)
    with pytest.raises(em.SolveError, match=r"numeraire's good is free: W\[labour\]"):
        em.solve(m.economy)
    m.W["labour"].unfix()
    em.solve(m.economy)
    assert m.W["labour"].value == approx(0)
    assert m.W["capital"].value == approx(1 / 0.6)


def test_the_chosen_numeraire_is_no_kink():
    m = two_by_two(tax=0.1)
    assert em.statics(m.economy, m.tax).kinks == ()


def test_a_consumption_tax_is_a_sector():
    """With equal Cobb-Douglas shares and equal endowments, buyers' prices are equal."""
    m = em.Model()
    m.C, m.P, m.PC, m.other, m.H = (pyo.Var() for _ in range(5))
    m.economy = em.Economy()
    buying, household = m.economy.sector(m.C), m.economy.consumer(m.H)
    buying.input(m.P, 100, taxes=[(m.H, 0.25)])
    buying.output(m.PC, 100)
    for bought, owned in (m.PC, m.P), (m.other, m.other):
        household.demand(bought, 100)
        household.endowment(owned, 100)
    em.solve(m.economy)
    assert m.P.value == approx(0.8)
    assert m.other.value == approx(1)
    assert m.economy.tax_revenue(m.H) == approx(20)


def test_show_explains_the_term_beside_cobb_douglas():
    assert "which is Cobb-Douglas" in str(em.show(two_by_two(1.0).economy))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("sam[household,tariffs]", "tariffs receives 8 and pays 80"),
        ("sam[food,labour]", "labour pays only household"),
        ("sam[world,world]", "world pays only"),
    ],
)
def test_every_cell_of_the_open_economys_sam_counts(cell, message):
    with pytest.raises(em.DataError, match=message):
        em.run("open_economy", settings={cell: 80})


def test_statics_by_the_open_economys_tariff(equimod):
    """Against differences of whole runs, at the counterfactual's tariff of 0.3."""
    lines = equimod("statics", "open_economy", "tariff[cars]", "--format", "csv").stdout.splitlines()
    (slope,) = (float(line.split(",")[4]) for line in lines if line.startswith("2,economy,Y[cars],"))
    runs = (em.run("open_economy", settings={"counterfactual.tariff[cars]": t}) for t in (0.299, 0.301))
    low, high = (run.results["TARIFF"] for run in runs)
    assert slope == approx((high["output[cars]"] - low["output[cars]"]) / 0.002, rel=1e-4)
