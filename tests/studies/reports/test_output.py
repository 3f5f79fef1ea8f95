"""What is saved is whole, has the usual permissions, and opens where it is meant to."""

import os
import shutil
import subprocess
import sys

import pytest

import equimod as em
from equimod.formats import files
from equimod.formats.tables.sheets import Sheet, as_latex

GREEK = "".join(chr(code) for code in range(0x386, 0x3CF) if chr(code).isalpha())
WESTERN = "".join(chr(code) for code in range(0xA1, 0x180))


@pytest.mark.parametrize("talk", ["", "print('x' * 200_000); print('y' * 200_000, file=sys.stderr)"])
def test_the_folder_is_saved_though_nobody_reads_the_output(tmp_path, talk):
    runner = tmp_path / "own.py"
    runner.write_text(f"import sys\ndef run(study):\n    study.results['a'] = {{'x': 1}}; {talk}")
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "equimod", "run", runner, "--out", tmp_path / "out"]
    done = subprocess.run(command, stdout=writer, stderr=writer, check=False)
    os.close(writer)
    assert done.returncode == 0
    assert (tmp_path / "out/results.csv").read_text() == ",a\nx,1.0\n"


@pytest.mark.filterwarnings("ignore:.*no solve")
@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_transcription_that_fails_leaves_nothing(gms, tmp_path, monkeypatch, fault):
    path, replace = gms("set i / a /; display i;"), os.replace

    def fail_on_a_table(draft, target):
        if target.suffix == ".csv":
            raise fault
        replace(draft, target)

    monkeypatch.setattr(files.os, "replace", fail_on_a_table)
    with pytest.raises((em.DataError, KeyboardInterrupt)):
        em.transcribe(path, tmp_path / "new" / "out")
    assert list(tmp_path.iterdir()) == [path]


def test_a_draft_is_made_in_the_folder_itself(tmp_path, monkeypatch):
    """On Windows, one from a temporary folder would keep that folder's permissions."""
    drafts, replace = [], os.replace
    monkeypatch.setattr(
        files.os, "replace", lambda draft, target: drafts.append(draft.parent) or replace(draft, target)
    )
    files.write_whole(tmp_path / "ours", "")
    (tmp_path / "usual").write_text("")
    assert drafts == [tmp_path]
    assert (tmp_path / "ours").stat().st_mode == (tmp_path / "usual").stat().st_mode


def latex_of(labels):
    return as_latex(Sheet("labels", ["", "x"], [[label, 1.0] for label in labels]))


@pytest.mark.parametrize(
    ("label", "text"),
    [
        ("\N{GREEK SMALL LETTER SIGMA}_1", r"\ensuremath{\sigma}\_1"),
        ("ΔΩ", r"\ensuremath{\Delta}\ensuremath{\Omega}"),
        ("Пермь", "% For its Cyrillic characters, this needs xelatex"),
        ("豊田", "% For its CJK characters, this needs xelatex"),
        ("Þór", r"% This needs \usepackage[T1]{fontenc}"),
    ],
)
def test_latex_has_commands_for_greek_and_says_what_other_scripts_need(label, text):
    assert text in latex_of([label])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_that_needs_nothing_compiles(tmp_path):
    plain = [char for char in GREEK + WESTERN + "≤≥∞€…CO₂" if "needs" not in latex_of([char])]
    assert set(GREEK) < set(plain)
    document = rf"\documentclass{{article}}\begin{{document}}{latex_of([' '.join(plain)])}\end{{document}}"
    (tmp_path / "all.tex").write_text(document, encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout[-600:]


def test_a_notebook_gets_pictures():
    study = em.run("transport", plots=True)
    (figure,) = study.figures.values()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert '<img alt="' in study._repr_html_()
    assert "image/png;base64" in study.figures._repr_html_()
