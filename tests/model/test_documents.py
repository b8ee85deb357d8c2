import json
import random
from decimal import Decimal
from fractions import Fraction

import pytest

import ceri_verify as cv
from ceri_verify.model.numbers import read_number, write_number
from ceri_verify.model.outcome_document import read_outcome
from tests.checks.markets import implementation_document, random_market

ECONOMY = {
    "goods": {"a": 1, "b": 2, "c": 4},
    "agents": [
        {"name": "p1", "ranking": [["b", "a"], ["c", "c"], ["a"]]},
        {"name": "p2", "count": 3, "ranking": ["b", {"tie": ["a", ["b", "c"]]}]},
        {"name": "p3", "values": {"a": 5, "b": 3, "c": 0.1}, "quota": 2},
    ],
    "conflicts": [["a", "c"]],
}


def with_agent(**entry):
    return ECONOMY | {"agents": [*ECONOMY["agents"], {"name": "p4", **entry}]}


def test_an_economy_means_what_it_says():
    economy = cv.load_economy(ECONOMY)
    first, second, third = (agent.preferences for agent in economy.agents)
    assert (economy.size, economy.delta, economy.is_strict) == (5, 2, False)
    assert [member.name for member in economy.members()] == ["p1", "p2#1", "p2#2", "p2#3", "p3"]
    assert (
        first.score(("a", "b")) > first.score(("c", "c")) > first.score(("a",)) > first.score(()) > first.judge(("b",))
    )
    assert second.score(("a",)) == second.score(("b", "c"))
    assert dict(third.values)["c"] == Fraction(1, 10)
    assert not third.accepts(("a", "c"))
    assert third.judge(("a", "b", "c")) == third.score(("a", "b"))


def test_documents_survive_a_round_trip():
    for seed in range(100):
        document, implementation, _ = random_market(seed)
        economy = cv.load_economy(document)
        outcome = read_outcome(implementation_document(implementation, float if seed % 2 else str), economy)
        assert cv.load_economy(json.loads(json.dumps(economy.to_dict()))) == economy
        assert read_outcome(json.loads(json.dumps(outcome.to_dict())), economy) == outcome


def test_short_ratios_are_read_like_any_others():
    texts = ["7", "007", "2/4", "0/3", "-1/2", "1 / 2"]
    assert [read_number(each, "x") for each in texts] == [Fraction(each.replace(" ", "")) for each in texts]
    for text in ["1/0", "1/", "/2", "1/2/3", "1/-2", "²/3", "1_0/3", ""]:
        with pytest.raises(cv.InputError):
            read_number(text, "x")


def test_numbers_longer_than_python_prints_survive():
    number = Fraction(7**9000, 3**12000 + 1)
    assert read_number(write_number(number), "x") == number


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (ECONOMY | {"agent": []}, "unknown key 'agent'; did you mean 'agents'"),
        (ECONOMY | {"format": "ceri-verify/economy/2"}, "a later release"),
        (ECONOMY | {"format": "ceri-verify/outcome/1"}, "expected 'ceri-verify/economy/1'"),
        (ECONOMY | {"goods": {"a": -1}}, r"goods\['a'\]: expected a whole number from 0"),
        (ECONOMY | {"goods": {"a": True}}, "expected a finite number"),
        (ECONOMY | {"conflicts": [["a", "a"]]}, "expected two different goods"),
        (with_agent(rankng=[]), r"agents\[3\] \('p4'\): unknown key 'rankng'; did you mean 'ranking'"),
        (with_agent(ranking=[["a"], ["d"]]), r"ranking\[1\]: unknown good 'd'"),
        (with_agent(ranking=[["a", "b"], ["b", "a"]]), r"ranking\[1\]: duplicate bundle"),
        (with_agent(ranking=[[], ["a"]]), "the empty bundle comes last"),
        (with_agent(ranking=[["a", ["b"]]]), "expected the name of a good"),
        (with_agent(ranking=[["a"] * 10_001]), "at most 10,000 units"),
        (with_agent(ranking=[], values={}), "either 'ranking' or 'values'"),
        (with_agent(ranking=[], quota=2), "'quota' goes with 'values'"),
        (with_agent(values={"a": -1}), "must not be negative"),
        (with_agent(values={"a": "1/0"}), "divides by zero"),
        (with_agent(ranking=[], count=10**13), "count: expected a whole number from 1"),
        (with_agent(ranking=[], name="p1"), "duplicate name 'p1'"),
        (with_agent(ranking=[], name="p2#3"), "also a member of 'p2'"),
    ],
    ids=range(19),
)
def test_a_bad_economy_is_refused_with_its_place(document, message):
    with pytest.raises(cv.InputError, match=message):
        cv.load_economy(document)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"prices": {}}, "give one of 'lotteries'"),
        ({"loteries": {}}, "did you mean 'lotteries'"),
        ({"lotteries": {"p2#4": []}}, "unknown agent 'p2#4'"),
        ({"lotteries": {"p2": [], "p2#1": []}}, "has two lotteries"),
        ({"lotteries": {"p1": [{"bundle": "a", "probability": float("nan")}]}}, "expected a finite number"),
        ({"allocation": {"p2": ["b"]}}, "name each, as 'p2#1'"),
        ({"allocation": {}, "budgets": {"uniform": [2, 1]}}, "low at most high"),
        ({"allocation": {}, "budgets": {"p1": 1}}, "no budget is given for 'p2#1'"),
        ({"allocation": {}, "budgets": {"discrete": [{"budget": 1, "probability": "1/2"}]}}, "sum to 1/2"),
    ],
    ids=range(9),
)
def test_a_bad_outcome_is_refused_with_its_place(document, message):
    with pytest.raises(cv.InputError, match=message):
        cv.check(ECONOMY, document)


def test_missing_probability_goes_to_the_empty_bundle():
    outcome = read_outcome({"lotteries": {"p2": [{"bundle": "b", "probability": "1/3"}]}}, cv.load_economy(ECONOMY))
    assert outcome.lottery("p2#2") == {("b",): Fraction(1, 3), (): Fraction(2, 3)}
    assert outcome.lottery("p1") == {(): 1}


@pytest.mark.parametrize("length", [1, 599, 601, 1203, 4299, 4301, 9000])
def test_long_numbers_are_read_and_written_exactly(length):
    digits = "7" + "".join(random.Random(length).choices("0009123", k=length - 1))
    for text in (digits, f"-{digits}", f"-0.00{digits}", f"{digits}.50e-700", f"+{digits}E5000", "0e700"):
        number = Fraction(Decimal(text))
        assert read_number(text, "x") == number
        assert write_number(number) == f"{Decimal(number.numerator)}/{Decimal(number.denominator)}".removesuffix("/1")
