"""report.html, the tables for a paper, and a save that is stopped half way."""

import json
import os
import re
import shlex
from html.parser import HTMLParser

import pytest

from equimod.formats.tables.sheets import Sheet, as_latex

LABEL = "<b>$5 & co"
FIRMS = f"firm,c,K,beta\n{LABEL},10,5,1.2\nfirm1,8,5,1.1\n"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize(
    "command",
    [
        "run oligopoly --set eta=1.2 --vs-baseline",
        "scenarios oligopoly cases.csv",
        "sweep oligopoly --grid eta=1.2,1.3",
    ],
)
def test_a_report_stands_alone_keeps_labels_as_text_and_can_be_repeated(command, equimod, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my data").mkdir()
    (tmp_path / "my data" / "firms.csv").write_text(FIRMS)
    (tmp_path / "cases.csv").write_text("scenario,eta\nelastic,1.2\n")
    assert equimod(*command.split(), "--data", "my data", "--out", "out").exit_code == 0
    page = Page(tmp_path / "out" / "report.html")
    assert "b" not in page.tags
    assert any(f"q[{LABEL}]" in text for text in page.texts)
    assert "img" in page.tags
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in tmp_path.glob("out/*.png"))

    (repeat,) = (text for text in page.texts if text.startswith("equimod "))
    assert equimod(*shlex.split(repeat)[1:-1], "again").exit_code == 0
    tables = list(tmp_path.glob("out/*.csv"))
    assert all(path.read_text() == (tmp_path / "again" / path.name).read_text() for path in tables)


def test_numbers_in_latex():
    text = as_latex(Sheet("t", ["", "a"], [["x", -1.5], ["y", 1234567.8], ["z", 2e-6]]))
    cells = re.findall(r"^[xyz] & +(.*) \\\\$", text, re.MULTILINE)
    assert cells == ["$-$1.500", r"1,234,568\phantom{.000}", r"$2.000\times10^{-6}$\phantom{.000}"]


def test_a_table_too_large_for_a_page_is_split_and_loses_nothing():
    text = as_latex(
        Sheet("t", ["", *"abcdefghij"], [[f"r{row}", *(row + k / 10 for k in range(10))] for row in range(50)])
    )
    assert text.count(r"\begin{tabular}") == 4
    assert len(set(re.findall(r"\d+\.\d00", text))) == 500


@pytest.mark.parametrize("files_written", [0, 1, 2, 6])
def test_a_run_that_is_stopped_while_it_saves(files_written, gms, equimod, tmp_path, monkeypatch):
    """After the stop nothing more is written, as when the process is killed."""
    program = gms("scalar t /1/; variable x; equation e; e.. x =e= t; model m /e.x/; solve m using mcp;")
    out = tmp_path / "saved"
    equimod("run", program, "--out", out)
    replace = os.replace
    for t in 2, 3:
        allowed = iter(range(files_written))

        def replace_or_stop(old, new, allowed=allowed):
            if str(out) in str(new) and next(allowed, None) is None:
                raise KeyboardInterrupt
            replace(old, new)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", replace_or_stop)
            assert equimod("run", program, "--set", f"t={t}", "--out", out).exit_code == 130
    assert json.loads((out / "record.json").read_text())["complete"] == (files_written == 0)
    assert equimod("run", program, "--set", "t=4", "--out", out).exit_code == 0
    assert "x,4.0" in (out / "results.csv").read_text()
