"""Random markets give the same levels and marginals as a Game, as EMP, and as an MCP that is written out."""

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import close, levels

import equimod as em
from equimod import gams


class Market:
    """Firms with rising costs sell in several regions. A capacity may be slack, binding or zero."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.firms = [f"f{k}" for k in range(random.integers(2, 5))]
        self.regions = [f"r{k}" for k in range(random.integers(1, 4))]
        self.intercept = {r: float(random.uniform(60, 120)) for r in self.regions}
        self.slope = {r: float(random.uniform(0.5, 2)) for r in self.regions}
        self.cost = {(i, r): float(random.uniform(5, 70)) for i in self.firms for r in self.regions}
        self.rise = {i: float(random.uniform(0.1, 1)) for i in self.firms}
        self.capacity = {i: float(random.choice([0, 5, 20, 1000])) for i in self.firms}

    def model(self, kind=em.Model):
        m = kind()
        m.i, m.r = pyo.Set(initialize=self.firms), pyo.Set(initialize=self.regions)
        m.q = gams.Variable(m.i, m.r, lower=0)
        m.Equation(self.firms, name="room")(lambda m, i: em.ge(self.capacity[i], self.output(m, i)))
        return m

    def output(self, m, i):
        return sum(m.q[i, r] for r in self.regions)

    def margin(self, m, i, r):
        return self.intercept[r] - self.slope[r] * sum(m.q[k, r] for k in self.firms) - self.cost[i, r]

    def profit(self, m, i):
        return sum(self.margin(m, i, r) * m.q[i, r] for r in self.regions) - self.rise[i] * self.output(m, i) ** 2 / 2

    def as_game(self):
        m = self.model()
        players = [em.Player(i, maximize=self.profit(m, i), over=m.q[i, :], subject_to=m.room[i]) for i in self.firms]
        solution = em.solve(em.Game(players).nash())
        return (
            levels(m.q),
            [solution.marginal(m.room[i]) for i in self.firms],
            list(map(solution.marginal, m.q.values())),
        )

    def as_emp(self):
        """GAMS's marginals are for a maximum, and by the right side of a row. So both have the other sign."""
        m = self.model(gams.Model)
        m.z = gams.Variable(m.i)
        m.Equation(self.firms, name="gain")(lambda m, i: em.eq(m.z[i], self.profit(m, i)))
        own = {i: " ".join(f"q('{i}','{r}')" for r in self.regions) for i in self.firms}
        agents = [f"max z('{i}') {own[i]} gain('{i}') room('{i}')" for i in self.firms]
        m.emp = gams.EMP(m.gain, m.room, info="\n".join(["equilibrium", *agents]))
        solution = em.solve(m.emp)
        return (
            levels(m.q),
            [-solution.marginal(m.room[i]) for i in self.firms],
            [-solution.marginal(q) for q in m.q.values()],
        )

    def written_out(self):
        m = self.model()
        m.rent = pyo.Var(self.firms, bounds=(0, None))

        @m.Equation(self.firms, self.regions)
        def foc(m, i, r):
            return em.ge(self.rise[i] * self.output(m, i) + m.rent[i], self.margin(m, i, r) - self.slope[r] * m.q[i, r])

        solution = em.solve(em.MCP((m.foc, m.q), (m.room, m.rent)))
        return levels(m.q), levels(m.rent), list(map(solution.marginal, m.q.values()))


@pytest.mark.parametrize("seed", range(20))
def test_a_random_market(seed):
    market = Market(seed)
    expected = market.written_out()
    for found in market.as_game(), market.as_emp():
        for part, wanted in zip(found, expected):
            assert part == close(wanted)
