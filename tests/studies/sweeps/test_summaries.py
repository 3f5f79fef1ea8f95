"""The summary of a sweep, Sobol' draws, and the notes and the picture."""

import numpy as np
import pytest
from helpers import close
from scipy import stats

import equimod as em
from equimod.studies.sweeps.cases import make_cases
from equimod.studies.sweeps.plot import picture
from equimod.studies.sweeps.summary import Swept

PROGRAM = "scalar a /2/, b /3/, c /0/; variable z; equation e; e.. z =e= {}; model m /e.z/; solve m using mcp;"


def test_the_summary_of_a_grid_with_a_failed_case(gms):
    row = em.sweep(gms(PROGRAM.format("b * a + 0 / a")), {"a": "0:9:10"}, summary=True).loc["m: z"]
    assert row[["mean", "sd", "25%", "50%", "% failed"]].tolist() == close([15, 3 * 7.5**0.5, 9, 15, 10])


def test_the_shares_of_variance_are_sobols_indices(gms):
    """On (-1, 1), a has the variance 1/3, 3 b^2 has 4/5, and 2 a c has 4/9, which is all interaction."""
    draws = dict.fromkeys("abc", "uniform(-1,1)")
    row = em.sweep(gms(PROGRAM.format("a + 3 * b * b + 2 * a * c")), draws=draws, count=256, sobol=True, summary=True)
    variances = np.array([1 / 3, 4 / 5, 0, 4 / 9])
    assert row.loc["m: z"].filter(like="% from").tolist() == close(100 * variances / variances.sum(), 1)


def test_a_grid_with_draws_is_summarised_at_each_point(gms):
    table = em.sweep(
        gms(PROGRAM.format("a * b")), {"a": [1, 2]}, {"b": "uniform(2,4)"}, count=32, sobol=True, summary=True
    )
    assert table["mean"].tolist() == close([3, 6], 0.02)


@pytest.mark.parametrize(
    ("given", "distribution"),
    {
        "uniform(1,3)": stats.uniform(1, 2),
        "normal(1,3)": stats.norm(1, 3),
        "lognormal(1,0.5)": stats.lognorm(0.5, scale=np.e),
        "triangular(1,2,5)": stats.triang(0.25, 1, 4),
        "beta(2,5)": stats.beta(2, 5),
        "gamma(2,5)": stats.gamma(2, scale=5),
    }.items(),
)
def test_sobol_draws_fill_every_stratum_of_the_same_distribution(given, distribution):
    assert stats.kstest(make_cases({}, {"a": given}, 2000, 0)[:, 0], distribution.cdf).pvalue > 0.01
    shares = distribution.cdf(make_cases({}, {"a": given}, 64, 0, sobol=True)[:, 0])
    assert sorted((64 * shares).astype(int)) == list(range(64))


def test_the_plain_draws_of_a_seed_are_numpys():
    drawn = make_cases({}, {"a": "uniform(0,1)", "b": "normal(2,3)"}, 4, 7)
    assert drawn[:, 1].tolist() == np.random.default_rng([7, 1]).normal(2, 3, 4).tolist()


def test_the_picture_goes_to_the_results_that_move():
    x = np.arange(3.0)
    results = {f"flat{k}": np.ones(3) for k in range(20)} | {"q[a]": x}
    figure = picture("sweep", Swept(["x"], [], x[:, None], results, np.zeros(3, dtype=bool)))
    assert [axes.get_title() for axes in figure.axes] == ["q[a]"]


def test_a_note_is_that_of_a_case(equimod, tmp_path):
    """The price coefficient is -1 / (margin * price * (1 - share)). The table's own margin gives -1.5625."""
    header = "market_ids,product_ids,firm_ids,merger_ids,prices,shares,margins"
    (tmp_path / "products.csv").write_text(f"{header}\nx,tea,u,u,2,0.2,0.4\nx,mate,v,u,3,0.1,\n")
    notes = equimod("sweep", "merger", "--data", tmp_path, "--grid", "margins[x,tea]=0.25,0.5").stderr
    assert "-1.5625" not in notes
    assert "-2.5" in notes
