"""Evidence of what a mechanism did when it ran: its faults, and its agreement with a reference."""

from collections.abc import Iterable, Iterator
from typing import ClassVar, Literal

from ceri_verify.evidence.records.base import Certificate, Context, Record, Witness, labelled, quoted
from ceri_verify.evidence.records.fields import Amount, Bundle, Name, Number, Outcome
from ceri_verify.evidence.records.incentives import chance_of
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.model.bundles import show_bundle
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import show_lottery


class NoFault(Certificate):
    """No fault was seen in a run. Confirm that the basis is "tested"; the rest is taken on trust."""

    kind = "no-fault"

    def story(self, context: Context) -> Iterator[str]:
        yield "No crash, hang, malformed reply, changed input or changed answer was seen."


class Failure(Witness):
    """A fault in a run, which `message` describes. Two with the same `cause` are taken for the same bug."""

    what: ClassVar[str]
    advice: ClassVar[tuple[str, ...]] = ()
    message: str
    cause: str

    def story(self, context: Context) -> Iterator[str]:
        yield f"The mechanism failed: {self.what}."
        yield f"Quoted from the file: {quoted(self.message)}"
        yield from self.advice

    def account(self, details: Iterable[str]) -> list[str]:
        """The story as the audit that saw the fault tells it, in which the message needs no quotation marks."""
        return [f"The mechanism failed: {self.message}.", *details, *self.advice]


class Crash(Failure):
    """The mechanism raised an error or exited. Only another run can confirm it."""

    kind = "crash"
    what = "it crashed"


class Hang(Failure):
    """The mechanism gave no reply within its time. Only another run can confirm it."""

    kind = "hang"
    what = "it did not reply in time"
    advice = ("If it is only slow, raise --timeout.",)


class Malformed(Failure):
    """The mechanism's reply could not be read as an outcome. Only another run can confirm it."""

    kind = "malformed"
    what = "its reply is no outcome"


class ChangedInput(Failure):
    """The mechanism changed the economy that it was given. Only another run can confirm it."""

    kind = "changed-input"
    what = "it changed the economy that it was given"


class Nondeterministic(Failure):
    """Confirm that the two `answers` give `agent` lotteries that differ by more than their tolerances.

    That both answer the same request is taken on trust.
    """

    kind = "nondeterministic"
    agent: Name
    answers: tuple[Outcome, Outcome]

    def story(self, context: Context) -> Iterator[str]:
        yield from self.account(())

    def account(self, details: Iterable[str]) -> list[str]:
        one, other = (show_lottery(each.lottery(self.agent))[:200] for each in self.answers)
        summary = "The mechanism failed: it gave different answers to the same request."
        return [summary, f"{self.agent} got {one}", f"and then {other}", *details]


# The failures whose evidence is only a message, by kind.
FAILURES: dict[str, type[Failure]] = {each.kind: each for each in (Crash, Hang, Malformed, ChangedInput)}


class Comparison(Record):
    """A comparison with the outcomes that `reference` gives, which are in `expected`."""

    reference: str
    expected: tuple[Outcome, ...]


class EquallyGood(Comparison):
    """Confirm that each agent has the same chance of each of her upper sets as in the one outcome in `expected`.

    Samples are compared with a chance of `false_alarm`. That `reference` gives that outcome is taken on trust.
    `other_ties` says whether it does so only with the ties broken in another way than its own.
    """

    kind = "equally-good"
    supports = (Verdict.HOLDS,)
    false_alarm: Amount | None = None
    other_ties: bool | None = None

    def story(self, context: Context) -> Iterator[str]:
        name, unstated = labelled(self.reference), self.other_ties is None and not context.economy.is_strict
        if self.other_ties:
            yield f"The lotteries are those of {name} with the ties broken otherwise."
        else:
            ties = ", for some way to break the ties" * unstated
            yield f"Everybody's lottery is as good as under {name}, and no better{ties}."


class OtherEquilibrium(Comparison):
    """Confirm that the one part shows the outcome's lotteries to be an equilibrium for the budgets in `expected`."""

    kind = "other-equilibrium"
    supports = (Verdict.HOLDS,)
    false_alarm: Amount | None = None

    def story(self, context: Context) -> Iterator[str]:
        name = labelled(self.reference)
        yield f"The lotteries differ from those of {name}, but are another CERI for the same budgets."


class Disagreement(Comparison):
    """Confirm that `agent` gets `threshold` or better with `chance`: above all outcomes in `expected`, or below all.

    Samples are compared with a chance of `false_alarm`. That `reference` allows no other outcome is taken on trust.
    `ruled_out` names the other outcomes of the reference that were considered.
    """

    kind = "disagreement"
    supports = (Verdict.VIOLATED,)
    agent: Name
    threshold: Bundle
    chance: Number
    false_alarm: Amount | None = None
    ruled_out: Literal["other-prices", "other-ties"] | None = None

    def story(self, context: Context) -> Iterator[str]:
        name, lotteries = labelled(self.reference), [each.lottery(self.agent) for each in self.expected]
        chances = (chance_of(context.preferences(self.agent), each, self.threshold) for each in lotteries)
        nearest = min(chances, key=lambda each: abs(each - self.chance))
        target = f"{show_bundle(self.threshold)} or better" if self.threshold else "an acceptable bundle or nothing"
        yield (
            f"{self.agent} gets {target} with chance {show_number(self.chance)}, "
            f"but under {name} with chance {show_number(nearest)}."
        )
        yield f"{name} gives her {show_lottery(lotteries[0])[:300]}"
        if self.ruled_out == "other-prices":
            yield "Nor do any prices make it another CERI for the same budgets."
        elif self.ruled_out == "other-ties":
            yield "No other way to break the ties explains it."


_CAVEATS = {
    "floats": "had floats, which were judged within the tolerance",
    "draws": "were judged on random draws, which can miss a rare or small violation",
    "searched": "had more misreports than were tried",
    "reserved": "were judged at the capacities less the seats that the mechanism reserved",
    "unused": "left units unused. This check allows that, even if somebody wants them; --pareto does not",
    "tie-broken": "passed only after the mechanism's own tie-breaking; --ties stated shows where",
}


def tell_caveats(scope: Scope) -> Iterator[str]:
    """How many of the generated economies that passed did so with each caveat."""
    counts = scope.caveats or {}
    return (f"{counts[kind]:,} of them {words}." for kind, words in _CAVEATS.items() if counts.get(kind))
