"""Transcribed GAMS programs: statements over sparse data, loading, and a loop of solves."""

import csv
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from measuring import report, seconds

import equimod as em
from equimod.studies.running.scripts import load

REGIONS, GOODS, DENSITY = 100, 30, 0.01
Flows = dict[tuple[str, ...], float]

DECLARATIONS = """Parameter w(r,s,i,j), t(s,j); Set on(r,s,i,j); Scalar total;
Variable x(r,s,i,j); Equation e(r,s,i,j); e(r,s,i,j)$v(r,s,i,j).. x(r,s,i,j) =e= v(r,s,i,j);
display 'the runner starts here'; display w, t, on, total;
"""
STATEMENTS = {
    "w = 2 * v": "w(r,s,i,j) = 2 * v(r,s,i,j);",
    "w$v = 1 / v": "w(r,s,i,j)$v(r,s,i,j) = 1 / v(r,s,i,j);",
    "t = a sum over two indices": "t(s,j) = sum((r,i), v(r,s,i,j));",
    "a sum over all": "total = sum((r,s,i,j), v(r,s,i,j));",
    "on = yes$v": "on(r,s,i,j) = yes$v(r,s,i,j);",
}


def flows() -> Flows:
    """About 90,000 entries of nine million."""
    rng = np.random.default_rng(0)
    cells = np.argwhere(rng.random((REGIONS, REGIONS, GOODS, GOODS)) < DENSITY).tolist()
    return {(f"r{r}", f"r{s}", f"g{i}", f"g{j}"): round(rng.uniform(1, 9), 3) for r, s, i, j in cells}


def data_text(values: Flows) -> str:
    entries = "\n".join(f"{'.'.join(labels)} {value}" for labels, value in values.items())
    sets = f"Set r / r0*r{REGIONS - 1} /, i / g0*g{GOODS - 1} /; Alias (r,s), (i,j);"
    return f"{sets}\nParameter v(r,s,i,j) /\n{entries}\n/;\n"


def transcribed(text: str, folder: Path) -> Path:
    (folder / "model.gms").write_text(text)
    with warnings.catch_warnings(action="ignore"):
        return em.transcribe(folder / "model.gms", folder / "out")


class _Built:
    """Stands for a study, so that a runner's statements can be timed on a model that is already built."""

    def __init__(self, runner: Path) -> None:
        self.model = load(runner.parents[1] / "models" / runner.name, "build")(
            em.Data(runner.parents[1] / "data/model")
        )

    def build(self) -> Any:
        return self.model

    def display(self, *_: Any) -> None:
        pass


def _least(work: Callable[[Any], Any], fresh: Callable[[], Any]) -> float:
    """Each time on a fresh model, so that nothing is left sorted from the time before."""
    return min(seconds(lambda study=study: work(study)) for study in (fresh() for _ in range(3)))


def sparse_statements() -> None:
    values = flows()
    plain = min(seconds(lambda: {(r, s, i, j): 2 * x for (r, s, i, j), x in values.items()}) for _ in range(9))
    for name, statement in STATEMENTS.items():
        with tempfile.TemporaryDirectory() as folder:
            runner = transcribed(data_text(values) + DECLARATIONS + statement, Path(folder))
            ours = _least(load(runner, "run"), lambda runner=runner: _Built(runner))
        report(f"sparse {name}: ours / a dict comprehension", ours / plain, f"{ours * 1e3:.0f} ms", at_most=10)

    def rows_by_hand() -> None:
        m = pyo.ConcreteModel()
        m.x = pyo.Var(pyo.Any, dense=False)
        m.rows = {labels: em.eq(m.x[labels], value) for labels, value in values.items()}

    with tempfile.TemporaryDirectory() as folder:
        runner = transcribed(data_text(values) + DECLARATIONS, Path(folder))
        ours = _least(lambda study: study.model.e.refresh(), lambda: _Built(runner))
    detail = f"{ours:.2f} s, or {ours / plain:.0f} times the comprehension of numbers"
    report("sparse equation: ours / a dict comprehension of its rows", ours / seconds(rows_by_hand), detail, at_most=10)


def loading() -> None:
    values = flows()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours = seconds(lambda: em.run(transcribed(data_text(values), folder)))

        def with_csv() -> None:
            with (folder / "plain.csv").open("w", newline="") as file:
                csv.writer(file).writerows([*labels, value] for labels, value in values.items())
            with (folder / "plain.csv").open(newline="") as file:
                assert len({tuple(row[:-1]): float(row[-1]) for row in csv.reader(file)}) == len(values)

        work = "transcribe and load 90,000 entries: ours / csv out and in"
        report(work, ours / seconds(with_csv, 3), f"{ours:.2f} s", at_most=12)


SECTORS, SOLVES = 10, 500
LOOP = f"""Set i / 1*{SECTORS} /, case / 1*{SOLVES} /;
Parameter share(i), tax(i), rent(case); share(i) = 0.2 + 0.06 * ord(i);
Positive Variable y(i), p(i), r; Variable income;
Equation profit(i), market(i), capital, budget;
profit(i).. r ** (1 - share(i)) =g= p(i);
market(i).. y(i) =g= income / card(i) / (p(i) * (1 + tax(i)));
capital.. sum(i, 1 - share(i)) =g= sum(i, (1 - share(i)) * y(i) * p(i) / r);
budget.. income =e= sum(i, share(i) + (1 - share(i)) * r + tax(i) * p(i) * y(i));
Model economy / profit.y, market.p, capital.r, budget.income /;
y.l(i) = 1; p.l(i) = 1; r.l = 1; income.l = card(i);
loop(case, tax(i) = ord(case) / card(case) * ord(i) / card(i); solve economy using mcp; rent(case) = r.l);
"""


def loop_by_hand() -> float:
    """The same solves on an em.Model. Gives the last rent."""
    m, sectors = em.Model(), range(1, SECTORS + 1)
    share = {i: 0.2 + 0.06 * i for i in sectors}
    m.tax = pyo.Param(sectors, mutable=True, initialize=0)
    m.y, m.p = (pyo.Var(sectors, bounds=(0, None), initialize=1) for _ in range(2))
    m.r, m.income = pyo.Var(bounds=(0, None), initialize=1), pyo.Var(initialize=SECTORS)
    m.Equation(sectors, name="profit")(lambda m, i: em.ge(m.r ** (1 - share[i]), m.p[i]))
    m.Equation(sectors, name="market")(lambda m, i: em.ge(m.y[i], m.income / SECTORS / (m.p[i] * (1 + m.tax[i]))))
    demand = sum((1 - share[i]) * m.y[i] * m.p[i] / m.r for i in sectors)
    m.capital = em.ge(sum(1 - share[i] for i in sectors), demand)
    m.budget = em.eq(m.income, sum(share[i] + (1 - share[i]) * m.r + m.tax[i] * m.p[i] * m.y[i] for i in sectors))
    m.economy = em.MCP((m.profit, m.y), (m.market, m.p), (m.capital, m.r), (m.budget, m.income))
    for case in range(1, SOLVES + 1):
        m.tax.store_values({i: case / SOLVES * i / SECTORS for i in sectors})
        em.solve(m.economy)
    return float(m.r.value)


def solve_loop() -> None:
    with tempfile.TemporaryDirectory() as folder:
        runner = transcribed(LOOP, Path(folder))
        assert abs(em.run(runner).models[0].r.l - loop_by_hand()) < 1e-9
        ours, by_hand = seconds(lambda: em.run(runner), 5), seconds(loop_by_hand, 5)
    report(f"a loop of {SOLVES} solves: transcribed / em.Model", ours / by_hand, f"{ours:.2f} s", at_most=3)
