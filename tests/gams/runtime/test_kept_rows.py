"""Rows that are kept between solves, or between the cases of a sweep, follow the data."""

import pytest
from helpers import close

import equimod as em
from equimod import gams
from equimod.gams import uniform

pytestmark = pytest.mark.filterwarnings("ignore:.*left out")


def test_a_number_may_come_back_to_an_earlier_value(shown):
    program = """set run / 1*4 /; parameter given(run) / 1 1, 2 2, 3 3, 4 2 /, found(run); scalar a;
    variable x; equation e; e.. x =e= 10 * a; model m / e /;
    loop(run, a = given(run); solve m using cns; found(run) = x.l); display found;"""
    assert shown(program)["found"] == close({"1": 10, "2": 20, "3": 30, "4": 20})


def test_an_equation_follows_the_subset_that_it_is_defined_over(shown):
    program = """set i / a, b /, on(i) / a /; variable x(i); equation e(i); e(on).. x(on) =e= 5; model m / e /;
    solve m using cns; on(i) = not on(i); x.l(i) = 0; solve m using cns; display x.l;"""
    assert shown(program)["x.L"] == close({"b": 5})


def test_a_rule_that_draws_a_random_number_draws_again_at_each_solve():
    m, twin = gams.Model(), gams.Model()
    m.x = gams.Variable()
    m.Equation(name="e")(lambda m: em.eq(m.x, uniform(m, 1, 2)))
    m.system = em.CNS(m.e)
    found = []
    for _ in range(2):
        em.solve(m.system)
        found.append(m.x.l)
    assert found == close([uniform(twin, 1, 2) for _ in range(2)])


def test_each_case_of_a_sweep_has_its_own_subsets(gms):
    program = """set i / a, b, c /, on(i); parameter p(i) / a 10, b 20, c 30 /; scalar pick / 1 /;
    on(i) = ord(i) = pick; variable x; equation e; e.. x =e= sum(on, p(on)); model m / e /; solve m using cns;"""
    assert em.sweep(gms(program), {"pick": [1, 2, 3]}, problem="m").x.tolist() == close([10, 20, 30])
