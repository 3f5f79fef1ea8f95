"""A problem's own part in its solve, and the kinds of notes and findings."""

import pickle
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import close

import equimod as em
from equimod.instances.hooks import Hooks
from equimod.instances.instance import Preparation
from equimod.notes import Kind, Note


def two_roots(hooks):
    """x^2 = 4 y, from x = 1 and y = 1."""

    class WithHooks(em.MCP):
        def formulation(self):
            return replace(super().formulation(), hooks=(hooks,))

    m = em.Model()
    m.x, m.y = pyo.Var(initialize=1), pyo.Var(initialize=1)
    m.square, m.nine = em.eq(m.x**2, 4 * m.y), em.eq(m.y, 9)
    return m, WithHooks((m.square, m.x), (m.nine, m.y))


def test_a_problem_holds_a_variable_for_one_solve():
    class Holding(Hooks):
        def prepare(self, compiled, levels, lower, upper):
            return Preparation(held_at_level=[1], notes=[Note("numeraire", "y is held")])

    m, problem = two_roots(Holding())
    assert em.solve(problem).notes == ["y is held"]
    assert m.x.value == close(2)
    assert not m.y.fixed


class OnlyNegative(Hooks):
    def objection(self, instance, checked):
        return Note("wrong_sign", "x is positive") if checked.candidate.x[0] > 0 else None

    def better_start(self, instance, portfolio, control):
        return np.array([-5.0, 9.0])


def test_a_problem_objects_to_a_point_and_offers_another_start():
    m, problem = two_roots(OnlyNegative())
    em.solve(problem)
    assert m.x.value == close(-6)


def test_an_objection_to_every_point_is_the_finding():
    class Never(Hooks):
        def objection(self, instance, checked):
            return Note("walras_law", "never")

    with pytest.raises(em.SolveError) as caught:
        em.solve(two_roots(Never())[1])
    assert [finding.kind for finding in caught.value.diagnosis.findings] == ["walras_law"]


def test_a_finding_keeps_its_kind_in_a_pickle():
    m = em.Model()
    m.x = pyo.Var(bounds=(0, 1))
    m.row = em.ge(m.x, 2)
    with pytest.raises(em.SolveError) as caught:
        em.solve(em.LP(m.row, minimize=m.x))
    assert pickle.loads(pickle.dumps(caught.value.diagnosis)).findings[0].kind == "infeasible"


def test_each_kind_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "solvers.md").read_text(encoding="utf-8")
    assert [kind for kind in get_args(Kind) if f"`{kind}`" not in manual] == []
