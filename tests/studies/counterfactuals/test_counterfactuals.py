"""Scenarios, comparative statics and saved output. The monopoly's price is C SI / (SI - 1)."""

import csv
import hashlib
import io
import json

import numpy as np
import openpyxl
import pyomo.environ as pyo
import pytest
from helpers import bundled, close, one_pair
from pyomo.mpec import Complementarity, complements

import equimod as em
from equimod.formats.tables import sheets

WIDE = "scenario,C,SI,description\ndearer,2,,costs double\nless elastic,,2,\n"
LONG = "# format_version 1\nscenario;name;value\ndearer;c;2\nless elastic;SI;2,0\n"


@pytest.mark.parametrize("text", [WIDE, LONG])
def test_scenarios_stand_beside_the_baseline(equimod, tables, text):
    path = tables(cases=text) / "cases.csv"
    lines = equimod("scenarios", "monopoly", path).stdout.splitlines()
    assert lines[2].split() == ["baseline", "dearer", "change", "%", "less", "elastic", "change", "%"]
    assert lines[3].split() == ["P", "1.250", "2.500", "1.250", "100.000", "2.000", "0.750", "60.000"]
    assert em.scenarios("monopoly", path).frame().percent["less elastic", "MONO", "P"] == close(60)


def test_a_scenario_can_name_a_folder_and_a_failure_is_shown(equimod, as_json, tables):
    tables("bigger", markets="market,size\nNEW-YORK,3\nCHICAGO,5\nDENVER,1\n")
    path = tables(".", cases="scenario,data,markets.size[DENVER]\nchicago,bigger,\nimpossible,,99\n") / "cases.csv"
    result = equimod("scenarios", "transport", path, "--format", "csv")
    rows = [
        row
        for row in csv.DictReader(io.StringIO(result.stdout))
        if (row["column"], row["row"]) == ("BENCHMARK", "COST")
    ]
    assert result.exit_code == 1
    assert float(rows[0]["value"]) == close(20.56)
    assert rows[1]["value"] == ""
    assert "not solved" in rows[1]["reason"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "scenario,SII\na,2\n",
            "line 2, scenario 'a': SII: the model reads no number of that name. Did you mean 'SI'?",
        ),
        ("scenario,SI\na,0.5\n", "SI must be above 1"),
        ("scenario,SI\na,two\n", "line 2, column 2 (SI): 'two' is not a number"),
        ("scenario,SI\na,\n", "'a' changes nothing"),
        ("scenario,SI\na,2\nA,3\n", "duplicate"),
        ("scenario,SI\nbaseline,2\n", "the unchanged case"),
        ("case,SI\na,2\n", "no column 'scenario'"),
        ("# format_version 2\nscenario,SI\na,2\n", "format version 2"),
    ],
)
def test_a_bad_scenario_is_refused(equimod, tables, text, message):
    result = equimod("scenarios", "monopoly", tables(cases=text) / "cases.csv")
    assert result.exit_code == 2
    assert result.stdout == ""
    assert message in result.stderr


@pytest.mark.parametrize("problem", ["PMAXNLP", "PMAXMCP1", "PMAXMCP2"])
def test_statics_of_the_monopoly_price(problem):
    m = bundled("monopoly")
    found = em.statics(m.component(problem), m.C, m.SI, m.M)
    assert found.derivatives.loc["P"].tolist() == close([5 / 4, -1 / 16, 0], 1e-8)
    assert found.elasticities.loc["X", ["C", "M"]].tolist() == close([-5, 1], 1e-8)
    assert not found.kinks


@pytest.mark.parametrize(
    ("model", "problem", "parameter", "index"),
    [
        ("oligopoly", "cournot", "beta", "firm2"),
        ("oligopoly", "monopoly", "eta", None),
        ("network", "MNLP", "A", "GUANGDONG"),
        ("duopoly", "STACKELBERG", "CF", None),
    ],
)
def test_statics_agree_with_solving_again(model, problem, parameter, index):
    m = bundled(model)
    entry, problem = m.component(parameter)[index], m.component(problem)
    slopes, middle, ends = em.statics(problem, entry).derivatives.iloc[:, 0], entry.value, []
    for step in -1e-4, 1e-4:
        entry.set_value(middle + step)
        em.solve(problem)
        ends.append([m.find_component(name).value for name in slopes.index])
    assert slopes.tolist() == pytest.approx([(b - a) / 2e-4 for a, b in zip(*ends)], rel=1e-4, abs=1e-5)


def test_a_variable_follows_the_bound_that_holds_it():
    m = pyo.ConcreteModel()
    m.K, m.x, m.y = pyo.Param(initialize=2, mutable=True), pyo.Var(), pyo.Var()
    m.pair = Complementarity(expr=complements(pyo.inequality(0, m.x, 3 * m.K), m.x - 10))
    m.square = pyo.Constraint(expr=m.y == m.x**2)
    assert em.statics(m, m.K).derivatives.K.to_dict() == close({"x": 3, "y": 36})


@pytest.mark.parametrize(
    ("row", "lower", "named"), [(lambda x, a: x - a, 0, "x"), (lambda x, a: x - abs(a), None, "abs")]
)
def test_a_kink_gives_a_warning(row, lower, named):
    m = one_pair(lambda x: em.eq(x, 0), lower)
    m.a = pyo.Param(initialize=0, mutable=True)
    m.row = em.eq(row(m.x, m.a), 0)
    with pytest.warns(UserWarning, match=f"at a kink, in {named}"):
        assert em.statics(m.mcp, m.a).kinks


def optimum(objective, *, bounds=lambda a: (None, None), row=None, pair=None):
    m = em.Model()
    m.a = pyo.Param(initialize=2, mutable=True)
    m.x, m.y = pyo.Var(bounds=bounds(m.a), initialize=1), pyo.Var(bounds=(0, None), initialize=1)
    m.row = (row or pair or (lambda m: em.eq(m.y, 1)))(m)
    m.best = em.MPEC((m.row, m.y), maximize=objective(m)) if pair else em.NLP(m.row, maximize=objective(m))
    return m


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("m", "slope"),
    [
        (optimum(lambda m: -((m.x - m.a) ** 2)), 1),
        (optimum(lambda m: 5 * m.x - m.x**2, bounds=lambda a: (0, a - 2)), 1),
        (
            optimum(
                lambda m: -1 / m.x - 1 / m.y, bounds=lambda a: (0, None), row=lambda m: em.le(m.x + m.y, 5e3 * m.a)
            ),
            2500,
        ),
        (optimum(lambda m: (9 - m.x - m.y) * m.x, pair=lambda m: em.ge(2 * m.y + m.x + m.a, 7)), -1),
    ],
    ids=["interior", "no capacity", "tiny marginal", "a leader on the corner"],
)
def test_statics_at_an_optimum(m, slope):
    assert em.statics(m.best, m.a).derivatives.a["x"] == pytest.approx(slope)


def test_a_singular_root_has_no_derivative():
    m = one_pair(lambda x: em.eq(x, 0), None, start=1)
    m.a = pyo.Param(initialize=2, mutable=True)
    m.row = em.eq(m.x**3, m.a - 2)
    with pytest.raises(em.ModelError, match="no derivatives"):
        em.statics(m.mcp, m.a)


def test_a_named_cell_wins_over_a_star_and_a_scenario_over_the_baseline(equimod, tables):
    path = tables(cases="scenario,c[firm1],c[*]\nsome,1,5\nall,,5\n") / "cases.csv"
    found = em.scenarios("oligopoly", path, settings={"c[firm1]": 9}).studies
    costs = [[c.value for c in found[name].build().c.values()] for name in ("some", "all")]
    assert costs == [[1, 5, 5, 5, 5], [5] * 5]
    tables("dear", scalars="name,value\neta,2\n")
    path = tables(".", cases="scenario,data\ndear,dear\n") / "cases.csv"
    assert "Give it once" in equimod("scenarios", "oligopoly", path, "--set", "eta=1.2").stderr


def test_statics_refuse_what_has_no_derivative():
    m = em.Model()
    m.a, m.x, m.y = pyo.Param(initialize=1, mutable=True), pyo.Var(), pyo.Var()
    m.once, m.twice = em.eq(m.x + m.y, m.a), em.eq(2 * m.x + 2 * m.y, 2 * m.a)
    with pytest.raises(em.ModelError, match="not locally unique"):
        em.statics(em.CNS(m.once, m.twice), m.a)
    with pytest.raises(em.ModelError, match="x is not a mutable Param"):
        em.statics(em.CNS(m.once, m.twice), m.x)


def test_statics_on_the_command_line(as_json, equimod):
    rows = as_json("statics", "monopoly", "c")["rows"]
    assert next(row["derivative"] for row in rows if row["variable"] == "P") == close(1.25)
    assert "Did you mean 'eta'?" in equimod("statics", "oligopoly", "etta").stderr
    rows = as_json("statics", "oligopoly", "start")["rows"]
    assert {row["derivative"] for row in rows} == {0}


HOSTILE = ["=1+1", "<b>", "50% & up", r"$\x$|_"]
FIRMS = "firm,c,K,beta\n" + "".join(f"{name},5,5,1\n" for name in HOSTILE)


def test_out_saves_every_format_with_labels_as_text(equimod, tables, tmp_path):
    folder, out = tables(firms=FIRMS), tmp_path / "out"
    assert equimod("run", "oligopoly", "--data", folder, "--set", "eta=1.2", "--out", out).exit_code == 0
    record = json.loads((out / "record.json").read_text())
    assert {path.name for path in out.iterdir()} == {"record.json", *record["outputs"]}
    assert {path.suffix for path in out.iterdir()} == set(".lst .json .csv .xlsx .md .tex .png .pdf .html".split())
    assert record["inputs"][str(folder / "firms.csv")] == hashlib.sha256(FIRMS.encode()).hexdigest()
    assert record["format_version"] == 1
    assert record["options"]["settings"] == {"eta": "1.2"}
    assert record["equimod"] in equimod("--version").stdout

    cells = [cell for sheet in openpyxl.load_workbook(out / "results.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert ",'=1+1," in (out / "values.csv").read_text()
    assert all(text in (out / "results.md").read_text() for text in ("&lt;b&gt;", "50% &amp; up", r"\$\\x\$\|\_"))
    assert all(text in (out / "results.tex").read_text() for text in (r"50\% \& up", r"\$\textbackslash{}x\$"))
    study = em.run("oligopoly", folder)
    for shown in study, study.solutions[0], study.solutions[0].equations:
        assert "&lt;b&gt;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


def test_out_replaces_only_its_own_unedited_files(equimod, tables, tmp_path):
    out = tmp_path / "out"
    assert [equimod("run", model, "--out", out).exit_code for model in ("monopoly", "refinery")] == [0, 0]
    assert [path.name for path in out.glob("*.png")] == ["outputs.png"]
    assert "is an input" in equimod("run", "refinery", "--compare", out / "listing.lst", "--out", out).stderr
    (out / "results.md").write_text("my notes")
    before = {path: path.read_bytes() for path in out.iterdir()}
    result = equimod("run", "monopoly", "--out", out)
    assert result.exit_code == 2
    assert "results.md was edited" in result.stderr
    assert {path: path.read_bytes() for path in out.iterdir()} == before

    assert "output of equimod run" in equimod("sweep", "monopoly", "--grid", "C=1", "--out", out).stderr

    folder = tables(firms=FIRMS)
    assert "holds a model's data" in equimod("run", "oligopoly", "--data", folder, "--out", folder).stderr
    assert "not equimod's output" in equimod("run", "refinery", "--out", tables("mine", results="a,b")).stderr


def test_a_workbook_holds_every_kind_of_cell():
    cells = ["=1+1", " a <b> & c\x07 ", 0.1 + 0.2, np.float64(1e-300), 7, True, float("-inf"), None, "été"]
    header = [f"column {k}" for k in range(30)]
    content = sheets.as_excel(2 * [sheets.Sheet("a/b", header, [[*cells, *range(21)]])])
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert book.sheetnames == ["a b", "a b1"]
    read = ["=1+1", " a <b> & c  ", 0.1 + 0.2, 1e-300, 7, True, "-INF", None, "été", *range(21)]
    assert list(book["a b1"].values) == [tuple(header), tuple(read)]
    assert book["a b"]["A2"].data_type == "s"
    assert book["a b"].freeze_panes == "A2"


GROWTH = {
    "models/grow.py": """
import pyomo.environ as pyo
import equimod as em

def build(data):
    m = em.Model()
    m.saving = data.scalar("saving")
    m.k, m.y = pyo.Var(), pyo.Var()
    m.k.fix(10)
    m.output = em.eq(m.y, 2 * m.k + m.saving)
    m.year = em.MCP((m.output, m.y))
    return m
""",
    "runners/grow.py": """
import equimod as em

def run(study):
    m = study.build()
    study.solve(m.year)
    m.k.fix(em.value(m.k + m.saving * m.y))
    study.solve(m.year)
    study.results["second"] = {"square": m.y**2}
""",
    "data/grow/scalars.csv": "name,value\nsaving,0.25\n",
}


def test_statics_follow_a_number_through_the_runner_and_into_its_results(as_json, tmp_path):
    """y1 = 2 k + s, and y2 = 2 (k + s y1) + s. So by s, y2 has the slope 2 y1 + 2 s + 1."""
    for name, text in GROWTH.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    rows = as_json("statics", tmp_path / "runners/grow.py", "saving", "k")["rows"]
    slopes = {(row["solve"], row["variable"], row["parameter"]): row["derivative"] for row in rows}
    assert slopes[1, "y", "saving"] == close(1)
    assert slopes[2, "y", "saving"] == close(42)
    assert slopes[None, "square", "saving"] == close(2 * 30.375 * 42, 1e-3)
    assert slopes[None, "square", "k"] == close(2 * 30.375 * 3, 1e-3)


def test_a_table_that_the_runner_reads_comes_before_a_param_of_the_same_name(as_json, tmp_path):
    files = GROWTH | {"data/grow/scalars.csv": "name,value\nsaving,0.25\nk,4\n"}
    files["runners/grow.py"] = files["runners/grow.py"].replace(
        "build()\n", "build()\n    m.k.fix(3 * study.data.number('k'))\n"
    )
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    rows = as_json("statics", tmp_path / "runners/grow.py", "k")["rows"]
    assert next(row["derivative"] for row in rows if row["variable"] == "y") == close(6)
