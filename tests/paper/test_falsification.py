"""How a search becomes a verdict."""

import random
from dataclasses import replace

import pytest
from hypothesis import strategies as st

from ceri_verify.model.errors import Undecided
from ceri_verify.paper.falsification import decide
from ceri_verify.paper.falsification.base import OutsideClaim, refutation
from ceri_verify.paper.falsification.for_all import ForAll, falsify
from ceri_verify.paper.falsification.queries import ClaimEncoding
from ceri_verify.paper.options import ClaimOptions
from ceri_verify.strategies.generation import Space
from ceri_verify.symbolic.core.bounds import domain_of
from ceri_verify.symbolic.core.query import OutOfTime

SMALL = ClaimOptions(examples=10, max_agents=2, max_goods=2)


def searched(statement, encoding=None):
    return replace(statement, encoding=encoding).decide("", SMALL)


def raising(error):
    def test(economy, choice):
        raise error

    return ForAll(test, Space())


def test_a_counterexample_is_shrunk_within_its_space_and_so_is_its_choice():
    def test(economy, choice):
        return refutation(economy, None, str(choice)) if economy.size > 2 and economy.delta > 1 else None

    found = falsify(ForAll(test, Space(("sets",), min_capacity=1), st.integers(3, 99)), "seed")
    assert (found.economy.size, domain_of(found.economy), found.summary) == (3, "sets", "3")
    assert found.economy.delta == 2
    assert found.economy.capacities == {"a": 1, "b": 1}


def test_the_bounds_are_kept_and_the_count_is_of_different_cases():
    seen = []
    result = searched(ForAll(lambda economy, _: seen.append(economy), Space(min_agents=3)))
    assert {(economy.size, len(economy.capacities) <= 2) for economy in seen} == {(2, True)}
    assert result.scope["examples"] == len(set(map(repr, seen)))


def test_a_search_that_decides_nothing_is_no_pass():
    assert searched(raising(OutsideClaim())).verdict == "inconclusive"
    result = searched(raising(Undecided("too hard")))
    assert (result.verdict, "too hard" in result.summary) == ("inconclusive", True)


def test_a_suspicion_that_is_not_confirmed_is_no_verdict():
    statement = ForAll(lambda *_: None, Space(), suspect=lambda *_: True)
    assert searched(statement).verdict == "inconclusive"


def test_a_proof_raises_the_basis_and_states_its_bounds():
    result = decide("first-welfare", replace(SMALL, timeout=600))
    assert (result.verdict, result.basis, result.scope["bounds"]["max_agents"]) == ("holds", "bounded", 2)


def test_a_time_out_leaves_the_verdict_at_tested():
    def pose(*_):
        raise OutOfTime("out of time")

    result = searched(ForAll(lambda *_: None, Space()), ClaimEncoding(pose))
    assert (result.basis, result.scope["z3"]) == ("tested", {"status": "timeout"})
    assert "only tested" in result.details[-1]


def test_bounds_beyond_z3_leave_the_verdict_at_tested():
    result = decide("first-welfare", ClaimOptions(examples=3, max_goods=8, max_bundle=6))
    assert (result.basis, result.scope["z3"]) == ("tested", {"status": "too-large"})


@pytest.mark.parametrize("name", ["ceri-s-ef1", "envy-free-same-budgets"])
def test_z3_finds_what_too_few_examples_miss(name):
    result = decide(name, ClaimOptions(examples=1, timeout=600))
    assert (result.verdict, result.scope["found_by"]) == ("violated", "z3")


def test_the_same_seed_gives_the_same_result_and_global_randomness_is_left_alone():
    state = random.getstate()
    assert decide("l2-bound-repaired", SMALL) == decide("l2-bound-repaired", SMALL)
    assert random.getstate() == state
