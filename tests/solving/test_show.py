"""`show` prints rows as they were written, without solving."""

import pyomo.environ as pyo
import pytest

import equimod as em


@pytest.fixture
def m():
    m = em.Model()
    m.x, m.p_1 = pyo.Var(["a", "b&c"], bounds=(0, None), initialize=2), pyo.Var(initialize=3)
    m.cost = pyo.Param(initialize=5, mutable=True)
    m.Equation(["a", "b&c"], name="margin", doc="100% of cost")(lambda m, i: em.ge(m.cost, m.p_1 - (m.x[i] - 1) ** 2))
    m.demand = em.eq(m.p_1, 9 / (m.x["a"] + m.x["b&c"]))
    m.problem = em.MCP((m.margin, m.x), (m.demand, m.p_1))
    return m


def test_rows_have_their_partners_and_gaps(m):
    assert [line.strip() for line in str(em.show(m.problem, rows=1)).splitlines() if line] == [
        "problem (MCP)",
        "---- margin: 100% of cost (the first 1 of 2 rows)",
        "margin[a]..  cost =G= p_1 - (x[a] - 1)**2   with x[a] >= 0   (left - right = 3)",
        "---- demand",
        "demand..  p_1 =E= 9/(x[a] + x[b&c])   with p_1   (left - right = 0.75)",
    ]


def test_latex_escapes_the_users_names(m):
    latex = em.show(m.problem).latex()
    assert r"100\% of cost" in latex
    assert r"\textit{p\_1}" in latex
    assert r"\perp\quad \textit{x}_{\text{b\&c}} \ge 0" in latex
    assert latex.count("{") == latex.count("}")


def test_the_text_means_what_the_expression_does(m):
    x, p = m.x["a"], m.p_1
    for expression in -(x + p) * -2, x / (p * x) / p, (x**p) ** -x, x - (p - (x + 1)), -(x**2), (-x) ** 2, 2 ** (x / p):
        m.row = em.eq(expression, 0)
        text = str(em.show(em.CNS(m.row))).partition("row..")[2].partition("=E=")[0]
        assert eval(text, {"x": {"a": 2}, "a": "a", "p_1": 3}) == pytest.approx(em.value(expression))


def test_derived_conditions_are_shown(m):
    player = em.Player("firm", maximize=m.x["a"] * (7 - m.x["a"]), over=m.x["a"])
    assert "with x[a] >= 0   (left - right = -3)" in str(em.show(em.Game([player]).nash()))


def test_the_command_stops_before_the_first_solve(equimod, gms):
    program = "variable x; equation e; e.. sqr(x) =e= -1; model m /e/; display 'hi'; x.l = 3; solve m using cns;"
    result = equimod("show", gms(program))
    assert result.exit_code == 0
    assert "(left - right = 10)" in result.stdout
    assert "market_PFX" in equimod("show", "open_economy").stdout
    assert "Did you mean 'cournot'" in equimod("show", "oligopoly", "--problem", "courno").stderr


def test_a_greek_name_becomes_a_command():
    m = em.Model()
    m.add_component("\N{GREEK SMALL LETTER SIGMA}", pyo.Var())
    m.row = em.eq(m.component("\N{GREEK SMALL LETTER SIGMA}"), 1)
    source = em.show(em.CNS(m.row)).latex()
    assert source.isascii()
    assert r"\ensuremath{\sigma}" in source
