import json
import os
import random
import runpy
import time
from fractions import Fraction
from itertools import permutations

import pytest

import ceri_verify as cv
from ceri_verify.auditing.external.worker.replies import outcome_document, plain_lotteries
from ceri_verify.auditing.modes import exhaustive
from ceri_verify.auditing.modes.exhaustive.patterns import Patterns
from ceri_verify.auditing.modes.exhaustive.table import Entry, LotteryTable
from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.judge import judge
from ceri_verify.checks.registry import outcome_properties
from ceri_verify.model.outcome_document import read_outcome
from ceri_verify.strategies.enumeration import Stratum
from tests.auditing.helpers import EXAMPLES, by_name, program, rejections, size

MINE = runpy.run_path(str(EXAMPLES / "mechanisms.py"))
eating, serial, boston = MINE["probabilistic_serial"], MINE["serial_dictatorship"], MINE["boston"]
EFFICIENT, ENVY_FREE, WEAK, STRONG = (
    "ordinal-efficiency",
    "ordinal-envy-freeness",
    "weak-strategyproofness",
    "strategyproofness",
)
# 125 economies, and 216.
SMALL = {"min_agents": 3, "max_agents": 3, "min_goods": 2, "max_goods": 2, "max_capacity": 1}
COMPLETE = {"min_agents": 3, "max_agents": 3, "square": True, "complete": True}
RARE = ["ba", "ab", "ba"]


def audit(mechanism, *properties, **options):
    report = cv.audit(mechanism, exhaustive=True, properties=list(properties), **(options or SMALL))
    assert not rejections(report)
    return report


def labels(report):
    return [each.label for each in report.results]


def rankings(economy):
    document = economy if isinstance(economy, dict) else economy.to_dict()
    return ["".join(good for (good,) in agent["ranking"]) for agent in document["agents"]]


def except_on(profile, fault, usual=eating):
    return lambda economy: fault(economy) if rankings(economy) == profile else usual(economy)


def test_a_pass_is_bounded_and_replays_on_trust(tmp_path):
    report = audit(eating, EFFICIENT, ENVY_FREE, WEAK, "well-behaved")
    assert labels(report) == ["HOLDS (bounded)"] * 4
    assert {each.scope.economies for each in report.results} == {125}
    assert "3 agents and 2 goods, 1 unit of each good" in str(report.results[0])
    (path := tmp_path / "report.json").write_text(json.dumps(report.to_dict()))
    told = str(cv.replay(path))
    assert "taken on trust" in told
    assert "The file records that it holds in all 125 economies" in told


@pytest.mark.parametrize("profile", [RARE, ["ab", "ba", "ab"], ["b", "b", "ab"], ["", "", "b"], ["ba", "ba", "ba"]])
def test_a_fault_on_one_profile_is_found_although_its_mirror_images_pass(profile):
    def favour(economy):
        return eating(economy) | {"p3": {}}

    results = by_name(audit(except_on(profile, favour), EFFICIENT, WEAK))
    assert [(each.verdict, rankings(each.economy)) for each in results.values()] == [("violated", profile)] * 2
    assert cv.audit(except_on(profile, favour), results[WEAK].economy, properties=[EFFICIENT, WEAK]).exit_status == 1


def test_the_smallest_violation_is_reported_whatever_the_jobs(tmp_path):
    def faulty(economy):
        return {} if rankings(economy) in (["", "ab", "ab"], ["b", "", "b"], ["ba", "a", ""]) else serial(economy)

    options = {"max_agents": 3, "max_goods": 2, "max_capacity": 2}
    report = audit(faulty, EFFICIENT, STRONG, **options)
    assert [rankings(each.economy) for each in report.results] == [["b", "", "b"]] * 2
    assert report.results[0].economy.capacities == {"a": 1, "b": 1}
    assert audit(faulty, EFFICIENT, STRONG, jobs=2, **options).to_dict() == report.to_dict()
    audit(boston, STRONG, save=tmp_path, **options)
    (saved,) = tmp_path.iterdir()
    assert size(cv.load_report(saved).results[0]) == (3, 2)
    assert cv.replay(saved).valid


@pytest.mark.parametrize("weak", [False, True])
def test_the_table_finds_the_misreports_that_the_definition_does(weak):
    stratum, rng = Stratum(2, (1, 1), "unit", 1, ties=True, complete=False), random.Random(3)
    halves = [{("a",): a, ("b",): b, (): 2 - a - b} for a in range(3) for b in range(3 - a)]
    entries = [Entry(tuple((k, Fraction(n, 2)) for k, n in each.items() if n), Fraction(0), 1) for each in halves]
    cells = [rng.randrange(-1, len(halves)) for _ in range(2 * stratum.count)]
    table, expected = LotteryTable(stratum), set()
    table.fill(range(stratum.count), [each.to_list() for each in entries], cells)
    for place, other in permutations(range(stratum.count), 2):
        for agent in (0, 1):
            own, lie, profile = cells[2 * place + agent], cells[2 * other + agent], stratum.profile(place)
            if profile[1 - agent] == stratum.profile(other)[1 - agent] and min(own, lie) >= 0:
                score = stratum.rankings[profile[agent]].score
                gains = [sum(halves[lie][b] - halves[own][b] for b in halves[0] if score(b) >= k) for k in range(3)]
                if max(gains) > 0 and not (weak and min(gains) < 0):
                    expected.add((place, agent))
    assert {(each.place, each.agent) for each in table.suspects(weak)} == expected != set()


def test_one_pattern_has_one_verdict_from_every_checker():
    stratum, rng = Stratum(2, (1, 1), "sets", 2, ties=False, complete=False), random.Random(1)
    patterns, verdicts, repeats = Patterns(stratum, None), {}, 0
    for _ in range(500):
        profile = rng.randrange(6), rng.randrange(6)
        economy = stratum.economy(profile)
        shares = {each.name: rng.choice([(), *each.preferences.bundles]) for each in economy.agents}
        chance = rng.choice(["1/2", 0.5])
        reply = {"lotteries": {name: [{"bundle": list(got), "probability": chance}] for name, got in shares.items()}}
        outcome, (_, numbers) = read_outcome(reply, economy), patterns.read([(1, json.dumps(reply))])
        assert numbers == patterns.numbers(outcome)
        seen = verdicts.setdefault(patterns.pattern(profile, numbers), {})
        if (case := str((profile, reply))) not in seen:
            results = judge(economy, outcome, outcome_properties(), Criteria())
            seen[case], repeats = tuple((each.verdict, each.basis) for each in results), repeats + bool(seen)
    assert repeats > 50
    assert all(len(set(each.values())) == 1 for each in verdicts.values())


def test_the_quick_reading_of_fractions_is_the_usual_one():
    stratum, rng, quick = Stratum(2, (1, 1), "unit", 1, ties=False, complete=False), random.Random(0), 0
    numbers = [0, 0, 1, 2, Fraction(0), Fraction(1), Fraction(1, 2), Fraction(1, 3), Fraction(-1, 3), 0.5]
    for _ in range(500):
        reply = {name: {good: rng.choice(numbers) for good in "ab"} for name in stratum.names}
        if (lotteries := plain_lotteries(reply, frozenset(stratum.names), stratum.goods)) is not None:
            documents = {"lotteries": lotteries}, outcome_document(reply, stratum.names, stratum.goods)
            first, second = (read_outcome(each, stratum.economy((0, 0))) for each in documents)
            assert first == second
            quick += 1
    assert quick > 20


def test_a_users_property_is_asked_about_every_economy():
    def not_that_one(economy, outcome):
        return rankings(economy) != RARE

    def anything(economy, outcome):
        return True

    report = audit(eating, not_that_one, anything, EFFICIENT)
    assert [each.verdict for each in report.results] == ["violated", "holds", "holds"]
    assert rankings(report.results[0].economy) == RARE
    assert report.results[1].basis == "bounded"


def test_a_reference_is_compared_on_every_economy():
    assert labels(audit(eating, "agreement", against="ps", **SMALL)) == ["HOLDS (bounded)"]
    (result,) = audit(except_on(RARE, serial), "agreement", against="ps", **SMALL).results
    assert (result.verdict, rankings(result.economy)) == ("violated", RARE)


def test_built_in_mechanisms_random_functions_and_programs(tmp_path):
    assert labels(audit("rsd", STRONG, "equal-treatment")) == ["HOLDS (bounded)"] * 2
    assert labels(audit("ps", STRONG, WEAK)) == ["VIOLATED (exact)", "HOLDS (bounded)"]
    assert labels(audit("sd", STRONG, domain="sets", max_agents=1, max_goods=2, max_capacity=1)) == ["HOLDS (bounded)"]
    assert labels(audit(MINE["random_priority"], STRONG, "equal-treatment")) == ["HOLDS (bounded)"] * 2
    spec = program(tmp_path, "say({'allocation': serial(economy)})")
    assert labels(audit(spec, STRONG, ENVY_FREE)) == ["HOLDS (bounded)", "VIOLATED (exact)"]


def test_floats_are_said_to_be_within_the_tolerance():
    def rounded(economy):
        return {name: {good: float(p) for good, p in row.items()} for name, row in eating(economy).items()}

    envy, weak, strong = audit(rounded, ENVY_FREE, WEAK, STRONG).results
    assert all(each.label.startswith("HOLDS (bounded) [up to the tolerance in") for each in (envy, weak))
    assert strong.label == "VIOLATED (tolerance)"
    assert labels(audit(rounded, STRONG, tolerance="1/3", **SMALL)) == ["INCONCLUSIVE"]


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (lambda economy: 1 / 0, "crash"),
        (lambda economy: os._exit(3), "crash"),
        (lambda economy: time.sleep(60), "hang"),
        (lambda economy: {"nobody": "a"}, "malformed"),
        (lambda economy: serial(economy, economy["agents"][:: random.choice([1, -1])]), "nondeterministic"),
    ],
)
def test_a_failure_is_pinned_to_its_economy_and_leaves_no_proof(fault, kind):
    report = audit(except_on(RARE, fault, serial), EFFICIENT, STRONG, timeout=1 if kind == "hang" else 60, **SMALL)
    assert labels(report) == ["VIOLATED (exact)", "INCONCLUSIVE", "INCONCLUSIVE"]
    assert (report.results[0].evidence.kind, rankings(report.results[0].economy)) == (kind, RARE)


def test_a_failure_that_does_not_come_back_leaves_no_proof(tmp_path):
    def once(economy):
        if not (tmp_path / "seen").exists():
            (tmp_path / "seen").touch()
            raise OSError
        return serial(economy)

    report = audit(except_on(RARE, once, serial), EFFICIENT, STRONG)
    assert labels(report) == ["INCONCLUSIVE"] * 2
    assert "failed once" in str(report)


def test_one_sampled_economy_leaves_no_proof():
    def mostly_exact(economy, rng):
        return serial(economy, economy["agents"][:: -1 if rankings(economy) == RARE and rng.random() < 0.5 else 1])

    report = audit(mostly_exact, "feasibility", WEAK)
    assert labels(report) == ["INCONCLUSIVE"] * 2
    assert all("1 were judged only on random draws" in each.summary for each in report.results)


def test_one_draw_from_the_seed_is_proved_for_that_seed_alone():
    def drawn(economy, seed):
        return serial(economy, random.Random(seed).sample(economy["agents"], 3))

    assert labels(audit(drawn, EFFICIENT)) == ["HOLDS (bounded) [for the seed 0 alone]"]
    assert labels(audit("ceri", "feasibility", max_agents=2, max_goods=1)) == labels(audit(drawn, EFFICIENT))


def test_a_finding_that_needs_earlier_requests_says_so():
    asked = []

    def tires(economy):
        asked.append(1)
        return {} if len(asked) > 100 else serial(economy)

    assert audit(tires, EFFICIENT).results[-1].scope.needs_history


def test_declined_economies_are_counted_and_too_many_are_no_pass():
    efficient, weak = labels(audit(except_on(RARE, lambda _: NotImplemented), EFFICIENT, WEAK))
    assert efficient == "HOLDS (bounded) [with 1 of 125 economies declined]"
    assert weak == "HOLDS (bounded) [with 12 misreports declined; with 1 of 125 economies declined]"
    report = audit(except_on(RARE, eating, lambda _: NotImplemented), EFFICIENT, WEAK)
    assert labels(report) == ["INCONCLUSIVE"] * 2
    assert "--complete" in str(report)
    with pytest.raises(cv.InputError, match="nothing could be checked"):
        audit(lambda economy: NotImplemented, EFFICIENT, WEAK)


def test_what_could_not_have_failed_is_no_pass():
    assert labels(audit(eating, ENVY_FREE, max_agents=1, max_goods=2)) == ["INCONCLUSIVE"]
    assert labels(audit(eating, STRONG, max_goods=1, complete=True)) == ["INCONCLUSIVE"]


def test_only_the_misreports_within_the_bounds_count():
    def rewards_silence(economy):
        return serial(economy, sorted(economy["agents"], key=lambda agent: len(agent["ranking"])))

    assert labels(audit(rewards_silence, STRONG, **COMPLETE)) == ["HOLDS (bounded)"]
    assert labels(audit(rewards_silence, STRONG)) == ["VIOLATED (exact)"]


def test_an_interrupted_audit_proves_nothing_and_resumes(tmp_path, monkeypatch):
    blocks, sweep = [], exhaustive.sweep

    def interrupted(auditor, stratum, block, task):
        blocks.append(block)
        if len(blocks) == 5:
            raise KeyboardInterrupt
        return sweep(auditor, stratum, block, task)

    whole = audit(eating, EFFICIENT, WEAK, STRONG, **COMPLETE)
    monkeypatch.setattr(exhaustive, "sweep", interrupted)
    assert labels(audit(eating, EFFICIENT, WEAK, STRONG, resume=tmp_path / "j", **COMPLETE)) == ["INCONCLUSIVE"] * 3
    assert audit(eating, EFFICIENT, WEAK, STRONG, resume=tmp_path / "j", **COMPLETE).to_dict() == whole.to_dict()
    assert len(blocks) == len(set(blocks)) + 1


def test_the_number_comes_first_and_hopeless_bounds_are_refused(capsys):
    audit(serial, EFFICIENT, progress=True, **SMALL)
    assert capsys.readouterr().err.startswith("Running 125 economies: 3 agents and 2 goods")
    with pytest.raises(cv.InputError, match=r"would do: --max-agents 4 --max-goods 4 --max-capacity 1 \(18,"):
        audit(serial, max_agents=6, max_goods=6, max_capacity=1)
    with pytest.raises(cv.InputError, match=r"over 10\^18"):
        audit(serial, min_agents=1000, min_goods=26, domain="multi", max_bundle=6, max_capacity=10**6)
    with pytest.raises(cv.InputError, match="--symbolic"):
        audit(serial, domain="values")
