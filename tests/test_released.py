"""What version 0.1.0 wrote still runs, opens and goes on. It made the files in released_0_1, so never edit them.

The mills have costs of 10, 20 and 70, and face the price `choke - 2 Q`. The first is at its capacity of 15 and the
third stays out, so the price is (choke - 10) / 2. The towns get 6 units by way of the south: 6 * 3 + 4 * 1 = 22 miles.
The oligopoly's price at eta = 1.1 is that of Murphy, Sherali and Soyster (1982).
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import equimod as em


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("released_0_1"), tmp_path / "project"))


def test_a_project_with_its_data_folder_and_scenarios():
    assert em.run("runners/mills.py").results["cournot"]["p"] == approx(55)
    studies = em.scenarios("runners/mills.py", "cases.csv").studies
    assert [study.results["cournot"]["p"] for study in studies.values()] == approx([55, 50, 50])


@pytest.mark.parametrize(("model", "data"), [("runners/towns.py", []), ("towns.gms", ["data/towns"])])
def test_a_transcribed_program_and_its_tables(model, data):
    shown = {display.name: display.values for display in em.run(model, data).displays}
    assert shown["report"] == approx({("cost",): 44, ("status",): 1, ("stock",): 7})
    assert list(shown["dear"]) == [("west",)]


def test_a_saved_result_is_compared_with_started_from_and_replaced(equimod, tmp_path):
    listing = shutil.copy("saved/listing.lst", tmp_path)
    assert em.read_listing(listing).solves[0].variables["q"].level.tolist() == [15, 17.5, 0]
    assert "MATCH" in equimod("run", "runners/mills.py", "--compare", listing, "--start", listing).stdout
    before = json.loads(Path("saved/results.json").read_text())
    assert equimod("run", "runners/mills.py", "--out", "saved").exit_code == 0
    after = json.loads(Path("saved/results.json").read_text())
    assert after["results"]["p"] == approx(before["results"]["p"])
    assert after.keys() >= before.keys()
    assert after["solves"][0].keys() >= before["solves"][0].keys()


@pytest.mark.parametrize(
    ("name", "arguments", "column", "expected"),
    [
        ("mills", "runners/mills.py --grid choke=100:130:16", "cournot: p", np.arange(45, 61)),
        ("towns", "towns.gms --grid rate=1:16:16", "displayed: report[cost]", 22 * np.arange(1, 17)),
        ("oligopoly", "oligopoly --problem cournot --grid eta=1.1:2.6:16", "p", [18.3]),
    ],
)
def test_a_half_finished_sweep_goes_on(equimod, name, arguments, column, expected):
    result = equimod("sweep", *arguments.split(), "--out", f"half/{name}")
    assert result.exit_code == 0, result.stderr
    assert "equimod 0.1.0 began this sweep" in result.stderr
    assert "Going on from the 8 cases" in result.stderr
    table = pd.read_csv(f"half/{name}/sweep.csv")
    assert len(table) == 16
    assert not table[column].isna().any()
    assert table[column][: len(expected)].tolist() == approx(list(expected), rel=1e-4)
