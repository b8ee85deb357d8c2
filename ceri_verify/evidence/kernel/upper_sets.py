"""Stochastic dominance, straight from its definition."""

from fractions import Fraction

from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.outcome import Lottery
from ceri_verify.model.preferences import Preferences


def chance_of(preferences: Preferences, lottery: Lottery, score: int) -> Fraction:
    """Her chance of a bundle that she scores at least so high."""
    return sum((chance for bundle, chance in lottery.items() if preferences.judge(bundle) >= score), Fraction(0))


def gains_by_score(preferences: Preferences, before: Lottery, after: Lottery) -> dict[int, Fraction]:
    """The rise in her chance of each upper set. The score 0 stands for "nothing or better"."""
    scores = {0, *(score for bundle in (*before, *after) if (score := preferences.judge(bundle)) > 0)}
    return {score: chance_of(preferences, after, score) - chance_of(preferences, before, score) for score in scores}


def tie_broken(preferences: Preferences, economy: Economy, seed: int) -> Preferences:
    return Economy(economy.capacities, (Agent("", preferences),)).tie_broken(seed).agents[0].preferences
