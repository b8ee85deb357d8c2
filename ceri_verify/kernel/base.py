"""What a rule of the kernel is, and how it rejects evidence."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from ceri_verify.evidence.rechecks import in_words
from ceri_verify.evidence.records.base import Record
from ceri_verify.evidence.records.codec import Shape
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import quote
from ceri_verify.model.numbers import show_number
from ceri_verify.model.outcome import Outcome

Value = TypeVar("Value")
Evidence = TypeVar("Evidence", bound=Record)


class Rejected(Exception):
    """The evidence does not support the verdict. The message gives the claimed and the derived value."""


@dataclass(frozen=True)
class Confirmation:
    """What a rule confirmed, and what it had to take on trust because no record can show it.

    A result also takes on trust whatever its parts do. A rule sets `covers_parts` if it has itself confirmed what its
    parts on properties take on trust, for example by running the mechanism again.
    """

    confirmed: str
    trusted: str = ""
    covers_parts: bool = False

    def __str__(self) -> str:
        return in_words(self.confirmed, self.trusted)


# A rule gets a result that holds or is violated, with the economy and outcome that it has or inherits. The evidence
# and the scope are readable records, and the parts have been rechecked. The rule raises `Rejected` unless the evidence
# proves the verdict, and says what it confirmed. If it returns a plain phrase, it takes nothing on trust.
Rule = Callable[[Result, Economy, Outcome | None], Confirmation | str]
# Gives the rule for the name of a property, or for `CLAIM`, if there is one.
Rules = Callable[[str], Rule | None]


def require(condition: object, message: str) -> None:
    if not condition:
        raise Rejected(message)


def present(value: Value | None, what: str) -> Value:
    """Return an optional value that this verdict cannot do without."""
    if value is None:
        raise Rejected(f"{what} is missing")
    return value


def same_number(claimed: Fraction | int | None, derived: Fraction | int, what: str) -> None:
    number = present(claimed, what)
    require(number == derived, f"{what}: claimed {show_number(number)}, derived {show_number(derived)}")


def require_basis(result: Result, basis: Basis) -> None:
    require(result.basis is basis, f"claimed the basis {result.basis}, derived {basis}")


def require_stated(result: Result, **derived: object) -> None:
    """Each of these fields of the scope must have the value that was derived for it."""
    for name, value in derived.items():
        claimed = getattr(result.scope, name)
        require(claimed == value, f"scope.{name}: claimed {quote(claimed)}, derived {quote(value)}")


def require_no_other_keys(shape: Shape) -> None:
    """A misspelt optional key would otherwise be ignored, and with it a margin or a condition."""
    require(not shape.extra, f"the evidence has keys that its kind does not: {quote(list(shape.extra))}")
    for value in vars(shape).values():
        for each in value if isinstance(value, tuple) else [value]:
            if isinstance(each, Shape):
                require_no_other_keys(each)


def parts_with(result: Result, name: str, verdict: Verdict) -> list[Result]:
    """The parts with this verdict on a property, but for those that only record a search. They have been rechecked."""
    parts = (part for part in result.parts if not part.is_claim and part.basis not in {Basis.TESTED, Basis.BOUNDED})
    return [part for part in parts if (part.name, part.verdict) == (name, verdict)]


def unsupported(evidence: Record) -> Rejected:
    return Rejected(f"evidence of kind {quote(evidence.tags().get('kind'))} cannot support this verdict")


def evidence_of(result: Result, kind: type[Evidence]) -> Evidence:
    """Return the evidence of the result, which must be a record of this class."""
    if not isinstance(result.evidence, kind):
        raise unsupported(result.evidence)
    return result.evidence
