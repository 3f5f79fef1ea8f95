"""Firms that learn by trial and error end at the cartel's output, not at Cournot's."""

import numpy as np

import equimod as em


def run(study: em.Study) -> None:
    m, number = study.build(), study.data.number
    (a, b, c, d), n = map(em.value, (m.a, m.b, m.c, m.d)), len(m.i)

    def report(column: str, totals: dict[str, float]) -> None:
        study.results[column] = {"Q": totals, "P": {case: a - b * total for case, total in totals.items()}}

    def solved(problem: em.MCP, case: str) -> float:
        study.solve(problem, case)
        return em.value(m.Q)

    # A monopoly has one plant where the cartel has n. Perfect competition is price taking without end of firms.
    formulas = {
        "cartel": n * (a - c) / (2 * n * b + d),
        "cournot": n * (a - c) / ((n + 1) * b + d),
        "price taking": n * (a - c) / (n * b + d),
        "perfect competition": (a - c) / b,
        "monopoly": (a - c) / (2 * b + d),
    }
    totals = {case: solved(p, case) for case, p in zip(formulas, (m.cartel, m.cournot, m.competition))}
    m.d = 0
    totals["perfect competition"] = solved(m.competition, "perfect competition")
    m.d = d
    for i in list(m.i)[1:]:
        m.q[i].fix(0)
    totals["monopoly"] = solved(m.cournot, "monopoly")
    report("closed form", formulas)
    report("MCP", totals)

    seed, runs = (
        int(number("seed", at_least=0, whole=True)),
        int(number("replications", at_least=1, at_most=1e5, whole=True)),
    )
    paths = em.trial_and_error(
        lambda q: (a - b * q.sum(axis=0) - c - d * q / 2) * q,
        np.random.default_rng([seed, 1]).uniform(0, number("start", at_least=0), (n, runs)),
        step=number("step", above=0),
        irrationality=number("irrationality", at_least=0, at_most=1),
        periods=int(number("periods", at_least=2, whole=True)),
        seed=seed,
    )
    late = paths[len(paths) // 2 :].mean(axis=0)
    study.results["simulation"] = {
        "Q[learning]": late.mean(),
        "P[learning]": a - b * late.mean(),
        "sd of Q over runs": late.std(),
    }

    if axes := study.figure("path", f"{n} firms learn by trial and error", "period", "total output"):
        axes.plot(paths[:, 0], color="0.7", linewidth=0.7, label="one run")
        axes.plot(paths.mean(axis=1), "k", label=f"mean of {paths.shape[1]} runs")
        for colour, case in enumerate(["price taking", "cournot", "cartel"]):
            axes.axhline(formulas[case], color=f"C{colour}", linestyle="--", label=case, zorder=0)


if __name__ == "__main__":
    em.main(run)
