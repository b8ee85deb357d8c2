"""The rule for uniform strategyproofness: with a chance of at least 1 - ε over the seeds, no misreport pays."""

from fractions import Fraction
from math import comb

from ceri_verify.evidence.records.incentives import EveryGrid, MisreportsTried, NoRandomness, SampledSeeds
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.kernel.base import Confirmation, evidence_of, parts_with, present, require, same_number
from ceri_verify.kernel.margins import checked_false_alarm
from ceri_verify.model.economy import Economy
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Outcome

# The limits of an interval are written to six places.
_PRINTED = Fraction(1, 10**6)


def recheck_uniform_strategyproofness(result: Result, economy: Economy, outcome: Outcome | None) -> Confirmation:
    if isinstance(result.evidence, SampledSeeds):
        return _sampled_seeds(result, economy, result.evidence)
    require_exact_chance(result, economy, evidence_of(result, NoRandomness).risk)
    _require_part(result, economy)
    same_number(result.scope.chance, int(result.verdict is Verdict.HOLDS), "the chance in the scope")
    return Confirmation("strategyproofness on this economy decides it", "that the mechanism draws nothing")


def require_exact_chance(result: Result, economy: Economy, risk: Fraction) -> None:
    """Confirm what all evidence needs that derives the chance exactly."""
    _require_terms(result, risk, Basis.EXACT)
    require(economy.is_strict, "the seed also breaks this economy's ties, which the evidence leaves out")


def _require_terms(result: Result, risk: Fraction, basis: Basis) -> None:
    require(risk < 1, f"ε must be below 1, and is {show_number(risk)}")
    require(result.scope.risk == risk, "the scope and the evidence state different ε")
    require(result.basis is basis, f"this evidence has the basis {basis}, not {result.basis}")


def _require_part(result: Result, economy: Economy) -> None:
    """A part must show the same of strategyproofness on this economy, and exactly if the verdict is exact."""
    parts = (p for p in parts_with(result, "strategyproofness", result.verdict) if p.economy in (None, economy))
    shown = any(part.basis is Basis.EXACT or result.basis is not Basis.EXACT for part in parts)
    require(shown, f"no part shows that strategyproofness is {result.verdict} on this economy")


def _tail(hits: int, trials: int, chance: Fraction) -> Fraction:
    """The chance of so many hits or more, by Horner's rule."""
    hit, miss, ways, misses = chance.numerator, chance.denominator - chance.numerator, 0, 1
    for k in range(trials, hits - 1, -1):
        ways, misses = ways * hit + comb(trials, k) * misses, misses * miss
    return Fraction(ways * hit**hits, chance.denominator**trials)


def _sampled_seeds(result: Result, economy: Economy, evidence: SampledSeeds) -> Confirmation:
    seeds, good, bad, error, risk = evidence.seeds, evidence.good, evidence.bad, evidence.error, evidence.risk
    _require_terms(result, risk, Basis.STATISTICAL)
    require(good + bad <= seeds, f"{good} good and {bad} bad seeds are more than the {seeds} that were tried")
    false_alarm = checked_false_alarm(1 - present(result.scope.confidence, "scope.confidence"))
    require(error <= false_alarm, f"an error of {show_number(error)} does not give the stated confidence")
    seen, chance = (bad, risk) if result.verdict is Verdict.VIOLATED else (good, 1 - risk)
    luck = _tail(seen, seeds, chance)
    require(luck <= error, f"{seen} of {seeds} seeds come by luck with chance {show_number(luck)}, above {error}")
    same_number(result.scope.seeds, seeds, "the seeds in the scope")
    low, high = present(result.scope.interval, "scope.interval")
    for hits, limit in ((good, low - _PRINTED), (bad, 1 - high - _PRINTED)):
        wide = limit <= 0 or (limit < 1 and _tail(hits, seeds, limit) <= error)
        require(wide, "the interval in the scope is narrower than the tally allows")
    if result.verdict is Verdict.VIOLATED:
        _require_part(result, economy)
    return Confirmation(f"{seen} of {seeds} seeds are too many for luck", "the tally of the seeds")


def inherited_outcome(result: Result, report: Report) -> Outcome | None:
    """The outcome of the report, unless it may come from another seed than the misreports that the result tried.

    A violation of uniform strategyproofness holds the outcome of a seed on which a misreport paid. Reports of version
    0.1.0 could hold that outcome as their own too, beside a pass of strategyproofness on the seed of the audit.
    """
    if not isinstance(result.evidence, MisreportsTried):
        return report.outcome
    uniform = (each for each in report.violations if isinstance(each.evidence, EveryGrid | NoRandomness | SampledSeeds))
    return None if any(each.outcome == report.outcome for each in uniform) else report.outcome
