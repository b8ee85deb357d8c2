"""What changes the meaning of a verdict, and so stands in its first line.

A qualifier is derived from a result's scope, evidence, economy and outcome, and never from its sentences. To add one,
write a function that gives its words where it applies, and add a line to `QUALIFIERS`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from ceri_verify.evidence.records.base import NO_ECONOMY, Context, Record
from ceri_verify.evidence.records.efficiency import ExPostPrices
from ceri_verify.evidence.records.feasibility import RoundingBound
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import TIES_UNSOLVED, Outcome, expected_use, gave_up_ties, holdings, units_used
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.text import counted

TIE_BROKEN = "tie-broken"


def _ties(record: Record, context: Context) -> str:
    broken = context.scope.order == "tie-broken" or getattr(record, "tie_breaking", None) is not None
    return "only after tie-breaking" if context.holds and broken else ""


def _ties_unsolved(_: Record, context: Context) -> str:
    if gave_up_ties(context.outcome):
        return TIES_UNSOLVED
    runs = max(scope.ties_unsolved or 0 for scope in (context.scope, *(part.scope for part in context.parts)))
    return f"for {counted(runs, 'misreport')} {TIES_UNSOLVED}" if runs else ""


def _reserved(_: Record, context: Context) -> str:
    units = sum(context.outcome.reserved.values()) if context.scope.reserved else 0
    return f"at the capacities less {counted(units, 'reserved seat')}" if units else ""


def _kappa(_: Record, context: Context) -> str:
    scope, usual = context.scope, context.economy.delta - 1
    if context.holds and scope.paper == "Yes*":
        return "with κ = Δ, and wanted units may be left unused"
    if context.economy is NO_ECONOMY:
        return ""
    kappa = usual if scope.kappa is None else scope.kappa
    if context.holds:
        return f"with κ = {kappa}, above Δ−1 = {usual}" if kappa > usual else ""
    if scope.definition == "pareto":
        return "as Pareto efficiency at the true capacities"
    return f"with κ = {kappa}, below Δ−1 = {usual}" if kappa < usual else ""


def _unused(_: Record, context: Context) -> str:
    if not (context.holds and context.scope.definition == "definition-6" and context.outcome.lotteries):
        return ""
    leftovers = _leftovers(context.economy, context.outcome)
    wanted = any(_gains(*holder, spare) for spare, holders in leftovers for holder in holders)
    return "with wanted units left unused" if wanted else ""


def _leftovers(
    economy: Economy, outcome: Outcome
) -> Iterator[tuple[Mapping[str, int], Iterable[tuple[Preferences, Bundle]]]]:
    """The units that are left over, on average and in each listed allocation, with what agents hold beside them."""

    def spare(use: Mapping[str, Fraction] | Mapping[str, int]) -> frozenset[tuple[str, int]]:
        left = ((good, ceil(units - use[good])) for good, units in economy.capacities.items())
        return frozenset((good, min(units, economy.delta)) for good, units in left if units > 0)

    use, held = expected_use(economy, outcome), []
    for holding in holdings(economy, outcome):
        for bundle, chance in holding.lottery.items():
            if chance > outcome.tolerance * len(holding.lottery):
                held.append((holding.preferences, bundle))
            for good in bundle if outcome.tolerance else ():
                use[good] += outcome.tolerance * holding.members
    if on_average := spare(use):
        yield dict(on_average), held
    listed = [each for chance, each in outcome.implementation or () if chance > outcome.tolerance]
    alike = defaultdict(list)
    for allocation in [*listed, *(draw.allocation for draw in outcome.draws)]:
        if left := spare(units_used(allocation)):
            alike[left].append(allocation)
    members = economy.members() if alike else ()
    for left, group in alike.items():
        yield (
            dict(left),
            ((one.preferences, got) for one in members for got in {each.get(one.name, EMPTY) for each in group}),
        )


def _gains(preferences: Preferences, bundle: Bundle, spare: Mapping[str, int]) -> bool:
    """Whether she can make a better bundle from her own goods and the spare ones."""
    score = preferences.score(bundle)
    if not isinstance(preferences, Ranking):
        return preferences.score(preferences.best_part((*bundle, *spare))) > score
    at_hand = {*bundle, *spare}
    for other, its_score in preferences.scores.items():
        if its_score <= score:
            break
        if at_hand.issuperset(other) and all(other.count(g) <= bundle.count(g) + spare.get(g, 0) for g in other):
            return True
    return False


def _theorem_2(record: Record, context: Context) -> str:
    cited = isinstance(record.feasibility if isinstance(record, ExPostPrices) else record, RoundingBound)
    return "by Theorem 2, with no allocations listed" if context.holds and cited else ""


def _floats(_: Record, context: Context) -> str:
    tolerance = context.outcome.tolerance
    return f"up to {show_number(tolerance)} in each number" if context.holds and tolerance else ""


def _draws(_: Record, context: Context) -> str:
    samples = context.outcome.samples
    return f"judged on {counted(samples, 'draw')}" if samples and context.basis is Basis.STATISTICAL else ""


def _epsilon(_: Record, context: Context) -> str:
    """The budgets of CERI-S run from 1 to 1 + ε, and the paper asks for ε < 1/m with m goods."""
    outcome = context.outcome
    if outcome.budgets is None or outcome.details.keys().isdisjoint(["epsilon", "epsilon_reason"]):
        return ""
    budgets = [each for each in (outcome.budgets.default, *outcome.budgets.agents.values()) if each]
    low, high = min((each.low for each in budgets), default=0), max((each.high for each in budgets), default=0)
    epsilon = Fraction(high - low) / low if low > 0 else Fraction(0)
    wide = epsilon * len(context.economy.capacities) >= 1
    return f"at ε = {show_number(epsilon)}, wider than the paper's" if wide else ""


def _declined(_: Record, context: Context) -> str:
    """A pass of uniform strategyproofness may rest on a part that tried the misreports."""
    in_parts = sum(part.scope.refused or 0 for part in context.parts if part.verdict is Verdict.HOLDS)
    refused = context.holds and (context.scope.refused or in_parts)
    return f"with {counted(refused, 'misreport')} declined" if refused else ""


def _symmetry(record: Record, _: Context) -> str:
    question = getattr(record, "question", None)
    assumed = ["anonymity"] * question.anonymous + ["neutrality"] * question.neutral if question else []
    return f"assuming {' and '.join(assumed)}" if assumed else ""


def _declined_economies(_: Record, context: Context) -> str:
    declined, total = context.scope.declined, context.scope.economies
    if context.holds and declined and context.scope.paths:
        return "except for values that it declines"
    return f"with {declined:,} of {total:,} economies declined" if context.holds and declined and total else ""


def _one_seed(_: Record, context: Context) -> str:
    scope = context.scope
    return f"for the seed {scope.seed} alone" if context.holds and scope.enumerated and scope.seeds == 1 else ""


def _unchecked(record: Record, context: Context) -> str:
    """A further constraint may fail where a property holds, or may excuse a violation. It cannot mend a capacity."""
    stands = not context.holds and type(record).__module__ == RoundingBound.__module__
    return f"not checked: {', '.join(context.economy.unchecked)}" if context.economy.unchecked and not stands else ""


class Qualifier(NamedTuple):
    """`derive` gives the words for one economy, or nothing. `in_general` are the words for some of many economies."""

    derive: Callable[[Record, Context], str]
    in_general: str


# The keys are saved in reports, so they stay as they are. The words may change.
QUALIFIERS = {
    TIE_BROKEN: Qualifier(_ties, "only after tie-breaking"),
    "ties-unsolved": Qualifier(_ties_unsolved, "with ties that the solver could not honour"),
    "reserved": Qualifier(_reserved, "at the capacities less reserved seats"),
    "kappa": Qualifier(_kappa, "with κ above Δ−1"),
    "unused": Qualifier(_unused, "with wanted units left unused"),
    "theorem-2": Qualifier(_theorem_2, "by Theorem 2"),
    "floats": Qualifier(_floats, "up to the tolerance"),
    "draws": Qualifier(_draws, "judged on draws"),
    "epsilon": Qualifier(_epsilon, "at a wider ε than the paper's"),
    "declined": Qualifier(_declined, "with misreports declined"),
    "unchecked": Qualifier(_unchecked, "with constraints that are not checked"),
    "symmetry": Qualifier(_symmetry, "assuming a symmetry"),
    "declined-economies": Qualifier(_declined_economies, "with economies declined"),
    "one-seed": Qualifier(_one_seed, "for one seed alone"),
}


def derive_qualifiers(record: Record, context: Context) -> dict[str, str]:
    """The words of each qualifier, by its key.

    The record of many economies counts, in `scope.qualified`, those on which each one applied.
    """
    found, counts = {}, context.scope.qualified or {}
    for key, (derive, in_general) in QUALIFIERS.items():
        some = f"{in_general} in {counted(counts[key], 'economy', 'economies')}" if counts.get(key) else ""
        if words := derive(record, context) or some:
            found[key] = words
    return found
