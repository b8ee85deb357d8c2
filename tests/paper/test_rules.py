"""The kernel accepts a counterexample only for the claim that it refutes."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given

import ceri_verify as cv
from ceri_verify.checks.registry import recheck_result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.kernel.base import Rejected
from ceri_verify.model.budgets import Budget, Budgets
from ceri_verify.paper.claims import CLAIMS, recheck
from ceri_verify.paper.falsification import decide
from ceri_verify.paper.options import ClaimOptions
from ceri_verify.paper.rules import small_mechanisms as small
from ceri_verify.strategies import economies
from tests.paper.saved import SAVED

EVERY_DOMAIN = economies(domain=["unit", "sets", "multi", "values"], max_bundle=3)


def rejects(result, message=None):
    with pytest.raises(Rejected, match=message):
        recheck_result(result)


def with_evidence(result, **changes):
    return replace(result, evidence={**result.evidence, **changes})


def with_outcome(result, **changes):
    return replace(result, outcome=replace(result.outcome, **changes))


def checked(result, economy, outcome, *names, **options):
    """A saved result, moved to another economy and outcome with parts that are true of those."""
    return replace(result, economy=economy, outcome=outcome, parts=cv.check(economy, outcome, names, **options).results)


@given(EVERY_DOMAIN)
def test_the_kernels_own_mechanisms_agree_with_the_built_in_ones(economy):
    assert small.bundled_eating(economy)[0] == cv.solve(economy, "bps").lotteries
    for name, play in (("rsd", small.dictatorship), ("draft", small.snake_draft)):
        assert small.average(small.in_every_order(economy, play)) == cv.solve(economy, name).lotteries


@pytest.mark.parametrize("name", SAVED)
def test_a_counterexample_refutes_no_true_claim(name):
    """The parts are valid whatever the claim, so the claim's own rule must reject it."""
    result = SAVED[name]
    for other in CLAIMS.keys() - SAVED.keys():
        if other.startswith("table-1/") == name.startswith("table-1/"):
            with pytest.raises(Rejected):
                recheck(replace(result, name=other), result.economy, result.outcome)


@pytest.mark.parametrize("name", SAVED)
def test_every_piece_of_a_counterexample_is_needed(name):
    result = SAVED[name]
    rejects(replace(result, verdict=Verdict.HOLDS))
    rejects(replace(result, basis=Basis.TESTED))
    rejects(replace(result, evidence={}))
    rejects(replace(result, outcome=None))
    rejects(replace(result, economy=None))
    harmless = dict.fromkeys(result.economy.goods, 1 if name == "sd-prices" else 5000)
    rejects(replace(result, economy=replace(result.economy, capacities=harmless)))
    for place, part in enumerate(result.parts):
        # The prices of BPS are refuted by the witness alone, and a claim among the parts is another domain's.
        if not part.is_claim and name != "bps-prices":
            rejects(replace(result, parts=result.parts[:place] + result.parts[place + 1 :]))


def test_a_tested_claim_cannot_be_passed_off_as_proved():
    rejects(replace(decide("existence", ClaimOptions(examples=2)), basis=Basis.EXACT), "no one economy can prove")


def test_ceri_s_needs_an_epsilon_below_one_over_the_goods():
    result = SAVED["ceri-s-ef1"]
    economy = replace(result.economy, capacities={**result.economy.capacities, "z": 1})
    outcome = cv.solve(economy, "ceri-s", epsilon=result.outcome.budgets.default.high - 1)
    rejects(checked(result, economy, outcome, "equilibrium", "ef1"), "not between 0 and 1/m")


def test_a_part_about_another_outcome_does_not_count():
    result = SAVED["ceri-s-ef1"]
    parts = tuple(replace(part, outcome=result.outcome) for part in result.parts)
    rejects(replace(result, outcome=cv.solve(result.economy), parts=parts), "no part gives")


def test_a_cell_needs_the_outcome_of_its_own_mechanism():
    for mechanism in ("rsd", "draft", "aceei"):
        result = SAVED[f"table-1/{mechanism}/ordinal-envy-freeness"]
        outcome = replace(cv.solve(result.economy, "sd"), details=result.outcome.details)
        rejects(checked(result, result.economy, outcome, "ordinal-envy-freeness"), f"but {mechanism} gives")
    rejects(replace(SAVED["table-1/rsd/ef1"], name="table-1/bps/ordinal-envy-freeness"))
    rejects(replace(SAVED["table-1/bps/strategyproofness"], name="table-1/rsd/strategyproofness"), "rsd")
    rejects(replace(SAVED["table-1/rsd/ef1"], name="table-1/sd/ef1"), "no rule by which to refute")


def test_the_misreport_is_run_again_too():
    result = SAVED["table-1/bps/strategyproofness"]
    lied = result.evidence["misreport_outcome"]
    others = {name: each for name, each in lied["lotteries"].items() if name == result.parts[0].evidence["agent"]}
    rejects(with_evidence(result, misreport_outcome={"lotteries": others}), "but bps gives")


def test_the_markets_of_aceei_must_clear():
    result = SAVED["table-1/aceei/ef1"]
    first, *rest = result.outcome.details["perturbations"]
    rejects(with_outcome(result, details={"perturbations": [{**first, "prices": {}}, *rest]}), "does not clear")
    rejects(with_outcome(result, details={"perturbations": rest}), "no recorded equilibrium")


def test_the_grid_must_be_the_papers():
    result = SAVED["ceri-l-uniform-sp"]
    for options, message in (({"step": 10}, "the step of the grid"), ({"grid": "repaired"}, "not the paper's")):
        (part,) = cv.audit(
            "ceri-l", result.economy, properties=["uniform-strategyproofness"], risk=0, **options
        ).results
        rejects(replace(result, outcome=part.outcome, parts=(part,)), message)


def test_a_small_market_does_not_refute_the_limit():
    result = SAVED["ceri-l-uniform-sp"]
    economy = replace(result.economy, agents=tuple(replace(a, count=min(a.count, 15)) for a in result.economy.agents))
    (part,) = cv.audit("ceri-l", economy, properties=["uniform-strategyproofness"]).results
    rejects(replace(result, economy=economy, outcome=part.outcome, parts=(part,)), "within 6/√n")
    rejects(with_evidence(SAVED["ceri-l-efficiency-whole-capacities"], epsilon="1/10"), "below the proof's threshold")
    rejects(with_evidence(SAVED["ceri-l-efficiency-whole-capacities"], epsilon="1"), "by a whole unit")


def test_the_prices_must_be_those_that_the_paper_gives():
    bps, sd = SAVED["bps-prices"], SAVED["sd-prices"]
    flat = dict.fromkeys(bps.economy.goods, Fraction(0))
    rejects(replace(with_outcome(bps, prices=flat), parts=()), "the price of")
    rejects(with_evidence(bps, better=bps.evidence["bundle"]), "does not prefer")
    rejects(checked(sd, sd.economy, replace(sd.outcome, prices={"a": Fraction(1, 2)}), "equilibrium"), "not 1/k")
    richer = replace(sd.outcome, budgets=Budgets(Budget.uniform(2, 2)))
    rejects(checked(sd, sd.economy, richer, "equilibrium"), "budgets are not 1/k")


def test_the_probabilistic_serial_lotteries_have_identical_budgets():
    result = SAVED["envy-free-same-budgets"]
    outcome = cv.solve(result.economy, "ps")
    rejects(checked(result, result.economy, outcome, "ordinal-efficiency", "ordinal-envy-freeness"), "not below")


def test_the_weights_against_proposition_1_are_weighed():
    result = SAVED["l2-bound"]
    rejects(with_evidence(result, weights=[]), "weighs only")
    rejects(with_evidence(result, weights=[{**each, "weight": "9"} for each in result.evidence["weights"]]), "not less")
    rejects(replace(result, name="l2-bound-one-allocation", evidence={"kind": "no-realisation"}), "keeps to the bound")


def test_an_example_must_be_the_papers():
    first, third = decide("example-1", ClaimOptions()), decide("example-3", ClaimOptions())
    rejects(replace(first, name="example-3"), "economy is not that")
    rejects(replace(first, parts=first.parts[:-1]), "states 4 facts")
    rejects(replace(third, parts=third.parts[::-1]), "no part gives")


def test_tightness_is_shown_for_each_stated_delta():
    result = decide("implementability-tight", ClaimOptions(max_bundle=3))
    assert result.scope["deltas"] == [2, 3]
    rejects(replace(result, parts=result.parts[:2]), "derived")
    ceri = result.parts[2]
    (loose,) = cv.check(ceri.economy, ceri.outcome, ["near-feasibility"], kappa=0).results
    loose = replace(loose, economy=ceri.economy, outcome=ceri.outcome)
    rejects(replace(result, parts=(*result.parts[:3], loose)), "κ = 0, not 1")
