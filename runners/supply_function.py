"""A Cournot firm's supply function by collocation, and the price by the number of firms (CompEcon)."""

import numpy as np

import equimod as em


def run(study: em.Study) -> None:
    m = study.build()
    study.solve(m.collocation)
    prices = np.linspace(m.S.lower, m.S.upper, int(study.data.number("points", at_least=2, at_most=1e5, whole=True)))
    supply, demand, errors = m.S.at(prices), prices ** -em.value(m.eta), m.S.errors(m.residual, prices)

    firms = m.firms.extract_values()
    for count in firms.values():
        if not count * supply[0] <= demand[0] or not count * supply[-1] >= demand[-1]:
            raise em.DataError(
                f"with {count:g} firms the price is outside the interval [{m.S.lower:g}, {m.S.upper:g}], where supply "
                "is not known. Change the scalars 'lower' and 'upper'."
            )
    m.coefficient.fix()
    study.solve(m.market)
    shown = np.linspace(m.S.lower, m.S.upper, 4)
    study.results["cournot"] = {
        "S": {f"{price:g}": quantity for price, quantity in zip(shown, m.S.at(shown))},
        "largest residual": np.abs(errors).max(),
        "P": m.P,
    }

    if axes := study.figure("supply_function", "A firm's effective supply", "quantity", "price"):
        axes.plot(supply, prices, label="supply of one firm")
        axes.plot(demand, prices, label="demand")
        axes.set_xlim(0, 4 * supply.max())
    if axes := study.figure(
        "residual", "The residual, between the nodes", "price", "marginal revenue less marginal cost"
    ):
        axes.plot(prices, errors, label="residual")
        axes.plot(m.S.nodes, 0 * m.S.nodes, "k.", label="nodes")
    if axes := study.figure("industry", "Industry supply and demand", "quantity", "price"):
        for count in firms.values():
            axes.plot(count * supply, prices, label=f"{count:g} firm" + "s" * (count != 1))
        axes.plot(demand, prices, "k", label="demand")
    if axes := study.figure("price", "The equilibrium price by industry size", "number of firms", "price"):
        axes.plot(*zip(*sorted((count, m.P[n].value) for n, count in firms.items())), "o-")


if __name__ == "__main__":
    em.main(run)
