import pyomo.environ as pyo
import pytest

import equimod as em
from equimod.language.equations import Equation
from equimod.studies.running.project import find_project
from equimod.studies.running.scripts import load


def close(expected, tolerance=1e-6):
    return pytest.approx(expected, abs=tolerance)


def failure(problem, **options):
    with pytest.raises(em.SolveError) as caught:
        em.solve(problem, **options)
    return str(caught.value)


def levels(variable):
    return [entry.value for entry in variable.values()]


def rows(members, relation):
    """An equation on one line."""
    return Equation(members, rule=lambda m, member: relation(member))


def bundled(name, *overlays, **settings):
    project = find_project(name)
    return load(project.model(), "build")(em.Data(project.data, *overlays, settings=settings))


def one_pair(relation, lower=0, upper=None, start=0):
    """A model of x and the row `relation(x)`, with the problem `mcp` that pairs them."""
    m = em.Model()
    m.x = pyo.Var(bounds=(lower, upper), initialize=start)
    m.row = relation(m.x)
    m.mcp = em.MCP((m.row, m.x))
    return m
