"""All pure Nash equilibria of a game of plant locations, in three cases (Markusen M4-4)."""

import itertools

import numpy as np

import equimod as em


def derive_payoffs(study: em.Study, m: em.Model, case: str) -> None:
    for r, c in itertools.product(m.R, m.C):
        plants = {"h": em.value(m.plants_h[r]), "f": em.value(m.plants_f[c])}
        for i, j in m.X:
            m.freight[i] = em.value(m.trade_cost[case]) * (plants[i] == 1)
            m.X[i, j].setub(None if plants[i] else 0)
        study.solve(m.cournot, f"{case}: {r} against {c}", listed=False)
        for i, payoff in ("h", m.PAYOFFH), ("f", m.PAYOFFF):
            fixed_cost = m.firm_cost[case] * min(plants[i], 1) + m.plant_cost[case] * plants[i]
            payoff[r, c] = em.value(m.earnings[i] - fixed_cost)


def run(study: em.Study) -> None:
    m = study.build()
    cells = list(itertools.product(m.R, m.C))
    for case in "CASE1", *m.cases:
        if case in m.cases:
            derive_payoffs(study, m, case)
        h, f = (np.reshape([payoff[cell].value for cell in cells], (len(m.R), -1)) for payoff in (m.PAYOFFH, m.PAYOFFF))
        game = em.pure_equilibria(h, f)
        rowmax, colmax = game.best_replies
        nash = rowmax & colmax
        tables = {"PAYOFFH": h, "PAYOFFF": f, "ROWMAX": rowmax, "COLMAX": colmax, "NASHEQ": nash}
        tables |= {"PROFHNE": h * nash, "PROFFNE": f * nash}
        labelled = {name: dict(zip(cells, table.ravel().tolist())) for name, table in tables.items()}
        study.display(**labelled, title=case + ", in which some best replies are tied" * game.degenerate)
        equilibria = [cell for cell in cells if labelled["NASHEQ"][cell]]
        study.results[case] = {
            "equilibria": len(equilibria),
            **{name: {cell: labelled[name][cell] for cell in equilibria} for name in ("PROFHNE", "PROFFNE")},
        }

    if axes := study.figure("equilibria", "Pure equilibria", "strategy of f", "strategy of h"):
        for k, (case, found) in enumerate(study.results.items()):
            spots = [(m.C.ord(c), m.R.ord(r)) for r, c in cells if f"PROFHNE[{r},{c}]" in found]
            axes.plot(*np.reshape(spots, (-1, 2)).T, "o", fillstyle="none", ms=14 + 9 * k, mew=2, label=case)
        axes.set_xticks(range(1, len(m.C) + 1), list(m.C))
        axes.set_yticks(range(1, len(m.R) + 1), list(m.R))
        axes.set(xlim=(0.5, len(m.C) + 0.5), ylim=(len(m.R) + 0.5, 0.5))
        axes.figure.legend(loc="outside right center", frameon=False, markerscale=0.4)


if __name__ == "__main__":
    em.main(run)
