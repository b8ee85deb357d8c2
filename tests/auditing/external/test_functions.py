"""What a Python function may take and return."""

import os
import random
import threading
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import ceri_verify as cv
from ceri_verify.auditing.external.adapters import load_mechanism
from ceri_verify.auditing.external.worker.rng_enumeration import Rng, TooManyChoices, enumerate_choices
from ceri_verify.mechanisms.base import MechanismFailure, Settings
from examples.mechanisms import probabilistic_serial, random_priority, serial_dictatorship
from tests.auditing.helpers import FOUR, TWINS, by_name, rejections

HALF = Fraction(1, 2)
ONE, OTHER = {"Ann": "a", "Bo": "b"}, {"Ann": ["b"], "Bo": ["a"]}


def audited(function, economy=TWINS, **options):
    return cv.audit(function, economy, **{"properties": ["feasibility"], **options})


@pytest.mark.parametrize(
    "reply",
    [
        {"Ann": "a"},
        {"Ann": ["a"], "Bo": []},
        {"Ann": {"a"}, "Bo": None},
        {"Ann": ("a",), "Bo": frozenset()},
        {"Ann": np.array(["a"])},
        {np.str_("Ann"): [np.str_("a")]},
        {"allocation": {"Ann": "a", "Bo": None}},
        ["a", None],
        [["a"], []],
        [[1, 0], [0, 0]],
        np.array([[True, False], [False, False]]),
        {"Ann": {"a": 1.0, "b": 0.0}, "Bo": {}},
    ],
    ids=str,
)
def test_forms_of_one_allocation(reply):
    outcome = audited(lambda economy: reply).outcome
    assert outcome.lotteries == {"Ann": {("a",): 1}, "Bo": {(): 1}}


@pytest.mark.parametrize(
    "reply",
    [
        {name: {"a": HALF, "b": "1/2"} for name in ONE},
        {name: {("a",): 0.5, frozenset("b"): np.float32(0.5), None: 0} for name in ONE},
        {name: [(["a"], Decimal("0.5")), (HALF, "b")] for name in ONE},
        {name: [0.5, 0.5] for name in ONE},
        {"lotteries": {name: [{"bundle": [good], "probability": HALF} for good in "ab"] for name in ONE}},
        {"lotteries": np.full((2, 2), 0.5)},
        [[HALF, HALF, 0], [HALF, HALF, 0]],
        np.full((2, 2), 0.5),
        [(HALF, ONE), (HALF, OTHER)],
        [(ONE, 0.5), (OTHER, 0.5)],
        [(0.5, np.eye(2)), (0.5, np.eye(2)[::-1])],
        {"implementation": [{"probability": "1/2", "allocation": each} for each in (ONE, OTHER)]},
        cv.Outcome({name: {("a",): HALF, ("b",): HALF} for name in ONE}),
    ],
    ids=lambda reply: str(reply)[:60],
)
def test_forms_of_a_lottery(reply):
    outcome = audited(lambda economy: reply).outcome
    assert outcome.lotteries == {name: {("a",): HALF, ("b",): HALF} for name in ONE}


@pytest.mark.parametrize(
    ("reply", "broken", "words"),
    [
        (None, "well-behaved", "got None"),
        (iter(int, 1), "well-behaved", "callable_iterator"),
        ({"Anne": "a"}, "well-behaved", "did you mean 'Ann'"),
        ({"Ann": "c"}, "well-behaved", "unknown good 'c'"),
        ({0: 1}, "well-behaved", "by their names"),
        ([[0.5, 0.5]], "well-behaved", "one row for each of the 2 agents"),
        ([[float("nan"), 0], [0, 0]], "well-behaved", "finite number"),
        (np.array([[np.inf, 0], [0, 0]]), "well-behaved", "finite number"),
        ([[-0.01, 0.5], [0, 0]], "feasibility", "negative"),
        ([[0.6, 0.5], [0, 0]], "feasibility", "add up to"),
        ({"lotteries": [[0.9, 0], [0.9, 0]], "tolerance": "1"}, "feasibility", "its capacity is 1"),
        ([[1, 1], [0, 0]], "feasibility", "does not accept {a, b}"),
    ],
    ids=lambda value: str(value)[:30] if isinstance(value, str) else "",
)
def test_bad_replies_are_findings(reply, broken, words):
    report = audited(lambda economy: reply)
    (finding,) = report.violations
    assert finding.name == broken and words in finding.summary
    assert finding.economy == cv.load_economy(TWINS) and not rejections(report)


def test_rounded_floats_and_stray_specks_accuse_nobody():
    def rounded(economy):
        return [[round(float(p), 7) + 1e-17 for p in row.values()] for row in probabilistic_serial(economy).values()]

    report = cv.audit(rounded, against="ps", examples=14)
    assert {result.verdict for result in report.results} == {"holds", "not-applicable"}
    thirds = {"goods": {"a": 2}, "agents": [{"name": "p", "count": 3, "ranking": ["a"]}]}
    assert audited(rounded, thirds).results[0].basis == "tolerance"
    assert audited(rounded, thirds, tolerance=0).violations


def test_a_function_gets_plain_data_and_what_it_asks_for():
    valued = {"goods": {"a": 1}, "agents": [{"name": "p", "count": 2, "values": {"a": "5/2"}}]}

    def plain(economy, seed, epsilon, rounds=1):
        assert economy["goods"] == {"a": 1} and (seed, epsilon, rounds) == (7, Fraction(1, 10), [2])
        assert economy["agents"] == [{"name": f"p#{k}", "values": {"a": Fraction(5, 2)}, "quota": 1} for k in (1, 2)]
        return {}

    def typed(economy: cv.Economy):
        return cv.solve(economy, "ps")

    assert audited(plain, valued, seed=7, epsilon="1/10", rounds=[2]).exit_status == 0
    assert audited(typed).outcome.prices is not None
    with pytest.raises(cv.InputError, match="needs 'epsilon'"):
        audited(plain)
    with pytest.raises(cv.InputError, match="no option 'round'"):
        audited(plain, round=1)


def test_closures_that_cannot_be_pickled_and_partials_work():
    lock = threading.Lock()

    def locked(economy, order):
        with lock:
            return serial_dictatorship(economy, order)

    assert audited(partial(locked, order=None)).exit_status == 0
    assert cv.audit(partial(locked, order=None), properties=["feasibility"], examples=12, jobs=2).exit_status == 0


def test_printing_reaches_no_stream_of_the_caller(capfd):
    def chatty(economy):
        print("x" * 200_000)
        os.write(1, b"raw\n")
        return {}

    assert audited(chatty).exit_status == 0
    assert capfd.readouterr() == ("", "")


def test_a_function_may_decline_economies():
    def pairs_only(economy):
        return serial_dictatorship(economy) if len(economy["agents"]) == 2 else NotImplemented

    (result,) = cv.audit(pairs_only, properties=["feasibility"], examples=20).results
    assert result.verdict == "holds" and result.scope["examples"] == 20 and result.scope["not_applicable"] > 0
    with pytest.raises(cv.InputError, match="nothing could be checked"):
        cv.audit(lambda economy: NotImplemented, examples=3)


def test_the_walk_gives_the_exact_lottery_of_example_2():
    report = audited(random_priority, FOUR, properties=["ordinal-efficiency"])
    assert report.outcome.lottery("x#1") == {("a",): Fraction(5, 12), ("b",): Fraction(1, 12), (): HALF}
    assert (report.results[0].verdict, report.results[0].basis) == ("violated", "exact")


def test_a_walk_over_lotteries_mixes_them():
    outcome = audited(lambda economy, rng: {rng.choice(["Ann", "Bo"]): {"a": HALF}}).outcome
    assert outcome.lottery("Bo") == {("a",): Fraction(1, 4), (): Fraction(3, 4)}
    report = audited(lambda economy, rng: {"Ann" if rng.random() < 0.5 else "Bo": {"a": HALF}}, samples=200)
    assert report.exit_status == 0 and report.outcome.samples == 200 and not rejections(report)
    assert abs(report.outcome.lottery("Bo")["a",] - Fraction(1, 4)) < 0.1


def shuffled(rng):
    items = np.arange(6).reshape(3, 2)
    rng.shuffle(items)
    return tuple(items.flat)


@pytest.mark.parametrize(
    ("draw", "chances"),
    [
        (lambda rng: rng.randint(1, 3), ["1/3"] * 3),
        (lambda rng: tuple(rng.sample("abc", 2)), ["1/6"] * 6),
        (lambda rng: tuple(rng.permutation(3)), ["1/6"] * 6),
        (shuffled, ["1/6"] * 6),
        (lambda rng: sum(rng.integers(2, size=2)), ["1/4", "1/4", "1/2"]),
        (lambda rng: rng.choices("abc", [1 / 3, 0, 2 / 3])[0], ["1/3", "2/3"]),
        (lambda rng: tuple(rng.choice(3, size=2, replace=False, p=[0.5, 0.5, 0])), ["1/2"] * 2),
        (lambda rng: rng.getrandbits(1) and rng.choice("ab"), ["1/4", "1/4", "1/2"]),
    ],
)
def test_walking_agrees_with_drawing(draw, chances):
    walked = Counter()
    for weight, odds, reply in enumerate_choices(draw, 100):
        walked[reply] += Fraction(weight, odds)
    assert sorted(walked.values()) == list(map(Fraction, chances))
    rng = Rng(0)
    drawn = Counter(draw(rng) for _ in range(1000))
    assert drawn.keys() == walked.keys() and all(abs(drawn[each] / 1000 - walked[each]) < 0.06 for each in walked)


def rejection(rng):
    while rng.randrange(2) == 0:
        pass


def swallowing(rng):
    try:
        return rng.random()
    except BaseException:
        return 0


@pytest.mark.parametrize("draw", [lambda rng: rng.random(), lambda rng: rng.getrandbits(32), rejection, swallowing])
def test_continuous_or_endless_choices_are_not_walked(draw):
    with pytest.raises(TooManyChoices):
        list(enumerate_choices(draw, 100))


def test_continuous_choices_are_sampled_instead():
    def by_lot(economy, rng):
        return serial_dictatorship(economy, sorted(economy["agents"], key=lambda _: rng.random()))

    report = audited(by_lot, properties=["equal-treatment"], samples=300)
    assert (report.exit_status, report.results[0].basis, report.outcome.samples) == (0, "statistical", 300)


def test_global_randomness_is_sampled_reproducibly_and_left_alone():
    def by_globals(economy):
        return serial_dictatorship(economy, [economy["agents"][k] for k in np.random.permutation(2)])

    before = random.getstate(), np.random.get_state()[1].tolist()
    first, second = (audited(by_globals, sampled=True, samples=100) for _ in range(2))
    assert first.to_dict() == second.to_dict() and len(first.outcome.implementation) == 2
    assert before == (random.getstate(), np.random.get_state()[1].tolist())
    assert "--sampled" in by_name(audited(by_globals))["well-behaved"].details[-1]


def test_a_fair_lottery_without_sampled_is_not_called_unfair():
    report = cv.audit(lambda economy: random_priority(economy, random), properties="equal-treatment", examples=30)
    assert [each.evidence["kind"] for each in report.violations] == ["nondeterministic"]


def test_one_draw_taken_for_the_outcome_gets_a_hint():
    report = audited(lambda economy, seed: random_priority(economy, random.Random(seed)), properties="equal-treatment")
    assert "pass --sampled" in report.violations[0].details[-1]


def test_a_changed_input_is_a_finding_and_the_rest_is_still_judged():
    def greedy(economy):
        allocation = serial_dictatorship(economy)
        economy["agents"][1]["ranking"].pop()
        return allocation

    results = by_name(audited(greedy))
    assert "economy['agents'][1]['ranking'] was" in results["well-behaved"].summary
    assert results["feasibility"].verdict == "holds"


def test_load_mechanism_raises_each_failure_and_recovers():
    mechanism = load_mechanism(lambda economy, seed: {} if seed else os._exit(3))
    try:
        with pytest.raises(MechanismFailure, match="exited with status 3"):
            mechanism.run(cv.load_economy(TWINS), Settings())
        assert mechanism.run(cv.load_economy(TWINS), Settings(seed=1)).lottery("Ann") == {(): 1}
    finally:
        mechanism.close()


def test_a_later_draw_that_contains_itself_is_malformed():
    def cyclic(economy, rng):
        bundle = []
        bundle += [bundle, bundle] * rng.randrange(2)
        return {"Ann": bundle}

    (result,) = cv.audit(cyclic, TWINS, properties=["well-behaved"]).results
    assert "its reply is no outcome" in result.summary
