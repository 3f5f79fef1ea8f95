"""Linear programs with integer variables, against enumeration."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import close, failure, levels, rows

import equimod as em


def knapsack(count, seed, money=1.0):
    random, m = np.random.default_rng(seed), em.Model()
    weight = random.integers(20, 99, (3, count))
    value = (weight.sum(axis=0) + random.uniform(0, 9, count)) * money
    m.take = pyo.Var(range(count), domain=pyo.Binary)
    m.room = rows(range(3), lambda k: em.le(weight[k] @ list(m.take.values()), weight[k].sum() // 2))
    m.pack = em.MIP(m.room, maximize=value @ list(m.take.values()))
    return m, weight, value


@pytest.mark.parametrize(("seed", "money"), [(0, 1), (1, 1), (2, 1e-9), (3, 1e11)])
def test_a_knapsack_in_any_units(seed, money):
    m, weight, value = knapsack(10, seed, money)
    choices = np.array(list(itertools.product([0, 1], repeat=10)))
    best = (choices @ value)[(choices @ weight.T <= weight.sum(axis=1) // 2).all(axis=1)].max()
    solution = em.solve(m.pack, optcr=0)
    assert solution.objective == pytest.approx(best, rel=1e-9)
    assert solution.gap == 0
    assert solution.type == "MIP"
    assert set(levels(m.take)) == {0, 1}


def plants(large=10, **options):
    """A demand of 7, from a plant that costs 3 a unit, or one that costs 1 a unit and 10 to open."""
    m = em.Model()
    m.need = pyo.Param(initialize=7, mutable=True)
    m.old, m.new, m.open = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None)), pyo.Var(domain=pyo.Binary)
    m.demand, m.link = em.ge(m.old + m.new, m.need), em.le(m.new, large * m.open)
    m.cost = 3 * m.old + m.new + 10 * m.open
    m.plan = em.MIP(m.demand, m.link, minimize=m.cost, **options)
    return m


@pytest.mark.parametrize("large", [10, 1e8])
def test_marginals_are_those_of_the_lp_with_the_integers_fixed(large):
    m = plants(large)
    solution = em.solve(m.plan)
    marginals = [solution.marginal(each) for each in (m.demand, m.old, m.open)]
    assert solution.objective == close(17)
    assert m.open.value == 1
    assert marginals == close([1, 2, 10])
    assert "1 Optimal" in str(solution)
    assert em.statics(m.plan, m.need).derivatives["need"].tolist() == close([0, 1, 0])


def test_relaxing_and_refusing():
    m = plants(relax=True)
    assert em.solve(m.plan).objective == close(14)
    assert m.open.value == close(0.7)
    assert em.solve(m.plan.to_pyomo()).objective == close(14)
    with pytest.raises(em.ModelError, match=r"not supported in em.LP: open. Only a linear program, em.MIP"):
        em.solve(em.LP(m.demand, m.link, minimize=m.cost))
    with pytest.raises(em.ModelError, match="MINLP is not supported"):
        em.solve(em.MIP(m.demand, m.link, minimize=m.cost + m.new**2))
    assert em.solve(em.NLP(minimize=(m.open - 0.3) ** 2, relax=True)).objective == close(0)


def test_a_plain_model_and_a_check_of_whole_numbers():
    m = plants()
    assert em.solve(m.plan.to_pyomo()).objective == close(17)
    m.new.value = 7
    m.open.set_value(0.7, skip_validation=True)
    found = em.check(m.plan)
    assert not found
    assert "These must be whole numbers: open." in str(found)


def test_the_gap_is_stated_and_holds():
    best = em.solve(knapsack(14, 0)[0].pack, optcr=0).objective
    rough = em.solve(knapsack(14, 0)[0].pack, optcr=0.5)
    assert 0 < rough.gap <= 0.5
    assert rough.objective <= best + 1e-9 <= rough.objective / (1 - rough.gap) + 1e-6
    assert "8 Integer Solution" in str(rough)
    assert "the best possible objective is" in rough.notes[0]


def test_no_integer_point_no_point_at_all_and_no_limit():
    m = em.Model()
    m.x, m.y = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(domain=pyo.NonNegativeIntegers)
    m.odd, m.low, m.high = em.eq(2 * m.x + 4 * m.y, 7), em.le(m.x, 2), em.ge(m.x, 3)
    assert "integer infeasible" in failure(em.MIP(m.odd, minimize=m.x))
    assert "low, high cannot hold together" in failure(em.MIP(m.low, m.high, minimize=m.x))
    assert "objective is unbounded" in failure(em.MIP(m.high, maximize=m.x))


PROGRAM = """
binary variable open; integer variable crews; positive variable made; variable cost;
equations link, demand, total;
link..   made =l= 4 * crews;
demand.. made + 10 * open =g= 9;
total..  cost =e= 3 * crews + 12 * open;
model m /all/;
option optcr = 0.5; m.optcr = 0;
parameter seen(*);
solve m using rmip minimizing cost;
seen('relaxed') = cost.l;
solve m using mip minimizing cost;
seen('whole') = cost.l; seen('status') = m.modelstat; seen('bound') = m.objest; seen('up') = open.up;
made.fx = 9; crews.up = 2.5;
solve m using mip minimizing cost;
seen('failed') = m.modelstat;
display seen;
"""


def test_mip_and_rmip_in_a_gams_program(gms):
    shown = {labels[0]: value for labels, value in em.run(gms(PROGRAM)).displays[-1].values.items()}
    assert shown == close({"relaxed": 6.75, "whole": 9, "status": 1, "bound": 9, "up": 1, "failed": 10})


def test_a_mip_matches_its_own_listing(gms, equimod, tmp_path):
    path = gms(PROGRAM[: PROGRAM.index("made.fx")])
    (tmp_path / "own.lst").write_text(equimod("run", path).stdout)
    assert equimod("run", path, "--compare", tmp_path / "own.lst", "--optcr", "0").exit_code == 0


@pytest.mark.parametrize(
    ("setting", "used"), [("option optcr = 0.5;", 0.5), ("m.optcr = 0.2; option optcr = 0.5;", 0.2), ("", 1e-4)]
)
def test_the_models_optcr_wins_over_the_option(gms, monkeypatch, setting, used):
    seen, solve = [], em.Study.solve
    monkeypatch.setattr(
        em.Study, "solve", lambda study, m, **options: seen.append(options) or solve(study, m, **options)
    )
    em.run(gms(f"{PROGRAM[: PROGRAM.index('option')]} {setting}; solve m using mip min cost; m.optcr = 0;"))
    assert [options.get("optcr", 1e-4) for options in seen] == [used]
