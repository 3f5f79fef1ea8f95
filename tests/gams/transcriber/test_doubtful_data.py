"""Data that GAMS reads otherwise than they may have been meant. The numbers are GAMS's, and a note says so."""

import pytest

import equimod as em

TABLE = "set i /a,b/, j /x,y/; table d(i,j)\n$ondelim\n$include d.csv\n$offdelim\n; display d;"
OPEN_TABLE = TABLE.replace("d(i,j)", "d(i,*)")
LIST = "parameter d(*) /\n$ondelim\n$include d.csv\n$offdelim\n/; display d;"


@pytest.fixture
def read(gms, recwarn):
    """Run a program beside a file d.csv, and give the values of d and the notes on its data."""

    def run(program, csv):
        gms(csv, "d.csv")
        result = em.run(gms(program))
        values = {".".join(labels): x for labels, x in result.displays[-1].values.items() if x}
        return values, [str(each.message) for each in recwarn if "no solve" not in str(each.message)]

    return run


@pytest.mark.parametrize(
    ("program", "csv", "values", "note"),
    [
        (TABLE, "i\tx\ty\na\t\t2\nb\t3\t4", {"a.x": 2, "b.x": 3, "b.y": 4}, "line 2: this row of d has values for 1"),
        (TABLE, "x,y\na,1,\nb,3,", {"a.y": 1, "b.y": 3}, "line 1: the heading 'x' of d stands over"),
        (TABLE, "X,y\na,1", {"a.y": 1}, "line 1: the heading 'X' of d stands over"),
        (OPEN_TABLE, "x,y\na,1,", {"a.y": 1}, "line 1: the heading 'x' of d stands over"),
        (TABLE, "i,x,y\na,1 2,\nb,3 4", {"a.x": 1, "a.y": 2, "b.x": 3, "b.y": 4}, "line 2: the blank after 1 parts"),
        (LIST, "2020,\n2021,5\n2022,\n2023,7", {"2020": 2021, "5": 2022, "2023": 7}, "line 1: d(2020) has no value"),
    ],
)
def test_delimited_values_that_may_have_shifted_get_one_note(read, program, csv, values, note):
    found, notes = read(program, csv)
    assert found == values
    assert len(notes) == 1
    assert f"d.csv, {note}" in notes[0]


@pytest.mark.parametrize(
    ("program", "csv"),
    [
        (TABLE, "i\tx\ty\na\t1\t2\nb"),
        (TABLE, ",x,y\na, ,2\nb, 3"),
        (TABLE, "dummy,x,y\na,1,2,\nb,,4,"),
        (TABLE, "x,x,y\na,1,2"),
        (OPEN_TABLE, "i,x,y,\na,1,2,"),
        (LIST, "2020,1\n2021 5\n2022, 3,"),
    ],
)
def test_plain_delimited_data_get_no_note(read, program, csv):
    assert read(program, csv)[1] == []


@pytest.mark.parametrize(
    "load",
    [
        "$call csv2gdx d.csv id=d index=1 values=2..lastCol useHeader=y\n$gdxin d.gdx\n$load d\n",
        "$call csv2gdx d.csv id=d index=1 values=2..lastCol useHeader=y\nexecute_load 'd.gdx', d;",
    ],
)
def test_records_outside_the_domain_are_counted_in_a_note(read, load):
    program = f"set i /a,b/, j /x,y/; parameter d(i,j);\n{load} display d;"
    assert read(program, "i,x,y\na,1,2") == ({"a.x": 1, "a.y": 2}, [])
    values, (note,) = read(program, "i,x,y,z\na,1,2,3\nc,4,5,6")
    assert values == {"a.x": 1, "a.y": 2}
    assert "loading d from d.gdx leaves out 4 of its 6 records" in note
    assert "the label 'c' is not in the set i" in note


def test_a_variable_that_loses_records_gets_one_note_for_all_its_attributes(read, gms, tmp_path):
    saved = "set i /a,b/; variable v(i); v.l(i) = 1; v.m('b') = 2; execute_unload 'v.gdx', v;"
    (tmp_path / "v.gdx").write_bytes(em.run(gms(saved)).written["v.gdx"])
    values, (note,) = read("set i /a/; variable v(i);\n$gdxin v.gdx\n$load v\ndisplay v.l;", "")
    assert values == {"a": 1}
    assert "leaves out 1 of its 2 records" in note
