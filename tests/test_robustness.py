"""The portfolio on hard problems, and on problems with no solution."""

import _thread
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
from collection import BILLUPS, JOSEPHY, SOLVABLE, UNSOLVABLE, bimatrix, cournot, obstacle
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
    assert (first.method, first.iterations) == (second.method, second.iterations)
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
    assert (captured.out, "error" in captured.err) == ("", True)
