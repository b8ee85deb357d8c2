"""The story of an exhaustive audit, which is told from its scope alone."""

from collections.abc import Iterator

from ceri_verify.evidence.records.base import Context, quoted
from ceri_verify.evidence.records.runs import tell_caveats
from ceri_verify.evidence.records.scope import Enumerated, Scope
from ceri_verify.model.text import counted


def _span(least: int, most: int, noun: str) -> str:
    return counted(most, noun) if least == most else f"{least:,} to {most:,} {noun}s"


def bounds_in_words(bounds: Enumerated) -> str:
    agents, goods = (
        _span(bounds.min_agents, bounds.max_agents, "agent"),
        _span(bounds.min_goods, bounds.max_goods, "good"),
    )
    words = {
        "unit": "single goods",
        "sets": f"sets of up to {counted(bounds.max_bundle, 'good')}",
        "multi": f"bundles of up to {counted(bounds.max_bundle, 'unit')}",
    }
    kinds = " or ".join(words[each] for each in bounds.domains)
    return (
        f"{agents} and {'as many goods' if bounds.square else goods}, "
        f"{_span(bounds.min_capacity, bounds.max_capacity, 'unit')} of each good; "
        f"{'complete' if bounds.complete else 'all'} rankings of {kinds}, "
        f"{'with ties or without' if bounds.ties else 'without ties'}"
    )


def tell_bounds(scope: Scope) -> Iterator[str]:
    if scope.enumerated:
        yield f"Bounds: {bounds_in_words(scope.enumerated)}."
        yield f"Fixed throughout: the names p1, p2, ... and a, b, ..., their order, and the seed {scope.seed or 0}."


def tell_enumeration(context: Context) -> Iterator[str]:
    """A pass of an exhaustive audit."""
    scope, total = context.scope, context.scope.economies or 0
    economies = f"all {total:,} economies" if total > 1 else "the one economy"
    if scope.declined:
        economies = f"the {total - scope.declined:,} economies that the mechanism accepts, of the {total:,}"
    yield f"{'It' if context.fresh else 'The file records that it'} holds in {economies} within the bounds."
    yield from tell_bounds(scope)
    for what, text in (("The misreports", scope.reports), ("The budgets", scope.budgets)):
        if isinstance(text, str):
            yield f"{what} are {text}." if context.fresh else f"{what}, quoted from the file: {quoted(text)}"
    yield from tell_caveats(scope)
    if scope.inconclusive or scope.not_run or scope.not_applicable or scope.vacuous:
        yield "The file also records that it was not put to the test in all of them, so this is no proof."
