"""Oligopoly with free entry, and the gain from a larger economy (Markusen M4-2)."""

import equimod as em


def run(study: em.Study) -> None:
    m = study.build()
    figures = {"M": m.M, "N": m.N, "P": m.P, "X": m.X, "MK": m.MK, "average cost": m.C + m.FC / m.X}
    if em.value(m.SI) > 1:  # otherwise consumer surplus is infinite
        figures["welfare per head"] = m.P * m.N * m.X / (m.SI - 1) / m.M

    study.solve(m.FREEENT, "benchmark")
    study.results["BENCHMARK"] = figures

    m.M = em.value(m.M) * study.data.number("growth", above=0)
    study.solve(m.FREEENT, "a larger economy")
    study.results["LARGER"] = figures


if __name__ == "__main__":
    em.main(run)
