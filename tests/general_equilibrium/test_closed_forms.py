"""Economies of one sector, whose equilibria can be written down."""

import math

import pyomo.environ as pyo
import pytest
from pytest import approx

import equimod as em


def with_four_times_the_labour(sigma):
    """One good from labour and capital, with shares of 0.4 and 0.6 in the benchmark."""
    m = em.Model()
    m.sigma = pyo.Param(initialize=sigma, mutable=True)
    m.Y, m.P, m.wage, m.rent, m.H = (pyo.Var() for _ in range(5))
    m.economy = em.Economy()
    sector, household = m.economy.sector(m.Y, m.sigma), m.economy.consumer(m.H)
    sector.output(m.P, 100)
    sector.input(m.wage, 40)
    sector.input(m.rent, 60)
    household.demand(m.P, 100)
    household.endowment(m.wage, 4 * 40)
    household.endowment(m.rent, 60)
    m.P.fix(1)
    return m


@pytest.mark.parametrize("sigma", [1 - 1.1e-4, 1 - 0.9e-4, 1 + 0.9e-4, 1 + 1.1e-4])
def test_output_follows_the_ces_function_close_to_an_elasticity_of_one(sigma):
    """Here it differs from Cobb-Douglas by 2e-5 of itself."""
    m = with_four_times_the_labour(sigma)
    em.solve(m.economy, tolerance=1e-8)
    rho = 1 - 1 / sigma
    assert m.Y.value == approx((0.4 * 4**rho + 0.6) ** (1 / rho), rel=1e-7)


def test_output_rises_with_the_elasticity_at_cobb_douglas():
    """By Kmenta's (1967) expansion, log Y gains (1 - 1 / sigma) / 2 times the variance of the inputs' logs."""
    m = with_four_times_the_labour(1.0)
    found = em.statics(m.economy, m.sigma).elasticities.loc["Y", "sigma"]
    assert found == approx(0.4 * 0.6 * math.log(4) ** 2 / 2)
