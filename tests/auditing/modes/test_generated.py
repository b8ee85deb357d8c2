import os
import subprocess
import sys
import time
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.internal.conjecture import providers

import ceri_verify as cv
from ceri_verify.auditing.configuration import DEFAULT_SPACE
from ceri_verify.auditing.findings.shrinking import complexity
from ceri_verify.auditing.modes import generated
from ceri_verify.auditing.modes.generated.acceptance import Acceptance
from ceri_verify.auditing.modes.generated.supply import BuiltInStrategy, fingerprint
from ceri_verify.cli.main import run
from ceri_verify.execution.campaign import Runner
from ceri_verify.model.steps import UNDER_WAY
from ceri_verify.strategies import batches, economies
from ceri_verify.strategies.building import seeded_economy
from ceri_verify.strategies.traits import COMPLETE, FULL_LISTS, SINGLE, traits_of
from examples.mechanisms import probabilistic_serial, serial_dictatorship
from tests.auditing.helpers import size


def nothing(economy):
    return {}


def only(accepts, mechanism=serial_dictatorship):
    return lambda economy: mechanism(economy) if accepts(economy) else NotImplemented


def is_textbook(economy):
    goods, agents = economy["goods"], economy["agents"]
    return set(goods.values()) == {1} and all(len(each["ranking"]) == len(goods) == len(agents) for each in agents)


def test_a_default_audit_reaches_what_real_faults_need(judged):
    report = cv.audit(nothing, properties="feasibility")
    names = [[agent.name for agent in each.agents] for each in judged]
    assert len({fingerprint([each]) for each in judged}) == report.results[0].scope.examples == 200
    assert 3 <= sum(each.size >= 12 for each in judged) <= 10
    assert any(each != sorted(each) and len(each) < 4 for each in names)
    assert any(each[0].isdigit() for each in names) and any({"p9", "p10"} <= set(each) for each in names)
    assert any({"p1", "p10"} <= set(each) and len(each) < 7 for each in names)
    assert any(list(each.goods) != sorted(each.goods) for each in judged)
    assert f"200 economies of 1 to {max(map(len, names))} agents" in report.notes[0]


def supplied(domain, seed, acceptance):
    space = replace(DEFAULT_SPACE, domains=(domain,))
    return list(BuiltInStrategy(space, seed, {}, {}, acceptance).take(200))


def first_to_run_out(economy):
    """The capacities of the goods that run out first, and before the end, if everybody eats her first choice."""
    eaters = Counter(good for each in economy.agents for bundle in each.preferences.bundles[:1] for good in bundle)
    times = {good: Fraction(economy.capacities[good], eaters[good]) for good in eaters}
    return [economy.capacities[good] for good in times if 0 < times[good] == min(times.values()) < 1]


@pytest.mark.parametrize("seed", range(3))
def test_many_goods_and_goods_of_unequal_capacities_run_out_together(seed):
    together = [first_to_run_out(each.economy) for each in supplied("unit", seed, Acceptance())]
    assert any(len(each) >= 4 for each in together) and any(len(set(each)) > 1 for each in together)


def test_textbook_code_accepts_every_large_economy_and_some_have_many_goods_each():
    acceptance = Acceptance()
    for traits, declined in ((COMPLETE | {SINGLE}, False), *[(frozenset(), True)] * 9):
        space = replace(DEFAULT_SPACE, domains=("values",), min_agents=2, max_agents=2, min_goods=4)
        acceptance.record(seeded_economy(space, acceptance.declined, traits), declined)
    large = [each.economy for each in supplied("values", 0, acceptance) if each.oversize]
    assert all(traits_of(each) >= acceptance.required >= {SINGLE, FULL_LISTS} for each in large)
    assert any(each.size >= 12 for each in large) and any(len(each.goods) > 3 * each.size for each in large)


def test_close_values_of_many_goods_stay_close_without_ties():
    space = replace(DEFAULT_SPACE, domains=("values",), max_agents=1, min_goods=8, max_goods=8)
    drawn = [seeded_economy(space, seed, COMPLETE) for seed in range(20)]
    values = [each.agents[0].preferences.weights.values() for each in drawn]
    assert all(each.is_strict for each in drawn) and any(max(each) < 2 * min(each) for each in values)


def test_the_progress_line_allows_for_declined_economies(monkeypatch):
    shown, run_units = [], Runner.run

    def spy(runner, *arguments):
        done = run_units(runner, *arguments)
        shown.append((UNDER_WAY[0].done, UNDER_WAY[0].total))
        return done

    monkeypatch.setattr(Runner, "run", spy)
    cv.audit(only(is_textbook), properties="feasibility", examples=20)
    assert all(done <= total for done, total in shown) and shown[-1][0] == shown[-1][1] > 20


def test_values_may_be_all_zero_equal_or_wildly_unequal(judged):
    cv.audit(nothing, properties="feasibility", domain="values", with_ties=True, examples=100)
    values = [{v for agent in each.agents for _, v in agent.preferences.values} for each in judged if each.size > 1]
    assert {0} in values and {1} in values and any(max(each) >= 1000 * min(each) > 0 for each in values if each)


@pytest.mark.parametrize("domain", ["unit", "sets", "values"])
@pytest.mark.parametrize(
    "options",
    [
        {"min_agents": 3, "max_agents": 4, "min_goods": 2, "max_goods": 3, "min_capacity": 2, "max_capacity": 4},
        {"square": True, "complete": True, "min_goods": 2, "max_goods": 4},
        {"max_capacity": 0, "max_bundle": 1, "max_agents": 5, "max_goods": 4},
    ],
)
def test_the_users_bounds_hold_for_every_economy(judged, domain, options):
    cv.audit(nothing, properties="feasibility", domain=domain, examples=70, **options)
    for economy in judged:
        goods, profile = economy.goods, [agent.preferences for agent in economy.agents]
        sizes = {"agents": [economy.size], "goods": [len(goods)], "capacity": economy.capacities.values()}
        for noun, numbers in (sizes | {"bundle": [economy.delta]}).items():
            assert options.get(f"min_{noun}", 0) <= min(numbers) <= max(numbers) <= options.get(f"max_{noun}", 9)
        if "square" in options:
            assert economy.size == len(goods) and set(economy.capacities.values()) == {1}
            whole = goods[: {"unit": 1, "sets": 3, "values": 9}[domain]]
            assert all(each.accepts(tuple(sorted(whole))) and each.accepts(goods[-1:]) for each in profile)


def test_a_small_space_is_not_padded_with_repeats():
    report = cv.audit(nothing, properties="feasibility", square=True, complete=True, max_agents=2)
    assert (report.results[0].verdict, report.results[0].scope.examples) == ("holds", 5)
    assert "No other economy turned up" in report.notes[0]


def test_declined_economies_are_replaced_by_ones_that_the_mechanism_accepts():
    report, parallel = (cv.audit(only(is_textbook), properties="feasibility", examples=80, jobs=k) for k in (1, 2))
    assert report.results[0].scope.examples == 80 and report.results[0].scope.not_applicable < 160
    assert report.to_dict() == parallel.to_dict()


def test_too_few_accepted_is_inconclusive_and_names_the_options():
    pairs = only(lambda economy: is_textbook(economy) and len(economy["goods"]) == 2)
    (result,) = cv.audit(pairs, properties="feasibility", examples=30).results
    assert result.verdict == "inconclusive" and "--complete --square --min-agents 2 --max-agents 2" in result.summary
    options = {"complete": True, "square": True, "min_agents": 2, "max_agents": 2}
    assert cv.audit(pairs, properties="feasibility", examples=30, **options).exit_status == 0


@pytest.mark.parametrize("seed", range(3))
def test_rsd_is_inefficient_on_square_economies_and_the_finding_stays_square(seed):
    options = {"square": True, "complete": True, "domain": "unit", "seed": seed}
    (finding,) = cv.audit("rsd", properties="ordinal-efficiency", **options).violations
    assert size(finding) == (4, 4) and is_textbook(finding.economy.to_dict())


def test_shrinking_keeps_the_minimum_bounds():
    bounds = {"min_agents": 3, "min_goods": 2, "min_capacity": 2}
    (finding,) = cv.audit(nothing, properties="ordinal-efficiency", **bounds).violations
    assert finding.economy.size == 3 and list(finding.economy.capacities.values()) == [2, 2]


def test_a_fault_that_needs_odd_names_says_so():
    def by_name(economy):
        rows = sorted(probabilistic_serial(economy).items())
        return [list(row.values()) for _, row in rows]

    (finding,) = cv.audit(by_name, properties="feasibility").violations
    assert size(finding) == (2, 1) and "The names matter" in finding.details[-1]


def test_names_stay_plain_where_an_option_names_an_agent():
    supply = BuiltInStrategy(DEFAULT_SPACE, 0, {}, {"order": ["p1"]}, Acceptance())
    assert all(each.economy.agents[0].name == "p1" for each in supply.take(30))


def test_too_slow_beyond_the_default_bounds_is_no_fault(monkeypatch):
    monkeypatch.setattr(generated, "_OVERSIZE_SECONDS", 0.2)

    def brute_force(economy):
        time.sleep(600 * (len(economy["agents"]) > 6))
        return {}

    report = cv.audit(brute_force, properties=["feasibility", "well-behaved"], examples=90)
    assert [(each.verdict, each.scope.examples) for each in report.results] == [("holds", 90)] * 2
    assert "1 more too large to judge" in report.notes[0]


def test_a_strategy_gives_the_economies_and_shrinking_stays_near_it(judged):
    strategy = economies(domain="unit", complete=True, min_agents=3, min_goods=2, min_capacity=1)
    (result,) = cv.audit(serial_dictatorship, strategy, properties="feasibility", examples=25).results
    assert result.scope.examples == len(judged) == 25 and min(each.size for each in judged) == 3
    renamed = strategy.map(lambda each: each.to_dict() | {"goods": dict.fromkeys(each.goods, 7) | {"a": 9}})
    (finding,) = cv.audit(nothing, renamed, properties="ordinal-efficiency", jobs=2).violations
    assert size(finding) == (3, 2) and finding.economy.capacities["a"] in {7, 8}
    assert "may lie outside" in finding.details[-1]


@pytest.mark.parametrize(
    ("strategy", "options", "words"),
    [
        (st.integers(), {}, "neither an Economy nor a dict"),
        (st.just({"goods": 3}), {}, "an example of the strategy"),
        (st.nothing(), {}, "gave no economy"),
        (economies(), {"max_agents": 2}, "economies is a strategy"),
        (economies(), {"exhaustive": True}, "economies is a strategy"),
    ],
)
def test_a_strategy_that_cannot_be_used_is_refused(strategy, options, words):
    with pytest.raises(cv.InputError, match=words):
        cv.audit(nothing, strategy, **options)


def test_a_profile_changes_nothing(judged):
    cv.audit(nothing, properties="feasibility", examples=15)
    former = settings.default
    settings.register_profile("odd", max_examples=1, phases=[], derandomize=True, deadline=1)
    settings.register_profile("former", former)
    settings.load_profile("odd")
    try:
        cv.audit(nothing, properties="feasibility", examples=15)
    finally:
        settings.load_profile("former")
    assert len(judged) == 30 and judged[:15] == judged[15:]


DRAWS = """
from hypothesis import strategies as st
from ceri_verify.strategies.batches import draw_until

def drawn():
    found = []
    draw_until(st.tuples(st.integers(), st.text()), found.append, 150, "seed")
    return found

before = drawn()
import constants
assert drawn() == before
"""


def test_loaded_modules_change_nothing_and_no_folder_is_left(tmp_path):
    (tmp_path / "constants.py").write_text(f"NUMBERS = {list(range(500, 600))}")
    subprocess.run([sys.executable, "-B", "-c", DRAWS], cwd=tmp_path, check=True)
    assert os.listdir(tmp_path) == ["constants.py"]


def test_an_audit_inside_a_hypothesis_test_with_its_health_checks_gives_the_same_report():
    def reports():
        own = economies(domain="unit").map(lambda economy: economy.to_dict())
        return [cv.audit("ps", each, properties=["feasibility"], examples=5).to_dict() for each in (None, own)]

    inside = []

    @settings(max_examples=1, suppress_health_check=[])
    @given(st.none())
    def outer(_):
        inside.extend(reports())

    outer()
    assert inside == reports()


def test_a_search_of_a_claim_runs_inside_a_hypothesis_test(capsys):
    arguments = ["search", "claim", "first-welfare", "--examples", "5", "--max-agents", "2", "--max-goods", "1"]
    status, printed = run(arguments), capsys.readouterr().out

    @settings(max_examples=1, deadline=None, suppress_health_check=[])
    @given(st.none())
    def outer(_):
        assert run(arguments) == status == 0

    outer()
    assert capsys.readouterr().out == printed


def test_generated_economies_need_no_private_part_of_hypothesis(monkeypatch):
    monkeypatch.delattr(batches, "_no_local_constants")
    monkeypatch.setattr(providers, "_get_local_constants", lambda: pytest.fail("loaded modules were read"))
    supply = BuiltInStrategy(DEFAULT_SPACE, 0, {}, {}, Acceptance())
    assert len(list(supply.take(100))) == 100


def test_without_shrinking_the_smallest_violation_of_the_round_is_kept(judged):
    def wasteful_in_a_crowd(economy):
        return {} if len(economy["agents"]) > 5 else serial_dictatorship(economy)

    (finding,) = cv.audit(wasteful_in_a_crowd, properties="ordinal-efficiency", shrink=False).violations
    wasted = [each for each in judged if each.size > 5 and serial_dictatorship(each.to_dict())]
    assert len(wasted) > 1 and finding.economy == min(wasted, key=complexity)
