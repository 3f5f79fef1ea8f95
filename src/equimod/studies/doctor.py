"""What is installed, and whether each solver finds a known answer."""

import os
import platform
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import pyomo.core as pyo

from equimod.errors import EquimodError
from equimod.language.model import Model
from equimod.language.problems import LP, MCP, NLP
from equimod.language.relations import ge
from equimod.solving import executable
from equimod.solving.solve import solve


def _trial(title: str, kind: str, **options: Any) -> tuple[str, bool]:
    """Each of the three problems has the answer x = 2."""
    m = Model()
    m.x = pyo.Var(bounds=(0, None), initialize=1)
    m.cube, m.line = ge(m.x**3, 8), ge(3 * m.x, 6)
    m.mcp, m.nlp, m.lp = MCP((m.cube, m.x)), NLP(m.cube, minimize=m.x), LP(m.line, minimize=m.x)
    try:
        solve(m.component(kind), time_limit=30, **options)
        fault = "" if abs(m.x.value - 2) < 1e-6 else f"it found {m.x.value} where the answer is 2"
    except EquimodError as error:
        fault = " ".join(str(error).split())
    return f"{'FAILED' if fault else 'ok':<10}{title}" + (f": {fault}" if fault else ""), not fault


def examine(ipopt: str | None) -> Iterator[tuple[str, bool]]:
    """Lines to show, each with whether all is well. An external Ipopt is optional."""
    packages = ", ".join(f"{name} {version(name)}" for name in ("pyomo", "casadi", "numpy", "scipy", "pandas"))
    yield f"equimod {version('equimod')} on Python {platform.python_version()}, with {packages}", True
    yield _trial("Newton, for MCPs", "mcp", method="newton", ipopt="builtin")
    yield _trial("interior point, for MCPs", "mcp", method="interior", ipopt="builtin")
    yield _trial("HiGHS, for LPs", "lp", method="highs", ipopt="builtin")
    yield _trial("Ipopt built into CasADi, for NLPs", "nlp", ipopt="builtin")
    yield _trial("Ipopt built into CasADi, for MCPs", "mcp", method="relaxation", ipopt="builtin")
    setting = ipopt or os.environ.get(executable.SETTING)
    choices = [setting] if setting and setting != "builtin" else []
    if (found := executable.find_executable()) is None:
        folders = ", ".join(map(str, executable.idaes_folders()))
        yield f"{'not found':<10}external Ipopt, which is optional: looked in {folders} and on PATH", True
    elif setting != "external":
        choices.append(str(found))
    for choice in dict.fromkeys(choices):
        yield _trial(f"external Ipopt at {found if choice == 'external' and found else choice}", "nlp", ipopt=choice)
