import math

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import close

import equimod as em


def test_supply_function():
    study = em.run("supply_function", plots=True)
    found = list(study.results["cournot"].values())
    assert found[:4] == close([0.206714688, 0.449020034, 0.399685322, 0.227561751], 1e-9)
    assert found[4] == close(1.3e-9, 0.05e-9)
    assert found[5:] == close([1.2477435, 0.9296504, 0.8255958, 0.7088721, 0.6505158, 0.6127499, 0.5853079], 1e-7)
    assert len(study.figures) == 4


def test_a_price_outside_the_interval_is_an_error(equimod):
    result = equimod("run", "supply_function", "--set", "firms[25]=500")
    assert result.exit_code == 2
    assert "with 500 firms the price is outside the interval [0.5, 2]" in result.stderr


def test_a_differential_equation_and_no_extrapolation():
    m, f = em.Model(), em.Chebyshev(14, 0, 1)
    m.c, m.x = f.coefficients, pyo.Var(bounds=(0, 1))

    def growth(x):
        return em.eq(f(0), 1) if x == f.nodes[0] else em.eq(f(x, derivative=1), f(x))

    m.growth = f.equation(growth)
    em.solve(em.CNS(m.growth))
    assert f.at([0.3, 1]) == close(np.exp([0.3, 1]), 1e-12)
    assert np.abs(f.errors(growth, [0.123, 0.77])).max() < 1e-11
    m.c.fix()
    m.double = em.eq(f(m.x, derivative=1), 2)
    em.solve(em.CNS(m.double))
    assert m.x.value == close(math.log(2))
    for outside in lambda: f(1.01), lambda: f.at([0.5, -0.1]), lambda: f(2 * m.x):
        with pytest.raises(em.ModelError, match=r"outside the interval \[0, 1\]"):
            outside()
