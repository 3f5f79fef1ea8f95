"""What a run says that it changed, set beside its baseline, and data that come as DataFrames."""

import io
import pickle
import re
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
from helpers import close

import equimod as em

FIRMS = pd.DataFrame(
    {"firm": [f"firm{k}" for k in range(1, 6)], "c": [10, 8, 6, 4, 2], "K": 5, "beta": [1.2, 1.1, 1, 0.9, 0.8]}
)
DEAR = FIRMS.assign(c=[10, 8, 6, 4, 9])
AREA = "scalar a /2/, b /3/, c /0/; variable z; equation e; e.. z =e= a*b + c; model m /e.z/; solve m using mcp;"


def folder(tmp_path, **frames):
    (tmp_path / "mine").mkdir()
    for name, frame in frames.items():
        frame.to_csv(tmp_path / "mine" / f"{name}.csv", index=False)
    return tmp_path / "mine"


def changes(model, **options):
    return list(map(str, em.run(model, **options).changes))


def test_cells_and_labels_that_differ():
    firms = DEAR.replace("firm4", "new").iloc[::-1].replace("firm1", "FIRM1")
    found = changes("oligopoly", data={"firms": firms}, settings={"eta": 1.2, "K[firm2]": 5})
    assert found.pop(0) == "firms: order firm1, firm2, firm3, firm5 -> firm5, firm3, firm2, FIRM1"
    assert found[:4] == ["firms: added new", "firms: removed firm4", "c[firm5]: 2 -> 9", "eta: 1.1 -> 1.2"]
    assert sorted(found[4:6]) == ["c[firm4]: removed, was 4", "c[new]: added, 4"]
    assert len(found) == 10


def test_a_gams_table_in_another_layout(gms):
    program = gms("set i / a, b, c /; parameter d(i) / a 1, b 2 /; display d;")
    assert changes(program, data={"d": pd.Series({"b": 2, "c": 0.5}).rename_axis("i")}) == [
        "d[c]: 0 -> 0.5",
        "d[a]: 1 -> 0",
    ]


def test_many_changes_are_counted(equimod):
    printed = equimod("run", "transport", "--set", "distance[*,*]=7", "--set", "size[*]=1").stdout
    assert not re.search(r"and \d+ more", printed)
    many = pd.DataFrame({"firm": [f"f{k}" for k in range(30)], "c": 5, "K": 5, "beta": 1})
    assert re.search(r"and \d+ more: 30 in firms", repr(em.run("oligopoly", {"firms": many})))


def test_a_listing_with_changes_is_read_as_before_and_other_formats_keep_their_shape(equimod, as_json, tmp_path):
    printed = equimod("run", "oligopoly", "--set", "eta=1.1", "--set", "start=9").stdout
    assert printed.startswith("Inputs that differ from the model's own:\n  * start: 10 -> 9\n")
    (tmp_path / "ours.lst").write_text(printed)
    assert not em.read_listing(tmp_path / "ours.lst").unread
    assert em.compare(em.run("oligopoly"), tmp_path / "ours.lst")
    assert as_json("run", "oligopoly", "--set", "eta=1.2").keys() == as_json("run", "oligopoly").keys()
    assert "eta: 1.1 -> 1.2" in equimod("run", "oligopoly", "--set", "eta=1.2", "--format", "csv").stderr


def test_a_run_beside_its_baseline_and_the_same_from_saved_folders(equimod, tmp_path):
    """By bisection on Kalvelagen's market, the Cournot price goes from 18.301 to 18.943."""
    dear = folder(tmp_path, firms=DEAR)
    equimod("run", "oligopoly", "--out", tmp_path / "before")
    beside = equimod("run", "oligopoly", "--data", dear, "--vs-baseline", "--out", tmp_path / "after")
    for result in beside, equimod("diff", tmp_path / "before", tmp_path / "after"):
        assert "c[firm5]: 2 -> 9" in result.stdout
        assert re.search(r"p +18.301 +18.943 +0.64\d +3.508", result.stdout)
    assert (tmp_path / "after" / "inputs-changed.csv").read_text() == "input,before,after\nc[firm5],2.0,9.0\n"


def test_diff_takes_a_folder_of_an_earlier_release(equimod, tmp_path):
    """With ash at its capacity, birch acts as a monopolist. So a cost that is 4 higher raises the price by 2."""
    released = Path(__file__).parents[2] / "released_0_1"
    equimod("run", released / "runners/mills.py", "--set", "cost[birch]=24", "--out", tmp_path / "new")
    printed = equimod("diff", released / "saved", tmp_path / "new").stdout
    assert "cost[birch]: not set -> 24" in printed
    assert re.search(r"p +55.000 +57.000 +2.000", printed)


def test_what_diff_refuses(equimod, tmp_path):
    equimod("run", "oligopoly", "--out", tmp_path / "a")
    equimod("run", "solow", "--out", tmp_path / "b")
    assert "no result in common" in equimod("diff", tmp_path / "a", tmp_path / "b").stderr
    assert "not a saved run" in equimod("diff", tmp_path / "a", tmp_path).stderr
    (tmp_path / "a" / "results.csv").write_text(",cournot\np,1\n")
    assert "was edited" in equimod("diff", tmp_path / "a", tmp_path / "a").stderr


def test_a_setting_does_what_a_row_of_a_table_of_changes_does():
    for name in "counterfactual.tariff[food]", "tariff[food]":
        assert em.run("open_economy", settings={name: 0.3}).results["TARIFF"]["tariff[food]"] == 0.3
    swept = em.sweep("open_economy", {"counterfactual.tariff[food]": [0.1, 0.2]})
    assert swept["TARIFF: tariff[food]"].tolist() == [0.1, 0.2]


def test_a_setting_adds_a_route_or_an_optional_column():
    tables = {
        "towns": pd.DataFrame({"town": ["a", "b"], "x": [1, 2]}),
        "km": pd.DataFrame({"from": ["a", "b"], "to": ["b", "a"], "value": 4}),
    }
    data = em.Data(tables, settings={"km[a,a]": 1, "room[b]": 5, "towns.x[b]": 7})
    towns = data.set("towns", "town")
    routes = data.domain("km", towns, towns, headings=("from", "to"))
    assert data.numbers("km", routes) == {("a", "a"): 1, ("a", "b"): 4, ("b", "a"): 4}
    assert data.has("towns", "room")
    assert data.numbers("towns", "room", towns, default=9) == {"a": 9, "b": 5}
    assert data.columns("towns", "town")["x"] == [1, 7]


@pytest.mark.parametrize(
    "frame", [DEAR, DEAR.set_index("firm"), DEAR.sample(frac=1, random_state=0)], ids=["plain", "indexed", "shuffled"]
)
def test_dataframes_in_place_of_a_folder(frame):
    assert em.run("oligopoly", {"firms": frame}).results["cournot"]["p"] == close(18.943, 1e-3)


def test_dataframes_reach_the_workers_of_a_sweep_and_are_named_in_an_error():
    table = em.sweep("oligopoly", {"eta": [1.1] * 5}, data={"firms": DEAR}, problem="cournot", processes=2)
    assert table["p"].tolist() == close([18.943] * 5, 1e-3)
    with pytest.raises(em.DataError, match="the DataFrame 'frims': the model reads no such table"):
        em.run("oligopoly", {"frims": DEAR})


def test_a_pickled_solution_keeps_its_figures_and_can_be_a_start():
    m = em.Model()
    m.x = pyo.Var(["a"], initialize=-1)
    m.Equation(["a"], name="square")(lambda m, i: em.eq(m.x[i] ** 2, 9))
    problem = em.MCP((m.square, m.x))
    back = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(em.solve(problem)))))
    assert back.variables["x"].level["a"] == close(-3)
    assert back.marginal(m.square["a"]) == close(-3)
    m.x["a"].value = 1
    assert em.solve(problem, start=back).variables["x"].level["a"] == close(-3)


def test_pickled_studies(gms):
    for study in em.run("oligopoly", {"firms": DEAR}, plots=True), em.run(gms(AREA), settings={"a": 5}):
        back = pickle.loads(pickle.dumps(study))
        assert repr(back) == repr(study)
        assert em.compare(back, study)


def parts(found):
    return found.decompose().frame()["part"].droplevel(["column", "row"]).to_dict()


def test_shapleys_parts_of_a_product(gms, tmp_path):
    """a adds 3 * (3 + 7) / 2, and b adds 4 * (2 + 5) / 2."""
    folder(tmp_path, scalars=pd.DataFrame({"name": ["a", "b"], "value": [5, 7]}))
    (tmp_path / "cases.csv").write_text("scenario,a,b,c,data,description\nset,5,7,1,,all three\nswapped,,,1,mine,\n")
    found = em.scenarios(gms(AREA), tmp_path / "cases.csv")
    assert parts(found) == close(
        {(case, name): x for case in ("set", "swapped") for name, x in zip("abc", [15, 14, 1])}
    )
    assert re.search(r"set +all three +a: 2 -> 5", repr(found))


def test_a_combination_that_does_not_solve_is_named(gms, equimod, tmp_path):
    program = gms(
        "scalar a /2/, b /1/; variable z; z.l = 1; equation e; e.. sqr(z) =e= a - b; model m /e.z/; solve m using mcp;"
    )
    (tmp_path / "cases.csv").write_text("scenario,a,b\nboth,9,5\n")
    result = equimod("scenarios", program, tmp_path / "cases.csv", "--decompose")
    assert result.exit_code == 1
    assert "with only b changed, it fails" in result.stderr


def test_the_path_of_solows_model_in_closed_form(equimod):
    """With full depreciation, a saving rate 1.5 times as high raises log output by a (1 - a^t) / (1 - a) log 1.5."""
    tables = [em.run("solow", settings={"depreciation": 1, "saving": saving}).results.frame() for saving in (0.2, 0.3)]
    assert tables[0].loc["output", "2025"] == close(250**0.3 * 100**0.7)
    ratios = (tables[1] / tables[0]).loc["output"].tolist()
    assert ratios == close([1.5 ** (0.3 * (1 - 0.3**t) / 0.7) for t in range(20)])
    printed = equimod("run", "solow", "--set", "saving=0.3", "--vs-baseline").stdout
    assert printed.count("----") == 1
    assert re.search(r"consumption +changed, % +-12.500 ", printed)


def test_the_repeated_solves_of_a_gams_loop_share_one_table(gms, equimod):
    program = gms(AREA.replace("solve m using mcp;", "set t / 1*5 /; loop(t, solve m using mcp; b = b + 1);"))
    printed = equimod("run", program, "--set", "c=6", "--vs-baseline").stdout
    assert re.search(r"z +changed, % +100.000 +75.000 +60.000 +50.000 +42.857", printed)


def test_a_closed_route_is_a_change():
    found = changes("transport", settings={"distance[GUANGDONG,NEW-YORK]": "INF"})
    assert found == ["distance[GUANGDONG,NEW-YORK]: removed, was 9"]


def test_a_new_order_of_labels_is_an_input(gms, tmp_path):
    """The first year's a * ord(t) goes from 2 * 1 to 5 * 3, and each part is its mean over both orders."""
    program = gms("set t / y1*y3 /; scalar a /2/; parameter r(t); r(t) = a * ord(t); display r;")
    turned = folder(
        tmp_path, t=pd.DataFrame({"t": ["y3", "y2", "y1"]}), scalars=pd.DataFrame({"name": ["a"], "value": [5]})
    )
    assert changes(program, data=turned) == ["t: order y1, y2, y3 -> y3, y2, y1", "a: 2 -> 5"]
    (tmp_path / "cases.csv").write_text(f"scenario,data\nturned,{turned}\n")
    parts = em.scenarios(program, tmp_path / "cases.csv").decompose().tidy().rows
    assert {each[3]: each[4] for each in parts if each[2] == "r[y1]"} == close({"order of t": 7, "a": 6})


def test_a_label_in_another_letter_case_is_one_row(equimod, tmp_path):
    mine = folder(tmp_path, firms=FIRMS.replace("firm1", "FIRM1"))
    printed = equimod("run", "oligopoly", "--data", mine, "--vs-baseline").stdout
    assert re.search(r"q\[firm1\] +36.933 +36.933 +0.000", printed)
    assert "FIRM1" not in printed


def test_a_displayed_number_that_falls_to_zero(equimod, gms):
    program = gms("set i / a, b /; parameter d(i) / a 1, b 2 /; display d;")
    assert re.search(
        r"d\[a\] +1.000 +0.000 +-1.000 +-100", equimod("run", program, "--set", "d[a]=0", "--vs-baseline").stdout
    )


def test_statics_of_a_large_display_by_a_cell_that_the_table_leaves_out(equimod, gms):
    program = gms(
        "set i / a, b /; parameter d(i) / a 0.01 /; scalar y, z; y = 1e8 + 100*d('a'); z = 7*d('b') + 1; display y,z;"
    )
    printed = equimod("statics", program, "d[a]", "d[b]").stdout
    assert re.search(r"y +(100\.00|99\.99)\d +0.000", printed)
    assert re.search(r"z +0.000 +7.000", printed)


def test_a_summary_counts_a_displayed_zero_and_says_where_a_result_is_absent(equimod, gms):
    program = gms("set i / a, b /; scalar t /0/; parameter d(i); d(i) = max(ord(i) - t, 0); display d;")
    assert re.search(r"d\[b\] +0.750 ", equimod("sweep", program, "--grid", "t=0,1,2,3", "--summary").stdout)
    closed = equimod("sweep", "transport", "--grid", "distance[GUANGDONG,NEW-YORK]=9,INF,10", "--summary").stdout
    assert "[GUANGDONG,NEW-YORK] (in 2 of 3 solved cases)" in closed


def test_statics_by_a_number_that_is_zero(equimod, gms):
    """A new tax raises the whole of its base."""
    program = gms("""scalar tax /0/; parameter r(*); variable q; equation e; e.. q =e= 20000 - tax; model m /e.q/;
    solve m using mcp; r('share') = q.l/1e6; r('revenue') = tax*q.l; display r;""")
    table = pd.read_csv(io.StringIO(equimod("statics", program, "tax", "--format", "csv").stdout), index_col="variable")
    assert table["derivative"].to_dict() == pytest.approx({"q": -1, "r[share]": -1e-6, "r[revenue]": 20000}, rel=1e-5)


def test_statics_tells_a_smooth_peak_from_a_kink(equimod, gms):
    program = gms(
        "scalar t /0/, loss, kink, tiny; loss = t*t/2; kink = abs(t); tiny = t + 1e-15; display loss, kink, tiny;"
    )
    table = pd.read_csv(io.StringIO(equimod("statics", program, "t", "--format", "csv").stdout), index_col="variable")
    assert table.at["loss", "derivative"] == 0
    assert pd.isna(table.at["kink", "derivative"])
    assert pd.isna(table.at["tiny", "elasticity"])


def test_diff_reads_a_blank_of_a_display_as_zero(equimod, gms, tmp_path):
    program = gms("set i / a, b /; parameter d(i) / a 4, b 2 /; display d;")
    equimod("run", program, "--out", tmp_path / "before")
    equimod("run", program, "--set", "d[a]=0", "--out", tmp_path / "after")
    assert re.search(r"d\[a\] +4.000 +0.000 +-4.000", equimod("diff", tmp_path / "before", tmp_path / "after").stdout)


def test_solves_and_displays_that_may_be_paired_wrongly_are_named(equimod, gms):
    program = gms("""set t / 1*3 /; scalar start / 1 /, y; variable p; equation e; e.. p =e= y; model m / e.p /;
    loop(t$(ord(t) >= start), y = ord(t); solve m using mcp; display y;);""")
    printed = equimod("run", program, "--set", "start=2", "--vs-baseline").stdout
    assert "changed has 2 solves and baseline has 3" in printed
    assert "only the last display of y is compared" in printed


def test_a_report_shows_the_estimates_of_both_runs(equimod, gms, tmp_path):
    gms("name,value\na,2\n", "data/fit/scalars.csv")
    runner = "def run(study):\n    study.display(estimate=study.data.number('a') / 16)\n"
    runner += "    study.results['r'] = {'x': 1}\n"
    equimod("run", gms(runner, "runners/fit.py"), "--set", "a=6", "--vs-baseline", "--out", tmp_path / "out")
    assert re.search(r"estimate.*?0\.125.*?0\.375", (tmp_path / "out/report.html").read_text(encoding="utf-8"))


def test_statics_beside_a_kink_and_with_a_step_that_does_not_show(equimod, gms):
    program = gms("scalar t / 8.333 /, fee / 0 /, q, n; q = max(5 - 0.6*t, 0); n = sqrt(4e8 + fee); display q, n;")
    assert re.search(r"q +-0.600", equimod("statics", program, "t").stdout)
    assert "moves nothing beyond rounding" in equimod("statics", program, "fee").stderr
