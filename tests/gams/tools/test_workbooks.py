"""gdxxrw, xlimport and csv2gdx, by their manuals."""

import io
import itertools
import random
import warnings

import openpyxl
import pytest
import xlwt

import equimod as em
from equimod.formats.special_values import EPS, NA, UNDF
from equimod.gams.tools.commands import ToolCommand
from equimod.gams.tools.workspace import Workspace

pytestmark = pytest.mark.filterwarnings("ignore:.*(left out|no solve)")
TABLE = [[None, "ash", 2020], ["north", 1, 0], ["south", "Eps", 2.5]]


def save(path, rows, sheet="Data", top=0, left=0, merged=()):
    cells = [(top + r, left + c, x) for r, row in enumerate(rows) for c, x in enumerate(row) if x is not None]
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        page = book.add_sheet(sheet)
        for cell in cells:
            page.write(*cell)
    else:
        book = openpyxl.Workbook()
        page, book.active.title = book.active, sheet
        for row, column, x in cells:
            page.cell(row + 1, column + 1, x)
        for block in merged:
            page.merge_cells(block)
    book.save(path)


def converted(folder, command):
    files, parsed = Workspace(folder), ToolCommand.parse(command)
    parsed.carry_out(files)
    return {name: symbol.records for name, symbol in files.gdx(parsed.file_names(files)[1]).symbols.items()}


@pytest.mark.parametrize("ending", [".xlsx", ".xls"])
def test_any_table_comes_back_from_any_place(tmp_path, ending):
    rng = random.Random(ending)
    for _ in range(25):
        down, across, top, left = (rng.randint(0, 3) for _ in range(4))
        rows, columns = (list(itertools.product(*[["a", "b c", 7]] * n))[: rng.randint(1, 5)] for n in (down, across))
        values = {(*r, *c): rng.choice([None, 0, 1.5, -2e-9]) for r in rows for c in columns}
        grid = [[None] * down + [c[k] for c in columns] for k in range(across)]
        grid += [[*r, *(values[*r, *c] for c in columns)] for r in rows]
        save(tmp_path / f"b{ending}", [*grid, [], [], ["far"] * 9], top=top, left=left)
        area = f"{'ABCD'[left]}{top + 1}" + rng.choice(["", f":Z{top + len(grid)}"])
        found = converted(tmp_path, f"gdxxrw b{ending} par=p rng=data!{area} rdim={down} cdim = {across}")["p"]
        wanted = {tuple(map(str, labels)): x for labels, x in values.items() if x}
        assert found == (wanted or ({} if down + across else {(): 0}))


@pytest.mark.parametrize(
    ("rows", "options", "records"),
    [
        (TABLE, "par=p", {("north", "ash"): 1, ("south", "ash"): EPS, ("south", "2020"): 2.5}),
        (TABLE, "squeeze=n par=p rng=A1..C2", {("north", "ash"): 1, ("north", "2020"): 0}),
        (TABLE, "dset=p rng=B1 cdim=1", {("ash",): "", ("2020",): ""}),
        (TABLE, "set=p rng=Data!A1:C2 dim=2", {("north", "ash"): ""}),
        ([["a", "No"], ["b"]], "set=p rdim=1", {("a",): "No", ("b",): ""}),
        ([["a", "No"], ["b", "y"]], "set=p rdim=1 values=yn", {("b",): ""}),
        ([["a", 1], [], ["b", 2], [], [], ["c", 3]], "par=p rdim=1", {("a",): 1, ("b",): 2}),
        ([["a", 1], [], ["b", 2]], "se=0 par=p rdim=1", {("a",): 1}),
        ([["a", "NA"], ["b", "n.a."], ["c", "#DIV/0!"]], "par=p rdim=1", {("a",): NA, ("b",): UNDF, ("c",): UNDF}),
        ([["a", "x", 1], [None, "y", 2]], "par=p rdim=2 colmerge=1", {("a", "x"): 1, ("a", "y"): 2}),
        ([[None, None, None, "rdim"], ["par", "p", "A6", 1], [], [], [], ["a", 4]], "index=Data!A1", {("a",): 4}),
    ],
)
def test_the_options_of_reading(tmp_path, rows, options, records):
    save(tmp_path / "My Book.xlsx", rows)
    assert converted(tmp_path, f"""'=GDXXRW.exe i="my book.xlsx" o=b trace=3 {options} > log.txt';""")["p"] == records


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([["a", 1], ["A", 2]], "par=p rdim=1", "a comes a second time, at Data!B2"),
        ([["a", "=1+1"]], "par=p rdim=1", "the formula in Data!B1 has no stored value"),
        ([["a", "x", 1], [None, "y", 2]], "par=p rdim=2", "Data!C2 has a blank among its labels"),
        (TABLE, "par=p rng=Dta!", "no sheet 'Dta'. Did you mean 'Data'"),
        (TABLE, "par=p rng=Data", "For a whole sheet, write Data!"),
        (TABLE, "par=p rdmi=1", "Did you mean 'rdim'"),
        (TABLE, "par=p dim=1 rdim=1 cdim=1", "do not fit"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, rows, options, message):
    save(tmp_path / "b.xlsx", rows)
    with pytest.raises(em.DataError, match=message):
        converted(tmp_path, f"gdxxrw b.xlsx {options}")


def records_and_notes(folder, rows, options):
    save(folder / "b.xlsx", rows)
    with warnings.catch_warnings(record=True, action="always") as caught:
        records = converted(folder, f"gdxxrw b.xlsx {options}")["p"]
    return records, [str(each.message) for each in caught if each.category is UserWarning]


@pytest.mark.parametrize(
    ("rows", "options", "records", "note"),
    [
        ([[None, "x"], ["a", 1], [None, 3]], "", {("a", "x"): 1}, "a row has numbers but no label at Data!A3,"),
        ([[None, "x"], ["a", 1, 2]], "", {("a", "x"): 1}, "a column has numbers but no label at Data!C1,"),
        ([["a", 1], [None, "Eps"], ["b", 3]], "rdim=1", {("a",): 1, ("b",): 3}, "no label at Data!A2,"),
        ([["a", 1], [None, 2], [None, 3], ["b", 4]], "rdim=1", {("a",): 1}, "no label at Data!A2, Data!A3,"),
        ([["a", 1], [], [], [None, 2], [None, 3]], "rdim=1 rng=A1:B4", {("a",): 1}, "no label at Data!A4,"),
        ([["#REF!", 1], ["b", 2]], "rdim=1", {("#REF!",): 1, ("b",): 2}, "a row's label at Data!A1 (#REF!)"),
        ([["a", "#N/A"], [1, 2]], "cdim=1", {("a",): 1, ("#N/A",): 2}, "a column's label at Data!B1 (#N/A)"),
    ],
)
def test_a_label_that_is_blank_or_an_error_gets_a_note(tmp_path, rows, options, records, note):
    found, (message,) = records_and_notes(tmp_path, rows, f"par=p {options}")
    assert found == records
    assert message.startswith("b.xlsx, par=p: ")
    assert note in message


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([["a", 1], [None, "in tonnes"], ["b", 2], [None, 0]], "rdim=1"),
        ([["a", 1], [None, 2], ["b", 3]], "rdim=1 ignorerows=2"),
        ([["a", 1], [None, 2]], "rdim=1 rng=A1:B1"),
        ([[None, 2020], ["a", 1], [], [None, 2030], ["a", 2]], ""),
    ],
)
def test_what_is_no_part_of_a_table_gets_no_note(tmp_path, rows, options):
    assert records_and_notes(tmp_path, rows, f"par=p {options}")[1] == []


def test_merged_labels_and_a_defined_name(tmp_path):
    save(tmp_path / "b.xlsx", [["a", "x", 1], [None, "y", 2]], top=2, merged=["A3:A4"])
    book = openpyxl.load_workbook(tmp_path / "b.xlsx")
    book.defined_names["Flows"] = openpyxl.workbook.defined_name.DefinedName("Flows", attr_text="Data!$A$3:$C$4")
    book.save(tmp_path / "b.xlsx")
    assert converted(tmp_path, "gdxxrw b.xlsx cmerge=1 par=p rng=flows rdim=2")["p"] == {("a", "x"): 1, ("a", "y"): 2}


@pytest.mark.parametrize(
    "reading",
    [
        "$onecho > jobs.txt\n* a remark\npar=p rng=Data!A1\n$offecho\n$call gdxxrw b.xls @jobs.txt\n$gdxin b\n$load p",
        "$libinclude xlimport p b.xls Data!A1:C3",
        "execute 'gdxxrw b.xls par=p'; execute_load 'b.gdx', p;",
    ],
)
def test_a_workbook_becomes_csv_tables(gms, tmp_path, reading):
    save(tmp_path / "b.xls", TABLE)
    runner = em.transcribe(gms(f"set i / North, south /; parameter p(i,*);\n{reading}\ndisplay p;"), tmp_path / "out")
    (tmp_path / "b.xls").unlink()
    assert {path.suffix for path in (tmp_path / "out/data/model").rglob("*")} == {".csv"}
    assert em.run(runner).displays[0].values == {("North", "ash"): 1, ("south", "ash"): EPS, ("south", "2020"): 2.5}


def test_text_where_a_number_belongs_loads_only_under_onundf(shown, tmp_path):
    save(tmp_path / "b.xlsx", [["a", "n.a."]])
    text = "parameter p(*), n;\n$call gdxxrw b.xlsx par=p rdim=1\n$gdxin b\n$load p\nn = mapval(p('a')); display n;"
    with pytest.raises(em.DataError, match=r"line 4: p\(a\) is UNDF"):
        shown(text)
    assert shown("$onundf\n" + text) == {"n": 4}


def test_results_go_into_a_workbook_whose_other_cells_stay(gms, tmp_path):
    save(tmp_path / "r.xlsx", [[None, "v", "u"], ["2020", 9, 9], ["none", 9]], sheet="Form")
    before = (tmp_path / "r.xlsx").read_bytes()
    text = """set i / '=1+1', 2020 /, j / u, v /; parameter p(i,j) / '=1+1'.u 1, 2020.u eps, 2020.v inf /, back(i,j);
    variable x(j); x.l('v') = 3; execute_unload 'r.gdx', p, x;
    execute 'gdxxrw r.gdx o=r.xlsx par=p rng=New!B2 epsout=0 par=p rng=Form!A1 merge var=x.l rng=x! rdim=1';
    execute 'gdxxrw r.xlsx o=again par=back rng=New!B2'; execute_load 'again', back; display back;"""
    study = em.run(gms(text))
    book = openpyxl.load_workbook(io.BytesIO(study.written["r.xlsx"]))
    assert [row[1:] for row in book["New"].values][1:] == [(None, "u", "v"), ("=1+1", 1, None), ("2020", "Eps", "+Inf")]
    assert book["New"]["B3"].data_type == "s"
    assert list(book["Form"].values) == [(None, "v", "u"), ("2020", "+Inf", 0), ("none", 9, None)]
    assert list(book["x"].values) == [("v", 3)]
    assert (tmp_path / "r.xlsx").read_bytes() == before
    assert study.displays[0].values == {("=1+1", "u"): 1, ("2020", "u"): EPS, ("2020", "v"): float("inf")}


def test_an_xls_output_is_saved_as_xlsx(equimod, gms, tmp_path):
    path = gms("parameter p(*) / a 1 /;\n$libinclude xldump p old.xls Out!A1")
    assert "old.xls is saved as old.xlsx" in equimod("run", path, "--out", tmp_path / "out").stderr
    assert list(openpyxl.load_workbook(tmp_path / "out/old.xlsx")["Out"].values) == [("a",), (1,)]


def test_csv2gdx_reads_any_table_with_any_separator(tmp_path):
    rng = random.Random(3)
    for _ in range(40):
        (name, separator), width, count = (
            rng.choice([("comma", ","), ("SemiColon", ";"), ("tab", "\t")]),
            2,
            rng.randint(1, 3),
        )
        mark = "." if separator == "," else rng.choice(".,")
        rows = {labels: [rng.choice([0, 1.25, -3e-7]) for _ in range(count)] for labels in [("a", "x y"), ("b", "1")]}
        lines = [
            ["i", "j", *"uvw"[:count]],
            *([*k, *(str(x).replace(".", mark) for x in xs)] for k, xs in rows.items()),
        ]
        (tmp_path / "t.csv").write_text("\r\n".join(separator.join(line) for line in lines))
        options = f"fieldSep={name} decimalSep={'period' if mark == '.' else 'comma'} useHeader=y"
        found = converted(tmp_path, f"csv2gdx t.csv id=p index=1..{width} values=3..lastCol {options}")
        heads = [(head,) for head in "uvw"] if count > 1 else [()]
        assert found["p"] == {labels + head: x for labels, xs in rows.items() for head, x in zip(heads, xs) if x}
        assert list(found["dim1"]) == [("a",), ("b",)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,1\nA,2", "line 2 has a a second time"),
        ("a;1", "Is fieldSep right"),
        ("a,1\nb,2,5", "line 2 has more"),
        ("a,1\n,2", "line 2 has a blank among its labels"),
    ],
)
def test_csv2gdx_names_a_fault(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(em.DataError, match=message):
        converted(tmp_path, "csv2gdx t.csv id=p index=1 value=2")
