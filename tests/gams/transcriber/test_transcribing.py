"""Transcribed programs: their results, their files, and how they stop."""

import math
import re
import subprocess
import sys

import pytest
from helpers import close
from programs import MARKET, PROGRAMS

import equimod as em
from equimod.gams.transcriber.functions import FUNCTIONS

pytestmark = pytest.mark.filterwarnings("ignore:.*(left out|no solve)")


def test_the_output_is_a_model_tables_and_a_runner_that_follow_the_data(equimod, as_json, gms, tmp_path):
    out = tmp_path / "out"
    path = gms(MARKET + "solve ship using lp minimizing z; display x.l;")
    assert equimod("transcribe", path, "--out", out).exit_code == 0
    assert (out / "data/model/km.csv").read_text() == "i,ash,elm\nnorth,1,4\nSouth,3,2\n"
    assert (out / "data/model/scalars.csv").read_text() == "name,value,description\nrate,2,cost of a km\n"
    code = (out / "models/model.py").read_text()
    for line in (
        "Mills ship to towns.",
        "    # Calibration\n    for i, j in product(m.i, m.j):\n        m.cost[i, j] = m.rate * m.km[i, j]\n",
        '    @m.Equation(m.i, doc="what a mill has")\n    def supply(m, i):\n',
        "        return em.le(sum(m.x[i, j] for j in m.j), m.cap[i])\n",
    ):
        assert line in code
    runner = out / "runners/model.py"
    assert as_json("run", runner)["solves"][0]["objective"] == close(2 * (30 * 1 + 10 * 3 + 20 * 2))
    assert as_json("run", path, "--set", "rate=1", "--set", "km[south,elm]=0")["solves"][0]["objective"] == close(60)
    (out / "data/model/i.csv").write_text("i\nnorth\nsouth\nriver\n")
    (out / "data/model/cap.csv").write_text("i,value\nnorth,30\nsouth,50\nriver,40\n")
    assert as_json("run", runner)["solves"][0]["objective"] == close(2 * 20)  # the river's distances are absent, so 0
    assert "is not overwritten" in equimod("transcribe", path, "--out", out).stderr


def test_a_label_that_the_code_names_is_found_in_any_case_and_missed_aloud(gms, tmp_path):
    text = "set i / a /; table d(i,*)\n  cost\na    5\n; scalar c; c = sum(i$sameas(i,'a'), d(i,'cost')); display c;"
    runner, folder = em.transcribe(gms(text), tmp_path / "out"), tmp_path / "out/data/model"
    (folder / "i.csv").write_text("i\nA\n")
    (folder / "d.csv").write_text("I,COST\na,6\n")
    assert em.run(runner).outcomes()["displayed"] == {"c": 6}
    (folder / "d.csv").write_text("i,costs\na,6\n")
    assert "'cost', which no table has, so its numbers are zero. Did you mean 'costs'?" in em.run(runner).notes[0]
    runner.write_text(runner.read_text().replace("    study.display", "    m.cc = 1\n    study.display"))
    with pytest.raises(em.ModelError, match=r"no scalar cc\. Did you mean 'c'"):
        em.run(runner)


def test_a_name_set_in_an_include_stays_there(shown, gms):
    gms("$set n 2\n$setglobal g 5", "part.inc")
    assert shown("$set n 1\n$include part.inc\nscalar a / %n%%g% /; display a;") == {"a": 15}


def test_dollar_options_end_with_their_include_unless_global(shown, gms):
    gms("$ondelim\n$eolcom +", "part.inc")
    assert shown("$include part.inc\nset i / a, b, c /; scalar n; n = card(i) + 1; display n;") == {"n": 4}
    assert shown("$onglobal\n$include part.inc\nscalar n; n = 3 + 1\n; display n;") == {"n": 3}


def test_an_include_can_name_its_own_folder_and_shift_its_arguments(shown, gms):
    gms("a = a + %1;\n$shift\n$setargs next\n$include '%system.fp%inner.inc'\na = a + %next%;", "parts/outer.inc")
    gms("a = 10 * a;", "parts/inner.inc")
    assert shown("scalar a / 0 /;\n$batinclude parts/outer.inc 1 2\ndisplay a;") == {"a": 12}


def test_run_compares_and_sweeps_a_gms_file(equimod, gms, tmp_path):
    path = gms(MARKET + "solve ship minimizing z using lp;")
    (tmp_path / "a.lst").write_text("---- VAR Z -INF 200.000 +INF .\n")
    assert equimod("run", path, "--compare", tmp_path / "a.lst", "--out", tmp_path / "out").exit_code == 0
    assert "model.gms" in (tmp_path / "out/record.json").read_text()
    assert em.sweep(path, {"rate": [1, 3]})["ship: z"].tolist() == close([100, 300])


@pytest.mark.parametrize("feature", PROGRAMS)
def test_a_feature(shown, feature):
    text, expected = PROGRAMS[feature]
    assert shown(text) == {name: close(value, 1e-7) for name, value in expected.items()}


def test_what_is_written_passes_ruff(gms, tmp_path):
    for k, (text, _) in enumerate(PROGRAMS.values()):
        em.transcribe(gms(text), tmp_path / f"out{k}")
    for step in ["check", "--select=B,E,F,I,UP,W"], ["format", "--check"]:
        command = [sys.executable, "-m", "ruff", *step, "--isolated", "--line-length=120", "--target-version=py39", "."]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(("encoding", "word"), [("cp1252", "São"), ("utf-16", "São"), ("gbk", "北京价格")])
def test_the_encodings_of_listings(gms, encoding, word):
    path = gms("")
    path.write_bytes(f"set i {word} / '{word}' /;\r\ndisplay i;\r\n".encode(encoding))
    (display,) = em.run(path).displays
    assert display.text == word
    assert list(display.values) == [(word,)]


def test_a_long_sum_is_not_too_deep(shown):
    assert shown("scalar a; a = 0" + " + 2\n - 1" * 3000 + "; display a;") == {"a": 3000}


def test_a_power_that_gams_may_round_the_other_way_gets_a_note(equimod, gms):
    assert "line 1: GAMS works out **" in equimod("run", gms("scalar a; a = floor(2**3);")).stderr


def test_tuning_is_left_out_and_files_are_not_saved_each_with_a_note(equimod, gms):
    tail = "option limrow = 0, lp = cplex;\nship.optfile = 1; file f / 'a.txt' /;\nloop(i, put f i.tl, ';' /);\n"
    result = equimod("run", gms(MARKET + tail + "solve ship min z using lp; execute_unload 'a.gdx', x;"))
    assert result.exit_code == 0
    for note in "line 25: option is", "line 26: setting .optfile is", "the program writes a.txt, a.gdx. To save":
        assert note in result.stderr


@pytest.mark.parametrize(
    ("tail", "code", "message"),
    [
        ("need('ash') = 99; solve ship min z using lp; display z.l;", 1, "infeasible"),
        ("abort$(rate = 2) 'the rate is wrong', rate;", 1, "the rate is wrong"),
        ("cap(i) = 1 / (rate - 2);", 2, "model.gms, line 25\n    cap(i) = 1 / (rate - 2);"),
        ("cap(i) = (-rate) ** 0.5;", 2, "cap[north] is undefined"),
    ],
)
def test_a_fault_while_running_is_no_result(equimod, gms, tail, code, message):
    result = equimod("run", gms(MARKET + tail))
    assert result.exit_code == code
    assert message in result.stderr
    assert ".py" not in result.stderr
    assert not result.stdout or result.stdout.endswith("THE RUN STOPPED HERE, and is not complete\n")


def test_a_stop_shows_what_came_before_it(equimod, gms):
    tail = """solve ship min z using lp; display z.l; need('ash') = 99; solve ship min z using lp;
    abort$(ship.modelstat > 2) 'no plan', need;"""
    result = equimod("run", gms(MARKET + tail))
    for part in "OBJECTIVE VALUE              200.0000", "z.L", "NOT SOLVED: ship has model status 4", "ash 99.000":
        assert part in result.stdout
    for part in "infeasible", "the program aborts: no plan", "model.gms, line 26":
        assert part in result.stderr


def test_a_fault_in_an_equation_names_its_own_line_in_an_include(equimod, gms):
    gms("variable x; equation e; scalar a / 0 /;\n\ne.. x =e= 1 / a;", "part.inc")
    assert "part.inc, line 3" in equimod("run", gms("$include part.inc\nmodel m / e /;\nsolve m using cns;")).stderr


def test_a_first_plain_value_is_data_and_an_overwritten_setting_gets_a_note(equimod, gms, shown):
    text = "scalar room / 1 /, half; room = 3; half = room / 2; display half;"
    assert shown(text, settings={"room": 7}) == {"half": 3.5}
    path = gms("set i / a /; parameter c(i) / a 1 /; c(i) = 5; display c;")
    assert (
        "c[a] was given as 2, but the program itself then makes it 5" in equimod("run", path, "--set", "c[a]=2").stderr
    )
    assert "was given as" not in equimod("run", path).stderr


def test_define_and_allow_include_work_wherever_a_model_is_run(equimod, gms, tables):
    other = gms("rate = rate * %times%;", "elsewhere/rate.inc").parent
    path = gms(MARKET + "$include ../elsewhere/rate.inc\nz.lo = rate; solve ship min z using lp;", "own/model.gms")
    flags = ["--define", "times=110", "--allow-include", other]
    assert "220.0000" in equimod("run", path, *flags).stdout
    assert float(equimod("sweep", path, "--grid", "rate=3", *flags).stdout.split(",")[-1]) == close(330)
    assert "440.000" in equimod("scenarios", path, tables(s="scenario,rate\nhigh,4\n") / "s.csv", *flags).stdout
    assert "makes no use of %time%" in equimod("run", path, *flags, "--define", "time=1").stderr
    assert "are for a .gms file" in equimod("run", "oligopoly", "--define", "a=1").stderr


def test_the_code_is_what_an_economist_would_keep(gms, tmp_path):
    text = """set t / 1*3 /; parameter l(t) / 1 1 /; scalar g growth, h; g = 0.1; h = 1 + g; loop(t, l(t+1) = h * l(t));
    variable x; equation e; e.. x =e= l('3'); model m / e /; m.iterlim = 0; solve m using cns; m.iterlim = 9;
    solve m using cns;"""
    runner = em.transcribe(gms(text, "5-3 MCP.gms"), tmp_path / "out")
    code = (tmp_path / "out/models" / runner.name).read_text()
    assert runner.stem.isidentifier()
    assert "0.0" not in code
    assert code.count("lead(m.t") == 1
    assert not ("#@" in code or "# @" in code)
    assert "    m.m.iterlim = 0\n    gams.solve(study, m.m)\n    m.m.iterlim = 9\n    gams.solve" in runner.read_text()
    assert em.run(runner, settings={"g": 1}).solutions[-1].variables["x"].level.item() == close(4)


def test_decimals_and_slack_in_the_listing(equimod, gms, tmp_path):
    tail = "option decimals = 1, solslack = 1, km:5; solve ship min z using lp; display rate, km;"
    listing = equimod("run", path := gms(MARKET + tail)).stdout
    assert re.search(r"rate += +2\.0\s", listing)
    assert "4.00000" in listing
    assert re.search(r"SLACK.*\n\nnorth +-INF +\. +30.000.*\nSouth +-INF +20.000 +50.000", listing)
    (tmp_path / "own.lst").write_text(listing)
    assert em.read_listing(tmp_path / "own.lst").solves[0].equations["supply"].level.tolist() == [30, 30]
    assert em.compare(em.run(path), tmp_path / "own.lst").verdict.startswith("MATCH")


def test_under_holdfixed_a_fixed_variable_is_a_constant(shown):
    text = """variable x, y, z; equation e, c; e.. z =e= x; c.. x + sqr(y) =g= 9; model m / all /; y.fx = 2;
    parameter r;
    solve m min z using nlp; r('free') = c.lo; m.holdfixed = 1; solve m min z using nlp; r('held') = c.lo; display r;"""
    assert shown(text) == {"r": close({"free": 9, "held": 5})}


@pytest.mark.parametrize(
    ("term", "constant"),
    [("(x + 3) * y", 6), ("(x - 0.25*(x - 4)) * y", 2), ("(x + 3) / y", 1.5), ("exp(x) * y", 0), ("(x + 3)**y", 0)],
)
def test_under_holdfixed_a_term_that_has_become_linear_gives_up_its_constant(shown, term, constant):
    text = f"""positive variable x; variable y, z; equation e, c; e.. z =e= x; c.. {term} =g= 20;
    model m / all /; y.fx = 2; x.l = 1; m.holdfixed = 1; solve m min z using nlp; scalar r; r = c.lo; display r;"""
    assert shown(text) == {"r": close(20 - constant)}


@pytest.mark.parametrize("text", ["15", "1.5", ".5", "5."])
def test_a_scalar_may_be_described_by_a_number(shown, text):
    assert shown(f'Scalar a "{text}" / 2 /; display a;') == {"a": 2}


def test_no_function_has_an_argument_twice():
    """A random draw would then be made twice."""
    for name, function in FUNCTIONS.items():
        places = re.findall(r"\{\d?\}", function.code)
        assert len(places) == len(set(places)), name


def test_a_draw_in_an_argument_is_made_once(shown):
    found = shown(
        "scalar a, u, b; execseed = 7; a = logit(uniform(0, 1)); execseed = 7; u = uniform(0, 1); display a, u;"
    )
    assert found["a"] == close(math.log(found["u"] / (1 - found["u"])))


def test_a_scalars_first_value_may_be_special(shown):
    program = "scalar a, b, codes; a = max(na, 1); b = max(eps, -1); codes = 10 * mapval(a) + mapval(b); display codes;"
    assert shown(program)["codes"] == 58
