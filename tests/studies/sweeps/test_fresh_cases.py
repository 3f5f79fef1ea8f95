"""Each case of a sweep begins with the model as it was built, whatever the case before did to it."""

import pytest
from helpers import close

import equimod as em

MODEL = """
import pyomo.environ as pyo
import equimod as em

def build(data):
    m = em.Model()
    m.a = data.scalar("a")
    m.weight = pyo.Param(initialize=1, mutable=True)
    m.x, m.y = pyo.Var(initialize=1), pyo.Var(initialize=1)
    m.y.fix()
    m.for_x, m.for_y = em.free(m.x - m.a - m.weight * m.y), em.free(m.y - 100)
    m.both = em.MCP((m.for_x, m.x), (m.for_y, m.y))
    return m
"""
RUNNER = """
def run(study):
    m = study.build()
    study.solve(m.both)
    study.results["found"] = {{"x": m.x.value}}
    {afterwards}
"""


@pytest.fixture
def swept(tmp_path):
    """The levels of x, which is a + 1, for a from 1 to 3, with a runner that ends in the given line."""

    def sweep(afterwards):
        files = {
            "models/own.py": MODEL,
            "runners/own.py": RUNNER.format(afterwards=afterwards),
            "data/own/scalars.csv": "name,value\na,4\n",
        }
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return em.sweep(tmp_path / "runners/own.py", {"a": [1, 2, 3]})["found: x"].tolist()

    return sweep


@pytest.mark.parametrize("afterwards", ["m.x.fix()", "m.y.unfix()"])
def test_a_variable_is_fixed_or_free_as_it_was_built(swept, afterwards):
    assert swept(afterwards) == close([2, 3, 4])


def test_a_parameter_that_is_not_swept_has_the_value_that_it_was_built_with(swept):
    assert swept("m.weight = 50") == close([2, 3, 4])
