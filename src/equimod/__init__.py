"""Economic equilibrium models, written as in GAMS, on Pyomo, solved without PATH, and checked.

The public surface is `__all__`. Its names load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from equimod import bertrand, gams
    from equimod.cli.commands import main
    from equimod.errors import DataError, EquimodError, ModelError
    from equimod.formats.gdx.reading import read_gdx
    from equimod.formats.listings.reader import read_listing
    from equimod.games.game import Game
    from equimod.games.learning import trial_and_error
    from equimod.games.payoff_tables import mixed_equilibrium, pure_equilibria
    from equimod.games.players import Player
    from equimod.general_equilibrium.economy import Economy
    from equimod.inputs.data import Data
    from equimod.language.collocation import Chebyshev
    from equimod.language.equations import SKIP
    from equimod.language.model import Model
    from equimod.language.problems import CNS, LP, MCP, MIP, MPEC, NLP
    from equimod.language.relations import Relation, eq, free, ge, le
    from equimod.language.values import value
    from equimod.solving.calibration.calibrate import calibrate
    from equimod.solving.diagnosis.diagnosis import Diagnosis, SolveError
    from equimod.solving.search import search
    from equimod.solving.sensitivity.statics import statics
    from equimod.solving.show_equations import show
    from equimod.solving.solution import Solution
    from equimod.solving.solve import check, solve
    from equimod.studies.comparing.against_listing import compare
    from equimod.studies.counterfactuals.scenarios import scenarios
    from equimod.studies.running.project import transcribe
    from equimod.studies.running.study import Study, run
    from equimod.studies.sweeps.sweep import sweep

_HOMES = {
    "cli.commands": "main",
    "language.collocation": "Chebyshev",
    "games.payoff_tables": "mixed_equilibrium pure_equilibria",
    "games.game": "Game",
    "games.learning": "trial_and_error",
    "games.players": "Player",
    "general_equilibrium.economy": "Economy",
    "solving.calibration.calibrate": "calibrate",
    "solving.search": "search",
    "solving.show_equations": "show",
    "errors": "DataError EquimodError ModelError",
    "formats.gdx.reading": "read_gdx",
    "inputs.data": "Data",
    "language.equations": "SKIP",
    "language.model": "Model",
    "language.problems": "CNS LP MCP MIP MPEC NLP",
    "language.relations": "Relation eq free ge le",
    "language.values": "value",
    "solving.diagnosis.diagnosis": "Diagnosis SolveError",
    "solving.solution": "Solution",
    "solving.solve": "check solve",
    "studies.running.study": "Study run",
    "formats.listings.reader": "read_listing",
    "solving.sensitivity.statics": "statics",
    "studies.comparing.against_listing": "compare",
    "studies.counterfactuals.scenarios": "scenarios",
    "studies.sweeps.sweep": "sweep",
    "studies.running.project": "transcribe",
}

__all__ = [
    "CNS",
    "LP",
    "MCP",
    "MIP",
    "MPEC",
    "NLP",
    "SKIP",
    "Chebyshev",
    "Data",
    "DataError",
    "Diagnosis",
    "Economy",
    "EquimodError",
    "Game",
    "Model",
    "ModelError",
    "Player",
    "Relation",
    "Solution",
    "SolveError",
    "Study",
    "bertrand",
    "calibrate",
    "check",
    "compare",
    "eq",
    "free",
    "gams",
    "ge",
    "le",
    "main",
    "mixed_equilibrium",
    "pure_equilibria",
    "read_gdx",
    "read_listing",
    "run",
    "scenarios",
    "search",
    "show",
    "solve",
    "statics",
    "sweep",
    "transcribe",
    "trial_and_error",
    "value",
]


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("bertrand", "gams"):
            return import_module(f"equimod.{name}")
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = found = getattr(import_module(f"equimod.{home}"), name)
                return found
        raise AttributeError(f"module 'equimod' has no attribute {name!r}")
