"""Mergers from margins, and the screens, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

import equimod as em

PRICES, SHARES = np.array([2.0, 1.5, 3.0, 2.5]), np.array([0.2, 0.3, 0.1, 0.15])
NESTS = ["x", "x", "y", "y"]


def products(margins, **more):
    table = {"market_ids": ["t"] * 4, "product_ids": list("ABCD"), "firm_ids": [1, 2, 3, 4]}
    return table | {"prices": PRICES, "shares": SHARES, "margins": margins} | more


def nested_margins(alpha, rho):
    """Berry (1994), equation 33: the markup of a firm with one product."""
    within = SHARES / np.array([0.5, 0.5, 0.25, 0.25])
    return (1 - rho) / (-alpha * (1 - rho * within - (1 - rho) * SHARES)) / PRICES


def as_csv(table):
    rows = zip(*table.values())
    return "\n".join([",".join(table), *(",".join("" if x is None else str(x) for x in row) for row in rows)])


def test_one_margin_gives_the_logit_price_coefficient():
    fit = em.bertrand.fit_margins(products([0.4, None, None, None]))
    assert fit.price_coefficient == approx(-1 / (0.4 * 2.0 * 0.8))
    assert fit.is_exact


def test_a_firm_with_two_products_has_one_markup():
    fit = em.bertrand.fit_margins(products([0.4, None, None, None], firm_ids=[1, 1, 3, 4]))
    assert fit.price_coefficient == approx(-1 / (0.8 * 0.5))
    assert fit.fitted[1] == approx(0.8 / 1.5)


def test_more_margins_than_parameters_are_fitted_by_least_squares():
    unit, given = 1 / (PRICES * (1 - SHARES))[:2], np.array([0.4, 0.5])
    scale = unit @ given / (unit @ unit)
    fit = em.bertrand.fit_margins(products([*given, math.nan, math.nan]))
    assert fit.price_coefficient == approx(-1 / scale)
    assert fit.error == approx(math.sqrt(np.mean((scale * unit - given) ** 2)))


@pytest.mark.parametrize("rho", [0.0, 0.37, 0.9])
def test_two_margins_give_both_parameters_of_nested_logit(rho):
    margins = [*nested_margins(-1.8, rho)[:2], None, None]
    fit = em.bertrand.fit_margins(products(margins, nesting_ids=NESTS))
    assert fit.price_coefficient == approx(-1.8, abs=1e-6)
    assert fit.rho == approx(rho, abs=1e-6)


def test_one_margin_needs_rho_for_nested_logit():
    table = products([nested_margins(-1.8, 0.5)[0], None, None, None], nesting_ids=NESTS)
    assert em.bertrand.fit_margins(table, rho=0.5).price_coefficient == approx(-1.8)
    assert em.bertrand.fit_margins(table, price_coefficient=-1.8).rho == approx(0.5)
    with pytest.raises(em.DataError, match="Give rho, or the margin of one more"):
        em.bertrand.fit_margins(table)


def test_the_screens_of_a_logit_merger():
    """Diversion is s_k / (1 - s_j), and a firm's markup is 1 / (|alpha| (1 - its share))."""
    markets = em.bertrand.from_table(products(None), -2.0)
    markups, owners = 1 / (2 * (1 - SHARES)), [1, 1, 3, 4]
    pressure = [0.3 / 0.8 * markups[1], 0.2 / 0.7 * markups[0], 0, 0]
    reduction = [1 / (2 * 0.5) - markups[0], 1 / (2 * 0.5) - markups[1], 0, 0]
    assert markets.compute_upward_pricing_pressures(owners).ravel() == approx(pressure)
    assert markets.compute_compensating_cost_reductions(owners).ravel() == approx(reduction)
    costs = PRICES - markups - reduction
    assert markets.compute_prices(owners, costs=costs).ravel() == approx(PRICES)


def test_the_bundled_model_calibrates_and_reports(tables):
    margins = [*nested_margins(-1.8, 0.4)[:3], None]
    folder = tables(products=as_csv(products(margins, nesting_ids=NESTS, merger_ids=[1, 1, 3, 4])))
    study = em.run("merger", folder)
    before = study.results["before"]
    assert [before[name] for name in ("price coefficient", "rho", "error in margins")] == approx(
        [-1.8, 0.4, 0], abs=1e-6
    )
    assert before["cost[t,A]"] == approx(2.0 * (1 - margins[0]))
    assert study.results["after"]["UPP[t,A]"] > study.results["after"]["UPP[t,C]"] == 0
    kept = em.run("merger", folder, {"price_coefficient": -3, "rho": 0.4})
    assert kept.results["before"]["fitted margin[t,A]"] == approx(margins[0] * 0.6)
    assert any("differ from the given ones" in note for note in kept.notes)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"margins": [40, None, None, None]}, "write 0.4 for 40%"),
        ({"margins": [0.4, "NA", "NA", "NA"]}, "the margins give a price coefficient of -1.5625"),
        ({"margins": [0.5, 0.2, None, None], "nesting_ids": NESTS}, "rho stops at its limit of 0"),
        ({"tax": [0.2] * 4}, "reads no column 'tax', so it changes nothing. Did you mean 'taxes'?"),
        (
            {"new_firm_ids": [1, 1, 3, 4]},
            "'new_firm_ids', so it changes nothing. It would read: nesting_ids, merger_ids",
        ),
        ({"merger_ids": ["1", "1.0", "3", "4"]}, "'1' and '1.0' are read as one label"),
        ({"merger_ids": ["1", "01", "3", "4"]}, "'1' and '01' are read as two labels"),
        ({"nesting_ids": NESTS}, "rho is 0, so the column 'nesting_ids' changes nothing"),
    ],
)
def test_a_column_counts_or_gets_a_message(equimod, tables, more, message):
    folder = tables(products=as_csv(products([None] * 4) | more))
    assert message in equimod("run", "merger", "--data", folder).stderr
