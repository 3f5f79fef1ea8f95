"""Put files. The layouts and the figures are those of the examples in chapter 15 of GAMS's User's Guide."""

import pytest

import equimod as em

pytestmark = pytest.mark.filterwarnings("ignore:.*(left out|no solve)")
HEAD = "set i places / a Ash town, b /, j(i) / b /; parameter p(i) / a 123.4567, b -0.0001234567 /; file f; put f;\n"


@pytest.mark.parametrize(
    ("statements", "lines"),
    [
        ("loop(i, put i.tl, p(i) /);", ["a" + " " * 11 + "      123.46", "b" + " " * 11 + "        0.00"]),
        ("put i.ts /; loop(i, put i.te(i), j(i):4 /);", ["places", "Ash town  NO", "b YES"]),
        ("f.tf = 0; loop(i, put '[' i.te(i) ']');", ["[Ash town][]"]),
        ("put 'ab':>4 'cd':<>6 'efgh':2 p('a'):<8:1 '|' p('a'):0:0;", ["  ab  cd  ef123.5   |123"]),
        ("put p('a'):5:3, ' ', 123456789:7, ' ', 123456789:3, (2/4):5, 2*p('a'):4:0;", ["123.5 1.23E+8 *** 0.50 247"]),
        ("f.nr = 0; f.nd = 3; put (-p('b')) /; f.nd = 8; f.nw = 10; put p('a');", ["1.2345670E-4", "1.23457E+2"]),
        ("f.nw = 5; put eps, inf, na;", ["  EPS +INF   NA"]),
        ("put 'abcdef' @3 'X' #3 @2 'y'; put @f.cc 'z' / @f.cc 'w';", ["abXdef", "", " yz", "  w"]),
        ("f.pc = 5; f.nd = 1; loop(i, put i.tl, @40 'x', p(i) /);", ['"a","x",123.5', '"b","x",0.0']),
        ("f.pc = 6; put 'a', 1; f.case = 1; put 'b';", ['"a"\t1.00\t"B"']),
        ("f.ps = 3; puttl 'T' system.page:2 /; put '1' / '2' / '3' /;", ["T 1", "1", "2", "T 2", "3"]),
        ("f.pw = 8; put 'a long line';", ["a lo****"]),
        ("putclose 'old'; put 'new' /; putclose; f.ap = 1; put 'more';", ["new", "more"]),
        ("put$(p('a') > 1) 'yes' //; put$0 'no';", ["yes", ""]),
        ('$set n 7\n$onput\n%n% "q" it\'s\n$offput\n$onputs\n%n%\n$offput', ['%n% "q" it\'s', "7"]),
    ],
)
def test_a_layout(gms, statements, lines):
    assert em.run(gms(HEAD + statements)).written["f.put"].decode().split("\n") == [*lines, ""]


def test_files_and_gdx_files_can_be_named_as_the_program_runs(gms):
    text = """loop(i, put_utility 'ren' / 'r_' i.tl:0 '.txt'; put p(i):0:0;
    put_utility 'gdxout' / i.tl; execute_unload p);"""
    written = em.run(gms(HEAD + text)).written
    assert written["r_a.txt"] == b"123\n"
    assert written["r_b.txt"] == b"0\n"
    assert {"a.gdx", "b.gdx"} < set(written)


def test_a_put_file_can_hold_the_options_of_a_later_command(shown):
    text = """file t / 'jobs.txt' /; putclose t 'par=p rdim=1'; parameter q(i); execute_unload 'a', p;
    execute 'gdxxrw a.gdx @jobs.txt'; execute 'gdxxrw a.xlsx o=b @jobs.txt'; execute_load 'b', q=p; display q;"""
    assert shown(HEAD + text) == {"q": {"a": 123.4567, "b": -0.0001234567}}


def test_appending_leaves_the_users_file_alone(gms):
    own = gms("first\n", "log.txt")
    assert em.run(gms("file f / log.txt /; f.ap = 1; put f 'second';")).written == {"log.txt": b"first\nsecond\n"}
    assert own.read_text() == "first\n"


def test_a_half_goes_away_from_zero(gms):
    """As in the put files that come with McCarl's guide, where 7.555 is 7.56 and three times it is 22.67."""
    study = em.run(gms("file f /o.txt/; put f 7.555:6:2, (3*7.555):6:2, 0.125:6:2, 2.5:6:0, (-2.5):6:0 /;"))
    assert study.written["o.txt"].split() == [b"7.56", b"22.67", b"0.13", b"3", b"-3"]
