"""A problem says which solution it wants, and every route gives that one."""

import pyomo.environ as pyo
import pytest
from helpers import bundled, close, failure

import equimod as em
from equimod.studies.running import project


def two_roots(start):
    m = em.Model()
    m.x = pyo.Var(initialize=start)
    m.row = em.eq(m.x**2, 4)
    m.problem = em.MCP((m.row, m.x))
    return m


def test_a_condition_leads_past_the_nearer_solution():
    m = two_roots(start=-2)
    m.problem.require(em.ge(m.x, 0, "a positive price"))
    assert "a positive price" in str(em.check(m.problem))
    em.solve(m.problem)
    assert m.x.value == close(2)


def test_a_condition_that_no_solution_meets_is_named():
    m = two_roots(start=1)
    m.problem.require(em.ge(m.x, 3, "a high price"))
    assert 'breaks "a high price" (2 =G= 3 is false, in x)' in failure(m.problem)
    assert m.x.value == 1


def test_conditions_that_mean_nothing_are_refused():
    m = two_roots(start=-1)
    with pytest.raises(em.ModelError, match="requires nothing"):
        m.problem.require(em.free(m.x))
    m.other = pyo.Var(initialize=0)
    with pytest.raises(em.ModelError, match="other, which its equations lack"):
        em.solve(m.problem.require(em.ge(m.other, 1)))


def test_competitive_prices_are_costs_in_a_sweep():
    table = em.sweep("duopoly", grid={"CH": [1, 2]}, problem="COMP")
    assert [*table.PH, *table.PF, *table.PROFH] == close([1, 2, 1, 1, 0, 0])


def test_the_network_sells_what_it_ships_in_a_sweep():
    mcp, nlp = (em.sweep("network", grid={"F": [80, 90, 100]}, problem=name) for name in ("MMCP", "MNLP"))
    assert mcp.filter(regex=r"^D\[").to_numpy() == close(nlp.filter(regex=r"^D\[").to_numpy())
    assert mcp.filter(regex=r"^D\[").iloc[1].tolist() == close([3.84, 3.28, 2])


@pytest.mark.parametrize("fixed_cost", [0.5, 2, 2.8])
def test_free_entry_is_stable_by_every_route(fixed_cost, tables):
    m = bundled("free_entry", FC=fixed_cost)
    m.N.value = 0.1
    em.solve(m.FREEENT)
    firms, markup = m.N.value, 1 / (em.value(m.SI) * m.N.value)
    price = em.value(m.C) / (1 - markup)
    assert firms >= 1
    assert markup * em.value(m.M) * price ** (1 - em.value(m.SI)) / firms == close(fixed_cost)
    assert em.run("free_entry", settings={"FC": fixed_cost}).results["BENCHMARK"]["N"] == close(firms)
    assert em.sweep("free_entry", grid={"FC": [fixed_cost]}, problem="FREEENT").N.item() == close(firms)
    scenarios = em.scenarios("free_entry", tables(cases=f"scenario,FC\ndear,{fixed_cost}\n") / "cases.csv")
    assert scenarios.studies["dear"].results["BENCHMARK"]["N"] == close(firms)


def test_where_no_firm_is_viable_every_route_says_so(equimod):
    """A monopolist earns at most 2.86."""
    result = equimod("run", "free_entry", "--set", "FC=3")
    assert result.exit_code == 1
    assert "a firm is viable" in result.stderr
    table = em.sweep("free_entry", grid={"FC": [2.8, 3]}, problem="FREEENT")
    assert table.status.tolist() == ["solved", "failed"]
    assert "a firm is viable" in table.reason.iloc[1]


@pytest.mark.parametrize("name", ["duopoly", "free_entry", "monopoly", "network", "oligopoly", "refinery", "transport"])
def test_a_problem_alone_gives_what_the_runner_gets(name):
    """Only the runner's first solve of each has the data as they are, and a best reply needs a fixed rival."""
    in_the_run = {solution.name: solution for solution in reversed(em.run(name).solutions)}
    for problem in in_the_run.keys() - {"REPLYH", "REPLYF"}:
        alone = em.solve(bundled(name).component(problem))
        for symbol in alone.variables.keys() - {"X"} if name == "transport" else alone.variables:  # its routes tie
            assert alone.variables[symbol].level.tolist() == close(in_the_run[problem].variables[symbol].level.tolist())


@pytest.mark.parametrize("name", project.bundled())
def test_no_bundled_model_gets_a_caution(name):
    assert [text for solution in em.run(name).solutions for text in solution.cautions] == []
