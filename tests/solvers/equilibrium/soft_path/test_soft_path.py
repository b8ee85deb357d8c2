from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.preferences import Ranking
from ceri_verify.model.values import Values
from ceri_verify.solvers.equilibrium.clearing import is_equilibrium
from ceri_verify.solvers.equilibrium.floats.window import Window
from ceri_verify.solvers.equilibrium.grouping import tied_market_of
from ceri_verify.solvers.equilibrium.soft_path import recovery, search, shortlists
from ceri_verify.solvers.equilibrium.work_limit import WorkLimit
from tests.solvers.equilibrium.markets import course_economy, narrow, some_budgets, valued_economy
from tests.solvers.equilibrium.tied_markets import is_tied_ceri, tied_economy


def solved(economy, budgets, limit=None):
    """The outcome of the method for large markets, with no other to fall back on."""
    market, places = tied_market_of(economy, budgets)
    proposals = search.cooled_proposals(market, limit or WorkLimit())
    prices, lotteries = next(each for each in proposals if is_equilibrium(market, each))
    return Outcome({name: lotteries[at] for name, at in places.items()}, prices=prices.fractions(), budgets=budgets)


def paired_schedules(seed, students, courses):
    """A course market in which each schedule ties with one other."""
    economy = course_economy(Random(seed), students, courses)
    lists = [agent.preferences.bundles for agent in economy.agents]
    orders = (Ranking.from_classes(own[k : k + 2] for k in range(0, len(own), 2)) for own in lists)
    return replace(economy, agents=tuple(Agent(f"s{number}", order) for number, order in enumerate(orders)))


@pytest.mark.parametrize("seed", range(10))
def test_small_economies_meet_the_definition_under_any_continuous_budgets(seed):
    rng = Random(seed)
    economy = tied_economy(rng)
    budgets = some_budgets(rng, economy) if seed % 2 else narrow(rng.choice(["1/5", "1/10000"]))
    assert is_tied_ceri(economy, solved(economy, budgets))


@pytest.mark.parametrize(("top", "clash"), [(2, 0), (3, 0.1), (100, 0.1)])
def test_values_are_solved_without_being_listed(monkeypatch, top, clash):
    monkeypatch.setattr(shortlists, "_LISTED", 0)
    economy = valued_economy(Random(top), 5, 9, quotas=(3, 3), top=top, clash=clash)
    assert shortlists.TiedLists(tied_market_of(economy, narrow("1/10"))[0]).valued
    assert is_tied_ceri(economy, solved(economy, narrow("1/10")))


@pytest.mark.parametrize(("priced", "grows"), [("", False), ("a", False), ("ab", True)])
def test_no_bundles_are_sought_for_an_agent_who_knows_a_best_one_that_is_free(monkeypatch, priced, grows):
    monkeypatch.setattr(shortlists, "_LISTED", 0)
    goods = "abcdefghi"
    values = Values(tuple((good, Fraction(3 if good in "abcd" else 1)) for good in goods), 3)
    market, _ = tied_market_of(Economy(dict.fromkeys(goods, 1), (Agent("p", values),)), narrow("1/10"))
    known = shortlists.TiedLists(market)
    known.scores[0][tuple("bcd")] = values.score(tuple("bcd"))
    known.tabulate()
    before = len(known.bundles)
    known.extend(np.array([2.0 * (good in priced) for good in goods]), Window(market, 0.1), 0.01)
    assert (len(known.bundles) > before) == grows


def test_free_goods_are_shared_within_their_capacities():
    goods = [f"g{number:02}" for number in range(40)]
    values = Values(tuple((good, Fraction(1)) for good in goods), 5)
    outcome = solved(Economy(dict.fromkeys(goods, 1), (Agent("all", values, 7),)), narrow("1/41"))
    lottery = outcome.lottery("all")
    assert set(map(len, lottery)) == {5}
    assert len(lottery) <= len(goods) + 1
    assert all(7 * sum(chance for bundle, chance in lottery.items() if good in bundle) <= 1 for good in goods)


def test_names_and_order_play_no_part():
    economy = valued_economy(Random(5), 8, 13, quotas=(3, 3), top=3)
    renamed = tuple(replace(agent, name=f"x{agent.name}") for agent in reversed(economy.agents))
    first, second = (solved(each, narrow("1/14")) for each in (economy, replace(economy, agents=renamed)))
    assert first.prices == second.prices
    assert all(first.lottery(agent.name) == second.lottery(f"x{agent.name}") for agent in economy.agents)


def test_a_huge_count_is_rationed_exactly():
    order = Ranking.from_classes([["ab", "ac"], ["b"]])
    outcome = solved(Economy({"a": 3, "b": 2, "c": 2}, (Agent("all", order, 10**4),)), narrow("1/4"))
    assert sum(chance for bundle, chance in outcome.lottery("all").items() if "a" in bundle) == Fraction(3, 10**4)


def test_nothing_is_bought_where_nothing_is_on_offer():
    economy = Economy({"a": 0, "b": 0}, (Agent("p", Ranking.from_classes([["ab", "a"]])),))
    assert solved(economy, narrow("1/3")).lottery("p") == {(): 1}


def test_the_response_is_the_slope_of_demand():
    market, _ = tied_market_of(paired_schedules(0, 12, 7), narrow("1/2"))
    table, window = shortlists.TiedLists(market).soft_table(0.05), Window(market, 0.5)
    prices = np.random.RandomState(0).uniform(0.2, 0.4, 7)

    def excess(at):
        return table.excess(table.piece(table.units @ at, window))

    slopes = np.transpose([(excess(prices - step) - excess(prices + step)) / 2e-7 for step in 1e-7 * np.eye(7)])
    assert np.allclose(table.response(table.piece(table.units @ prices, window)), slopes, atol=1e-3)


def test_the_effort_is_counted(monkeypatch):
    economy = paired_schedules(1, 12, 7)
    with pytest.raises(Undecided):
        solved(economy, narrow("1/8"), WorkLimit(100))
    monkeypatch.setattr(search, "_WORK", 100)
    assert not list(search.cooled_proposals(tied_market_of(economy, narrow("1/8"))[0], WorkLimit()))


@pytest.mark.parametrize("drawn", [1, 3])
def test_a_few_members_of_each_class_are_tried_first_and_then_all(monkeypatch, drawn):
    monkeypatch.setattr(recovery, "_MANY_ROWS", 0)
    monkeypatch.setattr(recovery, "_DRAWN", drawn)
    economy = valued_economy(Random(2), 7, 6, quotas=(2, 3), top=2)
    assert is_tied_ceri(economy, solved(economy, narrow("1/7")))


def test_prices_are_sought_ever_further_from_the_floats(monkeypatch):
    monkeypatch.setattr(search, "_RADIUS", 0.003)
    economy = valued_economy(Random(2), 7, 6, quotas=(2, 3), top=2)
    assert is_tied_ceri(economy, solved(economy, narrow("1/7")))
