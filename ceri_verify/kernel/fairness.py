"""The rules for ordinal envy-freeness, equal treatment of equals, and envy-freeness up to one good (EF1)."""

from collections import defaultdict
from fractions import Fraction
from math import floor, lcm

from ceri_verify.evidence.records.fairness import Draws, Envy, EveryPair, LastingEnvy
from ceri_verify.evidence.records.recomputation import Recomputation
from ceri_verify.kernel.base import Rejected, evidence_of, present, require, same_number, unsupported
from ceri_verify.kernel.outcome_rules import OutcomeView, outcome_rule
from ceri_verify.kernel.preferences import above, chance_of_at_least, equals, preferences_of, worth
from ceri_verify.model.bundles import Bundle, show_bundle
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Holding
from ceri_verify.model.preferences import Preferences


def _refuse_envy(view: OutcomeView, agent: Holding, other: Holding, score: int, theirs: Fraction) -> None:
    """The other's floors may give an upper set more than her ceiling only by the sampling margins of both lotteries."""
    if theirs - 2 * view.radius > (hers := view.ceiling(agent.name, score)):
        chances = f"{show_number(hers)} against {show_number(theirs - 2 * view.radius)}"
        raise Rejected(f"claimed no envy, but {agent.name} envies {other.name}: {chances}")


def _confirm_envy(view: OutcomeView) -> tuple[Holding, Holding]:
    witness = evidence_of(view.result, Envy)
    agent, other = view.holding(witness.agent), view.holding(witness.other)
    score = agent.preferences.score(witness.threshold)
    require(score > 0, "the threshold is not a bundle that she prefers to nothing")
    hers, theirs = (chance_of_at_least(agent.preferences, each.lottery, score) for each in (agent, other))
    same_number(witness.own_chance, hers, "her own chance")
    same_number(witness.other_chance, theirs, "the other's chance")
    least = chance_of_at_least(agent.preferences, view.floors[other.name], score) - 2 * view.radius
    message = f"{show_number(theirs)} does not exceed {show_number(hers)} by more than the margins"
    require(least > view.ceiling(agent.name, score), message)
    return agent, other


@outcome_rule(lotteries_compared=2)
def recheck_envy_freeness(view: OutcomeView) -> str:
    if not view.holds:
        _confirm_envy(view)
        return "the envy is confirmed"
    evidence_of(view.result, Recomputation)
    floors = view.floors
    unit = lcm(*{chance.denominator for each in floors.values() for chance in each.values()})
    others = list({frozenset(floors[name].items()): each for name, each in view.holdings.items()}.values())
    shares: dict[Bundle, list[tuple[int, int]]] = defaultdict(list)
    for index, other in enumerate(others):
        for bundle, chance in floors[other.name].items():
            shares[bundle].append((index, int(chance * unit)))
    gap = floor(2 * view.radius * unit)
    for agent in view.holdings.values():
        # She is sure of her own worst bundle, so only what lies above it can be envied.
        worst = max(0, min(agent.preferences.score(bundle) for bundle in agent.lottery))
        levels: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for bundle, score in above(agent.preferences, shares, worst):
            levels[score] += shares[bundle]
        own = [(agent.preferences.score(bundle), int(chance * unit)) for bundle, chance in floors[agent.name].items()]
        theirs = [0] * len(others)
        for score in sorted(levels, reverse=True):
            for index, share in levels[score]:
                theirs[index] += share
            most, index = max((theirs[index], index) for index, _ in levels[score])
            if most > gap + sum(share for level, share in own if level >= score):
                _refuse_envy(view, agent, others[index], score, Fraction(most, unit))
    return "computed again"


@outcome_rule(lotteries_compared=0)
def recheck_equal_treatment(view: OutcomeView) -> str:
    if not view.holds:
        pair = {each.preferences for each in _confirm_envy(view)}
        same = any(proved and pair == set(group) for group, proved in equals(pair))
        require(same, "the two agents have different preferences, or too many bundles to compare")
        return "the difference is confirmed"
    evidence_of(view.result, Recomputation)
    holders: dict[Preferences, list[Holding]] = defaultdict(list)
    for holding in view.holdings.values():
        holders[holding.preferences].append(holding)
    for orders, proved in equals(holders):
        group = [holding for each in orders for holding in holders[each]]
        view.require_enough_draws(2 * (sum(each.members for each in group) > 1))
        if any(each.lottery != group[0].lottery for each in group):
            require(proved, f"{group[0].name} may have an equal with another lottery, among too many bundles to tell")
            _require_alike(view, group)
    return "computed again"


def _require_alike(view: OutcomeView, group: list[Holding]) -> None:
    order = group[0].preferences
    levels = {worth(order, bundle): bundle for each in group for bundle in view.support[each.name]}
    for score in (score for score in levels if score > 0):
        chances = ((chance_of_at_least(order, view.floors[each.name], score), each) for each in group)
        best, other = max(chances, key=lambda pair: pair[0])
        for agent in group:
            _refuse_envy(view, agent, other, worth(agent.preferences, levels[score]), best)


def _envy_lasts(preferences: Preferences, hers: Bundle, theirs: Bundle) -> bool:
    """Whether she prefers the other bundle to her own, whichever one good is taken out of it."""
    score = preferences.score(hers)
    if worth(preferences, theirs, score) <= score:
        return False
    return all(worth(preferences, theirs[:k] + theirs[k + 1 :], score) > score for k in range(len(theirs)))


def _confirm_lasting_envy(view: OutcomeView, together: bool) -> str:
    """Each of the two agents can get her bundle or, if `together`, one allocation gives them both."""
    witness = evidence_of(view.result, LastingEnvy)
    preferences, _ = (preferences_of(name, view.economy) for name in (witness.agent, witness.other))
    require(witness.agent != witness.other, "the witness does not name two agents")
    require(_envy_lasts(preferences, witness.bundle, witness.other_bundle), "the envy does not outlast one good")
    if together:
        view.require_occurs(allocation := present(witness.allocation, "the allocation"))
    for name, bundle in ((witness.agent, witness.bundle), (witness.other, witness.other_bundle)):
        bundles = [allocation.get(name, ())] if together else view.possible[view.holding(name).name]
        require(bundle in bundles, f"{name} never gets {show_bundle(bundle)}{' in that allocation' * together}")
    return "the envy is confirmed"


def _confirm_every_pair(view: OutcomeView) -> str:
    holders: dict[Bundle, list[Holding]] = defaultdict(list)
    for name, holding in view.holdings.items():
        for bundle in view.possible[name]:
            holders[bundle].append(holding)
    for name, agent in view.holdings.items():
        # If her envy lasts with any of her bundles, it lasts with the worst.
        for hers in sorted(view.possible[name], key=agent.preferences.score)[:1]:
            for theirs, _ in above(agent.preferences, holders, max(0, agent.preferences.score(hers))):
                others = holders[theirs]
                somebody_else = len(others) > 1 or others[0].name != name or agent.members > 1
                if somebody_else and _envy_lasts(agent.preferences, hers, theirs):
                    raise Rejected(f"claimed EF1, but {name} with {show_bundle(hers)} envies {show_bundle(theirs)}")
    return "computed again"


@outcome_rule(lotteries_compared=0, observed=(LastingEnvy,))
def recheck_ef1(view: OutcomeView) -> str:
    if not view.holds:
        return _confirm_lasting_envy(view, together=False)
    evidence_of(view.result, Recomputation)
    return _confirm_every_pair(view)


@outcome_rule(applies=lambda view: view.allocations, lotteries_compared=0, observed=(LastingEnvy,), sampled=(Draws,))
def recheck_ef1_per_draw(view: OutcomeView) -> str:
    if not view.holds:
        return _confirm_lasting_envy(view, together=True)
    if isinstance(view.evidence, EveryPair):
        return _confirm_every_pair(view)
    if not isinstance(view.evidence, Recomputation | Draws):
        raise unsupported(view.evidence)
    require(view.allocations if isinstance(view.evidence, Draws) else view.complete, "the outcome lists no allocations")
    for member in view.economy.members():
        pairs = {(each.get(member.name, ()), theirs) for each in view.allocations for theirs in set(each.values())}
        envied = any(_envy_lasts(member.preferences, hers, theirs) for hers, theirs in pairs)
        require(not envied, f"claimed EF1, but in one allocation the envy of {member.name} outlasts one good")
    return "computed again"
