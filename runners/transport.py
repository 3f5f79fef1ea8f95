"""Least-cost shipments from plants to markets, then with a larger market (Markusen M4-5a)."""

import equimod as em


def run(study: em.Study) -> None:
    m = study.build()
    study.solve(m.MNLP, "benchmark")
    study.results["BENCHMARK"] = {"COST": m.COST, "X": m.X}

    if sizes := study.data.changes("counterfactual", "size", m.J, at_least=0):
        m.B.store_values(sizes)
        study.solve(m.MNLP, "with the market sizes of counterfactual.csv")
        study.results["COUNTERFACTUAL"] = {"COST": m.COST, "X": m.X}
    study.bars("flows", "Shipments from plant to market", "quantity", "X")


if __name__ == "__main__":
    em.main(run)
