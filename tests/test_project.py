"""The manual's code runs, and the source keeps to its layers."""

import ast
import re
import shlex
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src" / "equimod"


PAGES = [
    "README.md",
    *(f"docs/{name}.md" for name in "tutorial studies games economies mergers counterfactuals gams gams-files".split()),
]


@pytest.mark.parametrize("page", PAGES)
def test_the_code_of_a_page_prints_what_the_page_shows(page, equimod, capsys, tmp_path, monkeypatch):
    """A block after "`name.ext`:" is a file. Python and equimod commands run, and a text block shows their output."""
    monkeypatch.chdir(tmp_path)
    text, scope, printed, checked = (ROOT / page).read_text(encoding="utf-8"), {}, "", 0
    for file, language, code in re.findall(r"(?:`([\w/]+\.\w+)`:\n\n)?```(\w+)\n(.*?)```", text, re.DOTALL):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, scope)
            printed = capsys.readouterr().out
        elif language == "sh":
            for command in re.findall(r"^equimod (.*)", code, re.MULTILINE):
                result = equimod(*shlex.split(command))
                assert result.exit_code == 0, result.stderr
                printed = result.stdout
        elif language == "text":
            assert " ".join(code.split()) in " ".join(printed.split())
            checked += 1
    assert checked


def test_the_links_of_the_manual_lead_somewhere():
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).is_file(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text().splitlines()


def imports(path):
    """`from a import b` gives both a and a.b, since b may be a file."""
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return names


def test_imports_run_down_the_layers():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    folders = [*re.findall(r"^\| `([\w/]+)` \|", page, re.MULTILINE), "notes", "errors"]
    layers = [f"equimod.{folder.replace('/', '.')}." for folder in folders]

    def rank(name):
        return next(k for k, layer in enumerate(layers) if f"{name}.".startswith(layer))

    assert {folder.name for folder in SOURCE.glob("[!_]*/") if folder.is_dir()} <= set(folders)
    for path in SOURCE.glob("[!_]*/**/[!_]*.py"):
        own = rank(".".join(path.relative_to(SOURCE.parent).parts))
        for name in imports(path):
            package = name.partition(".")[0]
            assert package != "equimod" or rank(name) >= own, f"{path} imports {name}"
            assert package != "pyomo" or own <= rank("equimod.compiler"), f"{path} imports {name}"


def test_no_folder_is_a_heap():
    folders = [path.parent for path in SOURCE.rglob("__init__.py")]
    assert [folder for folder in folders if len(list(folder.glob("[!_]*.py"))) > 20] == []


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions, and those that only serve annotations, count too."""
    paths = {".".join(path.relative_to(SOURCE.parent).with_suffix("").parts): path for path in SOURCE.rglob("[!_]*.py")}
    graph = {name: [each for each in imports(path) if each in paths] for name, path in paths.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(paths)


def test_private_attributes_of_pyomo_are_used_in_one_file():
    """Any private attribute that is read from another object must be one that our own source sets."""
    files = [
        path for path in SOURCE.rglob("*.py") if path.name not in ("internals.py", "pyblp_results.py", "iteration.py")
    ]
    trees = {path: list(ast.walk(ast.parse(path.read_text(encoding="utf-8")))) for path in files}
    nodes = [node for tree in trees.values() for node in tree]
    ours = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    ours |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    ours |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}
    ours |= {"_replace", "_exit"}  # public in a named tuple and in os
    for path, tree in trees.items():
        used = {node.attr for node in tree if isinstance(node, ast.Attribute) and re.fullmatch("_[a-z].*", node.attr)}
        assert used <= ours, path


def test_models_and_runners_use_only_the_public_api():
    for path in [*ROOT.glob("models/*.py"), *ROOT.glob("runners/*.py")]:
        assert not [name for name in imports(path) if name.startswith("equimod.") and name != "equimod.bertrand"]
