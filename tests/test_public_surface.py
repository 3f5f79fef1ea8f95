"""What users may rely on. Add to these lists; never take from them."""

import inspect
from pathlib import Path

import click
import pytest

import equimod as em
from equimod.cli.commands import cli
from equimod.solving.options import METHODS

NAMES = {
    em: """CNS LP MCP MIP MPEC NLP SKIP Chebyshev Data DataError Diagnosis EquimodError Game Model ModelError Player
        Relation Solution SolveError Study bertrand check compare eq free gams ge le main mixed_equilibrium
        pure_equilibria read_gdx read_listing run scenarios search solve statics sweep transcribe
        trial_and_error value Economy show calibrate""",
    em.bertrand: "Iteration Markets from_pyblp from_table linear_prices Fit Merger fit_margins read_merger",
    em.gams: """ANY EPS NA Model Parameter Status Subset Variable acos asin atan attempt binomial centropy check cos
        cosh entropy errorf exp ifthen lag lead log log10 mapval mod normal optcr rounded seed sign signpower sin sinh
        smax smin sqrt steps tan tanh uniform uniformint
        EMP Economy beta div0 logit number
        INF UNDF File Options Put all_of any_of ceil date_part edist either execute floor jdate jnow load load_point
        negation nonzero poly projection solve sum time_elapsed trunc truth unload""",
}
ARGUMENTS = {
    em.solve: "problem method tolerance time_limit log ipopt start optcr",
    em.check: "problem tolerance",
    em.search: "problem starts seed time_limit",
    em.statics: "problem parameters of options",
    em.calibrate: "problem free targets weights options",
    em.run: "model data settings plots define allow_include options",
    em.scenarios: "model table data settings options",
    em.sweep: "model grid draws options",
    em.compare: "ours theirs",
    em.read_listing: "path",
    em.read_gdx: "path",
    em.transcribe: "path out allow_include define",
    em.Data: "folder overlays settings",
    em.MCP: "items minimize maximize name doc relax",
    em.Game: "players shared markets apart foresee",
    em.Player: "name over maximize minimize subject_to",
    em.bertrand.from_table: "products price_coefficient rho agents coefficients",
    em.bertrand.Markets.compute_prices: """self firm_ids ownership costs prices iteration market_id constant_costs
        held taxes""",
}
SHARED = "--data --set --method --ipopt --time-limit --optcr --tolerance --encoding --allow-include --define"
COMMANDS = {
    "list": "",
    "doctor": "--ipopt",
    "init": "model folder",
    "run": f"model {SHARED} --format --out --compare --start --log --gdx --vs-baseline",
    "scenarios": f"model table {SHARED} --format --out --decompose",
    "diff": "before after --format",
    "sweep": f"model --grid --draw --count --seed --problem --cold --processes --scheduler {SHARED} "
    "--out --sobol --summary",
    "statics": f"model names {SHARED} --format",
    "show": "model --problem --rows --format --data --set --encoding --allow-include --define",
    "compare": "ours theirs --encoding",
    "verify": "models",
    "transcribe": "path --out --encoding --allow-include --define",
}
REFERENCE = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("module", NAMES, ids=lambda module: module.__name__)
def test_the_public_names_load_and_are_in_the_reference(module):
    assert sorted(module.__all__) == sorted(NAMES[module].split())
    for name in module.__all__:
        assert getattr(module, name) is not None
        assert f"`{name}" in REFERENCE or f"equimod.{name}" in REFERENCE


def test_the_arguments_keep_their_names_and_their_order():
    for function, names in ARGUMENTS.items():
        assert list(inspect.signature(function).parameters) == names.split()


def test_the_commands_and_their_flags():
    assert {name: " ".join(p.opts[0] for p in command.params) for name, command in cli.commands.items()} == COMMANDS
    flags = (p for command in cli.commands.values() for p in command.params if isinstance(p, click.Option))
    assert all(f"`{flag.opts[0]}`" in REFERENCE for flag in flags)


def test_each_method_is_in_the_help_and_in_the_manual():
    (flag,) = (each for each in cli.commands["run"].params if each.name == "method")
    page = (Path(__file__).parents[1] / "docs" / "solvers.md").read_text(encoding="utf-8")
    for method in METHODS:
        assert method in flag.help
        assert f"`{method}`" in page
