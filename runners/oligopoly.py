"""Cournot oligopoly against monopoly and competition (Kalvelagen)."""

import equimod as em


def run(study: em.Study) -> None:
    m = study.build()
    for problem in m.cournot, m.monopoly, m.competition:
        study.solve(problem)
        study.results[problem.name] = {"p": m.p, "q": m.q, "total": m.tq}
    study.bars("output", "Output by firm", "quantity", "q")


if __name__ == "__main__":
    em.main(run)
