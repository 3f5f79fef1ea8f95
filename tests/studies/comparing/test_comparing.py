import random
import re

import pyomo.environ as pyo
import pytest
from helpers import bundled, close, one_pair

import equimod as em
from equimod.studies.running.project import find_project

TRANSPORT = find_project("transport").published


@pytest.fixture
def saved(tmp_path):
    def save(text, name="theirs.lst"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def test_one_command_checks_every_published_listing(equimod):
    result = equimod("verify")
    assert result.exit_code == 0
    assert re.findall(r"(\w+) +MATCH", result.stdout) == ["network", "oligopoly", "plant_game", "transport"]


def test_verify_fails_when_a_model_has_changed(equimod, tmp_path):
    equimod("init", "oligopoly", tmp_path)
    (tmp_path / "data/oligopoly/scalars.csv").write_text("name,value\nscale,5100\neta,1.1\nstart,10\n")
    assert equimod("verify", tmp_path / "runners/oligopoly.py").exit_code == 1


def test_letter_case_does_not_matter(equimod, saved):
    lower = re.sub(r"GUANGDONG|DENVER| X ", lambda found: found[0].lower(), TRANSPORT.read_text())
    result = equimod("run", "transport", "--compare", saved(lower))
    assert result.exit_code == 0
    assert "MATCH: all 72 values agree to the digits printed.\n\nComparison with" in result.stdout
    assert result.stdout.splitlines()[-1] == "MATCH, with 72 figures compared, and 0 that could not be."
    assert "No counterpart for 16 entries of ours" in result.stdout


@pytest.mark.parametrize("model", ["transport", "network", "oligopoly"])
def test_any_one_digit_changed_fails(equimod, saved, model):
    text, study, rng = equimod("run", model).stdout, em.run(model), random.Random(1)
    numbers = list(re.finditer(r"(?<= )-?\d+\.\d{3,4}(?=\s)", text))
    for number in rng.sample(numbers, 25):
        at = rng.choice([number.end() - 1, number.end() - 1, number.end() - 3])
        changed = text[:at] + str(int(text[at]) + (-1 if text[at] == "9" else 1)) + text[at + 1 :]
        assert not em.compare(study, saved(changed)), text[number.start() - 60 : number.end()]


def test_other_marginals_of_a_degenerate_lp_are_another_valid_solution(equimod, gms, saved):
    """Both rows bind at x = 1, so any two marginals that add up to 1 are valid."""
    program = "variable x; equations a, b; a.. x =g= 1; b.. x =g= 1; model m / all /; solve m using lp minimizing x;"
    rows = "---- EQU a  1.000  1.000  +INF  0.300\n---- EQU b  1.000  1.000  +INF  0.700\n"
    result = equimod("run", gms(program), "--compare", saved(f"    LOWER  LEVEL  UPPER  MARGINAL\n\n{rows}"))
    assert result.exit_code == 0
    assert "ANOTHER VALID SOLUTION" in result.stdout


def test_ipopt_gives_the_marginals_that_gams_lists_for_a_degenerate_lp(equimod):
    result = equimod("run", "transport", "--method", "ipopt", "--compare", TRANSPORT)
    assert result.exit_code == 0
    assert "ANOTHER" not in result.stdout


def test_a_second_equilibrium_is_another_valid_solution(equimod, saved):
    """With both prices 0, each of duopoly's firms sells 12 / 3.5."""
    rows = {"XH": "3.429", "XF": "3.429", "PH": ".", "PF": "."}
    summary = "   S O L V E      S U M M A R Y\n\n  MODEL  COMP\n  TYPE   MCP\n\n      LEVEL\n\n"
    result = equimod(
        "run", "duopoly", "--compare", saved(summary + "".join(f"---- VAR {n} {x}\n" for n, x in rows.items()))
    )
    assert result.exit_code == 0
    assert "ANOTHER VALID SOLUTION: 4 of 4" in result.stdout


def test_a_point_on_a_line_of_solutions_is_valid_and_so_is_what_is_displayed_from_it(equimod, saved):
    runner = saved(
        "import pyomo.environ as pyo\nimport equimod as em\n"
        "def run(study):\n"
        "    m = em.Model()\n"
        "    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))\n"
        "    m.room = em.le(3 * m.x + 7 * m.y, 10)\n"
        "    study.solve(em.LP(m.room, maximize=3 * m.x + 7 * m.y))\n"
        "    study.display(gap=m.x - m.y)\n",
        "line.py",
    )
    listing = "---- VAR x  .  {}  +INF  .\n---- VAR y  .  0.571  +INF  .\n\n----  9 PARAMETER gap = {}\n"
    for x, gap, code in ("2.000", "1.43", 0), ("2.000", "1.45", 1), ("2.003", "1.43", 1):
        assert equimod("run", runner, "--compare", saved(listing.format(x, gap))).exit_code == code


def test_the_edge_of_the_rounding_counts_only_for_a_vertex(saved):
    m = em.Model()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.total, m.most = em.eq(m.x + m.y, 1), em.le(m.x, 0.0625)
    study = em.Study(find_project("oligopoly"), em.Data(saved("", "a.lst").parent), {})
    study.perform(lambda study: study.solve(em.LP(m.total, m.most, minimize=m.x + m.y)))
    listing = "---- EQU most -INF {0} 0.063 .\n---- VAR x . {0} +INF .\n---- VAR y . {1} +INF .\n"
    for x, y, valid in ("0.063", "0.938", True), ("0.030", "0.970", True), ("0.030", "0.971", False):
        assert bool(em.compare(study, saved(listing.format(x, y)))) == valid


def test_a_different_model_names_the_broken_equations(equimod, saved):
    theirs = saved(equimod("run", "oligopoly", "--set", "c[firm2]=9").stdout)
    result = equimod("run", "oligopoly", "--compare", theirs)
    assert result.exit_code == 1
    assert "A DIFFERENT MODEL" in result.stdout
    assert re.findall(r"(equilibrium\S+) is off by (\S+)", result.stdout) == [("equilibrium[firm2]", "1")]


@pytest.mark.parametrize(("x", "different_model"), [("0.030", False), ("0.040", True)])
def test_a_search_that_runs_out_of_time_accuses_only_where_rounding_cannot_explain(
    saved, monkeypatch, x, different_model
):
    monkeypatch.setattr("equimod.numerics.mcp.boxed._step", lambda *_: None)
    m = em.Model()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.total = em.eq(m.x + m.y, 1.0004)
    study = em.Study(find_project("oligopoly"), em.Data(saved("", "a.lst").parent), {})
    study.perform(lambda study: study.solve(em.LP(m.total, minimize=m.x + m.y)))
    comparison = em.compare(study, saved(f"---- VAR x . {x} +INF .\n---- VAR y . 0.970 +INF .\n"))
    assert not comparison
    assert comparison.different_model == different_model


def test_comparing_nothing_is_not_a_pass(equimod, saved):
    result = equimod("run", "oligopoly", "--compare", TRANSPORT)
    assert result.exit_code == 1
    assert "NOTHING COMPARED" in result.stdout
    assert "No counterpart for 2 solve(s) or display(s) in the listing" in result.stdout
    assert equimod("run", "oligopoly", "--compare", saved("no results")).exit_code == 2


def test_an_unread_block_is_not_a_pass(equimod, saved):
    result = equimod("compare", TRANSPORT, saved(TRANSPORT.read_text().replace("0.540", "0.5A0")))
    assert result.exit_code == 1
    assert "INCOMPLETE" in result.stdout
    assert "Not read: " in result.stdout


def test_a_solve_that_gams_failed_is_not_compared(saved):
    solution = em.solve(one_pair(lambda x: em.ge(x, 2)).mcp)
    comparison = em.compare(solution, saved(str(solution).replace("1 Optimal", "5 Locally Infeasible")))
    assert not comparison
    assert "model status 5" in str(comparison)


@pytest.mark.parametrize(
    "more",
    [
        "---- VAR x  .  3.000  +INF  .\n",
        "   S O L V E      S U M M A R Y\n\n MODEL m\n TYPE MCP\n\n**** MODEL STATUS 5 Locally Infeasible\n",
        "VAR y\n\n   LOWER LEVEL UPPER MARGINAL\n\na  .  1.000  +INF  .\n",
    ],
)
def test_a_solve_or_a_block_that_goes_with_nothing_is_not_a_pass(saved, more):
    solution = em.solve(one_pair(lambda x: em.ge(x, 2)).mcp)
    assert em.compare(solution, saved(str(solution)))
    assert em.compare(solution, saved(str(solution) + more)).verdict.startswith("INCOMPLETE")


def test_a_label_that_we_lack_is_not_a_pass_unless_its_level_is_zero(saved):
    solution = em.solve(bundled("oligopoly").cournot)
    block = "    ---- VAR q\n\n      LEVEL\n\n    firm1  36.933\n    firm6  {}\n"
    assert [bool(em.compare(solution, saved(block.format(level)))) for level in (".", "1.000")] == [True, False]


def test_a_gms_run_from_python_is_judged_too_and_an_equation_may_be_swapped(gms, saved):
    text = "positive variables x, y; variable z; equations e, c; e.. z =e= x + y; c.. x + y =l= 1; model m / all /;"
    study = em.run(gms(text + "solve m max z using lp;"))
    listing = "---- EQU e . . . -1.000\n---- VAR x . 0.250 +INF .\n---- VAR y . 0.750 +INF .\n"
    assert em.compare(study, saved(listing)).verdict.startswith("ANOTHER VALID SOLUTION")


def test_two_listings_compare_to_the_coarser_digits(equimod, saved):
    ours = saved("---- VAR x  .  1.2346  +INF  .\n", "ours.lst")
    for level, code in ("1.235", 0), ("1.234", 1), ("1.2", 0), ("1.23E+0", 0), ("1.24E+0", 1):
        assert equimod("compare", ours, saved(f"---- VAR X  .  {level}  +INF  .\n")).exit_code == code


def test_a_row_with_its_sides_swapped_is_the_same_and_one_with_another_constant_is_not(saved):
    m = em.Model()
    m.x = pyo.Var()
    m.cap = em.ge(4, m.x)
    solution = em.solve(em.LP(m.cap, maximize=3 * m.x))
    for row, same in ("-INF 4.0 4.0 3.0", True), ("1.0 1.0 +INF -3.0", False), ("-INF 4.0 4.0 -3.0", False):
        assert bool(em.compare(solution, saved(f"---- EQU cap {row}\n"))) == same


def test_displays_compare_with_zeros_left_out_and_labels_cut(saved):
    ours = saved("---- PARAMETER t\n\n   Philadelphia  Philadelphus\n\nr         1.000         2.000\n", "ours.lst")
    theirs = "----  7 PARAMETER T\n\n   Philadelp~  Philadelp~\n\nR       1.000       {}\n"
    assert em.compare(ours, saved(theirs.format("2.000"))).compared == 2
    assert em.compare(ours, saved(theirs.format("2.000")))
    assert [(d.ours, d.theirs) for d in em.compare(ours, saved(theirs.format(""))).differences] == [(2, 0)]


def test_a_displayed_variable_is_compared_with_our_solve(saved):
    solution = em.solve(bundled("oligopoly").cournot)
    assert em.compare(solution, saved("----  9 VARIABLE q.L\n\nfirm1 36.933,    firm2 41.818\n"))
    assert not em.compare(solution, saved("----  9 VARIABLE q.L\n\nfirm1 36.933,    firm2 41.819\n"))


def test_a_listing_is_a_start(as_json, equimod, saved):
    runner = saved(
        "import pyomo.environ as pyo\nimport equimod as em\n"
        "def run(study):\n"
        "    m = em.Model()\n"
        "    m.x = pyo.Var(initialize=1)\n"
        "    m.square = em.eq(m.x**2, 4)\n"
        "    study.solve(em.CNS(m.square))\n"
        "    study.results['root'] = {'x': m.x}\n",
        "root.py",
    )
    assert as_json("run", runner)["results"]["x"]["root"] == close(2)
    assert as_json("run", runner, "--start", saved("---- VAR X -INF -1.7 +INF\n"))["results"]["x"]["root"] == close(-2)
    assert "shares a variable" in equimod("run", runner, "--start", saved("---- VAR y -INF 1 +INF\n")).stderr
