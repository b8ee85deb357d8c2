"""For each property, the values at which a given outcome lacks it. `Property.value_encoding` names one of these.

The outcome is exact and has passed the property's checker at some values. Every agent lists every good, so all that
does not depend on the values is settled: the lotteries are valid, and within the capacities where they must be.
"""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations
from pkgutil import resolve_name
from typing import NamedTuple

from ceri_verify.auditing.concolic.paths import Structure
from ceri_verify.auditing.concolic.smt import (
    FALSE,
    above,
    added,
    at_least,
    conjunction,
    constant,
    disjunction,
    provided,
)
from ceri_verify.checks.base import Property
from ceri_verify.checks.case import Case
from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.model.bundles import EMPTY, Bundle, without
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import Allocation, units_used

_MOST_GOODS_IN_TRADES = 8


class Valuer(NamedTuple):
    """An agent, with the unknown that is her value for each good."""

    name: str
    unknowns: tuple[tuple[str, str], ...]
    quota: int

    def worth(self, bundle: Bundle) -> str:
        """Her value for the best part of a bundle: its goods that fewer than `quota` others come before."""
        return _worth(tuple(unknown for good, unknown in self.unknowns if good in bundle), self.quota)

    def gains(self, changes: Mapping[Bundle, str], *, loses: bool = False) -> str:
        """That these changes in the chances of bundles raise her chance of some upper set, or else lower it."""
        cases = []
        for threshold in changes:
            floor = self.worth(threshold)
            total = added(provided(at_least(self.worth(bundle), floor), each) for bundle, each in changes.items())
            cases.append(above("0.0", total) if loses else above(total, "0.0"))
        return disjunction(cases)

    def envies_beyond_one_good(self, hers: Bundle, theirs: Bundle) -> str:
        parts = [without(theirs, good) for good in theirs] if len(theirs) > 1 else []
        return conjunction(above(self.worth(part), self.worth(hers)) for part in parts) if parts else FALSE


Formula = Callable[[Case, list[Valuer]], str]


@cache
def _worth(unknowns: tuple[str, ...], quota: int) -> str:
    if len(unknowns) <= quota:
        return added(unknowns)
    terms = []
    for place, each in enumerate(unknowns):
        before = [at_least(other, each) for other in unknowns[:place]]
        before += [above(other, each) for other in unknowns[place + 1 :]]
        terms.append(provided(above(constant(quota), added(provided(one, "1.0") for one in before)), each))
    return added(terms)


def valuers(structure: Structure) -> list[Valuer]:
    return [
        Valuer(f"p{k + 1}", tuple(zip(structure.goods, (f"x{i}" for i in structure.row(k)), strict=True)), quota)
        for k, quota in enumerate(structure.quotas)
    ]


def never(case: Case, agents: list[Valuer]) -> str:
    """For a property that does not depend on the values."""
    return FALSE


def envy(case: Case, agents: list[Valuer]) -> str:
    def between(agent: Valuer, other: Valuer) -> str:
        hers, theirs = case.outcome.lottery(agent.name), case.outcome.lottery(other.name)
        changes = {bundle: theirs.get(bundle, 0) - hers.get(bundle, Fraction(0)) for bundle in {**hers, **theirs}}
        return agent.gains({bundle: constant(change) for bundle, change in changes.items() if change})

    return disjunction(between(*pair) for pair in permutations(agents, 2))


def envy_beyond_one_good(case: Case, agents: list[Valuer]) -> str:
    return disjunction(
        agent.envies_beyond_one_good(hers, theirs)
        for agent, other in permutations(agents, 2)
        for hers in case.outcome.lottery(agent.name)
        for theirs in case.outcome.lottery(other.name)
    )


def envy_in_a_draw(case: Case, agents: list[Valuer]) -> str:
    """Where the allocations are not listed, only envy-freeness up to one good between all bundles gives a pass."""
    if not case.lists_every_allocation:
        return envy_beyond_one_good(case, agents)
    return disjunction(
        agent.envies_beyond_one_good(allocation.get(agent.name, EMPTY), allocation.get(other.name, EMPTY))
        for allocation in case.realisations
        for agent, other in permutations(agents, 2)
    )


def improvement_after_a_draw(case: Case, agents: list[Valuer]) -> str:
    if not case.lists_every_allocation:
        raise Undecided("the function gives lotteries, and a proof of this needs the allocations that they come from")
    return disjunction(
        _improvement(each, agents, case.economy.capacities if case.criteria.pareto else units_used(each))
        for each in case.realisations
    )


def _improvement(allocation: Allocation, agents: list[Valuer], capacities: Mapping[str, int]) -> str:
    """An agent holds a good in the better allocation if the unknown z for the two is positive."""
    holds = [{good: above(f"z{unknown[1:]}", "0.0") for good, unknown in agent.unknowns} for agent in agents]

    def at_most(limit: int, conditions: Iterable[str]) -> str:
        return at_least(constant(limit), added(provided(each, "1.0") for each in conditions))

    needs = [at_most(capacities[good], (each[good] for each in holds)) for good in holds[0]]
    gains = []
    for agent, held in zip(agents, holds, strict=True):
        old = agent.worth(allocation.get(agent.name, EMPTY))
        new = added(provided(held[good], unknown) for good, unknown in agent.unknowns)
        needs += at_most(agent.quota, held.values()), at_least(new, old)
        gains.append(above(new, old))
    return conjunction([*needs, disjunction(gains)])


def improving_trade(case: Case, agents: list[Valuer]) -> str:
    """Some chance moves to bundles that are no worse, at rates r, and no good that is used up is used more."""
    goods = case.economy.goods
    if len(goods) > _MOST_GOODS_IN_TRADES:
        raise Undecided(f"a proof of this lists every bundle, so it takes at most {_MOST_GOODS_IN_TRADES} goods")
    needs, gains, use = list[str](), list[str](), {good: list[str]() for good in goods}
    for agent in agents:
        bundles = [bundle for size in range(agent.quota + 1) for bundle in combinations(goods, size)]
        for gives in case.outcome.lottery(agent.name):
            for gets in bundles:
                rate, old, new = f"r{len(needs)}", agent.worth(gives), agent.worth(gets)
                needs.append(disjunction([at_least("0.0", rate), at_least(new, old)]))
                gains.append(conjunction([above(rate, "0.0"), above(new, old)]))
                for good in sorted({*gets} ^ {*gives}):
                    use[good].append(rate if good in gets else f"(- {rate})")
    scarce = [good for good in goods if case.use[good] >= case.offered[good]]
    return conjunction([*needs, disjunction(gains), *(at_least("0.0", added(use[good])) for good in scarce)])


def formula_of(judged: Property) -> Formula | None:
    """The formula for the failure of a property of one outcome, if it has one. It may raise `Undecided`.

    A formula has the meaning of one checker, so a copy of a registered record with another checker has none.
    """
    registered = (each.value_encoding for each in PROPERTIES.values() if each.check is judged.check)
    if judged.value_encoding is None or judged.value_encoding not in registered:
        return None
    formula: Formula = resolve_name(f"ceri_verify.{judged.value_encoding}")
    return formula


def misreport_pays(
    judged: Property,
    agent: Valuer,
    truthful: Iterable[tuple[Mapping[Bundle, Fraction], str]],
    misreported: Iterable[tuple[Mapping[Bundle, Fraction], str]],
) -> str:
    """Each side lists lotteries of hers, with the values that give them. The unknowns p and q are her chances."""
    sides = {"p": list(truthful), "q": list(misreported)}
    bundles = list(dict.fromkeys(bundle for side in sides.values() for lottery, _ in side for bundle in lottery))

    def gets(letter: str, lottery: Mapping[Bundle, Fraction]) -> str:
        return conjunction(f"(= {letter}{k} {constant(lottery.get(each, 0))})" for k, each in enumerate(bundles))

    runs = [
        disjunction(conjunction([values, gets(letter, lottery)]) for lottery, values in side)
        for letter, side in sides.items()
    ]
    changes = {bundle: f"(- q{k} p{k})" for k, bundle in enumerate(bundles)}
    no_loss = [f"(not {agent.gains(changes, loses=True)})"] if judged.misreport == "dominates" else []
    return conjunction([*runs, agent.gains(changes), *no_loss])
