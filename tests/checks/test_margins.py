"""Margins for floats and samples accuse no correct outcome, and hide no whole unit."""

import random
from collections import Counter
from fractions import Fraction

import pytest

import ceri_verify as cv
from ceri_verify.checks.registry import recheck_result
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.kernel.base import Rejected
from ceri_verify.kernel.margins import Margins
from ceri_verify.model.outcome_document import read_outcome
from ceri_verify.model.precision import Precision
from tests.checks import definitions as brute
from tests.checks.markets import implementation_document, lotteries_document, random_market

BY_CAPACITY = ("feasibility", "near-feasibility", "ex-post-efficiency")


def verdicts(economy, outcome, *names, **options):
    """The kernel must accept each result."""
    report = cv.check(economy, outcome, list(names) or None, **options)
    for result in report.results:
        assert "kernel" not in result.summary, result
        recheck_result(result, report.economy, report.outcome)
    return [str(result.verdict) for result in report.results][: len(names) or None]


def market(goods, **agents):
    entries = [{"name": name, "count": count, "ranking": list(ranking)} for name, (count, ranking) in agents.items()]
    return {"goods": goods, "agents": entries}


def floats(**lotteries):
    return lotteries_document({name: {(g,): p for g, p in each.items()} for name, each in lotteries.items()}, float)


@pytest.mark.parametrize("crowd_ranks", ["b", "ba"])
def test_a_crowd_elsewhere_hides_no_unit(crowd_ranks):
    economy = market({"a": 1, "b": 2_000_000}, x=(2, "a"), crowd=(2_000_000, crowd_ranks))
    outcome = floats(x={"a": 1}, crowd={"b": 1})
    assert verdicts(economy, outcome, *BY_CAPACITY) == ["violated"] * 3
    priced = outcome | {"prices": {}, "budgets": {"uniform": [1, 2]}}
    assert verdicts(economy, priced, "equilibrium") == ["violated"]
    assert verdicts(economy, floats(x={"a": 0.5}, crowd={"b": 1}), *BY_CAPACITY) == ["holds"] * 3


@pytest.mark.parametrize(("crowd_ranks", "verdict"), [("b", "violated"), ("ba", "inconclusive")])
def test_a_crowd_hides_no_unused_unit(crowd_ranks, verdict):
    economy = market({"a": 1, "b": 2_000_000}, x=(1, "a"), crowd=(2_000_000, crowd_ranks))
    outcome = floats(crowd={"b": 1}) | {"prices": {"a": 3}, "budgets": {"uniform": [1, 2]}}
    assert verdicts(economy, outcome, "ordinal-efficiency", "equilibrium") == [verdict] * 2


def test_the_expected_use_confirms_an_overfull_allocation_that_rounding_leaves_in_doubt():
    economy = cv.load_economy(market({"a": 1, "b": 2100}, x=(2, "a"), crowd=(2100, "b")))
    outcome = read_outcome(floats(x={"a": 0.999}, crowd={"b": 1}) | {"tolerance": "0.0005"}, economy)

    def recheck(*takers):
        witness = {"kind": "overfull", "good": "a", "allocation": {name: ["a"] for name in takers}}
        scope = {"kappa": 0, "tolerance": "1/2000"}
        saved = Result("near-feasibility", Verdict.VIOLATED, Basis.TOLERANCE, "", evidence=witness, scope=scope)
        return recheck_result(saved, economy, outcome)

    assert "expected use" in str(recheck("x#1", "x#2"))
    with pytest.raises(Rejected):
        recheck("x#1", "crowd#1")


def test_two_of_2100_students_share_a_seat_in_a_table(tmp_path):
    agents = [{"name": f"s{k}", "ranking": ["a", "b"]} for k in range(2100)]
    rows = [f"s{k},0.999,0.001" if k < 2 else f"s{k},0,1" for k in range(2100)]
    (tmp_path / "odds.csv").write_text("\n".join(["student,a,b", *rows]))
    names = (*BY_CAPACITY, "ordinal-envy-freeness", "equal-treatment")
    economy = {"goods": {"a": 1, "b": 2100}, "agents": agents}
    assert verdicts(economy, tmp_path / "odds.csv", *names) == ["violated"] * 5


@pytest.mark.parametrize("stated", [{}, {"tolerance": "0.0005"}, {"samples": 1000}])
def test_1000_allocations_each_give_a_unit_out_twice(stated):
    allocations = [(0.001, {f"x#{k + 1}": ("a",), f"x#{(k + 1) % 100 + 1001}": ("a",)}) for k in range(1000)]
    outcome = implementation_document(allocations, float) | stated
    outcome |= lotteries_document({f"x#{k}": {("a",): 0.001 if k <= 1000 else 0.01} for k in range(1, 1101)}, float)
    report = cv.check(market({"a": 1}, x=(1100, "a")), outcome, ["feasibility"])
    assert report.results[0].evidence["kind"] == "over-capacity"


def test_many_goods_hide_no_envy_and_no_excess_probability():
    goods = [f"g{k}" for k in range(2100)]
    economy = market(dict.fromkeys(goods, 1), x=(1, goods), y=(1, goods))
    names = ("ordinal-envy-freeness", "equal-treatment")
    assert verdicts(economy, floats(x={"g0": 0.999}), *names, tolerance="0.0005") == ["violated"] * 2
    assert verdicts(economy, floats(x={"g0": 0.999, "g1": 0.999}), "feasibility", tolerance="0.0005") == ["violated"]
    priced = floats(x={"g9": 0.999}, y={"g0": 1}) | {"prices": {}, "budgets": {"uniform": [1, 2]}}
    assert verdicts(economy, priced, "equilibrium", tolerance="0.0005") == ["violated"]


@pytest.mark.parametrize(("chance", "capacity"), [(0.334, 1001), (0.333, 999)])
def test_rounding_that_could_hide_a_unit_is_inconclusive(chance, capacity):
    economy, outcome = market({"a": capacity}, x=(3000, "a")), floats(x={"a": chance})
    (result,) = cv.check(economy, outcome, ["feasibility"], tolerance="0.0005").results
    assert result.verdict == "inconclusive"
    assert "whole unit" in result.summary
    assert "--tolerance" in result.details[-1]


def test_chances_rounded_up_to_1_make_no_sure_allocation():
    economy = market({"a": 2999}, x=(3000, "a"))
    assert "violated" not in verdicts(economy, floats(x={"a": 1}), tolerance="0.0005")


@pytest.mark.parametrize("stated", [{"tolerance": 1}, {"samples": 2}])
def test_a_check_that_could_not_have_failed_is_no_pass(stated):
    economy = cv.load_economy(market({"a": 2}, x=(2, "a")))
    outcome = lotteries_document({"x": {("a",): 1}}) | stated | {"prices": {}, "budgets": {"uniform": [1, 2]}}
    names = ("feasibility", "equilibrium", "ordinal-envy-freeness", "equal-treatment")
    assert verdicts(economy, outcome, *names) == ["inconclusive"] * 4
    basis = Basis.STATISTICAL if "samples" in stated else Basis.TOLERANCE
    scope = {key: value if key == "samples" else str(value) for key, value in stated.items()}
    for name in names:
        forged = Result(name, Verdict.HOLDS, basis, "", evidence={"kind": "recomputation"}, scope=scope)
        with pytest.raises(Rejected, match="could not have failed"):
            recheck_result(forged, economy, read_outcome(outcome, economy))


def test_a_default_sample_of_a_correct_mechanism_passes():
    economy = market({"a": 300, "b": 400, "c": 900}, x=(600, "abc"), y=(600, "ba"))
    outcome = cv.solve(economy, "rsd", samples=20)
    assert outcome.samples == 20
    assert verdicts(economy, outcome, *BY_CAPACITY) == ["holds"] * 3


def test_the_kernel_refuses_a_pass_that_hides_a_unit():
    economy = cv.load_economy(market({"a": 1_999_999}, x=(2_000_000, "a")))
    scope = {"tolerance": "1/1000000"}
    forged = Result("feasibility", Verdict.HOLDS, Basis.TOLERANCE, "", evidence={"kind": "recomputation"}, scope=scope)
    with pytest.raises(Rejected, match="over-capacity"):
        recheck_result(forged, economy, read_outcome(floats(x={"a": 1}), economy))


@pytest.mark.parametrize("stated", [{"tolerance": "0.3"}, {"tolerance": 5}, {"samples": 1}, {"samples": 9}])
def test_no_stated_margin_lets_a_faulty_allocation_pass(stated):
    faults = Counter()
    for seed in range(40):
        economy, ((_, allocation), *_), _ = random_market(seed)
        outcome = lotteries_document({name: {goods: 1} for name, goods in allocation.items()})
        for exact, eased in zip(verdicts(economy, outcome), verdicts(economy, outcome | stated), strict=False):
            assert (exact, eased) not in {("violated", "holds"), ("holds", "violated")}, seed
            faults[exact] += 1
    assert faults["violated"] > 20


def crowded(seed):
    """Thousands of agents of a few types, and a few seats that most of them have a tiny chance of."""
    rng = random.Random(seed)
    types = {f"t{k}": (rng.randint(300, 1500), rng.sample("abcde", rng.randint(2, 5))) for k in range(5)}
    return market({good: rng.choice([1, 2, 40, 700, 1500]) for good in "abcde"}, **types)


@pytest.mark.parametrize("places", [2, 3, 7])
def test_rounded_probabilistic_serial_for_thousands_is_never_accused(places):
    seen = Counter()
    for seed in range(6):
        economy = crowded(seed)
        exact = cv.solve(economy, "ps")
        rounded = {
            name: {goods: round(p, places) for goods, p in lottery.items() if goods}
            for name, lottery in exact.lotteries.items()
        }
        outcome = exact.to_dict() | lotteries_document(rounded, float)
        seen.update(verdicts(economy, outcome, tolerance=Fraction(1, 2 * 10**places)))
    assert set(seen) == ({"holds"} if places == 7 else {"holds", "inconclusive"})


def test_feasibility_of_floats_for_thousands_of_agents_and_allocations():
    seen = Counter()
    for seed in range(4):
        rng = random.Random(seed)
        count, allocations = (2000, 20) if seed % 2 else (20, 2000)
        economy = market({"a": 2, "b": 2}, x=(count, "ab"))
        goods = ["a", "a", "b", "b", "a"][: 4 + (seed % 3 == 0)]
        draws = [dict(zip(rng.sample(range(1, count + 1), 5), goods, strict=False)) for _ in range(allocations)]
        entries = [(Fraction(1, allocations), {f"x#{k}": (g,) for k, g in each.items()}) for each in draws]
        lotteries = {f"x#{k}": Counter({(): 1}) for k in range(1, count + 1)}
        for chance, allocation in entries:
            for name, bundle in allocation.items():
                lotteries[name].update({bundle: chance, (): -chance})
        expected = "holds" if brute.feasible(economy, lotteries) else "violated"
        assert verdicts(economy, implementation_document(entries, float), *BY_CAPACITY[:2]) == [expected] * 2
        seen[expected] += 1
    assert len(seen) == 2


@pytest.mark.parametrize("places", [1, 2])
def test_coarse_rounding_accuses_only_what_the_exact_outcome_violates(places):
    seen = Counter()
    for seed in range(40):
        economy, implementation, lotteries = random_market(seed)
        write, numbers = (implementation_document, implementation) if seed % 2 else (lotteries_document, lotteries)
        coarse = write(numbers, lambda p: round(float(p), places)) | {"tolerance": f"1/{2 * 10**places}"}
        for exact, rounded in zip(verdicts(economy, write(numbers)), verdicts(economy, coarse), strict=False):
            assert (exact, rounded) != ("holds", "violated"), seed
            seen[exact, rounded] += 1
    assert min(seen["holds", "holds"], seen["violated", "violated"]) > 20


@pytest.mark.parametrize("stated", [{"tolerance": "0.05"}, {"tolerance": "0.3"}, {"samples": 12}, {"samples": 400}])
@pytest.mark.parametrize("narrow", [False, True])
def test_the_kernel_derives_the_same_bounds_as_the_checkers(stated, narrow):
    for seed in range(40):
        document, implementation, lotteries = random_market(seed)
        economy = cv.load_economy(document)
        written = (
            implementation_document(implementation[seed % 3 == 0 :]) if seed % 2 else lotteries_document(lotteries)
        )
        arguments = economy, read_outcome(written | stated, economy), Fraction(1, 1000), narrow
        ours, kernels = Precision(*arguments), Margins(*arguments)
        assert (ours.least_use, ours.most_use) == (kernels.least_use, kernels.most_use), seed
        assert ours.realisations == kernels.allocations
        for name, bounds in ours.bounds.items():
            assert bounds.support == list(kernels.floors[name])
            assert [bounds.at_most(score) for score in (1, 2, 3)] == [kernels.ceiling(name, s) for s in (1, 2, 3)]


@pytest.mark.parametrize(("noise", "chance", "idlers"), [({"samples": 50}, "1/2", 1), ({}, 0.9, 10**6)])
def test_an_agent_with_a_quota_of_0_widens_no_margin(noise, chance, idlers):
    economy = market({"a": 1}, x=(1, "a"))
    economy["agents"].append({"name": "idle", "count": idlers, "values": {"a": 1}, "quota": 0})
    outcome = {"lotteries": {"x": [{"bundle": ["a"], "probability": chance}]}, **noise}
    assert verdicts(economy, outcome, "ordinal-efficiency") == ["violated"]


def test_waste_is_measured_where_the_tolerance_leaves_a_bundle_in_doubt():
    economy = market({"a": 1, "b": 3}, x=(1, [["b", "b"], "a"]), y=(1, ["a", "b", ["a", "b"]]))
    outcome = {"allocation": {"x": ["a"]}, "tolerance": "1/5"}
    assert verdicts(economy, outcome, "ordinal-efficiency") == ["violated"]
