"""The compiled form against Pyomo's own evaluation and against finite differences."""

import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import close
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

import equimod as em
from equimod.compiler.evaluate import Evaluator
from equimod.compiler.record import record
from equimod.compiler.repeated import Repeated
from equimod.numerics.derivatives.function import Function
from equimod.numerics.linear_algebra.matrices import DenseLayout
from equimod.numerics.linear_algebra.sparse import SparseLayout

SIZE = 4


def random_rows(seed):
    """Expressions that are defined everywhere, and share named and unnamed parts."""
    draw, m = random.Random(seed), pyo.ConcreteModel()
    m.x = pyo.Var(range(SIZE), initialize=lambda m, i: draw.uniform(0.5, 2))
    m.p = pyo.Param(range(3), initialize=lambda m, i: draw.uniform(0.5, 2), mutable=True)
    m.named = pyo.Expression(pyo.Any)
    pool = [*m.x.values(), *m.x.values(), *m.p.values(), m.p[0] * m.p[1], 1.5]

    def name(a, b):
        m.named[len(m.named)] = a + b
        return m.named[len(m.named) - 1]

    operations = [
        *(lambda a, b: a + b, lambda a, b: a - 2 * b, lambda a, b: a * b / 3, lambda a, b: a / (1 + b**2), name),
        *(lambda a, b: (1 + a**2) ** pyo.sin(b), lambda a, b: pyo.exp(-(a**2)) - pyo.log(2 + b**2), lambda a, b: -a),
        *(lambda a, b: pyo.sqrt(1 + a * a) * m.p[2], lambda a, b: pyo.atan(a) / m.p[1] + abs(b - 0.123)),
        lambda a, b: sum(draw.choice(pool) * draw.uniform(-0.5, 0.5) for _ in range(9)),
        lambda a, b: draw.choice([MaxExpression, MinExpression])([a + k / 7 for k in range(8)] + [b * 1.1]),
        lambda a, b: pyo.Expr_if(pyo.inequality(0.3, m.x[0], 1.2), a, b),
    ]
    for _ in range(28):
        pool.append(draw.choice(operations)(draw.choice(pool[-8:]), draw.choice(pool)))
    return m, [(pool[-1 - k], draw.choice(pool)) for k in range(SIZE)]


def compiled(rows, variables):
    recording = record(rows, variables)
    function = Function(recording.tape)
    function.load(recording.inputs())
    return function, np.array([pyo.value(v) for v in recording.variables])


def differences(f, x):
    return np.column_stack([(f(x + step) - f(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))])


def dense(pattern, entries, shape):
    array = np.zeros(shape)
    array[pattern] = entries
    return array


@pytest.mark.parametrize("seed", range(40))
def test_values_and_derivatives(seed):
    m, rows = random_rows(seed)
    function, x = compiled(rows, [*m.x.values(), *([m.p[1]] if seed % 2 else [])])
    expected = [pyo.value(a) - pyo.value(b) for a, b in rows]
    assert function.values(x) == pytest.approx(expected, rel=1e-10, abs=1e-12)
    assert [Evaluator()(a) - Evaluator()(b) for a, b in rows] == pytest.approx(expected, rel=1e-10, abs=1e-12)

    again = Repeated([side for row in rows for side in row], list(m.x.values()))
    for _ in range(5):  # it changes its way of working after a few calls
        assert -np.diff(again(x[:SIZE].tolist()))[::2] == pytest.approx(expected, rel=1e-10, abs=1e-12)

    def by_pyomo(point):
        for entry, level in zip([*m.x.values(), m.p[1]], point.tolist()):
            entry.set_value(level)
        return np.array([pyo.value(a) - pyo.value(b) for a, b in rows])

    weights = np.arange(1.0, SIZE + 1)
    jacobian = dense(function.jacobian_pattern, function.jacobian(x), (SIZE, len(x)))
    hessian = dense(function.hessian_pattern, function.hessian(x, weights), (len(x), len(x)))
    assert jacobian == pytest.approx(differences(by_pyomo, x), rel=1e-5, abs=1e-6)
    assert function.gradient(x, weights) == close(weights @ jacobian, 1e-9)
    assert hessian == pytest.approx(differences(lambda z: function.gradient(z, weights), x), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_a_sparse_jacobian_with_intermediates_acts_as_the_dense_one(seed):
    m, rows = random_rows(seed)
    function, x = compiled(rows, list(m.x.values()))
    tape, (a, b, v) = function.tape, np.random.default_rng(seed).uniform(0.5, 2, (3, SIZE))
    full = DenseLayout(*function.jacobian_pattern, SIZE).matrix(function.jacobian(x))
    sparse = SparseLayout(*function.slope_pattern, SIZE, tape.intermediates, tape.depth).matrix(function.slopes(x))
    assert sparse.dot(v) == close(full.dot(v))
    assert sparse.transposed_dot(v) == close(full.transposed_dot(v))
    assert sparse.factor(a, b)(v) == close(full.factor(a, b)(v))
    assert sparse.least_squares(a, b, v, 0.1 * a) == close(full.least_squares(a, b, v, 0.1 * a))


@pytest.mark.parametrize("seed", range(15))
def test_solutions_satisfy_pyomos_own_evaluation(seed):
    source, rows = random_rows(seed)
    source.c = pyo.Constraint(range(SIZE), rule=lambda m, k: 3 * m.x[k] + pyo.tanh(rows[k][0] / 9) == 6 * k)
    source.x[0].setlb(-9)
    em.solve(source)
    assert [pyo.value(c.body) - c.ub for c in source.c.values()] == close([0] * SIZE, 1e-8)


def test_an_expression_nested_5000_deep():
    m = em.Model()
    m.x = pyo.Var(initialize=1)
    nested = m.x
    for _ in range(2500):
        nested = pyo.sqrt(nested * 0.5 + m.x)
    m.row = em.eq(nested, 2)  # the fixed point of y^2 = y / 2 + x
    assert "x" in str(em.solve(em.MCP(m.row)))
    assert m.x.value == close(3)


def test_a_sum_of_100000_terms_that_every_row_shares():
    m, count = em.Model(), 100_000
    m.x = pyo.Var(range(count), bounds=(0, None), initialize=1)
    m.total = pyo.Expression(expr=sum(m.x.values()))

    @m.Equation(range(count))
    def row(m, i):
        return em.ge(m.x[i], 4 * count / m.total)

    em.solve(em.MCP((m.row, m.x)))
    assert m.x[0].value == close(2)
    assert m.x[count - 1].value == close(2)


def test_a_program_whose_hessian_would_be_dense():
    m, count = em.Model(), 3000
    m.x = pyo.Var(range(count), initialize=1)
    em.solve(em.NLP(minimize=sum(x**2 for x in m.x.values()) - 2 * count * pyo.log(sum(m.x.values())) * 4))
    assert m.x[7].value == close(2)


def test_a_shared_expression_is_recorded_once():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0.5)
    doubled = m.x
    for _ in range(200):  # as a tree, this has 2^200 leaves
        doubled = pyo.sin(doubled) * pyo.cos(doubled) + m.x
    function, x = compiled([(doubled, 0)], [m.x])
    expected = 0.5
    for _ in range(200):
        expected = math.sin(expected) * math.cos(expected) + 0.5
    assert function.values(x)[0] == close(expected, 1e-12)
    assert em.value(doubled) == close(expected, 1e-12)


def test_terms_of_one_shape_are_grouped_and_the_linear_part_is_apart():
    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var(range(50)), pyo.Param(range(50), initialize=2, mutable=True)
    m.rate = pyo.Expression(expr=m.p[0] + 1)
    tape = record([(m.rate * (m.x[k] + 1) / m.p[k], m.x[k] ** m.p[k]) for k in range(50)]).tape
    assert {terms.shape: len(terms.targets) for terms in tape.terms} == {("v",): 100, ("**", "v", "p"): 50}


def test_repeated_evaluation_follows_parameters_and_gives_nan_where_undefined():
    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var(), pyo.Param(initialize=1, mutable=True)
    again = Repeated([-pyo.log(m.x) / m.p + m.x**m.p, 2 * m.x], [m.x])
    for p in range(1, 8):
        m.p = p
        assert again([2.0]) == close([-math.log(2) / p + 2**p, 4], 1e-12)
    assert again([-1.0]) == pytest.approx([math.nan, -2], nan_ok=True)
