import json
import os
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ceri_verify as cv
from benchmarks.false_alarms import FORMS
from benchmarks.faulty_mechanisms import caught, cleared_below_minimum
from benchmarks.faulty_mechanisms_catalogue import FAULTS, Fault
from ceri_verify.auditing.subject import Subject
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.telling import retell
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Mechanism
from examples.mechanisms import boston, random_priority, serial_dictatorship
from tests.auditing.helpers import EXAMPLES, FOUR, TWINS, by_name, rejections, size


@pytest.mark.parametrize("name", MECHANISMS)
def test_each_built_in_mechanism_keeps_its_promises(name, judged):
    report = cv.audit(name, examples=12, max_agents=3, max_goods=3)
    scopes = {promise: {"examples": 12} for promise in MECHANISMS[name].promises}
    if "ex-post-efficiency" in scopes:
        subject = Subject(MECHANISMS[name], {}, 0, any_budgets=True)
        options = [{"budgets": subject.settings(each).budgets} for each in judged]
        alone = [
            cv.audit(name, each, properties="ex-post-efficiency", **own).results[0]
            for each, own in zip(judged, options, strict=True)
        ]
        if unused := sum("unused" in each.qualifiers for each in alone):
            scopes["ex-post-efficiency"]["qualified"] = {"unused": unused}
    assert [(each.name, each.verdict, each.basis, each.scope.replace(caveats=None)) for each in report.results] == [
        (promise, "holds", "tested", scope) for promise, scope in scopes.items()
    ]
    assert not rejections(report)


def test_a_given_economy_gets_exact_verdicts_with_certificates_and_draws():
    report = cv.audit("ceri-s", FOUR, epsilon="1/10")
    assert {(each.verdict, each.basis, each.economy) for each in report.results} == {("holds", "exact", None)}
    assert report.economy == cv.load_economy(FOUR) and len(report.outcome.draws) == 3
    assert report.outcome.budgets.default.high == Fraction(11, 10)
    assert by_name(report)["ordinal-efficiency"].evidence["prices"] and not rejections(report)


def test_each_violation_holds_its_economy_and_outcome():
    for economies in (FOUR, [TWINS, FOUR], None):
        report = cv.audit("rsd", economies, properties=["ordinal-efficiency", "strategyproofness"], examples=60)
        (finding,) = (each for each in report.to_dict()["results"] if each["verdict"] == "violated")
        assert cv.check(finding["economy"], finding["outcome"], ["ordinal-efficiency"]).violations
        assert not rejections(report)


def test_a_given_economy_is_shrunk_on_request_and_keeps_its_names():
    crowd = {"goods": {"Art": 2, "Law": 1}, "agents": [{"name": f"s{k}", "ranking": ["Law", "Art"]} for k in range(9)]}
    (finding,) = cv.audit("sd", crowd, properties=["equal-treatment"], shrink=True).results
    assert size(finding) == (2, 1) and finding.economy.agents[0].name.startswith("s")


def test_any_other_mechanism_is_held_to_all_that_applies():
    verdicts = {name: each.verdict for name, each in by_name(cv.audit(boston, examples=30)).items()}
    assert (verdicts["feasibility"], verdicts["equilibrium"]) == ("holds", "not-applicable")
    assert verdicts["strategyproofness"] == verdicts["equal-treatment"] == "violated"


QUICK = [name for name in FAULTS if name != "waits_for_a_seat"]


@pytest.mark.parametrize("name", QUICK)
def test_a_faulty_mechanism_is_caught_at_its_least_size(name):
    fault = FAULTS[name]
    assert caught(fault, properties=[fault.broken]) == (fault.agents, fault.goods)


def test_a_wrong_least_size_is_noticed():
    assert cleared_below_minimum(FAULTS["biased_shuffle"]) == 24
    assert cleared_below_minimum(Fault(FAULTS["biased_shuffle"].mechanism, "equal-treatment", 4, 1)) is None


@pytest.mark.parametrize("form", FORMS)
def test_a_correct_mechanism_raises_no_alarm(form, judged):
    mechanism, options = FORMS[form]
    report = cv.audit(mechanism, examples=12, seed=5, **options)
    outcomes = [
        cv.audit(mechanism, each, properties="feasibility").outcome for each in judged if "rsd" not in options.values()
    ]
    floats, walks = sum(bool(each.tolerance) for each in outcomes), sum(each.size > 5 for each in judged)
    caveats = {"sampled": {"draws": 12}, "walked": {"draws": walks}, "exact": None}.get(form, {"floats": floats})
    assert report.exit_status == 0 and report.results[0].scope == Scope(examples=12, caveats=caveats)


def test_a_near_violation_brings_more_draws_and_the_risk_is_shared_out():
    fault = FAULTS["biased_shuffle_in_draws"]
    trio = {"goods": {"a": 1}, "agents": [{"name": "p", "count": 3, "ranking": ["a"]}]}
    (finding,) = cv.audit(fault.mechanism, trio, properties=[fault.broken], sampled=True).results
    assert (finding.verdict, finding.basis) == ("violated", "statistical") and finding.outcome.samples > 2000
    assert 1 - Fraction(finding.scope["confidence"]) < Fraction(1, 1000 * 5)


def test_one_draw_refutes_an_ex_post_property_exactly():
    def rarely_both(economy, rng):
        return {"Ann": "a", "Bo": "a" if rng.random() < 0.05 else "b"}

    (finding,) = cv.audit(rarely_both, TWINS, properties=["near-feasibility"], sampled=True, samples=200).results
    assert (finding.verdict, finding.basis) == ("violated", "exact")


def test_a_lie_that_pays_is_found_in_draws():
    def random_boston(economy, rng):
        return boston(economy | {"agents": rng.sample(economy["agents"], 3)})

    economy = {"goods": {"a": 1, "b": 1}, "agents": [{"name": "p", "count": 3, "ranking": ["a", "b"]}]}
    report = cv.audit(random_boston, economy, properties=["strategyproofness"], sampled=True, samples=60)
    assert (report.results[0].verdict, report.results[0].basis) == ("violated", "statistical")
    assert not rejections(report)


def test_a_built_in_that_gives_up_is_inconclusive_and_one_that_crashes_is_a_finding():
    def rule(error, economy, settings):
        if economy.size > 1:
            raise error
        return cv.solve(economy, "sd")

    (result,) = cv.audit(Mechanism("shy", "", lambda *a: rule(cv.Undecided("too hard"), *a)), examples=10).results
    assert result.verdict == "inconclusive" and result.scope["examples"] + result.scope["inconclusive"] == 10
    report = cv.audit(Mechanism("frail", "", lambda *a: rule(KeyError("seat"), *a)), examples=10)
    assert report.violations[0].name == "well-behaved" and size(report.violations[0]) == (2, 1)


def test_a_mechanism_that_always_fails_passes_nothing():
    report = cv.audit(lambda economy: 1 / 0, properties=["ef1"], examples=10_000)
    failure, result = report.results
    assert "ZeroDivisionError" in failure.summary and "test_audit.py" in failure.details[0]
    assert result.verdict == "inconclusive" and "kept failing" in result.summary


@settings(max_examples=2)
@given(st.integers(0, 9))
def test_an_audit_inside_hypothesis_repeats_itself_and_leaves_nothing(tmp_path_factory, seed):
    folder, home, state = tmp_path_factory.mktemp("empty"), os.getcwd(), random.getstate()
    os.chdir(folder)
    try:
        first, second = (cv.audit(random_priority, properties=["ef1"], examples=6, seed=seed) for _ in range(2))
    finally:
        os.chdir(home)
    assert first.to_dict() == second.to_dict() and not os.listdir(folder) and random.getstate() == state


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"properties": ["efficiency"]}, "unknown property"),
        ({"properties": ["agreement"]}, "needs a reference"),
        ({"examples": 0}, "examples=0"),
        ({"max_agents": 0}, "max_agents=0"),
        ({"timeout": float("nan")}, "timeout=nan"),
        ({"jobs": 0}, "jobs=0"),
        ({"economies": []}, "is empty"),
        ({"economies": TWINS, "domain": "sets"}, "economies are given"),
        ({"order": object()}, "functools.partial"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(cv.InputError, match=words):
        cv.audit(serial_dictatorship, **options)


def test_the_command_prints_one_document_and_its_report_replays(command, tmp_path):
    (economy := tmp_path / "four.json").write_text(json.dumps(FOUR))
    result = command("audit", "rsd", economy, "--property", "ordinal-efficiency", "--json", "-o", tmp_path / "r.json")
    assert result.status == 1 and json.loads(result.out)["results"][0]["witness"]["kind"] == "trade"
    assert command("replay", tmp_path / "r.json").status == 0
    assert command("audit", "ceri-s", economy, "--draws", 1, "--reserve", "--epsilon", "1/4").status == 0
    assert command("audit", "ps", "--sampled").status == command("audit", "ps", "--capacity", 2).status == 2


def test_real_students_get_exact_verdicts(command, shared, tmp_path):
    path = shared / "data" / "preflib" / "00009-00000001.soc"
    result = command("audit", "ceri-s", path, "--capacity", 17, "--json", "-o", tmp_path / "r.json")
    assert {(each["verdict"], each["basis"]) for each in json.loads(result.out)["results"]} == {("holds", "exact")}
    assert command("replay", tmp_path / "r.json").status == 0


@pytest.mark.parametrize(
    ("mechanism", "typed", "meant"),
    [("rsd", "exmples", "examples"), ("ceri-s", "epsilom", "epsilon"), (boston, "max_agent", "max_agents")],
)
def test_a_misspelt_keyword_gets_the_nearest_one(mechanism, typed, meant):
    with pytest.raises(cv.InputError, match=f"no option '{typed}'.*did you mean '{meant}'"):
        cv.audit(mechanism, **{typed: 3})


def test_a_function_may_have_parameters_with_the_names_of_other_options():
    def lottery(economy, quota, options, timeout):
        assert (quota, options, timeout) == (1, [2], "3")
        return {}

    economies = {"first": cv.load_economy(TWINS), "second": cv.load_economy(FOUR)}
    keywords = {"quota": 1, "options": [2], "mechanism_options": {"timeout": "3"}}
    report = cv.audit(lottery, economies, properties="feasibility", **keywords)
    assert [(each.verdict, each.scope.source) for each in report.results] == [("holds", "first"), ("holds", "second")]


def test_the_caveats_of_a_tally_can_be_told_from_its_scope(judged):
    (result,) = cv.audit("rsd", properties="ex-post-efficiency", examples=10, domain="unit").results
    unused = sum(bool(each.scope.unused) for each in cv.audit("rsd", judged, properties=result.name).results)
    assert result.scope.caveats == {"unused": unused} and f"{unused} of them left units unused" in result.details[0]
    assert retell(result).details == result.details


@pytest.mark.parametrize("mechanism", ["bps", lambda economy: {}])
def test_options_for_reading_reach_the_reader(mechanism):
    path = EXAMPLES / "ratings.csv"
    assert cv.audit(mechanism, path, properties="feasibility", capacity=2).economy == cv.load_economy(path, capacity=2)
    with pytest.raises(cv.InputError, match="capacity is an option for reading"):
        cv.audit(mechanism, capacity=2)
