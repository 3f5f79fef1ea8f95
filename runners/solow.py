"""Solow's growth model, solved year by year."""

import equimod as em


def run(study: em.Study) -> None:
    m = study.build()
    for year in m.years:
        m.A = em.value(m.productivity[year])
        study.solve(m.year, year, listed=False)
        study.results[year] = {
            "output": m.Y,
            "consumption": (1 - m.saving) * m.Y,
            "capital": m.capital,
            "wage": m.wage,
            "rent": m.rent,
        }
        m.capital = em.value((1 - m.depreciation) * m.capital + m.saving * m.Y)
        m.labour = em.value((1 + m.labour_growth) * m.labour)
    study.results.periods = list(m.years)

    if axes := study.figure("growth", "Output and consumption", "year"):
        for name in "output", "consumption":
            axes.plot(list(study.results), [figures[name] for figures in study.results.values()], label=name)
        axes.set_xticks(list(study.results)[::5])


if __name__ == "__main__":
    em.main(run)
