"""A matrix gives chances of goods where agents take several."""

import random
from fractions import Fraction
from itertools import combinations

import pytest
from scipy.optimize import linprog

import ceri_verify as cv
from ceri_verify.auditing.external.declarations import read_reply
from ceri_verify.auditing.external.worker.replies import outcome_document
from tests.auditing.helpers import by_name, rejections

GOODS = ["r1", "r2", "r3"]
QUOTA_TWO = {
    "goods": dict.fromkeys(GOODS, 2),
    "agents": [{"name": name, "values": {"r1": 3, "r2": 2, "r3": 1}, "quota": 2} for name in "ABC"],
}


@pytest.mark.parametrize(
    "reply",
    [
        [[2 / 3] * 3] * 3,
        [[0.6666667] * 3] * 3,
        [[Fraction(2, 3)] * 3] * 3,
        [[1, 0.5, 0.5], [1.0000001, 0.5, 0.5], [-1e-9, 1, 1]],
        {name: dict.fromkeys(GOODS, 2 / 3) for name in "ABC"},
        {"lotteries": [[0.25] * 3] * 3},
    ],
)
def test_feasibility_is_judged_and_the_rest_does_not_apply(reply):
    report = cv.audit(lambda economy: reply, QUOTA_TWO)
    results = by_name(report)
    assert results.pop("feasibility").verdict == "holds" and not rejections(report)
    assert all(each.verdict == "not-applicable" and "Return a lottery" in each.summary for each in results.values())


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ([0.7, 0.5, 0.5], "its capacity is 2"),
        ([0.7, 0.7, 0.7], "No lottery over bundles"),
        ([1.2, 0, 0], "No lottery over bundles"),
        ([-0.1, 0.6, 0.6], "negative"),
    ],
)
def test_infeasible_chances_are_found_whatever_is_asked(row, words):
    report = cv.audit(lambda economy: [row] * 3, QUOTA_TWO, properties="ef1")
    (finding,) = report.violations
    assert finding.name == "feasibility" and words in finding.summary and not rejections(report)


def test_a_stand_in_is_never_compared():
    def marginals(economy):
        return [[2 / 3] * 3] * 3

    assert by_name(cv.audit("rsd", QUOTA_TWO, properties="agreement", against=marginals))["agreement"].verdict == (
        "not-applicable"
    )

    def sure_if_truthful(economy):
        truthful = all(agent["values"] == {"r1": 3, "r2": 2, "r3": 1} for agent in economy["agents"])
        return [[0] * 3] * 3 if truthful else marginals(economy)

    assert not cv.audit(sure_if_truthful, QUOTA_TWO, properties="strategyproofness").violations


@pytest.mark.parametrize("number", [Fraction, float])
def test_verdicts_agree_with_a_linear_program_over_all_bundles(number):
    rng, goods, seen = random.Random(1), list("abcd"), set()
    subsets = [list(each) for size in (1, 2, 3) for each in combinations(goods, size)]
    for trial in range(120):
        ranked = {"ranking": [["a", "a"], *rng.sample(subsets, 9)]}
        valued = {"values": dict.fromkeys(goods, 1), "quota": rng.choice([2, 3])}
        conflicts = {} if trial % 2 else {"conflicts": rng.sample(subsets[4:10], rng.randrange(3))}
        agent = {"name": "p", **(ranked if trial % 2 else valued)}
        economy = cv.load_economy({"goods": dict.fromkeys(goods, 2), "agents": [agent], **conflicts})
        row = [Fraction(rng.randrange(6), 6) for _ in goods]
        bundles = [each for each in [[], ["a", "a"], *subsets] if economy.agents[0].preferences.accepts(tuple(each))]
        rows = [*([each.count(good) for each in bundles] for good in goods), [1] * len(bundles)]
        feasible = linprog([0] * len(bundles), A_eq=rows, b_eq=[*map(float, row), 1]).success
        outcome = read_reply(outcome_document([list(map(number, row))], ["p"], goods), economy, None, False)
        assert (cv.check(economy, outcome, ["feasibility"]).exit_status == 0) == feasible, (agent, conflicts, row)
        seen.add(feasible)
    assert seen == {True, False}


@pytest.mark.parametrize("row", [[1 - 1e-12, 1.0, 0], [1.0, 1 + 1e-9, 1e-17], [1.0, 1.0, -1e-12]])
def test_a_row_of_nearly_whole_numbers_is_one_sure_bundle(row):
    report = cv.audit(lambda economy: [row, [1e-15, 0, 0], [0, 0, 1.0]], QUOTA_TWO, properties=["ef1"])
    assert by_name(report)["ef1"].verdict == "violated" and not rejections(report)


def test_economies_that_got_only_chances_of_goods_leave_an_audit_inconclusive():
    def thin(economy):
        share = 0.01 if len(economy["agents"]) % 2 else 0
        return [[share * bool(each["values"].get(good)) for good in economy["goods"]] for each in economy["agents"]]

    result = by_name(cv.audit(thin, domain="values", properties=["near-feasibility"], examples=20))["near-feasibility"]
    assert result.verdict == "inconclusive" and result.scope.examples and "Return a lottery" in result.summary
