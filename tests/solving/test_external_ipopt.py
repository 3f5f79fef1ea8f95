"""The route through an executable, with a real one."""

import os
import shutil

import pyomo.environ as pyo
import pytest
from helpers import bundled, close

import equimod as em
from equimod.solving.external_ipopt import find_executable
from equimod.studies.running import project


@pytest.fixture
def nowhere(monkeypatch, tmp_path):
    for name in "HOME", "USERPROFILE", "PATH":
        monkeypatch.setenv(name, str(tmp_path / name))
    for name in "IDAES_DATA", "LOCALAPPDATA":
        monkeypatch.delenv(name, raising=False)


def install(pounce, folder):
    folder.mkdir(parents=True)
    target = folder / f"ipopt{pounce.suffix}"
    shutil.copy(pounce, target) if os.name == "nt" else target.symlink_to(pounce)
    return target


def test_an_nlp_with_its_marginals(pounce):
    solution = em.solve(bundled("network").MNLP, ipopt=pounce)
    assert solution.objective == close(11.9936)
    assert solution.equations["SUPPLY"].marginal.tolist() == close([-0.74, -1.82, 0])


@pytest.mark.parametrize("method", ["relaxation", "penalty", "smoothing"])
def test_each_reformulation(pounce, method):
    m, lines = bundled("oligopoly"), []
    em.solve(m.cournot, method=method, ipopt=pounce, log=lines.append)
    assert m.p.value == close(18.300581)
    assert any(line.startswith(pounce.name) for line in lines)


def test_an_mpec_by_the_setting(pounce, monkeypatch):
    monkeypatch.setenv("EQUIMOD_IPOPT", str(pounce))
    m = bundled("duopoly")
    em.solve(m.STACKELBERG, method="relaxation")
    assert m.XH.value == close(2.391304)


@pytest.mark.usefixtures("nowhere")
def test_where_it_is_looked_for(pounce, monkeypatch, tmp_path):
    assert find_executable() is None
    for setting, inside in ("PATH", "."), ("LOCALAPPDATA", "idaes/bin"), ("HOME", ".idaes/bin"), ("IDAES_DATA", "bin"):
        for name in [setting, *(["USERPROFILE"] if setting == "HOME" else [])]:
            monkeypatch.setenv(name, str(tmp_path / setting))
        target = install(pounce, tmp_path / setting / inside)
        assert find_executable().parent == target.parent


@pytest.mark.usefixtures("nowhere")
def test_a_missing_executable_is_bad_input(equimod):
    for choice, message in ("external", "idaes get-extensions"), ("no/such/ipopt", "no/such/ipopt"):
        result = equimod("run", "oligopoly", "--ipopt", choice)
        assert result.exit_code == 2
        assert message in result.stderr


@pytest.mark.usefixtures("nowhere")
def test_doctor_tries_each_solver(equimod, pounce, monkeypatch, tmp_path):
    result = equimod("doctor")
    assert result.exit_code == 0
    assert result.stdout.count("\nok ") == 5
    assert "not found" in result.stdout
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    target = install(pounce, tmp_path / "bin")
    assert f"ok        external Ipopt at {target}" in equimod("doctor").stdout


@pytest.mark.skipif(os.name == "nt", reason="needs a shell script")
def test_doctor_reports_an_executable_that_does_not_work(equimod, tmp_path):
    broken = tmp_path / "ipopt"
    broken.write_text("#!/bin/sh\nexit 3\n")
    broken.chmod(0o755)
    result = equimod("doctor", "--ipopt", broken)
    assert result.exit_code == 1
    assert f"FAILED    external Ipopt at {broken}" in result.stdout


@pytest.mark.skipif(os.name == "nt", reason="needs a shell script")
def test_the_executable_finds_the_libraries_beside_it(pounce, tmp_path):
    wrapper, before = tmp_path / "ipopt", dict(os.environ)
    wrapper.write_text(f'#!/bin/sh\necho "$LD_LIBRARY_PATH" > "{tmp_path}/seen"\nexec "{pounce}" "$@"\n')
    wrapper.chmod(0o755)
    em.solve(bundled("network").MNLP, ipopt=wrapper)
    assert str(tmp_path) in (tmp_path / "seen").read_text().strip().split(os.pathsep)
    assert dict(os.environ) == before


def test_a_start_at_which_a_derivative_is_infinite(real_ipopt):
    m = em.Model()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.budget = em.le(m.x + 2 * m.y, 10)
    em.solve(em.NLP(m.budget, maximize=m.x**0.4 * m.y**0.6), ipopt=real_ipopt)
    assert m.x.value == close(4)
    assert m.y.value == close(3)


@pytest.mark.parametrize("method", ["auto", "relaxation", "penalty", "smoothing", "ipopt"])
@pytest.mark.parametrize("name", project.bundled())
def test_every_bundled_model_by_every_method_that_uses_ipopt(real_ipopt, name, method):
    """`test_models.py` checks the built-in answers against their sources."""
    built_in, external = em.run(name), em.run(name, method=method, ipopt=real_ipopt)
    for column, rows in built_in.results.items():
        unique = [row for row in rows if not (name == "transport" and row.startswith("X"))]  # its routes tie
        found = [external.results[column][row] for row in unique]
        assert found == pytest.approx([rows[row] for row in unique], rel=1e-6, abs=1e-5, nan_ok=True)
