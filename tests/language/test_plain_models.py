"""Plain Pyomo models, with and without pyomo.mpec."""

import pyomo.environ as pyo
import pytest
from helpers import close
from pyomo.mpec import Complementarity, complements

import equimod as em
from equimod.instances.compiled import compile_problem


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        (lambda x: complements(x >= 0, x - 2 >= 0), 2),
        (lambda x: complements(x + 2 >= 0, x >= 0), 0),
        (lambda x: complements(x >= 1, 2 * x <= 5 * x + 9), 1),
        (lambda x: complements(x <= 1, x - 4 <= 0), 1),
        (lambda x: complements(x <= 5, 4 - x >= 0), 4),
        (lambda x: complements(pyo.inequality(0, x, 3), x - 7), 3),
        (lambda x: complements(x + 7, pyo.inequality(-1, x, 3)), -1),
        (lambda x: complements(pyo.inequality(0, 2 * x, 3), x - 7), 1.5),
        (lambda x: complements(x**3 == 8, x), 2),
        (lambda x: complements(2 * x - 2 >= 0, x**3 - 8 >= 0), 2),
    ],
)
def test_each_form_of_a_condition(condition, expected):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0.5)
    m.c = Complementarity(expr=condition(m.x))
    components = list(m.component_objects())
    solution = em.solve(m)
    assert m.x.value == close(expected)
    assert solution.type == "MCP"
    assert list(solution.variables) == ["x"]
    assert list(solution.equations) == ["c"]
    assert list(m.component_objects()) == components


@pytest.mark.parametrize(
    "condition", [lambda x: complements(x >= 0, x - 5 >= 0), lambda x: complements(x + 3 == 0, x >= 0)]
)
def test_everything_that_is_written_must_hold(condition):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(None, 2), initialize=1)
    m.c = Complementarity(expr=condition(m.x))
    with pytest.raises(em.SolveError, match=r"complements\(inequality"):
        em.solve(m)
    assert m.x.value == 1


def test_a_fixed_variable_drops_its_row_unless_it_was_swapped_for_another():
    m = pyo.ConcreteModel()
    m.x, m.target = pyo.Var(), pyo.Var(initialize=5)
    m.c = Complementarity(expr=complements(m.x >= 0, m.x - m.target >= 0))
    m.x.fix(1)
    m.target.fix()
    assert em.solve(m).marginal(m.x) == close(-4)
    m.target.unfix()
    em.solve(m)
    assert m.target.value == close(1)


def test_a_program_with_blocks_ranges_and_duals():
    m = pyo.ConcreteModel()
    m.b = pyo.Block([1, 2])
    for k in m.b:
        m.b[k].x = pyo.Var(within=pyo.NonNegativeReals)
    m.b[1].range = pyo.Constraint(expr=(1, m.b[1].x + m.b[2].x, 2))
    m.b[2].off = pyo.Constraint(expr=m.b[2].x == 9)
    m.b[2].off.deactivate()
    m.objective = pyo.Objective(expr=(m.b[1].x - 3) ** 2 + (m.b[2].x - 3) ** 2)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solution = em.solve(m)
    assert solution.equations["b[1].range"].iloc[0].tolist() == close([1, 2, 2, -4])
    assert m.dual[m.b[1].range] == close(-4)


def test_a_system_that_is_not_square_gets_a_feasible_point():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=1), pyo.Var(initialize=1)
    m.circle, m.side = pyo.Constraint(expr=m.x**2 + m.y**2 == 25), pyo.Constraint(expr=m.x >= 4)
    em.solve(m)
    assert m.x.value**2 + m.y.value**2 == close(25)
    assert m.x.value >= 4


def test_only_a_change_of_structure_compiles_again():
    m = pyo.ConcreteModel()
    m.a, m.x = pyo.Param(initialize=2, mutable=True), pyo.Var()
    m.target = pyo.Expression(expr=m.a)
    m.c = pyo.Constraint(expr=m.x >= m.target)
    m.objective = pyo.Objective(expr=m.x**2)

    def after(change):
        before = compile_problem(m)
        change()
        em.solve(m)
        return m.x.value, compile_problem(m) is before

    assert after(lambda: m.a.set_value(3)) == (close(3), True)
    assert after(lambda: m.x.setlb(4)) == (close(4), True)
    assert after(lambda: m.x.fix(6)) == (6, True)
    assert after(lambda: m.x.unfix() or m.x.setlb(None)) == (close(3), True)
    assert after(lambda: m.target.set_value(2 * m.a + 1)) == (close(7), False)
    assert after(lambda: m.c.set_value(m.x >= 1)) == (close(1), False)
    assert after(m.c.deactivate) == (close(0), False)
    assert after(lambda: m.objective.set_value((m.x - 5) ** 2)) == (close(5), False)
    assert after(lambda: m.add_component("d", pyo.Constraint(expr=(-1, m.x, 2)))) == (close(2), False)
    assert after(lambda: m.objective.set_sense(pyo.maximize)) == (close(-1), False)


def test_an_equation_that_is_declared_again_changes_its_problems():
    m = em.Model()
    m.x = pyo.Var()
    m.row = em.eq(m.x, 1)
    m.mcp = em.MCP(m.row)
    first = em.solve(m.mcp)
    m.row = em.eq(m.x, 2)
    em.solve(m.mcp)
    assert m.x.value == close(2)
    assert first.variables["x"].level.iloc[0] == close(1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda m: setattr(m.x[1], "domain", pyo.Binary) or m.o.set_value(m.x[1] ** 2),
            r"integer variables .*: x\[1\]",
        ),
        (lambda m: m.add_component("s", pyo.SOSConstraint(var=m.x, sos=1)), "s is a SOSConstraint"),
        (lambda m: m.add_component("o2", pyo.Objective(expr=m.x[1])), "more than one objective is active: o, o2"),
        (lambda m: m.add_component("f", pyo.ExternalFunction(max)) or m.o.set_value(m.f(m.x[1], 2)), r"f\(\) of a var"),
    ],
)
def test_what_is_not_supported_is_named(change, message):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0, 1))
    m.o = pyo.Objective(expr=m.x[1] + m.x[2])
    change(m)
    with pytest.raises(em.ModelError, match=message):
        em.solve(m)


def test_duals_follow_pyomos_form_of_each_constraint_and_ignore_references():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.c = pyo.Constraint([1], rule=lambda m, _: m.x <= 4 - m.y)
    m.again = pyo.Reference(m.c[:])
    m.objective = pyo.Objective(expr=2 * m.x + m.y, sense=pyo.maximize)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    assert em.solve(m).marginal(m.c[1]) == close(2)
    assert m.dual[m.c[1]] == close(2)
    assert m.rc[m.y] == close(-1)


def test_an_export_leaves_out_constraints_in_blocks():
    m = em.Model()
    m.x, m.b = pyo.Var(), pyo.Block()
    m.b.other, m.row = pyo.Constraint(expr=m.x >= 5), em.ge(m.x, 1)
    assert em.solve(em.LP(m.row, minimize=m.x).to_pyomo()).objective == close(1)
