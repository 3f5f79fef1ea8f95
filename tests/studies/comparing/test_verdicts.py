"""Each verdict on a listing that was made up in GAMS's layout, with figures worked out by hand."""

import pytest

import equimod as em

HEADING = "        LOWER     LEVEL     UPPER    MARGINAL\n\n"
KILN = """scalar order / 2 /; positive variable x; variable z; equation gain, kiln, promise;
gain.. z =e= 5*x; kiln.. x =l= 8; promise.. x =g= order; model m / all /;
solve m using lp maximizing z; order = 12; solve m using lp maximizing z;"""
LINE = """positive variable x, y; variable z, w; equation e, c, later; e.. z =e= x + y; c.. x + y =l= 1;
later.. w =e= 100*x.l; model m / e, c /, n / later /; solve m using lp maximizing z; solve n using cns;"""


def summary(kind, status, objective=None, name="m"):
    text = f"   S O L V E      S U M M A R Y\n\n  MODEL  {name}\n  TYPE   {kind}\n\n**** MODEL STATUS {status}\n"
    return text + ("" if objective is None else f"**** OBJECTIVE VALUE {objective}\n") + "\n"


def levels(**printed):
    return "      LEVEL\n\n" + "".join(f"---- VAR {name}  {level}\n" for name, level in printed.items())


@pytest.fixture
def compared(gms):
    return lambda program, listing: em.compare(em.run(gms(program)), gms(listing, "theirs.lst"))


@pytest.mark.parametrize(("tea", "rice", "passes"), [("3.3335", "6.6665", True), ("3.3400", "6.6600", False)])
def test_a_rough_optimum(compared, tea, rice, passes):
    """The optimum is 10/3 and 20/3. Both points are feasible, so neither proves another model."""
    program = """variable tea, rice, z; equation e, purse; e.. z =e= log(tea) + 2*log(rice); purse.. tea + rice =l= 10;
    tea.lo = 1; rice.lo = 1; model m / all /; solve m using nlp maximizing z;"""
    found = compared(program, summary("NLP", 2) + levels(tea=tea, rice=rice, z="4.9982"))
    assert found.verdict.startswith("MATCH WITHIN TOLERANCE" if passes else "DIFFERENT")


@pytest.mark.parametrize(("fee", "status", "passes"), [(42, 8, True), (42, 1, False), (70, 8, False)])
def test_integers_within_the_gap(compared, fee, status, passes):
    program = f"""binary variable a, b; variable z; equation e, one; e.. z =e= 40*a + {fee}*b; one.. a + b =g= 1;
    model m / all /; solve m using mip minimizing z;"""
    found = compared(program, summary("MIP", status, f"{fee}.0000") + levels(a=".", b="1.000", z=f"{fee}.000"))
    assert bool(found) == passes
    assert not found.different_model
    assert ("Our objective is better" in found.verdict) == passes


def test_a_better_local_optimum_in_the_listing(compared):
    program = """variable x, z; equation e; e.. z =e= sqr(x); x.lo = -1; x.up = 2; x.l = -0.9;
    model m / e /; solve m using nlp maximizing z;"""
    assert (
        "The listing's objective is better"
        in compared(program, summary("NLP", 2, "4.0000") + levels(x="2.000")).verdict
    )


@pytest.mark.parametrize(
    ("level", "price", "passes"), [(".", "8.000", True), ("0.500", "8.000", False), (".", "7.000", False)]
)
def test_a_constant_on_the_other_side(compared, level, price, passes):
    program = """scalar s / 0 /; variable x, p; equation supply, demand; supply.. x =e= p**s; demand.. p =e= 9 - x;
    p.l = 5; model m / supply.x, demand.p /; solve m using mcp;"""
    assert (
        bool(compared(program, f"{HEADING}---- EQU supply . {level} . 1.000\n" + levels(x="1.000", p=price))) == passes
    )


def test_a_price_of_zero_in_mpsge(compared):
    """At a price of 1e-6, the water that is left is 100 - 10 * 1.012 * 1e6 ** 0.1."""
    blocks = "$sectors:\n g\n$commodities:\n d\n w\n water\n$consumers:\n h\n"
    blocks += "$prod:g s:0.1\n o:d q:100\n i:w q:90\n i:water q:10\n$demand:h\n d:d q:100\n e:w q:90\n e:water q:100\n"
    program = (
        f"$ontext\n$model:m\n{blocks}$offtext\n$sysinclude mpsgeset m\nd.fx = 1;\n$include m.gen\nsolve m using mcp;"
    )
    listing = HEADING + "---- VAR g . 1.012 +INF .\n---- VAR w . 1.124 +INF .\n---- VAR water . . +INF {}\n"
    assert compared(program, listing.format("59.720"))
    assert compared(program, listing.format("50.000")).verdict.startswith("DIFFERENT")


@pytest.mark.parametrize(("residual", "passes"), [("0.001", True), ("0.090", False)])
def test_a_displayed_residual_of_large_terms(compared, residual, passes):
    program = """variable x; equation e; e.. x**1.5 =e= 1e9; x.l = 9e5; model m / e /; solve m using cns;
    scalar check; check = (x.l - 1e6)/10; display check;"""
    assert bool(compared(program, f"----  9 PARAMETER check = {residual}\n")) == passes


def test_no_proof_rests_on_an_earlier_solve_that_may_differ(compared):
    """GAMS's first solve is not printed, and may have ended at x = 0.3."""
    found = compared(LINE, summary("LP", 1, "1.0000") + summary("CNS", 16, name="n") + levels(w="30.000"))
    assert found.verdict.startswith("DIFFERENT")


def test_another_solution_from_a_gdx_file_of_several_solves(equimod, gms, tmp_path):
    theirs = gms(
        LINE.replace("solve n", "x.l = 0.3; y.l = 0.7; solve n") + " execute_unload 'theirs.gdx', x, y, z, w;", "a.gms"
    )
    equimod("run", theirs, "--out", tmp_path / "out")
    found = em.compare(em.run(gms(LINE)), next((tmp_path / "out").rglob("theirs.gdx")))
    assert found.verdict.startswith("ANOTHER VALID SOLUTION")


def test_another_solution_of_a_large_model(compared):
    """Any x(i) on the circle's arc is optimal, with y(i) to match."""
    program = """set i / 1*1100 /; positive variable x(i), y(i); variable z; equation e, arc(i); e.. z =e= 0;
    arc(i).. sqr(x(i)) + sqr(y(i)) =e= 1; x.l(i) = 1; y.l(i) = 1; model m / all /; solve m using nlp minimizing z;"""
    rows = [(k, 0.3 + k / 3000) for k in range(1, 1101)]
    listing = "---- VAR x\n\n      LEVEL\n\n" + "".join(f"{k}  {x:.3f}\n" for k, x in rows)
    listing += "\n---- VAR y\n\n      LEVEL\n\n" + "".join(f"{k}  {(1 - x * x) ** 0.5:.3f}\n" for k, x in rows)
    assert compared(program, listing).verdict.startswith("ANOTHER VALID SOLUTION")


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ("---- VAR reservoir~ 20.000\n---- VAR reservoir~ 30.000\n", "MATCH"),
        ("---- VAR reservoir~ 20.000\n---- VAR reservoir~ 30.000\n\n  reservoir_lower  its text\n", "MATCH"),
        ("---- VAR reservoir~ 20.000\n---- VAR reservoir~ 99.000\n", "A DIFFERENT MODEL"),
        ("---- VAR reservoir~ 30.000\n", "INCOMPLETE"),
    ],
)
def test_names_that_are_cut_alike(compared, rows, verdict):
    program = """variable reservoir_upper, reservoir_lower, z; equation e; e.. z =e= reservoir_upper + reservoir_lower;
    reservoir_upper.up = 20; reservoir_lower.up = 30; model m / e /; solve m using lp maximizing z;"""
    assert compared(program, levels(z="50.000") + rows).verdict.startswith(f"{verdict}:")


@pytest.mark.parametrize(
    ("status", "said"),
    [(4, "GAMS failed here too"), (19, "GAMS failed here too"), (3, "DIFFERENT:"), (1, "GAMS solved this")],
)
def test_a_run_that_stops_is_compared_so_far(equimod, gms, status, said):
    listing = summary("LP", 1, "40.0000") + summary("LP", status, "4.0000") + levels(x="77.000")
    result = equimod("run", gms(KILN), "--compare", gms(listing, "theirs.lst"))
    assert result.exit_code == 1
    assert said in result.stdout
    assert "2 figures compared, and 2 that could not be" in result.stdout


def test_a_program_that_goes_on_after_a_failure_as_gams_did(compared):
    listing = summary("LP", 1, "40.0000") + summary("LP", 19) + "----  9 VARIABLE x.L = 12.000\n"
    found = compared(KILN + " if(m.modelstat > 1, display x.l);", listing)
    assert found
    assert "follow a failed solve: x.L" in str(found)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("**** 2 ERROR(S)   0 WARNING(S)\n", "compilation errors"),
        ("*** The model exceeds the demo license limits for linear models\n", "licence failure"),
        (summary("LP", "11 Licensing Problem"), "licence failure"),
    ],
)
def test_a_listing_of_a_run_that_never_solved(equimod, gms, text, named):
    result = equimod("run", gms(LINE), "--compare", gms(text, "theirs.lst"))
    assert result.exit_code
    assert named in result.stdout + result.stderr


def test_saved_runs_are_pointed_to_diff(equimod, tmp_path):
    assert "equimod diff" in equimod("compare", tmp_path, tmp_path).stderr


def test_the_other_direction_is_no_other_solution(compared):
    """At x = 0, the listing's minimum is a stationary point of our maximisation too."""
    program = """variable x, z; equation e; e.. z =e= sqr(x); x.lo = -1; x.up = 2; x.l = 1;
    model m / e /; solve m using nlp maximizing z;"""
    found = compared(program, summary("NLP  DIRECTION  MINIMIZE", 2, "0.0000") + levels(x="."))
    assert "the direction, MAXIMIZE here and MINIMIZE there" in found.verdict
    assert not found


def test_a_report_that_differs_after_a_failed_solve_does_not_pass(compared):
    listing = summary("LP", 1, "40.0000") + summary("LP", 4) + "----  9 PARAMETER order = 13.000\n"
    assert compared(KILN + " if(m.modelstat > 1, display order);", listing).verdict.startswith("INCOMPLETE")


@pytest.mark.parametrize(("spent", "passes"), [("66.669", True), ("66.690", False)])
def test_a_display_that_magnifies_a_rough_level(compared, spent, passes):
    program = """variable tea, rice, z; equation e, purse; e.. z =e= log(tea) + 2*log(rice); purse.. tea + rice =l= 10;
    tea.lo = 1; rice.lo = 1; model m / all /; solve m using nlp maximizing z; scalar s; s = 20*tea.l; display s;"""
    listing = summary("NLP", 2) + levels(tea="3.3335", rice="6.6665") + f"\n----  9 PARAMETER s = {spent}\n"
    assert bool(compared(program, listing)) == passes


def test_an_equation_that_the_program_lacks_or_has_with_another_bound(compared):
    program = (
        "positive variable x; equation e; e.. x =l= 400; x.up = 300; model m / e /; solve m using lp maximizing x;"
    )
    listing = HEADING + "---- EQU {} -INF 300.000 350.000 .\n" + levels(x="300.000")
    assert "lacks the listing's equation cap" in compared(program, listing.format("cap")).verdict
    assert "EQU e upper, 400.0000 here and 350.000 there" in compared(program, listing.format("e")).verdict


@pytest.mark.parametrize(("gap", "is_proven"), [("50000*(p.l - 1)", False), ("497.525", True)])
def test_no_proof_rests_on_the_last_digits_of_an_earlier_solve(compared, gap, is_proven):
    """The root is 1.0099505. One that is off by 4e-7 gives the listing's 497.545."""
    program = f"""variable p, q; scalar gap; equation e, f; e.. p*p =e= 1.02; f.. q =e= gap; p.l = 1;
    model m / e /, n / f /; solve m using cns; gap = {gap}; solve n using cns;"""
    listing = summary("CNS", 16) + levels(p="1.010") + summary("CNS", 16, name="n") + levels(q="497.545")
    assert compared(program, listing).different_model == is_proven


def test_solves_without_printed_levels_are_paired(compared):
    found = compared(
        LINE + " display z.l;", summary("LP", 1) + summary("CNS", 16, name="n") + "---- 9 VARIABLE z.L = 1.000"
    )
    assert str(found).count("solved, with no figures printed") == 2


@pytest.mark.parametrize(("sd", "passes"), [("0.816", True), ("0.820", False)])
def test_a_rough_point_misses_only_where_it_must(compared, sd, passes):
    """The least variance is 2e-4 / 3, at 2/3 and 1/3. A miss of 1e-6 in its row would move sd by 0.006."""
    program = """variable a, b, z; equation e, one; e.. z =e= 1e-4*sqr(a) + 2e-4*sqr(b); one.. a + b =e= 1;
    model m / all /; solve m using nlp minimizing z; scalar sd; sd = 100*sqrt(z.l); display sd;"""
    listing = summary("NLP", 2) + levels(a="0.6669", b="0.3331", z="6.6667E-5") + f"\n---- 9 PARAMETER sd = {sd}\n"
    assert bool(compared(program, listing)) == passes
