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
from equimod.solving import external_ipopt
from equimod.solving.solve import solve

_SECONDS = 30
"""The time limit of a trial."""
_TOLERANCE = 1e-6
"""How far a trial's answer may be from the known one."""


def _line(status: str, text: str) -> str:
    return f"{status:<10}{text}"


def _trial(title: str, kind: str, **options: Any) -> tuple[str, bool]:
    """Solve a tiny "mcp", "nlp" or "lp", whose answer is x = 2. Give a line to show, and whether it was found."""
    m = Model()
    m.x = pyo.Var(bounds=(0, None), initialize=1)
    m.cube = ge(m.x**3, 8)
    m.line = ge(3 * m.x, 6)
    m.mcp = MCP((m.cube, m.x))
    m.nlp = NLP(m.cube, minimize=m.x)
    m.lp = LP(m.line, minimize=m.x)
    try:
        solve(m.component(kind), time_limit=_SECONDS, **options)
        fault = "" if abs(m.x.value - 2) < _TOLERANCE else f"it found {m.x.value} where the answer is 2"
    except EquimodError as error:
        fault = " ".join(str(error).split())
    if fault:
        return _line("FAILED", f"{title}: {fault}"), False
    return _line("ok", title), True


def _external_trials(setting: str | None) -> Iterator[tuple[str, bool]]:
    """Try the Ipopt that the user chose, and the one that is found on this machine, each once."""
    choices = [setting] if setting and setting != "builtin" else []
    found = external_ipopt.find_executable()
    if found is None:
        folders = ", ".join(map(str, external_ipopt.idaes_folders()))
        yield _line("not found", f"external Ipopt, which is optional: looked in {folders} and on PATH"), True
    elif setting != "external":
        choices.append(str(found))
    for choice in dict.fromkeys(choices):
        place = found if choice == "external" and found else choice
        yield _trial(f"external Ipopt at {place}", "nlp", ipopt=choice)


def examine(ipopt: str | None) -> Iterator[tuple[str, bool]]:
    """Lines to show, each with whether all is well. An external Ipopt is optional."""
    packages = ", ".join(f"{name} {version(name)}" for name in ("pyomo", "casadi", "numpy", "scipy", "pandas"))
    yield f"equimod {version('equimod')} on Python {platform.python_version()}, with {packages}", True
    yield _trial("Newton, for MCPs", "mcp", method="newton", ipopt="builtin")
    yield _trial("interior point, for MCPs", "mcp", method="interior", ipopt="builtin")
    yield _trial("HiGHS, for LPs", "lp", method="highs", ipopt="builtin")
    yield _trial("Ipopt built into CasADi, for NLPs", "nlp", ipopt="builtin")
    yield _trial("Ipopt built into CasADi, for MCPs", "mcp", method="relaxation", ipopt="builtin")
    yield from _external_trials(ipopt or os.environ.get(external_ipopt.SETTING))
