"""The portfolio on hard problems, and on problems with no solution."""

import _thread
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
from collection import BILLUPS, JOSEPHY, SOLVABLE, UNSOLVABLE, bimatrix, cournot, exchange, obstacle
from helpers import close, levels, one_pair

import equimod as em


@pytest.mark.parametrize("case", SOLVABLE, ids=lambda case: case.name)
def test_solves_from_every_start(case):
    for start in case.starts:
        m = case.model(start)
        em.solve(m.problem)
        x = levels(m.x)
        assert case.residual(x) <= 1e-6
        assert not case.answers or any(np.allclose(x, a, rtol=1e-5, atol=1e-6 * np.max(a)) for a in case.answers)


@pytest.mark.parametrize("case", UNSOLVABLE, ids=lambda case: case.name)
def test_no_solution_is_an_error_that_leaves_the_levels(case):
    for start in case.starts:
        m = case.model(start)
        with pytest.raises(em.SolveError) as caught:
            em.solve(m.problem)
        assert levels(m.x) == case.spread(start)
        assert caught.value.diagnosis.findings
        assert list(caught.value.point) == [x.name for x in m.x.values()]
        assert "time limit" not in str(caught.value)


@pytest.mark.parametrize("method", ["newton", "interior", "relaxation", "penalty", "smoothing"])
@pytest.mark.parametrize("case", [JOSEPHY, cournot(40), obstacle(14)], ids=lambda case: case.name)
def test_each_method_alone(case, method):
    m = case.model(1)
    assert em.solve(m.problem, method=method).method == method
    assert case.residual(levels(m.x)) <= 1e-8


def test_a_restart_is_deterministic_and_says_so():
    first, second = (em.solve(BILLUPS.model(0).problem) for _ in range(2))
    assert first.restarted
    assert "restart" in first.notes[0]
    assert first.method == second.method
    assert first.iterations == second.iterations
    assert not em.solve(BILLUPS.model(3).problem).restarted


def test_a_residual_that_is_small_only_in_its_units_is_not_taken():
    m = one_pair(lambda x: em.eq(1e-12 * x**3, 8e-12), start=1)
    em.solve(m.mcp)
    assert m.x.value == close(2)


@pytest.mark.parametrize("level", [0.0, 1.0])
def test_a_peak_is_not_returned_as_a_minimum(level):
    m = em.Model()
    m.x, m.y = pyo.Var(bounds=(level - 2, level + 2), initialize=level), pyo.Var()
    assert em.solve(em.NLP(minimize=m.y**2 - (m.x - level) ** 2)).objective == close(-4)


@pytest.mark.parametrize(
    "objective", [lambda x: -x, lambda x: -pyo.log(1 + x), lambda x: 1 / (1 + x), lambda x: pyo.exp(-x)]
)
def test_an_objective_with_no_minimum(objective):
    m = one_pair(lambda x: em.ge(x, 0))
    with pytest.raises(em.SolveError, match="unbounded"):
        em.solve(em.NLP(m.row, minimize=objective(m.x)))


@pytest.mark.parametrize("power", [1, 2])
def test_an_infeasible_program(power):
    m = one_pair(lambda x: em.le(x**power, -1))
    with pytest.raises(em.SolveError, match=r"(?s)row is off by 1.*infeasible"):
        em.solve(em.NLP(m.row, minimize=m.x))


def test_the_time_limit_ends_a_solve():
    with pytest.raises(em.SolveError, match="time limit"):
        em.solve(bimatrix(15, 4).model(0).problem, time_limit=1e-6)


@pytest.mark.usefixtures("at_a_terminal")
@pytest.mark.parametrize("method", ["newton", "relaxation"])
def test_ctrl_c_stops_a_solve_and_leaves_the_levels(method):
    m, lines = cournot(40).model(1), []

    def log(line):
        lines.append(line)
        if len(lines) == (3 if method == "newton" else 20):
            assert threading.current_thread() is threading.main_thread()
            _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt):
        em.solve(m.problem, method=method, log=log)
    assert levels(m.x) == [1] * 40
    assert sum("t =" in line for line in lines) <= 1


def test_the_log_shows_iterations_on_standard_error(capsys):
    em.solve(JOSEPHY.model(1).problem, log=True)
    captured = capsys.readouterr()
    assert captured.out == ""
    assert "error" in captured.err


@pytest.mark.parametrize(
    ("utility", "wealth", "upper"),
    [
        (lambda x, y: -1 / x - 9 / y, 1e6, 1e6),
        (lambda x, y: -1 / x - 9 / y, 1e6, None),
        (lambda x, y: -(x**-2) - 27 * y**-2, 1e4, None),
        (lambda x, y: pyo.log(x) + 3 * pyo.log(y), 1e9, None),
        (lambda x, y: -pyo.exp(-x) - pyo.exp(30 - y), 60, None),
    ],
)
def test_small_marginal_values_do_not_pass_for_an_optimum(utility, wealth, upper):
    m = em.Model()
    m.x = pyo.Var([0, 1], bounds=(1e-3, upper), initialize=1)
    m.budget = em.le(m.x[0] + m.x[1], wealth)
    em.solve(em.NLP(m.budget, maximize=utility(*m.x.values())))
    assert levels(m.x) == pytest.approx([wealth / 4, 3 * wealth / 4], rel=1e-6)


@pytest.mark.parametrize(("price", "use", "limit"), [(1e-8, 1, 1e9), (1e-9, 1e-10, 1)])
def test_a_linear_program_with_tiny_coefficients(price, use, limit):
    m = em.Model()
    m.x = pyo.Var([0, 1], bounds=(0, None))
    m.budget = em.le(use * (m.x[0] + m.x[1]), limit)
    assert em.solve(em.LP(m.budget, maximize=price * (2 * m.x[0] + m.x[1]))).objective == close(20)


@pytest.mark.parametrize(
    ("size", "objective", "least"),
    [
        (50, lambda x: sum((each**2 - 0.25) ** 2 for each in x), 0),
        (1, lambda x: -(x[0] ** 4), -1),
        (1, lambda x: -abs(x[0]), -1),
        (3, lambda x: x[0] * x[1] * x[2], -1),
        (1, lambda x: x[0] ** 4, 0),
    ],
)
def test_saddles_and_flat_spots_are_stepped_off(size, objective, least):
    m = em.Model()
    m.x = pyo.Var(range(size), bounds=(-1, 1))
    assert em.solve(em.NLP(minimize=objective(list(m.x.values())))).objective == close(least)


@pytest.mark.parametrize("goods", [10, 170])
def test_prices_that_sum_to_one_need_no_optimiser(goods, capfd):
    m = exchange(goods, 0.7, False).model(1).problem.to_pyomo()
    m.simplex = pyo.Constraint(expr=sum(m.x.values()) == 1)
    assert em.solve(m).method == "newton"
    assert sum(levels(m.x)) == close(1)
    assert capfd.readouterr().out == ""


def test_a_constraint_that_only_fades_is_not_met():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(1, None))
    m.c = pyo.Constraint(expr=1 / m.x[0] + 1 / m.x[1] == 0)
    with pytest.raises(em.SolveError):
        em.solve(m)
