import json
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import close

import equimod as em
from equimod.instances import compiled
from equimod.studies.sweeps import journal

MODEL = """
import pyomo.environ as pyo
import equimod as em

def build(data):
    m = em.Model()
    m.a = data.scalar("a")
    m.x = pyo.Var(initialize=1)
    m.square = em.eq(m.x**2, {right})
    m.root = em.CNS(m.square)
    return m
"""
RUNNER = """
import time
import pyomo.environ as pyo
import equimod as em

def run(study):
    m = study.build()
    {before}
    study.solve(m.root)
    study.results["root"] = {{"x": m.x}}
"""


@pytest.fixture
def project(tmp_path):
    """A user's model, in which x is the root of a."""

    def write(right="m.a", before=""):
        files = {
            "models/own.py": MODEL.format(right=right),
            "runners/own.py": RUNNER.format(before=before),
            "data/own/scalars.csv": "name,value\na,4\n",
        }
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return tmp_path / "runners" / "own.py"

    return write


def test_a_grid_gives_the_closed_form_and_a_failure_is_a_row():
    table = em.sweep("monopoly", {"SI": "0.5:3:6", "C": [1, 2]})
    assert table[["SI", "C"]].values.tolist() == [[s / 2, c] for s in range(1, 7) for c in (1, 2)]
    solved, failed = table[table.status == "solved"], table[table.status == "failed"]
    assert solved["MONO: P"].tolist() == close((solved.C * solved.SI / (solved.SI - 1)).tolist())
    assert solved["COMP: P"].tolist() == close(solved.C.tolist())
    assert failed.SI.tolist() == [0.5, 0.5, 1, 1]
    assert failed.reason.str.contains("SI must be above 1").all()
    assert failed["MONO: P"].isna().all()


@pytest.mark.parametrize(("problem", "column"), [(None, "root: x"), ("ROOT", "x")])
@pytest.mark.parametrize(
    ("right", "before", "reused"),
    [
        ("m.a", "", True),
        ("em.value(m.a)", "", False),
        ("pyo.value(m.a) * 1", "", False),
        ("m.a.value", "", False),
        ("data.number('a')", "", False),
        ("m.a if m.a.value == 4 else m.a", "", False),
    ],
)
def test_it_compiles_once_unless_the_model_is_built_from_the_value(
    project, monkeypatch, problem, column, right, before, reused
):
    made, original = [], compiled.Compiled
    monkeypatch.setattr(compiled, "Compiled", lambda *parts: made.append(1) or original(*parts))
    table = em.sweep(project(right, before), {"a": [9, -1, 1, 16, 25, 36]}, problem=problem)
    assert table[column].fillna(-1).tolist() == close([3, -1, 1, 4, 5, 6])
    assert "not solved" in table.reason[2]
    assert (len(made) <= 2) == reused  # the baseline's run compiles too


@pytest.mark.parametrize(
    "before",
    ["m.a = 4 * m.a.value", "m.square = em.eq(m.x**2, 4 * m.square[None].right)", "m.x.setlb(2 * m.a.value**0.5)"],
)
def test_what_a_runner_changes_does_not_leak_into_the_next_case(project, before):
    runner = project("4 * m.a" if "setlb" in before else "m.a", before)
    assert em.sweep(runner, {"a": [9, 1, 4]})["root: x"].tolist() == close([6, 2, 4])


@pytest.mark.parametrize(
    ("right", "before"),
    [
        ("m.a.set_value(9) or m.a", ""),
        ("m.x.setlb(m.a.value) or m.a", ""),
        ("m.a", "m.x.value = -1; study.solve(m.root); m.x.domain = pyo.NonNegativeReals"),
        ("m.a", "run.calls = getattr(run, 'calls', 0) + 1; m.a = m.a.value * run.calls"),
    ],
    ids=["build sets it", "build bounds by it", "the runner sets a domain", "the runner counts its calls"],
)
def test_each_row_is_what_a_run_with_that_setting_gives(project, right, before):
    runner, values = project(right, before), [0.25, 1, 0.04]
    runs = [em.run(runner, settings={"a": a}).results["root"]["x"] for a in values]
    assert em.sweep(runner, {"a": values})["root: x"].tolist() == close(runs)


def test_a_module_beside_the_model_can_be_imported_and_counts_as_an_input(equimod, project, tmp_path):
    runner, helper = project("K * m.a"), tmp_path / "models/helper.py"
    (tmp_path / "models/own.py").write_text("from helper import K\n" + (tmp_path / "models/own.py").read_text())
    helper.write_text("K = 4")
    assert em.sweep(runner, {"a": [1, 4]}, out=tmp_path / "out")["root: x"].tolist() == close([2, 4])
    helper.write_text("K = 9")
    assert em.run(runner).results["root"]["x"] == close(6)
    assert "changed: models/helper.py" in equimod("sweep", runner, "--grid", "a=1,4", "--out", tmp_path / "out").stderr


def test_a_case_starts_from_its_neighbour(project):
    """The root that is nearer to the model's own start switches sides as a grows."""
    runner = project("2 * m.x * m.a + 1")
    warm, cold = (em.sweep(runner, {"a": [0, 0.6, 1.2, 1.8]}, problem="root", cold=cold).x for cold in (False, True))
    assert warm.tolist() == close([a + np.hypot(a, 1) for a in (0, 0.6, 1.2, 1.8)])
    assert cold[4] == close(1.8 - np.hypot(1.8, 1))


def test_draws_are_seeded_and_shared_by_the_points_of_a_grid():
    def drawn(seed):
        return em.sweep("monopoly", {"SI": [2, 3]}, {"C": "uniform(1, 2)"}, count=9, seed=seed, problem="PMAXMCP1")

    table = drawn(1)
    assert table.equals(drawn(1))
    assert table.C[:9].tolist() == table.C[9:].tolist() != drawn(2).C[:9].tolist()
    assert table.C.between(1, 2).all()
    assert table.P.tolist() == close((table.C * table.SI / (table.SI - 1)).tolist())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--grid", "etta=1:2:3"], "Did you mean 'eta'?"),
        (["--grid", "c[firm9]=1,2", "--problem", "cournot"], "no such cell"),
        (["--grid", "eta=2", "--problem", "cornot"], "Did you mean 'cournot'?"),
        (["--grid", "eta=2", "--method", "path", "--problem", "cournot"], "no method 'path'"),
        (["--grid", "eta=1:2"], "FROM:TO:COUNT"),
        (["--grid", "eta=1:2:9999", "--grid", "scale=1:2:9999"], "1,000,000 cases"),
        (["--draw", "eta=gauss(1,2)"], "no distribution 'gauss'"),
        (["--draw", "eta=normal(1,-2)"], "eta=normal(1,-2)"),
        (["--grid", "c[firm1]=1,2", "--grid", "firms.c[firm1]=5"], "would change nothing"),
        (["--grid", "eta=2", "--seed", "1"], "is for draws"),
        ([], "at least one grid or draw"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(equimod, tmp_path, flags, message):
    result = equimod("sweep", "oligopoly", *flags, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


def test_an_interrupted_sweep_resumes_unless_something_changed(equimod, project, tmp_path, monkeypatch):
    runner, out, saved, append = project(), tmp_path / "out", [], journal.Journal.append
    command = ["sweep", runner, "--grid", "a=1:20:20", "--out", out]

    def interrupting(own, batch, outcomes):
        if len(saved) == 2:
            saved.append("stop")
            own.path.write_bytes(own.path.read_bytes() + b'{"batch": 2, "outc')
            raise KeyboardInterrupt
        saved.append(batch)
        append(own, batch, outcomes)

    monkeypatch.setattr(journal.Journal, "append", interrupting)
    assert equimod(*command).exit_code == 130
    assert not (out / "sweep.csv").exists()
    for name in "data/own/scalars.csv", "models/own.py":
        before = (tmp_path / name).read_text()
        (tmp_path / name).write_text(before + "\n")
        assert f"What has changed: {name}" in equimod(*command).stderr
        (tmp_path / name).write_text(before)
    assert "What has changed: the cases" in equimod(*command[:3], "a=1:21:20", "--out", out).stderr
    assert equimod(*command).exit_code == 0
    assert saved == [0, 1, "stop", 2, 3, 4]
    assert pd.read_csv(out / "sweep.csv")["root: x"].tolist() == close(np.sqrt(np.arange(1, 21)).tolist())
    assert (out / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_results_do_not_depend_on_the_number_of_processes(tables):
    folder = tables(scalars="name,value\nscale,4000\n")
    draws = {"eta": "uniform(0.9, 2)", "c[firm1]": "lognormal(2, 1)"}
    one, two = (em.sweep("oligopoly", draws=draws, count=40, data=folder, processes=n) for n in (1, 2))
    assert set(one.status) == {"solved", "failed"}
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_a_cluster_that_loses_a_worker_gives_every_case_once(project, tmp_path):
    from distributed import Client, LocalCluster

    runner, out = project(before="time.sleep(0.03)"), tmp_path / "out"
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=50) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny", "--no-dashboard"]
        command += ["--host", "127.0.0.1", "--nthreads", "2", "--local-directory", str(tmp_path)]
        workers, killed_after = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)], []

        def batches_saved():
            return (out / journal.NAME).read_text().count("\n") - 1 if (out / journal.NAME).exists() else 0

        def kill_one():
            while batches_saved() < 2:
                time.sleep(0.02)
            workers[0].kill()
            killed_after.append(batches_saved())

        try:
            with Client(address) as client:
                client.wait_for_workers(2, timeout=120)
            threading.Thread(target=kill_one, daemon=True).start()
            table = em.sweep(runner, {"a": range(1, 129)}, scheduler=address, out=out)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert 2 <= killed_after[0] < 16
    saved = [json.loads(line)["batch"] for line in (out / journal.NAME).read_text().splitlines()[1:]]
    assert sorted(saved) == list(range(16))
    assert table["root: x"].tolist() == close(np.sqrt(np.arange(1, 129)).tolist())


def test_a_sweep_of_a_gms_file_records_the_users_tables_too(gms, tmp_path):
    model = gms("Scalar a / 1 /, b / 1 /; Variable x; Equation e; e.. x =e= a * b; Model m /e/; solve m using cns;")
    table = tmp_path / "own" / "scalars.csv"
    table.parent.mkdir()
    table.write_text("name,value\nb,3\n")
    found = em.sweep(model, {"a": [1, 2]}, data=table.parent, out=tmp_path / "out")
    assert list(found.iloc[:, -1]) == close([3, 6])
    inputs = json.loads((tmp_path / "out" / "record.json").read_text())["inputs"]
    assert {Path(path).resolve() for path in inputs} == {model.resolve(), table.resolve()}
