"""Comparing one agent's bundles and lotteries with those of the others."""

from collections import defaultdict
from collections.abc import Iterable

from ceri_verify.evidence.records.base import Context
from ceri_verify.evidence.records.fairness import Envy
from ceri_verify.evidence.records.feasibility import precision_of
from ceri_verify.evidence.records.incentives import chance_of
from ceri_verify.model.bundles import Bundle, contains, without
from ceri_verify.model.outcome import Holding
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.values import Values


class EnvyIndex:
    """The bundles that anybody holds, indexed to find the few that an agent values above a given score."""

    def __init__(self, bundles: Iterable[Bundle]) -> None:
        self._bundles = list(dict.fromkeys(bundles))
        self._held = set(self._bundles)
        self._with_good: dict[str, set[int]] = defaultdict(set)
        for index, bundle in enumerate(self._bundles):
            for good in bundle:
                self._with_good[good].add(index)

    def above(self, preferences: Preferences, floor: int) -> dict[Bundle, int]:
        """Each bundle that she judges above `floor`, which is at least 0, with its score."""
        if isinstance(preferences, Values):
            return self._by_values(preferences, floor)
        return self._by_ranking(preferences.listed(), floor)

    def _by_ranking(self, ranking: Ranking, floor: int) -> dict[Bundle, int]:
        found: dict[Bundle, int] = {}
        for wanted, score in ranking.scores.items():
            if score <= floor:
                break
            if wanted in self._held:
                found[wanted] = score
            if ranking.free_disposal:
                for index in sorted(set.intersection(*(self._with_good[good] for good in wanted))):
                    if not ranking.accepts(self._bundles[index]) and contains(self._bundles[index], wanted):
                        found.setdefault(self._bundles[index], score)
        return found

    def _by_values(self, values: Values, floor: int) -> dict[Bundle, int]:
        """Only a bundle whose best goods, up to her quota, add up to more than the floor needs to be judged."""
        weights: dict[int, list[int]] = defaultdict(list)
        for good, weight in zip(values.menu.goods, values.menu.weights, strict=True):
            if weight:
                for index in self._with_good.get(good, ()):
                    weights[index].append(weight)
        above = (index for index, falling in weights.items() if sum(falling[: values.quota]) > floor)
        hopeful = (self._bundles[index] for index in sorted(above))
        return {bundle: score for bundle in hopeful if (score := values.judge(bundle)) > floor}


def envy(agent: Holding, other: Holding, bundle: Bundle) -> Envy:
    """The witness that the other's lottery is likelier to give her something as good as the bundle."""
    preferences = agent.preferences
    threshold = preferences.usable(bundle)
    hers, theirs = (chance_of(preferences, each.lottery, threshold) for each in (agent, other))
    return Envy(agent.name, other.name, threshold, hers, theirs)


def with_margin(summary: str, context: Context) -> list[str]:
    """The lines of a pass that compared lotteries, with the least difference that a sample could have shown."""
    margin = 2 * precision_of(context).sampling
    return [summary, f"Chances that differ by up to {float(margin):.2g} count as equal."] if margin else [summary]


def worth_less_one(preferences: Preferences, bundle: Bundle) -> int:
    """The least that she makes of another's bundle when up to one unit is taken out of it."""
    return min(preferences.judge(each) for each in [bundle, *(without(bundle, good) for good in set(bundle))])
