"""The public function `improve`, which confirms whatever the search proposes."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ceri_verify.api import CheckOptions, EconomySource, check, load_outcome
from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.efficiency.ex_post import EX_POST_EFFICIENCY
from ceri_verify.checks.efficiency.ordinal import ORDINAL_EFFICIENCY
from ceri_verify.checks.feasibility.expected import FEASIBILITY
from ceri_verify.checks.gains import upper_sets
from ceri_verify.checks.judge import judge
from ceri_verify.checks.registry import confirmed
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.formats.economies import economy_from
from ceri_verify.formats.files import PathLike
from ceri_verify.formats.options import ReadOptions
from ceri_verify.improving.improved import Improved, Reassignment
from ceri_verify.model.documents import read_texts
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, Undecided
from ceri_verify.model.numbers import show_number, total_of
from ceri_verify.model.options import Options, documenting, same_as, showing_keywords, split
from ceri_verify.model.outcome import Holding, Lottery, Outcome, expected_use, holdings, lottery_of, sure_outcome
from ceri_verify.model.steps import Step
from ceri_verify.model.text import counted
from ceri_verify.reports.progress_line import showing_progress


@dataclass(frozen=True)
class ImproveOptions(Options):
    tolerance: Fraction | None = same_as(CheckOptions, "tolerance")


@showing_keywords(ImproveOptions)
@documenting(ImproveOptions, ReadOptions)
def improve(
    economy: EconomySource, outcome: Outcome | Mapping[str, Any] | PathLike, *, progress: bool = False, **options: Any
) -> Improved:
    """Find an efficient outcome that nobody likes less, within the capacities and for the ties as stated.

    A single assignment becomes a Pareto efficient assignment. Lotteries become ordinally efficient lotteries that
    stochastically dominate them. The result is an `Outcome` that also has `moves`, which lists who moves, and
    `efficient`, which is False where the limit of work left that unproved. An infeasible outcome raises `InputError`.

    >>> agents = [{"name": "Ann", "ranking": ["a", "b"]}, {"name": "Bo", "ranking": ["b", "a"]}]
    >>> better = improve({"goods": {"a": 1, "b": 1}, "agents": agents}, {"allocation": {"Ann": "b", "Bo": "a"}})
    >>> better.efficient, [(move.agent, *move.after) for move in better.moves]
    (True, [('Ann', ('a',)), ('Bo', ('b',))])

    Args:
        economy: An economy, or anything that `load_economy` reads.
        outcome: An outcome, its document, or a file that holds one.
        progress: Tell on standard error what a long run is doing.
    """
    wanted, reading = split(options, ImproveOptions, ReadOptions, also=["progress"])
    market = economy_from(economy, reading)
    given = load_outcome(outcome, market, reading, wanted.tolerance)
    notes = list(read_texts(given.details.get("notes", []), "details.notes"))
    if given.samples:
        notes.append(f"The frequencies in {counted(given.samples, 'draw')} are taken as the lotteries.")
    if any((given.reserved or {}).values()):
        notes.append("The seats that were held back count as free, so the result may use them.")
    # Only the true capacities and the stated ties count.
    original = Outcome(given.lotteries, given.prices, tolerance=given.tolerance)
    if not original.lotteries:
        original = sure_outcome(market, {})
    with showing_progress(progress):
        _require_feasible(market, original, sampled=bool(given.samples))
        goal = (EX_POST_EFFICIENCY if original.is_assignment else ORDINAL_EFFICIENCY).name
        # The search on lotteries costs more than a check, so they are checked first.
        verdict = None if original.is_assignment else _vetted(market, original, goal)
        if verdict and verdict.verdict is Verdict.HOLDS:
            return _improved(market, original, given, (), verdict, notes)
        start = _exactly_feasible(market, original) if original.tolerance else original
        if start.lotteries != original.lotteries:
            rounding = show_number(original.tolerance)
            notes.append(f"The numbers fit only within {rounding} each, so they were first lowered to fit exactly.")
        with Step("Looking for improvements"):
            result = _search(market, start)
        moves = tuple(_moves(market, start, result))
        if not any(move.gains for move in moves):
            return _improved(market, original, given, (), verdict or _vetted(market, original, goal), notes)
        if _vetted(market, result, FEASIBILITY.name).verdict is not Verdict.HOLDS:
            raise Undecided("what the search found is not feasible, so suspect a fault in ceri-verify")
        return _improved(market, original, result, moves, _vetted(market, result, goal), notes)


def _require_feasible(economy: Economy, outcome: Outcome, sampled: bool) -> None:
    flaw = "the frequencies in this sample, taken as they stand, are not" if sampled else "this one is not"
    for fault in check(economy, outcome, [FEASIBILITY.name]).violations:
        story = " ".join([fault.summary, *fault.details])
        raise InputError(f"only a feasible outcome can be improved at nobody's cost, and {flaw}. {story}")


def _vetted(economy: Economy, outcome: Outcome, name: str) -> Result:
    """The checker's verdict. The kernel confirms a pass."""
    result = judge(economy, outcome, [name], Criteria(pareto=True, ties="stated"))[0]
    return confirmed(result, economy, outcome) if result.verdict is Verdict.HOLDS else result


def _exactly_feasible(economy: Economy, outcome: Outcome) -> Outcome:
    """Rounded numbers, each lowered as far as its lottery and its goods need."""
    kept = {}
    for name, preferences, _, lottery in holdings(economy, outcome):
        chances = {b: p for b, p in lottery.items() if b and p > 0 and preferences.accepts(b)}
        total = max(Fraction(1), total_of(chances.values()))
        kept[name] = {bundle: chance / total for bundle, chance in chances.items()}
    use = expected_use(economy, Outcome({name: lottery_of(each.items()) for name, each in kept.items()}))
    fits = {good: min(Fraction(1), units / use[good]) for good, units in economy.capacities.items() if use[good]}
    lowered = {name: [(b, p * min(fits[good] for good in b)) for b, p in each.items()] for name, each in kept.items()}
    return Outcome({name: lottery_of(each) for name, each in lowered.items()})


def _search(economy: Economy, outcome: Outcome) -> Outcome:
    """Agents with the same preferences and the same lottery are improved as one, so that they stay equal."""
    from ceri_verify.improving.flows import improved_by_flow
    from ceri_verify.improving.trades import improved_assignment, improved_lotteries

    single = outcome.is_assignment
    twins: dict[Hashable, list[Holding]] = defaultdict(list)
    for each in holdings(economy.explicit() if single else economy, outcome):
        twins[each.name if single else (each.preferences, frozenset(each.lottery.items()))].append(each)
    held = [group[0]._replace(members=sum(each.members for each in group)) for group in twins.values()]
    method = improved_by_flow if economy.delta == 1 else improved_assignment if single else improved_lotteries
    found = zip(twins.values(), method(held, economy.capacities), strict=True)
    lotteries = {each.name: lottery for group, lottery in found for each in group}
    if single:
        return sure_outcome(economy, {name: bundle for name, (bundle,) in lotteries.items()})
    return Outcome({each.name: lotteries[each.name] for each in holdings(economy, outcome)})


def _moves(economy: Economy, before: Outcome, after: Outcome) -> Iterator[Reassignment]:
    """Who moves. It confirms that each new lottery dominates the old."""
    both: dict[str, Lottery] = {**before.lotteries, **after.lotteries}
    for name, preferences, members, _ in holdings(economy, Outcome(both)):
        if (old := before.lottery(name)) != (new := after.lottery(name)):
            gains = [each.gain for each in upper_sets(preferences, old, new)]
            if min(gains) < 0:
                raise Undecided(f"what the search found hurts {name}, so suspect a fault in ceri-verify")
            yield Reassignment(name, members, old, new, max(gains) > 0)


def _improved(
    economy: Economy,
    original: Outcome,
    result: Outcome,
    moves: tuple[Reassignment, ...],
    verdict: Result,
    notes: list[str],
) -> Improved:
    efficient = verdict.verdict is Verdict.HOLDS
    facts = {
        "efficient": efficient,
        "property": verdict.name,
        "basis": verdict.basis.value,
        "qualifiers": verdict.derived_qualifiers(economy, result if moves else original),
        "moved": sum(move.members for move in moves),
        "better_off": sum(move.members for move in moves if move.gains),
        "moves": [move.to_dict() for move in moves],
        "notes": notes,
    }
    result = replace(result, details={**result.details, "improvement": facts})
    parts = {name: getattr(result, name) for name in Outcome.__dataclass_fields__}
    return Improved(**parts, economy=economy, original=original, moves=moves, efficient=efficient)
