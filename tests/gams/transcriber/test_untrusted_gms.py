"""What the transcriber refuses, and that no input makes it run anything, crash or hang."""

import random
import re

import pytest
from programs import MARKET, PROGRAMS

import equimod as em
from equimod.gams.transcriber import transcription

pytestmark = pytest.mark.filterwarnings("ignore:.*(left out|no solve)")
HEAD = "set i / a, b /; variable x(i), z; equation e; parameter p(i); model m / e /;\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("$model:m", "model outside"),
        ("execute 'echo vi e z > %emp.info%';", "Write that file with put or $echo"),
        ("sos1 variable b;", "a sos1 variable"),
        ("solve m using minlp min z;", "a nonlinear integer model"),
        ("$gdxin data", "there is no file 'data.gdx'"),
        ("$call gdxxrw ../a.xlsx par=p", "outside the model's folder"),
        ("$gdxin /etc/data.gdx", "outside the model's folder"),
        ("$libinclude rank", "$libinclude rank is not supported"),
        ("scalar a / %rate% /;", "--define rate=VALUE"),
        ("$onEmbeddedCode Python:", "embedded code"),
        ("embeddedCode Python:", "embedded code"),
        ("$phantom null", "$phantom is not supported"),
        ("x.stage(i) = 2;", ".stage"),
        ("p(i) = betareg(1, 2, 3);", "the function betareg is not supported"),
        ("p(i) = x(i);", "write x.l"),
        ("p('a') = p(i);", "i is not under control"),
        ("p(i) = sum(i, 1);", "under control already"),
        ("p('c') = 1;", "'c' of p is not in the set i"),
        ("set j / c /; p(j) = 1;", "j is not within"),
        ("p(i,i) = 1;", "has 1 indices"),
        ("parameter q(i) / a 1, A 2 /;", "the entry a twice"),
        ("e.. z =e= sum(i$x(i), 1);", "x is in a condition"),
        ("e.. floor(z) =e= 1;", "floor()"),
        ("solve m using nlp min z;", "e of m is never defined"),
        ("set big / 1*99999999999 /;", "at most 2,000,000"),
        ("set big / (1*2000).(1*2000) /;", "at most 2,000,000"),
        ("$if a==a " * 8000, "50 dollar options"),
        ("scalar a; option limrow = 0 a = 2;", "semicolon missing"),
        ("z.l = " + "(" * 5000 + "1" + ")" * 5000, "nested 50 deep"),
        ("z.l = 2" + "**2" * 5000, "nested 50 deep"),
        ("if(1, " * 500, "nested 12 deep"),
        ("* " + "x" * 100_000, "80,000"),
        ("$eval a __import__('os').getcwd()", "constant expression"),
    ],
    ids=lambda value: value[:30],
)
def test_a_refusal_has_the_file_the_line_and_the_cause(equimod, gms, tmp_path, text, message):
    result = equimod("transcribe", gms(HEAD + text), "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert not (tmp_path / "out").exists()
    assert re.fullmatch(rf"error: .*model.gms, line 2: .*{re.escape(message)}.*\n", result.stderr)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("table t(*,*)\n   a   b\nr  12345\n;", "line 3: the value 12345 .* under 2 headings"),
        ("table t(*,*)\n   a       b\nr      1\n;", "line 3: .* under 0 headings"),
        ("$label again\n$goto again", "500,000 lines"),
        ("$macro a a + a\nscalar b; b = a;", "expands to itself"),
        ("$macro a(x) x + a(x)\nscalar b; b = a(1);", "Does a use itself"),
        ("parameter p\n q;\n r(p) a text;", "line 3: r is not declared.*remove the semicolon"),
        ("$set a xx\n" + "$set a %a%%a%\n" * 40, "80,000 characters"),
    ],
    ids=lambda value: value[:30],
)
def test_ambiguous_or_endless_input(gms, text, message):
    with pytest.raises(em.DataError, match=message):
        em.run(gms(text))


@pytest.mark.parametrize(
    "text", ["$call touch {}", "execute 'touch {}';", "file f; put_utility f 'shell' / 'touch {}';"]
)
def test_no_program_is_ever_run(equimod, gms, tmp_path, text):
    result = equimod("run", gms(HEAD + text.format(tmp_path / "mark")))
    assert re.search("touch is left out, since equimod runs no other program", result.stderr)
    assert not (tmp_path / "mark").exists()


def test_all_that_is_not_supported_is_named_at_once(equimod, gms):
    lines = ["sos1 variable b;", "$phantom a", "loop(i, p(i) = betareg(1, 2, 3));", "embeddedCode Python:", "a = (1"]
    lines += ["endEmbeddedCode", "z.l = jobkill(1, 2); x.stage(i) = 2;", "sos1 variable c;"]
    error = equimod("run", gms(HEAD + "\n".join(lines))).stderr
    assert "6 constructs" in error
    assert "Also in line 9" in error
    for part in (
        "2: a sos1",
        "3: $phantom",
        "4: the function betareg",
        "5: embedded",
        "8: the function jobkill",
        ".stage",
    ):
        assert part in error


def test_a_file_that_a_command_should_have_made_is_not_read_stale(equimod, gms):
    gms("scalar a / 1 /;", "made.inc")
    assert "line 2: reading made.inc after" in equimod("run", gms("$call prepare > made.inc\n$include made.inc")).stderr
    assert equimod("run", gms("$call prepare > other.csv\n$include made.inc")).exit_code == 0


def test_a_program_writes_and_removes_nothing_outside_the_output_folder(equimod, gms, tmp_path):
    kept = gms("mine", "own/kept.txt")
    names = ["../up.txt", str(tmp_path / "whole.txt"), "kept.txt", "listing.lst", "a/same.txt", "b/same.txt", "con.txt"]
    text = "".join(f"file f{k} / '{name}' /; putclose f{k} '{k}';\n" for k, name in enumerate(names))
    path = gms(f"$call rm kept.txt\n$echo 7 > ../echo.txt\n{text}", "own/model.gms")
    before = set(tmp_path.rglob("*"))
    assert equimod("run", path).exit_code == 0
    assert set(tmp_path.rglob("*")) == before
    assert equimod("run", path, "--out", tmp_path / "out").exit_code == 0
    assert {each.parent for each in set(tmp_path.rglob("*")) - before - {tmp_path / "out"}} == {tmp_path / "out"}
    saved = "up.txt whole.txt kept.txt program_listing.lst same.txt b_same.txt _con.txt echo.txt".split()
    assert [(tmp_path / "out" / name).read_text() for name in saved] == [f"{k}\n" for k in range(8)]
    assert kept.read_text() == "mine"


def test_includes_are_found_as_on_windows(gms):
    gms("a = a + %1;", "Parts/Add.inc")
    gms("scalar a / 1 /;", "first.gms")
    study = em.run(gms("$include FIRST\n$batinclude 'parts\\add.inc' 2\n$batinclude parts/add.inc 3\ndisplay a;"))
    assert study.displays[0].values == {(): 6}


def test_an_include_stays_inside_the_folder_unless_allowed(equimod, gms, tmp_path):
    secret = gms("scalar a / 1 /;", "elsewhere/secret.inc")
    for name in "../elsewhere/secret.inc", secret, "../elsewhere/absent.inc":
        path = gms(f"$include {name}", "own/model.gms")
        assert "outside the model's folder" in equimod("run", path).stderr
    path = gms("$include ../elsewhere/secret.inc", "own/model.gms")
    assert equimod("transcribe", path, "--out", tmp_path / "out", "--allow-include", secret.parent).exit_code == 0


def test_a_link_does_not_lead_out_of_the_folder(equimod, gms):
    secret, path = gms("scalar a / 1 /;", "elsewhere/secret.inc"), gms("$include link.inc", "own/model.gms")
    try:
        (path.parent / "link.inc").symlink_to(secret)
    except OSError:
        pytest.skip("this system does not allow links")
    assert "outside the model's folder" in equimod("run", path).stderr


def test_a_cycle_of_includes_is_an_error(equimod, gms):
    gms("\n$include model.gms", "b.inc")
    assert "b.inc, line 2: the includes form a cycle" in equimod("run", gms("$include b.inc")).stderr


def test_mutated_programs_give_code_or_a_located_error(gms, monkeypatch):
    monkeypatch.setattr(transcription, "_laid_out", lambda code, path: compile(code, "code", "exec") and code)
    rng, texts = random.Random(0), [MARKET + "solve ship min z using lp;", *(text for text, _ in PROGRAMS.values())]
    words = [*re.findall(r"\w+|\S", "".join(texts)), *["\n", "\n$", "\n*", "\t", " ", "é", "²", "1e999"] * 30]
    outcomes = []
    for _ in range(1500):
        parts = re.findall(r"\w+|\s+|\S", rng.choice(texts))
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(parts))
            parts[at : at + rng.choice([0, 1, 1, 3])] = rng.choice([[], [rng.choice(words)], [rng.choice(parts)]])
        try:
            outcomes.append(bool(transcription.transcription(gms("".join(parts))).files))
        except em.DataError as error:
            assert re.match(r"(the program has .*\n)?.*model.gms(, line \d+: |: the file has no)", str(error)), "".join(
                parts
            )
            outcomes.append(False)
    assert 100 < sum(outcomes) < 1400
