"""EMP in .gms files, against closed forms and published solutions."""

import pytest
from pytest import approx

import equimod as em

pytestmark = pytest.mark.filterwarnings("ignore:.*left out")

MARKET = """set i /a, 'b-2'/; alias (i, j); parameter c(i) /a 10, 'b-2' 20/; scalar room /100/;
positive variables q(i); variables profit(i), p; equations gain(i), taking(i), cap(i), demand;
gain(i)..   profit(i) =e= (120 - 2 * sum(j, q(j)) - c(i)) * q(i);
taking(i).. profit(i) =e= (p - c(i)) * q(i);
cap(i)..    q(i) =l= room;
demand..    p =e= 120 - 2 * sum(j, q(j));
file info / '%emp.info%' /;
"""
COURNOT = (
    MARKET
    + """model nash /gain, cap/;
put info 'equilibrium'; loop(i, put / 'max', profit(i), q(i), gain(i), cap(i)); putclose;
"""
)
SHIPPING = """positive variables x, y; variables z, price; equations cost, loss, need, limit;
cost..  z =e= 2 * x + 5 * y;
loss.. -2 * z =e= 4 * x + 10 * y;
need..  x + y =g= 20 - 2 * price;
limit.. x =l= 4;
file info / '%emp.info%' /;
"""


def test_cournot_firms_written_with_put(shown):
    assert shown(COURNOT + "solve nash using emp; display q.l;")["q.L"] == approx({"a": 20, "b-2": 15})


def test_marginals_are_those_of_each_agents_own_problem(shown):
    """At q = 10 each, a firm's marginal profit is 120 - 40 - 20 - c."""
    found = shown(COURNOT + "room = 10; solve nash using emp; display cap.m, gain.m, cap.l;")
    assert found["cap.M"] == approx({"a": 50, "b-2": 40})
    assert found["gain.M"] == approx({"a": 1, "b-2": 1})
    assert found["cap.L"] == approx({"a": 10, "b-2": 10})


def test_a_firm_that_stays_out_has_a_negative_marginal(shown):
    """The other sells 27.5 at a price of 65."""
    found = shown(COURNOT + "c('b-2') = 100; solve nash using emp; display q.m;")
    assert found["q.M"] == approx({"b-2": -35})


def test_the_listing_has_only_the_programs_symbols_and_no_file_is_left(gms):
    study = em.run(gms(COURNOT + "solve nash using emp;"))
    (solution,) = study.solutions
    assert list(solution.equations) == ["gain", "cap"]
    assert list(solution.variables) == ["q", "profit"]
    assert not study.written
    assert study.models[0].nash.game().check()


def test_a_loop_follows_the_data_and_the_file(shown):
    program = """model both /taking, cap, demand/; set run /r1*r3/; parameter out(run);
    loop(run, room = 5 * ord(run);
      put info 'equilibrium vi demand p'; loop(i, put / 'max' profit(i) q(i) taking(i) cap(i)); putclose;
      solve both using emp; out(run) = p.l);
    display out;"""
    assert shown(MARKET + program)["out"] == approx({"r1": 100, "r2": 80, "r3": 60})


@pytest.mark.parametrize(
    ("equation", "info", "solve", "sign"),
    [
        ("cost", "dualvar price need", "minimizing z", 1),
        ("cost", "equilibrium min z * cost need limit dualvar price need", "", 1),
        ("loss", "dualvar price -need", "maximizing z", -1),
        ("loss", "equilibrium max z x y loss -need limit dualvar price -need", "", -1),
    ],
)
def test_a_dual_variable_is_the_marginal(shown, equation, info, solve, sign):
    """The dear source sets the price of 5, at which 10 are needed, and the cheap one earns a rent of 3."""
    found = shown(
        f"""{SHIPPING} model m /{equation}, need, limit/; putclose info '{info}'; solve m using emp {solve};
        parameter out(*); out('y') = y.l; out('price') = price.l; out('need') = need.m; out('limit') = limit.m;
        out('z') = z.l; out('row') = {equation}.m; out('status') = m.modelstat; display out;"""
    )
    row = 1 if sign > 0 else -0.5
    expected = {"y": 6, "price": 5, "need": 5 * sign, "limit": -3 * sign, "z": 38 * sign, "row": row, "status": 2}
    assert found["out"] == approx(expected)


def test_a_dual_equation_makes_a_monopolist_take_the_price(shown):
    program = """variables z, p; positive variable q; equations gain, demand;
    gain.. z =e= p * q - sqr(q); demand.. p =e= 12 - q; model m /all/; file info /'%emp.info%'/; parameter out(*);
    solve m using emp maximizing z; out('monopoly') = q.l;
    putclose info 'dualequ demand p'; solve m using emp maximizing z; out('taking') = q.l; out('z') = m.objval;
    display out;"""
    assert shown(program)["out"] == approx({"monopoly": 3, "taking": 4, "z": 16})


def test_a_variational_inequality_with_a_constraint(shown):
    """The projection of (2, 1) on x + y <= 1, with x and y not negative, is (1, 0)."""
    program = """positive variables x, y; equations fx, fy, h; fx.. x - 2 =n= 0; fy.. y - 1 =n= 0; h.. x + y =l= 1;
    model m /all/;\n$echo vi fx x fy y > "%emp.info%"\nsolve m using emp;
    parameter out(*); out('x') = x.l; out('y') = 1 + y.l; out('h') = h.m; out('fx') = fx.l; display out;"""
    assert shown(program)["out"] == approx({"x": 1, "y": 1, "h": -1, "fx": -1})


def test_a_stackelberg_leader(shown):
    """Against the reply 25 - q / 2, the leader's profit is (60 - q) q."""
    program = """variable lead; equation own; own.. lead =e= profit('a'); model m /gain, own/;
    putclose info 'bilevel' q('a') / 'max' profit('b-2') '*' gain('b-2'); solve m using emp maximizing lead;
    display q.l;"""
    assert shown(MARKET + program)["q.L"] == approx({"a": 30, "b-2": 10})


def test_bards_linear_bilevel_problem(shown):
    """Example 5.1.1 of Bard's Practical Bilevel Optimization, which has x = y = 4."""
    program = """positive variables x, y; variable z; equations aim, a, b, c, d; aim.. z =e= x - 4 * y;
    a.. x + y =g= 3; b.. y =l= 2 * x; c.. 2 * x + y =l= 12; d.. 3 * x =l= 4 + 2 * y; model m /all/;
    \n$echo bilevel x min y a b c d > "%emp.info%"\nsolve m using emp minimizing z; display x.l, y.l;"""
    assert shown(program) == approx({"x.L": 4, "y.L": 4})


def test_the_multipliers_start_at_the_marginals(shown):
    program = "room = 10; solve nash using emp; nash.iterlim = 0; solve nash using emp; display nash.modelstat;"
    assert list(shown(COURNOT + program).values()) == [2]


def test_show_prints_the_derived_conditions(gms, equimod):
    text = equimod("show", gms(COURNOT + "solve nash using emp;")).stdout
    assert "first-order condition for q" in text
    assert "multiplier_cap" in text


def test_a_coefficient_of_eps_keeps_its_variable_in_a_row(shown):
    program = "variable x; x.lo = 3; equation e; e.. 1 + eps * x =n= 0; model m /e.x/; solve m using mcp; display x.l;"
    assert shown(program) == {"x.L": 3}


@pytest.mark.parametrize(
    ("info", "message"),
    [
        ("", "needs equilibrium or vi"),
        ("equilibrium max profit q gain", "must name one variable"),
        ("equilibrium max profit(a) q(a) gain(a) cap", r"gives these to no agent: gain\[b-2\]"),
        ("equilibrium max profit(a) q gain(a) max profit(b-2) q gain(b-2)", "belongs both to"),
        ("equilibrium max profit(a) qq", "names qq, which is no variable"),
        ("equilibrium visol cap", "visol is not supported"),
        ("equilibrium dualvar p", "p has no partner"),
        ("max profit(a) q", "needs equilibrium"),
        ("q gain", "where equilibrium"),
    ],
)
def test_a_faulty_info_file_is_refused(gms, info, message):
    with pytest.raises(em.ModelError, match=message):
        em.run(gms(f"{MARKET} model m /gain, cap/; putclose info '{info}'; solve m using emp;"))


def test_a_variable_with_no_suffix_is_refused_in_any_other_file(gms):
    with pytest.raises(em.ModelError, match=r"write \.l"):
        em.run(gms("variable x; file f; put f x;"))


def test_a_star_covers_a_fixed_variable(shown):
    """Against 10, the other firm sells 22.5, so the marginal profit is 120 - 45 - 40 - 20."""
    program = """model m /gain/; q.fx('b-2') = 10;
    putclose info 'equilibrium max profit(a) q(a) gain(a) max profit(b-2) * gain(b-2)';
    solve m using emp; display q.m;"""
    assert shown(MARKET + program)["q.M"]["b-2"] == approx(15)


PRODUCT = """positive variables x, y; variable z; equations aim, c; aim.. z =e= x * y; c.. x + 2 * y =l= 8;
model m /all/; file info /'%emp.info%'/; putclose info 'modeltype mcp';
"""


def test_a_nonlinear_agent_gets_a_note_and_a_linear_one_none(gms):
    (solution,) = em.run(gms(PRODUCT + "x.l = 4; y.l = 2; z.l = 8; c.m = 2; solve m using emp maximizing z;")).solutions
    (note,) = solution.notes
    assert "first-order conditions of max z" in note
    linear = "model m /cost, need, limit/; putclose info 'dualvar price need'; solve m using emp minimizing z;"
    assert not em.run(gms(SHIPPING + linear)).solutions[0].notes


def test_a_later_problem_is_shown_only_with_its_own_info_file(gms, equimod):
    later = "putclose info 'bilevel q(a) max profit(b-2) q(b-2) gain(b-2) cap(b-2)';"
    program = f"""{COURNOT} variable lead; equation own; own.. lead =e= profit('a'); model first /gain, cap, own/;
    solve nash using emp; {later} solve first using emp maximizing lead;"""
    result = equimod("show", gms(program))
    assert "first (" not in result.stdout
    assert "--problem first" in result.stderr
    assert "first (MPEC)" in equimod("show", gms(program), "--problem", "first").stdout


def test_a_dual_variable_has_its_marginals_sign(gms, equimod):
    program = SHIPPING + "model m /{}, need, limit/; putclose info 'dualvar price need'; {};"
    cheapest = program.format("cost", "solve m using emp minimizing z")
    assert "with price >= 0" in equimod("show", gms(cheapest)).stdout
    with pytest.raises(em.ModelError, match="marginal of need that is never positive"):
        em.run(gms(program.format("loss", "price.lo = 0; solve m using emp maximizing z")))


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (PRODUCT + "solve m using emp maximizing z;", "hold at 0, but by itself it can reach 8."),
        (
            """variables x, y, a, b; equations ea, eb, c;
            ea.. a =e= sqr(x - 1); eb.. b =e= x - sqr(y); c.. sqr(y) =l= 4;
            model m /all/; file info /'%emp.info%'/; putclose info 'equilibrium min a x ea min b y eb c';
            solve m using emp;""",
            "min b: its first-order conditions hold at 1, but by itself it can reach -3.",
        ),
    ],
    ids=["saddle", "peak"],
)
def test_an_agent_at_a_stationary_point_that_is_no_optimum_is_named(gms, program, message):
    (caution,) = em.run(gms(program)).solutions[0].cautions
    assert message in caution
