"""Rechecks ordinal envy-freeness, equal treatment and both forms of EF1."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from math import lcm

from ceri_verify.evidence.kernel.base import require
from ceri_verify.evidence.kernel.market import Market, chance_of_at_least, same_number
from ceri_verify.evidence.kernel.search import worth
from ceri_verify.model.bundles import Bundle, show_bundle
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Holding
from ceri_verify.model.preferences import Preferences


def _require_no_envy(market: Market, agent: Holding, other: Holding, scores: Iterable[int]) -> None:
    margin = market.precision.chance(agent.lottery) + market.precision.chance(other.lottery)
    for score in scores:
        hers, theirs = (chance_of_at_least(agent.preferences, each.lottery, score) for each in (agent, other))
        if theirs > hers + margin:
            chances = f"{show_number(hers)} against {show_number(theirs)}"
            require(False, f"claimed no envy, but {agent.name} envies {other.name}: {chances}")


def _confirm_envy(market: Market) -> tuple[Holding, Holding]:
    market.kind("envy")
    agent, other = market.holding(market.evidence["agent"]), market.holding(market.evidence["other"])
    score = agent.preferences.score(market.bundle(market.evidence["threshold"]))
    require(score > 0, "the threshold is not a bundle that she prefers to nothing")
    hers, theirs = (chance_of_at_least(agent.preferences, each.lottery, score) for each in (agent, other))
    same_number(market.evidence["own_chance"], hers, "her own chance")
    same_number(market.evidence["other_chance"], theirs, "the other's chance")
    margin = market.precision.chance(agent.lottery) + market.precision.chance(other.lottery)
    require(theirs > hers + margin, f"{show_number(theirs)} does not exceed {show_number(hers)}")
    return agent, other


def recheck_envy_freeness(market: Market) -> str:
    if not market.holds:
        _confirm_envy(market)
        return "the envy is confirmed"
    market.kind("recomputation")
    unit = lcm(*{chance.denominator for each in market.holdings.values() for chance in each.lottery.values()})
    others = list({frozenset(each.lottery.items()): each for each in market.holdings.values()}.values())
    shares: dict[Bundle, list[tuple[int, int]]] = defaultdict(list)
    for index, other in enumerate(others):
        for bundle, chance in other.lottery.items():
            shares[bundle].append((index, int(chance * unit)))
    for agent in market.holdings.values():
        # She is sure of her own worst bundle, so only what lies above it can be envied.
        worst = max(0, min(agent.preferences.score(bundle) for bundle in agent.lottery))
        levels: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for bundle, entries in shares.items():
            if (score := worth(agent.preferences, bundle, worst)) > worst:
                levels[score] += entries
        own = [(agent.preferences.score(bundle), int(chance * unit)) for bundle, chance in agent.lottery.items()]
        theirs = [0] * len(others)
        for score in sorted(levels, reverse=True):
            hers = sum(share for level, share in own if level >= score)
            for index, share in levels[score]:
                theirs[index] += share
                if theirs[index] > hers:
                    _require_no_envy(market, agent, others[index], [score])
    return "computed again"


def recheck_equal_treatment(market: Market) -> str:
    if not market.holds:
        agent, other = _confirm_envy(market)
        require(agent.preferences == other.preferences, "the two agents have different preferences")
        return "the difference is confirmed"
    market.kind("recomputation")
    twins: dict[Preferences, dict[object, Holding]] = defaultdict(dict)
    for holding in market.holdings.values():
        twins[holding.preferences][frozenset(holding.lottery.items())] = holding
    for preferences, group in twins.items():
        for other in group.values():
            scores = {score for bundle in other.lottery if (score := preferences.score(bundle)) > 0}
            for agent in group.values():
                _require_no_envy(market, agent, other, scores if agent is not other else ())
    return "computed again"


def _envy_lasts(preferences: Preferences, hers: Bundle, theirs: Bundle) -> bool:
    score = preferences.score(hers)
    if worth(preferences, theirs, score) <= score:
        return False
    return all(worth(preferences, theirs[:k] + theirs[k + 1 :], score) > score for k in range(len(theirs)))


def _confirm_lasting_envy(market: Market) -> tuple[str, Bundle, str, Bundle]:
    market.kind("lasting-envy")
    names = market.evidence["agent"], market.evidence["other"]
    hers, theirs = market.bundle(market.evidence["bundle"]), market.bundle(market.evidence["other_bundle"])
    single = all(name != market.holding(name).name or market.holding(name).members == 1 for name in names)
    require(single and names[0] != names[1], "the witness does not name two single agents")
    require(_envy_lasts(market.holding(names[0]).preferences, hers, theirs), "the envy does not outlast one good")
    return names[0], hers, names[1], theirs


def _require_ef1(market: Market) -> None:
    holders: dict[Bundle, list[Holding]] = defaultdict(list)
    for name, holding in market.holdings.items():
        for bundle in market.possible[name]:
            holders[bundle].append(holding)
    for name, agent in market.holdings.items():
        worst = sorted(market.possible[name], key=agent.preferences.score)[:1]
        for hers in worst:
            for theirs, others in holders.items():
                if (len(others) > 1 or others[0].name != name or agent.members > 1) and _envy_lasts(
                    agent.preferences, hers, theirs
                ):
                    require(False, f"claimed EF1, but {name} with {show_bundle(hers)} envies {show_bundle(theirs)}")


def recheck_ef1(market: Market) -> str:
    if market.holds:
        market.kind("recomputation")
        _require_ef1(market)
        return "computed again"
    agent, hers, other, theirs = _confirm_lasting_envy(market)
    for name, bundle in ((agent, hers), (other, theirs)):
        require(bundle in market.possible[market.holding(name).name], f"{name} never gets {show_bundle(bundle)}")
    return "the envy is confirmed"


def recheck_ef1_per_draw(market: Market) -> str:
    if not market.holds:
        agent, hers, other, theirs = _confirm_lasting_envy(market)
        allocation = market.occurring(market.evidence["allocation"])
        given = allocation.get(agent, ()), allocation.get(other, ())
        require(given == (hers, theirs), "the allocation gives the two agents other bundles")
        return "the envy is confirmed"
    kind = market.kind("recomputation", "every-pair", "draws")
    if kind == "every-pair":
        _require_ef1(market)
        return "computed again"
    require(market.complete if kind == "recomputation" else market.allocations, "the outcome lists no allocations")
    for member in market.economy.members():
        lasts = cache(lambda hers, theirs, preferences=member.preferences: _envy_lasts(preferences, hers, theirs))
        for allocation in market.allocations:
            hers = allocation.get(member.name, ())
            envied = any(lasts(hers, theirs) for theirs in set(allocation.values()))
            require(not envied, f"claimed EF1, but in one allocation the envy of {member.name} outlasts one good")
    return "computed again"
