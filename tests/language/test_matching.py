"""GAMS's rules for pairs, and the small problems that trip up other tools."""

import gc
import math
import pickle

import pyomo.environ as pyo
import pytest
from helpers import bundled, close, levels, one_pair
from pyomo.mpec import Complementarity

import equimod as em

METHODS = ["auto", "newton", "interior", "relaxation", "penalty", "smoothing"]


def generators():
    m = em.Model()
    cost, capacity = [12, 30, 55], [200, 250, 300]
    m.q = pyo.Var(range(3), bounds=lambda m, g: (0, capacity[g]))
    m.D, m.P = pyo.Var(bounds=(0, None)), pyo.Var()

    @m.Equation(range(3))
    def profit(m, g):
        return em.ge(cost[g], m.P)

    m.demand, m.clearing = em.ge(m.P, 90 - 0.1 * m.D), em.eq(sum(m.q.values()), m.D)
    m.mcp = em.MCP((m.profit, m.q), (m.demand, m.D), (m.clearing, m.P))
    return m


@pytest.mark.parametrize("method", METHODS)
def test_capacities_as_bounds(method):
    m = generators()
    solution = em.solve(m.mcp, method=method)
    assert [*levels(m.q), m.P.value] == close([200, 250, 0, 45])
    assert solution.variables["q"].marginal.tolist() == close([-33, -15, 10])
    assert solution.equations.block("profit").flags == ["REDEF", "REDEF", ""]


@pytest.mark.parametrize("method", METHODS)
def test_an_equality_with_a_bounded_partner(method):
    m = one_pair(lambda x: em.eq(x + 3, 0), start=2)
    solution = em.solve(m.mcp, method=method)
    assert m.x.value == 0
    assert solution.marginal(m.x) == close(3)
    assert solution.equations["row"].iloc[0].tolist() == close([-3, 0, -3, 0])
    assert "REDEF" in str(solution)
    assert "1  REDEFINED" in str(solution)


def test_a_free_row_is_never_redefined():
    assert "REDEF\n" not in str(em.solve(one_pair(lambda x: em.free(x + 3)).mcp))


def test_which_side_is_left():
    m = one_pair(lambda w: em.eq(0.75 * w, 6))
    em.solve(m.mcp)
    assert m.x.value == close(8)
    swapped = one_pair(lambda w: em.eq(6, 0.75 * w))
    assert em.solve(swapped.mcp).marginal(swapped.x) == close(6)
    assert swapped.x.value == 0
    em.solve(em.MCP((-swapped.row, swapped.x)))
    assert swapped.x.value == close(8)


@pytest.mark.parametrize("method", METHODS)
def test_a_fixed_variable_drops_its_row_until_it_is_freed(method):
    m = one_pair(lambda x: em.ge(x, 5))
    m.y = pyo.Var(bounds=(0, None))
    m.other = em.ge(m.y, 2 * m.x)
    m.both = em.MCP((m.row, m.x), (m.other, m.y))
    m.x.fix(1)
    solution = em.solve(m.both, method=method)
    assert solution.variables["x"].iloc[0].tolist() == close([1, 1, 1, -4])
    assert m.y.value == close(2)
    m.x.unfix()
    em.solve(m.both, method=method)
    assert m.x.value == close(5)
    assert m.y.value == close(10)


def test_an_unused_variable_keeps_its_level():
    m = em.Model()
    m.w, m.x = pyo.Var(initialize=7), pyo.Var(bounds=(0, None))
    m.row = em.ge(m.x**2 + 3 * m.x, 4)
    assert list(em.solve(em.MCP((m.row, m.x))).variables) == ["x"]
    assert m.w.value == 7
    assert m.x.value == close(1)


@pytest.mark.parametrize("method", ["auto", "relaxation", "penalty", "smoothing"])
def test_an_mpec_with_both_sides_zero(method):
    m = em.Model()
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(0, None))
    m.row = em.ge(m.y - m.x**2 + 1, 0)
    solution = em.solve(em.MPEC((m.row, m.y), minimize=(m.x - 2) ** 2 + (m.y + 1) ** 2), method=method)
    assert m.x.value == close(1, 1e-9)
    assert m.y.value == close(0, 1e-9)
    assert solution.objective == close(2, 1e-9)


@pytest.mark.parametrize("relation", [em.ge, em.le, em.eq, em.free])
@pytest.mark.parametrize("bounds", [(0, None), (None, 9), (0, 9), (None, None), (2, 2)])
def test_the_table_of_relations_and_bounds(relation, bounds):
    m = one_pair(lambda x: relation(x, 2), *bounds, start=2.0 if bounds == (2, 2) else 1)
    if (relation, bounds) in [(em.le, (0, None)), (em.ge, (None, 9))]:
        with pytest.raises(em.ModelError, match=r"row is =[LG]=, but its variable x has only"):
            em.solve(m.mcp)
    else:
        em.solve(m.mcp)
        assert m.x.value == close(2)


def system():
    m = em.Model()
    m.x, m.y, m.z = pyo.Var(), pyo.Var(), pyo.Var(initialize=1)
    m.a, m.b, m.c = em.eq(m.y, 2 * m.z), em.eq(m.x + m.y, 5), em.ge(m.x, 1)
    return m


def test_unpaired_rows_and_variables_must_be_equal_in_number():
    m = system()
    with pytest.raises(em.ModelError, match=r"not square. Unpaired rows, 2: a, b\..*3: y, z, x"):
        em.solve(em.MCP(m.a, m.b))
    m.z.fix()
    em.solve(em.MCP(m.a, m.b))
    assert m.x.value == close(3)
    assert m.y.value == close(2)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (lambda m: em.MCP(m.a, m.b, m.c), "unpaired inequality is not allowed: c"),
        (lambda m: m.x.setlb(0) or m.z.fix() or em.MCP(m.a, m.b), "unpaired variable must be free or fixed: x"),
        (lambda m: em.MCP((m.a, m.x), (m.b, m.x)), "x is paired with both a and b"),
        (lambda m: em.MCP((m.a, m.x), (m.a, m.y)), "a is listed twice"),
        (lambda m: setattr(m, "d", em.ge(2, 1)) or em.MCP((m.d, m.x)), "d has no variables.*x is not fixed"),
        (lambda m: em.MCP((m.x, m.a)), r"a pair is \(equation, variable\)"),
        (lambda m: em.NLP(m.a), "one of minimize= and maximize="),
        (lambda m: em.LP(m.a, minimize=m.x**2), "nonlinear terms in the objective"),
        (lambda m: m.x.setlb(3) or m.x.setub(2) or em.MCP((m.c, m.x)), "x: its bounds leave it no value"),
        (lambda m: setattr(m.x, "domain", pyo.Integers) or em.MCP((m.c, m.x)), "integer variables.*: x"),
        (lambda m: setattr(m, "d", em.eq(pyo.floor(m.x), 1)) or em.MCP(m.d), r"d: floor\(\) of a variable"),
        (lambda m: m, "no active constraint"),
    ],
)
def test_a_broken_rule_is_named(problem, message):
    with pytest.raises(em.ModelError, match=message):
        em.solve(problem(system()))


def test_a_bare_comparison_is_taken_only_where_its_sides_cannot_matter():
    m = em.Model()
    m.x = pyo.Var()

    @m.Equation()
    def row(m):
        return m.x == 5

    m.mcp = em.MCP((m.row, m.x))
    em.solve(m.mcp)
    assert m.x.value == close(5)
    m.x.setlb(0)
    with pytest.raises(em.ModelError, match="row is a bare comparison"):
        em.solve(m.mcp)


def test_levels_start_at_zero_within_the_bounds():
    m = one_pair(lambda x: em.free((x - 2) * (x - 4) * (x - 6)), lower=2, start=None)
    assert em.check(m.mcp).point == {"x": 2}


def test_constants_move_right_and_variables_left():
    m = em.Model()
    m.a = pyo.Param(initialize=4, mutable=True)
    m.x = pyo.Var([1, 2], bounds=(0, 3))
    m.limit = em.ge(m.a, m.x[1] + m.x[2])
    m.other = em.le(m.a * (m.x[1] - 1) + m.x[2] ** 2, 100)
    solution = em.solve(em.NLP(m.limit, m.other, maximize=2 * m.x[1] + m.x[2]))
    assert solution.equations["limit"].iloc[0].tolist() == close([-4, -4, math.inf, -1])
    assert solution.equations["other"].iloc[0].tolist() == close([-math.inf, 13, 104, 0])
    assert solution.variables["x"].marginal.tolist() == close([1, 0])


def test_the_row_that_defines_the_objective_has_marginal_one():
    for m, row in (bundled("transport"), "OBJDEF"), (bundled("network"), "PROFIT"):
        assert em.solve(m.MNLP).equations[row].marginal.iloc[0] == close(1)


def test_a_square_system_keeps_to_its_bounds_without_stopping_at_them():
    m = one_pair(lambda x: em.eq(4, x**2), start=0)
    assert em.solve(em.CNS(m.row)).report.model_status == 16
    assert m.x.value == close(2)
    m.x.setub(1)
    with pytest.raises(em.SolveError, match="x stopped at a bound"):
        em.solve(em.CNS(m.row))


def test_an_export_is_plain_and_keeps_the_meaning_of_bounds(pounce):
    m = generators()
    plain = m.mcp.to_pyomo()
    assert type(plain) is pyo.ConcreteModel
    assert {c.ctype for c in plain.component_objects()} == {pyo.Var, Complementarity}
    by_pyomo = plain.clone()
    em.solve(plain)
    assert levels(plain.q) == close([200, 250, 0])
    assert m.P.value is None
    by_pyomo.objective = pyo.Objective(expr=0)
    pyo.TransformationFactory("mpec.simple_nonlinear").apply_to(by_pyomo, mpec_bound=1e-8)
    pyo.SolverFactory("ipopt", executable=str(pounce)).solve(by_pyomo)
    assert levels(by_pyomo.q) == close([200, 250, 0], 1e-3)


@pytest.mark.parametrize(
    ("model", "problem", "variable", "expected"),
    [
        ("oligopoly", "cournot", "p", 18.300581),
        ("oligopoly", "monopoly", "p", 80.319525),
        ("transport", "MNLP", "COST", 11.85),
        ("duopoly", "STACKELBERG", "XH", 2.391304),
    ],
)
def test_every_kind_of_problem_exports(model, problem, variable, expected):
    original = bundled(model).component(problem)
    plain = original.to_pyomo()
    assert em.solve(plain).type == original.type
    assert plain.component(variable).value == close(expected)


def test_an_exported_equality_keeps_its_bounded_partner():
    plain = one_pair(lambda x: em.eq(x + 3, 0), start=2).mcp.to_pyomo()
    em.solve(plain)
    assert plain.x.value == 0


def test_a_solved_model_clones_prints_and_pickles(capsys):
    m = one_pair(lambda x: em.ge(x, 2))
    em.solve(m.mcp)
    for copy in m.clone(), pickle.loads(pickle.dumps(m)):
        copy.x.setlb(3)
        em.solve(copy.mcp)
        assert copy.x.value == 3
        assert m.x.value == 2
    m.pprint()
    assert "row..  x =G= 2" in capsys.readouterr().out


def test_a_problem_keeps_its_model_alive():
    problem = one_pair(lambda x: em.ge(x, 2)).mcp
    gc.collect()
    assert em.solve(problem).variables["x"].level.item() == close(2)
