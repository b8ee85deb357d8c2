"""The ε that CERI-S chooses where none is given."""

import random
from fractions import Fraction

import pytest

import ceri_verify as cv
from ceri_verify.mechanisms import solving
from ceri_verify.mechanisms.base import Settings
from ceri_verify.mechanisms.ceri import ties
from ceri_verify.mechanisms.ceri.ceri_s import CERI_S
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import units_used
from ceri_verify.solvers.equilibrium.fast_path import search as fast_path
from ceri_verify.solvers.equilibrium.solver import solve_ceri
from ceri_verify.solvers.equilibrium.work_limit import WorkLimit
from tests.solvers.equilibrium.markets import course_economy, is_ceri, narrow, ranked


def market(goods, delta):
    capacities = {"a": 2 * delta, **{f"g{number}": 1 for number in range(goods - 1)}}
    return ranked(capacities, f"{'a' * delta} a", counts=[3])


def solving_only_from(monkeypatch, least):
    """Make the solver fail below a width. Returns the list of the widths that it is asked for."""
    asked = []

    def solve(economy, budgets, patience):
        asked.append(str(epsilon := budgets.default.high - 1))
        if epsilon < Fraction(least):
            raise Undecided("too narrow")
        return solve_ceri(economy, budgets, patience)

    monkeypatch.setattr(ties, "solve_ceri", solve)
    return asked


@pytest.mark.parametrize(
    ("goods", "delta", "least", "tried"),
    [
        (99, 3, "1/100", "1/100"),
        (99, 3, "1/50", "1/100 1/30"),
        (99, 3, "1/2", "1/100 1/30 1/10 1/3 1/2"),
        (99, 5, "1/5", "1/100 1/30 1/10 1/4"),
        (54, 5, "1/20", "1/55 1/10"),
        (2, 2, "1/2", "1/3 1"),
    ],
)
def test_the_narrowest_epsilon_that_is_solved_is_used_and_stated(monkeypatch, goods, delta, least, tried):
    asked, economy = solving_only_from(monkeypatch, least), market(goods, delta)
    outcome = cv.solve(economy, draws=1)
    assert asked == tried.split() and is_ceri(economy, outcome)
    assert outcome.budgets.default.high - 1 == Fraction(outcome.details["epsilon"]) == Fraction(asked[-1])
    if len(asked) == 1:
        assert list(outcome.details) == ["epsilon"]
    else:
        assert f"the paper's ε = {asked[0]}" in outcome.details["epsilon_reason"]
        assert f"widened to ε = {asked[-1]}," in outcome.details["notes"][0]


def test_no_epsilon_is_tried_that_would_lose_ef1(monkeypatch):
    solving_only_from(monkeypatch, "1/3")
    with pytest.raises(Undecided, match="even at ε = 1/4"):
        cv.solve(market(99, 5))


def test_a_given_epsilon_is_never_changed(monkeypatch):
    asked = solving_only_from(monkeypatch, "1/30")
    with pytest.raises(Undecided):
        cv.solve(market(99, 3), epsilon="1/100")
    assert asked == ["1/100"]


def test_settling_pins_the_truthful_epsilon_and_solves_once(monkeypatch):
    asked, economy = solving_only_from(monkeypatch, "1/30"), market(99, 3)
    settings = CERI_S.settle(economy, CERI_S.settle(economy, Settings()))
    assert "epsilon_reason" in CERI_S.run(economy, settings).details and asked == ["1/100", "1/30"]
    asked = solving_only_from(monkeypatch, 0)
    assert CERI_S.run(market(99, 2), settings).details == {"epsilon": "1/30"} and asked == ["1/30"]


def test_a_reserve_keeps_the_reason_and_tries_no_failed_epsilon_again(monkeypatch):
    asked = solving_only_from(monkeypatch, "1/30")
    economy = ranked({**market(99, 2).capacities, "a": 3}, "aa", counts=[3])
    for settings in (CERI_S.settle(economy, Settings()), Settings()):
        outcome = solving.solve(economy, CERI_S, settings, draws=20, reserve=True)
        assert outcome.reserved == {"a": 1} and "epsilon_reason" in outcome.details
        assert all(units_used(draw.allocation)["a"] <= 3 for draw in outcome.draws)
    assert asked == ["1/100", "1/30", "1/30"] * 2


def test_a_short_effort_ends_the_search_or_finds_what_a_full_one_finds(monkeypatch):
    monkeypatch.setattr(fast_path, "_STEPS", 2)
    economy, patience = course_economy(random.Random(1), 14, 8), WorkLimit()
    full = solve_ceri(economy, narrow("1/9"), patience)
    assert solve_ceri(economy, narrow("1/9"), WorkLimit(patience.step.done + 1)) == full
    with pytest.raises(Undecided, match="short effort"):
        solve_ceri(economy, narrow("1/9"), WorkLimit(5))
