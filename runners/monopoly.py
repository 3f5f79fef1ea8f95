"""Monopoly against competition, with and without a fixed cost (Markusen M4-1)."""

import equimod as em


def run(study: em.Study) -> None:
    m = study.build()

    def report(case: str, fixed_cost: float = 0) -> None:
        profit = (m.P - m.C) * m.X - fixed_cost
        study.results[case] = {
            "P": m.P,
            "X": m.X,
            "surplus": m.surplus,
            "profit": profit,
            "welfare": m.surplus + profit,
        }

    for problem, case in (m.PMAXNLP, "NLP"), (m.PMAXMCP1, "MCP"):
        study.solve(problem)
        report(case)

    for suffix, fixed_cost in ("", 0), ("_FC", m.FC):
        m.MK.unfix()
        study.solve(m.PMAXMCP2, "monopoly")
        report("MONO" + suffix, fixed_cost)
        m.MK.fix(0)  # which drops the markup rule
        study.solve(m.PMAXMCP2, "competition: the markup is fixed at 0")
        report("COMP" + suffix, fixed_cost)


if __name__ == "__main__":
    em.main(run)
