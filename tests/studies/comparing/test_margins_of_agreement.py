"""Which printed figures agree, and which points count as another solution."""

import pytest

import equimod as em

SUMMARY = "   S O L V E      S U M M A R Y\n\n  MODEL  m\n  TYPE   {}\n\n**** MODEL STATUS {}\n"
OPTIMUM = SUMMARY.format("LP", "1 Optimal") + "\n---- VAR x  .  1.000  +INF  .\n"


@pytest.fixture
def compared(gms):
    """Compare the texts of two listings."""
    return lambda ours, theirs: em.compare(gms(ours, "ours.lst"), gms(theirs, "theirs.lst"))


@pytest.mark.parametrize(("level", "agrees"), [("1.00000090", True), ("1.00000110", False)])
def test_levels_may_differ_by_a_millionth_beyond_their_rounding(compared, level, agrees):
    row = "---- VAR x  .  {}  +INF  .\n"
    assert bool(compared(row.format("1.00000000"), row.format(level))) == agrees


@pytest.mark.parametrize(
    ("row", "agrees"),
    [("---- VAR x  .  {}  +INF  .\n", True), ("---- VAR x  {}  1.000  +INF  .\n", False)],
    ids=["level", "bound"],
)
def test_a_solvers_noise_excuses_a_tiny_level_but_not_a_tiny_bound(compared, row, agrees):
    assert bool(compared(row.format("1.0000E-6"), row.format("2.0000E-6"))) == agrees


@pytest.mark.parametrize(("level", "agrees"), [("3.0000", True), ("1.0000", False)], ids=["inside", "at the bound"])
def test_a_small_marginal_is_noise_only_between_the_bounds(compared, level, agrees):
    row = "---- VAR x  1.0000  {}  +INF  {}\n"
    assert bool(compared(row.format(level, "0.0000"), row.format(level, "3.0000E-4"))) == agrees


@pytest.mark.parametrize(("marginal", "agrees"), [("3.000", True), ("-3.000", False)])
def test_swapping_the_sides_of_a_row_in_an_mcp_keeps_the_sign_of_its_marginal(compared, marginal, agrees):
    ours, theirs = "---- EQU e  4.000  4.000  +INF  3.000\n", f"---- EQU e  -INF  -4.000  -4.000  {marginal}\n"
    assert bool(compared(ours, theirs)) == agrees


@pytest.mark.parametrize(("our_failures", "agrees"), [(1, True), (0, False)])
def test_a_solve_that_failed_for_them_must_have_failed_for_us(compared, our_failures, agrees):
    solved, failed = OPTIMUM, SUMMARY.format("LP", "4 Infeasible")
    assert bool(compared(solved + our_failures * failed, solved + failed)) == agrees


def test_an_unread_block_of_our_own_listing_is_not_a_pass(compared):
    theirs = "---- VAR x  .  1.000  +INF  .\n"
    assert compared(theirs + "---- VAR y  .  0.5A0  +INF  .\n", theirs).verdict.startswith("INCOMPLETE")


def test_a_feasible_point_that_is_no_optimum_is_no_other_solution(gms):
    program = "variables x, z; equation e; e.. z =e= sqr(x - 1); model m / e /; solve m using nlp minimizing z;"
    comparison = em.compare(em.run(gms(program)), gms("---- VAR x  -INF  3.000  +INF\n", "theirs.lst"))
    assert not comparison


@pytest.mark.parametrize(("value_of_y", "is_valid"), [(3, True), (2, False)], ids=["a tie", "worse"])
def test_other_integers_are_another_solution_only_if_they_are_as_good(gms, value_of_y, is_valid):
    program = f"""binary variables x, y; variable z; equations e, one; e.. z =e= 3 * x + {value_of_y} * y;
    one.. x + y =l= 1; model m / all /; solve m using mip maximizing z;"""
    study = em.run(gms(program))
    listing = "      LEVEL\n\n---- VAR x  {}\n---- VAR y  {}\n"
    either = listing.format("1.000", "."), listing.format(".", "1.000")
    assert all(em.compare(study, gms(text, "theirs.lst")) for text in either) == is_valid
