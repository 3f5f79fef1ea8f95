import os

for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS":
    os.environ.setdefault(name, "1")  # the tests run in several processes

import json
import shutil
import signal
import sysconfig
from pathlib import Path

import pytest
from click.testing import CliRunner

import equimod as em
from equimod.cli.commands import cli
from equimod.solving.external_ipopt import find_executable


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in "EQUIMOD_IPOPT", "EQUIMOD_TRACEBACK":
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def at_a_terminal():
    """Under nohup, or in the background, Python starts with Ctrl-C ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture
def equimod():
    """Run the command in this process."""

    def run(*arguments):
        return CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)

    return run


@pytest.fixture
def as_json(equimod):
    def run(*arguments):
        result = equimod(*arguments, "--format", "json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return run


@pytest.fixture
def tables(tmp_path):
    """Write `name=text` as name.csv in a folder, and give the folder."""

    def write(folder="overlay", **files):
        (tmp_path / folder).mkdir(exist_ok=True)
        for name, text in files.items():
            (tmp_path / folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / folder

    return write


@pytest.fixture
def gms(tmp_path):
    """Write a GAMS file, and give its path."""

    def write(text, name="model.gms"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def real_ipopt():
    if (found := find_executable()) is None:
        pytest.skip("no ipopt executable is installed")
    return found


@pytest.fixture(scope="session")
def pounce():
    """A real executable that speaks Ipopt's protocol."""
    inside = Path(sysconfig.get_path("purelib"), "pounce", "bin")
    found = shutil.which("pounce", path=inside) or shutil.which("pounce", path=sysconfig.get_path("scripts"))
    assert found, "the test extra installs pounce-solver"
    return Path(found)


@pytest.fixture
def shown(gms):
    """Run a GAMS program, and give what it displays last under each name."""

    def run(text, **options):
        displays = em.run(gms(text), **options).displays
        found = {d.name: {".".join(labels): x for labels, x in d.values.items() if x or not labels} for d in displays}
        return {name: values.get("", values) for name, values in found.items()}

    return run
