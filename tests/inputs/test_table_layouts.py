"""Whatever a user puts in a table either counts, or gets a message."""

import itertools
import random

import openpyxl
import pytest

import equimod as em
from equimod.formats.tables import cells

pytestmark = pytest.mark.filterwarnings("ignore:.*no solve")

SAM = """set u / agr, man, lab /; alias (u, v); set act(u) / agr, man /;
parameter sam(u,v) / agr.man 5, man.agr 10, lab.agr 40, lab.man 65 /; display u, act, sam;"""
FLOWS = {"agr.man": 5, "man.agr": 10, "lab.agr": 40, "lab.man": 65}
FIRMS = "firm,c,K,beta\n"
THREE = ["a,10,5,1.2\n", "b,8,7,1.1\n", "c,7,4,0.9\n"]


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    path.parent.mkdir(exist_ok=True)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=2+3", "the formula =2+3 has no saved value"), ("#DIV/0!", "the cell holds the error #DIV/0!")],
)
def test_a_formula_with_no_value_or_an_error_is_no_blank(equimod, gms, tmp_path, cell, message):
    workbook(tmp_path / "d/sam.xlsx", [[None, "agr", "man"], ["agr", None, cell], ["man", 10]])
    workbook(tmp_path / "e/act.xlsx", [["u"], ["agr"], [cell]])
    cases = workbook(tmp_path / "cases.xlsx", [["scenario", "eta", "c[firm1]"], ["a", cell, 4]])
    assert f"line 2, column 3 (man): {message}" in equimod("run", gms(SAM), "--data", tmp_path / "d").stderr
    assert f"line 3, column 1 (u): {message}" in equimod("run", gms(SAM), "--data", tmp_path / "e").stderr
    assert f"line 2, column 2 (eta): {message}" in equimod("scenarios", "oligopoly", cases).stderr


@pytest.mark.parametrize(
    "text",
    [
        "v,u,value\nman,agr,5\nagr,man,10\nagr,lab,40\nman,lab,65\n",
        "value,V,account\n5,man,agr\n10,agr,man\n40,agr,lab\n65,man,lab\n",
        "u2,u,value\nman,agr,5\nagr,man,10\nagr,lab,40\nman,lab,65\n",
        "agr,man,5\nman,agr,10\nlab,agr,40\nlab,man,65\n",
        "v,agr,man,lab\nagr,,10,40\nman,5,,65\n",
        "v\\u,agr,man,lab\nagr,,10,40\nman,5,,65\n",
        "agr,man,lab\nagr,,5,\nman,10,,\nlab,40,65,\n",
        "agr,man,Total\nagr,,5,5\nman,10,,10\nlab,40,65,105\n",
        ",u,agr,man\n0,agr,,5\n1,man,10,\n0,lab,40,65\n",
        '"u","v","value"\n"1","agr","man",5\n"2","man","agr",10\n"3","lab","agr",40\n"4","lab","man",65\n',
        "agr,man\nagr,,5\nman,10\nlab,40,65\n",
        ",agr,man,Total\nagr,,5,5\nman,10,,10\nlab,40,65,105\nTotal,50,70,120\n",
        ",Summe,agr,man\nReceipts,120,50,70\nagr,5,,5\nman,10,10,\nlab,105,40,65\n",
        ',"u","v","value"\n1,agr,man,5\n2,man,agr,10\n3,lab,agr,40\n4,lab,man,65\n',
    ],
)
def test_a_square_table_is_never_transposed_or_shifted(shown, tables, text):
    assert shown(SAM, data=tables(sam=text))["sam"] == FLOWS


def test_a_header_that_may_lack_its_corner_is_refused(equimod, gms, tables):
    result = equimod("run", gms(SAM), "--data", tables(sam="agr,man,lab\nagr,,5\nman,10\nlab,40,65\n"))
    assert "'agr' is a label, and stands where the corner cell should" in result.stderr


def test_an_alias_says_which_set_a_column_has(shown, tables):
    program = "set i /a, b/, j /a, b/; alias (i, ii), (j, jj); parameter d(i,j) / a.a 1 /; display d;"
    assert shown(program, data=tables(d="jj,ii,value\na,b,7\n"))["d"] == {"b.a": 7}


@pytest.mark.parametrize("text", ["u,u2,value\nagr,man,5\n", "u,man\nagr,5\n"])
def test_a_table_as_version_1_headed_it_keeps_its_meaning(shown, tables, text):
    assert shown(SAM.replace("sam(u,v)", "sam(v,u)"), data=tables(sam=text))["sam"] == {"agr.man": 5}


def test_headings_that_settle_nothing_get_a_note_and_can_be_named(tables):
    data = em.Data(tables(towns="town\na\nb\n", miles="partner,town,value\na,b,3\n"))
    towns = data.set("towns")
    assert data.sparse("miles", towns, towns) == {("a", "b"): 3}
    assert "do not settle which column is which set" in data.refuse_unused()[0]
    assert data.sparse("miles", towns, towns, headings=["town", "partner"]) == {("b", "a"): 3}


@pytest.mark.parametrize(
    "text",
    [
        "agr\nman\n",
        "agr,Farms\nman,Factories\n",
        "agr,1\nman,1\nlab,0\n",
        "agr,1.00\nlab,0.00\nman,2\n",
        "agr,T\nlab,F\nman,T\n",
        "u,produces\nagr,TRUE\nlab,NA\nman,TRUE\n",
        "u,value\nagr,1\nman,2\nlab,0\n",
        "u,act\nagr,yes\nman,YES\nlab,no\n",
        "u,factor,act\nagr,,x\nman,,x\nlab,x,\n",
        "sector,produces\nagr,TRUE\nman,TRUE\nlab,FALSE\n",
        ",u\n0,agr\n1,man\n",
        '"","x"\n"1","agr"\n"2","man"\n',
    ],
)
def test_the_members_of_a_subset(shown, tables, text):
    assert list(shown(SAM, data=tables(act=text))["act"]) == ["agr", "man"]


@pytest.mark.parametrize(
    "text",
    [
        "agr\nman\nlab\n",
        "account\nagr\nman\nlab\n",
        "Accounts of 2020\nu\nagr\nman\nlab\n",
        "u,value\nagr,1\nman,1\ngov,0\nlab,1\n",
        ",u\n0,agr\n1,man\n2,lab\n",
    ],
)
def test_the_members_of_a_set(shown, tables, text):
    assert list(shown(SAM, data=tables(u=text))["u"]) == ["agr", "man", "lab"]


def test_a_list_that_no_other_table_explains(tables):
    data = em.Data(tables(t="2020\n2021\n", towns="Oslo\nBergen\n"))
    m = em.Model()
    m.t, m.towns = data.set("t"), data.set("towns")
    assert list(m.t) == ["2020", "2021"]
    assert list(m.towns) == ["Bergen"]
    (note,) = data.refuse_unused()
    assert "'Oslo' is read as the heading" in note


def test_pairs_as_a_matrix_of_flags(shown, tables):
    program = "set i /a, b/; alias (i, j); set arc(i,j) / a.a /; display arc;"
    assert list(shown(program, data=tables(arc=",a,b\na,0,1\nb,1,0\n"))["arc"]) == ["a.b", "b.a"]


def test_a_zero_in_a_column_that_the_model_reads_takes_no_member_away(tables):
    own = tables("own", supply="plant,value\na,1\nb,1\n")
    data = em.Data(own, tables(supply="plant,value\na,0\nb,1\n"))
    assert data.numbers("supply", data.set("supply")) == {"a": 0, "b": 1}


@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize("total", ["Total,25,16,3.2\n", "Industry,25,16,3.2\n", "Alle,25,16,1.07\n", "Итого,25,1,1\n"])
def test_a_row_of_totals_is_refused_wherever_it_stands(equimod, tables, total, place):
    text = FIRMS + "".join([*THREE[:place], total, *THREE[place:]])
    result = equimod("run", "oligopoly", "--data", tables(firms=text))
    assert f"line {place + 2}, column 1 (firm): '{total.split(',')[0]}' looks like a row of totals" in result.stderr


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("# no totals\n" + FIRMS + "".join(THREE) + "giant,25,16,3.2\n", 4),
        (FIRMS + "a,1,1,1\nb,1,1,1\nc,2,2,2\n", 3),
        (FIRMS + "".join(THREE) + "Total,9,6,1\n", 4),
    ],
)
def test_a_firm_that_only_resembles_totals_stays(tables, text, count):
    assert len(em.run("oligopoly", tables(firms=text)).models[0].i) == count


@pytest.mark.parametrize(
    ("rows", "label"),
    [
        ("a,10,13,1.2 b,8,24,1.1 East_Total,18,37,2.3 c,6,31,1 d,5,17,.9 West_Total,11,48,1.9", "East Total"),
        ("a,10,13,1.2 b,8,24,1.1 East,18,37,2.3 c,6,31,1 d,5,17,.9 West,11,48,1.9", "East"),
        ("a,10,13,1.2 b,8,24,1.1 c,6,31,1 All_firms,24,68,3.3 Average,8,22.67,1.1", "All firms"),
        ("a,10,13,1.2 b,8,24,1.1 c,6,31,1 Average,8,22.67,1.1", "Average"),
        ("a,10,5,1.2 b,8,5,1.1 c,6,5,1 Total_industry,8,15,1.1", "Total industry"),
        ("a,10,21.3,1.2 b,8,12.3,1.1 c,6,3.3,1 All,7.4,37.0,1.1", "All"),
    ],
)
def test_subtotals_averages_and_rounded_totals_are_refused(equimod, tables, rows, label):
    text = FIRMS + rows.replace(" ", "\n").replace("_", " ")
    assert f"'{label}' looks like a row of totals" in equimod("run", "oligopoly", "--data", tables(firms=text)).stderr


def test_a_column_of_yes_and_no_beside_parameters_is_only_unread(tables):
    study = em.run("oligopoly", tables(firms="firm,c,K,beta,member\na,5,5,1,yes\nb,6,5,1,no\n"))
    assert len(study.models[0].i) == 2
    assert "reads no column 'member'" in study.notes[0]


@pytest.mark.parametrize("text", ["0\n2020\n2021\n", ",year\n0,2020\n1,2021\n", '"","x"\n"1",2020\n"2",2021\n'])
def test_years_as_pandas_and_r_write_them(shown, tables, text):
    assert list(shown("set t / 2019 /; display t;", data=tables(t=text))["t"]) == ["2020", "2021"]


def test_a_list_and_a_table_that_both_lack_a_header(shown, tables):
    folder = tables(i="ID\nMT\nWY\n", w="ID,1\nMT,2\nWY,3\n")
    assert shown("set i /a/; parameter w(i) /a 1/; display w;", data=folder)["w"] == {"ID": 1, "MT": 2, "WY": 3}


@pytest.mark.parametrize("table", [{"act": "gov\nman\n"}, {"sam": "agx,man,5\nman,agr,10\n"}])
def test_a_first_line_that_may_be_a_misspelt_entry_gets_a_message(equimod, gms, tables, table):
    assert ".csv, line 1, column" in equimod("run", gms(SAM), "--data", tables(**table)).stderr


def test_subtotals_of_a_market_are_refused(equimod, tables):
    text = "market_ids,product_ids,firm_ids,prices,shares\nn,A,1,2,.21\nn,B,2,3,.13\nn,Total,3,2.4,.34\ns,A,1,2,.2\n"
    assert "'Total' looks like a row of totals" in equimod("run", "merger", "--data", tables(products=text)).stderr


def test_a_column_that_is_never_read_gets_a_note(equimod, tables):
    text = "firm,c,K,beta,subsidy,notes\na,10,5,1.2,3,new\nb,8,7,1.1,0,\n"
    result = equimod("run", "oligopoly", "--data", tables(firms=text))
    assert result.exit_code == 0
    assert result.stderr.endswith("line 1, column 5: the model reads no column 'subsidy', so it changes nothing.\n")


def test_row_numbers_are_passed_over_in_scalars_scenarios_and_columns(tables):
    folder = tables(scalars=",a,b\n0,1.5,2\n", agents="Unnamed: 0,market,weight\n0,n,0.5\n", nodes=",c\n1,5\n2,1\n")
    data = em.Data(folder)
    assert data.number("a") == 1.5
    assert data.columns("agents", "market") == {"market": ["n"], "weight": [0.5]}
    assert data.numbers("nodes", "c", data.set("nodes")) == {"1": 5, "2": 1}
    cases = tables("cases", cases=",scenario,eta\n0,elastic,1.5\n") / "cases.csv"
    assert list(em.scenarios("oligopoly", cases).studies) == ["baseline", "elastic"]


@pytest.mark.parametrize(
    ("label", "encoding"), [("Пермь", "cp1251"), ("ЗиЛ", "cp1251"), ("豊田", "shift_jis"), ("Łódź", "cp1250")]
)
def test_another_code_page_is_named_or_gets_a_message(equimod, tables, tmp_path, label, encoding):
    text = f"{FIRMS}{label},10,5,1.2\nb,8,5,1.1\n"
    program = tmp_path / "m.gms"
    program.write_bytes(f'set i / "{label}" /; display i;'.encode(encoding))
    for command in ["run", "oligopoly", "--data", tables(firms=text.encode(encoding))], ["run", program]:
        assert "--encoding" in equimod(*command).stderr
        named = equimod(*command, "--encoding", encoding)
        assert label in named.stdout
        assert "--encoding" not in named.stderr
    declared = tables("declared", firms=f"# encoding: {encoding}\n{text}".encode(encoding))
    assert label in em.run("oligopoly", declared).models[0].i


def test_the_limit_counts_cells(tables, monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 8)
    assert em.Data(tables(a='a;x\n\n"p;q";1,5\nr;2,5\ns;3,5\n')).columns("a", "a")["x"] == [1.5, 2.5, 3.5]
    with pytest.raises(em.DataError, match="at most 8 cells, and this has 10"):
        em.Data(tables(b="b,x\np,1\nq,3\nr,5\ns,7\n")).set("b")


# Random tables in every accepted layout


def random_labels(rng, stem):
    count = rng.randint(2, 4)
    return rng.choice(
        [[f"{stem}{k}" for k in range(count)], [str(k + 1) for k in range(count)], ["São", "NA", "007", "x y"][:count]]
    )


def long_rows(rng, names, values):
    rows = [[*names, rng.choice(["value", "amount"])], *([*index, x] for index, x in values.items())]
    order = rng.sample(range(len(rows[0])), len(rows[0]))
    return [[row[k] for k in order] for row in rows]


def wide_rows(rng, names, sets, values):
    across = rng.randrange(len(sets))
    down = [k for k in range(len(sets)) if k != across]
    rng.shuffle(down)
    columns = rng.sample(sets[across], len(sets[across]))
    is_usual = across == len(sets) - 1 and down == sorted(down)
    corner = rng.choice([[names[k] for k in down], *[[""] * len(down), []] * is_usual])
    rows = [[*corner, *columns]]
    for labels in itertools.product(*(sets[k] for k in down)):
        at = dict(zip(down, labels))
        cells = [values.get(tuple({**at, across: label}[k] for k in range(len(sets))), "") for label in columns]
        rows.append([*labels, *cells])
    if corner and rng.random() < 0.3:
        rows = [[*rows[0], "Total"], *([*row, round(sum(x or 0 for x in row[len(down) :]), 2)] for row in rows[1:])]
    return rows


def save(rng, folder, rows):
    body = rng.sample(rows[1:], len(rows) - 1)
    rows = [rows[0], *body]
    if len(rows[0]) == len(rows[1]) and all(rows[0]) and rng.random() < 0.3:
        first = rng.choice([0, 1])
        rows = [["", *rows[0]], *([k, *row] for k, row in enumerate(body, first))]
    rows = [["Flows in the base year"], []] * (rng.random() < 0.3) + rows
    if rng.random() < 0.15:
        return workbook(folder / "flow.xlsx", [[cell if cell != "" else None for cell in row] for row in rows])
    delimiter, mark = rng.choice([(",", "."), (";", ","), ("\t", ".")])
    lines = (delimiter.join(str(x).replace(".", mark) if isinstance(x, float) else str(x) for x in row) for row in rows)
    ending = rng.choice(["\n", "\r\n"])
    return (folder / "flow.csv").write_bytes(ending.join(lines).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))


def test_a_random_table_gives_its_numbers_or_a_located_error(tmp_path):
    refused, count = 0, 600
    for seed in range(count):
        rng, folder = random.Random(seed), tmp_path / str(seed)
        folder.mkdir()
        names = ["origin", "market", "good"][: rng.randint(1, 3)]
        sets = [random_labels(rng, name[0]) for name in names]
        for name, labels in zip(names, sets):
            (folder / f"{name}.csv").write_text("\n".join([name, *labels]), encoding="utf-8")
        every = list(itertools.product(*sets))
        chosen = rng.sample(every, rng.randint(max(len(every) // 2, 2), len(every)))
        values = {index: rng.choice([rng.randint(1, 3), rng.randint(1, 9999) / 100]) for index in chosen}
        save(rng, folder, long_rows(rng, names, values) if rng.random() < 0.5 else wide_rows(rng, names, sets, values))
        data = em.Data(folder)
        try:
            found = data.sparse("flow", *map(data.set, names))
        except em.DataError as error:
            assert "flow." in str(error), seed
            assert ", line " in str(error), seed
            refused += 1
        else:
            assert found == {index if len(index) > 1 else index[0]: x for index, x in values.items()}, seed
    assert refused < count / 20
