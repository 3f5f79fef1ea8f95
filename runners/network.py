"""A firm's most profitable shipments, as an NLP and as an MCP (Markusen M4-5b and M4-5c)."""

from typing import Any

import equimod as em


def start_from_optimum(m: em.Model, optimum: em.Solution) -> None:
    """The MCP, as the source pairs it, also has solutions in which goods arrive and D stays 0."""
    m.X.set_values(optimum.variables["X"].level.to_dict())
    m.D.set_values(optimum.variables["D"].level.to_dict())
    m.LAMBDA.set_values({i: max(-optimum.marginal(m.SUPPLY[i]), 0) for i in m.I})


def run(study: em.Study) -> None:
    m = study.build()
    start = study.data.number("start", at_least=0)
    cases = {"": m.B.extract_values()}
    if sizes := study.data.changes("counterfactual", "size", m.J, above=0):
        cases["_COUNTERFACTUAL"] = sizes

    optima: dict[str, Any] = {}
    for problem in m.MNLP, m.MMCP:
        for variable in *m.X.values(), *m.D.values():
            variable.value = start
        for case, sizes in cases.items():
            m.B.store_values(sizes)
            title = "with the market sizes of counterfactual.csv" if case else "benchmark"
            study.solve(problem, title)
            if problem is m.MNLP:
                optima[case] = study.solutions[-1]
            elif em.value(m.earnings) < optima[case].objective - 1e-6:
                start_from_optimum(m, optima[case])
                study.solve(problem, f"{title}, again from the NLP's answer: the last solution ships goods unsold")
            study.results[problem.type + case] = {"PROFIT": m.earnings, "D": m.D, "X": m.X}
    study.bars("flows", "Shipments from plant to market", "quantity", "X")


if __name__ == "__main__":
    em.main(run)
