"""Hand-made cases: the paper's examples, the conventions, and what must not accuse anybody."""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

import ceri_verify as cv
from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.judge import judge
from ceri_verify.checks.registry import outcome_properties, recheck_document
from tests.checks.markets import EXAMPLE_2, EXAMPLE_2_RSD, implementation_document, lotteries_document


def economy(goods, **rankings):
    return {"goods": goods, "agents": [{"name": name, "ranking": ranking} for name, ranking in rankings.items()]}


def results(market, outcome, *names, **options):
    report = cv.check(market, outcome, names, **options)
    assert recheck_document(report.to_dict()).valid
    return report.results


def verdicts(*arguments, **options):
    return [result.verdict.value for result in results(*arguments, **options)]


def test_the_rsd_lottery_of_example_2_is_told_as_a_trade():
    with pytest.raises(AssertionError) as failure:
        cv.check(EXAMPLE_2, lotteries_document(EXAMPLE_2_RSD), ["ordinal-efficiency"]).raise_for_violation()
    assert str(failure.value).splitlines() == [
        "ordinal-efficiency  VIOLATED (exact)",
        "  A trade leaves two agents better off and nobody worse off:",
        "    p1 gives up 1/12 of {b} for {a}",
        "    p3 gives up 1/12 of {a} for {b}",
        "    Extent: 4 of 4 agents could each be helped at nobody's cost: p1, p2, p3, p4.",
    ]


def test_a_pass_that_is_not_told_lacks_only_its_story():
    report = cv.check(EXAMPLE_2, lotteries_document(EXAMPLE_2_RSD))
    arguments = report.economy, report.outcome, outcome_properties(), Criteria()
    told = judge(*arguments)
    assert {each.verdict for each in told} >= {"holds", "violated"}
    expected = [replace(each, summary="", details=()) if each.verdict == "holds" else each for each in told]
    assert list(judge(*arguments, tell_passes=False)) == expected


def test_agents_with_numbers_for_names_are_not_read_as_amounts():
    market = economy({"1": 1, "2": 1}, **{"7": ["1", "2"]})
    (result,) = results(market, {"allocation": {"7": "2"}}, "ordinal-efficiency")
    assert result.details == (
        "agent 7 gives up {2} for {1}",
        "It uses spare units of {1}.",
        "Extent: 1 of 1 agent could be helped at nobody's cost: 7.",
    )


def test_an_inefficiency_of_any_size_is_found_in_exact_input():
    tiny = Fraction(1, 10**40)
    market = economy({"a": 1, "b": 1}, x=["a", "b"], y=["b", "a"])
    outcome = lotteries_document({"x": {("a",): 1 - tiny, ("b",): tiny}, "y": {("b",): 1 - tiny, ("a",): tiny}})
    assert verdicts(market, outcome, "ordinal-efficiency") == ["violated"]
    assert verdicts(market, outcome, "ordinal-efficiency", tolerance="1e-9") == ["holds"]


def test_an_unacceptable_bundle_is_envied_only_with_free_disposal():
    market = economy({"a": 1, "b": 1, "c": 1}, x=["a", "b"], y=[["a", "b", "c"]])
    outcome = {"allocation": {"y": ["a", "b", "c"]}}
    assert verdicts(market, outcome, "ordinal-envy-freeness", "ef1") == ["holds", "holds"]
    market["agents"][0]["free_disposal"] = True
    assert verdicts(market, outcome, "ordinal-envy-freeness", "ef1") == ["violated", "violated"]


def test_ef1_over_all_pairs_is_stronger_than_within_each_allocation():
    market = economy({"a": 6}, x=[["a"] * 3, ["a"] * 2, "a"], y=[["a"] * 3, ["a"] * 2, "a"])
    together = [(Fraction(1, 2), {"x": ("a",) * n, "y": ("a",) * n}) for n in (1, 3)]
    assert verdicts(market, implementation_document(together), "ef1", "ef1-per-draw") == ["violated", "holds"]


def test_definition_6_allows_waste_and_says_so():
    market = economy({"a": 2}, x=["a"])
    (allowed,) = results(market, {"allocation": {}}, "ex-post-efficiency")
    assert (allowed.verdict, allowed.scope["unused"]) == ("holds", "2")
    assert verdicts(market, {"allocation": {}}, "ex-post-efficiency", pareto=True) == ["violated"]


def test_three_pairs_of_three_goods_need_the_extra_unit():
    market = economy({"a": 1, "b": 1, "c": 1}, x=[["a", "b"]], y=[["b", "c"]], z=[["a", "c"]])
    outcome = cv.solve(market)
    (built,) = results(market, outcome, "near-feasibility")
    assert (built.verdict, built.evidence["kind"]) == ("holds", "implementation")
    assert verdicts(market, outcome, "near-feasibility", kappa=0) == ["violated"]


def test_a_search_that_is_too_large_is_no_pass():
    pairs = {"x": ["a", "b"], "y": ["b", "c"], "z": ["a", "c"]}
    agents = [{"name": name, "count": 101, "ranking": [pair]} for name, pair in pairs.items()]
    outcome = lotteries_document({name: {tuple(pair): Fraction(1, 2)} for name, pair in pairs.items()})
    report = cv.check({"goods": dict.fromkeys("abc", 101), "agents": agents}, outcome, ["near-feasibility"], kappa=0)
    assert (report.results[0].verdict, report.exit_status) == ("inconclusive", 3)


def test_an_infeasible_outcome_never_passes_as_efficient():
    found = results(economy({"a": 1}, x=["a"], y=["a"]), {"allocation": {"x": "a", "y": "a"}}, "ordinal-efficiency")
    assert [(each.name, each.verdict) for each in found] == [
        ("ordinal-efficiency", "not-applicable"),
        ("feasibility", "violated"),
    ]


@pytest.mark.parametrize(
    ("chances", "verdict"),
    [
        ({"a": 0.3333333, "b": 0.6666666}, "holds"),
        ({"a": 0.6666667, "b": 0.3333334, "c": 1e-17}, "holds"),
        ({"a": 1.0, "b": -1e-17}, "holds"),
        ({"a": 0.6, "b": 0.41}, "violated"),
        ({"a": 1.0, "b": -0.001}, "violated"),
        ({"a": 0.999, "c": 0.001}, "violated"),
    ],
)
def test_float_dust_is_forgiven_and_real_faults_are_not(chances, verdict):
    market = economy({"a": 1, "b": 1, "c": 1}, x=["a", "b"])
    (result,) = results(market, lotteries_document({"x": {(g,): p for g, p in chances.items()}}, float), "feasibility")
    assert (result.verdict, result.basis) == (verdict, "tolerance")


def test_allocations_that_contradict_the_lotteries_are_caught():
    market = economy({"a": 1}, x=["a"], y=["a"])
    lotteries = lotteries_document({"x": {("a",): Fraction(1, 2)}})
    for extra, kind in [
        (implementation_document([(Fraction(1, 3), {"x": ("a",)})]), "wrong-marginal"),
        ({"draws": [{"allocation": {"y": ["a"]}}]}, "impossible-draw"),
    ]:
        assert results(market, lotteries | extra, "feasibility")[0].evidence["kind"] == kind


@pytest.mark.parametrize(("budget", "verdict"), [("3/2", "holds"), ("1", "violated"), ("3", "violated")])
def test_the_budget_of_a_draw_must_buy_its_bundle(budget, verdict):
    market = economy({"a": 1}, x=["a"], y=["a"])
    outcome = lotteries_document({name: {("a",): Fraction(1, 2)} for name in "xy"})
    outcome |= {"prices": {"a": "3/2"}, "budgets": {"uniform": [1, 2]}}
    outcome["draws"] = [{"allocation": {"x": ["a"]}, "budgets": {"x": budget, "y": "7/5"}}]
    assert verdicts(market, outcome, "equilibrium") == [verdict]


def test_a_verdict_says_which_order_it_is_about():
    market = economy({"a": 1, "b": 1}, x=[{"tie": ["a", "b"]}], y=["a"])
    outcome = next(o for o in (cv.solve(market, "sd", seed=seed) for seed in range(20)) if ("a",) in o.lottery("x"))
    (broken,) = results(market, outcome, "ordinal-efficiency")
    assert (broken.verdict, broken.scope["order"], broken.parts[0].verdict) == ("holds", "tie-broken", "violated")
    (stated,) = results(market, outcome, "ordinal-efficiency", ties="stated")
    assert (stated.verdict, stated.scope["order"]) == ("violated", "stated")
    assert verdicts(market, {"lotteries": outcome.to_dict()["lotteries"]}, "ordinal-efficiency") == ["violated"]


def sample(seed, bias, draws=2000):
    rng = random.Random(seed)
    winners = Counter("x" if rng.random() < 0.5 + bias else "y" for _ in range(draws))
    entries = [(Fraction(times, draws), {name: ("a",)}) for name, times in winners.items()]
    return implementation_document(entries) | {"samples": draws}


def test_sampling_noise_accuses_nobody_and_a_bias_is_found():
    market, names = economy({"a": 1}, x=["a"], y=["a"]), ("ordinal-envy-freeness", "equal-treatment")
    assert {verdict for seed in range(50) for verdict in verdicts(market, sample(seed, 0), *names)} == {"holds"}
    biased = results(market, sample(0, 0.15), *names)
    assert {(result.verdict, result.basis) for result in biased} == {("violated", "statistical")}


def test_too_few_draws_to_show_anything_are_no_pass():
    market = economy({"a": 1}, x=["a"], y=["a"])
    assert verdicts(market, sample(0, 0.5, 10), "ordinal-envy-freeness", "equal-treatment") == ["inconclusive"] * 2


def test_a_float_does_not_hide_a_draw():
    market = economy({"a": 1}, x=["a"], y=["a"])
    outcome = lotteries_document({"x": {("a",): 1.0}}, float) | {"draws": [{"allocation": {"x": "a", "y": "a"}}]}
    assert results(market, outcome, "feasibility")[0].evidence["kind"] == "impossible-draw"
    outcome["lotteries"]["y"] = [{"bundle": "a", "probability": 1e-9}]
    assert verdicts(market, outcome, "near-feasibility", "ex-post-efficiency") == ["violated"] * 2


def test_a_draw_outside_a_sample_counts_although_prices_support_the_sample():
    market = economy({"a": 1, "b": 1}, x=["a", "b"], y=["b", "a"])
    outcome = {"allocation": {"x": "a", "y": "b"}, "samples": 50, "prices": {"a": 1, "b": 1}}
    assert verdicts(market, outcome, "ex-post-efficiency") == ["holds"]
    assert verdicts(market, outcome | {"draws": [{"allocation": {"x": "b", "y": "a"}}]}, "ex-post-efficiency") == [
        "violated"
    ]


def test_the_last_draw_of_a_large_sample_is_examined_too():
    agents = [{"name": name, "count": 150, "ranking": list(name)} for name in ("ab", "ba")]
    sorted_out = {f"{name}#{k}": (name[0],) for name in ("ab", "ba") for k in range(1, 151)}
    draws = [sorted_out | {f"ab#{k}": ()} for k in range(1, 100)] + [sorted_out | {"ab#1": ("b",), "ba#1": ("a",)}]
    outcome = implementation_document([(Fraction(1, 100), each) for each in draws]) | {"samples": 100}
    assert verdicts({"goods": {"a": 150, "b": 150}, "agents": agents}, outcome, "ex-post-efficiency") == ["violated"]


def test_a_negative_price_needs_no_statistics():
    outcome = {"allocation": {"x": "a"}, "samples": 100, "prices": {"a": -1}, "budgets": {"uniform": [1, 2]}}
    (result,) = results(economy({"a": 1}, x=["a"]), outcome, "equilibrium")
    assert (result.verdict, result.basis) == ("violated", "exact")


@pytest.mark.parametrize("number", [str, float])
def test_millions_of_agents_are_judged_without_being_listed(number):
    market = {"goods": {"a": 3 * 10**6}, "agents": [{"name": "x", "count": 3 * 10**6, "ranking": ["a"]}]}
    assert set(verdicts(market, lotteries_document({"x": {("a",): 1}}, number))) == {"holds", "not-applicable"}


def test_rounded_decimals_in_strings_are_exact_and_the_story_says_so():
    market = economy({"a": 2}, x=["a"], y=["a"], z=["a"])
    (result,) = results(market, lotteries_document({name: {("a",): "0.666666667"} for name in "xyz"}), "feasibility")
    assert "1e-9 too many" in result.summary
    assert "--tolerance" in result.details[-1]


def test_a_large_allocation_is_proved_efficient_or_improved():
    rng = random.Random(1)
    goods = [f"g{k}" for k in range(12)]
    agents = [{"name": f"s{k}", "values": {g: rng.randint(1, 4) for g in goods}, "quota": 3} for k in range(40)]
    market = {"goods": dict.fromkeys(goods, 8), "agents": agents}
    assert verdicts(market, cv.solve(market, "sd"), "ex-post-efficiency", pareto=True) == ["holds"]
    blind = {"allocation": {f"s{k}": goods[3 * (k % 4) : 3 * (k % 4) + 3] for k in range(32)}}
    assert verdicts(market, blind, "ex-post-efficiency") == ["violated"]
