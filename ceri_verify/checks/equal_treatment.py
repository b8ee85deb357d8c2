"""Equal treatment of equals: agents with the same preferences get lotteries that are equally good."""

from collections import defaultdict
from fractions import Fraction

from ceri_verify.checks.case import Case, Finding, holds, violated
from ceri_verify.model.bundles import show_bundle
from ceri_verify.model.numbers import show_number, write_number
from ceri_verify.model.outcome import Holding
from ceri_verify.model.preferences import Preferences


def check(case: Case) -> Finding:
    """With ties, twins may get different bundles, as long as each indifference class is equally likely."""
    twins: dict[Preferences, list[Holding]] = defaultdict(list)
    for holding in case.holdings:
        twins[holding.preferences].append(holding)
    for preferences, group in twins.items():
        if len(group) > 1 and (finding := _unequal(case, preferences, group)):
            return finding
    if all(len(group) == 1 and group[0].members == 1 for group in twins.values()):
        return holds("No two agents have the same preferences.")
    return case.unless_too_few_draws(holds("Agents with the same preferences get equally good lotteries."))


def _unequal(case: Case, preferences: Preferences, group: list[Holding]) -> Finding | None:
    scores = {bundle: preferences.score(bundle) for each in group for bundle in each.lottery}
    thresholds = {score: bundle for bundle, score in scores.items() if score > 0}
    margins = [case.precision.chance(each.lottery) for each in group]
    for floor in sorted(thresholds, reverse=True):
        chances = [sum((p for b, p in each.lottery.items() if scores[b] >= floor), Fraction(0)) for each in group]
        low = min(range(len(group)), key=lambda k: chances[k] + margins[k])
        high = max(range(len(group)), key=lambda k: chances[k] - margins[k])
        if chances[high] - margins[high] > chances[low] + margins[low]:
            return violated(
                f"{group[low].name} and {group[high].name} have the same preferences, but unequal odds. The chance of "
                f"{show_bundle(thresholds[floor])} or something as good is:",
                f"{show_number(chances[low])} for {group[low].name}",
                f"{show_number(chances[high])} for {group[high].name}",
                kind="envy",
                agent=group[low].name,
                other=group[high].name,
                threshold=list(thresholds[floor]),
                own_chance=write_number(chances[low]),
                other_chance=write_number(chances[high]),
            )
    return None
