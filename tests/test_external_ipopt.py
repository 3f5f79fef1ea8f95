"""The route through an executable, with a real one."""

import os
import shutil

import pytest
from helpers import bundled, close

import equimod as em
from equimod.solving.executable import find_executable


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
        assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.usefixtures("nowhere")
def test_doctor_tries_each_solver(equimod, pounce, monkeypatch, tmp_path):
    result = equimod("doctor")
    assert (result.exit_code, result.stdout.count("\nok "), "not found" in result.stdout) == (0, 5, True)
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    target = install(pounce, tmp_path / "bin")
    assert f"ok        external Ipopt at {target}" in equimod("doctor").stdout


@pytest.mark.skipif(os.name == "nt", reason="needs a shell script")
def test_doctor_reports_an_executable_that_does_not_work(equimod, tmp_path):
    broken = tmp_path / "ipopt"
    broken.write_text("#!/bin/sh\nexit 3\n")
    broken.chmod(0o755)
    result = equimod("doctor", "--ipopt", broken)
    assert (result.exit_code, f"FAILED    external Ipopt at {broken}" in result.stdout) == (1, True)
