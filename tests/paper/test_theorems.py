from dataclasses import replace
from fractions import Fraction

import pytest

from ceri_verify.checks.registry import recheck_result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.budgets import Budget
from ceri_verify.model.errors import InputError
from ceri_verify.model.outcome import Outcome
from ceri_verify.paper.api import search_claims
from ceri_verify.paper.falsification import ENCODINGS, queries
from ceri_verify.paper.falsification.queries import mechanism_encoding
from ceri_verify.symbolic import Bounds
from ceri_verify.symbolic.core.economies import SymbolicOutcome
from ceri_verify.symbolic.encodings import mechanisms
from tests.symbolic.pinning import PATIENCE

FALSE = ("envy-free-same-budgets", "ceri-s-ef1", "bps-prices")
SMALL = Bounds(max_agents=2, max_goods=2)
ONE_GOOD = Bounds(max_agents=2, max_goods=1, max_bundle=3, max_capacity=4, domain="multi")


def small(claim):
    return ONE_GOOD if claim.startswith("ceri-s-ef1") else replace(ENCODINGS[claim].bounds, max_agents=2, max_goods=2)


def assert_confirmed(found):
    assert found.status == "counterexample"
    *hypotheses, violation = found.counterexample.results
    assert violation.verdict is Verdict.VIOLATED
    assert all(each.verdict is Verdict.HOLDS for each in hypotheses)
    assert all(
        recheck_result(each) and each.economy == found.counterexample.economy for each in found.counterexample.results
    )


@pytest.mark.parametrize("claim", [claim for claim in ENCODINGS if claim not in FALSE])
def test_a_true_claim_is_proved_at_every_size(claim):
    found = ENCODINGS[claim].search(small(claim), PATIENCE)
    assert (found.status, found.counterexample) == ("none", None)
    assert list(found.proved) == found.bounds.sizes()
    assert str(found.bounds) in found.summary


@pytest.mark.parametrize(("claim", "drop"), [(c, drop) for c, each in ENCODINGS.items() for drop in each.hypotheses])
def test_without_a_hypothesis_the_same_bounds_hold_a_counterexample(claim, drop):
    assert_confirmed(ENCODINGS[claim].search(small(claim), PATIENCE, drop=drop))


def test_z3_finds_the_epsilon_at_which_ceri_s_loses_ef1():
    found = ENCODINGS["ceri-s-ef1"].search(timeout=PATIENCE)
    assert_confirmed(found)
    epsilon = Fraction(found.counterexample.parameters["epsilon"])
    assert (
        Fraction(1, found.counterexample.economy.delta - 1)
        < epsilon
        < Fraction(1, len(found.counterexample.economy.goods))
    )
    assert found.counterexample.outcome.budgets.default == Budget.uniform(1, 1 + epsilon)
    assert (found.size.agents, found.size.goods, found.size.delta) == (2, 1, 3)


def test_z3_finds_that_the_papers_prices_do_not_support_bps():
    found = ENCODINGS["bps-prices"].search(timeout=PATIENCE)
    assert_confirmed(found)
    assert found.counterexample.parameters["base"] == found.counterexample.economy.delta == 2
    assert (
        found.counterexample.outcome.lotteries
        == MECHANISMS["bps"].run(found.counterexample.economy, Settings()).lotteries
    )


def test_z3_finds_an_efficient_envy_free_outcome_that_no_common_budget_gives():
    found = ENCODINGS["envy-free-same-budgets"].search(timeout=PATIENCE)
    assert_confirmed(found)
    assert [each.name for each in found.counterexample.results] == [
        "ordinal-efficiency",
        "ordinal-envy-freeness",
        "equilibrium",
    ]
    assert (
        found.counterexample.outcome.lotteries
        != MECHANISMS["ps"].run(found.counterexample.economy, Settings()).lotteries
    )


def test_a_time_out_is_no_proof():
    found = ENCODINGS["first-welfare"].search(timeout=1e-9)
    assert (found.status, found.proved) == ("timeout", ())
    assert "Not decided" in found.summary


def test_a_model_that_the_checkers_reject_is_neither_a_counterexample_nor_a_proof(monkeypatch):
    judged = queries.judged_model
    monkeypatch.setattr(queries, "judged_model", lambda economy, _, *names: judged(economy, Outcome({}), *names))
    found = ENCODINGS["same-budgets-envy-free"].search(Bounds(max_agents=2, max_goods=1), PATIENCE, drop="same-budgets")
    assert (found.status, found.counterexample) == ("unconfirmed", None)


def test_a_search_repeats_whatever_ran_before_it():
    first = ENCODINGS["narrow-budgets-ef1"].search(SMALL, PATIENCE, drop="narrow-budgets")
    ENCODINGS["sd-prices-repaired"].search(SMALL, PATIENCE)
    assert ENCODINGS["narrow-budgets-ef1"].search(SMALL, PATIENCE, drop="narrow-budgets") == first


@pytest.mark.parametrize(
    ("mechanism", "name", "fails"),
    [
        ("sd", "ordinal-efficiency", False),
        ("sd", "equal-treatment", True),
        ("sd", "ef1-per-draw", True),
        ("rsd", "ex-post-efficiency", False),
        ("rsd", "ordinal-efficiency", True),
        ("rsd", "equal-treatment", False),
        ("bps", "ordinal-envy-freeness", False),
        ("bps", "ef1", True),
        ("ps", "ef1", False),
        ("ceri-s", "ex-post-efficiency", False),
        ("ceri-s", "weak-strategyproofness", True),
        ("ceri-l", "ordinal-efficiency", True),
        ("ceri-sp", "feasibility", True),
    ],
)
def test_cells_of_the_table(mechanism, name, fails):
    found = mechanism_encoding(mechanism, name).search(SMALL, PATIENCE)
    assert found.status == ("counterexample" if fails else "none")
    if fails:
        assert_confirmed(found)
        options = {key: value for key, value in found.counterexample.parameters.items() if key == "offsets"}
        assert (
            MECHANISMS[mechanism].run(found.counterexample.economy, Settings(options=options)).lotteries
            == found.counterexample.outcome.lotteries
        )


def test_what_has_no_encoding_is_refused():
    assert not mechanism_encoding("draft", "ef1") and not mechanism_encoding("sd", "uniform-strategyproofness")
    assert not mechanism_encoding("ceri-sp", "ordinal-efficiency") and not mechanism_encoding("ps", "ef1-per-draw")
    assert not mechanism_encoding("ceri-sp", "ex-post-efficiency")
    with pytest.raises(InputError, match="unknown hypothesis"):
        ENCODINGS["first-welfare"].search(drop="x")


def test_the_proof_of_a_cell_without_a_star_rules_out_waste(monkeypatch):
    """To give nothing to anybody meets Definition 6, but it is not Pareto efficient."""

    def bases():
        claims = ["table-1/rsd/ex-post-efficiency"]
        return [each.basis for each in search_claims(claims, examples=5, max_agents=2, max_goods=2).results]

    def idle(economy):
        nothing = [{(): 1} for _ in economy.agents]
        return SymbolicOutcome(nothing, allocations=[nothing])

    assert bases() == [Basis.BOUNDED]
    monkeypatch.setattr(mechanisms, "random_serial_dictatorship", idle)
    assert bases() == [Basis.TESTED]
