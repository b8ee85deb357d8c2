"""The misreports of an audit are those of the domain that it was asked to generate."""

from fractions import Fraction

import pytest
from hypothesis import strategies as st

import ceri_verify as cv
from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.incentives.misreport_space import MisreportSpaces
from ceri_verify.checks.incentives.misreports import Trial
from ceri_verify.mechanisms.base import Mechanism, Settings
from examples.mechanisms import boston

TRUTHFUL = ["strategyproofness"]
STRICT = {"goods": dict.fromkeys("abc", 1), "agents": [{"name": "p1", "ranking": ["a", "b", "c"]}]}


def rewards_ties(economy):
    """Whoever states a tie gets its first good, and nobody else gets anything. So only a strict agent can gain."""
    firsts = {agent["name"]: agent["ranking"][0] for agent in economy["agents"] if agent["ranking"]}
    return {name: first["tie"][0] for name, first in firsts.items() if isinstance(first, dict)}


def needs_complete_rankings(economy):
    left, allocation = dict(economy["goods"]), {}
    for agent in economy["agents"]:
        assert len(agent["ranking"]) == len(left)
        allocation[agent["name"]] = good = next((good for (good,) in agent["ranking"] if left[good]), None)
        if good:
            left[good] -= 1
    return allocation


def needs_complete_values(economy):
    assert all(agent["values"].keys() == economy["goods"].keys() for agent in economy["agents"])
    return {}


def rewards_ties_built_in():
    def rule(economy, _):
        tied = [agent for agent in economy.agents if not agent.preferences.is_strict]
        sure = {agent.name: {agent.preferences.bundles[0]: Fraction(1)} for agent in tied}
        return cv.Outcome({agent.name: {(): Fraction(1)} for agent in economy.agents} | sure)

    return Mechanism("rewards-ties", "", rule, breaks_ties=False)


@pytest.mark.parametrize(
    ("mechanism", "mode"), [(rewards_ties, {"examples": 20}), (rewards_ties_built_in(), {"exhaustive": True})]
)
def test_with_ties_a_strict_agent_may_feign_a_tie(mechanism, mode):
    bounds = {"domain": "unit", "max_agents": 1, "max_goods": 2, "max_capacity": 1}
    (result,) = cv.audit(mechanism, properties=TRUTHFUL, with_ties=True, **bounds, **mode).results
    assert result.verdict == "violated"
    assert result.economy.is_strict
    assert not result.evidence.report.is_strict


@pytest.mark.parametrize(
    ("mechanism", "domain"), [(needs_complete_rankings, "unit"), (needs_complete_values, "values")]
)
def test_on_complete_economies_no_misreport_leaves_a_good_out(mechanism, domain):
    report = cv.audit(mechanism, properties=TRUTHFUL, complete=True, domain=domain, examples=12)
    assert [result.verdict for result in report.results] == ["holds"]


def test_a_strategy_that_gives_ties_lets_a_strict_agent_feign_one():
    tied = STRICT | {"agents": [{"name": "p1", "ranking": [{"tie": ["a", "b"]}]}]}
    assert cv.audit(rewards_ties, st.sampled_from([STRICT, tied]), properties=TRUTHFUL).violations
    assert not cv.audit(rewards_ties, st.just(STRICT), properties=TRUTHFUL).violations


@pytest.mark.parametrize(
    ("tied", "complete", "size"), [(False, False, 16), (False, True, 6), (True, False, 26), (True, True, 13)]
)
def test_a_whole_space_holds_every_ranking_of_the_domain(tied, complete, size):
    economy, criteria = cv.load_economy(STRICT), Criteria(tied_reports=tied, complete_reports=complete)
    spaces = MisreportSpaces(Trial(economy, rewards_ties_built_in(), Settings(), criteria))
    truth = economy.agents[0].preferences
    reports = list(spaces.misreports(truth, whole=True))
    assert spaces.space_of(truth).size == len({truth, *reports}) == len(reports) + 1 == size
    assert all(len(each.bundles) == 3 for each in reports) == complete
    assert all(each.is_strict for each in reports[:4]) != tied


def test_complete_values_with_ties_may_be_zero_and_keep_their_quota():
    agent = {"name": "p1", "values": {"a": 1, "b": 0, "c": 0}, "quota": 3}
    economy = cv.load_economy(STRICT | {"agents": [agent]})
    criteria = Criteria(tied_reports=True, complete_reports=True)
    spaces = MisreportSpaces(Trial(economy, rewards_ties_built_in(), Settings(), criteria))
    reports = list(spaces.misreports(economy.agents[0].preferences, whole=False))
    assert {(each.quota, len(each.values)) for each in reports} == {(3, 3)}
    assert {sum(value > 0 for _, value in each.values) for each in reports} == {0, 1, 2, 3}


def test_strict_values_are_not_misreported_as_equal():
    def needs_distinct_values(economy):
        assert all(len(set(each["values"].values())) == len(each["values"]) for each in economy["agents"])
        return {}

    assert not cv.audit(
        needs_distinct_values, properties=TRUTHFUL, domain="values", max_agents=2, examples=20
    ).violations


def test_whole_values_are_misreported_as_whole_numbers():
    def needs_whole_values(economy):
        assert all(isinstance(value, int) for each in economy["agents"] for value in each["values"].values())
        return {}

    economy = {"goods": dict.fromkeys("abc", 1), "agents": [{"name": "p1", "values": {"a": 1}}]}
    assert not cv.audit(needs_whole_values, economy, properties=TRUTHFUL).violations


def test_naming_the_properties_buys_more_misreports(tmp_path):
    def counted(**options):
        log = tmp_path / str(len(options))

        def nothing(economy):
            with open(log, "a") as file:
                file.write(".")
            return {}

        cv.audit(nothing, examples=5, min_agents=6, min_goods=5, complete=True, shrink=False, **options)
        return len(log.read_text())

    # Each economy is also asked about twice as it is, and 16 times more before a lottery is blamed.
    assert counted(properties=TRUTHFUL) == 5 * (2 + 48)
    assert counted() <= 5 * (2 + 16 + 24)


def test_a_crowd_tries_every_kind_of_misreport():
    def rewards_one_good(economy):
        return {each["name"]: each["ranking"][0] for each in economy["agents"] if len(each["ranking"]) == 1}

    bounds = {"min_agents": 12, "max_agents": 12, "min_goods": 4}
    assert cv.audit(rewards_one_good, properties=TRUTHFUL, examples=10, shrink=False, **bounds).violations


def test_a_default_audit_of_draws_gives_every_agent_her_turn_in_some_economy():
    def rewards_the_last(economy, rng):
        """Only the last of six can gain: she gets her first choice by leaving something out."""
        last = economy["agents"][-1]
        return {last["name"]: last["ranking"][0]} if 0 < len(last["ranking"]) < len(economy["goods"]) else {}

    report = cv.audit(rewards_the_last, sampled=True, examples=40, min_agents=6, min_goods=3, shrink=False)
    assert "strategyproofness" in [each.name for each in report.violations]


@pytest.mark.parametrize("seed", [6, 7])
def test_a_short_search_does_not_blame_the_names(seed):
    violations = cv.audit(boston, examples=8, seed=seed, min_agents=5).violations
    assert "strategyproofness" in [each.name for each in violations]
    assert not any("The names matter" in line for each in violations for line in each.details)
