"""Sparse loops, kept equations and the quick reader give what the plain ways give, and are really taken."""

import random

import numpy as np
import pytest
from helpers import close

import equimod as em
from equimod import gams
from equimod.formats.tables import quick
from equimod.gams.transcriber import transcription
from equimod.gams.transcriber.writing import sparse_code

pytestmark = pytest.mark.filterwarnings("ignore:.*(left out|no solve)")


def random_program(rng):
    labels, free = ["a", "b", "c", "d"], ["i", "j", "k"]

    def entries(width, valued):
        keys = sorted({".".join(rng.choices(labels, k=width)) for _ in range(width + 1)})
        return ", ".join(key + f" {rng.choice([1, 2, -3, 'eps'])}" * valued for key in keys)

    def table(bound):
        name, width = rng.choice([("p", 2), ("q", 2), ("r", 3), ("w", 2)])
        return f"{name}({','.join(rng.choice([*bound * 3, repr('b'), bound[0] + '-1']) for _ in range(width))})"

    def term(bound, depth):
        if not depth:
            return rng.choice([table(bound)] * 4 + ["0", "2", f"1$s({rng.choice(bound)},{rng.choice(bound)})"])
        a, b = term(bound, depth - 1), term(bound, depth - 1)
        forms = [f"({a}) {sign} ({b})" for sign in ("+", "-", "*", "*", "$", "and", "or")]
        forms += [f"({a}) {sign} {rng.randint(-1, 1)}" for sign in (">", "<=", "<>", "=")] + [f"sqr({a})", f"not ({a})"]
        if spare := [name for name in [*free, "l"] if name not in bound]:
            inner = [*bound, spare[0]]
            over = rng.choice([spare[0], f"s({bound[0]},{spare[0]})", f"{spare[0]}$({term(inner, 0)})"])
            forms += [f"sum({over}, {term(inner, depth - 1)})"] * 4 + [f"max(-9, smax({over}, {term(inner, 0)}))"]
        return rng.choice(forms)

    lines = [f"set i / a*d /, sub(i) / a, c /; alias (i,j,k,l); set s(i,i) / {entries(2, False)} /; scalar n;"]
    lines += [
        f"parameter {name}({'i,' * (width - 1)}i) / {entries(width, True)} /;"
        for name, width in zip("pqrw", (2, 2, 3, 2))
    ]
    for _ in range(6):
        left, bound = rng.choice(
            [(text, ["i", "j"]) for text in ("w(i,j)", "p(j,i)", "s(i,j)", "w(s(i,j))", "q(i+1,j)", "r(i,'a',j)")]
            + [("w(sub,j)", ["sub", "j"]), ("w(i,i)", ["i"]), ("r(i,j,k)", free)]
        )
        condition = f"$({term(bound, 1)})" * (rng.random() < 0.4)
        lines.append(f"{left}{condition} {rng.choice(['=', '=', '$='])} 1 * ({term(bound, 2)}); display p, q, r, w, s;")
    return "\n".join([*lines, f"loop((i,j)$({term(['i', 'j'], 0)}), n = 2 * n + ord(i) - ord(j)); display n;"])


def test_sparse_loops_change_no_result(gms, monkeypatch, tmp_path):
    monkeypatch.setattr(transcription, "_laid_out", lambda code, path: code)
    rng, taken = random.Random(0), 0
    for count in range(120):
        path, found = gms(text := random_program(rng)), []
        for least in 0, 10**9:
            monkeypatch.setattr(sparse_code, "LEAST_CELLS", least)
            runner = em.transcribe(path, tmp_path / f"{count}_{least}")
            taken += runner.read_text().count("nonzero(")
            found.append([{k: x for k, x in display.values.items() if x != 0} for display in em.run(runner).displays])
        assert found[0] == found[1], text
    assert taken > 300


def test_work_goes_with_the_entries_and_not_with_the_domain(shown):
    """Ten thousand million cells, so that any plain loop would never end."""
    text = """set i / 1*320 /; alias (i,j,k,l); parameter v(i,j,k,l) / 1.2.3.4 2, 9.9.9.9 4 /, w(i,j,k,l), t(i,j,k), n;
    set on(i,j,k,l); variable x(i,j,k,l); equation e(i,j,k,l); w(i,j,k,l) = 3 * v(l,k,j,i) + v(i,j,k,l);
    w(i,j,k,l)$v(i,j,k,l) = 1 / v(i,j,k,l); on(i,j,k,l) = w(i,j,k,l) > 0.3; t(i,j,k) = sum(l, w(i,j,k,l));
    e(on(i,j,k,l)).. x(i,j,k,l) =e= t(i,j,k); model m / e /; solve m using cns;
    loop((i,j,k,l)$v(i,j,k,l), n = n + 10); n = n + sum((i,j,k,l), x.l(i,j,k,l)); display n;"""
    assert shown(text) == {"n": close(20 + 0.5 + 6)}


def compilations(study):
    return len({id(solution.instance.compiled) for solution in study.solutions})


LOOP = """set i / a, b /, case / 1*8 /; parameter t(i), r(case); scalar g / 1 /; variable x(i); equation e(i);
e(i).. x(i) =e= {}; model m / e /;
loop(case, g = ord(case) + 1; t('a') = {}; solve m using cns; r(case) = sum(i, x.l(i))); display r;"""


@pytest.mark.parametrize(
    ("right", "tax", "expected", "most"),
    [
        ("g + exp(t(i))$t(i)", "-g", lambda g: 2 * g + np.exp(-g), 2),
        ("g$(t(i) > 5)", "g", lambda g: g * (g > 5), 3),
        ("1 + t(i)", "g - 4", lambda g: g - 2, 5),
        ("1 + (g - 5) * (x(i) - 1) / 100", "g", lambda g: 2, 6),
        ("floor(t(i) / 2)", "g", lambda g: g // 2, 8),
        ("1 + x.l(i)", "g", lambda g: 2 * (g - 1), 8),
        ("card(t) + (t(i) = 3)", "g$(g < 5)", lambda g: 2 * (g < 5) + (g == 3), 5),
    ],
)
def test_a_loop_compiles_again_only_when_its_structure_changes(gms, right, tax, expected, most):
    study = em.run(gms(LOOP.format(right, tax)))
    assert [study.displays[0].values.get((str(g - 1),), 0) for g in range(2, 10)] == close(
        [expected(g) for g in range(2, 10)]
    )
    assert compilations(study) <= most


def test_a_coefficient_that_becomes_undefined_is_still_an_error(gms):
    with pytest.raises(em.ModelError, match=r"e\[a\]: it cannot be generated"):
        em.run(gms(LOOP.format("1 / (6 - g)", "1")))


def test_a_rule_that_reads_the_runners_own_variables_is_generated_at_every_solve():
    m, outer = gams.Model(), {"a": 1}
    m.x = gams.Variable()
    m.Equation(name="e")(lambda m: em.eq(m.x, outer["a"]))
    m.system = em.CNS(m.e)
    for outer["a"] in 1, 2, 3:
        em.solve(m.system)
        assert m.x.l == close(outer["a"])


def test_a_model_with_live_numbers_can_be_copied_and_exported(gms):
    m = em.run(gms(LOOP.format("g + t(i)", "g"))).models[0]
    copy = m.clone()
    copy.g = 100
    em.solve(copy.m)
    assert copy.x.l["b"] == close(100)
    assert m.x.l["b"] == close(9)
    assert em.solve(m.m.to_pyomo()).variables["x"].level.tolist() == close([18, 9])


COURNOT = """set i / a, b /; alias (i,j); parameter cost(i) / a 10, b 20 /, full(i); scalar choke / 120 /, tax / 2 /;
full(i) = cost(i) + tax * tax; positive variable q(i); equation foc(i); q.up('b') = choke;
foc(i).. full(i) =g= choke - 2 * sum(j, q(j)) - 2 * q(i); model m / foc.q /; solve m using mcp;"""


def test_statics_follow_a_number_through_the_calibration(equimod, as_json, gms):
    rows = as_json("statics", gms(COURNOT), "tax", "cost[a]")["rows"]
    found = {(row["variable"], row["parameter"]): row["derivative"] for row in rows}
    wanted = {("q[a]", "tax"): -2 / 3, ("q[b]", "tax"): -2 / 3, ("q[a]", "cost[a]"): -1 / 3, ("q[b]", "cost[a]"): 1 / 6}
    assert found == close(wanted)
    assert "there is a kink in q[a], q[b]" in equimod("statics", gms(COURNOT), "cost[b]", "--set", "cost[b]=63").stderr


@pytest.mark.parametrize("problem", [None, "m"])
def test_a_sweep_calibrates_each_case_and_compiles_only_a_few(gms, monkeypatch, problem):
    from equimod.instances import compiled

    made, record = [], compiled.record
    monkeypatch.setattr(compiled, "record", lambda *given: made.append(1) or record(*given))
    taxes = np.linspace(1, 4, 30)
    table = em.sweep(gms(COURNOT + "tax = 0; cost(i) = 0; q.fx(i) = 1;"), {"tax": taxes}, problem=problem)
    assert table.iloc[:, -2].tolist() == close(((120 - taxes**2) / 6).tolist())
    assert len(made) < 6


def test_the_quick_reader_reads_what_the_general_one_does(tables, monkeypatch):
    rng, quick_reads = random.Random(4), 0

    def read(folder):
        data = em.Data(folder)
        try:
            i = data.set("i")
            return data.sparse("p", i, gams.ANY if is_open else i)
        except em.DataError as error:
            return str(error)

    for _ in range(150):
        labels, is_open = [f"l{k}" for k in range(20)], rng.random() < 0.3
        rows = [[a, b, repr(round(rng.gauss(0, 99), 3))] for a in labels for b in labels if rng.random() < 0.7]
        odd = ["L3", "x", "", " l1", "NA", "Eps", "-inf", "nan", "1_0", "1e999", "1.234", "#", "1,5", '"l2"', "\u0661"]
        for _ in range(rng.randint(0, 1)):
            rng.choice(rows)[rng.randrange(3)] = rng.choice(odd)
        head = rng.choice(["i,i2,value", "i,label,value", "I,i2,Value", "value,i,i2", "a,b,c"])
        folder = tables(i="i\n" + "\n".join(labels), p="\n".join([head, *map(",".join, rows)]))
        monkeypatch.setattr(quick, "_LEAST_LINES", 10**9)
        slowly = read(folder)
        monkeypatch.setattr(quick, "_LEAST_LINES", 1)
        assert read(folder) == slowly
        quick_reads += head.startswith("i,i2") and not is_open and isinstance(slowly, dict)
    assert quick_reads > 10
