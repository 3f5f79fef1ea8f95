"""The time limit, Ctrl-C and the display of progress, while work goes on that does not return by itself."""

import _thread
import io
import sys
import threading

import numpy as np
import power
import pyomo.environ as pyo
import pytest
from helpers import bundled, failure, levels

import equimod as em
from equimod.numerics.linear_algebra import factoring
from equimod.solving import progress


@pytest.fixture
def endless_factoring(monkeypatch):
    """SuperLU does not return until the test is over. The list is for what to do once it has begun."""
    over, on_beginning = threading.Event(), []

    def splu(*_, **__):
        for action in on_beginning:
            action()
        over.wait()
        raise RuntimeError("singular")

    monkeypatch.setattr(factoring, "splu", splu)
    monkeypatch.setattr(factoring, "QUICK_FACTORISATION", 0)
    yield on_beginning
    over.set()


@pytest.mark.usefixtures("endless_factoring")
def test_the_time_limit_ends_a_factorisation():
    assert "The time limit of 0.5 s ran out" in failure(power.model(power.draw(2), "elastic").market, time_limit=0.5)


@pytest.mark.usefixtures("at_a_terminal")
def test_ctrl_c_ends_a_factorisation(endless_factoring):
    endless_factoring.append(_thread.interrupt_main)
    m = power.model(power.draw(2), "elastic")
    with pytest.raises(KeyboardInterrupt):
        em.solve(m.market)
    assert set(levels(m.price)) == {None}


def test_the_time_limit_ends_compiling(monkeypatch):
    monkeypatch.setattr(progress, "_GRACE_SECONDS", 0.0)
    assert "ran out in compiling" in failure(bundled("oligopoly").cournot, time_limit=1e-9)


def market_split():
    """Cornuejols and Dawande's problem, which branch and bound takes hours over."""
    m, demands = pyo.ConcreteModel(), np.random.default_rng(0).integers(0, 100, (6, 50)).tolist()
    m.x, m.miss = pyo.Var(range(50), domain=pyo.Binary), pyo.Var(range(6), bounds=(0, None))
    m.split = pyo.Constraint(
        range(6),
        rule=lambda m, k: sum(a * m.x[j] for j, a in enumerate(demands[k])) + m.miss[k] == sum(demands[k]) // 2,
    )
    m.total = pyo.Objective(expr=sum(m.miss.values()))
    return m


def test_a_search_that_runs_out_of_time_is_an_error_with_its_gap():
    said = failure(market_split(), time_limit=1)
    assert "time limit" in said
    assert "An optcr above that accepts it" in said


@pytest.mark.usefixtures("at_a_terminal")
def test_ctrl_c_ends_a_search():
    m = market_split()
    with pytest.raises(KeyboardInterrupt):
        em.solve(m, log=lambda line: threading.Timer(0.3, _thread.interrupt_main).start())


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_only_and_is_wiped(monkeypatch, is_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.0)
    em.solve(bundled("oligopoly").cournot, method="interior")
    shown = screen.getvalue()
    assert ("cournot: interior, iteration 2, residual" in shown) == is_terminal
    assert shown.endswith(" \r") == is_terminal
