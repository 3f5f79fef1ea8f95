"""The manual's code runs, and the source keeps to its layers."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src" / "equimod"


@pytest.mark.parametrize("page", ["README.md"])
def test_the_code_of_a_page_prints_what_the_page_shows(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, scope = re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL), {}
    assert any(language == "python" for language, _ in blocks)
    for (language, code), (next_language, shown) in zip(blocks, [*blocks[1:], ("", "")]):
        if language == "python":
            exec(code, scope)
            assert capsys.readouterr().out.split() == (shown.split() if next_language == "text" else [])


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text().splitlines()


def imports(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    names = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    return names + [alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names]


def test_imports_run_down_the_layers():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    layers = [*re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE), "errors"]
    for path in SOURCE.glob("[!_]*/*.py"):
        own = layers.index(path.parent.name)
        for name in imports(path):
            package, layer, *_ = [*name.split("."), ""]
            assert package != "equimod" or layers.index(layer) >= own, f"{path} imports {name}"
            assert package != "pyomo" or own <= layers.index("compiler"), f"{path} imports {name}"


def test_models_and_runners_use_only_the_public_api():
    for path in [*ROOT.glob("models/*.py"), *ROOT.glob("runners/*.py")]:
        assert not [name for name in imports(path) if name.startswith("equimod.") and name != "equimod.bertrand"]
