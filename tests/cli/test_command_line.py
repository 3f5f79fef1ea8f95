import csv
import io
import json
import subprocess
import sys

import pytest
from helpers import close

from equimod.studies.running.project import bundled


def python(*arguments, cwd=None):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, check=False)


def test_run_prints_a_listing_and_kalvelagens_table(equimod):
    result = equimod("run", "oligopoly")
    assert result.exit_code == 0
    assert result.stderr == ""
    assert "firm1      .       36.933     +INF       .\n" in result.stdout
    rows = [line.split() for line in result.stdout.partition("RESULTS")[2].splitlines()[4:]]
    published = [[18.3, 80.3], [36.9, 0], [41.8, 0], [43.7, 6.5], [42.7, 14.7], [39.2, 19.0], [204.3, 40.1]]
    for row, expected in zip(rows, published, strict=True):
        assert [float(row[1]), float(row[2])] == close(expected, 0.0501)


def test_json_has_the_promised_shape(as_json):
    whole = as_json("run", "network")
    assert whole["results"]["PROFIT"]["MCP"] == close(11.9936)
    solve = whole["solves"][2]
    assert [solve[key] for key in ("name", "type", "status", "method")] == ["MMCP", "MCP", "solved", "newton"]
    assert solve["residual"] < 1e-9
    assert solve["variables"]["X"][0] == {
        "index": ["GUANGDONG", "NEW-YORK"],
        "lower": 0,
        "level": close(1.72),
        "upper": None,
        "marginal": close(0),
    }
    assert solve["equations"]["SUPPLY"][2] == {
        "index": ["BILOXI"],
        "lower": -4,
        "level": close(-2.12),
        "upper": None,
        "marginal": 0,
    }


def test_csv_holds_results_and_solves(equimod):
    rows = list(csv.DictReader(io.StringIO(equimod("run", "transport", "--format", "csv").stdout)))
    found = {(row["solve"], row["name"], row["symbol"], row["index"]): row for row in rows}
    assert float(found["", "BENCHMARK", "COST", ""]["level"]) == close(11.85)
    assert float(found["2", "MNLP", "X", "BILOXI.DENVER"]["marginal"]) == close(0.54)


def test_data_overlays_and_set_goes_on_top(as_json, tables):
    folder = tables(scalars="name,value\nC,2\nM,20\n")
    results = as_json("run", "monopoly", "--data", folder, "--set", "m=40")["results"]
    assert results["P"]["MONO"] == close(2.5)
    assert results["X"]["MONO"] == close(40 / 2.5**5)


def test_a_failed_solve_exits_1_and_prints_no_result(equimod):
    result = equimod("run", "transport", "--set", "size[DENVER]=100")
    assert result.exit_code == 1
    assert result.stdout == ""
    assert "infeasible" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "oligopli"], "Did you mean 'oligopoly'"),
        (["run", "nothing.py"], "no such runner"),
        (["run", "monopoly", "--data", "nowhere"], "no such folder"),
        (["run", "monopoly", "--set", "SI"], "NAME=VALUE"),
        (["run", "monopoly", "--set", "SI=high"], "'high' is not a number"),
        (["run", "monopoly", "--method", "path"], "no method 'path'"),
        (["run", "monopoly", "--format", "pdf"], "'pdf' is not one of"),
    ],
)
def test_bad_usage_exits_2(equimod, arguments, message):
    result = equimod(*arguments)
    assert result.exit_code == 2
    assert result.stdout == ""
    assert message in result.stderr


def test_an_edit_to_a_copy_takes_effect_and_is_never_overwritten(equimod, tmp_path):
    assert equimod("init", "monopoly", tmp_path).exit_code == 0
    model = tmp_path / "models" / "monopoly.py"
    model.write_text(edited := model.read_text().replace("em.ge(m.MK, 1 / m.SI", "em.ge(m.MK, 0.5"))
    done = python(tmp_path / "runners" / "monopoly.py", "--format", "json", "--set", "C=3", cwd=tmp_path / "data")
    assert json.loads(done.stdout)["results"]["P"]["MONO"] == close(6)
    again = equimod("init", "monopoly", tmp_path)
    assert again.exit_code == 2
    assert "not overwritten" in again.stderr
    assert model.read_text() == edited


@pytest.mark.parametrize("mistake", ["m.Pp * m.X - m.C", "m.P * * m.X - m.C", "(m.P >= 1) + m.C"])
def test_a_mistake_in_a_script_shows_its_line(equimod, tmp_path, mistake):
    equimod("init", "monopoly", tmp_path)
    model = tmp_path / "models" / "monopoly.py"
    lines = model.read_text().replace("m.P * m.X - m.C", mistake).splitlines()
    model.write_text("\n".join(lines))
    result = equimod("run", tmp_path / "runners" / "monopoly.py")
    number = next(k for k, line in enumerate(lines, 1) if mistake in line)
    assert result.exit_code == 2
    assert f'monopoly.py", line {number}\n' in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_import_nothing_heavy(argument):
    done = python("-X", "importtime", "-m", "equimod", argument)
    assert done.returncode == 0
    assert not [name for name in ("pyomo", "pandas", "casadi", "numpy") if name in done.stderr]
    assert argument == "--help" or all(name in done.stdout for name in bundled())


def test_a_small_model_runs_without_scipy_or_pandas():
    done = python("-X", "importtime", "-m", "equimod", "run", "oligopoly")
    assert "18.301" in done.stdout
    assert not [line for line in done.stderr.splitlines() if line.endswith((" scipy", " pandas", " matplotlib"))]
