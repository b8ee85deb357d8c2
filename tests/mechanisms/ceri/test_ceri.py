import json
from fractions import Fraction

import pytest

import ceri_verify as cv
from ceri_verify.mechanisms.base import Settings
from ceri_verify.mechanisms.ceri.ceri_s import CERI_S
from ceri_verify.model.errors import InputError, Undecided
from ceri_verify.solvers.equilibrium import solver
from ceri_verify.solvers.equilibrium.fast_path import search as fast_path
from tests.solvers.equilibrium.markets import is_ceri, ranked

HALF = Fraction(1, 2)
A, B, AB = ("a",), ("b",), ("a", "b")
EXAMPLE_3 = ranked({"a": 1, "b": 1}, "ab a b", "ab b a")


def coin(*amounts):
    return {"discrete": [{"budget": amount, "probability": f"1/{len(amounts)}"} for amount in amounts]}


def test_example_1():
    outcome = cv.solve(ranked({"a": 1, "b": 1}, "a b", "a b"), "ceri", budgets=coin(1, 2))
    assert outcome.prices == {"a": 2, "b": 1}
    assert outcome.lotteries == {"p1": {A: HALF, B: HALF}, "p2": {A: HALF, B: HALF}}


def test_example_2():
    outcome = cv.solve(ranked(dict.fromkeys("abcd", 1), "a b c d", "b a d c", counts=[2, 2]))
    assert outcome.lotteries == {"p1": {A: HALF, ("c",): HALF}, "p2": {B: HALF, ("d",): HALF}}


@pytest.mark.parametrize(
    ("budgets", "first", "second"),
    [(coin(2, 0), {AB: HALF, (): HALF}, {AB: HALF, (): HALF}), (coin(1), {A: 1}, {B: 1})],
)
def test_example_3(budgets, first, second):
    outcome = cv.solve(EXAMPLE_3, "ceri", budgets=budgets)
    assert outcome.prices == {"a": 1, "b": 1}
    assert outcome.lotteries == {"p1": first, "p2": second}


def test_example_4():
    outcome = cv.solve(ranked({"a": 20}, "a" * 100, counts=[2]))
    assert outcome.lotteries == {"p1": {A * 100: Fraction(1, 10), (): Fraction(9, 10)}}
    assert outcome.details == {"epsilon": "1/101"}


def test_members_of_a_count_may_have_their_own_budgets():
    budgets = {"agents": {"p1#2": coin(3)}, "default": {"uniform": [1, 2]}}
    outcome = cv.solve(ranked({"a": 2}, "a", counts=[3]), "ceri", budgets=budgets)
    assert outcome.lotteries == {"p1#1": {A: HALF, (): HALF}, "p1#2": {A: 1}, "p1#3": {A: HALF, (): HALF}}


@pytest.mark.parametrize("ranking", ["a", "aa"])
def test_budgets_with_no_ceri_are_offered_smoothing(ranking, command, tmp_path):
    economy, path = ranked({"a": 1}, ranking, counts=[2]), tmp_path / "economy.json"
    path.write_text(json.dumps(economy.to_dict()))
    refused = command("solve", path, "--mechanism", "ceri", "--budgets", json.dumps(coin(1)))
    assert refused.status == 3
    assert "no CERI exists" in refused.err
    assert "--smooth 1/100" in refused.err
    outcome = cv.solve(economy, "ceri", budgets=coin(1), smooth="1/100")
    assert outcome.to_dict()["budgets"] == {"uniform": ["1", "101/100"]}
    assert is_ceri(economy, outcome)


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "ceri needs budgets"), ({"budgets": coin(1), "smooth": 0}, "smooth: must be above 0")],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        cv.solve(EXAMPLE_3, "ceri", **options)


def test_any_epsilon_is_allowed():
    outcome = cv.solve(ranked({"a": 4}, "aaa aa a", counts=[2]), epsilon="9/10")
    assert outcome.prices == {"a": Fraction(29, 50)}
    assert outcome.lotteries["p1"] == {A * 3: Fraction(8, 45), A * 2: Fraction(29, 45), A: Fraction(8, 45)}


def test_a_misreport_cannot_move_the_default_epsilon():
    settings = Settings().fixed_from(ranked({"a": 4}, "aaa", "a"))
    assert CERI_S.run(ranked({"a": 4}, "a", "a"), settings).details == {"epsilon": "1/4"}


def test_a_failure_suggests_the_widest_epsilon_that_keeps_ef1(monkeypatch):
    monkeypatch.setattr(solver, "_SHORT_PATH", 0)
    monkeypatch.setattr(solver, "_LONG_PATH", 0)
    monkeypatch.setattr(fast_path, "_ROUNDS", 0)
    with pytest.raises(Undecided, match=r"the residual is .* --epsilon 1/2$"):
        cv.solve(ranked({"a": 4}, "aaa aa a", counts=[3]), epsilon="1/101")
