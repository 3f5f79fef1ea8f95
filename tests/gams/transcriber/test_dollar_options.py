"""Dollar options and other small parts of the language, with values from GAMS's User's Guide."""

import pytest

import equimod as em

TENTH = "$if not '%10'=='' x = x + %10;\n"


@pytest.mark.parametrize(
    ("program", "expected"),
    [
        ("$set a 3\n$set b 'pier' set a '7' $set c 1\nx = %a% + %c%;", 8),
        ("$batinclude tenth.inc a b\n$batinclude tenth.inc a b c d e f g h i 9", 9),
        ("$setenv RATE 25\n$if setenv RATE x = %sysenv.RATE%;\n$dropenv RATE\n$if setenv RATE x = 1;", 25),
        ("$if not setenv PATH x = 1;", 1),
        ("table t(*,*)\n       a\nstools 2\ntables 9;\nx = t('tables', 'a');", 9),
        ("x = errorf(-10) / 7.619853024e-24;", 1),
    ],
    ids=["options on one line", "tenth argument", "environment", "hidden environment", "a row of tables", "errorf"],
)
def test_value(gms, program, expected):
    gms(TENTH, "tenth.inc")
    study = em.run(gms(f"scalar x / 0 /;\n{program}\ndisplay x;"))
    assert study.displays[0].values[()] == pytest.approx(expected)
