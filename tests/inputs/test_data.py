"""Tables as people save them, and one located message for each fault."""

import math

import openpyxl
import pyomo.environ as pyo
import pytest
from helpers import close

import equimod as em
from equimod.formats.tables import cells

PLANTS = "plant,capacity,cost\nSão Paulo,1234.5,1\nNA,3,0.25\n007,INF,EPS\n"
EXPECTED = {"São Paulo": (1234.5, 1), "NA": (3, 0.25), "007": (math.inf, 0)}


def read_plants(folder):
    data, m = em.Data(folder), em.Model()
    m.i = data.set("plants", "plant")
    m.capacity, m.cost = data.param("plants", "capacity", m.i), data.param("plants", "cost", m.i)
    return {i: (m.capacity[i].value, m.cost[i].value) for i in m.i}


VARIANTS = {
    "clean": PLANTS,
    "byte-order mark": PLANTS.encode("utf-8-sig"),
    "utf-16": PLANTS.encode("utf-16"),
    "utf-16 without a mark": PLANTS.encode("utf-16-be"),
    "windows": PLANTS.replace("\n", "\r\n").encode("cp1252"),
    "old mac": PLANTS.replace("\n", "\r"),
    "semicolons": PLANTS.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + PLANTS.replace(",", ";"),
    "tabs": PLANTS.replace(",", "\t"),
    "thousands": PLANTS.replace("1234.5", '"1,234.5"'),
    "continental thousands": PLANTS.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "spaced thousands": PLANTS.replace("1234", "1\u00a0234"),
    "title": "Plants, as of 2020\n\n" + PLANTS,
    "padded title": "Plants,,\n,,\n" + PLANTS,
    "blank rows and columns": PLANTS.replace("\n", ",,\n,,,,\n"),
    "first column empty": "," + PLANTS.replace("\n", "\n,"),
    "spaces": PLANTS.replace(",", " , "),
    "letter case": PLANTS.replace("plant,capacity", "PLANT,Capacity").replace("INF", "+inf"),
    "order": "cost,plant,note,capacity\nEPS,007,x,INF\n1,São Paulo,,1234.5\n0.25,NA,,3\n",
    "long": "plant,name,value\nSão Paulo,capacity,1234.5\nSão Paulo,cost,1\nNA,cost,0.25\nNA,capacity,3\n"
    "007,capacity,INF\n007,cost,0\n",
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_way_of_saving_gives_the_same_numbers(tables, variant):
    assert read_plants(tables(Plants=VARIANTS[variant])) == EXPECTED


@pytest.mark.parametrize(("file", "sheet"), [("plants", "Sheet1"), ("PLANTS", "2020"), ("inputs", "Plants")])
def test_a_sheet_in_place_of_a_file(tmp_path, file, sheet):
    book = openpyxl.Workbook()
    book.active.title = sheet
    for row in ["Plants"], [], ["plant", "capacity", "cost"], [2020, 1.234, 1], ["007", "INF", "0,25"]:
        book.active.append(row)
    book.create_sheet("Sheet2")
    book.save(tmp_path / f"{file}.xlsx")
    assert read_plants(tmp_path) == {"2020": (1.234, 1), "007": (math.inf, 0.25)}


@pytest.mark.parametrize(
    "text",
    [
        ",new-york,Chicago,DENVER\nbiloxi,2,2,3\nGUANGDONG,9,8,7\nHERMOSILLO,4,2,1.5\n",
        "Distances\nDENVER,plant,NEW-YORK,CHICAGO\n7,GUANGDONG,9,8\n1.5,HERMOSILLO,4,2\n3,BILOXI,2,2\n",
        "market,GUANGDONG,HERMOSILLO,BILOXI\nNEW-YORK,9,4,2\nCHICAGO,8,2,2\nDENVER,7,1.5,3\n",
        *(
            header + "".join(
                order.format(plant, market, distance)
                for plant, row in {"GUANGDONG": (9, 8, 7), "HERMOSILLO": (4, 2, 1.5), "BILOXI": (2, 2, 3)}.items()
                for market, distance in zip(("NEW-YORK", "CHICAGO", "DENVER"), row)
            )
            for header, order in [("distance,market,plant\n", "{2},{1},{0}\n"), ("from,to,miles\n", "{0},{1},{2}\n")]
        ),
    ],
)  # fmt: skip
def test_wide_and_long_layouts(tables, text):
    assert em.run("transport", tables(distance=text)).results["COUNTERFACTUAL"]["COST"] == close(20.56)


HEAD = "plant,capacity,cost\nGUANGDONG,4,1\n"
REST = "HERMOSILLO,3,1\nBILOXI,4,3\n"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"plants": "plant,capacty,cost\nA,1,1\n"},
            "distance.csv, line 2, column 1 (plant): 'GUANGDONG' is not a label",
        ),
        (
            {"plants": HEAD.replace("capacity", "capacty") + REST},
            "plants.csv, line 1: there is no column 'capacity'. Did",
        ),
        ({"plants": HEAD + "guangdong,3,1\n"}, "plants.csv, line 3, column 1 (plant): duplicate label"),
        ({"plants": HEAD + REST.replace("3,1", "lots,1")}, "plants.csv, line 3, column 2 (capacity): 'lots' is not a"),
        ({"plants": HEAD + REST.replace("3,1", "nan,1")}, "line 3, column 2 (capacity): 'nan' is not a number"),
        ({"plants": HEAD + REST.replace("3,1", ",1")}, "line 3, column 2 (capacity): the cell is empty"),
        ({"plants": HEAD + REST.replace("3,1", "3")}, "line 3, column 3 (cost): the cell is empty"),
        ({"plants": HEAD + REST.replace("3,1", '"1,234",1')}, "line 3, column 2 (capacity): '1,234' is ambiguous"),
        ({"plants": (HEAD + REST).replace(",", ";").replace("3;1", "1.234;1")}, "'1.234' is ambiguous"),
        ({"plants": HEAD + REST.replace("3,1", "3,5,1")}, "line 3, column 4: '1' is under no heading"),
        (
            {"plants": HEAD + REST.replace("3,1", "-3,1")},
            "column 2 (capacity): capacity[HERMOSILLO] must be at least 0",
        ),
        ({"plants": HEAD + REST.replace("3,1", "3,INF")}, "cost[HERMOSILLO] must be a finite number"),
        ({"plants": HEAD + ",3,1\n"}, "line 3, column 1 (plant): the cell is empty, and needs a label"),
        ({"plants": HEAD + '"HERMOSILLO,3,1\n' + REST}, "line 3: a quotation mark is opened and never closed"),
        ({"plants": HEAD + REST + "TULSA,1,1\n"}, "has the label 'TULSA'"),
        ({"plants": HEAD + REST + "Total,11,5\n"}, "line 5, column 1 (plant): 'Total' looks like a row of totals"),
        ({"plants": (HEAD + "Москва,1,1\n").encode("cp1251")}, "line 3: the text is not UTF-8"),
        ({"plants": ""}, "plants.csv: the table is empty"),
        ({"plants": "plant,capacity,cost\n"}, "a header, but no rows"),
        ({"plants": b"PK\x03\x04\x00\x00" + b"binary" * 9}, "not a text file"),
        ({"distance": ",NEW-YORK,CHICAGO,DENVR\nBILOXI,1,1,1\n"}, "line 1, column 4: 'DENVR' is not a label"),
        ({"counterfactual": "market,size\nCHICAGOO,4\n"}, "Did you mean 'CHICAGO'"),
        (
            {"market": "market,size\nCHICAGO,4\n"},
            "market.csv: the model reads no such table. Did you mean 'markets.csv'",
        ),
        ({"scalars": "name,value\nFF,4\n"}, "line 2, column 1 (name): the model has no scalar 'FF'. Did you mean 'F'"),
        ({"scalars": "name,value\nF,4\nf,5\n"}, "line 3, column 1 (name): duplicate label"),
        ({"scalars": "name,value,description\nF,4,5\n"}, "4,5 looks like one number split by a comma"),
        ({}, "holds no .csv or .xlsx table"),
    ],
)
def test_a_fault_gets_one_located_message(equimod, tables, files, message):
    result = equimod("run", "transport", "--data", tables(**files))
    assert message in result.stderr
    assert result.exit_code == 2
    assert result.stdout == ""
    assert result.stderr.count("\n") == 1


def test_a_missing_file(equimod, tmp_path):
    equimod("init", "transport", tmp_path)
    (tmp_path / "data" / "transport" / "markets.csv").unlink()
    result = equimod("run", tmp_path / "runners" / "transport.py")
    assert result.exit_code == 2
    assert "markets.csv is missing from" in result.stderr


def test_a_table_in_a_format_that_is_not_read_is_not_passed_over(tables):
    folder = tables(scalars="name,value\nF,80\n")
    (folder / "plants.xls").write_text(HEAD)
    with pytest.raises(em.DataError, match=r"plants\.xls: only \.csv"):
        em.run("transport", folder)


def test_a_table_beyond_the_limit(tables, monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 10)
    with pytest.raises(em.DataError, match="at most 10 cells"):
        read_plants(tables(plants=PLANTS))


@pytest.mark.parametrize(
    ("setting", "cost"),
    [
        ("f=0", 6),
        ("cost[guangdong]=0", 8.84),
        ("plants.cost(GUANGDONG)=0", 8.84),
        ("cost[*]=0", 3 * 0.36 + 2 * 0.36 + 0.27),
        ("distance[GUANGDONG, NEW-YORK]=0", 6.99),
    ],
)
def test_set_reaches_scalars_and_cells(as_json, setting, cost):
    assert as_json("run", "transport", "--set", setting)["results"]["COST"]["BENCHMARK"] == close(cost)


@pytest.mark.parametrize(
    ("model", "setting", "message"),
    [
        ("oligopoly", "etaa=2", "Did you mean 'eta'"),
        ("oligopoly", "c[firm9]=2", "no such cell. Did you mean 'c[firm"),
        ("oligopoly", "c=2", "no such cell"),
        ("oligopoly", "K[firm1]=-1", "K must be above 0"),
        ("monopoly", "SI=0.8", "SI must be above 1, not 0.8: with inelastic demand no monopoly price exists"),
        ("monopoly", "M=1,234", "ambiguous"),
    ],
)
def test_a_wrong_setting_never_runs_as_the_baseline(equimod, model, setting, message):
    result = equimod("run", model, "--set", setting)
    assert result.exit_code == 2
    assert result.stdout == ""
    assert message in result.stderr


def test_lists_tuples_defaults_and_three_dimensions(tables):
    folder = tables(
        years="year\n2020\n2021\n",
        links="from,to,limit\na,b,5\nb,a,\n",
        flow="from,to,2021,2020\na,b,1,2\nb,a,3,\n",
    )
    data, m = em.Data(folder), em.Model()
    m.t, m.links, m.own = data.set("years"), data.set("links", "from", "to"), pyo.Set(initialize=[2020, 2021])
    m.limit = data.param("links", "limit", m.links, default=9)
    assert m.limit.extract_values() == {("a", "b"): 5, ("b", "a"): 9}
    assert data.numbers("flow", m.links, m.t, default=0) == {
        ("a", "b", "2020"): 2, ("a", "b", "2021"): 1, ("b", "a", "2020"): 0, ("b", "a", "2021"): 3,
    }  # fmt: skip
    assert data.numbers("flow", m.links, m.own, default=0)["a", "b", 2021] == 1


@pytest.mark.parametrize("text", ["from,to,miles\n1,1,2\n1,2,1\n2,1,1\n2,2,1\n", "Miles\n,1,2\n1,2,1\n2,1,1\n"])
def test_a_row_of_values_that_are_also_labels_is_not_the_header(tables, text):
    data = em.Data(tables(towns="town\n1\n2\n", miles=text))
    towns = data.set("towns")
    assert data.numbers("miles", towns, towns) == {("1", "1"): 2, ("1", "2"): 1, ("2", "1"): 1, ("2", "2"): 1}


def test_the_corner_of_a_square_table_says_which_way_round_it_is(tables):
    folder = tables(plants="plant\nA\nB\n", markets="market\nA\nB\n", miles="market,A,B\nA,0,1\nB,100,0\n")
    data = em.Data(folder)
    assert data.numbers("miles", data.set("plants"), data.set("markets"))["A", "B"] == 100


def test_scalars_in_one_row_a_label_like_a_comment_and_a_closed_route(tables):
    folder = tables(scalars="eta,scale\n1.5,4000\n", firms="# our firms\nfirm,c,K,beta\n# 3,1,5,1\nb,2,5,1\n")
    m = em.run("oligopoly", folder).build()
    assert m.eta.value == 1.5
    assert m.scale.value == 4000
    assert list(m.i) == ["# 3", "b"]
    closed = em.run("transport", settings={"distance[BILOXI,DENVER]": "INF"}).results["BENCHMARK"]
    assert "X[BILOXI,DENVER]" not in closed
    assert closed["COST"] == close(11.85)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"scalars": "name,value,description\nscale,6,000.5\n"}, "split by a comma"),
        ({"firms": "firm;code;c;K;beta\n1.1;3.1;4.000;5;1\n"}, "ambiguous"),
    ],
)
def test_a_number_that_could_be_misread_is_refused(equimod, tables, files, message):
    assert message in equimod("run", "oligopoly", "--data", tables(**files)).stderr


def test_a_column_or_a_sheet_of_remarks_is_passed_over(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.title = "Read me"
    book.active.append(["Exported on Monday"])
    sheet = book.create_sheet("Sheet2")
    for row in ["town", "a", "b", "Remarks"], ["a", 0, 3, "checked"], ["b", 4, 0]:
        sheet.append(row)
    book.save(tmp_path / "miles.xlsx")
    (tmp_path / "towns.csv").write_text("town\na\nb\n")
    data = em.Data(tmp_path / "own", tmp_path)
    towns = data.set("towns")
    assert data.numbers("miles", towns, towns) == {("a", "a"): 0, ("a", "b"): 3, ("b", "a"): 4, ("b", "b"): 0}
    data.refuse_unused()
