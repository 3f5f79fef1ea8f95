"""Places where a GAMS program could give another result than its author expects, with no word of it."""

import math

import pytest

import equimod as em

SAVED = "set i /a,b/; positive variable v(i); v.up('a') = 5; v.l('b') = 2; execute_unload 'v.gdx', v;"


@pytest.mark.parametrize("from_disk", [False, True])
def test_loading_one_attribute_replaces_it_and_resets_the_others(gms, shown, tmp_path, from_disk):
    if from_disk:
        (tmp_path / "v.gdx").write_bytes(em.run(gms(SAVED)).written["v.gdx"])
    found = shown(
        ("set i /a,b/; positive variable v(i);" if from_disk else SAVED)
        + """parameter one(i), other(i), both(i);
        v.up(i) = 9; execute_load 'v.gdx', v.up; one(i) = v.up(i);
        v.up(i) = 9; execute_load 'v.gdx', v.l; other(i) = v.up(i);
        execute_load 'v.gdx', v.l, v.up; both(i) = v.l(i) + min(v.up(i), 10);
        display one, other, both;"""
    )
    assert found == {"one": {"a": 5, "b": math.inf}, "other": {"a": math.inf, "b": math.inf}, "both": {"a": 5, "b": 12}}


WIDER = """set wide /a,b,c,d/, i /a,b/, t /one/, own(i);
    parameter cost(t,wide) /one.a 1, one.c 3, one.d 4/, kept(t,i);
    variable x(wide), y(i); x.l(wide) = ord(wide); execute_unload 'w.gdx', cost, wide, x;"""


@pytest.mark.parametrize(
    ("loading", "name", "kept"),
    [
        ("execute_load 'w.gdx', kept=cost;", "cost", {("one", "a"): 1}),
        ("loop(i, execute_load 'w.gdx', kept=cost);", "cost", {("one", "a"): 1}),
        ("execute_load 'w.gdx', own=wide; kept(t,own) = 1;", "wide", {("one", "a"): 1, ("one", "b"): 1}),
        ("execute_load 'w.gdx', y=x; kept(t,i) = y.l(i);", "x", {("one", "a"): 1, ("one", "b"): 2}),
        ("execute_loadpoint 'w.gdx', y=x; kept(t,i) = y.l(i);", "x", {("one", "a"): 1, ("one", "b"): 2}),
    ],
)
def test_records_that_a_load_leaves_out_get_one_note(gms, loading, name, kept):
    study = em.run(gms(f"{WIDER} {loading} display kept;"))
    assert study.displays[-1].values == kept
    (note,) = [each for each in study.notes if "left out" in each]
    assert f"2 record(s) of {name} are left out" in note
    assert note.endswith("The first such label is 'c'")


def test_a_load_that_leaves_nothing_out_gets_no_such_note(gms):
    study = em.run(gms(f"{WIDER} execute_load 'w.gdx', cost, x;"))
    assert not [each for each in study.notes if "left out" in each]


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("execute_load 'v.gdx';", "execute_load with no symbols"),
        ("option strictSingleton = 0;", "strictSingleton=0"),
        ("scalar x; x = system.gamsrelease;", "a system attribute"),
    ],
)
def test_what_is_not_done_is_refused_by_name(gms, program, message):
    with pytest.raises(em.DataError, match=message):
        em.run(gms(program))


def test_a_number_worked_out_while_reading_gets_a_note(gms, equimod):
    result = equimod("run", gms("set i /a,b/;\n$eval N card(i)\nscalar n; n = %N%; display n;"))
    assert "worked out once, from i" in result.stderr


def test_statics_by_a_number_that_the_program_overwrites_gets_a_note(gms, equimod):
    program = """set s /1*2/; scalar k /1/; variable x, z; equation o; o.. z =e= sqr(x - k); model m /o/;
        loop(s, k = ord(s); solve m using nlp min z);"""
    assert "the program itself assigns to k" in equimod("statics", gms(program), "k").stderr


def test_columns_are_in_the_order_of_their_set(gms, equimod):
    program = "set i /a,b,c/, j /x,y/; parameter r(j,i); r('x','b') = 1; r('y','a') = 2; r('y','c') = 3; display r;"
    assert ["a", "b", "c"] in [line.split() for line in equimod("run", gms(program)).stdout.splitlines()]


def test_a_run_that_displays_missing_values_is_saved(gms, equimod, tmp_path):
    program = """set i /a,b/; acronym mon; parameter d(i) /a na, b mon/; scalar s /na/; display d, s;
        file f /o.txt/; put f 'done';"""
    assert equimod("run", gms(program), "--out", tmp_path / "out").exit_code == 0
    assert next((tmp_path / "out").rglob("o.txt")).read_text().strip() == "done"


def test_gdxdump_does_not_make_the_file_that_it_reads(gms, shown, tmp_path):
    (tmp_path / "w.gdx").write_bytes(em.run(gms("scalar p /3/; execute_unload 'w.gdx', p;")).written["w.gdx"])
    assert shown("scalar p;\n$call gdxdump w.gdx output=p.csv\n$gdxin w.gdx\n$load p\ndisplay p;") == {"p": 3}


def test_an_equation_whose_attributes_are_used_may_run_over_a_later_set(shown):
    program = """variable x(*), z; equation floor_(*), total; set s /a,b/; floor_(s).. x(s) =g= ord(s);
        total.. z =e= sum(s, 2*x(s)); model m /all/; solve m using lp min z; display floor_.m;"""
    assert shown(program) == {"floor_.M": {"a": 2, "b": 2}}
