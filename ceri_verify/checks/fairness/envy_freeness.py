"""Ordinal envy-freeness (Definition 7).

By each agent's own preferences, her lottery stochastically dominates that of every other agent.

>>> import ceri_verify as cv
>>> agents = [{"name": "ann", "ranking": ["a"]}, {"name": "bob", "ranking": ["a"]}]
>>> outcome = {"allocation": {"ann": "a"}}
>>> cv.check({"goods": {"a": 1}, "agents": agents}, outcome, "ordinal-envy-freeness").results[0].summary
'bob envies ann: bob gets nothing, and prefers {a}, which ann gets.'
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from math import floor

from ceri_verify.checks.base import Property, definition_in, somebody_could_envy
from ceri_verify.checks.case import Case
from ceri_verify.checks.fairness.envy_index import EnvyIndex, envy, with_margin
from ceri_verify.checks.fairness.scarcity import too_few_first_choices
from ceri_verify.evidence.records.base import Context, Record
from ceri_verify.evidence.records.extent import Extent
from ceri_verify.evidence.results import Result
from ceri_verify.kernel.fairness import recheck_envy_freeness
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.numbers import whole_numbers
from ceri_verify.model.outcome import Holding


def check(case: Case) -> Result:
    for _, agent, other, bundle in _envies(case):
        return case.violated(envy(agent, other, bundle))
    return case.unless_too_few_draws(case.holds())


def measure(case: Case, _: Record) -> tuple[Record, Extent]:
    """The worst envy has the widest gap between the two chances."""
    envies = list(_envies(case))
    return envy(*max(envies, key=lambda each: each[0])[1:]), case.extent("envy", {each[1].name for each in envies})


def _envies(case: Case) -> Iterator[tuple[int, Holding, Holding, Bundle]]:
    """For each agent, go down her order and add up everybody's least chances of the bundles met so far.

    It gives a gap, the two agents and a bundle for her first envy, and again whenever the gap is wider than before.
    """
    holdings = case.holdings
    bounds = [case.precision.bounds[each.name] for each in holdings]
    whole, unit = whole_numbers(
        {(k, bundle): low for k, each in enumerate(bounds) for bundle, low in each.lows.items()}
    )
    noise = 2 * case.precision.sampling
    least_gap = floor(noise * unit)
    holders: dict[Bundle, list[tuple[int, int]]] = defaultdict(list)
    for (k, bundle), chance in whole.items():
        holders[bundle].append((k, chance))
    index = EnvyIndex(holders)
    for me, holding in enumerate(holdings):
        worst = max(0, min(map(holding.preferences.score, holding.lottery)))
        envied = index.above(holding.preferences, worst)
        totals: dict[int, int] = defaultdict(int)
        widest = 0
        for score, tie in groupby(sorted(envied, key=envied.__getitem__, reverse=True), envied.__getitem__):
            bundles = list(tie)
            for bundle in bundles:
                for k, chance in holders[bundle]:
                    totals[k] += chance
            limit, exact = totals[me] + least_gap, not case.outcome.tolerance
            for bundle in bundles:
                for k, _ in holders[bundle]:
                    if totals[k] > limit and not exact:
                        limit, exact = floor((bounds[me].at_most(score) + noise) * unit), True
                    if totals[k] > limit and totals[k] - totals[me] > widest:
                        widest = totals[k] - totals[me]
                        yield widest, holding, holdings[k], bundle


def _passing(context: Context) -> list[str]:
    if context.is_assignment:
        return ["Nobody prefers what somebody else gets."]
    summary = "Everybody is at least as likely to get her top choices as she would be with anybody else's lottery."
    return with_margin(summary, context)


ORDINAL_ENVY_FREENESS = Property(
    name="ordinal-envy-freeness",
    definition=definition_in(__doc__),
    title="Nobody envies another's odds",
    question="Are everybody's chances of her top choices at least as good as if she had anybody else's lottery?",
    for_assignment=(
        "Nobody envies anybody",
        "Does everybody like what she gets at least as much as what anybody else gets?",
    ),
    unavoidable=too_few_first_choices,
    passing=_passing,
    check=check,
    measure=measure,
    rule=recheck_envy_freeness,
    encoding="encodings.properties:envies",
    between_pairs=True,
    value_encoding="auditing.concolic.formulas:envy",
    needs_frequencies=False,
    limits=None,
    can_fail=somebody_could_envy,
)
