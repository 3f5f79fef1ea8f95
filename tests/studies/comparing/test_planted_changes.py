"""The verdict in both directions: a real change never passes, and a solver's inexactness is never a different model.

Each model has one solution. A listing comes from the model with one change, and the levels of the two runs, at full
precision, say whether that change shows in what is printed.
"""

import random
import re

import numpy as np
import pytest

import equimod as em

DATA = """set i / i1*i{count} /; parameter c(i), k(i), w(i);
c(i) = 10 + 7*abs(sin(ord(i) + {seed})); k(i) = 20 + 9*abs(cos(3*ord(i))); w(i) = 1 + abs(sin(5*ord(i)));
"""
MODELS = {
    "lp": """positive variable x(i); variable z; equation cost, need, room(i); x.up(i) = {bound}*k(i);
        cost.. z =e= sum(i, c(i)*x(i)) {sign} {term}*3*x('i1'); need.. sum(i, w(i)*x(i)) =g= {factor}*20*card(i);
        room(i).. x(i) =l= 26; x.lo('i1') = 5; model m / all /; solve m using lp minimizing z;""",
    "nlp": """variable x(i), z; equation joy, purse; x.lo(i) = 0.1; x.l(i) = 1; x.up('i1') = {bound}*15;
        joy.. z =e= sum(i, c(i)*log(x(i))) {sign} {term}*0.3*x('i1');
        purse.. sum(i, w(i)*x(i)) =l= {factor}*28*card(i); model m / all /; solve m using nlp maximizing z;""",
    "mcp": """positive variable x(i); variable p; equation foc(i), demand; x.up(i) = {bound}*k(i);
        foc(i).. c(i) + w(i)*x(i) {sign} {term}*2$(ord(i) = 1) =g= p;
        demand.. p =e= {factor}*150*(sum(i, x(i))/card(i) + 1)**(-0.33);
        model m / foc.x, demand.p /; solve m using mcp;""",
}
AS_WRITTEN = {"factor": 1, "sign": "+", "bound": 1, "term": 1}
CHANGES = [{"factor": 1.001}, {"sign": "-"}, {"bound": 0.9}, {"term": 0}]
SIZES = [4, 150]


def program(gms, kind, count, name, **change):
    return gms(DATA.format(count=count, seed=count) + MODELS[kind].format(**AS_WRITTEN | change), name)


def all_levels(study):
    return np.concatenate([block.values[:, 1] for block in study.solutions[0].variables.blocks])


@pytest.mark.parametrize("count", SIZES)
@pytest.mark.parametrize("kind", MODELS)
def test_a_change_in_the_model_never_passes(equimod, gms, kind, count):
    ours = em.run(program(gms, kind, count, "ours.gms"))
    for change in CHANGES:
        other = program(gms, kind, count, "other.gms", **change)
        assert np.abs(all_levels(em.run(other)) - all_levels(ours)).max() > 0.002, change
        assert not em.compare(ours, gms(equimod("run", other).stdout, "theirs.lst")), change


@pytest.mark.parametrize("count", SIZES)
@pytest.mark.parametrize("kind", MODELS)
def test_a_changed_digit_never_passes(equimod, gms, kind, count):
    """The last digit but one, since a figure on the edge of its rounding may be printed either way."""
    path = program(gms, kind, count, "ours.gms")
    text, ours = equimod("run", path).stdout, em.run(path)
    for number in random.Random(count).sample(list(re.finditer(r"(?<= )-?\d+\.\d{3,4}(?=\s)", text)), 6):
        at = number.end() - 2
        changed = text[:at] + str((int(text[at]) + 1) % 10) + text[at + 1 :]
        assert not em.compare(ours, gms(changed, "theirs.lst")), text[number.start() - 60 : number.end()]


@pytest.mark.parametrize("count", SIZES)
@pytest.mark.parametrize("kind", MODELS)
def test_a_ninth_digit_passes_and_a_seventh_is_no_other_model(equimod, gms, kind, count):
    ours = em.run(program(gms, kind, count, "ours.gms"))
    for factor, must_pass in (1 + 1e-10 if kind == "lp" else 1 + 1e-8, True), (1 + 1e-6, False):
        listing = equimod("run", program(gms, kind, count, "other.gms", factor=factor)).stdout
        comparison = em.compare(ours, gms(listing, "theirs.lst"))
        assert comparison or not must_pass
        assert not comparison.different_model
