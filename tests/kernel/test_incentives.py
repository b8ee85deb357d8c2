"""Each change is made to a result in memory, so that the rule, and not a report's digest, must catch it."""

import json
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from functools import cache

import pytest

from ceri_verify.checks.registry import recheck_document, recheck_result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.kernel.base import Rejected
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.documents import digest_of
from ceri_verify.model.outcome import Outcome
from tests.checks.incentives.liars import (
    BOSTON_EXAMPLE,
    LONE_TYPE,
    PS_EXAMPLE,
    STRONG,
    UNIFORM,
    WEAK,
    boston,
    checked,
    drawn,
    outside,
    rounded,
    saved,
)

CASES = {
    "ceri-s": (STRONG, PS_EXAMPLE, "ceri-s", {}),
    "ceri-l": (STRONG, LONE_TYPE, "ceri-l", {"options": {"offsets": [7, 5]}}),
    "sampled": (STRONG, BOSTON_EXAMPLE, drawn(outside(boston), 200), {}),
    "weak": (WEAK, PS_EXAMPLE, "ps", {}),
    "searched": (STRONG, PS_EXAMPLE, "rsd", {"max_reports": 5}),
    "floats": (STRONG, PS_EXAMPLE, rounded("rsd", 7, Fraction(1, 10**6)), {}),
    "sampled-pass": (STRONG, PS_EXAMPLE, drawn(MECHANISMS["rsd"], 300), {}),
    "every-grid": (UNIFORM, LONE_TYPE, "ceri-l", {"options": {"step": 5}}),
    "immovable": (UNIFORM, LONE_TYPE, "ceri-l", {"options": {"step": 10**5, "grid": "repaired"}}),
    "seeds": (UNIFORM, PS_EXAMPLE, outside(boston), {"risk": Fraction(1, 2)}),
    "bad-seeds": (UNIFORM, BOSTON_EXAMPLE, outside(boston), {}),
    "seedless": (UNIFORM, PS_EXAMPLE, "ps", {}),
}
SURE_A = [{"bundle": ["a"], "probability": "1"}]


@cache
def case(name):
    check, market, mechanism, options = CASES[name]
    return checked(check, market, mechanism, **options), market


@pytest.mark.parametrize(
    ("name", "path", "value", "message"),
    [
        ("ceri-s", ["agent"], "p1", "truth is not that of"),
        ("ceri-s", ["agent"], "nobody", "unknown agent"),
        ("ceri-s", ["gain"], "1/6", "claimed 1/6, derived 1/12"),
        ("ceri-s", ["upper_set"], [["a"]], "upper_set"),
        ("ceri-s", ["threshold"], ["a", "b"], "does not accept"),
        ("ceri-s", ["report"], {"ranking": ["b", "a", "c"]}, "report is the truth"),
        ("ceri-s", ["report"], {"ranking": ["a"]}, "another economy"),
        ("ceri-s", ["truthful_lottery"], SURE_A, "another truthful lottery"),
        ("ceri-s", ["misreport_lottery"], SURE_A * 2, "sums to 2"),
        ("ceri-s", ["misreport_lottery"], [{"bundle": ["a"], "probability": "5/6"}], "another lottery"),
        ("ceri-l", ["grid", "offsets"], [8, 5], "round up to"),
        ("ceri-l", ["grid", "kind"], "repaired", "round up to"),
        ("ceri-l", ["grid", "types"], [{"ranking": ["a"]}], "not among the types"),
        ("sampled", ["noise", "samples"], [200, 2], "not above"),
        ("sampled", ["noise", "samples"], [2000, 200], "other samples"),
        ("weak", ["agents", 0, "lotteries"], [SURE_A], "gains 1/2"),
        ("weak", ["agents", 0, "tried"], 14, "tried 14 misreports of at least 15"),
        ("weak", ["agents"], [], "no misreport of 'p1'"),
        ("weak", ["agents", 0, "lotteries"], [], "none could have paid"),
        ("weak", ["agents", 0, "reports"], "type-space", "not confined"),
        ("weak", ["agents", 0, "tried"], 16, "scope.misreports"),
        ("weak", ["truthful_lotteries", "p1"], SURE_A, "another truthful lottery"),
        ("weak", ["tie_breaking"], 0, "another tie-breaking"),
        ("searched", ["agents"], [], "no misreport was tried"),
        ("searched", ["tie_breaking"], 0, "only weak"),
        ("floats", ["noise", "tolerances"], ["1/10", "1/10"], "other noise"),
        ("floats", ["noise", "tolerances"], ["1/1000000", "1/10"], "less precise"),
        ("floats", ["noise", "terms"], 10**5, "lists no allocations"),
        ("sampled-pass", ["noise", "samples"], [300, 30], "less precise"),
        ("sampled-pass", ["noise", "samples"], [100, 100], "other samples"),
        ("sampled-pass", ["noise", "false_alarm"], f"1/{10**80}", "no difference could show"),
        ("sampled", ["noise", "false_alarm"], "9/10", "supports no verdict"),
        ("every-grid", ["chance"], "1/2", "claimed 1/2, derived 1/5"),
        ("every-grid", ["equilibria", 0, "prices", "a"], "3/2", "the demand for a"),
        ("every-grid", ["equilibria"], [], "is missing"),
        ("every-grid", ["risk"], "1/2", "different ε"),
        ("immovable", ["grid", "kind"], "paper", "derived 0"),
        ("seeds", ["good"], 20, "by luck"),
        ("bad-seeds", ["bad"], 2, "by luck"),
        ("bad-seeds", ["error"], "1/2", "stated confidence"),
    ],
)
def test_altered_evidence_is_rejected(name, path, value, message):
    result, market = case(name)
    place = evidence = deepcopy(result.evidence)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    with pytest.raises(Rejected, match=message):
        recheck_result(replace(result, evidence=evidence), market)


def test_evidence_that_is_beyond_a_limit_of_work_is_rejected(monkeypatch):
    result, market = case("ceri-s")
    truth = {"values": {"a": 2, "b": 3, "c": 1}}
    document = saved(replace(result, evidence={**result.evidence, "truth": truth}), market)
    document["economy"]["agents"][2] = {"name": "p3", **truth}
    document["results"][0].pop("parts")
    monkeypatch.setattr("ceri_verify.model.values.MAX_LISTED_BUNDLES", 2)
    (recheck,) = recheck_document(document).rechecks
    assert "lists every acceptable bundle" in recheck.rejection


@pytest.mark.parametrize("name", CASES)
def test_a_flipped_verdict_or_another_basis_is_rejected(name):
    result, market = case(name)
    flipped = Verdict.HOLDS if result.verdict is Verdict.VIOLATED else Verdict.VIOLATED
    basis = Basis.STATISTICAL if result.basis is Basis.EXACT else Basis.EXACT
    for altered in (replace(result, verdict=flipped), replace(result, basis=basis)):
        with pytest.raises(Rejected):
            recheck_result(altered, market)


@pytest.mark.parametrize(("name", "other", "message"), [("ceri-s", WEAK, "loses 1/4"), ("weak", STRONG, "gains 1/12")])
def test_evidence_for_one_strength_does_not_serve_the_other(name, other, message):
    result, market = case(name)
    with pytest.raises(Rejected, match=message):
        recheck_result(replace(result, name=other), market)


def test_the_kernel_says_what_it_takes_on_trust():
    result, market = case("ceri-s")
    assert "both lotteries come from a CERI" in recheck_result(result, market)
    assert "taken on trust: that the mechanism gave these lotteries" in recheck_result(
        replace(result, parts=()), market
    )
    result, market = case("seedless")
    with pytest.raises(Rejected, match="no part"):
        recheck_result(replace(result, parts=()), market)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("weak", "refused", 45),
        ("weak", "order", "tie-broken"),
        ("searched", "exhaustive", True),
        ("seedless", "chance", "1/2"),
        ("seeds", "seeds", 2000),
        ("seeds", "interval", ["0.999", "1"]),
        ("seeds", "confidence", "1/2"),
    ],
)
def test_a_scope_that_overstates_the_evidence_is_rejected(name, key, value):
    result, market = case(name)
    with pytest.raises(Rejected):
        recheck_result(replace(result, scope={**result.scope, key: value}), market)


def rejections(document):
    replay = recheck_document(document | {"digest": digest_of(document)})
    assert replay.intact
    return [each.message for each in replay.rechecks if not each.valid]


@pytest.mark.parametrize("inherited", [False, True])
def test_a_certificate_cannot_give_everybody_her_best_against_the_outcome(inherited):
    document = saved(*case("weak"))
    (result,) = document["results"]
    best = {"p1": SURE_A, "p2": SURE_A, "p3": [{"bundle": ["b"], "probability": "1"}]}
    result["certificate"] |= {"truthful_lotteries": best, "agents": []}
    result["scope"]["misreports"] = 0
    if inherited:
        document["outcome"] = result.pop("outcome")
    assert rejections(document) == ["the outcome gives 'p1' another truthful lottery"]


def test_the_forged_certificate_among_the_cases_is_not_valid(shared):
    assert rejections(json.loads((shared / "cases/verdicts/forged-strategyproof.json").read_text()))


def test_an_infeasible_mechanism_may_be_strategyproof_and_the_kernel_says_that_it_is_infeasible():
    generous = outside(
        lambda market, _: Outcome({a.name: {a.preferences.bundles[0]: Fraction(1)} for a in market.agents})
    )
    assert "they use 2 of a, of 1" in recheck_result(checked(STRONG, PS_EXAMPLE, generous), PS_EXAMPLE)


def test_an_inherited_sample_may_be_another_but_not_of_another_mechanism():
    result, market = case("sampled-pass")
    result = replace(result, outcome=None)
    assert recheck_result(result, market, drawn(MECHANISMS["rsd"], 1200).run(market, Settings(1)))
    with pytest.raises(Rejected, match="another truthful lottery"):
        recheck_result(result, market, Outcome({}, samples=10**6))


def test_both_equilibria_of_a_misreport_have_the_same_budgets():
    result, market = case("ceri-s")
    truthful, lie = result.parts
    wider = MECHANISMS["ceri-s"].run(lie.economy, Settings(epsilon=Fraction(1, 2)))
    assert wider.lotteries == lie.outcome.lotteries
    with pytest.raises(Rejected, match="different budgets"):
        recheck_result(replace(result, parts=(truthful, replace(lie, outcome=wider))), market)


def test_grids_say_nothing_about_another_mechanism():
    result, market = case("immovable")
    with pytest.raises(Rejected, match="the mechanism of the outcome"):
        recheck_result(result, market, MECHANISMS["ceri-s"].run(market, Settings()))


@pytest.mark.parametrize("name", CASES)
def test_no_verdict_on_a_mechanism_rests_on_the_record_alone(name):
    assert "taken on trust" in recheck_result(*case(name))
