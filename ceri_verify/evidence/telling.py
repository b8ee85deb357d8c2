"""A result's summary and details, derived from its evidence and its scope."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

from ceri_verify.evidence.enumeration import tell_enumeration
from ceri_verify.evidence.records.base import Context, Passing, Record, Unreadable, labelled, quoted
from ceri_verify.evidence.records.incentives import Misreport
from ceri_verify.evidence.records.runs import tell_caveats
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.economy import Economy
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.text import counted

_MOST_QUOTED = 12
_UNJUDGED = {Verdict.INCONCLUSIVE: "No verdict was reached.", Verdict.NOT_APPLICABLE: "The property does not apply."}


def retell(
    result: Result,
    economy: Economy | None = None,
    outcome: Outcome | None = None,
    passing_of: Callable[[str], Passing | None] = lambda _: None,
) -> Result:
    """The result and its parts, with stories that owe nothing to the sentences in a file.

    The economy and outcome are those that the result inherits, and `passing_of` finds a property's words for a pass.
    Where there is no verdict, the file's reason is kept as a quotation. This never raises, and checks nothing: a story
    is true only if the kernel accepts the evidence.
    """
    economy, outcome = result.subject(economy, outcome)
    parts = tuple(retell(part, economy, outcome, passing_of) for part in result.parts)
    result = replace(result, parts=parts).typed(economy)
    scope = result.scope
    if result.verdict in _UNJUDGED:
        quotes = (f"Quoted from the file: {quoted(line)}" for line in [result.summary, *result.details] if line)
        summary, details = _UNJUDGED[result.verdict], tuple(quotes)[:_MOST_QUOTED]
    else:
        try:
            summary, details = _story(
                result.evidence, replace(result.context(economy, outcome), passing=passing_of(result.name))
            )
        except (LookupError, ValueError, ArithmeticError):
            summary, details = "The evidence does not fit the economy and the outcome.", ()
    labels = {"The name of its economy": scope.source, "Its status in a rerun": scope.status}
    own_words = (f"{what}, quoted from the file: {quoted(text)}" for what, text in labels.items() if text)
    return replace(result, summary=summary, details=(*own_words, *details))


def told(
    result: Result,
    economy: Economy,
    outcome: Outcome | None = None,
    advice: Iterable[str] = (),
    passing: Passing | None = None,
) -> Result:
    """A fresh verdict with the story that its evidence and scope tell. `advice` is what they cannot show."""
    summary, details = _story(result.evidence, replace(result.context(economy, outcome), passing=passing, fresh=True))
    return replace(result, summary=summary, details=(*details, *advice))


def _story(record: Record, context: Context) -> tuple[str, tuple[str, ...]]:
    """The summary and details of a verdict that holds or is violated, with what its scope adds to them."""
    if isinstance(record, Unreadable):
        return "The evidence cannot be read.", (record.error,)
    if record and context.verdict not in record.supports:
        return f"Evidence of the kind {record.kind!r} does not show that verdict.", ()
    summary, *details = record.story(context) if record else _search(context)
    if context.scope.order == "tie-broken" and context.holds and not context.scope.method:
        summary = f"After the mechanism's tie-breaking: {summary[0].lower()}{summary[1:]}"
        for stated in (part for part in context.parts if part.name == context.name):
            violated = stated.verdict is Verdict.VIOLATED
            fate = "does NOT hold; --ties stated shows why" if violated else "could not be decided"
            details.insert(0, f"With the ties as the agents stated them, it {fate}.")
    return summary, tuple(
        chain(details, _extent(context), _terms(context), _margins(context), _origin(record, context))
    )


def _search(context: Context) -> Iterator[str]:
    """A verdict with no evidence is at most the record of a search."""
    scope = context.scope
    if scope.enumerated and scope.economies and context.holds and context.basis is Basis.BOUNDED:
        yield from tell_enumeration(context)
        return
    if context.verdict is Verdict.VIOLATED or context.basis not in {Basis.TESTED, Basis.BOUNDED}:
        yield "The file gives no evidence for this verdict."
    elif context.basis is Basis.BOUNDED:
        yield "The file records that a search within bounds found no counterexample."
    elif scope.examples is None:
        yield "The file records that a search found no violation."
    else:
        yield f"No violation in {counted(scope.examples, 'generated economy', 'generated economies')}."
    if scope.bounds:
        bounds = scope.bounds.replace(extra={}).to_dict()
        yield f"Bounds: {', '.join(f'{key} = {value}' for key, value in bounds.items())}."
    yield from tell_caveats(scope)
    if scope.not_applicable:
        yield f"It does not apply to {scope.not_applicable:,} more."
    terms = [scope.reports, scope.budgets, scope.epsilon, scope.equilibria, scope.grid, scope.dropped]
    for text in [*terms, *(scope.covers or ())][:_MOST_QUOTED]:
        if isinstance(text, str):
            yield f"What it covers, quoted from the file: {quoted(text)}"


def _extent(context: Context) -> Iterator[str]:
    """The kernel confirms the witness alone, so in a replay the extent is only the file's word."""
    if context.scope.extent and not context.holds:
        opening = "Extent" if context.fresh else "Extent, as the file says (not rechecked)"
        yield from (f"{opening}: {line}" for line in context.scope.extent.tell(context.economy))


def _terms(context: Context) -> Iterator[str]:
    scope = context.scope
    if scope.reserved:
        yield f"This is about the capacities less {counted(sum(scope.reserved.values()), 'reserved seat')}."
    if context.holds and scope.definition == "definition-6" and scope.unused:
        seats = f"{show_number(scope.unused)} of {sum(context.economy.capacities.values()):,} units"
        seats = seats if context.is_assignment else f"On average {seats}"
        yield f"{seats} go unused. This check allows that; --pareto does not."
    if context.verdict is Verdict.VIOLATED and scope.order == "stated":
        yield "This is about the preferences as stated, with their ties."


def _margins(context: Context) -> Iterator[str]:
    scope, holds = context.scope, context.holds
    if scope.samples and context.basis is Basis.STATISTICAL:
        draws, risk = counted(scope.samples, "draw"), show_number(1 - (scope.confidence or 0))
        if holds:
            yield f"This is what {draws} show, and no proof: a rare or small violation can go unseen."
        else:
            yield f"Judged on {draws}: the chance of a false alarm is at most {risk}."
    elif scope.tolerance and context.basis is Basis.TOLERANCE and not holds:
        yield f"Rounding each number by up to {show_number(scope.tolerance)} (--tolerance) cannot explain it."


def _origin(record: Record, context: Context) -> Iterator[str]:
    """No evidence bears these out, so in a replay they are only the file's word."""
    scope, says = context.scope, "" if context.fresh else "The file says, and this is not rechecked: "
    if scope.under_equilibrium == "this-solver" and isinstance(record, Misreport):
        yield f"{says}Both are equilibria that this solver selects."
    if scope.needs_history and not context.holds:
        cause = "the mechanism's answers depend on earlier requests"
        yield f"{says}A fresh process does not fail on this economy: {cause}."
    if scope.statement:
        yield f"The claim, quoted from the file: {quoted(': '.join(filter(None, [scope.where, scope.statement])))}"
    if scope.paper:
        yield f"The entry of Table 1, quoted from the file: {quoted(scope.paper)}"
    if scope.weaker_claim:
        yield f"{says}That is a promise for large markets only: see {labelled(scope.weaker_claim)}."
