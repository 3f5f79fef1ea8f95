"""Reading listings. The samples are ours, in the layouts that GAMS prints."""

import math
import random

import pyomo.environ as pyo
import pytest
from helpers import bundled

import equimod as em

PAGE = "\fGAMS Rev 236  WIN-VS8 23.6.3 x86/MS Windows             01/02/11 10:00:00 Page 7\nA title\n"
SOLVE = f"""\
   1  * an echo of the source
{PAGE}Equation Listing    SOLVE trade Using NLP From line 40


---- supply  =L=  what a plant can make

supply(north)..  x(north,2020) =L= 350 ; (LHS = 0)

---- x  shipments

{PAGE}Solution Report     SOLVE trade Using NLP From line 40


               S O L V E      S U M M A R Y

     MODEL   trade               OBJECTIVE  z
     TYPE    NLP                 DIRECTION  MINIMIZE
     SOLVER  CONOPT              FROM LINE  40

**** SOLVER STATUS     1 NORMAL COMPLETION
**** MODEL STATUS      2 LOCALLY OPTIMAL
**** OBJECTIVE VALUE              153.6750
------------------------------------------------------

                       LOWER     LEVEL     UPPER    MARGINAL

---- EQU balance_o~      .         .         .        1.000
---- EQU nothing                 (EMPTY)
---- EQU balance_o~     2.000     1.000     2.000     EPS  REDEF

  balance_of_trade  the first
  balance_of_payments  the second

---- EQU unused  no rows

                NONE

---- VAR x  shipments 1 2 3 4 5
            and a text that goes on

                    LOWER     LEVEL     UPPER    MARGINAL

north  .2020    1.0000E-4    50.000     +INF  -2.390E-8 NOPT
north  .a+b          .         UNDF 1.000000E+10     NA
{PAGE}Solution Report     SOLVE trade Using NLP From line 40


          VAR x  shipments 1 2 3 4 5

                    LOWER     LEVEL     UPPER    MARGINAL

São-Luí.0.5         -INF     -7.125     +INF       .

**** REPORT SUMMARY :        1     NONOPT
"""
DISPLAYS = f"""\
----     36 VARIABLE q.L                   =       55.000  output, of which much
                                                           is sold
            PARAMETER tax                  =  1.500000E-7

----     37 A heading = 3

----     38 PARAMETER cost  per unit

new-york 0.225,    2020     1.000,    a,b      3.000
topeka   -INF


----     39 PARAMETER flow

             chicago  Philadelp~  Philadelp~

north.a        1.000                   3.000
south.b                    2.500
{PAGE}E x e c u t i o n


         39 PARAMETER flow

      +         2020

south.b        4.000


----     40 PARAMETER deep

INDEX 1 = low  INDEX 2 = dry

              b

a.x       7.000

INDEX 1 = high  INDEX 2 = dry

              c

a.x       8.000


----     41 VARIABLE y.M

                      ( ALL       0.000 )

----     42 SET chosen

a,    b

EXECUTION TIME       =        0.000 SECONDS
"""


@pytest.fixture
def read(tmp_path):
    def of(text, encoding="utf-8"):
        (tmp_path / "a.lst").write_bytes(text.encode(encoding))
        return em.read_listing(tmp_path / "a.lst")

    return of


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_solution_with_pages_cut_names_and_flags(read, encoding, ending):
    (solve,) = read(SOLVE.replace("\n", ending), encoding).solves
    assert solve.name == "trade"
    assert solve.type == "NLP"
    assert solve.model_status == 2
    assert solve.objective == 153.675
    assert list(solve.equations) == ["balance_of_trade", "nothing", "balance_of_payments", "unused"]
    assert solve.equations["Balance_of_Payments"].values.tolist() == [[2, 1, 2, 0]]
    assert solve.equations["unused"].empty
    x = solve.variables["X"]
    assert list(x.index) == [("north", "2020"), ("north", "a+b"), ("São-Luí", "0.5")]
    assert x.iloc[0].tolist() == [1e-4, 50, math.inf, -2.39e-8]
    assert x.iloc[1].isna().tolist() == [False, True, False, True]
    assert x.iloc[2].tolist() == [-math.inf, -7.125, math.inf, 0]


def test_a_title_goes_on_where_its_bytes_fill_the_line(read):
    text = f"----     38 PARAMETER use  {'能源' * 8}\n{' ' * 28}消费\n\ncoal 2.500,    gas  1.000\n"
    assert read(text).displays[0].values == {("coal",): 2.5, ("gas",): 1}


def test_every_layout_of_a_display(read):
    assert {display.name: display.values for display in read(DISPLAYS).displays} == {
        "q.L": {(): 55},
        "tax": {(): 1.5e-7},
        "cost": {("new-york",): 0.225, ("2020",): 1, ("a,b",): 3, ("topeka",): -math.inf},
        "flow": {
            ("north", "a", "chicago"): 1,
            ("north", "a", "Philadelp~2"): 3,
            ("south", "b", "Philadelp~"): 2.5,
            ("south", "b", "2020"): 4,
        },
        "deep": {("low", "dry", "a", "x", "b"): 7, ("high", "dry", "a", "x", "c"): 8},
        "y.M": {},
        "chosen": {("a",): 1, ("b",): 1},
    }


def test_gbk_columns_line_up_by_bytes(read):
    text = "----  1 PARAMETER p  价格价格\n\n               a           b\n\n北京                   2.000\n"
    assert read(text, "gbk").displays[0].values == {("北京", "b"): 2}


def test_pasted_blocks_with_tabs_and_prose(read):
    block = "---- VAR X flows\n\n\tLOWER\tLEVEL\tUPPER\tMARGINAL\nA .B\t.\t{}\t+INF\tEPS\n\nSo it costs 3 or 4 more.\n"
    listing = read(block.format("3.000") + block.format("5.000") + "----  3 PARAMETER t\n\n\ta\tb\nr\t\t2\n")
    assert [solve.variables["x"].level["A", "B"] for solve in listing.solves] == [3, 5]
    assert listing.displays[0].series().to_dict() == {("r", "b"): 2}


def test_a_cns_has_no_marginals_and_a_solve_may_have_no_solution(read):
    summary = "   S O L V E      S U M M A R Y\n\n MODEL m\n TYPE CNS\n\n**** MODEL STATUS 16 Solved\n\n"
    first, second = read(summary * 2 + "---- VAR p\n\n   LOWER LEVEL UPPER\n\n1   .  2.5000  +INF\n").solves
    assert not first.variables
    assert second.variables["p"].level["1"] == 2.5
    assert second.variables["p"].marginal.isna().all()


@pytest.mark.parametrize(
    ("sample", "good", "bad", "named"),
    [
        (SOLVE, "50.000", "5O.000", "a row of x"),
        (SOLVE, "  -7.125", "", "a row of x"),
        (SOLVE, "     1.000     2.000", "     2.000", "balance_o~"),
        (DISPLAYS, "55.000", "55,000", "q.L"),
        (DISPLAYS, "0.225", "0.2x5", "not a label and a number"),
        (DISPLAYS, "       2.500", "    2.500", "right edge"),
    ],
)
def test_a_block_that_cannot_be_read_is_reported(read, sample, good, bad, named):
    line = sample[: sample.index(good)].count("\n") + 1
    with pytest.warns(UserWarning, match=f"a.lst, line {line}: .*{named}"):
        assert len(read(sample.replace(good, bad)).unread) == 1


def test_a_file_without_results_is_an_error(read):
    with pytest.raises(em.DataError, match="no solve summary"):
        read("hello\n")


def test_a_file_with_only_a_page_header_is_an_error(read):
    with pytest.raises(em.DataError, match="there is no solve summary"):
        read(PAGE)


def test_our_own_listing_reads_back_with_awkward_labels(read):
    names = ["a.b", "it's", "two words", "1", "+", "São Paulo", "x, y", "---- VAR", "INF", "REDEF"]
    m = em.Model()
    m.i = pyo.Set(initialize=names)
    m.x = pyo.Var(m.i, m.i)

    @m.Equation(m.i, m.i)
    def row(m, i, j):
        return em.eq(m.x[i, j], names.index(i) - names.index(j) / 8)

    x = read(str(em.solve(em.MCP((m.row, m.x))))).solves[0].variables["x"]
    assert x.level.to_dict() == {(i, j): names.index(i) - names.index(j) / 8 for i in names for j in names}


@pytest.mark.parametrize("model", ["duopoly", "plant_game", "merger", "spatial_cournot", "market_shares"])
def test_a_run_matches_its_own_listing(equimod, tmp_path, model):
    (tmp_path / "own.lst").write_text(equimod("run", model).stdout, encoding="utf-8")
    comparison = em.compare(em.run(model), tmp_path / "own.lst")
    assert comparison.verdict.startswith("MATCH")
    assert not comparison.only_theirs
    assert not any(part.tally.only_theirs for part in comparison.parts)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_damaged_listing_never_crashes_the_reader_or_the_comparison(read):
    rng, ours = random.Random(0), read(SOLVE + DISPLAYS)
    solution = em.solve(bundled("transport").MNLP)
    for _ in range(300):
        text = list(SOLVE + DISPLAYS)
        for _ in range(rng.randint(1, 6)):
            at = rng.randrange(len(text))
            text[at : at + rng.choice([0, 1, 9, 200])] = rng.choice(["", "\n", "\t", " ", ".", "'", "~", "1e999", "="])
        damaged = read("".join(text))
        assert em.compare(ours, damaged).verdict
        assert not em.compare(solution, damaged)
