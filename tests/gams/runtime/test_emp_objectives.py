"""An EMP agent whose objective variable cannot simply be substituted out."""

import pytest
from pytest import approx

pytestmark = pytest.mark.filterwarnings("ignore:.*left out")

BOUNDED = """variables x, z; equations cost; cost.. z =e= 2 * x; x.lo = 0; z.lo = 4; model m / cost /;
file info / '%emp.info%' /; putclose info 'equilibrium min z x cost'; solve m using emp; display x.l;"""


def test_a_bound_on_the_objective_holds_back_the_agents_other_variables(shown):
    assert shown(BOUNDED)["x.L"] == approx(2)
