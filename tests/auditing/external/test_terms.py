"""Nothing that a mechanism returns makes its own test easier, and no verdict says more than was shown."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest

import ceri_verify as cv
from ceri_verify.auditing import economy_audit
from ceri_verify.auditing.external.aggregation import Aggregator
from ceri_verify.auditing.regression import rerun
from ceri_verify.mechanisms import MECHANISMS
from examples.mechanisms import serial_dictatorship
from tests.auditing.helpers import TWINS, by_name, program, rejections

PAIRS = {"goods": {"a": 3, "b": 3}, "agents": [{"name": "p", "count": 4, "ranking": [["a", "b"]]}]}
TIED = {
    "goods": {"a": 1, "b": 1},
    "agents": [{"name": "Ann", "ranking": [{"tie": ["a", "b"]}]}, {"name": "Bo", "ranking": ["a", "b"]}],
}


@pytest.fixture(params=["function", "program"])
def replying(request, tmp_path):
    def mechanism(reply):
        return (lambda economy: reply) if request.param == "function" else program(tmp_path, f"say({reply!r})")

    return mechanism


def chance(good, probability):
    return [{"bundle": [good], "probability": probability}]


def reserves_everything(economy):
    return {"allocation": {}, "reserved": dict(economy["goods"])}


@pytest.mark.parametrize("reserve", [False, True])
def test_reserving_everything_is_not_efficient(reserve):
    report = cv.audit(reserves_everything, properties="ordinal-efficiency", examples=10, reserve=reserve)
    assert report.exit_status == 1 and not rejections(report)
    assert any("--reserve" in note for note in report.notes)


def test_a_reserve_counts_only_if_allowed_and_only_up_to_delta_less_one(replying, tmp_path):
    def verdict(takers, units, **options):
        reply = {
            "allocation": {f"p#{k + 1}": ["a", "b"] for k in range(takers)},
            "reserved": dict.fromkeys("ab", units),
        }
        report = cv.audit(replying(reply), PAIRS, properties="ordinal-efficiency", **options)
        assert not rejections(report)
        (tmp_path / "report.json").write_text(json.dumps(report.to_dict()))
        assert rerun([tmp_path / "report.json"], replying(reply)).exit_status == report.exit_status
        return report.results[0].verdict

    assert verdict(2, 1, reserve=True) == "holds"
    assert verdict(2, 1) == verdict(1, 2, reserve=True) == "violated"


def test_a_good_that_cannot_be_overused_needs_no_reserve():
    economy = {"goods": {"a": 1, "b": 1}, "agents": [{"name": "p", "ranking": [["a", "b"]]}]}
    assert cv.audit(reserves_everything, economy, properties="ordinal-efficiency", reserve=True).violations


def test_declared_samples_earn_no_pass_and_their_noise_accuses_nobody(replying):
    def verdict(ann, bo, samples):
        reply = {"lotteries": {"Ann": chance("a", ann), "Bo": chance("a", bo)}, "samples": samples}
        report = cv.audit(replying(reply), TWINS, properties="equal-treatment")
        assert not rejections(report) and not report.outcome.samples
        return report.results[0].verdict

    assert verdict("1", "0", 2) == verdict("0.51", "0.49", 1000) == "inconclusive"
    assert (verdict("1", "0", 1000), verdict("1/2", "1/2", 2)) == ("violated", "holds")


def test_two_declared_samples_are_no_pass_on_generated_economies():
    def firsts(economy):
        wanting = [agent for agent in economy["agents"] if agent["ranking"]]
        return {"lotteries": {agent["name"]: chance(agent["ranking"][0][0], "1") for agent in wanting}, "samples": 2}

    assert cv.audit(firsts, properties="feasibility", examples=12).exit_status != 0


def test_exact_numbers_get_no_tolerance_but_the_auditors(replying):
    reply = {"lotteries": dict.fromkeys(["Ann", "Bo"], chance("a", "0.5000001")), "tolerance": "1/1000000"}
    assert cv.audit(replying(reply), TWINS, properties="feasibility").violations
    assert cv.audit(replying(reply), TWINS, properties="feasibility", tolerance="1e-6").exit_status == 0


def test_a_declared_tie_breaking_excuses_nothing(replying):
    reports = (cv.audit("sd", TIED, properties="ordinal-efficiency", seed=seed) for seed in range(9))
    outcome = next(each.outcome for each in reports if each.results[0].scope["order"] == "tie-broken")
    assert cv.audit(replying(outcome.to_dict()), TIED, properties="ordinal-efficiency").violations


def test_an_equilibrium_is_judged_at_the_auditors_budgets():
    equal = cv.solve(TWINS, "ceri-s")
    unequal = {"agents": {"Ann": 2, "Bo": 1}}
    assert cv.audit(lambda economy, budgets=None: equal, TWINS, properties="equilibrium").exit_status == 0
    assert cv.audit(lambda economy, budgets: equal, TWINS, properties="equilibrium", budgets=unequal).violations


def test_details_cannot_pose_as_the_auditors_marks():
    details = {"marginals": True, "declared_samples": 1, "epsilon_reason": "", "notes": ["Fine."]}
    reply = {"allocation": {"Ann": "a"}, "details": details}
    report = cv.audit(lambda economy: reply, TWINS, properties="equal-treatment")
    assert report.violations and "The mechanism says: Fine." in report.notes and not rejections(report)


def test_economies_that_could_not_fail_add_up_to_no_pass():
    (result,) = cv.audit(serial_dictatorship, properties="equal-treatment", max_agents=1, examples=8).results
    assert result.verdict == "inconclusive" and "none of them could have shown one" in result.summary


def test_qualifiers_survive_the_sum():
    report = cv.audit("ps", properties=["near-feasibility", "ordinal-efficiency"], kappa=9, with_ties=True, examples=60)
    near, efficient = report.results
    assert near.scope["qualified"]["kappa"] == 60 and efficient.scope["qualified"]["tie-broken"] > 0


@pytest.fixture
def forged(monkeypatch):
    """Checkers whose witnesses name the wrong good."""

    def judge(*arguments, honest=economy_audit.judge, **keywords):
        results = honest(*arguments, **keywords)
        return [replace(each, evidence={**each.evidence, "good": "?", "bundle": ["?"]}) for each in results]

    return lambda: monkeypatch.setattr(economy_audit, "judge", judge)


def everybody_gets_everything(economy):
    return {agent["name"]: list(economy["goods"]) * 2 for agent in economy["agents"]}


@pytest.mark.parametrize("economy", [TWINS, None])
@pytest.mark.parametrize("asked", ["feasibility", "ef1"])
def test_a_violation_that_the_kernel_rejects_is_inconclusive(forged, economy, asked, tmp_path):
    forged()
    report = cv.audit(everybody_gets_everything, economy, properties=asked, examples=4, save=tmp_path)
    result = by_name(report)["feasibility"]
    assert report.exit_status == 3 and "kernel rejects" in " ".join([result.summary, *result.details])
    assert not list(tmp_path.iterdir())


def test_a_rerun_goes_through_the_kernel(forged, tmp_path):
    cv.audit(everybody_gets_everything, TWINS, properties="feasibility", save=tmp_path)
    forged()
    assert [each.scope["status"] for each in rerun(tmp_path.iterdir(), everybody_gets_everything).results] == [
        "not decided"
    ]


@pytest.mark.parametrize("economy", [TWINS, None])
def test_misreports_run_at_the_settled_epsilon_and_notes_reach_the_report(economy):
    seen = set()

    def rule(economy, settings):
        seen.add(settings.epsilon)
        return replace(MECHANISMS["ps"].rule(economy, settings), details={"notes": ["A remark."]})

    def pin(truthful, settings, outcome):
        return replace(settings, epsilon=Fraction(1, 7))

    mechanism = replace(MECHANISMS["ps"], name="mine", rule=rule, pin=pin)
    report = cv.audit(mechanism, economy, properties=["feasibility", "weak-strategyproofness"], examples=4)
    assert Fraction(1, 7) in seen and report.notes.count("A remark.") == 1


def test_a_reply_that_was_read_before_is_read_again_on_other_terms():
    aggregator, text = Aggregator(), '{"lotteries": {"Ann": [{"bundle": "b", "probability": 0.5}]}}'
    tied, without_b = (
        cv.load_economy(TIED),
        cv.load_economy({"goods": {"a": 1}, "agents": [{"name": "Ann", "ranking": []}]}),
    )
    for tolerance in (Fraction(1, 100), Fraction(0)):
        assert aggregator.outcome(tied, [(1, text)], False, tolerance, False).tolerance == tolerance
    with pytest.raises(cv.InputError, match="unknown good 'b'"):
        aggregator.outcome(without_b, [(1, text)], False, Fraction(0), False)
