"""A model that is edited and solved again gives what the same model gives when it is built afresh."""

import copy
import random

import pyomo.environ as pyo
import pytest
from helpers import close, levels

import equimod as em
from equimod import gams

FIRMS = ["ash", "elm", "oak"]
FIRST = {"intercept": 120, "slope": 2, "cost": 10, "capacity": 15, "curvature": 1, "upper": 40, "fixed": None}
CHOICES = {
    "intercept": [90, 120, 150],
    "slope": [1, 2, 3],
    "cost": [0, 10, 50, 200],
    "capacity": [4, 15, 100],
    "curvature": [0, 1, 3],
    "upper": [3, 40, None],
    "fixed": [None, 2, 7],
}


class Market:
    """Three firms. Each number enters in another way, and `edit` changes it in the way that a user would."""

    def __init__(self, numbers):
        self.numbers = dict(numbers)
        self.m = m = self.model()
        m.i = pyo.Set(initialize=FIRMS)
        m.q = gams.Variable(m.i, lower=0)
        m.p = pyo.Var()
        m.intercept = pyo.Param(initialize=numbers["intercept"], mutable=True)
        m.rising = pyo.Expression(expr=0)
        self.declare()
        for name in numbers:
            self.edit(name, numbers[name])
        self.problem = self.state()

    model = em.Model

    def declare(self):
        pass

    def edit(self, name, number):
        m = self.m
        self.numbers[name] = number
        if name == "intercept":
            m.intercept.set_value(number)
        elif name == "curvature":
            m.rising.set_value(number * m.q["elm"] ** 2 / 2)
        elif name == "upper":
            m.q["oak"].setub(number)
        elif name == "fixed":
            m.q["elm"].unfix() if number is None else m.q["elm"].fix(number)
        else:
            getattr(self, f"edit_{name}")(number)

    def edit_slope(self, slope):
        self.m.demand = em.eq(self.m.p, self.m.intercept - slope * sum(self.m.q.values()))

    def edit_capacity(self, capacity):
        self.m.room = em.le(self.m.q["ash"], capacity)

    def profit(self, firm):
        m = self.m
        cost = {"ash": self.numbers["cost"], "elm": 20, "oak": 30}[firm]
        return (m.p - cost) * m.q[firm] - (m.rising if firm == "elm" else 0)

    def answer(self):
        em.solve(self.problem)
        return [*levels(self.m.q), self.m.p.value]


class Nash(Market):
    game = None

    def edit_cost(self, cost):
        if self.game:
            self.game.players["ash"].payoff = self.profit("ash")

    def players(self):
        m = self.m
        return [
            em.Player(i, maximize=self.profit(i), over=m.q[i], subject_to=m.room if i == "ash" else ()) for i in FIRMS
        ]

    def state(self):
        self.game = em.Game(self.players(), shared=[(self.m.demand, self.m.p)])
        return self.ask()

    def ask(self):
        return self.game.nash()


class Merger(Nash):
    def ask(self):
        return self.game.merge("ash", "elm").nash()


class Fringe(Nash):
    def ask(self):
        return self.game.price_taking(self.m.p, players=["elm"])


class Leader(Nash):
    def ask(self):
        return self.game.leader("elm")


class PyomoConstraint(Nash):
    def declare(self):
        self.m.room = pyo.Constraint(expr=self.m.q["ash"] <= 1)

    def edit_capacity(self, capacity):
        self.m.room.set_value(self.m.q["ash"] <= capacity)


class InAnotherProblem(Nash):
    def ask(self):
        self.m.revenue = pyo.Var()
        self.m.sales = em.eq(self.m.revenue, self.m.p * sum(self.m.q.values()))
        return em.MCP(self.game.nash(), (self.m.sales, self.m.revenue))


class Whole(Market):
    """A planner's problem, solved as the model itself."""

    def declare(self):
        self.m.aim = pyo.Objective(expr=0, sense=pyo.maximize)

    def edit_cost(self, cost):
        self.m.aim.set_value(sum(map(self.profit, FIRMS)))

    def state(self):
        return self.m


class Emp(Market):
    model = gams.Model

    def declare(self):
        m = self.m
        m.z = gams.Variable(m.i)
        m.slope = m.cost = m.capacity = 1.0

        @m.Equation(m.i)
        def gain(m, i):
            price = m.intercept - m.slope * sum(m.q.values())
            cost = {"ash": m.cost, "elm": 20, "oak": 30}[i]
            return em.eq(m.z[i], (price - cost) * m.q[i] - (m.rising if i == "elm" else 0))

        @m.Equation()
        def room(m):
            return em.le(m.q["ash"], m.capacity)

    def edit_slope(self, slope):
        self.m.slope = slope

    def edit_cost(self, cost):
        self.m.cost = cost

    def edit_capacity(self, capacity):
        self.m.capacity = capacity

    def state(self):
        agents = [f"max z('{i}') q('{i}') gain('{i}') {'room' * (i == 'ash')}" for i in FIRMS]
        self.m.emp = gams.EMP(self.m.gain, self.m.room, info="\n".join(["equilibrium", *agents]))
        return self.m.emp

    def answer(self):
        return super().answer()[:-1]


@pytest.mark.parametrize("kind", [Nash, Merger, Fringe, Leader, PyomoConstraint, InAnotherProblem, Whole, Emp])
def test_random_edits_to_a_market(kind):
    choose = random.Random(kind.__name__).choice
    kept = kind(FIRST)
    kept.answer()
    for name in [*CHOICES, *(choose(list(CHOICES)) for _ in range(0 if kind is Leader else 8))]:
        kept.edit(name, choose([number for number in CHOICES[name] if number != kept.numbers[name]]))
        assert kept.answer() == close(kind(kept.numbers).answer(), 1e-5), (name, kept.numbers)


def economy(numbers):
    m = em.Model()
    m.Y, m.P, m.W, m.R, m.H = (pyo.Var() for _ in range(5))
    m.labour = pyo.Param(initialize=numbers["labour"], mutable=True)
    m.tax = pyo.Expression(expr=numbers["tax"])
    m.economy = em.Economy()
    firm, home = m.economy.sector(m.Y, numbers["elasticity"]), m.economy.consumer(m.H)
    firm.output(m.P, 100)
    firm.input(m.W, 60, taxes=[(m.H, m.tax)])
    firm.input(m.R, 40)
    home.demand(m.P, 100)
    home.endowment(m.W, 50)
    home.endowment(m.W, m.labour)
    home.endowment(m.R, numbers["capital"])
    return m, firm, home


def test_random_edits_to_an_economy():
    choose = random.Random(0).choice
    numbers = {"labour": 10, "tax": 0.0, "elasticity": 1, "capital": 40}
    m, firm, home = economy(numbers)
    for _ in range(16):
        name = choose(list(numbers))
        if name == "labour":
            m.labour = numbers[name] = choose([0, 10, 25])
        elif name == "tax":
            numbers[name] = choose([0.0, 0.1, 0.4])
            m.tax.set_value(numbers[name])
        elif name == "elasticity":
            firm.elasticity = numbers[name] = choose([0.5, 1, 2])
        else:
            numbers[name] += 5
            home.endowment(m.R, 5)
        fresh, *_ = economy(numbers)
        em.solve(m.economy)
        em.solve(fresh.economy)
        assert [m.Y.value, m.W.value, m.R.value] == close([fresh.Y.value, fresh.W.value, fresh.R.value]), numbers


WAYS_TO_THE_COST = {
    "by the model": "m.cost[i]",
    "by a short name": "cost[i]",
    "by the model's own name": "whole.cost[i]",
    "by a dictionary": "plain[i]",
    "by a function": "look_up(i)",
    "by a global number": "number",
    "by a level": "m.level[i]()",
    "by a level's attribute": "m.level.l[i]",
}


@pytest.mark.parametrize("way", WAYS_TO_THE_COST)
def test_a_gams_rule_follows_its_data_by_any_name(way):
    m = gams.Model()
    m.i = pyo.Set(initialize=["north"])
    m.cost = gams.Parameter(m.i)
    m.q, m.level = gams.Variable(m.i, lower=0), gams.Variable(m.i)
    scope = {"em": em, "whole": m, "cost": m.cost, "plain": {}, "look_up": lambda i: m.cost[i]}
    m.Equation(m.i, name="supply")(eval(f"lambda m, i: em.ge({WAYS_TO_THE_COST[way]} + m.q[i], 100)", scope))
    m.market = em.MCP((m.supply, m.q))
    for cost in 10, 30, 50, 70, 0, 30:
        m.cost["north"] = m.level.l["north"] = scope["plain"]["north"] = scope["number"] = cost
        em.solve(m.market)
        assert m.q["north"].value == close(100 - cost)


def with_a_need(model, place):
    m = model()
    m.inner = pyo.Block()
    holder = m.inner if place == "in a block" else m
    holder.need = pyo.Param(["oslo"], initialize=4, mutable=True)
    m.x = pyo.Var(bounds=(holder.need["oslo"] if place == "in a bound" else 0, None))
    m.enough = pyo.Constraint(expr=m.x >= (0 if place == "in a bound" else holder.need["oslo"]))
    m.least = pyo.Objective(expr=m.x)
    return m, holder


@pytest.mark.parametrize("solved_before", [True, False])
@pytest.mark.parametrize("place", ["in a row", "in a bound", "in a block"])
@pytest.mark.parametrize("model", [em.Model, pyo.ConcreteModel])
def test_a_param_that_is_declared_again_is_refused(model, place, solved_before):
    m, holder = with_a_need(model, place)
    if solved_before:
        assert em.solve(m).objective == close(4)
    holder.del_component("need")
    holder.need = pyo.Param(["oslo"], initialize=9, mutable=True)
    with pytest.raises(em.ModelError, match="was declared again or deleted"):
        em.solve(m)


def test_a_param_that_is_not_mutable_and_is_declared_again_gets_a_note():
    m = em.Model()
    m.need, m.x = pyo.Param(["oslo"], initialize=4), pyo.Var()
    m.meet = em.eq(m.x, m.need["oslo"])
    m.market = em.MCP((m.meet, m.x))
    assert not em.solve(m.market).notes
    m.need = pyo.Param(["oslo"], initialize=9)
    assert [note.kind for note in em.solve(m.market).notes] == ["declared_again"]
    m.meet = em.eq(m.x, m.need["oslo"])
    assert not em.solve(m.market).notes
    assert m.x.value == close(9)


def test_a_clone_of_a_game_follows_its_own_edits():
    """With p = 120 - slope * Q and the costs 10, 20 and 30, the price is 45 whatever the slope, if no limit binds."""
    market = Nash(FIRST | {"capacity": 100, "curvature": 0})
    market.m.nash = market.problem
    em.solve(market.m.nash)
    for twin in market.m.clone(), copy.deepcopy(market.m):
        twin.demand = em.eq(twin.p, 120 - sum(twin.q.values()))
        em.solve(twin.nash)
        assert levels(twin.q) == close([35, 25, 15])
    em.solve(market.m.nash)
    assert levels(market.m.q) == close([17.5, 12.5, 7.5])
