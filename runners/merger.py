"""Bertrand prices before and after a merger, under logit, nested or random-coefficient demand (PyBLP)."""

import numpy as np

import equimod as em


def run(study: em.Study) -> None:
    m = study.build()
    if not np.allclose(m.before["costs"], m.markets.compute_costs()[:, 0], rtol=1e-3):
        study.notes.append(
            "at the given costs the observed prices are no equilibrium, so they would change without any merger. "
            "Leave out the column 'costs' to recover them, and put changed ones in 'merger_costs'"
        )
    prices = m.markets.compute_prices(**m.after)[:, 0]
    after = {"prices": prices, **{name: m.after[name] for name in ("firm_ids", "costs", "taxes")}}
    for case, terms in ("before", m.before), ("after", after):
        products, markets = m.markets.outcome(**terms)
        study.results[case] = {**products, "cost": dict(zip(m.j, terms["costs"])), **markets}

    if m.component("logit") is not None:
        study.solve(m.logit)
        if not np.allclose([m.price[j].value for j in m.j], prices, rtol=1e-7):
            raise em.EquimodError("the MCP and the zeta-markup iteration have found different prices")

    if axes := study.figure("price_changes", "Price changes", "change in price, %"):
        change = 100 * (prices / m.before["prices"] - 1)
        shown = np.sort(np.argsort(-np.abs(change))[:25])
        axes.bar_label(axes.barh([", ".join(m.j.at(k + 1)) for k in shown.tolist()], change[shown]), fmt=" %.1f")
        axes.set_ylabel("market, product" + " (the 25 largest changes)" * (len(change) > len(shown)))
        axes.margins(x=0.1)
        axes.invert_yaxis()


if __name__ == "__main__":
    em.main(run)
