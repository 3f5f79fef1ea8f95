"""MPSGE in .gms files, against results of GAMS that others have published."""

from pytest import approx

SOLVE = "\n$include m.gen\nsolve m using mcp;\n"

ONE_TWO_THREE = f"""set run /lump_sum, wage_tax, lump_sum_rigid, wage_tax_rigid/; parameter out(run,*);
scalars home /218.308/, exports /106.386/, imports /144.701/, capital /143.862/, labour /163.32/, supply /413.653/,
    public /35.583/, invested /86.376/, deficit /38.315/, leisure, tk, tl, tx, ta, tm, tm0, direct;
tk = 12.837 / capital; tl = 3.539 / labour; tx = 1.136 / exports; ta = 32.027 / supply; tm0 = 18.617 / imports;
leisure = 0.75 * labour; direct = public - deficit - 18.617 - 32.027 - 3.539 - 12.837 - 1.136;
$ontext
$model:m
$sectors: y a im x
$commodities: pd px pm pa pl rk pfx
$consumers: hh govt
$auxiliary: tau_ls tau_tl ur
$prod:y t:4 s:1
    o:pd  q:home
    o:px  q:exports  p:(1-tx)  a:govt t:tx
    i:rk  q:capital  p:(1+tk)  a:govt t:tk
    i:pl  q:labour   p:(1+tl)  a:govt t:tl n:tau_tl
$prod:a s:4
    o:pa  q:supply   a:govt t:ta
    i:pd  q:home
    i:pm  q:imports  p:(1+tm0) a:govt t:tm
$prod:im
    o:pm  q:imports
    i:pfx q:imports
$prod:x
    o:pfx q:exports
    i:px  q:exports
$demand:govt
    d:pa
    e:pa  q:direct
    e:pa  q:public r:tau_ls
    e:pfx q:deficit
$demand:hh s:0.4
    d:pa  q:(supply - invested - public)
    d:pl  q:leisure
    e:pa  q:(-direct - invested)
    e:pa  q:(-public) r:tau_ls
    e:rk  q:capital
    e:pl  q:(labour + leisure)
    e:pl  q:(-labour - leisure) r:ur
$constraint:ur
    pl =g= pa;
$constraint:tau_ls
    govt =e= pa * public;
$constraint:tau_tl
    govt =e= pa * public;
$report:
    v:w   w:hh
    v:yx  o:px prod:y
$offtext
$sysinclude mpsgeset m
tm = 0;
loop(run,
    tau_ls.fx = 0; tau_tl.fx = 0; ur.fx = 0;
    tau_ls.up$mod(ord(run), 2) = inf; tau_tl.up$(not mod(ord(run), 2)) = inf; ur.up$(ord(run) > 2) = inf;
    {SOLVE}
    out(run,'hh') = hh.l; out(run,'pfx') = pfx.l; out(run,'w') = w.l; out(run,'yx') = yx.l / y.l; out(run,'ur') = ur.l;
);
display out;
"""

PRICED_DEMAND = """scalars sigma /1/, reference /1/, input_tax /0/, output_tax /0/;
$ontext
$model:m
$sectors: x y u
$commodities: px py pu pl pk
$consumers: ra
$prod:x s:1
    o:px q:80 a:ra t:output_tax
    i:pl q:30 a:ra t:input_tax
    i:pk q:50
$prod:y s:1
    o:py q:54
    i:pl q:24
    i:pk q:30
$prod:u s:1
    o:pu q:124
    i:px q:80
    i:py q:44
$demand:ra s:sigma
    d:pu q:124 p:reference
    d:py q:10
    e:pl q:(54 * 1.1)
    e:pk q:80
$report:
    v:cwi w:ra
    v:dy  d:py demand:ra
$offtext
$sysinclude mpsgeset m
pu.fx = 1;
"""


def test_four_tariff_reforms_of_the_one_two_three_model(shown):
    """Sheet The123 of test/MPSGEresults.xlsx in MPSGE.jl (MIT). No price is fixed, so the numeraire drifts."""
    published = {
        "lump_sum": {"hh": 414.184, "pfx": 1.07552618, "w": 1.0041857, "yx": 125.82581157},
        "wage_tax": {"hh": 427.49885183, "pfx": 1.1369323, "w": 1.00318684, "yx": 125.74927233},
        "lump_sum_rigid": {"hh": 427.49885184, "pfx": 1.11010132, "w": 1.0041857, "yx": 125.82581161},
        "wage_tax_rigid": {"hh": 441.24173905, "pfx": 1.2591699, "w": 0.925182, "yx": 125.15817096, "ur": 0.10012595},
    }
    expected = {f"{run}.{name}": x for run, figures in published.items() for name, x in figures.items()}
    assert shown(ONE_TWO_THREE)["out"] == approx(expected, rel=1e-7)


def test_a_reference_price_on_a_final_demand(shown):
    """Column "pr_Ud=3" of sheet two_by_two_PriceinDem, in the same workbook."""
    found = shown(f"{PRICED_DEMAND} sigma = 0.6; reference = 3; {SOLVE} display x.l, pl.l, ra.l, cwi.l, dy.l;")
    published = {"x.L": 1.07500705, "pl.L": 0.94073225, "ra.L": 139.20019309, "cwi.L": 1.05488323, "dy.L": 5.59005045}
    assert found == approx(published, rel=1e-7)
