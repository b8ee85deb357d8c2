"""Uniform strategyproofness (Definition 10) on one economy, against a stated ε.

The definition asks that, with a chance of at least 1 - ε over the mechanism's outside randomness, no agent gains
on any upper set by any misreport. The outside randomness is the seed.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from random import Random

from ceri_verify.checks.base import Property, somebody_wants_something
from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.incentives.binomial import chance_of_at_least, lower_limit
from ceri_verify.checks.incentives.grids import GridMisreport, Grids
from ceri_verify.checks.incentives.misreport_search import check_misreports
from ceri_verify.checks.incentives.misreports import Trial, compare_reports
from ceri_verify.evidence.records.base import Record
from ceri_verify.evidence.records.incentives import (
    EveryGrid,
    GridPoint,
    ImmovableGrids,
    Misreport,
    NoRandomness,
    SampledSeeds,
)
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.kernel.uniform import recheck_uniform_strategyproofness
from ceri_verify.mechanisms.base import Mechanism, Settings
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, NotApplicable, Undecided
from ceri_verify.model.numbers import show_number
from ceri_verify.model.preferences import Ranking
from ceri_verify.model.text import counted
from ceri_verify.model.values import Values

_NAME = "uniform-strategyproofness"
# The numbers of seeds after which the test may stop. Each has its share of the chance of a false alarm.
_LOOKS = (8, 32, 100, 160, 400, 1000, 2000)
# The exact count saves the prices of every point that it solves, so it gets a part of a search's budget.
_EXACT_SHARE = 4
# A pure rule is quick, so its grids and seeds get at least the budget of this many misreports.
_LEAST_REPORTS = 400


def check(economy: Economy, mechanism: Mechanism, settings: Settings, criteria: Criteria) -> Result:
    if not 0 <= criteria.risk < 1:
        raise InputError(f"risk: must be at least 0 and below 1, got {show_number(criteria.risk)}")
    try:
        trial = Trial.of(economy, mechanism, settings, criteria)
        result = _over_grids(trial) or _without_randomness(trial) or _over_seeds(trial)
    except NotApplicable as error:
        return Result(_NAME, Verdict.NOT_APPLICABLE, Basis.EXACT, f"{error}.")
    except Undecided as error:
        return Result(_NAME, Verdict.INCONCLUSIVE, Basis.TESTED, f"No verdict: {error}.")
    return replace(result, scope=result.scope.replace(risk=criteria.risk))


def _holds(trial: Trial, evidence: Record, scope: Scope, *parts: Result, basis: Basis = Basis.EXACT) -> Result:
    return told(Result(_NAME, Verdict.HOLDS, basis, evidence=evidence, scope=scope, parts=parts), trial.economy)


def _violated(trial: Trial, evidence: Record, scope: Scope, example: Result, basis: Basis = Basis.EXACT) -> Result:
    result = Result(_NAME, Verdict.VIOLATED, basis, evidence=evidence, scope=scope, parts=(example,))
    return told(replace(result, outcome=example.outcome), trial.economy, example.outcome)


def draws_grid(trial: Trial) -> bool:
    """Whether all agents face the prices of one grid, which the seed draws."""
    return trial.mechanism.traits.grid == "shared" and "offsets" not in trial.settings.options


def ignores_seed(trial: Trial) -> bool:
    """Whether the seed is known to play no part, as long as the reports are strict and nothing is sampled."""
    if trial.mechanism.traits.grid and "offsets" in trial.settings.options:
        return _has_no_ties(trial)
    return trial.mechanism.traits.seed_only_breaks_ties and trial.economy.is_strict


def _has_no_ties(trial: Trial) -> bool:
    return trial.economy.is_strict and all(each.is_strict for each in trial.settings.type_space or ())


def _budget(trial: Trial) -> int:
    return trial.budget(max(trial.criteria.max_reports, _LEAST_REPORTS if trial.mechanism.traits.pure else 0))


def _over_grids(trial: Trial) -> Result | None:
    """If the grid is the only randomness, count the grids on which a misreport pays, or else bound their share."""
    if not (draws_grid(trial) and _has_no_ties(trial)):
        return None
    grids, risk = Grids(trial.economy, trial.settings), trial.criteria.risk
    market, share = grids.market, grids.immovable_share
    if not all(isinstance(each, Ranking) for each in market.types) or grids.work * _EXACT_SHARE > _budget(trial):
        if share < 1 - risk:
            return None
        return _holds(trial, ImmovableGrids(risk, market.evidence(), share), Scope(chance_at_least=share))
    gains = grids.survey(grids.every_movable())
    chance = 1 - Fraction(gains.manipulable, grids.total)
    evidence = EveryGrid(risk, market.evidence(), chance, tuple(GridPoint(*each) for each in market.solved.items()))
    scope = Scope(chance=chance, reports=f"the {counted(len(market.stated), 'type')} of the type space")
    if chance >= 1 - risk or gains.commonest is None:
        return _holds(trial, evidence, scope)
    misreport, paying = gains.commonest
    result = _violated(trial, evidence, scope, _replayed(trial, grids, misreport))
    return replace(result, details=(*result.details, f"That misreport pays on {paying:,} of the grids."))


def _replayed(trial: Trial, grids: Grids, misreport: GridMisreport) -> Result:
    market = grids.market
    on_grid = replace(
        trial.settings, options={**trial.settings.options, "offsets": market.by_stated_type(misreport.offsets)}
    )
    report = market.stated[market.positions.index(misreport.report)]
    result = compare_reports(trial.economy, trial.mechanism, on_grid, misreport.member, report, weak=False)
    if result is None:
        raise Undecided("a misreport that pays on a grid did not pay when the mechanism was run on it")
    return result


def _without_randomness(trial: Trial) -> Result | None:
    """If the seed plays no part, the chance is 0 or 1."""
    if not ignores_seed(trial):
        return None
    plain = check_misreports(trial.economy, trial.mechanism, trial.settings, trial.criteria, weak=False)
    evidence = NoRandomness(trial.criteria.risk)
    if isinstance(plain.evidence, Misreport):
        if plain.basis is not Basis.EXACT or isinstance(plain.evidence.report, Values):
            return None
        return _violated(trial, evidence, Scope(chance=Fraction(0)), plain)
    if plain.verdict is not Verdict.HOLDS:
        return replace(plain, name=_NAME)
    if plain.basis is not Basis.EXACT:
        return Result(_NAME, Verdict.INCONCLUSIVE, plain.basis, f"Truth was not shown to be dominant. {plain.summary}")
    return _holds(trial, evidence, Scope(chance=Fraction(1)), plain)


def seed_trials(trial: Trial) -> Iterator[Result]:
    """Strategyproofness under one independent seed after another. Half of the false alarms are spent here."""
    random = Random(f"outside randomness:{trial.settings.seed}:{trial.criteria.seed}")
    strict = replace(trial.criteria, false_alarm=trial.criteria.false_alarm / (2 * _LOOKS[-1]))
    for _ in range(_LOOKS[-1]):
        result = check_misreports(
            trial.economy, trial.mechanism, replace(trial.settings, seed=random.getrandbits(31)), strict, weak=False
        )
        if result.verdict is Verdict.NOT_APPLICABLE:
            raise NotApplicable(result.summary.removesuffix("."))
        yield result


def standing(result: Result) -> str:
    """A seed is good only if every misreport was tried and judged; finding nothing leaves it open."""
    if result.verdict is Verdict.VIOLATED:
        return "bad"
    return "good" if result.verdict is Verdict.HOLDS and result.basis in {Basis.EXACT, Basis.TOLERANCE} else "open"


def _over_seeds(trial: Trial) -> Result:
    trials = seed_trials(trial)
    error = trial.criteria.false_alarm / (4 * len(_LOOKS))
    budget = _budget(trial)
    tally: Counter[str] = Counter()
    example, runs, unsolved = None, 0, 0
    for seeds, more in zip(_LOOKS, (*_LOOKS[1:], 0), strict=True):
        for result in islice(trials, seeds - tally.total()):
            tally[standing(result)] += 1
            runs += 1 + (result.scope.misreports or 0)
            unsolved += result.scope.ties_unsolved or 0
            example = example or (result if standing(result) == "bad" else None)
        holds = chance_of_at_least(tally["good"], seeds, 1 - trial.criteria.risk) <= error
        violated = chance_of_at_least(tally["bad"], seeds, trial.criteria.risk) <= error
        if holds or violated or tally["open"] == seeds or runs * more > budget * seeds:
            break
    low, high = lower_limit(tally["good"], seeds, error), 1 - lower_limit(tally["bad"], seeds, error)
    interval = Fraction(f"{low:.6f}"), Fraction(f"{high:.6f}")
    scope = Scope(
        seeds=seeds, interval=interval, confidence=1 - trial.criteria.false_alarm, ties_unsolved=unsolved or None
    )
    evidence = SampledSeeds(trial.criteria.risk, seeds, tally["good"], tally["bad"], error)
    if holds:
        return _holds(trial, evidence, scope, basis=Basis.STATISTICAL)
    if violated and example:
        return _violated(trial, evidence, scope, example, Basis.STATISTICAL)
    summary, *details = evidence.tell_estimate(
        scope, f"which does not settle whether it is at least {show_number(1 - trial.criteria.risk)}"
    )
    return Result(_NAME, Verdict.INCONCLUSIVE, Basis.STATISTICAL, summary, tuple(details), scope=scope)


UNIFORM_STRATEGYPROOFNESS = Property(
    name=_NAME,
    definition="Uniform strategyproofness (Definition 10). With probability at least 1 - ε over the mechanism's "
    "outside randomness, no agent gains on any upper set by any misreport. ε is the option `risk`.",
    title="Lying almost never helps anybody",
    question="Over the mechanism's own random choices, is it very likely that nobody at all can gain by lying?",
    check_mechanism=check,
    rule=recheck_uniform_strategyproofness,
    sharpened_by_draws=False,
    ex_ante=False,
    # It is about ever larger markets, so no small economy can refute it.
    by_default=False,
    can_fail=somebody_wants_something,
)
