"""A sweep reports only what it solved, with the files that it began with."""

import json
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest
from pytest import approx

import equimod as em
from equimod.studies.sweeps import journal

IN_CENTS = """scalar cost / 1000 /, choke / 120 /; display cost; cost = cost / 100;
positive variable q; equation foc; foc.. cost =g= choke - 4 * q; model mono / foc.q /;
"""
MAY_FAIL = """scalar cap / 10 /, need / 5 /, status; positive variable x; variable z; equations lim, dem, obj;
lim.. x =l= cap; dem.. x =g= need; obj.. z =e= 3 * x; model m / all /;
solve m using lp minimizing z; status = m.modelstat; display status;"""
COMMAND = [sys.executable, "-m", "equimod"]


@pytest.fixture
def after_a_batch(monkeypatch):
    """Do something once, when the first batch has been saved."""

    def arrange(action):
        append = journal.Journal.append

        def once(own, batch, outcomes):
            append(own, batch, outcomes)
            monkeypatch.setattr(journal.Journal, "append", append)
            action()

        monkeypatch.setattr(journal.Journal, "append", once)

    return arrange


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("processes", [1, 2])
def test_a_problem_of_a_program_is_solved_where_the_program_solves_it(gms, processes):
    path = gms(IN_CENTS + "solve mono using mcp; cost = 50; solve mono using mcp;")
    table = em.sweep(path, {"choke": range(110, 190, 10)}, problem="MONO", processes=processes)
    assert table.q.tolist() == approx([(choke - 10) / 4 for choke in range(110, 190, 10)])


def test_so_is_that_of_a_transcription_that_was_kept(gms, tmp_path):
    runner = em.transcribe(gms(IN_CENTS + "solve mono using mcp;"), tmp_path / "kept")
    assert em.sweep(runner, {"choke": [150]}, problem="mono").q.tolist() == approx([35])


@pytest.mark.parametrize("problem", [None, "m"])
def test_a_case_with_a_failed_solve_is_not_solved(gms, problem):
    table = em.sweep(gms(MAY_FAIL), {"need": [5, 20]}, problem=problem)
    assert table.status.tolist() == ["solved", "failed"]
    assert "infeasible" in table.reason[2]


def test_nor_is_a_scenario(gms, tables):
    found = em.scenarios(gms(MAY_FAIL), tables(cases="scenario,need\nmore,8\ntoo much,20\n") / "cases.csv")
    assert list(found.studies) == ["baseline", "more"]
    assert list(found.failures) == ["too much"]


@pytest.mark.parametrize(("rest", "status"), [("", "failed"), ("mono.iterlim = 99; solve mono using mcp;", "solved")])
def test_a_check_of_the_start_is_a_failure_unless_a_solve_follows(gms, rest, status):
    path = gms(f"{IN_CENTS} mono.iterlim = 0; solve mono using mcp; {rest}")
    assert em.sweep(path, {"choke": [150]}).status.tolist() == [status]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("runners/own.py", "raise RuntimeError"),
        ("models/own.py", None),
        ("models/helper.py", "K = 100"),
        ("models/helper.py", None),
        ("data/own/more.csv", "i,value\n" + "".join(f"i{k},7\n" for k in range(300))),
    ],
)
def test_an_edit_during_a_sweep_changes_nothing(tmp_path, after_a_batch, name, text):
    files = {
        "runners/own.py": "def run(study):\n    study.results['r'] = {'x': study.build()}",
        "models/helper.py": "K = 2",
        "models/own.py": "import pyomo.environ as pyo\nfrom helper import K\n"
        "def build(data):\n    return K * data.number('a') * data.sparse('more', pyo.Any)['i0']",
        "data/own/scalars.csv": "name,value\na,1",
        "data/own/more.csv": "label,value\n" + "".join(f"i{k},3\n" for k in range(300)),
    }
    for path, content in files.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(content)
    after_a_batch(lambda: (tmp_path / name).unlink() if text is None else (tmp_path / name).write_text(text))
    table = em.sweep(tmp_path / "runners/own.py", {"a": range(12)}, out=tmp_path / "out")
    assert table["r: x"].tolist() == [6 * a for a in range(12)]


def sweep_of(values, out):
    return em.sweep("oligopoly", {"eta": values}, problem="cournot", out=out)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not let an open file be removed")
def test_a_sweep_stops_when_its_journal_is_taken_away(tmp_path, after_a_batch):
    out, theirs = tmp_path / "out", []

    def replace_it():
        shutil.rmtree(out)
        sweep_of("2:3:8", out)
        theirs.append((out / journal.NAME).read_bytes())

    after_a_batch(replace_it)
    with pytest.raises(em.DataError, match="removed or replaced"):
        sweep_of("1.1:2:8", out)
    assert [(out / journal.NAME).read_bytes()] == theirs


def test_two_sweeps_cannot_share_a_folder(tmp_path, after_a_batch):
    def second():
        with pytest.raises(em.DataError, match="another sweep is running"):
            sweep_of("1.1:2:8", tmp_path)

    after_a_batch(second)
    assert set(sweep_of("1.1:2:8", tmp_path).status) == {"solved"}


def as_of_an_earlier_release(out, changed, mark):
    """With another version, other hashes for some files, and a mark on the first saved case."""
    head, batch = map(json.loads, (out / journal.NAME).read_text().splitlines())
    head["sweep"] |= {"equimod's version": "0.0.1"} | dict.fromkeys(changed, "0")
    batch["outcomes"][0][3]["p"] += mark
    (out / journal.NAME).write_text(f"{json.dumps(head)}\n{json.dumps(batch)}\n")
    return batch["outcomes"][0][3]["p"]


@pytest.mark.parametrize(
    ("changed", "mark", "is_kept"),
    [([], 1e-7, True), (["models/oligopoly.py"], 1e-7, True), ([], 1.0, False)],
)
def test_a_sweep_of_an_earlier_release_goes_on(equimod, tmp_path, after_a_batch, changed, mark, is_kept):
    command = "sweep", "oligopoly", "--problem", "cournot", "--grid", "eta=1.1:2:8", "--out", tmp_path
    after_a_batch(interrupt)
    assert equimod(*command).exit_code == 130
    marked = as_of_an_earlier_release(tmp_path, changed, mark)
    result = equimod(*command)
    assert result.exit_code == 0
    assert "equimod 0.0.1" in result.stderr
    assert pd.read_csv(tmp_path / "sweep.csv").p[0] == approx(marked if is_kept else marked - mark, abs=1e-9)
    assert (tmp_path / "journal-earlier.jsonl").exists() != is_kept


def test_but_not_if_the_users_own_table_has_changed(equimod, tables, tmp_path, after_a_batch):
    out, folder = tmp_path / "out", tables(scalars="name,value\nscale,4000\n")
    command = "sweep", "oligopoly", "--problem", "cournot", "--grid", "eta=1.1:2:8", "--data", folder, "--out", out
    after_a_batch(interrupt)
    equimod(*command)
    as_of_an_earlier_release(out, ["overlay0/scalars.csv"], 0)
    assert "What has changed: overlay0/scalars.csv" in equimod(*command).stderr


def test_workers_end_when_the_sweep_is_killed(tmp_path):
    import psutil

    flags = ["--problem", "cournot", "--grid", "eta=1.1:2:900000", "--processes", "2", "--out", tmp_path]
    sweep = subprocess.Popen([*COMMAND, "sweep", "oligopoly", *flags], stderr=subprocess.DEVNULL)
    path = tmp_path / journal.NAME
    try:
        while sweep.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 2):
            time.sleep(0.02)
        workers = psutil.Process(sweep.pid).children()
    finally:
        sweep.kill()
        sweep.wait()
    _, alive = psutil.wait_procs(workers, timeout=60)
    alive = [each for each in alive if each.status() != psutil.STATUS_ZOMBIE]
    for each in alive:
        each.kill()
    assert len(workers) >= 2
    assert alive == []


def test_an_earlier_releases_false_success_is_not_kept(equimod, gms, tmp_path):
    """Version 0.1 called a case solved if the program went on. Here that is in the second of four batches."""
    path = tmp_path / "out" / journal.NAME
    program = gms(MAY_FAIL.replace("x =g= need", "x =g= need - 1 + 99 * (need = 6)").replace("/ 10 /", "/ 50 /"))
    command = "sweep", program, "--grid", "need=1:16:16", "--out", path.parent
    equimod(*command)
    head, *batches = map(json.loads, path.read_text().splitlines())
    head["sweep"]["equimod's version"] = "0.1.0a1"
    batches[1]["outcomes"][1] = batches[1]["outcomes"][0]
    path.write_text("".join(json.dumps(line) + "\n" for line in (head, *batches)))
    assert "every case is solved anew" in equimod(*command).stderr
    assert pd.read_csv(path.parent / "sweep.csv").status[5] == "failed"
