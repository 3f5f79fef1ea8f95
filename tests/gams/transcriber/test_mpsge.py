"""MPSGE in .gms files, against closed forms."""

import pytest
from pytest import approx
from small_economy import by_hand

import equimod as em

DATA = """set j /x, y/, f /labour, capital/, run /low, high/;
table use(f,j)
                 x  y
    labour      40 60
    capital     60 40;
scalar sigma /0.5/, tax /0/; parameter rate(run) /low 0.1, high 0.5/, out(*);
"""
MODEL = """$ontext
Words before the model.
$model:two
$sectors:
    y(j)   ! output
$commodities: p(j) w(f)
$consumers:
    h
$prod:y(j) s:0 va:sigma
    o:p(j)  q:100
* a comment
    i:w(f)  q:use(f,j)  va:
+           a:h  t:tax$sameas(j,'x')
$demand:h s:1
    d:p(j)  q:100
    e:w(f)  q:100
$report:
    v:u          w:h
    v:hired(j)   i:w('labour') prod:y(j)
$offtext
$sysinclude mpsgeset two
"""
SOLVE = "\n$include TWO.GEN\nsolve two using mcp;\n"
RATIO = "w.l('labour') / w.l('capital')"


def test_a_benchmark_check_and_a_tax(shown):
    found = shown(
        f"""{DATA}{MODEL} two.iterlim = 0; {SOLVE} abort$(two.objval > 1e-8) 'unbalanced';
        two.iterlim = 100; tax = 0.5; {SOLVE}
        out('wage') = {RATIO}; out('u') = u.l; out('hired') = sum(j, hired.l(j)); display out;"""
    )
    wage, welfare, _ = by_hand(0.5, 0.5)
    assert found["out"] == approx({"wage": wage, "u": welfare, "hired": 100})


def test_the_largest_income_is_the_numeraire_at_its_value_under_the_new_data(gms):
    (solution,) = em.run(gms(f"{DATA}{MODEL} tax = 0.5; {SOLVE}")).solutions
    assert solution.variables["h"]["level"].item() == approx(200 + 0.5 * 100)
    assert solution.notes == ["the numeraire is h, at 250"]


def test_an_unbalanced_benchmark_shows_in_the_marginals(shown):
    found = shown(f"{DATA}{MODEL} use('labour','x') = 45; two.iterlim = 0; {SOLVE} display y.m, w.m;")
    assert found["y.M"] == {"x": approx(5)}
    assert found["w.M"] == {"labour": approx(-5)}


def test_the_include_takes_the_data_of_its_own_moment(shown):
    found = shown(
        f"""{DATA}{MODEL} tax = 0.5;\n$include two.gen\n tax = 0.1; solve two using mcp; out('a') = {RATIO};
        sigma = 1; {SOLVE} out('b') = {RATIO}; display out;"""
    )
    assert found["out"] == approx({"a": by_hand(0.5, 0.5)[0], "b": by_hand(1, 0.1)[0]})


def test_a_block_can_use_the_set_of_a_loop(shown):
    model = MODEL.replace("t:tax", "t:rate(run)")
    found = shown(f"{DATA}{model} loop(run, {SOLVE} out(run) = {RATIO}); display out;")
    assert found["out"] == approx({"low": by_hand(0.5, 0.1)[0], "high": by_hand(0.5, 0.5)[0]})


def test_spanning_nests_by_label_and_an_endogenous_tax(shown):
    """Each factor is split in two halves that share a nest, which changes nothing. The tax is 0.25 times 2."""
    model = (
        MODEL.replace("va:sigma", "va:sigma f.tl(va):3")
        .replace("i:w(f)  q:use(f,j)  va:", "i:w(f)#(run) q:(use(f,j)/2) f.tl:")
        .replace("t:tax$", "m:9$0 n:tau$")
        .replace("'x')", "'x') m:0.25")
        .replace("$report:", "$auxiliary: tau\n$constraint:tau\n  tau =e=\n+ 2;\n$report:")
    )
    found = shown(f"{DATA}{model} {SOLVE} out('wage') = {RATIO}; out('hired') = sum(j, hired.l(j)); display out;")
    assert found["out"] == approx({"wage": by_hand(0.5, 0.5)[0], "hired": 100})


def test_a_nest_can_be_named_by_the_description_of_a_member(shown):
    model = MODEL.replace("q:use(f,j)  va:", "q:use(f,j)  kind.te(f):")
    kinds = "set kind(f) /labour va, capital VA/;\n"
    found = shown(f"{DATA}{kinds}{model} tax = 0.5; {SOLVE} out('wage') = {RATIO}; display out;")
    assert found["out"] == approx({"wage": by_hand(0.5, 0.5)[0]})


def test_a_tax_with_no_agent_goes_to_the_last_one_of_its_block(shown):
    model = MODEL.replace("o:p(j)  q:100", "o:p(j)  q:100 a:h").replace("a:h  t:tax", "t:tax")
    found = shown(f"{DATA}{model} tax = 0.5; {SOLVE} out('wage') = {RATIO}; display out;")
    assert found["out"] == approx({"wage": by_hand(0.5, 0.5)[0]})


def test_the_own_factor_of_an_idle_sector_is_free(shown):
    """The mine needs 2 of labour for what the mill makes with 1, even if its seam costs nothing."""
    model = """$ontext
$model:two
$sectors: mill mine
$commodities: p w seam
$consumers: h
$prod:mill
    o:p
    i:w
$prod:mine dig:1
    o:p
    i:w     q:2
    i:w     dig:
    i:seam  dig:
$demand:h
    d:p
    e:w     q:10
    e:seam
$offtext
$sysinclude mpsgeset two
"""
    found = shown(f"{model} w.fx = 1; {SOLVE} display mill.l, mine.l, p.l, seam.l;")
    assert found == approx({"mill.L": 10, "mine.L": 0, "p.L": 1, "seam.L": 0})


@pytest.mark.filterwarnings("ignore:.*no solve statement")
def test_a_rescaling_passes_over_zeros_even_where_their_total_is_zero(shown):
    """As GTAPinGAMS does with the supplies of transport."""
    program = "set i /a, b/, r /n, s/; alias (r, q); parameter v(i,r) /a.n 1, a.s 3/, total(i) /a 8/;"
    found = shown(f"{program} v(i,r) = v(i,r) / sum(q, v(i,q)) * total(i); display v;")
    assert found["v"] == {"a.n": 2, "a.s": 6}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("q:use(f,j)", "q:2*use(f,j)", r"line 18: expected a field .* Put arithmetic in brackets"),
        ("q:use(f,j)", "q:(2*h)", "the variable h is"),
        ("q:use(f,j)", "q:use(f,j) s:2", "the field s: on i: is not supported.* A subsidy is a negative tax"),
        ("o:p(j)  q:100", "o:p(j)  q:100 va:", "a nest on o:"),
        ("a:h  t:tax", "t:0.1", "needs an a:"),
        ("va:sigma", "kl:sigma", "no nest 'va'"),
        ("$consumers:", "$buyers:", "no keyword of MPSGE"),
        ("mpsgeset two", "mpsgeset three", r"no \$model:three"),
    ],
)
def test_a_mistake_is_named(gms, old, new, message):
    with pytest.raises(em.EquimodError, match=message):
        em.run(gms(DATA + MODEL.replace(old, new) + SOLVE))
