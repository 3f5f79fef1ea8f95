"""Bertrand prices after a merger, from observed prices and shares, as in PyBLP's compute_prices.

The data are ours. With plain logit demand, the same equilibrium is also stated as an MCP.
"""

import math
from typing import Any

import pyomo.environ as pyo

import equimod as em


def coefficients(data: em.Data) -> dict[str, dict[str, float]]:
    """As in PyBLP, the k-th characteristic's column of sigma multiplies the agents' column nodes<k>."""
    found: dict[str, dict[str, float]] = {}
    for name in filter(data.has, ("sigma", "pi")):
        table = data.columns(name, "characteristic")
        rows = [row.lower() for row in table.pop("characteristic")]
        for column, values in table.items():
            if name == "sigma" and column not in rows:
                raise em.DataError(f"sigma.csv: the column {column!r} is not among its characteristics")
            for row, value in zip(rows, values):
                found.setdefault(row, {})[f"nodes{rows.index(column)}" if name == "sigma" else column] = value
    return found


def build(data: em.Data) -> em.Model:
    m = em.Model("Merger")
    m.j = data.set("products", "market_ids", "product_ids")

    def numbers(column: str, absent: Any = None, **limits: Any) -> Any:
        if absent is not None and not data.has("products", column):
            return absent
        found = data.numbers("products", column, m.j, infinite=False, **limits)
        return [found[j] for j in m.j]

    table: dict[str, Any] = {"market_ids": [t for t, _ in m.j], "product_ids": [j for _, j in m.j]}
    for column in "firm_ids", "merger_ids", "nesting_ids":
        if data.has("products", column):
            table[column] = list(map(data.labels("products", column, m.j).get, m.j))
    tastes, agents = coefficients(data), None
    if data.has("agents"):
        agents = data.columns("agents", "market_ids")
        spelled = {t.lower(): t for t, _ in m.j}
        agents["market_ids"] = [spelled.get(t.lower(), t) for t in agents["market_ids"]]
    table |= {column: numbers(column) for column in ("prices", "shares", *tastes) if column != "1"}
    alpha, rho = data.number("price_coefficient", infinite=False), data.number("rho", at_least=0, below=1)

    m.markets = em.bertrand.from_table(table, alpha, rho=rho, agents=agents, coefficients=tastes)
    m.before = {"prices": table["prices"], "costs": numbers("costs", []) or m.markets.compute_costs()[:, 0].tolist()}
    m.after = {
        "firm_ids": table.get("merger_ids", table["firm_ids"]),
        "costs": numbers("merger_costs", m.before["costs"]),
        "taxes": numbers("taxes", [data.number("tax", above=-1)] * len(m.j), above=-1),
        "held": numbers("held", [0] * len(m.j), at_least=0, at_most=1, whole=True),
    }
    if not (agents or rho):
        state_logit(m, table, alpha)
    return m


def state_logit(m: em.Model, table: dict[str, Any], alpha: float) -> None:
    """In logit, each of an owner's products earns 1 / |alpha| after tax, plus its profit per consumer."""
    p0, s0, owner, cost, tax, held = (dict(zip(m.j, c)) for c in (table["prices"], table["shares"], *m.after.values()))
    in_market: dict[str, list[Any]] = {}
    owned: dict[tuple[str, str], list[Any]] = {}
    for j in m.j:
        in_market.setdefault(j[0], []).append(j)
        owned.setdefault((j[0], owner[j]), []).append(j)

    m.price = pyo.Var(m.j, initialize=p0, doc="price that consumers pay")
    for j in filter(held.get, m.j):
        m.price[j].fix()
    appeal = {j: s0[j] * pyo.exp(alpha * (m.price[j] - p0[j])) for j in m.j}
    margin = {j: m.price[j] / (1 + tax[j]) - cost[j] for j in m.j}
    m.total = pyo.Expression(
        list(in_market),
        rule=lambda m, t: 1 - math.fsum(s0[j] for j in in_market[t]) + sum(appeal[j] for j in in_market[t]),
    )
    m.profit = pyo.Expression(
        list(owned), rule=lambda m, t, f: sum(margin[j] * appeal[j] for j in owned[t, f]) / m.total[t]
    )

    @m.Equation(m.j, doc="first-order condition for a price")
    def pricing(m: em.Model, *j: str) -> em.Relation:
        return em.eq(margin[j], m.profit[j[0], owner[j]] - 1 / (alpha * (1 + tax[j])))

    m.logit = em.MCP((m.pricing, m.price))
