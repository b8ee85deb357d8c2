"""Evidence that a search by Z3 found."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Literal

from ceri_verify.evidence.records.base import Certificate, Context, Part, Witness, labelled, quoted
from ceri_verify.evidence.records.fields import Bundle, Name, Number, Outcome
from ceri_verify.evidence.text import abridged
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.model.bundles import show_bundle
from ceri_verify.model.economy import economy_size
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import show_lottery


def show_prices(outcome: Outcome) -> str:
    return ", ".join(f"{good} = {show_number(price)}" for good, price in (outcome.prices or {}).items())


def _tell_outcome(title: str, outcome: Outcome) -> Iterator[str]:
    yield f"{title}, at prices {show_prices(outcome)}:" if outcome.prices else f"{title}:"
    lotteries = [f"{name}: {show_lottery(lottery)}" for name, lottery in outcome.lotteries.items()]
    yield from (f"  {line}" for line in abridged(lotteries))


def tell_equilibria(summary: str, parts: Iterable[Part], seed: int | None = None) -> Iterator[str]:
    """The summary, and the equilibrium in each part. `seed` broke the ties, if the equilibria do not say."""
    outcomes = [part.outcome for part in parts if part.outcome]
    if (seed := outcomes[0].tie_breaking if outcomes else seed) is not None:
        summary += f" This is about the strict preferences into which seed {seed} breaks the ties."
    yield summary
    for title, outcome in zip(["One equilibrium", "Another"], outcomes, strict=False):
        yield from _tell_outcome(title, outcome)


class OneEquilibrium(Certificate):
    """Confirm that the one part is an exact equilibrium for `scope.budgets`. That no other exists is taken on trust."""

    kind = "one-equilibrium"

    def story(self, context: Context) -> Iterator[str]:
        verb = "proved" if context.fresh else "found"
        return tell_equilibria(f"Z3 {verb} that every CERI gives these lotteries, at any prices.", context.parts)


class TwoEquilibria(Witness):
    """Confirm that the two parts are exact equilibria for `scope.budgets`, with the same tie-breaking and no reserve.

    Confirm that they give `agent` the `bundle` with the two `chances`, and that these differ.
    """

    kind = "two-equilibria"
    agent: Name
    bundle: Bundle
    chances: tuple[Number, Number]

    def story(self, context: Context) -> Iterator[str]:
        summary = (
            f"Two equilibria give different lotteries: {self.agent} gets {show_bundle(self.bundle)} "
            f"with chance {show_number(self.chances[0])} in one, and {show_number(self.chances[1])} in the other."
        )
        return tell_equilibria(summary, context.parts)


class Counterexample(Witness):
    """Confirm that the parts are exact results on this economy, with the properties and verdicts in `verdicts`.

    The formula of a conjecture is code, which no report holds, so that they refute `statement` is taken on trust.
    """

    kind = "counterexample"
    statement: str
    verdicts: tuple[tuple[str, Literal["holds", "violated", "inconclusive", "not-applicable"]], ...]

    def story(self, context: Context) -> Iterator[str]:
        economy = context.economy
        yield f"Z3 found a counterexample with {economy_size(economy)}, Δ = {economy.delta}."
        if not context.fresh:
            yield f"The conjecture, quoted from the file: {quoted(self.statement)}"
        for outcome, parts in groupby(context.parts, key=lambda part: part.outcome):
            if outcome and outcome.mechanism:
                yield from _tell_outcome(f"Under {labelled(outcome.mechanism)}", replace(outcome, prices=None))
            elif outcome:
                yield from _tell_outcome("Under a CERI" if outcome.prices else "Under a feasible outcome", outcome)
            for place, part in enumerate(parts):
                # The first part only shows that the outcome is feasible, or an equilibrium.
                if place or part.verdict is not Verdict.HOLDS:
                    yield f"  {labelled(part.name)}  {part.verdict.upper()} ({part.basis})"
                if part.verdict is Verdict.VIOLATED:
                    yield from (f"    {line}" for line in (part.summary, *part.details))
