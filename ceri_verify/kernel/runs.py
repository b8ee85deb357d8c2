"""The rules for what was seen when a mechanism ran: its faults, and its agreement with a reference.

The kernel runs no mechanism. It confirms that the recorded answers show what is claimed; `replay --mechanism` shows
whether a mechanism still gives them.
"""

from fractions import Fraction

from ceri_verify.evidence.records.runs import Comparison, Disagreement, EquallyGood, Failure, NoFault, Nondeterministic
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.kernel.base import Confirmation, evidence_of, parts_with, present, require, require_basis, same_number
from ceri_verify.kernel.margins import PairMargins, allocations_summed, checked_false_alarm, sampling_radius
from ceri_verify.kernel.preferences import chance_of_at_least, gains_by_score
from ceri_verify.model.economy import Economy
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Outcome


def recheck_behaviour(result: Result, economy: Economy, outcome: Outcome | None) -> Confirmation:
    if isinstance(result.evidence, NoFault):
        require(result.basis is Basis.TESTED, "good behaviour can be tested, but not proved")
        return Confirmation("", "that the runs showed no fault, which only another run can confirm")
    fault = evidence_of(result, Failure)
    if not isinstance(fault, Nondeterministic):
        require(fault.message, "the fault is not described")
        return Confirmation("", "that the failure happened, which only a run with --mechanism can confirm")
    (first, second), name = fault.answers, fault.agent
    one, other = first.lottery(name), second.lottery(name)
    gaps = {bundle: abs(one.get(bundle, Fraction(0)) - other.get(bundle, Fraction(0))) for bundle in (*one, *other)}
    # The chance of nothing takes up the rounding of all the others.
    largest = max(gap if bundle else gap / len(gaps) for bundle, gap in gaps.items())
    require(largest > first.tolerance + second.tolerance, f"both answers give {name} the same lottery")
    return Confirmation(
        f"the two recorded answers give {name} different lotteries",
        "that the mechanism gave both answers to one request",
    )


def recheck_agreement(result: Result, economy: Economy, outcome: Outcome | None) -> Confirmation:
    """Compare the outcome with those that the evidence records of a reference mechanism."""
    outcome, evidence = present(outcome, "the outcome to compare with the reference's"), evidence_of(result, Comparison)
    require(evidence.expected, "there is no outcome of the reference")
    outcomes = [outcome, *evidence.expected]
    sampled, rounded = any(each.samples for each in outcomes), any(each.tolerance for each in outcomes)
    require_basis(result, Basis.STATISTICAL if sampled else Basis.TOLERANCE if rounded else Basis.EXACT)
    if isinstance(evidence, Disagreement):
        return _differs(evidence, economy, outcome)
    if isinstance(evidence, EquallyGood):
        return _equally_good(evidence, economy, outcome)
    return _other_equilibrium(result, economy, outcome, evidence)


def _margins(false_alarm: Fraction | None, economy: Economy, terms: int, *outcomes: Outcome) -> PairMargins:
    false_alarm = checked_false_alarm(Fraction(1, 1000) if false_alarm is None else false_alarm)
    spread = sum((sampling_radius(economy, each, false_alarm) for each in outcomes), Fraction(0))
    return PairMargins(tuple(e.tolerance for e in outcomes), terms, tuple(e.samples for e in outcomes), spread)


def _apart(false_alarm: Fraction | None, economy: Economy, name: str, score: int, ours: Outcome, other: Outcome) -> int:
    """Whether her chance of an upper set is above (1) or below (-1) the reference's, beyond what noise explains."""
    truth = economy.named(name, "evidence").preferences
    chance, theirs = (chance_of_at_least(truth, each.lottery(name), score) for each in (ours, other))
    side, low, high = (1, other, ours) if chance > theirs else (-1, ours, other)
    # One draw refutes an exact reference by which it never happens.
    if theirs in {0, 1} and not (other.samples or ours.tolerance or other.tolerance):
        return side if chance != theirs else 0
    terms = max(allocations_summed(truth, each, name, score) for each in (low, high))
    noise = _margins(false_alarm, economy, terms, low, high)
    return side if abs(chance - theirs) > noise.margin(truth, low.lottery(name), high.lottery(name), score) else 0


def _differs(evidence: Disagreement, economy: Economy, outcome: Outcome) -> Confirmation:
    name, truth = evidence.agent, economy.named(evidence.agent, "evidence").preferences
    score = truth.score(evidence.threshold)
    require(score >= 0, f"{name} does not accept the threshold")
    same_number(evidence.chance, chance_of_at_least(truth, outcome.lottery(name), score), "the chance")
    sides = {_apart(evidence.false_alarm, economy, name, score, outcome, other) for other in evidence.expected}
    require(0 not in sides, f"the reference gives a chance that agrees with {show_number(evidence.chance)}")
    require(len(sides) == 1, "the chance lies between those that the reference gives")
    return Confirmation(
        f"the recorded lotteries of {name} differ", "that the reference gives these lotteries, and could give no others"
    )


def _equally_good(evidence: EquallyGood, economy: Economy, outcome: Outcome) -> Confirmation:
    (other,), false_alarm = evidence.expected, evidence.false_alarm
    by_member = any(economy.group_of(name) for name in (*outcome.lotteries, *other.lotteries))
    rooms = []
    for agent in economy.members() if by_member else economy.agents:
        theirs = other.lottery(agent.name)
        for score, gain in gains_by_score(agent.preferences, outcome.lottery(agent.name), theirs).items():
            close = not gain or (abs(gain) < 1 and not _apart(false_alarm, economy, agent.name, score, outcome, other))
            require(close, f"the chances of {agent.name} differ from the reference's by {show_number(abs(gain))}")
            chance = chance_of_at_least(agent.preferences, theirs, score)
            rooms += [max(chance, 1 - chance)] * (0 < chance < 1)
    terms = max(len(each.implementation or ()) if each.tolerance else 0 for each in (outcome, other))
    _margins(false_alarm, economy, terms, outcome, other).require_power(max(rooms, default=Fraction(1)))
    return Confirmation(
        "each lottery is as good as the recorded one of the reference", "that the reference gave these lotteries"
    )


def _other_equilibrium(result: Result, economy: Economy, outcome: Outcome, evidence: Comparison) -> Confirmation:
    ((other,), (part,)) = evidence.expected, result.parts
    require(other.budgets, "the reference has no budgets")
    require(parts_with(result, "equilibrium", Verdict.HOLDS), "no equilibrium is shown")
    shown = part.outcome or outcome
    require(part.economy in (None, economy), "the equilibrium is of another economy")
    same = (shown.lotteries, shown.tolerance, shown.samples) == (outcome.lotteries, outcome.tolerance, outcome.samples)
    require(same, "the equilibrium has other lotteries than the outcome")
    require((shown.budgets, shown.reserved) == (other.budgets, other.reserved), "its budgets are not the reference's")
    return Confirmation(
        "the lotteries are an equilibrium for the recorded budgets", "that these are the reference's budgets"
    )
