"""The rules for strategyproofness and weak strategyproofness.

The kernel never runs a mechanism, so it cannot confirm that the mechanism gave the lotteries in the evidence. It
confirms that those lotteries prove the verdict and, where they come with prices, that they are equilibria.

The witness is a misreport that pays. The certificate has the truthful lotteries, and each that a misreport gave.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import comb

from ceri_verify.evidence.records.incentives import Misreport, MisreportsTried, Tried
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.kernel.base import Confirmation, evidence_of, parts_with, present, require, require_stated, same_number
from ceri_verify.kernel.margins import PairMargins, allocations_summed, sampling_radius, stated_margins
from ceri_verify.kernel.preferences import best_score, chance_of_at_least, gains_by_score, preferences_of, tie_broken
from ceri_verify.model.bundles import show_bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import quote
from ceri_verify.model.limits import MAX_COUNT
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import DEFAULT_TOLERANCE, Lottery, Outcome, expected_use, holdings
from ceri_verify.model.outcome_document import MAX_SEED, read_outcome
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.values import Values

_MOST_RANKED = 12
# The checker rounds the margin of each of two sampled lotteries up to four places.
_ROUNDED_UP = Fraction(2, 10**4)
# The chance, at most, that two honest samples of one mechanism are taken to contradict each other.
_CONTRADICTION_BY_LUCK = Fraction(1, 10**9)
# The truthful economy and the one with the misreport, each with the agent's lottery or with an equilibrium.
Runs = Sequence[tuple[Economy, Lottery]]
Equilibria = Sequence[tuple[Economy, Outcome]]
# Confirms that the equilibria give the lotteries of the runs, and says so. The outcome is the truthful one, if any.
Tie = Callable[[Misreport, Runs, Equilibria, Outcome | None], str]


def _require_lottery(lottery: Lottery, where: str, economy: Economy, noise: PairMargins, side: int) -> Lottery:
    """The probabilities must be valid, up to the tolerance of the truthful side (0) or of the misreport's (1)."""
    slack = noise.tolerances[side] * (max(noise.terms, len(economy.capacities)) + len(lottery))
    total = sum(lottery.values(), Fraction(0))
    require(min(lottery.values()) >= -slack, f"{where} has a negative probability")
    require(total <= 1 + slack, f"{where} sums to {show_number(total)}")
    return lottery


def _infeasibility(economy: Economy, outcome: Outcome) -> str:
    """A remark on lotteries that no feasible mechanism gives. They may be honest: such a mechanism can be audited."""
    if not outcome.samples and not outcome.tolerance:
        for good, use in expected_use(economy, outcome).items():
            if use > (capacity := economy.capacities[good]):
                return f", but the lotteries are infeasible: they use {show_number(use)} of {good}, of {capacity}"
    return ""


def _confirm_lie(result: Result, economy: Economy, outcome: Outcome | None, weak: bool, tie: Tie) -> Confirmation:
    witness = evidence_of(result, Misreport)
    member, truth, report = witness.agent, preferences_of(witness.agent, economy), witness.report
    require(witness.truth == truth, f"the truth is not that of {quote(member)}")
    require(report != truth, "the report is the truth")
    noise = stated_margins(witness.noise)
    require(result.basis is noise.basis, f"the basis is {result.basis}, but the lotteries make it {noise.basis}")
    before, after = witness.truthful_lottery, witness.misreport_lottery
    if outcome:
        require(outcome.lottery(member) == before, f"the outcome gives {quote(member)} another truthful lottery")
        stated = (noise.tolerances[0], noise.samples[0])
        require((outcome.tolerance, outcome.samples) == stated, "the outcome has another tolerance or other samples")
    # The witness counts only the allocations in its own upper set, but a whole lottery sums all of them.
    whole = noise._replace(terms=max(noise.terms, len((outcome and outcome.implementation) or ())))
    _require_lottery(before, "truthful_lottery", economy, whole, 0)
    _require_lottery(after, "misreport_lottery", economy, whole, 1)
    score, gain = _confirm_gain(witness), witness.gain
    summed = allocations_summed(truth, outcome, member, score) if outcome else 0
    require(noise.terms >= summed, f"terms: claimed {noise.terms}, but the outcome has {summed} allocations in the sum")
    margin = noise.margin(truth, before, after, score)
    require(gain > margin, f"the gain of {show_number(gain)} is not above {show_number(margin)}")
    if weak:
        _require_dominance(witness, noise)
    runs = [(economy, before), (economy.with_report(member, report), after)]
    remark = _infeasibility(economy, outcome) if outcome else ""
    remark = remark or _infeasibility(runs[1][0], Outcome({member: after}, tolerance=noise.tolerances[1]))
    found = f"{member} gains {show_number(gain)} by the misreport{remark}"
    if not result.parts:
        return Confirmation(found, "that the mechanism gave these lotteries")
    equilibria = tie(witness, runs, _equilibria(result, noise), outcome)
    return Confirmation(f"{found}; {equilibria}", "that the mechanism picks these equilibria")


def _require_dominance(witness: Misreport, noise: PairMargins) -> None:
    """The misreport loses on no upper set. Samples can show that only by a clear gain on each of them."""
    truth, before, after = witness.truth, witness.truthful_lottery, witness.misreport_lottery
    gains = gains_by_score(truth, before, after)
    loss = -min(gains.values())
    require(loss <= max(noise.tolerances), f"the misreport loses {show_number(loss)} on another upper set")
    if noise.basis is Basis.STATISTICAL:
        unclear = {score for score, rise in gains.items() if rise <= noise.margin(truth, before, after, score)}
        sure = chance_of_at_least(truth, after, 0) == 1
        if sure and (truth.free_disposal or all(map(truth.accepts, witness.report.listed().bundles))):
            unclear.discard(0)  # The misreport cannot bring her a bundle that is worse than nothing.
        require(not unclear and best_score(truth) in gains, "the draws leave a loss on some upper set open")


def _confirm_gain(witness: Misreport) -> int:
    """Confirm the stated gain, and return the score of the upper set that it is about."""
    truth, threshold = witness.truth, show_bundle(witness.threshold)
    require(truth.accepts(witness.threshold), f"she does not accept the threshold {threshold}")
    score = truth.score(witness.threshold)
    if witness.upper_set is not None:
        derived = {bundle for bundle in truth.listed().scores if truth.score(bundle) >= score}
        require(set(witness.upper_set) == derived, f"upper_set is not the bundles as good as {threshold}")
    before, after = (chance_of_at_least(truth, e, score) for e in (witness.truthful_lottery, witness.misreport_lottery))
    same_number(witness.gain, after - before, "gain")
    return score


def _equilibria(result: Result, noise: PairMargins) -> Equilibria:
    parts = parts_with(result, "equilibrium", Verdict.HOLDS)
    solved = [(part.economy, part.outcome) for part in parts if part.economy and part.outcome]
    require(len(solved) == len(result.parts) == 2, "the parts must be the truthful equilibrium and the misreport's")
    (_, first), (_, second) = solved
    stated = ((first.tolerance, second.tolerance), (first.samples, second.samples))
    require(stated == (noise.tolerances, noise.samples), "an equilibrium has another tolerance or other samples")
    return solved


def tie_to_reports(
    witness: Misreport, runs: Runs, solved: Equilibria, truthful: Outcome | None, same_budgets: bool = True
) -> str:
    """Confirm that each equilibrium is one of the reported economy, and gives the agent her lottery."""
    require(witness.grid is None, "there is no rule for equilibria on a grid")
    member, ((_, first), (_, second)) = witness.agent, solved
    for (economy, lottery), (cleared, outcome) in zip(runs, solved, strict=True):
        same_agent = preferences_of(member, economy) == preferences_of(member, cleared)
        require(same_agent and _census(economy) == _census(cleared), "an equilibrium is of another economy")
        require(outcome.lottery(member) == lottery, f"an equilibrium gives {quote(member)} another lottery")
    same = truthful is None or (truthful.lotteries, truthful.budgets) == (first.lotteries, first.budgets)
    require(same, "the truthful equilibrium is not the outcome")
    if first.budgets == second.budgets:
        return "both lotteries come from a CERI for the same budgets"
    require(not same_budgets, "the two equilibria have different budgets")
    return "both lotteries come from a CERI, but for different budgets"


def _census(economy: Economy) -> tuple[dict[str, int], Counter[Preferences]]:
    counts: Counter[Preferences] = Counter()
    for agent in economy.agents:
        counts[agent.preferences] += agent.count
    return dict(economy.capacities), counts


def _confirm_pass(result: Result, economy: Economy, outcome: Outcome | None, weak: bool, typed: bool) -> Confirmation:
    certificate = evidence_of(result, MisreportsTried)
    entries, anonymous, seed = certificate.agents, certificate.anonymous, certificate.tie_breaking
    noise = stated_margins(certificate.noise)
    require(result.basis in {noise.basis, Basis.TESTED}, f"the basis is {result.basis}, not {noise.basis}")
    (tolerance, other_tolerance), (draws, other_draws) = noise.tolerances, noise.samples
    rougher = other_tolerance > max(tolerance, DEFAULT_TOLERANCE) or (draws and other_draws and other_draws < draws)
    require(not rougher, "the misreports' lotteries are less precise than the truthful ones")
    lotteries = read_outcome({"lotteries": certificate["truthful_lotteries"]}, economy).lotteries
    truthful = Outcome(lotteries, tolerance=tolerance, samples=draws)
    require(abs(seed or 0) <= MAX_SEED, "the seed of the tie-breaking is too large")
    require(weak or seed is None, "only weak strategyproofness may rest on a tie-breaking")
    if outcome:
        require((outcome.tolerance, bool(outcome.samples)) == (tolerance, bool(draws)), "the outcome has other noise")
        require(seed in (None, outcome.tie_breaking), "the outcome records another tie-breaking")
        require(outcome.implementation or noise.terms <= len(economy.capacities), "the outcome lists no allocations")
        _require_same_lotteries(economy, truthful, outcome, same_run=result.outcome is not None)
    require(len({each.agent for each in entries}) == len(entries), "an agent is listed twice")
    # The most that a misreport could have gained.
    room = Fraction(0)
    for entry in entries:
        truth = preferences_of(entry.agent, economy)
        before = _require_lottery(truthful.lottery(entry.agent), "truthful_lotteries", economy, noise, 0)
        orders = [truth] if seed is None else [truth, tie_broken(truth, economy, seed)]
        _require_no_gain(entry, economy, before, noise, orders if weak else [])
        if entry.tried:
            room = max(room, 1 - chance_of_at_least(truth, before, best_score(truth)))
    if result.basis is Basis.TESTED:
        require(any(each.tried for each in entries), "no misreport was tried")
    else:
        _require_everybody(economy, truthful, certificate, typed)
    noise.require_power(room)
    _require_scope(result, entries, seed)
    trusted = "that the mechanism gave these lotteries and no others" + ", and that it ignores names" * anonymous
    return Confirmation(f"no lottery that a misreport gave pays{_infeasibility(economy, truthful)}", trusted)


def _require_no_gain(
    entry: Tried, economy: Economy, before: Lottery, noise: PairMargins, orders: list[Preferences]
) -> None:
    """No listed lottery gains on an upper set, unless it also loses on one in any of the `orders`."""
    name, truth = quote(entry.agent), preferences_of(entry.agent, economy)
    require(len(entry.lotteries) <= entry.tried, f"{name} has more lotteries than misreports")
    require(entry.tried <= MAX_COUNT, f"{name} cannot have tried so many misreports")
    require(entry.lotteries or not entry.tried, f"no misreport of {name} gave a lottery, so none could have paid")
    for after in entry.lotteries:
        _require_lottery(after, "lotteries", economy, noise, 1)
        if any(min(gains_by_score(order, before, after).values()) < -noise.tolerances[0] for order in orders):
            continue
        for score, gain in sorted(gains_by_score(truth, before, after).items(), reverse=True):
            if gain > 0:
                margin = noise.margin(truth, before, after, score) + _ROUNDED_UP * any(noise.samples)
                require(gain <= margin and gain < 1, f"{name} gains {show_number(gain)} by a listed lottery")


def _require_same_lotteries(economy: Economy, truthful: Outcome, outcome: Outcome, same_run: bool) -> None:
    """An inherited outcome may be another sample, or have had seats reserved, which the misreports did not."""
    if any(outcome.reserved.values()) and not same_run:
        return
    require(not same_run or outcome.samples == truthful.samples, "the outcome has other samples")
    for name, *_ in holdings(economy, Outcome({**truthful.lotteries, **outcome.lotteries})):
        one, other = truthful.lottery(name), outcome.lottery(name)
        if one != other:
            gap = max(abs(one.get(each, Fraction(0)) - other.get(each, Fraction(0))) for each in (*one, *other))
            # One bundle's chance is the difference of two upper sets' chances, and each has a margin in each outcome.
            allowed = Fraction(0)
            for each in () if same_run else (truthful, outcome):
                terms = max(len(each.lottery(name)), len(economy.capacities), len(each.implementation or ()))
                allowed += 2 * (terms * each.tolerance + sampling_radius(economy, each, _CONTRADICTION_BY_LUCK))
            require(gap <= allowed, f"the outcome gives {quote(name)} another truthful lottery")


def _require_scope(result: Result, entries: Sequence[Tried], seed: int | None) -> None:
    tried, order = sum(each.tried for each in entries), "stated" if seed is None else "tie-broken"
    require_stated(result, misreports=tried, exhaustive=result.basis is not Basis.TESTED, order=order)
    refused, most = present(result.scope.refused, "scope.refused"), tried - sum(len(each.lotteries) for each in entries)
    require(refused <= most, f"scope.refused: claimed {refused}, but at most {most} misreports gave no lottery")


def _require_everybody(economy: Economy, truthful: Outcome, certificate: MisreportsTried, has_types: bool) -> None:
    """Each agent surely gets a best bundle, or tried every misreport. Under anonymity, one of each type will do."""
    truths = {each.agent: preferences_of(each.agent, economy) for each in certificate.agents}
    for entry in certificate.agents:
        member, truth, kind, tried = entry.agent, truths[entry.agent], entry.reports, entry.tried
        fits = has_types if kind == "type-space" else isinstance(truth, Values) == (kind == "unit-values")
        require(fits, f"{quote(member)} is not confined to the reports {quote(kind)}")
        needed = _misreports(kind, economy, truth)
        require(tried >= needed, f"{quote(member)} tried {tried} misreports of at least {needed}")
    types = set(truths.values())
    for name, truth, members, lottery in holdings(economy, truthful):
        content = chance_of_at_least(truth, lottery, best_score(truth)) == sum(map(abs, lottery.values())) == 1
        if not content and not (certificate.anonymous and truth in types):
            names = [name] if members == 1 else (f"{name}#{number}" for number in range(1, members + 1))
            require(all(each in truths for each in names), f"no misreport of {quote(name)} was tried")


def _misreports(kind: str, economy: Economy, truth: Preferences) -> int:
    """The size of a misreport space."""
    stated = {agent.preferences for agent in economy.agents}
    if kind == "type-space":
        own = {truth, Ranking(truth.bundles, truth.tied)} if isinstance(truth, Ranking) else {truth}
        return len(set(economy.type_space or stated) - own)
    require(kind in ("unit-values", "strict-rankings", "rankings"), f"the reports {quote(kind)} cannot be exhausted")
    require(kind != "unit-values" or economy.delta == 1 or truth.max_size <= 1, "her reports are not single goods")
    items = goods = len(economy.capacities)
    if kind != "unit-values":
        ranked = (bundle for each in stated if isinstance(each, Ranking) for bundle in each.bundles)
        repeats = any(len(set(bundle)) < len(bundle) for bundle in ranked)
        items = sum(comb(goods + repeats * (size - 1), size) for size in range(1, economy.delta + 1))
    require(items <= _MOST_RANKED, f"the rankings of {items:,} bundles cannot have been exhausted")
    # lists[k] counts the rankings of some of k items: the empty one, or a top class and a ranking of the rest.
    lists = [1]
    for k in range(1, items + 1):
        lists.append(1 + sum(comb(k, top) * lists[k - top] for top in range(1, k + 1 if kind == "rankings" else 2)))
    return lists[items] - 1


@dataclass(frozen=True)
class StrategyproofnessRule:
    """A `Rule` that a caller can extend with what it knows of particular mechanisms. The defaults assume nothing.

    Attributes:
        weak: Only a misreport whose lottery dominates the truthful one counts as paying.
        tie: Confirms that the equilibria that come with a misreport give its two lotteries.
        typed_mechanisms: Those that take only the economy's types as reports, even if it declares no type space.
    """

    weak: bool
    tie: Tie = tie_to_reports
    typed_mechanisms: tuple[str, ...] = ()

    def __call__(self, result: Result, economy: Economy, outcome: Outcome | None) -> Confirmation:
        if result.verdict is Verdict.VIOLATED:
            return _confirm_lie(result, economy, outcome, self.weak, self.tie)
        typed = bool(economy.type_space) or not outcome or outcome.mechanism in self.typed_mechanisms
        return _confirm_pass(result, economy, outcome, self.weak, typed)


recheck_strategyproofness = StrategyproofnessRule(weak=False)
recheck_weak_strategyproofness = StrategyproofnessRule(weak=True)
