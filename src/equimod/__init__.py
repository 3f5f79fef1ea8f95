"""Economic equilibrium models, written as in GAMS, on Pyomo, solved without PATH, and checked.

The public surface is `__all__`. Its names load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from equimod.cli.commands import main
    from equimod.errors import DataError, EquimodError, ModelError
    from equimod.language.data import Data
    from equimod.language.equations import SKIP
    from equimod.language.model import Model
    from equimod.language.problems import CNS, LP, MCP, MPEC, NLP
    from equimod.language.relations import Relation, eq, free, ge, le
    from equimod.language.values import value
    from equimod.solving.diagnosis import Diagnosis, SolveError
    from equimod.solving.solution import Solution
    from equimod.solving.solve import check, solve
    from equimod.studies.study import Study, run

_HOMES = {
    "cli.commands": "main",
    "errors": "DataError EquimodError ModelError",
    "language.data": "Data",
    "language.equations": "SKIP",
    "language.model": "Model",
    "language.problems": "CNS LP MCP MPEC NLP",
    "language.relations": "Relation eq free ge le",
    "language.values": "value",
    "solving.diagnosis": "Diagnosis SolveError",
    "solving.solution": "Solution",
    "solving.solve": "check solve",
    "studies.study": "Study run",
}

__all__ = [
    "CNS", "LP", "MCP", "MPEC", "NLP", "SKIP", "Data", "DataError", "Diagnosis", "EquimodError", "Model",
    "ModelError", "Relation", "Solution", "SolveError", "Study", "check", "eq", "free", "ge", "le", "main", "run",
    "solve", "value",
]  # fmt: skip


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = found = getattr(import_module(f"equimod.{home}"), name)
                return found
        raise AttributeError(f"module 'equimod' has no attribute {name!r}")
