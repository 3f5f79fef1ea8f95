"""Players who foresee an equilibrium, price takers among others, and points that are stationary but no best reply."""

import pyomo.environ as pyo
import pytest
from helpers import close, failure, levels

import equimod as em


def investment(entrant_cost):
    """Two firms lower a cost of 40 by k, for 2 k^2. Then they play Cournot with an entrant, at p = 100 - Q."""
    m = em.Model()
    m.k = pyo.Var([0, 1], bounds=(0, 40), initialize=0)
    m.q = pyo.Var([0, 1, 2], bounds=(0, None))
    cost = [40 - m.k[0], 40 - m.k[1], entrant_cost]
    profit = [(100 - sum(m.q.values()) - cost[i]) * m.q[i] for i in m.q]
    cournot = em.Game([em.Player(i, maximize=profit[i], over=m.q[i]) for i in m.q])
    investors = [em.Player(i, maximize=profit[i] - 2 * m.k[i] ** 2, over=m.k[i]) for i in m.k]
    return m, em.Game(investors, foresee=cournot.nash())


# A firm's profit is q^2 - 2 k^2. Without the entrant, q = (60 + 2 k - k') / 3, so Nash has k = q / 3, and a cartel
# k = q / 6. With an entrant at 20, q = (40 + 3 k - k') / 4, so Nash has k = 3 q / 8, and a cartel k = q / 4.
@pytest.mark.parametrize(("entrant_cost", "nash", "cartel"), [(90, 7.5, 60 / 17), (20, 60 / 13, 20 / 7)])
def test_investment_before_competition(entrant_cost, nash, cartel):
    m, game = investment(entrant_cost)
    assert not em.solve(game.nash()).notes
    assert levels(m.k) == close([nash, nash])
    assert (m.q[2].value == 0) == (entrant_cost == 90)
    assert game.check(starts=2)
    em.solve(game.cartel())
    assert levels(m.k) == close([cartel, cartel])
    assert not game.check(starts=1)
    game.best_replies(settled=1e-7)
    assert levels(m.k) == close([nash, nash], 1e-5)


def limit_pricing(entrant_cost):
    """An incumbent with no cost sells x, and an entrant then sells max(0, (100 - cost - x) / 2)."""
    m = em.Model()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.entry = em.ge(entrant_cost, 100 - m.x - 2 * m.y)
    incumbent = em.Player("incumbent", maximize=(100 - m.x - m.y) * m.x, over=m.x)
    return m, em.Game([incumbent], foresee=[(m.entry, m.y)])


@pytest.mark.parametrize(
    ("entrant_cost", "x", "y"), [(10, 55, 17.5), (40, 60, 0), (70, 50, 0)], ids=["in", "kink", "out"]
)
def test_a_leader_at_the_kink_of_what_it_foresees(entrant_cost, x, y):
    m, game = limit_pricing(entrant_cost)
    em.solve(game.nash())
    assert [m.x.value, m.y.value] == close([x, y])


def test_a_foreseen_variable_at_its_upper_bound():
    """With y at most 5, the incumbent faces 95 - x. The problem is derived again when that bound moves."""
    m, game = limit_pricing(10)
    problem = game.nash()
    em.solve(problem)
    m.y.setub(5)
    em.solve(problem)
    assert [m.x.value, m.y.value] == close([47.5, 5])


def test_what_is_foreseen_must_be_square():
    m, _ = limit_pricing(10)
    m.spare = pyo.Var()
    m.entry = em.ge(m.spare, 100 - m.x - 2 * m.y)
    with pytest.raises(em.ModelError, match="nor chosen by a player, 1: spare"):
        em.Game([em.Player("one", maximize=m.x, over=m.x)], foresee=[(m.entry, m.y)]).nash()


def duopoly():
    m = em.Model()
    m.q, m.p = pyo.Var([1, 2], bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.market = em.ge(m.q[1] + m.q[2], 100 - m.p)
    return m, [em.Player(i, maximize=(m.p - 10) * m.q[i] - m.q[i] ** 2 / 2, over=m.q[i]) for i in m.q]


@pytest.mark.parametrize(
    ("argument", "price", "kinds"), [("shared", 40, ["price_taken"]), ("markets", 40, []), ("foresee", 55, [])]
)
def test_a_price_that_clears_an_inequality(argument, price, kinds):
    m, firms = duopoly()
    solution = em.solve(em.Game(firms, **{argument: [(m.market, m.p)]}).nash())
    assert m.p.value == close(price)
    assert [note.kind for note in solution.notes] == kinds


def test_each_kind_of_solution_says_that_a_shared_inequality_is_taken_as_given():
    m, firms = duopoly()
    game = em.Game(firms, shared=[(m.market, m.p)])
    for problem in game.cartel(), game.leader(1), em.MCP(game.nash()):
        (note,) = em.solve(problem).notes
        assert "markets=" in note
        assert "foresee=" in note


@pytest.mark.parametrize("named", [True, False])
def test_a_competitive_fringe(named):
    """The fringe sets q = p - 10, and the other firm 2 q = p - 10. So p = 46."""
    m = em.Model()
    m.q = pyo.Var(["big", "small"], bounds=(0, None))
    m.price = pyo.Expression(expr=100 - sum(m.q.values()))
    price = m.price if named else 2 * (50 - sum(m.q.values()) / 2)
    game = em.Game([em.Player(i, maximize=price * m.q[i] - 10 * m.q[i] - m.q[i] ** 2 / 2, over=m.q[i]) for i in m.q])
    assert not em.solve(game.price_taking(price, players=["small"])).notes
    assert levels(m.q) == close([18, 36])


def test_a_price_that_pyomo_has_merged_into_a_longer_sum_is_refused():
    m = em.Model()
    m.q = pyo.Var(bounds=(0, None))
    price = 100 - 2 * m.q
    game = em.Game([em.Player("one", maximize=(price - 10) * m.q - m.q**2, over=m.q)])
    with pytest.raises(em.ModelError, match="Give it a name"):
        game.price_taking(price)


SADDLES = {
    "its worst point": (lambda x, y: (x - 1) ** 2 - y**2, (1, 0), [3, 0]),
    "a saddle": (lambda x, y: x * y, (0, 0), [3, 3]),
    "a flat point": (lambda x, y: x**3 - y**2, (0, 0), [3, 0]),
    "its lower bound, where the upper is better": (lambda x, y: (x - 1) ** 2 - y**2, (0, 0), [3, 0]),
}


@pytest.mark.parametrize("case", SADDLES)
def test_the_search_goes_on_from_a_point_that_is_no_best_reply(case):
    payoff, start, best = SADDLES[case]
    m = em.Model()
    m.x, m.z = pyo.Var([0, 1], bounds=(0, 3), initialize=dict(enumerate(start))), pyo.Var(initialize=start[0])
    players = [
        em.Player("a", maximize=payoff(*m.x.values()), over=m.x),
        em.Player("b", minimize=(m.z - m.x[0]) ** 2, over=m.z),
    ]
    solution = em.solve(em.Game(players).nash())
    assert levels(m.x) == close(best)
    assert m.z.value == close(3)
    assert [note.kind for note in solution.notes] == ["restarted"]


@pytest.mark.parametrize("definition", ["explicit", "implicit"])
def test_a_worst_point_that_shows_only_through_a_shared_quantity(definition):
    m = em.Model()
    m.x, m.p = pyo.Var(bounds=(0, 3), initialize=1), pyo.Var(initialize=-1)
    m.rule = em.eq(m.p, m.x - 2) if definition == "explicit" else em.eq(2 * m.p + 4, 2 * m.x)
    em.solve(em.Game([em.Player("a", maximize=m.p * m.x, over=m.x)], shared=[(m.rule, m.p)]).nash())
    assert m.x.value == close(3)


def test_a_game_with_no_equilibrium_names_the_player_at_its_worst():
    """One wants to be where the other is, and the other as far away as it can."""
    m = em.Model()
    m.x, m.y = (pyo.Var(bounds=(0, 1), initialize=0.5) for _ in range(2))
    gap = (m.x - m.y) ** 2
    game = em.Game([em.Player("cat", minimize=gap, over=m.x), em.Player("mouse", maximize=gap, over=m.y)])
    (note,) = em.solve(game.nash()).notes
    assert note.kind == "not_best_reply"
    assert "no optimum for mouse" in note


def test_a_price_taker_with_increasing_returns_is_named():
    """Its first-order condition 100 - 2 q = 40 - q holds at q = 60, which is its lowest profit at that price."""
    m = em.Model()
    m.q = pyo.Var(bounds=(0, 80), initialize=60)
    m.price = pyo.Expression(expr=100 - 2 * m.q)
    game = em.Game([em.Player("firm", maximize=m.price * m.q - 40 * m.q + m.q**2 / 2, over=m.q)])
    assert [note.kind for note in em.solve(game.price_taking(m.price)).notes] == ["not_best_reply"]


def test_a_leader_does_not_count_on_a_follower_at_its_worst():
    """The firm's profit is convex, so it makes 0 or 10. The regulator likes 0 better, and gets it at no subsidy."""
    m = em.Model()
    m.s, m.y = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 10))
    regulator = em.Player("regulator", minimize=(m.y - 4) ** 2 + m.s**2, over=m.s)
    firm = em.Player("firm", maximize=(m.s - 6) * m.y + m.y**2 / 2, over=m.y)
    em.solve(em.Game([regulator, firm]).leader("regulator"))
    assert [m.s.value, m.y.value] == close([0, 0], 1e-4)


def test_a_firm_on_the_brink_of_entry_passes_the_check():
    m = em.Model()
    m.q = pyo.Var(range(3), bounds=(0, None))
    game = em.Game(
        [
            em.Player(i, maximize=(153.0 - sum(m.q.values()) - c) * m.q[i], over=m.q[i])
            for i, c in enumerate([27, 9, 63])
        ]
    )
    em.solve(game.nash())
    assert levels(m.q) == close([36, 54, 0])
    assert game.check(starts=1)


def test_a_leaders_own_row_is_named_where_the_follower_cannot_be_brought_to_meet_it():
    m = em.Model()
    m.cut, m.emitted = pyo.Var(bounds=(0, 7)), pyo.Var(bounds=(0, None))
    m.target, m.allowance = em.le(m.emitted, 1), em.le(m.emitted, 9 - m.cut)
    regulator = em.Player("regulator", minimize=m.cut, over=m.cut, subject_to=[m.target])
    firm = em.Player("firm", maximize=m.emitted, over=m.emitted, subject_to=[m.allowance])
    assert "The pairs can be solved without target" in failure(em.Game([regulator, firm]).leader("regulator"))


@pytest.mark.parametrize(("cost", "subsidy"), [(50, 10), (45, 20)])
def test_export_subsidies_that_keep_a_rival_just_out(cost, subsidy):
    """The first firm sells until the price is the rival's cost: (90 + subsidy) / 2 = 100 - cost."""
    m = em.Model()
    m.s, m.q = pyo.Var([0, 1], bounds=(-50, 50)), pyo.Var([0, 1], bounds=(0, None))
    profit = [(100 - m.q[0] - m.q[1] - c) * m.q[i] for i, c in enumerate([10, cost])]
    firms = em.Game([em.Player(i, maximize=profit[i] + m.s[i] * m.q[i], over=m.q[i]) for i in m.q])
    game = em.Game([em.Player(i, maximize=profit[i], over=m.s[i]) for i in m.s], foresee=firms.nash())
    assert {note.kind for note in em.solve(game.nash()).notes} <= {"restarted"}
    assert m.s[0].value == close(subsidy)


def test_a_flat_worst_point_in_the_difference_of_two_players():
    m = em.Model()
    m.x = pyo.Var([0, 1], bounds=(-1, 1))
    em.solve(em.Game([em.Player(i, maximize=(m.x[0] - m.x[1]) ** 4, over=m.x[i]) for i in m.x]).nash())
    assert sorted(levels(m.x)) == close([-1, 1])


def test_best_replies_do_not_stop_at_a_local_optimum():
    """With set-up costs, staying out is a local optimum for both. The cheaper firm is a monopolist."""
    m = em.Model()
    m.x = pyo.Var([0, 1], bounds=(0, 100))
    profit = [(80 - m.x[0] - m.x[1]) * m.x[i] - cost * (1 - pyo.exp(-m.x[i])) for i, cost in enumerate([300, 900])]
    em.Game([em.Player(i, maximize=profit[i], over=m.x[i]) for i in m.x]).best_replies()
    assert levels(m.x) == close([40, 0])


def capped_duopoly():
    m = em.Model()
    m.q, m.p = pyo.Var(["a", "b"], bounds=(0, 60)), pyo.Var(bounds=(None, 30))
    m.demand = em.eq(m.p, 100 - m.q["a"] - m.q["b"])
    return m


def test_a_shared_variable_at_its_bound_has_a_note():
    m = capped_duopoly()
    game = em.Game([em.Player(i, maximize=(m.p - 10) * m.q[i], over=m.q[i]) for i in m.q], shared=[(m.demand, m.p)])
    assert [note.kind for note in em.solve(game.nash()).notes] == ["first_order_only"]
    m.p.setub(50)
    assert not em.solve(game.nash()).notes


def test_a_price_taker_must_use_the_price():
    m = capped_duopoly()
    m.price = pyo.Expression(expr=100 - m.q["a"] - m.q["b"])
    prices = {"a": m.price, "b": 100 - m.q["a"] - m.q["b"]}
    game = em.Game([em.Player(i, maximize=prices[i] * m.q[i], over=m.q[i]) for i in m.q])
    with pytest.raises(em.ModelError, match="b is to take the price as given"):
        game.price_taking(m.price, players=["b"])
