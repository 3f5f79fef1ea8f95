"""One year of Solow's growth model: competitive firms hire the capital and the labour that there are."""

import pyomo.environ as pyo

import equimod as em


def build(data: em.Data) -> em.Model:
    m = em.Model("Solow")
    m.years = data.set("years", "year")
    m.productivity = data.param("years", "productivity", m.years, above=0, doc="of labour")
    m.alpha = data.scalar("alpha", above=0, below=1)
    m.saving = data.scalar("saving", at_least=0, at_most=1)
    m.depreciation = data.scalar("depreciation", at_least=0, at_most=1)
    m.labour_growth = data.scalar("labour_growth", above=-1)

    # The runner moves these three on from year to year.
    m.capital = data.scalar("capital", above=0)
    m.labour = data.scalar("labour", above=0)
    m.A = pyo.Param(initialize=1, mutable=True, doc="this year's productivity")

    m.Y = pyo.Var(bounds=(0, None), initialize=100, doc="output, whose price is 1")
    m.wage = pyo.Var(bounds=(0, None), initialize=1)
    m.rent = pyo.Var(bounds=(0, None), initialize=0.1)

    unit_cost = (m.rent / m.alpha) ** m.alpha * (m.wage / m.A / (1 - m.alpha)) ** (1 - m.alpha)
    m.zero_profit = em.ge(unit_cost, 1, "unit cost is at least the price")
    m.labour_market = em.ge(m.labour, (1 - m.alpha) * m.Y / m.wage)
    m.capital_market = em.ge(m.capital, m.alpha * m.Y / m.rent)
    m.year = em.MCP((m.zero_profit, m.Y), (m.labour_market, m.wage), (m.capital_market, m.rent))
    return m
